// Package terminal is the display that prints verdicts in colour.
package terminal

import (
	"context"
	"fmt"
	"io"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/display/verdicttext"
	"github.com/sealgate/sealgate/internal/platform/asyncwriter"
)

// Config is a display of type "terminal".
type Config struct {
	// Color is "auto", "always" or "never".
	Color string `yaml:"color" enum:"auto,always,never"`
}

// SetDefaults gives every key its default.
func (c *Config) SetDefaults() { c.Color = "auto" }

// New returns a display that writes to out. It shows the holder only on a real terminal, since
// any other output, such as the journal, is stored.
func New(config Config, out io.Writer) display.Display {
	t := &terminal{out: out, style: verdicttext.StyleFor(out), withHolder: verdicttext.IsTerminal(out)}
	if config.Color == "always" || config.Color == "never" {
		t.style = config.Color == "always"
	}
	return t
}

type terminal struct {
	out        io.Writer
	style      verdicttext.Style
	withHolder bool
}

func (t *terminal) Run(ctx context.Context, events <-chan display.Event, opened func()) error {
	out := asyncwriter.New(t.out) // so that a paused terminal cannot hold up a stop or a reload
	defer out.Close()
	opened()
	for {
		select {
		case <-ctx.Done():
			return nil
		case err := <-out.Failed():
			return err
		case event := <-events:
			if event.Outcome != nil {
				fmt.Fprint(out, t.style.Outcome(event.Outcome, t.withHolder))
			} else if event.Status != nil {
				fmt.Fprint(out, t.style.Status(event.Status))
			} else if event.Lane != nil {
				fmt.Fprint(out, t.style.LaneEvent(event.Lane))
			}
		}
	}
}
