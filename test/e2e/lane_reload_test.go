package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

func TestReloadInMidGrant(t *testing.T) {
	s, g := newTurnstile(t, "tcp"), gatetest.New(t)
	module := fmt.Sprintf("type: modbus, address: %q, timeout: 3s", s.address)
	configure := func(hold, poll string) {
		g.Displays = []string{"{" + module + ", relay: {line: 2, hold: " + hold + "}, stop: {line: 3, hold: 100ms}}"}
		g.Extra = "inputs: [{" + module + ", passed: 0, poll: " + poll + "}]\nlane: {pass_within: 5m}\npolicy: {reuse_after: 5m}"
	}
	configure("100ms", "10ms")
	client := g.Start()
	reloadInMidGrant := func(hold, poll string) (code string) {
		code = g.Genuine()
		g.Scan(code)
		client.Expect("ok")
		s.expect("unlocked")
		configure(hold, poll)
		g.WriteConfig()
		if output, status := g.Run("reload"); status != 0 {
			t.Fatal(output)
		}
		return code
	}
	expectPassage := func(outcome string) {
		t.Helper()
		event := client.Next()
		for event.Event != "passage" {
			event = client.Next()
		}
		if !strings.Contains(event.Line, outcome) || strings.Contains(event.Line, "given_back") {
			t.Fatalf("want %s with the proof kept, got %s", outcome, event.Line)
		}
	}

	t.Log("new outputs leave the grant standing")
	reloadInMidGrant("150ms", "10ms")
	s.set("passed", 1, 0)
	expectPassage("passed")

	t.Log("new inputs end it, and a passage may have gone unseen")
	code := reloadInMidGrant("100ms", "12ms")
	expectPassage("timeout")
	s.expect("stopped")
	s.set("passed", 0)
	g.Scan("another code, so that the next is no repeat")
	client.Expect("unsupported")
	g.Scan(code)
	client.Expect("already_used")
}
