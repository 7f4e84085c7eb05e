package lane

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/audit/passback"
	"github.com/sealgate/sealgate/internal/display/panel"
	"github.com/sealgate/sealgate/internal/platform/wait"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
)

const reuseAfter = 1000 * time.Hour

// proof is a Use that is kept in a real table.
type proof struct {
	table *passback.Table
	id    byte
}

func (p proof) digests() [][32]byte { return [][32]byte{{p.id}} }
func (p proof) GiveBack() bool {
	return len(p.table.GiveBack(p.digests(), passback.Now{}, reuseAfter)) == 1
}
func (p proof) Release() { p.table.Release(p.digests()) }
func (p proof) Again()   { p.table.Claim(p.digests(), passback.Now{}, reuseAfter) }

func (p proof) used() bool {
	_, used := p.table.Used(p.digests(), passback.Now{}, reuseAfter)
	return used
}

// world is a turnstile with a slow and faulty output device, and what an observer knows of it.
type world struct {
	t      *testing.T
	events chan display.Event

	mu            sync.Mutex
	on            [2]bool // relay and stop
	delay         time.Duration
	broken        bool
	pulses        int
	grants        int
	seen          map[string]int
	passedOn      bool
	used, hadOnce map[proof]bool
	// Of the latest grant:
	proof                        *proof
	open, walked, blind, stopped bool
}

func (w *world) with(change func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	change()
}

func (w *world) Set(change panel.Change) (err error) {
	var delay time.Duration
	w.with(func() { delay = w.delay })
	time.Sleep(delay)
	w.with(func() {
		if w.broken {
			err = errors.New("broken")
			return
		}
		if w.on[change.Wire] = change.On; w.on[0] && w.on[1] {
			w.t.Error("relay and stop are on together")
		}
		if change.Wire == 0 && change.On {
			if w.pulses++; w.pulses > w.grants {
				w.t.Error("the relay has had more pulses than there were grants")
			}
		}
	})
	return err
}

func (*world) Check([]bool) error { return nil }

func (w *world) Close() error {
	w.with(func() { w.on = [2]bool{} })
	return nil
}

func (w *world) grant(p *proof) {
	if w.open {
		w.t.Error("a grant began before the last had ended")
	}
	w.grants++
	w.proof, w.open, w.walked, w.blind, w.stopped = p, true, false, false, false
}

// observe checks an event against what is known, and passes it to the outputs.
func (w *world) observe(event *display.LaneEvent) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.seen[string(event.Kind)+string(event.Outcome)]++
	switch {
	case event.Kind == display.LaneOverride:
		w.grant(nil)
	case event.Kind == display.LaneStop:
		confirm, grant := event.Stopped, w.grants
		event.Stopped = func() {
			w.with(func() { w.stopped = w.stopped || grant == w.grants && time.Since(event.Time) < confirmWithin })
			confirm()
		}
	case event.Outcome == display.Passed:
		if w.walked || w.grants == 0 {
			w.t.Error("a second passage for one grant")
		}
		if w.open, w.walked = false, true; w.proof != nil {
			w.used[*w.proof] = true
		}
		if event.UsedAgain {
			w.seen["used again"]++
		}
	case event.Outcome == display.Unauthorised && w.open:
		w.t.Error("a granted passage is called unauthorised")
	case event.Outcome == display.TimedOut:
		if !w.open {
			w.t.Error("a time-out with no grant")
		}
		knownUnused := w.proof != nil && w.stopped && !w.blind && !w.passedOn
		if w.open = false; knownUnused && !w.hadOnce[*w.proof] {
			w.used[*w.proof], w.hadOnce[*w.proof] = false, true
			w.seen["given back"]++
		}
	}
	w.events <- display.Event{Lane: event}
}

func (w *world) publish(p *proof) func(*pipeline.Outcome) {
	return func(o *pipeline.Outcome) {
		if o.Result == credential.Green {
			w.with(func() { w.grant(p); w.used[*p] = true })
		}
		w.events <- display.Event{Outcome: o}
	}
}

func (w *world) runOutputs(ctx context.Context, untilPassed bool) {
	outputs := &panel.Panel{
		Wires: []panel.Wire{
			{Place: panel.Place{Role: panel.Relay}, Hold: 500 * time.Millisecond, UntilPassed: untilPassed},
			{Place: panel.Place{Role: panel.Stop}, Hold: 300 * time.Millisecond},
		},
		Open: func(context.Context) (panel.Bank, error) { return w, nil },
	}
	for wait.For(ctx, 200*time.Millisecond) {
		for range len(w.events) { // as in the daemon, an output misses what happens while it is down
			<-w.events
		}
		_ = outputs.Run(ctx, w.events, func() {})
	}
}

func playRandomly(t *testing.T, random *rand.Rand, seen map[string]int) {
	w := &world{t: t, events: make(chan display.Event, 4096), seen: seen, used: map[proof]bool{}, hadOnce: map[proof]bool{}}
	ctx, cancel := context.WithCancel(t.Context())
	var outputs sync.WaitGroup
	untilPassed := random.IntN(2) == 0
	outputs.Go(func() { w.runOutputs(ctx, untilPassed) })
	l, table := New(w.observe), passback.New(nil, "")
	defer func() { l.Stop(); cancel(); outputs.Wait() }()
	l.Configure(2*time.Second, 1)
	l.Wire(Wiring{"gate": {Passed, Inhibit}, "desk": {Override, Tamper}})
	gate, desk := l.Sensor("gate"), l.Sensor("desk")
	setPassed := func(on bool) {
		w.with(func() { w.passedOn = on })
		gate.Level(Passed, on)
	}
	disturb := func() {
		switch n := random.IntN(24); n {
		case 0:
			w.with(func() { w.blind = true })
			gate.Unreadable()
		case 1:
			desk.Unreadable()
		case 2:
			gate.Level(Inhibit, true)
		case 3:
			l.SetClosed(NoFlight, true)
		case 4:
			setPassed(true)
		case 5, 6:
			setPassed(true)
			setPassed(false)
		case 7:
			desk.Level(Override, true)
		case 8:
			_ = l.Override("desk", "crew")
		case 9:
			desk.Level(Tamper, true)
		case 10, 11:
			w.with(func() { w.broken, w.delay = n == 10, time.Duration(random.IntN(3))*797*time.Millisecond })
		case 12, 13, 14, 15, 16, 17:
			w.with(func() { w.broken, w.delay = false, 0 })
			l.SetClosed(NoFlight, false)
			setPassed(false)
			gate.Level(Inhibit, false)
			desk.Level(Override, false)
			desk.Level(Tamper, false)
		default:
			sleep(l, time.Duration(random.Int64N(int64(3*time.Second))))
		}
		synctest.Wait()
	}
	for range 300 {
		if disturb(); random.IntN(3) == 0 && l.Admit() == nil {
			p, o := proof{table, byte(random.IntN(20))}, &pipeline.Outcome{Time: time.Now()}
			o.Result = credential.Red
			if _, used := table.Claim(p.digests(), passback.Now{}, reuseAfter); !used {
				o.Result = credential.Green
			}
			if random.IntN(4) == 0 { // while the scan is judged
				[]func(){func() { gate.Level(Inhibit, true) }, func() { desk.Level(Override, true) }}[random.IntN(2)]()
			}
			l.Verdict(o, p, w.publish(&p))
			synctest.Wait()
		}
		for id := range byte(20) {
			if p := (proof{table, id}); p.used() != w.used[p] {
				t.Fatalf("proof %d: used is %v, want %v", id, p.used(), w.used[p])
			}
		}
	}
}

func TestRandomScansEdgesFaultsAndTimes(t *testing.T) {
	seen := map[string]int{}
	for seed := range uint64(200) {
		synctest.Test(t, func(t *testing.T) { playRandomly(t, rand.New(rand.NewPCG(seed, 0)), seen) })
		if t.Failed() {
			t.Fatalf("with seed %d", seed)
		}
	}
	for _, event := range []string{"passagepassed", "passagetimeout", "passageunauthorised", "given back", "used again", "override", "closed", "tamper"} {
		if seen[event] < 20 {
			t.Errorf("%q happened only %d times", event, seen[event])
		}
	}
	t.Log(seen)
}
