// Package demo runs a whole gate with no hardware, network or configuration:
// the real daemon, a throwaway PKI, and a pseudo-terminal for a scanner.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"github.com/creack/pty"

	"github.com/sealgate/sealgate/internal/daemon"
	"github.com/sealgate/sealgate/internal/pause"
	"github.com/sealgate/sealgate/internal/plain"
	"github.com/sealgate/sealgate/internal/report"
	"github.com/sealgate/sealgate/internal/specimen"
)

// Options is what a demonstration runs with.
type Options struct {
	// Dir is where the configuration, trust and specimens are written and kept.
	// If it is empty they go to a temporary folder.
	Dir string
	// Trust names more files and folders to trust.
	Trust []string
	// Port is for the pages. If it is 0 or taken, another is picked.
	Port    uint16
	Version string
	In      io.Reader
	Out     io.Writer
	Log     *slog.Logger
}

// Run plays the specimens, and then scans whatever comes in until that ends.
func Run(ctx context.Context, options Options) (err error) {
	dir, kept := options.Dir, "kept"
	if dir == "" {
		if dir, err = os.MkdirTemp("", "sealgate-demo-"); err != nil {
			return err
		}
		defer os.RemoveAll(dir)
		kept = "removed at the end; --dir keeps them"
	}
	port, device, err := pty.Open()
	if err != nil {
		return fmt.Errorf("no pseudo-terminal to stand in for a scanner: %w", err)
	}
	defer port.Close()
	defer device.Close()
	reserved, err := reserve(options.Port)
	if err != nil {
		return err
	}
	address := reserved.Addr().String()
	set, err := prepare(dir, device.Name(), address, options.Trust)
	_ = reserved.Close()
	if err != nil {
		return err
	}

	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	s := &show{out: options.Out, style: report.StyleFor(options.Out), port: port, watcher: newWatcher()}
	stopped := make(chan error, 1)
	go func() {
		stopped <- daemon.Run(ctx, daemon.Options{
			Config: set.config, Version: options.Version, Log: options.Log, Out: options.Out,
			Watcher: s.watcher, Visitors: newVisitors(dir, set.onPage),
		})
		stop(nil)
	}()

	fmt.Fprintf(s.out, "A real gate is starting with throwaway keys. Its scanner is the pseudo-terminal %s.\n", device.Name())
	if err = s.play(ctx, set.samples); err == nil {
		fmt.Fprintf(s.out, "\nThese specimens are in %s as text and as pictures for a real scanner (%s).\n",
			plain.Text(filepath.Join(dir, specimenFolder)), kept)
		fmt.Fprintf(s.out, "\n  Click a specimen or drop in a picture  http://%[1]s/demo/\n"+
			"  The traveller's screen                 http://%[1]s/\n"+
			"  The operator's page                    http://%[1]s/operator\n\n", address)
		fmt.Fprintln(s.out, "Paste or scan a code here and press Enter. Ctrl-D ends the demonstration.")
		s.relay(ctx, options.In)
	}
	if ctx.Err() != nil { // interrupted, or the daemon has the real error
		err = nil
	}
	stop(nil)
	return errors.Join(err, <-stopped)
}

const (
	// patience is how long the gate may take to start or to answer.
	patience = 30 * time.Second
	// pace lets a person follow the specimens.
	pace = 350 * time.Millisecond
	// linger is the silence, longer than a scanner's idle gap, after which the
	// last of the input is taken to be answered.
	linger = 1500 * time.Millisecond
)

// show is the demonstration's side of the scanner and of the terminal.
type show struct {
	out     io.Writer
	style   report.Style
	port    io.Writer
	watcher *watcher
}

func (s *show) play(ctx context.Context, samples []specimen.Sample) error {
	if _, err := await(ctx, s.watcher.ready); err != nil {
		return fmt.Errorf("the gate did not get ready: %w", err)
	}
	for _, sample := range samples {
		fmt.Fprintf(s.out, "\nScanning: %s\n", sample.Title)
		if _, err := io.WriteString(s.port, sample.Text+"\r\n"); err != nil {
			return err
		}
		outcome, err := await(ctx, s.watcher.outcomes)
		for err == nil && outcome.Scanner != laneScanner { // a visitor's, from a page left open
			outcome, err = await(ctx, s.watcher.outcomes)
		}
		if err != nil {
			return fmt.Errorf("no verdict came: %w", err)
		}
		fmt.Fprint(s.out, s.style.Outcome(outcome, true))
		if report.IsTerminal(s.out) {
			pause.For(ctx, pace)
		}
	}
	return nil
}

func await[T any](ctx context.Context, from <-chan T) (value T, err error) {
	select {
	case value = <-from:
	case <-ctx.Done():
		err = ctx.Err()
	case <-time.After(patience):
		err = fmt.Errorf("nothing happened for %v", patience)
	}
	return value, err
}

// relay passes input to the scanner, and prints each verdict.
func (s *show) relay(ctx context.Context, in io.Reader) {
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
			silence = time.After(linger)
		case outcome := <-s.watcher.outcomes:
			fmt.Fprint(s.out, s.style.Outcome(outcome, true))
			if silence != nil {
				silence = time.After(linger)
			}
		}
	}
}
