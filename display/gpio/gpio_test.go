package gpio

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/display/gpioline"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
)

const ms = time.Millisecond

// fakeBank records each edge as "+green@0", with the time in milliseconds.
type fakeBank struct {
	t      *testing.T
	specs  []gpioline.Spec
	on     map[string]bool
	edges  []string
	began  time.Time
	events chan display.Event
	fault  func() error
	closed bool
}

func (b *fakeBank) Set(i int, on bool) error {
	if b.fault != nil {
		return b.fault()
	}
	if role := b.specs[i].Role; b.on[role] != on {
		b.on[role] = on
		b.edges = append(b.edges, fmt.Sprintf("%s%s@%d", map[bool]string{true: "+", false: "-"}[on], role, time.Since(b.began)/ms))
	}
	if b.on["red"] && (b.on["green"] || b.on["relay"]) {
		b.t.Errorf("red is on beside green or the relay: %v", b.edges)
	}
	return nil
}

func (b *fakeBank) Close() { b.closed = true }

func (b *fakeBank) verdict(result credential.Result, age time.Duration) {
	b.events <- display.Event{Outcome: &pipeline.Outcome{Time: time.Now().Add(-age), Verdict: pipeline.Verdict{Result: result}}}
}

func newFakeBank(t *testing.T, outputs string) (*fakeBank, display.Display) {
	var config Config
	if err := yamlconf.Decode("gate.yaml", []byte("{chip: 0, "+outputs+"}"), &config); err != nil {
		t.Fatal(err)
	}
	b := &fakeBank{t: t, on: map[string]bool{}, began: time.Now(), events: make(chan display.Event, 16)}
	return b, &panel{config, func(specs []gpioline.Spec) (bank, error) {
		b.specs = specs
		return b, nil
	}}
}

// play runs a display through a script, and returns its edges.
func play(t *testing.T, outputs string, script func(*fakeBank)) (edges string) {
	synctest.Test(t, func(t *testing.T) {
		b, d := newFakeBank(t, outputs)
		ctx, stop := context.WithCancel(t.Context())
		done := make(chan error)
		go func() { done <- d.Run(ctx, b.events, func() {}) }()
		script(b)
		time.Sleep(4*time.Second + ms)
		stop()
		if err := <-done; err != nil || !b.closed {
			t.Errorf("Run returned %v, and closed the lines: %v", err, b.closed)
		}
		edges = strings.Join(b.edges, " ")
	})
	return edges
}

const lampsAndRelay = "green: {line: 1}, red: {line: 2, hold: 2s}, relay: {line: 3}"

func TestVerdicts(t *testing.T) {
	type step struct {
		after  time.Duration
		result credential.Result
		age    time.Duration
	}
	for name, c := range map[string]struct {
		outputs string
		steps   []step
		want    string
	}{
		"green":              {lampsAndRelay, []step{{0, "green", 0}}, "+relay@0 +green@0 -relay@500 -green@3000"},
		"red":                {lampsAndRelay, []step{{0, "red", 0}}, "+red@0 -red@2000"},
		"unknown is red":     {lampsAndRelay, []step{{0, "", 0}}, "+red@0 -red@2000"},
		"pending is dark":    {lampsAndRelay, []step{{0, "pending", 0}}, ""},
		"red ends green":     {lampsAndRelay, []step{{0, "green", 0}, {200 * ms, "red", 0}}, "+relay@0 +green@0 -relay@200 -green@200 +red@200 -red@2200"},
		"green ends red":     {lampsAndRelay, []step{{0, "red", 0}, {200 * ms, "green", 0}}, "+red@0 -red@200 +relay@200 +green@200 -relay@700 -green@3200"},
		"pending follows":    {lampsAndRelay, []step{{0, "green", 0}, {200 * ms, "pending", 0}}, "+relay@0 +green@0 -green@200 -relay@500"},
		"a little late":      {lampsAndRelay, []step{{0, "green", 900 * ms}}, "+relay@0 +green@0 -relay@500 -green@3000"},
		"stale green":        {lampsAndRelay, []step{{0, "green", 3001 * ms}}, ""},
		"stale red":          {lampsAndRelay, []step{{0, "green", 0}, {200 * ms, "red", time.Minute}}, "+relay@0 +green@0 -relay@200 -green@200"},
		"two greens":         {"relay: {line: 3}", []step{{0, "green", 0}, {200 * ms, "green", 0}}, "+relay@0 -relay@200 +relay@300 -relay@800"},
		"just after a pulse": {"relay: {line: 3}", []step{{0, "green", 0}, {510 * ms, "green", 0}}, "+relay@0 -relay@500 +relay@600 -relay@1100"},
		"red in the gap":     {"relay: {line: 3}", []step{{0, "green", 0}, {200 * ms, "green", 0}, {50 * ms, "red", 0}}, "+relay@0 -relay@200"},
		"one beep":           {"buzzer: {line: 4}", []step{{0, "green", 0}}, "+buzzer@0 -buzzer@100"},
		"three beeps":        {"buzzer: {line: 4, hold: 50ms}", []step{{0, "red", 0}}, "+buzzer@0 -buzzer@50 +buzzer@150 -buzzer@200 +buzzer@300 -buzzer@350"},
		"parts of a code":    {"pending: {line: 5}", []step{{0, "pending", 0}, {200 * ms, "pending", 0}, {200 * ms, "green", 0}}, "+pending@0 -pending@400"},
		"heartbeat":          {"heartbeat: {line: 6, hold: 1300ms}", nil, "+heartbeat@1300 -heartbeat@2600 +heartbeat@3900"},
	} {
		t.Run(name, func(t *testing.T) {
			got := play(t, c.outputs, func(b *fakeBank) {
				for _, s := range c.steps {
					time.Sleep(s.after)
					b.verdict(s.result, s.age)
				}
			})
			if got != c.want {
				t.Errorf("got  %s\nwant %s", got, c.want)
			}
		})
	}
}

func TestLateOutcomeChangesNothing(t *testing.T) {
	got := play(t, lampsAndRelay, func(b *fakeBank) {
		b.verdict("green", 0)
		b.events <- display.Event{Outcome: &pipeline.Outcome{Time: time.Now(), Late: true, Verdict: pipeline.Verdict{Result: "red"}}}
	})
	if want := "+relay@0 +green@0 -relay@500 -green@3000"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestReadyFollowsTheStatus(t *testing.T) {
	got := play(t, "ready: {line: 0}", func(b *fakeBank) {
		for _, ready := range []bool{false, true, false} {
			b.events <- display.Event{Status: &display.Status{Ready: ready}}
			time.Sleep(10 * time.Second)
		}
	})
	if want := "+ready@10000 -ready@20000"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

// fakeBank fails the test if red ever overlaps green or the relay.
func TestAnySequenceEndsWithAllOff(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	edges := play(t, lampsAndRelay+", buzzer: {line: 4}, pending: {line: 5}", func(b *fakeBank) {
		for range 3000 {
			time.Sleep(time.Duration(random.IntN(3)*random.IntN(400)) * ms)
			b.verdict([]credential.Result{"green", "red", "pending"}[random.IntN(3)], time.Duration(random.IntN(4000))*ms)
		}
	})
	if on, off := strings.Count(edges, "+"), strings.Count(edges, "-"); on != off || on < 1000 {
		t.Errorf("%d edges on and %d off", on, off)
	}
}

func TestGreenOvertakenInTheQueue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, d := newFakeBank(t, lampsAndRelay)
		b.verdict("green", 0)
		b.verdict("red", 0)
		ctx, stop := context.WithTimeout(t.Context(), time.Second)
		defer stop()
		if err := d.Run(ctx, b.events, func() {}); err != nil || strings.Join(b.edges, " ") != "+red@0" {
			t.Errorf("got %v, %v", b.edges, err)
		}
	})
}

func TestLinesAreClosedAfterAFault(t *testing.T) {
	gone := errors.New("gone")
	for name, fault := range map[string]func() error{"error": func() error { return gone }, "panic": func() error { panic(gone) }} {
		synctest.Test(t, func(t *testing.T) {
			b, d := newFakeBank(t, lampsAndRelay)
			b.fault = fault
			var err error
			defer func() {
				if cause := recover(); cause == nil && !errors.Is(err, gone) || !b.closed {
					t.Errorf("%s: Run returned %v, and closed the lines: %v", name, err, b.closed)
				}
			}()
			err = d.Run(t.Context(), b.events, func() {}) // no verdict comes: the fault shows when idle
		})
	}
}

func TestConfigFaults(t *testing.T) {
	for text, want := range map[string]string{
		"chip: 0": "gate.yaml:1: this gpio display has no output",
		"chip: 0\ngreen: {line: 7}\nred: {line: 07}":                      `gate.yaml:3: line: "7" is the line of both "green" and "red"`,
		"chip: 0\ngreen: {line: 7}\nred: {line: 7, chip: /dev/gpiochip0}": `gate.yaml:3: line: "7" is the line of both`,
		"green: {line: GPIO7}\nred: {line: gpio7, chip: 1}":               `gate.yaml:2: line: "gpio7" is the line of both`,
		"chip: 0\ngreen: {line: 7}\nred: {line: 7, chip: 1}":              "",
		"green: {line: GPIO7, active: LOW, drive: open_drain}":            "",
		"\ngreen: {line: 7}":                     "gate.yaml:2: line: a number needs its chip",
		"chip: 0\ngreen: {line: -1}":             "gate.yaml:2: line: -1 is no line",
		"green: {hold: 1s}":                      `gate.yaml:1: "line" is missing`,
		"relay:\n  line: A\n  hold: 0s":          "gate.yaml:3: hold: 0s is out of range",
		"relay:\n  line: A\n  hold: 1h":          "gate.yaml:3: hold: 1h0m0s is out of range",
		"relay:\n  line: A\n  active: sometimes": "gate.yaml:3: active:",
		"ready:\n  line: A\n  hold: 1s":          `gate.yaml:3: hold: "ready" is on for as long`,
	} {
		err := yamlconf.Decode("gate.yaml", []byte(text), &Config{})
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}
