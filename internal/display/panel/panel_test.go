package panel

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
)

const ms = time.Millisecond

// fakeBank records each edge as "+green@0", with the time in milliseconds.
type fakeBank struct {
	t     *testing.T
	wires []Wire
	// delay is how long the device takes to answer.
	delay    time.Duration
	on       map[string]bool
	edges    []string
	began    time.Time
	events   chan display.Event
	fault    func() error
	closed   bool
	closeErr error
}

func (b *fakeBank) Set(change Change) error {
	time.Sleep(b.delay)
	on := change.On
	if b.fault != nil {
		return b.fault()
	}
	if role := string(b.wires[change.Wire].Role); b.on[role] != on {
		b.on[role] = on
		b.edges = append(b.edges, fmt.Sprintf("%s%s@%d", map[bool]string{true: "+", false: "-"}[on], role, time.Since(b.began)/ms))
	}
	if b.on["relay"] && b.on["stop"] {
		b.t.Errorf("relay and stop are on together: %v", b.edges)
	}
	if b.on["red"] && (b.on["green"] || b.on["relay"]) {
		b.t.Errorf("red is on beside green or the relay: %v", b.edges)
	}
	return nil
}

func (b *fakeBank) Check([]bool) error {
	if b.fault != nil {
		return b.fault()
	}
	return nil
}

func (b *fakeBank) Close() error {
	b.closed = true
	return b.closeErr
}

// lane sends an event of the lane. A confirmed stop is recorded as "stopped".
func (b *fakeBank) lane(kind display.LaneEventKind) {
	b.events <- display.Event{Lane: &display.LaneEvent{Kind: kind, Time: time.Now(), Stopped: func() { b.edges = append(b.edges, "stopped") }}}
}

func (b *fakeBank) verdict(result credential.Result, age time.Duration) {
	b.events <- display.Event{Outcome: &pipeline.Outcome{Time: time.Now().Add(-age), Verdict: pipeline.Verdict{Result: result}}}
}

func newFakeBank(t *testing.T, outputs string) (*fakeBank, *Panel) {
	var config Outputs
	if err := yamlconf.Decode("gate.yaml", []byte("{"+outputs+"}"), &config); err != nil {
		t.Fatal(err)
	}
	b := &fakeBank{t: t, on: map[string]bool{}, began: time.Now(), events: make(chan display.Event, 16)}
	b.wires = config.Wires("", "")
	return b, &Panel{Wires: b.wires, Open: func(context.Context) (Bank, error) { return b, nil }, PassWithin: func() time.Duration { return 2 * time.Second }}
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

func TestLaneEvents(t *testing.T) {
	const pulsed, held = "relay: 0, stop: 1", "relay: {line: 0, until: passed}, stop: 1"
	for name, c := range map[string]struct{ outputs, script, want string }{
		"override":                       {pulsed + ", green: 2", "override", "+relay@0 -relay@500"},
		"a pulse outlasts a passage":     {pulsed, "green 50ms passage", "+relay@0 -relay@500"},
		"a level ends with it":           {held, "green 900ms passage", "+relay@0 -relay@900"},
		"a level ends by itself":         {held, "green", "+relay@0 -relay@2500"},
		"time-out":                       {held, "green 2s stop", "+relay@0 -relay@2000 +stop@2030 stopped -stop@2530"},
		"no stop output":                 {"relay: 0", "green 200ms stop", "+relay@0 -relay@200"},
		"grant during stop":              {pulsed, "stop 10ms green", "+stop@0 stopped -stop@100 +relay@130 -relay@630"},
		"grant before stop began":        {pulsed, "green 200ms stop 10ms green", "+relay@0 -relay@200 +relay@300 -relay@800"},
		"stop drops a due pulse":         {pulsed, "stop 10ms green 10ms stop", "+stop@0 stopped stopped -stop@100"},
		"busy changes nothing":           {"relay: 0, green: 2", "green 10ms busy", "+relay@0 +green@0 -relay@500 -green@3000"},
		"a slow device keeps the length": {"relay: {line: 0, hold: 100ms}", "slow green", "+relay@400 -relay@900"},
		"a long hold never opens late":   {"relay: {line: 0, hold: 1m}", "stale", ""},
	} {
		got := play(t, c.outputs, func(b *fakeBank) {
			for word := range strings.FieldsSeq(c.script) {
				switch pause, err := time.ParseDuration(word); {
				case err == nil:
					time.Sleep(pause)
				case word == "green":
					b.verdict(credential.Green, 0)
				case word == "stale":
					b.verdict(credential.Green, 1001*ms)
				case word == "slow":
					b.delay = 400 * ms
				case word == "busy":
					b.events <- display.Event{Outcome: &pipeline.Outcome{Time: time.Now(), Verdict: pipeline.Verdict{Result: credential.Pending, Reason: credential.ReasonLaneBusy}}}
				default:
					b.lane(display.LaneEventKind(word))
				}
			}
		})
		if got != c.want {
			t.Errorf("%s:\ngot  %s\nwant %s", name, got, c.want)
		}
	}
}

// turnstile fails the test if relay and stop may be on together. A signal counts from the request
// for on to the answer for off.
type turnstile struct {
	mu     sync.Mutex
	on     map[Role]int
	pulses map[Role]int
}

type turnstileBank struct {
	*fakeBank
	shared *turnstile
}

func (b turnstileBank) Set(change Change) error {
	if !change.On {
		time.Sleep(b.delay)
	} else {
		defer time.Sleep(b.delay)
	}
	s, role := b.shared, b.wires[change.Wire].Role
	s.mu.Lock()
	defer s.mu.Unlock()
	if !change.On {
		s.on[role]--
		return nil
	}
	s.on[role]++
	s.pulses[role]++
	if s.on[Relay] > 0 && s.on[Stop] > 0 {
		b.t.Error("relay and stop are on together")
	}
	return nil
}

func TestRelayAndStopNeverOverlapAcrossDevices(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		random, interlock := rand.New(rand.NewPCG(3, 4)), &Interlock{}
		shared := &turnstile{on: map[Role]int{}, pulses: map[Role]int{}}
		ctx, stop := context.WithCancel(t.Context())
		var running sync.WaitGroup
		var queues []chan display.Event
		for outputs, delay := range map[string]time.Duration{"relay: 0": 170 * ms, "stop: 0": 40 * ms, "relay: {line: 0, until: passed}, stop: 1": 0} {
			b, p := newFakeBank(t, outputs)
			b.delay, p.Interlock, queues = delay, interlock, append(queues, b.events)
			p.Open = func(context.Context) (Bank, error) { return turnstileBank{b, shared}, nil }
			running.Go(func() { _ = p.Run(ctx, b.events, func() {}) })
		}
		for range 2000 {
			time.Sleep(time.Duration(random.IntN(3)*random.IntN(400)) * ms)
			kind := []display.LaneEventKind{display.LaneOverride, display.LaneStop, display.LanePassage}[random.IntN(3)]
			for _, queue := range queues {
				queue <- display.Event{Lane: &display.LaneEvent{Kind: kind, Time: time.Now()}}
			}
		}
		time.Sleep(10 * time.Second)
		stop()
		running.Wait()
		if shared.pulses[Relay] < 300 || shared.pulses[Stop] < 300 || shared.on[Relay]+shared.on[Stop] != 0 {
			t.Errorf("pulses: %v; left on: %v", shared.pulses, shared.on)
		}
	})
}

func TestStopWaitsForARelayThatMayBeOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay, relayPanel := newFakeBank(t, "relay: 0")
		stop, stopPanel := newFakeBank(t, "stop: 0")
		relayPanel.Interlock = &Interlock{}
		stopPanel.Interlock = relayPanel.Interlock
		unanswered := errors.New("no answer")
		relay.fault, relay.closeErr = func() error { return unanswered }, unanswered
		relay.verdict(credential.Green, 0)
		if err := relayPanel.Run(t.Context(), relay.events, func() {}); !errors.Is(err, unanswered) {
			t.Fatal(err)
		}
		ctx, cancel := context.WithTimeout(t.Context(), 3*time.Second)
		defer cancel()
		relay.fault = nil
		time.AfterFunc(time.Second+2*ms, func() { _ = relayPanel.Run(ctx, relay.events, func() {}) })
		stop.lane(display.LaneStop)
		_ = stopPanel.Run(ctx, stop.events, func() {})
		synctest.Wait()
		if got := strings.Join(stop.edges, " "); got != "+stop@1035 stopped -stop@1535" || relay.edges != nil {
			t.Errorf("stop went %q, and the relay %q", got, relay.edges)
		}
	})
}
