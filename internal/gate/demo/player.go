package demo

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/display/verdicttext"
	"github.com/sealgate/sealgate/internal/platform/wait"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/scanner"
)

const (
	// gateTimeout is how long the gate may take to start or to answer.
	gateTimeout = 30 * time.Second
	// drainTimeout is how long to wait for more verdicts after the input ends. It exceeds a
	// scanner's idle gap.
	drainTimeout = 1500 * time.Millisecond
)

// player writes codes to the gate's pseudo-terminal and prints the verdicts.
type player struct {
	out     io.Writer
	style   verdicttext.Style
	port    io.Writer
	socket  string
	watcher *watcher
	// notes are lines to print between verdicts.
	notes chan string
}

// play scans a forged, an expired, a revoked and a genuine specimen. The last is still on the screen
// when the page opens.
func (s *player) play(ctx context.Context, samples []shown) error {
	for _, name := range []string{"vds-nc-forged", "dcc-expired", "cred-revoked", "dcc-vaccination"} {
		sample := samples[slices.IndexFunc(samples, func(s shown) bool { return s.Name == name })]
		fmt.Fprintf(s.out, "Scanning: %s\n", sample.Title)
		if _, err := io.WriteString(s.port, sample.Text+"\r\n"); err != nil {
			return err
		}
		outcome, err := await(ctx, s.watcher.outcomes)
		for err == nil && outcome.Scanner != laneScanner { // from a demo page that was left open
			outcome, err = await(ctx, s.watcher.outcomes)
		}
		if err != nil {
			return fmt.Errorf("no verdict came: %w", err)
		}
		brief := *outcome // so that the address stays in view
		brief.Message, _, _ = strings.Cut(brief.Message, ". Accepted here")
		fmt.Fprint(s.out, s.style.Outcome(&brief, false))
	}
	return nil
}

func (s *player) note(ctx context.Context, line string) {
	select {
	case s.notes <- line:
	case <-ctx.Done():
	}
}

func (s *player) noteRules(ctx context.Context, j *journey) {
	if j == nil {
		s.note(ctx, "The gate has its default rules again.")
	} else {
		s.note(ctx, fmt.Sprintf("The gate now has the rules of the journey %q.", j.Title))
	}
}

func await[T any](ctx context.Context, from <-chan T) (value T, err error) {
	select {
	case value = <-from:
	case <-ctx.Done():
		err = ctx.Err()
	case <-time.After(gateTimeout):
		err = fmt.Errorf("nothing happened for %v", gateTimeout)
	}
	return value, err
}

// forwardInput copies input to the scanner, and prints each verdict.
func (s *player) forwardInput(ctx context.Context, in io.Reader) {
	ended := make(chan bool, 1)
	go func() { ended <- s.readInput(ctx, in) }() // a read from a terminal cannot be cancelled; this ends with the program
	var silence <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-silence:
			return
		case line := <-s.notes:
			fmt.Fprintln(s.out, line)
		case hadInput := <-ended:
			if !hadInput {
				return
			}
			silence = time.After(drainTimeout)
		case outcome := <-s.watcher.outcomes:
			fmt.Fprint(s.out, s.style.Outcome(outcome, true))
			if silence != nil {
				silence = time.After(drainTimeout)
			}
		}
	}
}

// watcher is a display that passes readiness and verdicts to the player, and keeps the latest for the page.
type watcher struct {
	ready    chan struct{} // signalled when the gate is ready
	outcomes chan *pipeline.Outcome
	latest   atomic.Pointer[numbered]
}

// numbered is a verdict, and how many there have been.
type numbered struct {
	number  int
	outcome *pipeline.Outcome
}

func disconnected(state scanner.State) bool { return !state.Connected }

func (w *watcher) Run(ctx context.Context, events <-chan display.Event, opened func()) error {
	opened()
	for count := 0; ; {
		select {
		case <-ctx.Done():
			return nil
		case event := <-events:
			if event.Status != nil && event.Status.Ready && !slices.ContainsFunc(event.Status.Scanners, disconnected) {
				wait.Wake(w.ready)
			}
			if event.Outcome != nil {
				count++
				w.latest.Store(&numbered{count, event.Outcome})
				select {
				case w.outcomes <- event.Outcome:
				case <-ctx.Done():
				}
			}
		}
	}
}
