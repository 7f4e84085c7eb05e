// Package demo runs a whole gate with no hardware, network or configuration:
// the real daemon, a throwaway PKI, and a pseudo-terminal for a scanner.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"path/filepath"

	"github.com/creack/pty"

	"github.com/sealgate/sealgate/internal/display/verdicttext"
	"github.com/sealgate/sealgate/internal/gate"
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

// Run scans the built-in specimens, and then the codes read from options.In until it ends.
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
	reserved, err := reservePort(options.Port)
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
	s := &player{out: options.Out, style: verdicttext.StyleFor(options.Out), port: port, watcher: events}
	stopped := make(chan error, 1)
	go func() {
		stopped <- gate.Run(ctx, gate.Options{
			Config: set.config, Version: options.Version, Log: options.Log, Out: options.Out,
			ExtraDisplay: s.watcher, DemoRoutes: newDemoPage(dir, set.onPage),
		})
		stop(nil)
	}()

	fmt.Fprintf(s.out, "A real gate is starting with throwaway keys. Its scanner is the pseudo-terminal %s.\n", device.Name())
	if err = s.play(ctx, set.samples); err == nil {
		fmt.Fprintf(s.out, "\nThese specimens are in %s as text and as pictures for a real scanner (%s).\n",
			sanitize.Text(filepath.Join(dir, specimenFolder)), kept)
		fmt.Fprintf(s.out, "\n  Click a specimen or drop in a picture  http://%[1]s/demo/\n"+
			"  The traveller's screen                 http://%[1]s/\n"+
			"  The operator's page                    http://%[1]s/operator\n\n", address)
		fmt.Fprintln(s.out, "Paste or scan a code here and press Enter. Ctrl-D ends the demonstration.")
		s.forwardInput(ctx, options.In)
	}
	if ctx.Err() != nil { // interrupted, or the daemon has the real error
		err = nil
	}
	stop(nil)
	return errors.Join(err, <-stopped)
}

// reservePort listens on the wanted loopback port, or on any if that is in use. The caller
// closes it just before the daemon opens the port.
func reservePort(wanted uint16) (net.Listener, error) {
	listener, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", wanted))
	if err != nil {
		listener, err = net.Listen("tcp", "127.0.0.1:0")
	}
	if err != nil {
		return nil, fmt.Errorf("no port for the pages: %w", err)
	}
	return listener, nil
}
