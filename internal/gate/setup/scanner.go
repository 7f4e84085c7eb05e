package setup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/platform/service"
	"github.com/sealgate/sealgate/internal/platform/wait"
	"github.com/sealgate/sealgate/internal/scanner/discover"
	"github.com/sealgate/sealgate/scanner"
	"github.com/sealgate/sealgate/scanner/keyboard"
	"github.com/sealgate/sealgate/scanner/serial"
)

const (
	// listEvery is how often the search looks for a device that was plugged in.
	listEvery = time.Second
	// keyboardTime limits how long a chosen keyboard is held, since it may be the technician's own.
	keyboardTime = 20 * time.Second
	// garbleTime lets the rest of a garbled scan pass, so that it does not also rule out the next baud rate.
	garbleTime = time.Second
)

// bauds are the rates that are tried, the usual ones first.
var bauds = []int{9600, 115200, 38400, 19200, 57600}

// typesByPath gives the type of a device that is not listed. Any other is a serial port.
var typesByPath = [][2]string{{"/dev/hidraw", "hid"}, {"/dev/input/", "keyboard"}, {"/dev/video", "camera"}, {"/dev/v4l/", "camera"}}

// nodeName matches a device's name as the kernel's log gives it, without /dev.
var nodeName = regexp.MustCompile(`^(tty[A-Za-z]+|hidraw|video)\d+$`)

// entryFor returns the entry of "scanners" for a path, or for an entry as a person wrote it.
func entryFor(text string, listed []discover.Entry) (entry string, err error) {
	if strings.HasPrefix(strings.TrimLeft(text, "- "), "{") {
		if entry, err = rewriteEntry(text, nil); err != nil {
			return "", err
		}
		return entry, decodeEntry(entry, &config.Scanner{})
	}
	if _, err := os.Lstat(text); err != nil && nodeName.MatchString(text) {
		text = "/dev/" + text
	}
	path, err := filepath.Abs(text)
	if err != nil || !utf8.ValidString(path) || strings.Contains(text, "://") {
		return "", errors.New(`that is no device; name one such as /dev/ttyACM0, or write an entry such as {type: camera, url: "..."}`)
	}
	if info, err := os.Stat(path); err == nil && info.Mode()&fs.ModeCharDevice == 0 {
		return "", fmt.Errorf(`%s is not a device; "sealgate devices" lists them`, path)
	}
	target, _ := filepath.EvalSymlinks(path)
	kind := "serial"
	for _, row := range typesByPath {
		if strings.HasPrefix(cmp.Or(target, path), row[0]) {
			kind = row[1]
		}
	}
	// A node's name may change at the next boot, but a link was chosen on purpose.
	if i := slices.IndexFunc(listed, func(e discover.Entry) bool { return e.Device == path }); i >= 0 {
		return listed[i].YAML, nil
	}
	return fmt.Sprintf("{type: %s, device: %s}", kind, scalar(path)), nil
}

func (s *session) addScanner(text string) error {
	entry, err := entryFor(text, s.devices.scanners())
	if err == nil && !slices.Contains(s.answers.scanners, entry) {
		s.answers.scanners = append(s.answers.scanners, entry)
	}
	return err
}

func (s *session) askScanner(ctx context.Context) error {
	if s.answers.scanners != nil {
		return nil
	}
	if !s.Yes {
		s.heading("Scanner")
		return s.search(ctx, "Scan any barcode now.")
	}
	// A laptop's own camera is on USB too, so only a scan or a flag chooses a camera.
	likely := slices.DeleteFunc(s.devices.scanners(), func(e discover.Entry) bool { return !e.Likely || e.Type == "camera" })
	if len(likely) != 1 {
		return fmt.Errorf(`%d scanners were recognised, so --yes needs --scanner; "sealgate devices" lists them`, len(likely))
	}
	s.answers.scanners = []string{likely[0].YAML}
	s.say("The scanner is %s.", describe(likely[0]))
	return nil
}

func (s *session) askPassportReader(ctx context.Context) error {
	s.say("A visa is green only once its passport's two lines are read.")
	if s.Scanner != nil {
		return nil
	}
	agreed, err := s.confirm(ctx, nil, false, "Is the passport reader a second device?")
	if !agreed || err != nil {
		return err
	}
	return s.search(ctx, "Have it read any passport now.")
}

func describe(e discover.Entry) string {
	return cmp.Or(e.Product, "a "+e.Type+" device") + " at " + e.Device
}

// candidate is a device that the search listens to.
type candidate struct {
	name, entry string
	// rate is the index in bauds of the rate that is being tried.
	rate int
}

func (c *candidate) current() string {
	if c.rate == 0 {
		return c.entry
	}
	rest, _ := rewriteEntry(c.entry, func(key string) bool { return key == "baud" }) // the entry has been checked
	return with(rest, "baud: "+strconv.Itoa(bauds[c.rate]))
}

// searcher finds a scanner by a scan. It listens to the likely devices until one is chosen, and opens
// no other: a built-in port may be a console or drive a relay, and a keyboard would stop typing.
type searcher struct {
	*session
	request    string
	listed     []discover.Entry
	candidates []*candidate
	chosen     bool
	// problems has the last that was reported for each candidate.
	problems map[string]string
}

// listenResult is what ended a round of listening. It is empty if the list of devices changed.
type listenResult struct {
	from  *candidate
	scan  scanner.Scan
	line  *string
	timed bool
}

func (s *session) search(ctx context.Context, request string) error {
	f := &searcher{session: s, request: request, problems: map[string]string{}}
	f.list()
	for {
		h, err := f.listen(ctx)
		switch {
		case err != nil:
			return err
		case h.from != nil && h.scan.Damage != nil:
			f.garbled(ctx, h.from, h.scan.Damage)
		case h.from != nil:
			s.say("Read %d bytes from %s.", len(h.scan.Data), h.from.name)
			return s.addScanner(h.from.current())
		case h.line != nil && *h.line == "" && f.chosen:
			s.warn("%s has not been seen to scan", f.candidates[0].name)
			return s.addScanner(f.candidates[0].current())
		case h.line != nil && *h.line != "":
			f.choose(*h.line)
		default:
			if h.timed {
				s.say("It sent no scan, and is released.")
			}
			f.list()
		}
	}
}

// unused returns the devices that are plugged in and not yet in the configuration.
func (f *searcher) unused() []discover.Entry {
	return slices.DeleteFunc(f.devices.scanners(), func(e discover.Entry) bool {
		return slices.ContainsFunc(f.answers.scanners, func(taken string) bool {
			return taken == e.YAML || strings.HasPrefix(taken, strings.TrimSuffix(e.YAML, "}")+", baud: ")
		})
	})
}

func (f *searcher) list() {
	f.listed, f.candidates, f.chosen = f.unused(), nil, false
	for i, e := range f.listed {
		remark := ""
		if e.Likely {
			f.candidates = append(f.candidates, &candidate{name: describe(e), entry: e.YAML})
		} else {
			remark = " (tried only if you choose it)"
		}
		f.say("  %d  %s%s", i+1, describe(e), remark)
	}
	if f.candidates == nil {
		f.say("No scanner was recognised. Plug one in, or type a device's number or path.")
	} else {
		f.say("%s Or type a device's number or path.", f.request)
	}
}

func (f *searcher) choose(line string) {
	c := &candidate{name: line}
	n, err := strconv.Atoi(line)
	switch {
	case err == nil && n >= 1 && n <= len(f.listed):
		c.name, c.entry = describe(f.listed[n-1]), f.listed[n-1].YAML
	case strings.ContainsAny(line[:1], "/.{-") || nodeName.MatchString(line):
		if c.entry, err = entryFor(line, f.listed); err != nil {
			f.say("  %v", err)
			return
		}
	default: // it may be a traveller's code, so it is not repeated
		f.say("  That is no number in the list, and no path. If the scanner typed it, it acts as a keyboard: choose that.")
		return
	}
	f.candidates, f.chosen = []*candidate{c}, true
	clear(f.problems)
	f.say("%s Or press Enter to take %s untried.", f.request, c.name)
}

// garbled moves a serial port on to the next baud rate.
func (f *searcher) garbled(ctx context.Context, c *candidate, damage error) {
	var s config.Scanner
	_ = decodeEntry(c.entry, &s) // the entry has been checked
	if _, isSerial := s.Settings.(*serial.Config); !isSerial || !strings.Contains(damage.Error(), "baud") {
		f.say("  %s: %v\n  Scan again, or type its entry with that key added: %s", c.name, damage, c.current())
		return
	}
	wait.For(ctx, garbleTime)
	c.rate = (c.rate + 1) % len(bauds)
	f.say("  %s sent garbled bytes. Scan again, to try %d baud.", c.name, bauds[c.rate])
}

// listen opens the candidates until something happens, and closes them again.
func (f *searcher) listen(ctx context.Context) (listenResult, error) {
	var readers sync.WaitGroup
	defer readers.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	scans, states := make(chan scanner.Scan), make(chan scanner.State)
	var timeout <-chan time.Time
	for i, c := range f.candidates {
		var s config.Scanner
		if err := decodeEntry(c.current(), &s); err != nil {
			return listenResult{}, fmt.Errorf("%s: %w", c.name, err)
		}
		if _, typed := s.Settings.(*keyboard.Config); typed && f.chosen {
			timeout = time.After(keyboardTime)
		}
		s.Name = strconv.Itoa(i)
		report := func(state scanner.State) {
			select {
			case states <- state:
			case <-ctx.Done():
			}
		}
		readers.Go(func() { scanner.Supervise(ctx, s.Device(), scans, report, slog.New(slog.DiscardHandler)) })
	}
	named := func(name string) *candidate {
		i, _ := strconv.Atoi(name)
		return f.candidates[i]
	}
	ticker := time.NewTicker(listEvery)
	defer ticker.Stop()
	for {
		select {
		case scan := <-scans:
			return listenResult{from: named(scan.Scanner), scan: scan}, nil
		case state := <-states:
			if c := named(state.Name); state.Connected {
				f.say("  listening to %s", c.name)
			} else if state.Problem != "" && f.problems[c.name] != state.Problem {
				f.problems[c.name] = state.Problem
				f.say("  %s", state.Problem)
			}
		case line, ok := <-f.lines:
			if !ok {
				return listenResult{}, errNoInput
			}
			return listenResult{line: &line}, nil
		case <-ticker.C:
			if !f.chosen && !slices.Equal(f.unused(), f.listed) {
				return listenResult{}, nil
			}
		case <-timeout:
			return listenResult{timed: true}, nil
		case <-ctx.Done():
			return listenResult{}, errInterrupted
		}
	}
}

// awaitScanners gives a daemon that has just started a moment to open its devices, so that doctor does not report them.
func awaitScanners(ctx context.Context, stateDir string) {
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	for wait.For(ctx, 200*time.Millisecond) {
		var status struct {
			Ready bool `json:"ready"`
		}
		if service.Request(ctx, stateDir, http.MethodGet, "/status", nil, &status) == nil && status.Ready {
			return
		}
	}
}
