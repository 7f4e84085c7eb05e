package scanner

import (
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
	// retryEvery brings a scanner back well within two seconds of its return.
	retryEvery = 250 * time.Millisecond
	// stopWithin is how long a driver gets to close its device. One that is
	// stuck in the kernel is left behind, so that the daemon can still stop.
	stopWithin = 250 * time.Millisecond
	// backlog lets a driver go on reading while its scans wait to be taken.
	backlog = 64
)

// Supervise keeps a device running until ctx ends, and returns within 300 ms
// of that. A device that is absent, fails or panics is tried again for ever.
//
// Scans go to scans, less the repeats of a code that is held under the reader.
// states is called with the first state and with each change, from the
// caller's goroutine. What a device sent before it was reported as connected
// is dropped.
func Supervise(ctx context.Context, device Device, scans chan<- Scan, states func(State), log *slog.Logger) {
	traits := device.Traits()
	log = log.With("scanner", traits.Name)
	events := make(chan event, backlog)
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		keepRunning(ctx, device, events, log)
	}()

	s := supervisor{traits: traits, scans: scans, states: states, log: log, repeats: newRepeats(traits)}
	for ctx.Err() == nil {
		select {
		case e := <-events:
			if e.state != nil {
				s.report(*e.state)
			} else {
				s.forward(ctx, e.scan)
			}
		case <-ctx.Done():
		}
	}
	select {
	case <-stopped:
	case <-time.After(stopWithin):
		log.Warn("the scanner did not close in time")
	}
}

// event is a change of state or else a scan. One queue keeps them in order.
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
		wait.For(ctx, retryEvery)
	}
}

// runOnce always returns an error, and a stack if the driver panicked.
func runOnce(ctx context.Context, device Device, link Link) (stack []byte, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer func() {
		if value := recover(); value != nil {
			// Only the runtime's own messages are sure to hold nothing of a scan.
			cause := fmt.Sprintf("a panic of type %T", value)
			if fault, ok := value.(runtime.Error); ok {
				cause = fault.Error()
			}
			stack, err = debug.Stack(), fmt.Errorf("the driver crashed (%s) and is restarted; report this as a bug", cause)
		}
	}()
	if err := device.Run(ctx, link); err != nil {
		return nil, err
	}
	return nil, errors.New("the device stopped; check its cable")
}

type supervisor struct {
	traits  Traits
	scans   chan<- Scan
	states  func(State)
	log     *slog.Logger
	repeats *repeats
	last    State
}

func (s *supervisor) report(state State) {
	state.Name = s.traits.Name
	if state == s.last {
		return
	}
	s.last = state
	if state.Connected {
		s.log.Info("scanner connected", "device", state.Device)
	} else {
		s.log.Warn("scanner not connected", "problem", state.Problem)
		// A camera that drops out for a moment comes back to the same scene.
		if !s.traits.WideView {
			s.repeats = newRepeats(s.traits)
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
	if !s.repeats.admit(&scan) {
		return
	}
	select {
	case s.scans <- scan:
	case <-ctx.Done():
	}
	if scan.Damage != nil {
		s.log.Warn("damaged scan", "cause", scan.Damage)
	}
}
