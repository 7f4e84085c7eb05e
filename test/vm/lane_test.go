//go:build lab

package vm

import (
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

// awaitEvent skips to the event that holds a text. It must be the next that is a passage, an override or a verdict.
func (g *gate) awaitEvent(text string) {
	g.t.Helper()
	for {
		event := g.Next()
		if strings.Contains(event.Line, text) {
			return
		}
		if event.Event == "passage" || event.Event == "override" || event.Event == "verdict" {
			g.t.Fatalf("want %s, got %s", text, event.Line)
		}
	}
}

func TestLaneInputs(t *testing.T) {
	const inhibit, passed, override = 5, 6, 7
	lines, scanner, g := newChip(t), newGadget(t, 0, serialID, serialPort).plug(), newGate(t, "")
	lines.names = []string{"green", "red", "relay", "stop", "ready"}
	press := func(line int, length time.Duration) {
		lines.drive(line, true)
		time.Sleep(length)
		lines.drive(line, false)
		time.Sleep(200 * time.Millisecond)
	}
	expect := func(want string) {
		t.Helper()
		time.Sleep(time.Second)
		if got, _, _ := lines.history(); got != want {
			t.Fatalf("the lines went %q, want %q", got, want)
		}
	}
	g.extra = "lane: {pass_within: 8s}\ninputs: [{type: gpio, chip: cp2112_gpio, passed: 6,\n" +
		"  override: {line: 7, bias: pull-down, debounce: 50ms}, inhibit: {line: 5, active: low, bias: pull-up}}]"
	lines.drive(inhibit, true)
	lines.drive(override, true)
	g.start(serialScanner, "{type: gpio, chip: cp2112_gpio, relay: {line: 2, active: low, until: passed}, stop: 3}")
	exits(t, 0, "sealgate doctor", "inhibit: /dev/gpiochip", "line 5, active low")

	t.Log("an override that is stuck at the start, or shorter than its debounce, opens nothing")
	press(override, time.Second)
	press(override, 20*time.Millisecond)
	expect("")

	t.Log("the relay is held until the passage")
	scanner.scan(serialPort, g.dcc())
	g.Expect("ok")
	expect("+relay")
	press(passed, 100*time.Millisecond)
	g.awaitEvent(`"outcome":"passed"`)
	expect("-relay")
	press(passed, 100*time.Millisecond)
	g.awaitEvent(`"outcome":"unauthorised"`)

	t.Log("an override that nobody uses")
	press(override, 100*time.Millisecond)
	g.awaitEvent(`"event":"override"`)
	g.awaitEvent(`"outcome":"timeout"`)
	expect("+relay -relay +stop -stop")

	t.Log("the fire loop opens")
	lines.drive(inhibit, false)
	g.awaitEvent(`"ready":false`)
	scanner.scan(serialPort, g.dcc())
	g.Expect("lane_closed")
	lines.drive(inhibit, true)
	g.awaitEvent(`"ready":true`)

	t.Log("the chip is unplugged")
	lines.unplug()
	g.awaitEvent(`input \"gpio\"`)
	scanner.scan(serialPort, g.dcc())
	g.Expect("lane_closed")
	lines.plug()
	g.awaitEvent(`"ready":true`)
	expect("")
	scanner.scan(serialPort, g.dcc())
	g.Expect("ok")
	expect("+relay")
	press(passed, 100*time.Millisecond)
	g.awaitEvent(`"outcome":"passed"`)
}

// eightBytes is a vendor's HID device with one report of 8 bytes each way, and no report ids.
var eightBytes = function{name: "hid.output", size: 8, descriptor: "0600ff 0901 a101 1500 26ff00 7508 9508 0901 8102 0901 9102 c0"}

func newOutputGadget(t *testing.T, id, product string) *gadget {
	device := newGadget(t, 1, id, eightBytes)
	device.set("strings/0x409/product", product)
	return device
}

func TestRelayBoard(t *testing.T) {
	scanner, board, g := newGadget(t, 0, serialID, serialPort).plug(), newOutputGadget(t, "16c0:05df", "USBRelay2"), newGate(t, "")
	expect := func(commands ...string) {
		t.Helper()
		for _, command := range commands {
			board.receive(eightBytes, command+"000000000000")
		}
	}
	const display = "{type: usb-relay, green: 1, relay: {line: 2, hold: 5m}}"
	g.start(serialScanner, display)
	exits(t, 1, "sealgate doctor", "USB relay board: not found")
	board.plug()
	expect("fd02", "fd01")
	exits(t, 0, "sealgate devices", "# - {type: usb-relay, green: 1, red: 2}")
	exits(t, 0, "sealgate doctor", "USB relay board at /dev/hidraw", "has no timer")

	board.unplug()
	g.awaitProblem("unplugged")
	board.plug()
	expect("fd02", "fd01")
	g.Status(func(status gatetest.Event) bool { return len(status.Problems) == 0 }) // an earlier green is dropped
	scanner.scan(serialPort, g.dcc())
	g.Expect("ok")
	expect("ff02", "ff01", "fd01")

	t.Log("the relay is released although the daemon cannot come back")
	write(t, g.config, "scanners: [")
	must(t, syscall.Kill(g.pid(), syscall.SIGKILL))
	expect("fd02", "fd01", "fd02", "fd01")
	board.unplug()

	t.Log("another device with the board's USB id stays root's")
	board.set("strings/0x409/product", "Thermometer")
	board.plug()
	eventually(t, "it has a node", func() bool { _, status := try("ls /dev/hidraw*"); return status == 0 })
	if owner := sh(t, "udevadm settle; stat -c %U /dev/hidraw*"); owner != "root" {
		t.Errorf("it belongs to %s", owner)
	}
}

func TestSignalTower(t *testing.T) {
	scanner, tower, g := newGadget(t, 0, serialID, serialPort).plug(), newOutputGadget(t, "191a:8003", "LR6-USB").plug(), newGate(t, "")
	expect := func(states ...string) {
		t.Helper()
		for _, state := range states {
			tower.receive(eightBytes, "0000"+state+"0000")
		}
	}
	const dark, green, red, beep = "0000 0000", "0000 0010", "0000 1000", "01ef 0010"
	g.start(serialScanner, "{type: patlite, green: green, red: red, buzzer: buzzer}")
	expect(dark, dark, dark)
	exits(t, 0, "sealgate devices", "# - {type: patlite, green: green")
	scanner.scan(serialPort, g.dcc())
	g.Expect("ok")
	expect(green, beep, green, dark)
	scanner.scan(serialPort, forged(g.vdsnc()))
	g.Expect("bad_signature")
	expect(red, "01ef 1000", red, "01ef 1000", red, "01ef 1000", red, dark)
}
