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
	"github.com/sealgate/sealgate/internal/text/sanitize"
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
	s := &show{out: options.Out, style: verdicttext.StyleFor(options.Out), port: port, watcher: newWatcher()}
	stopped := make(chan error, 1)
	go func() {
		stopped <- gate.Run(ctx, gate.Options{
			Config: set.config, Version: options.Version, Log: options.Log, Out: options.Out,
			Watcher: s.watcher, Visitors: newVisitors(dir, set.onPage),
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
		s.relay(ctx, options.In)
	}
	if ctx.Err() != nil { // interrupted, or the daemon has the real error
		err = nil
	}
	stop(nil)
	return errors.Join(err, <-stopped)
}
