// Command camera compares package vision with zxing-wasm and with the released reader. The script
// run, beside it, draws the frames and starts it. It exits 1 if a target is missed.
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

// A group is a set of images, and the scores on it: ours as video and as stills, the peer's and the release's.
type group struct {
	images                       int
	video, still, peer, released score
}

// ratio returns a score's time as a multiple of the peer's.
func (g *group) ratio(s score) float64 { return float64(s.cpu) / float64(g.peer.cpu) }

// A table holds groups by name. An image counts in several.
type table map[string]*group

// The names of groups, beside faults, symbologies and folders.
const withCode, noCode, mild = "with a code", "none", "mild faults"

var symbologies = []string{vision.QR, vision.Aztec, vision.DataMatrix, vision.PDF417}

// groups names those of an image: by the words of a frame's name, or by a photo's folder.
func groups(path string, hasCode bool) []string {
	if !hasCode {
		return []string{noCode}
	}
	name := regexp.MustCompile(`^\d{3,}-([a-z0-9-]+)\.`).FindStringSubmatch(filepath.Base(path))
	if name == nil {
		return []string{filepath.Base(filepath.Dir(path)), withCode}
	}
	words := strings.Split(name[1], "-")
	if slices.Contains([]string{"lens", "curl", "moire", "motion", "tilt", "small"}, words[0]) && words[1] != vision.PDF417 {
		words = append(words, mild)
	}
	return append(words, withCode)
}

// images lists the images in a folder and below it.
func images(folder string) (paths []string, err error) {
	err = filepath.WalkDir(folder, func(path string, _ fs.DirEntry, err error) error {
		if extension := filepath.Ext(path); extension == ".png" || extension == ".jpg" {
			paths = append(paths, path)
		}
		return err
	})
	return paths, err
}

// compare gives each image to the timed readers in turn, so that they meet the same load.
func compare(folder string, p *peer, released string) (table, error) {
	paths, err := images(folder)
	if err != nil {
		return nil, err
	}
	before, err := readReleased(released, paths)
	if err != nil {
		return nil, err
	}
	video, still := &vision.Reader{Video: true}, &vision.Reader{}
	t := table{}
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		img, err := imagefile.Decode(data)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		var want []string
		if text, err := os.ReadFile(strings.TrimSuffix(path, filepath.Ext(path)) + ".txt"); err == nil {
			want = []string{string(text)}
		}
		if len(t) == 0 { // all grow their buffers on the first image
			video.Read(img)
			still.Read(img)
			if _, err := p.read(img); err != nil {
				return nil, err
			}
		}
		theirs, err := p.read(img)
		if err != nil {
			return nil, err
		}
		asVideo, asStill := readOurs(video, img), readOurs(still, img)
		for _, name := range groups(path, want != nil) {
			if t[name] == nil {
				t[name] = &group{}
			}
			t[name].images++
			t[name].video.add(asVideo, want)
			t[name].still.add(asStill, want)
			t[name].peer.add(theirs, want)
			t[name].released.add(before[path], want)
		}
	}
	return t, nil
}

func (t table) print(title string) {
	fmt.Printf("\n%-14s %6s │ %8s %5s %6s %5s │ %9s %5s %6s %5s │ %10s %5s %6s │ %8s\n", title, "images",
		"as video", "wrong", "ms", "ratio", "as stills", "wrong", "ms", "ratio", "zxing-wasm", "wrong", "ms", "released")
	last := slices.Concat([]string{mild}, symbologies, []string{withCode, noCode})
	names := slices.Sorted(maps.Keys(t))
	slices.SortStableFunc(names, func(a, b string) int { return slices.Index(last, a) - slices.Index(last, b) })
	for _, name := range names {
		g := t[name]
		columns := func(s score, width int) string {
			return fmt.Sprintf("%*d %5d %6.2f", width, s.right, s.wrong, s.cpu.Seconds()*1000/float64(g.images))
		}
		fmt.Printf("%-14s %6d │ %s %5.2f │ %s %5.2f │ %s │ %8d\n", name, g.images,
			columns(g.video, 8), g.ratio(g.video), columns(g.still, 9), g.ratio(g.still), columns(g.peer, 10), g.released.right)
	}
}

func run() error {
	script := flag.String("peer", "", "path of peer.js")
	released := flag.String("released", "", "path of the released sealgate binary")
	sets := [...]struct {
		title  string
		folder *string
	}{
		{"kiosk frames", flag.String("frames", "", "folder from make-frames")},
		{"hard frames", flag.String("hard", "", "folder from make-hard-frames")},
		{"photos", flag.String("photos", "", "folder of photos")},
		{"PDF417 photos", flag.String("photos-pdf417", "", "folder of photos of PDF417 codes")},
	}
	flag.Parse()
	runtime.GOMAXPROCS(1)
	p, err := startPeer(*script)
	if err != nil {
		return err
	}
	defer p.stop()
	var tables [len(sets)]table
	for i, set := range sets {
		if tables[i], err = compare(*set.folder, p, *released); err != nil {
			return err
		}
		tables[i].print(set.title)
	}
	fmt.Println()
	if !judge(os.Stdout, targets(tables[0], tables[1], tables[2], tables[3])) {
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
