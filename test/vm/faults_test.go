//go:build lab

package vm

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
)

// A scanner showed two HID devices under one USB id, and the wrong one was opened.
func TestTwoHIDDevices(t *testing.T) {
	for _, transport := range []string{"hidraw", "usb"} {
		t.Run(transport, func(t *testing.T) {
			scanner, g := newGadget(t, 0, posID, vendorPage, pointOfSale).plug(), newGate(t, "")
			g.start(fmt.Sprintf("{type: hid, usb: %q, transport: %s}", posID, transport), "")
			scanner.scan(pointOfSale, g.dcc())
			g.Expect("ok")
		})
	}
}

// expectScanAgain expects one red that asks for a rescan and does not allege forgery, and then a
// green for an intact scan.
func (g *gate) expectScanAgain(scanner *gadget, f function) {
	g.t.Helper()
	if verdict := g.Verdict(); verdict.Result != "red" || !strings.Contains(verdict.Message, "again") || strings.Contains(verdict.Message, "forged") {
		g.t.Fatalf(`want "scan again", got %s`, verdict.Line)
	}
	scanner.scan(f, g.dcc())
	g.Expect("ok")
}

// A scan that had lost a report was called a forgery, or had two verdicts.
func TestLostReports(t *testing.T) {
	for id, f := range map[string]function{posID: pointOfSale, snapiID: snapi} {
		t.Run(f.name, func(t *testing.T) {
			scanner, g := newGadget(t, 0, id, f).plug(), newGate(t, "")
			g.start("{type: hid, signal: false}", "")
			if f == snapi { // a gadget's driver holds only a few acknowledgements
				go func(end *os.File) { _, _ = io.Copy(io.Discard, end) }(scanner.end(f))
			}
			for _, code := range []string{g.dcc(), g.vdsnc()} {
				all := reports(t, f, code)
				for _, damaged := range [][][]byte{all[1:], slices.Concat(all[:4], all[5:]), all[:len(all)-1]} {
					scanner.send(f, damaged...)
					g.expectScanAgain(scanner, f)
				}
				if f == snapi {
					scanner.send(f, slices.Concat(all[1:2], all[:1], all[2:])...)
					g.expectScanAgain(scanner, f)
				}
			}
		})
	}
}

// A scanner that never ends its scan is answered at the limit, once.
func TestEndlessReports(t *testing.T) {
	scanner, g := newGadget(t, 0, posID, pointOfSale).plug(), newGate(t, "")
	g.start("{type: hid, signal: false}", "")
	all := reports(t, pointOfSale, strings.Repeat("A", 70_000))
	scanner.send(pointOfSale, all[:len(all)-1]...)
	contains(t, g.Expect("malformed").Message, "64 KiB")
	scanner.scan(pointOfSale, g.dcc())
	g.Expect("ok")
}

// Key readers missed the keypad and accents, depended on Caps Lock, took the
// host's layout, and lost keys unnoticed.
func TestKeyboardFaults(t *testing.T) {
	const leftAlt, capsLock = 0x04, 0x39
	scanner, g := newGadget(t, 0, keyboardID, keyboard).plug(), newGate(t, "")
	g.start(fmt.Sprintf("{type: keyboard, usb: %q}", keyboardID), "")
	// The keypad's usages start at 0x54 (HID Usage Tables, page 7).
	keypad := func(char rune, modifiers byte) [][]byte {
		key := byte(0x54 + strings.IndexRune("/*-+\r1234567890.", char))
		return [][]byte{{modifiers, 0, key, 0, 0, 0, 0, 0}, {modifiers, 0, 0, 0, 0, 0, 0, 0}}
	}
	// typed uses the keypad where it can, and Alt numbers for bytes outside ASCII.
	typed := func(code string) (all [][]byte) {
		for _, c := range []byte(code + "\r") {
			switch {
			case c >= 0x80:
				for _, digit := range fmt.Sprintf("%04d", c) {
					all = append(all, keypad(digit, leftAlt)...)
				}
				all = append(all, make([]byte, 8))
			case strings.IndexByte("/*-+\r1234567890.", c) >= 0:
				all = append(all, keypad(rune(c), 0)...)
			default:
				all = append(all, reports(t, keyboard, string(rune(c)))[:2]...)
			}
		}
		return all
	}
	const name = "MÜLLER JOÃO"
	world := g.harness.World
	data := specimen.VDSNCVaccination(world.Now.AddDate(1, 0, 0), world.Now.AddDate(0, -3, 0), world.Now.AddDate(0, -2, 0))
	data["msg"].(specimen.Object)["pid"].(specimen.Object)["n"] = name
	seal, err := world.BarcodeSigner.VDSNC(data)
	must(t, err)

	for range 2 { // with Caps Lock on, and then off again
		scanner.send(keyboard, []byte{0, 0, capsLock, 0, 0, 0, 0, 0}, make([]byte, 8))
		scanner.send(keyboard, typed(seal)...)
		contains(t, g.Expect("ok").Holder.Name, name)
		scanner.send(keyboard, typed(g.dcc())...)
		g.Expect("ok")
	}

	// Stop the daemon for less than its watchdog timeout, but for more keys than the kernel buffers.
	keys, pid := reports(t, keyboard, g.dcc()), g.pid()
	must(t, syscall.Kill(pid, syscall.SIGSTOP))
	scanner.send(keyboard, keys[:200]...)
	must(t, syscall.Kill(pid, syscall.SIGCONT))
	scanner.send(keyboard, keys[200:]...)
	contains(t, g.Expect("malformed").Message, "keys were lost", "scan again")
	time.Sleep(time.Second)
	scanner.scan(keyboard, g.dcc())
	g.Expect("ok")

	g.start(fmt.Sprintf("{type: keyboard, usb: %q, layout: uk}", keyboardID), "")
	scanner.scan(keyboard, g.vdsnc())
	contains(t, g.Expect("malformed").Message, "wrong keyboard layout", "layout: us")
}
