package e2e

import (
	"fmt"
	"testing"

	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

func TestLaneStartsShutAfterACrashInMidGrant(t *testing.T) {
	s, g := newTurnstile(t, "tcp"), gatetest.New(t)
	module := fmt.Sprintf("type: modbus, address: %q, unit: 1, timeout: 3s", s.address)
	g.Displays = []string{"{" + module + ", relay: {line: 2, hold: 100ms}, stop: {line: 3, hold: 100ms}}"}
	g.Extra = "inputs: [{" + module + ", passed: 0}]\nlane: {pass_within: 5m}"
	g.Start()
	g.Stop()
	client := g.Start() // after a clean stop, the turnstile gets no pulse
	g.Scan(g.Genuine())
	client.Expect("ok")
	s.expect("unlocked")
	g.Kill()
	g.Start()
	s.expect("stopped")
}
