//go:build lab

package vm

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
)

// The ids are those of makes that the package's udev rules know.
const (
	serialID, posID, keyboardID, snapiID = "05f9:4204", "0c2e:1007", "05e0:1200", "05e0:1900"

	serialScanner = `{type: serial, usb: "` + serialID + `"}`
)

func (g *gate) expectSeal() {
	g.t.Helper()
	if verdict := g.Expect("ok"); verdict.Format != "vds-nc" || !strings.Contains(verdict.Holder.Name, specimen.FamilyName) {
		g.t.Fatalf("want the specimen's VDS-NC, got %s", verdict.Line)
	}
}

func TestSerial(t *testing.T) {
	scanner, g := newGadget(t, 0, serialID, serialPort), newGate(t, "")
	g.configure(serialScanner, "")
	sh(t, "systemctl start sealgate") // with nothing plugged in
	scanner.plug()
	g.reconnect()
	scanner.end(serialPort)

	scanner.scan(serialPort, g.vdsnc())
	g.expectSeal()
	scanner.receive(serialPort, "01") // Datalogic's forced good beep
	scanner.scan(serialPort, forged(g.vdsnc()))
	g.Expect("bad_signature")
	scanner.receive(serialPort, "46")

	exits(t, 0, "udevadm info /dev/ttyACM0", "ID_MM_DEVICE_IGNORE=1")
	exits(t, 1, "setpriv --reuid=sealgate --clear-groups cat /dev/ttyACM0", "busy")
	exits(t, 0, "sealgate devices", "type: serial", "LAB0")
}

func TestHID(t *testing.T) {
	for transport, node := range map[string]string{"hidraw": "/dev/hidraw", "usb": "/dev/bus/usb/"} {
		t.Run(transport, func(t *testing.T) {
			scanner, g := newGadget(t, 0, posID, pointOfSale).plug(), newGate(t, "")
			entry := fmt.Sprintf("{type: hid, usb: %q, transport: %s", posID, transport)
			g.start(entry+"}", "")
			contains(t, strings.Join(openFiles(t, g.pid()), " "), node)

			scanner.scan(pointOfSale, g.vdsnc())
			g.expectSeal()
			scanner.receive(pointOfSale, "04 08")
			scanner.scan(pointOfSale, forged(g.vdsnc()))
			g.Expect("bad_signature")
			scanner.receive(pointOfSale, "04 04")

			// A bad report damages its own scan and no other.
			damaged := reports(t, pointOfSale, g.vdsnc())
			damaged[3][1] = 60
			scanner.send(pointOfSale, damaged...)
			contains(t, g.Expect("malformed").Message, "oversized report")
			// The kernel drops a short one before hidraw, so there the scan merely has no end.
			damaged = reports(t, pointOfSale, g.vdsnc())
			damaged[len(damaged)-1] = damaged[len(damaged)-1][:20]
			scanner.send(pointOfSale, damaged...)
			contains(t, g.Expect("malformed").Message, "The scan is damaged")
			scanner.scan(pointOfSale, g.vdsnc())
			g.expectSeal()

			// A reload and a stop must each end a read that is waiting.
			g.configure(entry+", name: renamed}", "")
			sh(t, "systemctl reload sealgate")
			g.reconnect()
			scanner.scan(pointOfSale, g.dcc())
			if verdict := g.Expect("ok"); verdict.Scanner != "renamed" {
				t.Errorf("after the reload: %s", verdict.Line)
			}
			sh(t, "systemctl stop sealgate")
			g.expectCleanStop()
			exits(t, 0, "sealgate devices; ls /dev/hidraw*", "type: hid")
		})
	}
}

// A killed daemon cannot give the interface back, so the scanner is left with
// no driver, as it is on a kernel that lacks usbhid.
func TestHIDWithNoDriver(t *testing.T) {
	scanner, g := newGadget(t, 0, posID, pointOfSale).plug(), newGate(t, "")
	g.start("{type: hid, transport: usb}", "")
	g.configure("{type: hid}", "")
	g.kill(syscall.SIGKILL)
	exits(t, 2, "ls /dev/hidraw*")
	scanner.scan(pointOfSale, g.vdsnc())
	g.expectSeal()
}

func TestSNAPI(t *testing.T) {
	for _, transport := range []string{"hidraw", "usb"} {
		t.Run(transport, func(t *testing.T) {
			scanner, g := newGadget(t, 0, snapiID, snapi).plug(), newGate(t, "")
			g.start("{type: hid, transport: "+transport+"}", "")
			for _, part := range reports(t, snapi, g.vdsnc()) {
				scanner.send(snapi, part)
				scanner.receive(snapi, "01 22 01 00")
			}
			g.expectSeal()
			scanner.receive(snapi, "04 00")
		})
	}
}

// An interface of the vendor-specific class has no driver, and libusb reads it raw.
func TestRawUSB(t *testing.T) {
	scanner, g := newGadget(t, 0, snapiID, vendorClass), newGate(t, "")
	in, out := scanner.rawEndpoints()
	scanner.plug()
	g.start("{type: hid}", "")
	for _, part := range reports(t, snapi, g.vdsnc()) {
		_, err := in.Write(part)
		must(t, err)
		answer := make([]byte, 32)
		if n, err := out.Read(answer); err != nil || string(answer[:n]) != "\x01\x22\x01\x00" {
			t.Fatalf("the acknowledgement is % x, %v", answer[:n], err)
		}
	}
	g.expectSeal()
	sh(t, "systemctl stop sealgate")
	g.expectCleanStop()
}

func (g *gate) expectCleanStop() {
	g.t.Helper()
	if journal := g.journal(); g.property("Result") != "success" || strings.Contains(journal, "did not close") {
		g.t.Errorf("the stop was not clean:\n%s", journal)
	}
}

func TestKeyboard(t *testing.T) {
	scanner, g := newGadget(t, 0, keyboardID, keyboard).plug(), newGate(t, "")
	g.start(fmt.Sprintf("{type: keyboard, usb: %q}", keyboardID), "")
	nodes, _ := filepath.Glob("/dev/input/by-id/*Lab*-event-kbd")
	if len(nodes) != 1 {
		t.Fatalf("the keyboard's nodes are %v", nodes)
	}
	otherReader, err := os.Open(nodes[0])
	must(t, err)
	defer otherReader.Close()
	otherReaderSeesKeys := func() bool {
		must(t, otherReader.SetReadDeadline(time.Now().Add(time.Second)))
		_, err := otherReader.Read(make([]byte, 4096))
		return !errors.Is(err, os.ErrDeadlineExceeded)
	}

	scanner.scan(keyboard, g.vdsnc())
	g.expectSeal()
	if otherReaderSeesKeys() {
		t.Error("another reader saw the keys")
	}

	g.start(fmt.Sprintf("{type: keyboard, usb: %q, layout: de}", keyboardID), "")
	scanner.scan(keyboard, g.dcc())
	contains(t, g.Expect("malformed").Message, "wrong keyboard layout", "layout: us")

	sh(t, "systemctl stop sealgate")
	if scanner.scan(keyboard, "a"); !otherReaderSeesKeys() {
		t.Error("the keyboard is still grabbed")
	}
}

// The service may not read every keyboard, and the remedy that it prints works.
func TestScannerOfAnotherMake(t *testing.T) {
	scanner, g := newGadget(t, 0, "1d6b:0104", keyboard).plug(), newGate(t, "")
	g.configure(`{type: keyboard, usb: "1d6b:0104"}`, "")
	sh(t, "systemctl start sealgate")
	g.Client = g.harness.Connect()
	g.awaitProblem("permission denied")

	advice := exits(t, 1, "sealgate doctor", "/etc/udev/rules.d/60-scanner.rules")
	write(t, "/etc/udev/rules.d/60-scanner.rules", regexp.MustCompile(`ATTRS\{.*="1"`).FindString(advice)+"\n")
	defer try("rm /etc/udev/rules.d/60-scanner.rules; udevadm control --reload")
	scanner.unplug()
	time.Sleep(4 * time.Second) // udev looks for new rules every three
	scanner.plug()
	g.awaitScanners(true)
	scanner.scan(keyboard, g.dcc())
	g.Expect("ok")
}

func TestFiftyUnplugs(t *testing.T) {
	const unplugs, maxReconnectTime = 50, 2 * time.Second
	combined := newGadget(t, 0, serialID, serialPort, pointOfSale, keyboard).plug()
	raw, g := newGadget(t, 1, posID, pointOfSale).plug(), newGate(t, "")
	ends := []struct {
		*gadget
		function
	}{{combined, serialPort}, {combined, pointOfSale}, {raw, pointOfSale}, {combined, keyboard}}
	scanAll := func() {
		t.Helper()
		for _, end := range ends {
			end.scan(end.function, g.dcc())
			g.Expect("ok")
		}
	}
	g.start(fmt.Sprintf(`{type: serial, serial_number: LAB0}, {type: hid, usb: %[1]q, transport: hidraw},
		{type: keyboard, usb: %[1]q}, {type: hid, usb: %[2]q, transport: usb}`, serialID, posID), "")
	scanAll()
	before := g.resourceUsage()

	pid := g.pid()
	var times []time.Duration
	for round := range unplugs {
		// Half a scan is cut off by each unplug, and must not affect the next.
		end := ends[round%len(ends)]
		end.send(end.function, reports(t, end.function, g.vdsnc())[:2]...)
		time.Sleep(20 * time.Millisecond)
		combined.unplug()
		raw.unplug()
		g.awaitScanners(false)

		plugged := time.Now()
		combined.plug()
		raw.plug()
		g.awaitScanners(true)
		times = append(times, time.Since(plugged))
		if end.function != keyboard || round < len(ends) { // typing takes the longest
			end.scan(end.function, g.dcc())
			g.Expect("ok")
		}
	}
	scanAll()
	if g.pid() != pid {
		t.Fatal("the daemon was restarted")
	}
	after := g.resourceUsage()

	slices.Sort(times)
	t.Logf("all four scanners were back in %v (median), %v at worst; before: %+v; after: %+v", times[unplugs/2], times[unplugs-1], before, after)
	if times[unplugs-1] > maxReconnectTime {
		t.Errorf("the scanners took over %v to come back", maxReconnectTime)
	}
	// Go never ends some idle threads.
	if after.descriptors > before.descriptors || after.goroutines > before.goroutines || after.threads > before.threads+unplugs/5 {
		t.Error("the daemon leaks")
	}
}

func openFiles(t *testing.T, pid int) (targets []string) {
	links, err := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", pid))
	must(t, err)
	for _, link := range links {
		target, _ := os.Readlink(link)
		targets = append(targets, target)
	}
	return targets
}

type resourceUsage struct{ descriptors, threads, goroutines int }

// resourceUsage counts the daemon's descriptors, threads and goroutines. The goroutines are those
// of the dump that SIGQUIT brings, so the service is restarted by it.
func (g *gate) resourceUsage() (c resourceUsage) {
	g.t.Helper()
	time.Sleep(time.Second)
	pid := g.pid()
	threads, err := os.ReadDir(fmt.Sprintf("/proc/%d/task", pid))
	must(g.t, err)
	c.descriptors, c.threads = len(openFiles(g.t, pid)), len(threads)
	g.kill(syscall.SIGQUIT)
	dump := sh(g.t, fmt.Sprintf("journalctl --sync; journalctl -o cat _PID=%d", pid))
	c.goroutines = strings.Count(dump, "created by ") - strings.Count(dump, "created by runtime.")
	if c.goroutines < 5 {
		g.t.Fatalf("no dump of goroutines in:\n%s", dump)
	}
	return c
}
