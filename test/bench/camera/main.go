// Command camera compares package vision with zxing-wasm. The script run, beside
// it, draws the frames and starts it. It exits 1 if a target is missed.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/scanner/imagefile"
	"github.com/sealgate/sealgate/scanner/vision"
)

// A score sums one reader's results.
type score struct {
	right, wrong int
	cpu          time.Duration
}

// add scores a reading. An image that holds no code has no want.
func (s *score) add(r reading, want []string) {
	s.cpu += r.cpu
	if slices.ContainsFunc(r.texts, func(text string) bool { return !slices.Contains(want, text) }) {
		s.wrong++
	} else if len(r.texts) >= len(want) {
		s.right++
	}
}

// A group is a set of images and both readers' scores on it.
type group struct {
	images     int
	ours, peer score
}

func (g *group) ratio() float64 { return float64(g.ours.cpu) / float64(g.peer.cpu) }

// A table holds groups by name. An image counts in several.
type table map[string]*group

const withCode, all = "with a code", "all"

// groups names those of an image: by the words of a frame's name, or by a photo's folder.
func groups(path string) []string {
	words := regexp.MustCompile(`^\d{3,}-([a-z-]+)\.`).FindStringSubmatch(filepath.Base(path))
	switch {
	case words == nil:
		return []string{filepath.Base(filepath.Dir(path)), all}
	case words[1] == "none":
		return []string{"none"}
	}
	return append(strings.Split(words[1], "-"), withCode)
}

// compare gives each image to both readers in turn, so that they meet the same load.
func compare(folder string, reader *vision.Reader, p *peer) (table, error) {
	t := table{}
	err := filepath.WalkDir(folder, func(path string, _ fs.DirEntry, err error) error {
		extension := filepath.Ext(path)
		if err != nil || extension != ".png" && extension != ".jpg" {
			return err
		}
		data, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		img, err := imagefile.Decode(data)
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		var want []string
		if text, err := os.ReadFile(strings.TrimSuffix(path, extension) + ".txt"); err == nil {
			want = []string{string(text)}
		}
		if len(t) == 0 { // both grow their buffers on the first image
			reader.Read(img)
			if _, err := p.read(img); err != nil {
				return err
			}
		}
		theirs, err := p.read(img)
		if err != nil {
			return err
		}
		ours := readOurs(reader, img)
		for _, name := range groups(path) {
			if t[name] == nil {
				t[name] = &group{}
			}
			t[name].images++
			t[name].ours.add(ours, want)
			t[name].peer.add(theirs, want)
		}
		return nil
	})
	return t, err
}

func (t table) print(title string) {
	fmt.Printf("\n%-18s %6s │ %8s %5s %6s │ %10s %5s %6s │ %s\n", title, "images", "sealgate", "wrong", "ms", "zxing-wasm", "wrong", "ms", "time ratio")
	rank := func(name string) int {
		return slices.Index([]string{vision.QR, vision.Aztec, vision.DataMatrix, withCode, "none", all}, name)
	}
	names := slices.Sorted(maps.Keys(t))
	slices.SortStableFunc(names, func(a, b string) int { return rank(a) - rank(b) })
	for _, name := range names {
		g := t[name]
		ms := func(s score) float64 { return s.cpu.Seconds() * 1000 / float64(g.images) }
		fmt.Printf("%-18s %6d │ %8d %5d %6.2f │ %10d %5d %6.2f │ %.2f\n",
			name, g.images, g.ours.right, g.ours.wrong, ms(g.ours), g.peer.right, g.peer.wrong, ms(g.peer), g.ratio())
	}
}

// judge prints each target, and reports whether all were met.
func judge(frames, hard, photos table) bool {
	met := true
	check := func(target string, t table, names []string, holds func(*group) bool) {
		verdict := "met   "
		if slices.ContainsFunc(names, func(name string) bool { return t[name] == nil || !holds(t[name]) }) {
			verdict, met = "MISSED", false
		}
		fmt.Println(verdict, target)
	}
	symbologies := []string{vision.QR, vision.Aztec, vision.DataMatrix}
	asMany := func(g *group) bool { return g.ours.right >= g.peer.right && g.ours.wrong == 0 }
	within := func(limit float64) func(*group) bool { return func(g *group) bool { return g.ratio() <= limit } }
	fmt.Println()
	check("frames: as many read as the peer in each symbology, and none wrong", frames, append(symbologies, "none"), asMany)
	check("frames with a code: at most 0.5 of the peer's time", frames, []string{withCode}, within(0.5))
	check("empty frames: at most 0.2 of the peer's time", frames, []string{"none"}, within(0.2))
	check("hard frames: as many read as the peer in each symbology, and none wrong", hard, symbologies, asMany)
	check("hard frames: at most 0.5 of the peer's time", hard, []string{withCode}, within(0.5))
	check("photos: at least 117 and as many as the peer, and no false positive", photos, []string{all},
		func(g *group) bool { return g.ours.right >= 117 && asMany(g) })
	return met
}

func run() error {
	script := flag.String("peer", "", "path of peer.js")
	sets := [...]struct {
		title  string
		folder *string
	}{
		{"kiosk frames", flag.String("frames", "", "folder from make-frames")},
		{"hard frames", flag.String("hard", "", "folder from make-hard-frames")},
		{"photos", flag.String("photos", "", "folder of photos")},
	}
	flag.Parse()
	runtime.GOMAXPROCS(1)
	p, err := startPeer(*script)
	if err != nil {
		return err
	}
	defer p.stop()
	var reader vision.Reader
	var tables [len(sets)]table
	for i, set := range sets {
		if tables[i], err = compare(*set.folder, &reader, p); err != nil {
			return err
		}
		tables[i].print(set.title)
	}
	if !judge(tables[0], tables[1], tables[2]) {
		return errors.New("a target was missed")
	}
	return nil
}

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "bench-camera:", err)
		os.Exit(1)
	}
}
