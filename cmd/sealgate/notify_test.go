package main

import (
	"fmt"
	"net"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

func TestSystemdIsNotified(t *testing.T) {
	t.Parallel()
	address := fmt.Sprintf("@sealgate-test-notify-%d", os.Getpid())
	systemd, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: address})
	if err != nil {
		t.Fatal(err)
	}
	defer systemd.Close()
	_ = systemd.SetDeadline(time.Now().Add(gatetest.Timeout))
	await := func(starts ...string) {
		t.Helper()
		for _, start := range starts {
			for message := make([]byte, 4096); ; {
				n, err := systemd.Read(message)
				if err != nil {
					t.Fatalf("waiting for %s: %v", start, err)
				}
				if strings.HasPrefix(string(message[:n]), start) {
					break
				}
			}
		}
	}

	g := gatetest.New(t)
	g.Env = []string{"NOTIFY_SOCKET=" + address, "WATCHDOG_USEC=300000"}
	g.Launch()
	await("READY=1", "WATCHDOG=1", "WATCHDOG=1")
	g.Unplug()
	await(`STATUS=Out of service: scanner "lane"`)
	g.Signal(syscall.SIGHUP)
	await("RELOADING=1", "READY=1")
	g.Stop()
	await("STOPPING=1")
}
