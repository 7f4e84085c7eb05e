package main

import (
	"errors"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

func TestAStalledLogAndTerminalStopNoScan(t *testing.T) {
	t.Parallel()
	g := gatetest.New(t)
	g.Displays = []string{"{type: terminal}"}
	output := g.Path("output.log")
	if err := syscall.Mkfifo(output, 0o600); err != nil {
		t.Fatal(err)
	}
	pipe, err := os.OpenFile(output, os.O_RDWR, 0)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = pipe.Close(), os.Remove(output) })
	for err == nil { // fill it, and never read
		_ = pipe.SetWriteDeadline(time.Now().Add(200 * time.Millisecond))
		_, err = pipe.WriteString(strings.Repeat("-", 1<<20))
	}
	if !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Fatal(err)
	}

	client := g.Start()
	g.Scan("HC1:" + strings.Repeat("A", 100<<10)) // a damaged scan is logged
	client.Expect("malformed")
	g.Scan(g.Genuine())
	client.Expect("ok")
	g.Stop()
}
