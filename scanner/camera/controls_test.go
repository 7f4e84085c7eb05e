package camera

import (
	"context"
	"fmt"
	"image"
	"maps"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/blackjack/webcam"
	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/scanner/scannertest"
	"github.com/sealgate/sealgate/scanner"
	"github.com/sealgate/sealgate/scanner/vision"
)

type values = map[webcam.ControlID]int32

// fakeControls behaves as a USB camera does: a level cannot be set while its mode is automatic.
type fakeControls struct {
	now values
	// exposures are the levels that were set.
	exposures []int32
}

func usbCamera() *fakeControls {
	return &fakeControls{now: values{cidExposureAuto: 3, cidExposureAbsolute: 271, cidGain: 5, cidFocusAuto: 1, cidFocusAbsolute: 1}}
}

func (f *fakeControls) GetControls() map[webcam.ControlID]webcam.Control {
	offered := map[webcam.ControlID]webcam.Control{}
	for id := range f.now {
		offered[id] = webcam.Control{Min: 1, Max: 5000}
	}
	return offered
}

func (f *fakeControls) GetControl(id webcam.ControlID) (int32, error) { return f.now[id], nil }

func (f *fakeControls) SetControl(id webcam.ControlID, value int32) error {
	switch {
	case id == cidExposureAbsolute && f.now[cidExposureAuto] != 1, id == cidFocusAbsolute && f.now[cidFocusAuto] != 0:
		return unix.EACCES
	case id == cidExposureAbsolute:
		f.exposures = append(f.exposures, value)
	}
	f.now[id] = value
	return nil
}

func TestControls(t *testing.T) {
	manual := func() *fakeControls { f := usbCamera(); f.now[cidExposureAuto] = 1; return f }
	gainOnly := func() *fakeControls { return &fakeControls{now: values{cidGain: 5}} }
	for _, c := range []struct {
		camera  *fakeControls
		config  Config
		changes values
		stepped webcam.ControlID
		fault   string
	}{
		{usbCamera(), Config{}, nil, cidExposureAbsolute, ""},
		{manual(), Config{}, nil, cidExposureAbsolute, ""},
		{manual(), Config{Exposure: "Auto"}, values{cidExposureAuto: 3}, 0, ""},
		{manual(), Config{Exposure: "keep"}, nil, 0, ""},
		{usbCamera(), Config{Exposure: "40", Gain: "9", Focus: "30"}, values{cidExposureAuto: 1, cidExposureAbsolute: 40, cidGain: 9, cidFocusAuto: 0, cidFocusAbsolute: 30}, 0, ""},
		{gainOnly(), Config{Focus: "auto"}, nil, cidGain, ""},
		{gainOnly(), Config{Gain: "7"}, values{cidGain: 7}, 0, ""},
		{gainOnly(), Config{Focus: "3"}, nil, 0, `has no focus control; remove "focus"`},
		{usbCamera(), Config{Exposure: "40", Gain: "0"}, nil, 0, `"gain: 0" is out of the camera's range; use between 1 and 5000`},
	} {
		t.Setenv("RUNTIME_DIRECTORY", t.TempDir())
		want := maps.Clone(c.camera.now)
		maps.Copy(want, c.changes)
		stepped, err := applyControls("/dev/video0", c.camera, c.config)
		if stepped == nil {
			stepped = new(control)
		}
		if !maps.Equal(c.camera.now, want) || stepped.level != c.stepped || (err != nil) != (c.fault != "") || !strings.Contains(fmt.Sprint(err), c.fault) {
			t.Errorf("%+v: the camera has %v, %x is stepped, %v", c.config, c.camera.now, stepped.level, err)
		}
	}
}

func TestTheModeThatWasFoundComesBack(t *testing.T) {
	t.Setenv("RUNTIME_DIRECTORY", t.TempDir())
	for name, use := range map[string]func(*fakeControls, *stepper){
		"a round":           func(_ *fakeControls, s *stepper) { s.restore(time.Time{}) },
		"a crash in a step": func(camera *fakeControls, _ *stepper) { _, _ = applyControls("video0", camera, Config{}) },
		"a fixed value, then a stop": func(camera *fakeControls, _ *stepper) {
			_, _ = applyControls("video0", camera, Config{Exposure: "40"})
			releaseControls("video0", camera)
		},
	} {
		for _, mode := range []int32{3, 1} {
			camera := usbCamera()
			camera.now[cidExposureAuto] = mode
			stepped, _ := applyControls("video0", camera, Config{})
			s := &stepper{control: stepped}
			s.startRound(sighting{})
			if use(camera, s); camera.now[cidExposureAuto] != mode || len(camera.exposures) == 0 {
				t.Errorf("%s: mode %d became %d, with exposures %v", name, mode, camera.now[cidExposureAuto], camera.exposures)
			}
		}
	}
}

func TestValidate(t *testing.T) {
	for _, c := range []struct {
		config Config
		fault  string
	}{
		{Config{Exposure: " 40", Gain: "AUTO", Focus: "keep"}, ""},
		{Config{Exposure: "4ms"}, "write step, auto, keep or a whole number"},
		{Config{Focus: "step"}, "write auto, keep or"},
		{Config{URL: "TCP://[::1]:8494/"}, ""},
		{Config{URL: "tcp://127.0.0.1:8494", Gain: "2"}, "a stream has no controls"},
		{Config{URL: "tcp://127.0.0.1"}, "tcp://HOST:PORT"},
		{Config{URL: "tcp://gate:secret@127.0.0.1:8494"}, "no login"},
		{Config{URL: "rtsp://gate:secret%@127.0.0.1/live"}, "an RTSP camera"},
		{Config{URL: "udp://127.0.0.1:8494"}, "not an http, https or tcp address"},
	} {
		c.config.Width, c.config.Height = 640, 480
		if err := c.config.Validate(); (err != nil) != (c.fault != "") || !strings.Contains(fmt.Sprint(err), c.fault) || strings.Contains(fmt.Sprint(err), "secret") {
			t.Errorf("%+v: got %v", c.config, err)
		}
	}
}

// A scene is a camera and a reader in one. It shows things that each read in a range of exposures.
type scene struct {
	*fakeControls
	stepped *control
	began   time.Time
	things  []thing
	// exposed has the exposure of the last three frames. The oldest is the one that is read.
	exposed [3]int32
	unread  image.Rectangle
}

type thing struct {
	name              string
	from, until       time.Duration
	shortest, longest int32
}

func (s *scene) close()                  {}
func (s *scene) exposure() *control      { return s.stepped }
func (s *scene) Unread() image.Rectangle { return s.unread }

func (s *scene) inView() []thing {
	now := time.Since(s.began)
	return slices.DeleteFunc(slices.Clone(s.things), func(t thing) bool { return now < t.from || now >= t.until })
}

func (s *scene) next(context.Context) (frame, error) {
	time.Sleep(40 * time.Millisecond) // on synctest's clock
	s.exposed = [3]int32{s.exposed[1], s.exposed[2], s.now[cidExposureAbsolute]}
	level := byte(min(int(s.exposed[0])/2+30*len(s.inView()), 255))
	return frame{data: slices.Repeat([]byte{level}, 64*64), geometry: geometry{64, 64, 64, 1}}, nil
}

func (s *scene) Read(img *image.Gray) (codes []vision.Code) {
	s.unread = image.Rectangle{}
	for _, t := range s.inView() {
		if s.exposed[0] > t.longest {
			s.unread = img.Rect
		} else if s.exposed[0] >= t.shortest { // a darker one cannot be seen at all
			codes = append(codes, vision.Code{Data: []byte(t.name)})
		}
	}
	return codes
}

func TestExposureIsStepped(t *testing.T) {
	t.Setenv("RUNTIME_DIRECTORY", t.TempDir())
	const second = time.Second
	paper := thing{"paper", 2 * second, 15 * second, 200, 400}
	phone := func(name string, from, until time.Duration) thing { return thing{name, from, until, 5, 20} }
	for name, c := range map[string]struct {
		things    []thing
		exposures []int32
		// scans are the codes that come anew, with the whole second in which they do.
		scans string
	}{
		"paper needs no step":  {[]thing{paper}, nil, "paper 2"},
		"the next phone":       {[]thing{phone("a", 2*second, 5*second), phone("b", 10*second, 12*second)}, []int32{91, 31, 11, 271, 11, 271}, "a 3 b 10"},
		"paper beside a phone": {[]thing{paper, phone("a", 3*second, 7*second)}, []int32{91, 31, 11, 271}, "paper 2 a 4"},
		"a phone left in view": {[]thing{phone("a", 2*second, 10*second)}, []int32{91, 31, 11, 271, 11, 271}, "a 3"},
		"a patterned floor":    {[]thing{{"floor", second, time.Hour, 0, 0}}, []int32{91, 31, 11, 333, 271, 91, 31, 11, 333, 271}, ""},
		"stopped in a step":    {[]thing{phone("a", 18*second, time.Hour)}, []int32{91, 31, 11, 271}, "a 19"},
	} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), 20*second)
			defer cancel()
			s := &scene{fakeControls: usbCamera(), began: time.Now(), things: c.things, exposed: [3]int32{271, 271, 271}}
			s.stepped, _ = applyControls("", s, Config{})
			var scans []string
			seen := map[string]time.Time{}
			_ = newDevice("").readFrames(ctx, s, "scene", scanner.Link{Connected: func(string) {}, Deliver: func(scan scanner.Scan) {
				if scan.Began.Sub(seen[string(scan.Data)]) >= scanner.DefaultRepeatAfter {
					scans = append(scans, fmt.Sprintf("%s %d", scan.Data, time.Since(s.began)/second))
				}
				seen[string(scan.Data)] = scan.At
			}}, s)
			if got := strings.Join(scans, " "); got != c.scans || !slices.Equal(s.exposures, c.exposures) || s.now[cidExposureAuto] != 3 {
				t.Errorf("%s: scans %q, exposures %v, ending in mode %d", name, got, s.exposures, s.now[cidExposureAuto])
			}
		})
	}
}

func TestADarkCodeGetsMoreLightFirst(t *testing.T) {
	t.Setenv("RUNTIME_DIRECTORY", t.TempDir())
	camera := usbCamera()
	camera.now[cidExposureAbsolute] = 41
	stepped, _ := applyControls("", camera, Config{})
	s, now, picture := stepper{control: stepped}, time.Now(), image.NewGray(image.Rect(0, 0, 9, 9))
	for i := range 3 {
		s.observe(sighting{at: now.Add(time.Duration(i) * stepTime), unread: true, dark: isDark(picture, image.Rect(-5, -5, 50, 50))})
	}
	scannertest.Contains(t, fmt.Sprint(camera.exposures), "[101 241]")
}
