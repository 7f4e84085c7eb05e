package soak

import (
	"fmt"
	"os"

	"github.com/creack/pty"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

// line is a scanner, and the scans that still await a verdict.
type line struct {
	port *os.File
	// codes are this line's own, since the same code at two scanners at once is one scan.
	codes []specimen.Sample
	last  specimen.Sample
	owed  []specimen.Sample
}

func (l *line) scan(code specimen.Sample) {
	must(l.port.WriteString(code.Text + "\r"))
	l.last, l.owed = code, append(l.owed, code)
}

// matchVerdict takes a verdict as the answer to the oldest scan that has none.
func (l *line) matchVerdict(got gatetest.Event) error {
	const fault = "a verdict is lost, doubled or wrong"
	if l == nil || len(l.owed) == 0 {
		return fmt.Errorf("%s: no scan awaits %s", fault, got.Line)
	}
	want := l.owed[0]
	l.owed = l.owed[1:]
	if got.Result != string(want.Result()) || got.Reason != string(want.Reason) || got.Format != string(want.Format) {
		return fmt.Errorf("%s: %s should be %s (%s), but got %s", fault, want.Name, want.Result(), want.Reason, got.Line)
	}
	return nil
}

func (l *line) plug(link string) error {
	port, device, err := pty.Open()
	if err != nil {
		return err
	}
	defer device.Close()
	l.port = port
	return os.Symlink(device.Name(), link)
}

// unplug pulls the cable in the middle of a scan, which must give no verdict.
func (l *line) unplug(link, half string) error {
	defer l.port.Close()
	must(l.port.WriteString(half))
	return os.Remove(link)
}
