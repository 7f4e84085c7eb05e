//go:build lab

package vm

import (
	"fmt"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"
)

// wiredGate is a running gate with a serial scanner and every output.
func wiredGate(t *testing.T, relayHold string) (*gate, *gadget, *chip) {
	lines, scanner, g := newChip(t), newGadget(t, 0, serialID, serialPort).plug(), newGate(t, "")
	g.start(serialScanner, fmt.Sprintf(wiring, relayHold))
	lines.await("ready")
	return g, scanner, lines
}

// openGate scans a valid code, and returns while green and the relay are still on.
func openGate(g *gate, scanner *gadget, lines *chip) {
	g.t.Helper()
	scanner.scan(serialPort, g.dcc())
	g.Expect("ok")
	lines.await("green relay ready")
}

func TestOutputs(t *testing.T) {
	g, scanner, lines := wiredGate(t, "500ms")
	expect := func(want string) map[string]time.Time {
		t.Helper()
		time.Sleep(4 * time.Second)
		got, at, beats := lines.history()
		if got != want || beats < 3 {
			t.Fatalf("the lines went %s, with %d heartbeats; want %s", got, beats, want)
		}
		return at
	}
	expect("+ready")

	scanner.scan(serialPort, g.vdsnc())
	g.expectSeal()
	at := expect("+relay +green +buzzer -buzzer -relay -green")
	for name, want := range map[string]time.Duration{"relay": 500 * time.Millisecond, "green": 3 * time.Second} {
		if held := at["-"+name].Sub(at["+"+name]); (held - want).Abs() > 100*time.Millisecond {
			t.Errorf("%s was on for %v, want %v", name, held, want)
		}
	}

	next := forged(g.vdsnc())
	openGate(g, scanner, lines)
	scanner.scan(serialPort, next)
	g.Expect("bad_signature")
	expect("+relay +green +buzzer -buzzer -relay -green +red +buzzer -buzzer +buzzer -buzzer +buzzer -buzzer -red")

	scanner.unplug()
	g.awaitScanners(false)
	expect("-ready")
	scanner.plug()
	g.awaitScanners(true)

	lines.unplug()
	g.awaitProblem("GPIO chip")
	lines.latch, lines.on = activeLow, 0 // it has lost its power
	lines.plug()
	lines.await("ready")
	openGate(g, scanner, lines)
	exits(t, 0, "sealgate gpio list", "chip: cp2112_gpio", "sealgate")
}

func TestRelayRests(t *testing.T) {
	g, scanner, lines := wiredGate(t, "5m")
	// Each of these would exceed the test's timeout if the pulse ran to its end.
	for _, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGSEGV, syscall.SIGTERM} {
		openGate(g, scanner, lines)
		g.kill(signal)
		lines.await("ready")
	}

	t.Log("a hung daemon is restarted by the watchdog")
	openGate(g, scanner, lines)
	g.kill(syscall.SIGSTOP)
	lines.await("ready")
	contains(t, g.journal(), "Watchdog timeout")

	t.Log("with its configuration broken the daemon cannot come back, yet the relay is released")
	openGate(g, scanner, lines)
	write(t, g.config, "scanners: [")
	must(t, syscall.Kill(g.pid(), syscall.SIGKILL))
	lines.await("")
	time.Sleep(3 * time.Second)
	g.configure(serialScanner, fmt.Sprintf(wiring, "5m"))
	g.reconnect()

	t.Log("an edit that was never loaded does not turn the relay's level around")
	openGate(g, scanner, lines)
	g.configure(serialScanner, "{type: gpio, chip: cp2112_gpio, relay: {line: 2, active: high}}")
	sh(t, "sealgate check-config && systemctl stop sealgate")
	if activeOutputs := lines.activeOutputs(); activeOutputs != "" {
		t.Errorf("after a stop these are on: %s", activeOutputs)
	}
}

// This also shows that the emulated chip keeps the relay on after a crash, as real hardware does.
func TestRelayRestsWithoutSystemd(t *testing.T) {
	lines, scanner, g := newChip(t), newGadget(t, 0, serialID, serialPort).plug(), newGate(t, "bare")
	g.configure(serialScanner, fmt.Sprintf(wiring, "5m"))
	defer try("rm -r /var/lib/sealgate-bare /run/sealgate-bare " + g.config)
	crash := func() {
		t.Helper()
		daemon := exec.CommandContext(t.Context(), "sealgate", "run", "--config", g.config)
		must(t, daemon.Start())
		g.reconnect()
		lines.await("ready") // whatever was left on
		openGate(g, scanner, lines)
		must(t, daemon.Process.Kill())
		_ = daemon.Wait() // it was killed
		contains(t, lines.activeOutputs(), "relay")
	}
	crash()
	crash()
	exits(t, 0, "sealgate gpio safe --config "+g.config, "relay")
	lines.await("")
}

func TestDoctor(t *testing.T) {
	g, scanner, lines := wiredGate(t, "500ms")
	t.Log(exits(t, 0, "sealgate doctor", "0 faults", "checked as the user sealgate", "line 2, active low"))
	exits(t, 2, "sealgate doctor --blink", "in use by a running sealgate")
	sh(t, "systemctl stop sealgate")

	lines.history()
	exits(t, 0, "sealgate doctor --blink", "relay: left off")
	if edges, _, beats := lines.history(); strings.Contains(edges, "relay") || strings.Count(edges, "+") != 4*3 || beats != 3 {
		t.Errorf("--blink gave %s, and %d heartbeats", edges, beats)
	}
	sh(t, "sealgate doctor --blink --open-gate")
	if edges, _, _ := lines.history(); !strings.HasPrefix(edges, "+relay -relay +green") || lines.activeOutputs() != "" {
		t.Errorf("--open-gate gave %s", edges)
	}

	// Root could use all of these, and the service none.
	scanner.unplug()
	sh(t, "chown root /dev/gpiochip* && chmod 700 "+g.trust()+" && chown root:root /var/lib/sealgate/trust.db")
	defer try("chown -R sealgate: /var/lib/sealgate")
	t.Log(exits(t, 1, "sealgate doctor", "plug it in", "udevadm trigger", "sudo chown -R sealgate: /var/lib/sealgate", "sudo systemctl start sealgate"))
	sh(t, "chown -R sealgate: /var/lib/sealgate")
	exits(t, 1, "sealgate doctor", "the user sealgate cannot read "+g.trust())
}
