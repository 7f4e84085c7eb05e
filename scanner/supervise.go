package scanner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime"
	"runtime/debug"
	"time"

	"github.com/sealgate/sealgate/internal/platform/wait"
)

const (
	// retryInterval reconnects a scanner well within two seconds of its being plugged in.
	retryInterval = 250 * time.Millisecond
	// stopTimeout is how long a driver gets to close its device. One that is stuck in the kernel is
	// abandoned, so that the daemon can still stop.
	stopTimeout = 250 * time.Millisecond
	// queueSize lets a driver keep reading while earlier scans wait to be processed.
	queueSize = 64
)

// Supervise keeps a device running until ctx ends, and returns within 300 ms
// of that. A device that is absent, fails or panics is tried again for ever.
//
// Scans are sent on scans, except repeats of a code that is held under the reader. states is called
// with the first state and with each change, from the caller's goroutine. What a device sent before
// it was reported as connected is dropped.
func Supervise(ctx context.Context, device Device, scans chan<- Scan, states func(State), log *slog.Logger) {
	traits := device.Traits()
	log = log.With("scanner", traits.Name)
	events := make(chan event, queueSize)
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		keepRunning(ctx, device, events, log)
	}()

	s := supervisor{traits: traits, scans: scans, states: states, stateLog: throttle{log: log}, damageLog: throttle{log: log}, repeats: newRepeatFilter(traits)}
	for ctx.Err() == nil {
		select {
		case e := <-events:
			if e.state != nil {
				s.report(*e.state)
			} else {
				s.forward(ctx, e.scan)
			}
		case <-s.stateLog.due:
			s.stateLog.endPeriod()
		case <-s.damageLog.due:
			s.damageLog.endPeriod()
		case <-ctx.Done():
		}
	}
	select {
	case <-stopped:
	case <-time.After(stopTimeout):
		log.Warn("the scanner did not close in time")
	}
}

// event is either a state change or a scan. One queue keeps them in order.
type event struct {
	state *State
	scan  Scan
}

func keepRunning(ctx context.Context, device Device, events chan<- event, log *slog.Logger) {
	send := func(e event) {
		select {
		case events <- e:
		case <-ctx.Done():
		}
	}
	link := Link{
		Connected: func(where string) { send(event{state: &State{Connected: true, Device: where}}) },
		Deliver:   func(scan Scan) { send(event{scan: scan}) },
		Log:       log,
	}
	var logged string
	for ctx.Err() == nil {
		stack, err := runOnce(ctx, device, link)
		if ctx.Err() != nil {
			return
		}
		if stack != nil && err.Error() != logged {
			logged = err.Error()
			log.Error("the scanner's driver crashed", "cause", err, "stack", string(stack))
		}
		send(event{state: &State{Problem: err.Error()}})
		wait.For(ctx, retryInterval)
	}
}

// runOnce always returns an error, and a stack if the driver panicked.
func runOnce(ctx context.Context, device Device, link Link) (stack []byte, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer func() {
		if value := recover(); value != nil {
			// Only a runtime error's message is certain to contain no scan data.
			cause := fmt.Sprintf("a panic of type %T", value)
			if fault, ok := value.(runtime.Error); ok {
				cause = fault.Error()
			}
			stack, err = debug.Stack(), fmt.Errorf("the driver crashed (%s) and is restarted; report this as a bug", cause)
		}
	}()
	return nil, cmp.Or(device.Run(ctx, link), errors.New("the device stopped; check its cable"))
}

type supervisor struct {
	traits              Traits
	scans               chan<- Scan
	states              func(State)
	stateLog, damageLog throttle
	repeats             *repeatFilter
	last                State
}

func (s *supervisor) report(state State) {
	state.Name = s.traits.Name
	if state == s.last {
		return
	}
	s.last = state
	if state.Connected {
		s.stateLog.say(slog.LevelInfo, "scanner connected", "device", state.Device)
	} else {
		s.stateLog.say(slog.LevelWarn, "scanner not connected", "problem", state.Problem)
		// Keep a camera's filter: after a short disconnection the same codes are still in view.
		if !s.traits.WideView {
			s.repeats = newRepeatFilter(s.traits)
		}
	}
	s.states(state)
}

func (s *supervisor) forward(ctx context.Context, scan Scan) {
	scan.Scanner = s.traits.Name
	if scan.At.IsZero() {
		scan.At = time.Now()
	}
	if scan.Began.IsZero() {
		scan.Began = scan.At
	}
	if !s.repeats.isNew(&scan) {
		return
	}
	select {
	case s.scans <- scan:
	case <-ctx.Done():
	}
	if scan.Damage != nil {
		s.damageLog.say(slog.LevelWarn, "damaged scan", "cause", scan.Damage)
	}
}
