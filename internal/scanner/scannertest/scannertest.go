// Package scannertest has helpers for the drivers' tests: a supervised device, a fake sysfs tree
// and sample HID reports.
package scannertest

import (
	"context"
	"encoding/hex"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/scanner/sysfs"
	"github.com/sealgate/sealgate/scanner"
)

// Timeout is how long a test waits for an expected event.
const Timeout = 20 * time.Second

// Supervised is a device running under scanner.Supervise.
type Supervised struct {
	t      testing.TB
	scans  chan scanner.Scan
	states chan scanner.State
	// Stop ends the supervisor and waits for it. The end of the test does too.
	Stop func()
}

// Supervise starts a device.
func Supervise(t testing.TB, device scanner.Device) *Supervised {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	w := &Supervised{t: t, scans: make(chan scanner.Scan, 256), states: make(chan scanner.State, 256), Stop: func() { cancel(); <-done }}
	go func() {
		defer close(done)
		scanner.Supervise(ctx, device, w.scans, func(s scanner.State) { w.states <- s }, slog.New(slog.DiscardHandler))
	}()
	t.Cleanup(w.Stop)
	return w
}

// Await returns the next state whose Connected field equals connected.
func (w *Supervised) Await(connected bool) scanner.State {
	w.t.Helper()
	var last scanner.State
	for timeout := time.After(Timeout); ; {
		select {
		case last = <-w.states:
			if last.Connected == connected {
				return last
			}
		case <-timeout:
			w.t.Fatalf("no state with connected=%v; the last was %+v", connected, last)
		}
	}
}

// Scan returns the next scan.
func (w *Supervised) Scan() scanner.Scan {
	w.t.Helper()
	select {
	case scan := <-w.scans:
		return scan
	case <-time.After(Timeout):
		w.t.Fatal("no scan arrived")
		return scanner.Scan{}
	}
}

// Expect returns the next scan, which must be undamaged and equal to data.
func (w *Supervised) Expect(data string) scanner.Scan {
	w.t.Helper()
	scan := w.Scan()
	if scan.Damage != nil || string(scan.Data) != data {
		w.t.Fatalf("got %q (damage: %v), want %q", scan.Data, scan.Damage, data)
	}
	return scan
}

// Contains fails the test unless text, an error or a string, contains each part.
func Contains(t testing.TB, text any, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(fmt.Sprint(text), part) {
			t.Errorf("%q does not say %q", fmt.Sprint(text), part)
		}
	}
}

// Hex decodes spaced hex digits, in which "00*44" is 44 zero bytes.
func Hex(text string) (out []byte) {
	for word := range strings.FieldsSeq(text) {
		digits, times, _ := strings.Cut(word, "*")
		n, _ := strconv.Atoi(times)
		b, err := hex.DecodeString(strings.Repeat(digits, max(n, 1)))
		if err != nil {
			panic(err)
		}
		out = append(out, b...)
	}
	return out
}

// USBInterface describes a USB interface to add to a fake tree.
type USBInterface struct {
	Port, ID, Serial, Product string
	Interface                 int
	// Class and Node name its device node, if it has one: "tty", "ttyACM0".
	Class, Node string
	// Target is the file that stands in for the node.
	Target string
	// Files are further attributes, relative to the node's folder.
	Files map[string]string
}

// Tree returns an empty tree.
func Tree(t testing.TB) sysfs.Tree {
	root, err := filepath.EvalSymlinks(t.TempDir())
	must(t, err)
	return sysfs.Tree(root)
}

// AddTo creates the interface's files as the kernel does, and returns a function that removes them.
func (p USBInterface) AddTo(t testing.TB, tree sysfs.Tree) (unplug func()) {
	t.Helper()
	device := tree.Path("sys/devices/pci0000:00/usb1", p.Port)
	iface := filepath.Join(device, fmt.Sprintf("%s:1.%d", p.Port, p.Interface))
	vendor, product, _ := strings.Cut(p.ID, ":")
	files := map[string]string{
		device + "/idVendor": vendor, device + "/idProduct": product, device + "/serial": p.Serial, device + "/product": p.Product,
		device + "/busnum": "1", device + "/devnum": p.Port[len(p.Port)-1:], iface + "/bInterfaceNumber": fmt.Sprintf("%02x", p.Interface),
	}
	links := [][2]string{{iface, tree.Path("sys/bus/usb/devices", filepath.Base(iface))}}
	folder := iface
	if p.Node != "" {
		parent := iface
		if p.Class == "hidraw" || p.Class == "input" {
			parent = filepath.Join(iface, "0003:"+strings.ToUpper(p.ID)+".0001")
		}
		folder = filepath.Join(parent, p.Class, p.Node)
		links = append(links, [2]string{parent, folder + "/device"}, [2]string{folder, tree.Path("sys/class", p.Class, p.Node)})
		if dev := tree.Path("dev", p.Node); p.Target != "" {
			if p.Class == "input" {
				dev = tree.Path("dev/input", p.Node)
			}
			links = append([][2]string{{p.Target, dev}}, links...)
		}
		must(t, os.MkdirAll(folder, 0o755))
	}
	for path, text := range files {
		must(t, os.MkdirAll(filepath.Dir(path), 0o755))
		must(t, os.WriteFile(path, []byte(text+"\n"), 0o644))
	}
	for _, link := range links {
		if link[1] == tree.Path("sys/class", p.Class, p.Node) {
			break
		}
		symlink(t, link[0], link[1])
	}
	for name, text := range p.Files {
		must(t, os.MkdirAll(filepath.Dir(folder+"/"+name), 0o755))
		must(t, os.WriteFile(folder+"/"+name, []byte(text), 0o644))
	}
	if p.Node != "" { // last, so that a running driver sees all or nothing
		symlink(t, folder, tree.Path("sys/class", p.Class, p.Node))
	}
	return func() {
		for _, link := range links {
			must(t, os.Remove(link[1]))
		}
		must(t, os.RemoveAll(iface))
	}
}

func symlink(t testing.TB, target, link string) {
	must(t, os.MkdirAll(filepath.Dir(link), 0o755))
	must(t, os.Symlink(target, link))
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// POSDescriptor is a real scanner's report descriptor, with Honeywell's layout.
const POSDescriptor = `05 8C 09 02 A1 01 09 12 A1 02 85 02 15 00 26 FF 00 75 08 95 01 05 01 09 3B 81 02 95 03 05 8C 09 FB 09 FC 09 FD 81 02
	95 38 09 FE 82 02 02 06 66 FF 95 02 09 00 09 00 81 02 05 8C 25 01 75 01 95 08 09 FF 81 02 C0 09 14 A1 02 85 04 15 00
	25 01 75 01 95 08 09 5F 09 60 09 85 09 86 91 86 C0 06 FF FF 09 01 A1 02 85 F0 15 00 26 FF 00 75 08 95 3F 09 02 82 02
	02 95 3F 09 03 92 02 02 C0 C0`

// KeyboardDescriptor and VendorDescriptor describe devices that are not HID POS scanners.
const (
	KeyboardDescriptor = "05 01 09 06 A1 01 05 07 19 E0 29 E7 75 01 95 08 81 02 C0"
	VendorDescriptor   = "06 8C FF 09 02 A1 01 75 08 95 40 09 FE 81 02 C0"
)

// KeyboardKeys is the "capabilities/key" attribute of a USB keyboard.
const KeyboardKeys = "1000000000007 ff9f207ac14057ff febeffdfffefffff fffffffffffffffe\n"

// POSReports cuts a QR code's text into reports of the layout of POSDescriptor.
func POSReports(text string) (reports [][]byte) {
	for len(text) > 0 {
		report := Hex("02 00 5D 51 31 00*56 73 31 00")
		n := copy(report[5:61], text)
		if report[1], text = byte(n), text[n:]; text != "" {
			report[63] = 1
		}
		reports = append(reports, report)
	}
	return reports
}

// PacketPair returns two connected files that preserve message boundaries, as a hidraw or evdev node does.
func PacketPair(t testing.TB) (device, host *os.File) {
	fds, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	must(t, err)
	device, host = os.NewFile(uintptr(fds[0]), "device"), os.NewFile(uintptr(fds[1]), "host")
	must(t, device.SetDeadline(time.Now().Add(Timeout)))
	t.Cleanup(func() { device.Close(); host.Close() })
	return device, host
}

// Send writes each packet.
func Send(t testing.TB, to *os.File, packets ...[]byte) {
	t.Helper()
	for _, packet := range packets {
		_, err := to.Write(packet)
		must(t, err)
	}
}
