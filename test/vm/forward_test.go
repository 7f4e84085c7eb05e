//go:build lab

package vm

import (
	"os"
	"strings"
	"testing"
)

// The shipped unit lets the daemon make a pseudo-terminal, and another user's software read it.
func TestForwardToATerminal(t *testing.T) {
	const bagTag, reader = "0220123456", "/run/sealgate/reader"
	scanner, g := newGadget(t, 0, serialID, serialPort).plug(), newGate(t, "")
	g.configure(serialScanner, "")
	config, err := os.ReadFile(g.config)
	must(t, err)
	write(t, g.config, string(config)+"forward: [{type: pty, path: "+reader+", patterns: '[0-9]{10}'}]\n")
	sh(t, "systemctl restart "+g.unit)
	g.reconnect()
	if output, _ := try("setpriv --reuid=nobody --regid=nogroup --groups=sealgate head -c 0 " + reader + " 2>&1"); !strings.Contains(output, "denied") {
		t.Errorf("a user outside the group tty got %q", output)
	}

	got := make(chan string)
	go func() {
		output, _ := try("setpriv --reuid=nobody --regid=nogroup --groups=sealgate,tty timeout 20 head -c 10 " + reader)
		got <- output
	}()
	eventually(t, "the daemon sees the reader", func() bool {
		output, _ := try("sealgate status --json")
		return strings.Contains(output, `"ready"`) && !strings.Contains(output, "no program has")
	})
	scanner.scan(serialPort, bagTag)
	if output := <-got; output != bagTag {
		t.Errorf("the software read %q", output)
	}
}
