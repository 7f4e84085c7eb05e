package demo

import (
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/display/verdicttext"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/platform/wait"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/scanner"
)

const (
	// gateTimeout is how long the gate may take to start or to answer.
	gateTimeout = 30 * time.Second
	// sampleDelay lets a person read each verdict.
	sampleDelay = 350 * time.Millisecond
	// drainTimeout is how long to wait for more verdicts after the input ends. It exceeds a
	// scanner's idle gap.
	drainTimeout = 1500 * time.Millisecond
)

// player writes codes to the gate's pseudo-terminal and prints the verdicts.
type player struct {
	out     io.Writer
	style   verdicttext.Style
	port    io.Writer
	watcher *watcher
}

func (s *player) play(ctx context.Context, samples []specimen.Sample) error {
	if _, err := await(ctx, s.watcher.ready); err != nil {
		return fmt.Errorf("the gate did not get ready: %w", err)
	}
	for _, sample := range samples {
		fmt.Fprintf(s.out, "\nScanning: %s\n", sample.Title)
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
		fmt.Fprint(s.out, s.style.Outcome(outcome, true))
		if verdicttext.IsTerminal(s.out) {
			wait.For(ctx, sampleDelay)
		}
	}
	return nil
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
	copied := make(chan int64, 1)
	go func() { // a read from a terminal cannot be cancelled; this ends with the program
		n, _ := io.Copy(s.port, in)
		copied <- n
	}()
	var silence <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-silence:
			return
		case n := <-copied:
			if n == 0 {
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

// watcher is a display that passes readiness and verdicts to the player.
type watcher struct {
	ready    chan struct{} // signalled when the gate is ready
	outcomes chan *pipeline.Outcome
}

func disconnected(state scanner.State) bool { return !state.Connected }

func (w *watcher) Run(ctx context.Context, events <-chan display.Event, opened func()) error {
	opened()
	for {
		select {
		case <-ctx.Done():
			return nil
		case event := <-events:
			if event.Status != nil && event.Status.Ready && !slices.ContainsFunc(event.Status.Scanners, disconnected) {
				wait.Wake(w.ready)
			}
			if event.Outcome != nil {
				select {
				case w.outcomes <- event.Outcome:
				case <-ctx.Done():
				}
			}
		}
	}
}
