package e2e

import (
	"fmt"
	"io"
	"net"
	"os"
	"runtime"
	"slices"
	"testing"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/platform/unixsock"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// scannerGate is a running gate with a scanner socket, and a serial scanner
// whose idle gap is too long for a busy machine to end a scan by accident.
type scannerGate struct {
	*gatetest.Gate
	*gatetest.Client
	t *testing.T
	// scanner and host are the two ends of the serial line.
	scanner, host *os.File
}

func newScannerGate(t *testing.T) *scannerGate {
	b := &scannerGate{Gate: gatetest.New(t), t: t}
	var err error
	if b.scanner, b.host, err = pty.Open(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { b.scanner.Close(); b.host.Close() })
	go func() { _, _ = io.Copy(io.Discard, b.scanner) }() // the gate's acknowledgements
	b.Scanners = []string{
		fmt.Sprintf("{name: patient, type: serial, device: %s, idle_gap: 10s, repeat_after: 0s}", b.host.Name()),
		"{name: kiosk, type: socket, path: scans.sock}",
	}
	b.Launch()
	b.Client = b.Connect()
	b.awaitLane(true)
	return b
}

// awaitLane waits until the scanner "lane" is in that state, and the others are connected.
func (b *scannerGate) awaitLane(connected bool) gatetest.Event {
	b.t.Helper()
	return b.Status(func(status gatetest.Event) bool {
		for _, s := range status.Scanners {
			if s.Connected != (connected || s.Name != "lane") {
				return false
			}
		}
		return !connected || status.Ready
	})
}

// send writes each piece once the daemon has read the one before.
func (b *scannerGate) send(pieces ...string) {
	b.t.Helper()
	for i, piece := range pieces {
		for waiting := i; waiting > 0; runtime.Gosched() {
			waiting, _ = unix.IoctlGetInt(int(b.host.Fd()), unix.TIOCINQ)
		}
		if _, err := b.scanner.WriteString(piece); err != nil {
			b.t.Fatal(err)
		}
	}
}

// submit is send for the scanner socket. The end of the input ends the scan.
func (b *scannerGate) submit(text string) {
	b.t.Helper()
	conn, err := unixsock.Dial(b.t.Context(), b.Path("scans.sock"))
	if err == nil {
		b.t.Cleanup(func() { conn.Close() })
		_, err = io.WriteString(conn, text)
	}
	if err == nil {
		err = conn.(*net.UnixConn).CloseWrite()
	}
	if err != nil {
		b.t.Fatal(err)
	}
}

// greens returns a green code of each format.
func (b *scannerGate) greens() []specimen.Sample {
	samples, err := b.World.Samples()
	if err != nil {
		b.t.Fatal(err)
	}
	samples = slices.DeleteFunc(samples, func(s specimen.Sample) bool { return s.Reason != credential.ReasonOK })
	return slices.CompactFunc(samples, func(a, b specimen.Sample) bool { return a.Format == b.Format })
}

// expectGreen also fails if an earlier scan had a verdict too many.
func (b *scannerGate) expectGreen(sample specimen.Sample, how string) {
	b.t.Helper()
	if verdict := b.Verdict(); verdict.Result != "green" || verdict.Format != string(sample.Format) {
		b.t.Fatalf("%s, %q: got %s", sample.Name, how, verdict.Line)
	}
}
