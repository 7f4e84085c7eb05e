package gatetest

import (
	"fmt"
	"math/rand/v2"
	"net"
	"sync"
	"testing"
	"time"
)

// Eventually waits for other processes to bring something about.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	again, deadline := time.Tick(100*time.Millisecond), time.After(2*Timeout)
	for !done() {
		select {
		case <-again:
		case <-deadline:
			t.Fatalf("in vain we waited until %s", what)
		}
	}
}

var usedPorts sync.Map

// FreeAddress returns a loopback address below the ports that the kernel hands
// out, so that none is taken while its server is down.
func FreeAddress() string {
	for {
		address := fmt.Sprintf("127.0.0.1:%d", 12000+rand.IntN(20000))
		if _, used := usedPorts.LoadOrStore(address, true); used {
			continue
		}
		if listener, err := net.Listen("tcp", address); err == nil && listener.Close() == nil {
			return address
		}
	}
}
