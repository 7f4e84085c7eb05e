package scanner

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// scripted is a device whose runs are given one by one.
type scripted struct {
	runs []func(context.Context, Link) error
}

func (*scripted) Traits() Traits                        { return Traits{Name: "lane", RepeatAfter: DefaultRepeatAfter} }
func (*scripted) Check(context.Context) (string, error) { return "", nil }

func (s *scripted) Run(ctx context.Context, link Link) error {
	run := s.runs[0]
	s.runs = s.runs[1:]
	return run(ctx, link)
}

func TestSupervisorSurvivesEveryFault(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		absent := func(context.Context, Link) error { return errors.New("absent") }
		stuck := make(chan struct{})
		defer close(stuck)
		device := &scripted{runs: []func(context.Context, Link) error{
			absent, absent, absent,
			func(_ context.Context, link Link) error {
				link.Connected("/dev/a")
				link.Deliver(Scan{Data: []byte("SECRET"), Damage: errors.New("a short report")})
				panic("SECRET")
			},
			func(_ context.Context, link Link) error {
				link.Connected("/dev/b")
				link.Deliver(Scan{Data: []byte("SECRET")})
				link.Deliver(Scan{Data: []byte("never taken")})
				<-stuck
				return nil
			},
		}}
		var (
			log    bytes.Buffer
			states []string
		)
		scans, done := make(chan Scan), make(chan struct{})
		ctx, cancel := context.WithCancel(t.Context())
		go func() {
			defer close(done)
			Supervise(ctx, device, scans, func(s State) {
				problem, _, _ := strings.Cut(s.Problem, " (")
				states = append(states, s.Name+": "+s.Device+problem)
			}, slog.New(slog.NewTextHandler(&log, nil)))
		}()
		<-scans
		if scan := <-scans; scan.Scanner != "lane" || time.Since(scan.At) != 0 {
			t.Errorf("the scan was delayed or not stamped: %+v", scan)
		}
		synctest.Wait()
		cancel()
		asked := time.Now()
		<-done
		if took := time.Since(asked); took > 300*time.Millisecond {
			t.Errorf("stopping took %v", took)
		}
		if want := []string{"lane: absent", "lane: /dev/a", "lane: the driver crashed", "lane: /dev/b"}; !slices.Equal(states, want) {
			t.Errorf("got the states %q", states)
		}
		if text := log.String(); strings.Contains(text, "SECRET") || !strings.Contains(text, "a short report") {
			t.Errorf("the log is:\n%s", text)
		}
	})
}

func TestUSBID(t *testing.T) {
	for text, want := range map[string]string{
		"05e0:1900": "05e0:1900", " 0x5E0:0x1900": "05e0:1900", "05e0": "", "05e0:19000": "", "0:0": "", "zebra": "",
	} {
		var id USBID
		if err := id.UnmarshalText([]byte(text)); (err != nil) != (want == "") || err == nil && id.String() != want {
			t.Errorf("%q: got %v, %v", text, id, err)
		}
	}
}
