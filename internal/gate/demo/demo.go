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

	"github.com/creack/pty"

	"github.com/sealgate/sealgate/internal/display/verdicttext"
	"github.com/sealgate/sealgate/internal/gate"
	"github.com/sealgate/sealgate/internal/platform/httpserver"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline"
)

// Options configures Run.
type Options struct {
	// Dir is where the configuration, trust and specimens are written and kept.
	// If it is empty they go to a temporary folder.
	Dir string
	// Trust names more files and folders to trust.
	Trust []string
	// Port is the web display's port. If it is 0 or in use, a free one is picked.
	Port    uint16
	Version string
	In      io.Reader
	Out     io.Writer
	Log     *slog.Logger
}

// Run prints the address of the page, scans a few specimens, and then the codes read from options.In until it ends.
func Run(ctx context.Context, options Options) (err error) {
	dir := options.Dir
	if dir == "" {
		if dir, err = os.MkdirTemp("", "sealgate-demo-"); err != nil {
			return err
		}
		defer os.RemoveAll(dir)
	}
	port, device, err := pty.Open()
	if err != nil {
		return fmt.Errorf("no pseudo-terminal to stand in for a scanner: %w", err)
	}
	defer port.Close()
	defer device.Close()
	reserved, err := httpserver.ListenLoopback(options.Port) // held until just before the daemon opens it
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
	events := &watcher{ready: make(chan struct{}, 1), outcomes: make(chan *pipeline.Outcome)}
	s := &player{
		out: options.Out, style: verdicttext.StyleFor(options.Out), port: port, socket: set.socket(), watcher: events, notes: make(chan string),
	}
	hardware := &turnstile{dir: dir, stateDir: set.config.StateDir, changed: s.noteRules}
	hardware.mu.Lock() // a page that was left open must not change the rules under the first specimens
	stopped := make(chan error, 1)
	go func() {
		stopped <- gate.Run(ctx, gate.Options{
			Config: set.config, Version: options.Version, Log: options.Log, Out: options.Out, Load: hardware.load,
			ExtraDisplay: events, WireLane: hardware.wire, DemoRoutes: newDemoPage(set, hardware, events),
		})
		stop(nil)
	}()

	if _, err = await(ctx, events.ready); err != nil {
		err = fmt.Errorf("the gate did not get ready: %w", err)
	} else {
		fmt.Fprintf(s.out, "Open http://%s/demo/\nto take travellers through a real gate, with throwaway keys.\n\n", address)
		err = s.play(ctx, set.samples)
	}
	hardware.mu.Unlock()
	if err == nil {
		fmt.Fprintf(s.out, "\nAll specimens are in %s\n", sanitize.Text(filepath.Join(dir, specimenFolder)))
		fmt.Fprintln(s.out, "Paste or scan a code, or drag in a file, and press Enter. Ctrl-D ends the demonstration.")
		s.forwardInput(ctx, options.In)
		if ctx.Err() == nil && !verdicttext.IsTerminal(options.In) {
			fmt.Fprintln(s.out, `The input has ended, and with it the page. To keep the page, run this in a terminal, or after "sleep infinity |".`)
		}
	}
	if ctx.Err() != nil { // interrupted, or the daemon has the real error
		err = nil
	}
	stop(nil)
	return errors.Join(err, <-stopped)
}
