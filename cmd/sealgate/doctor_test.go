package main

import (
	"fmt"
	"net"
	"strings"
	"syscall"
	"testing"

	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

func TestDoctorBesideTheDaemon(t *testing.T) {
	t.Parallel()
	g := gatetest.New(t)
	client := g.Start()
	expect := func(wantStatus int, text string) {
		t.Helper()
		if output, status := g.Run("doctor"); status != wantStatus || strings.Count(output, text) != 1 {
			t.Fatalf("want status %d and %q once, got %d:\n%s", wantStatus, text, status, output)
		}
	}
	expect(0, "the daemon is running")
	g.Scan(g.Genuine())
	client.Expect("ok")

	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	g.Displays = []string{fmt.Sprintf("{type: web, listen: %q}", taken.Addr())}
	g.WriteConfig()
	g.Signal(syscall.SIGHUP)
	client.Status(func(status gatetest.Event) bool { return len(status.Problems) > 0 })
	expect(1, `FAULT    service      the daemon says: display "web"`)
	g.Stop()
	expect(1, `FAULT    displays     display "web"`)
}
