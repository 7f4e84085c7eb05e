//go:build lab

package vm

import (
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"
	"golang.org/x/term"

	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

// function is one interface of a USB gadget.
type function struct {
	name string
	// descriptor is a HID report descriptor in hex, and size the longest report.
	descriptor string
	size       int
	keyboard   bool
}

var (
	serialPort  = function{name: "acm.serial"}
	vendorClass = function{name: "ffs.raw"}
	// Report 2 is a count, an AIM identifier, 56 bytes of data, two of the
	// vendor's and "continued". Report 4 has the error beep in bit 2 and the
	// good-read beep in bit 3.
	pointOfSale = function{name: "hid.pos", size: 64, descriptor: "058c 0902 a101 0912 a102 8502 1500 26ff00 7508" +
		"9501 0501 093b 8102  9503 058c 09fb 09fc 09fd 8102  9538 09fe 820202  0666ff 9502 0900 0900 8102" +
		"058c 2501 7501 9508 09ff 8102 c0  0914 a102 8504 9508 095f 0960 0985 0986 9186 c0 c0"}
	// The same reports on a vendor's page, as Honeywell shows beside HID POS.
	vendorPage = function{name: "hid.vendor", size: 64, descriptor: "068cff 0902 a101 8502 1500 26ff00 7508 953f 09fe 8102 c0"}
	// Parts of a code come in report 0x22. Reports 1 and 4 acknowledge and beep.
	snapi = function{name: "hid.snapi", size: 32, descriptor: "0645ff 0901 a101 1500 26ff00 7508" +
		"8522 951f 0901 8102  8501 9503 0902 9102  8504 9501 0903 9102 c0"}
	// The boot keyboard of HID 1.11, appendix B.1.
	keyboard = function{name: "hid.keys", size: 8, keyboard: true, descriptor: "0501 0906 a101 0507 19e0 29e7 1500 2501 7501 9508 8102" +
		"9501 7508 8101  9505 7501 0508 1901 2905 9102  9501 7503 9101  9506 7508 1500 2565 0507 1900 2965 8100 c0"}
)

// gadget is a USB device on one of dummy_hcd's ports. The host's side of it is
// driven by the same kernel code as a real one.
type gadget struct {
	t     *testing.T
	dir   string
	port  int
	files map[string]*os.File
}

// newGadget makes a device with a USB id such as "05f9:4204". It is not plugged in.
func newGadget(t *testing.T, port int, id string, functions ...function) *gadget {
	g := &gadget{t: t, dir: fmt.Sprintf("/sys/kernel/config/usb_gadget/g%d", port), port: port, files: map[string]*os.File{}}
	var made []string
	mkdir := func(path string) {
		made = append(made, filepath.Join(g.dir, path))
		must(t, os.Mkdir(filepath.Join(g.dir, path), 0o755))
	}
	t.Cleanup(func() {
		g.unplug()
		for _, path := range slices.Backward(made) {
			must(t, os.Remove(path))
		}
	})
	mkdir("")
	mkdir("strings/0x409")
	mkdir("configs/c.1")
	vendor, product, _ := strings.Cut(id, ":")
	g.set("idVendor", "0x"+vendor)
	g.set("idProduct", "0x"+product)
	g.set("strings/0x409/manufacturer", "Lab")
	g.set("strings/0x409/product", "Scanner")
	g.set("strings/0x409/serialnumber", fmt.Sprintf("LAB%d", port))
	for _, f := range functions {
		dir := "functions/" + f.name
		mkdir(dir)
		if f.descriptor != "" {
			g.set(dir+"/report_desc", string(unhex(t, f.descriptor)))
			g.set(dir+"/report_length", fmt.Sprint(f.size))
		}
		if f.keyboard {
			g.set(dir+"/subclass", "1")
			g.set(dir+"/protocol", "1")
		}
		link := filepath.Join(g.dir, "configs/c.1", f.name)
		must(t, os.Symlink(filepath.Join(g.dir, dir), link))
		made = append(made, link)
	}
	return g
}

func unhex(t *testing.T, text string) []byte {
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	must(t, err)
	return data
}

func (g *gadget) set(name, value string) { write(g.t, filepath.Join(g.dir, name), value) }

func (g *gadget) get(name string) string {
	text, err := os.ReadFile(filepath.Join(g.dir, name))
	must(g.t, err)
	return strings.TrimSpace(string(text))
}

func (g *gadget) plug() *gadget {
	g.set("UDC", fmt.Sprintf("dummy_udc.%d", g.port))
	return g
}

func (g *gadget) unplug() {
	if g.get("UDC") != "" {
		g.set("UDC", "\n")
	}
	for _, file := range g.files {
		_ = file.Close()
	}
	clear(g.files)
}

// end returns the scanner's own end of a function.
func (g *gadget) end(f function) *os.File {
	g.t.Helper()
	if g.files[f.name] == nil {
		var path string
		if f == serialPort {
			path = "/dev/ttyGS" + g.get("functions/"+f.name+"/port_num")
		} else {
			_, minor, _ := strings.Cut(g.get("functions/"+f.name+"/dev"), ":")
			path = "/dev/hidg" + minor
		}
		fd, err := unix.Open(path, unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
		must(g.t, err)
		if f == serialPort {
			_, err = term.MakeRaw(fd)
			must(g.t, err)
		}
		g.files[f.name] = os.NewFile(uintptr(fd), path)
	}
	must(g.t, g.files[f.name].SetDeadline(time.Now().Add(gatetest.Timeout)))
	return g.files[f.name]
}

// rawEndpoints describes a vendorClass function through FunctionFS, as an
// interface with two interrupt endpoints of 32 bytes, and returns those.
func (g *gadget) rawEndpoints() (in, out *os.File) {
	dir := g.t.TempDir()
	must(g.t, unix.Mount("raw", dir, "functionfs", 0, ""))
	// These files have no deadlines, but a call on them ends when the plug is pulled.
	giveUp := time.AfterFunc(gatetest.Timeout, func() { _ = os.WriteFile(filepath.Join(g.dir, "UDC"), []byte("\n"), 0) })
	g.t.Cleanup(func() {
		giveUp.Stop()
		g.unplug()
		must(g.t, unix.Unmount(dir, 0))
	})
	open := func(name string) *os.File {
		fd, err := unix.Open(filepath.Join(dir, name), unix.O_RDWR|unix.O_CLOEXEC, 0)
		must(g.t, err)
		g.files[name] = os.NewFile(uintptr(fd), name)
		return g.files[name]
	}
	const oneSpeed = "09 04 00 00 02 ff 00 00 00  07 05 81 03 2000 04  07 05 02 03 2000 04"
	control := open("ep0")
	for _, block := range []string{
		"03000000 42000000 03000000 03000000 03000000" + oneSpeed + oneSpeed, // descriptors for full and high speed
		"02000000 10000000 00000000 00000000",                                // no strings
	} {
		_, err := control.Write(unhex(g.t, block))
		must(g.t, err)
	}
	return open("ep1"), open("ep2")
}

func (g *gadget) send(f function, reports ...[]byte) {
	g.t.Helper()
	end := g.end(f)
	for _, report := range reports {
		_, err := end.Write(report)
		must(g.t, err)
	}
}

// receive fails the test unless the host has sent these bytes, given in hex.
func (g *gadget) receive(f function, want string) {
	g.t.Helper()
	got := make([]byte, len(unhex(g.t, want)))
	_, err := io.ReadFull(g.end(f), got)
	if err != nil || !slices.Equal(got, unhex(g.t, want)) {
		g.t.Fatalf("the scanner received % x, %v; want %s", got, err, want)
	}
}

// scan sends a code as that kind of scanner does.
func (g *gadget) scan(f function, code string) {
	g.t.Helper()
	g.send(f, reports(g.t, f, code)...)
}

func reports(t *testing.T, f function, code string) (all [][]byte) {
	switch f {
	case serialPort:
		return slices.Collect(slices.Chunk([]byte(code+"\r"), 512))
	case pointOfSale:
		for data := range slices.Chunk([]byte(code), 56) {
			report := append([]byte{2, byte(len(data)), ']', 'Q', '1'}, data...)
			all = append(all, append(append(report, make([]byte, 63-len(report))...), 1))
		}
		all[len(all)-1][63] = 0
	case snapi:
		for data := range slices.Chunk([]byte(code), 26) {
			report := append([]byte{0x22, byte((len(code) + 25) / 26), byte(len(all)), byte(len(data)), 0x1c, 0}, data...)
			all = append(all, append(report, make([]byte, 32-len(report))...))
		}
	case keyboard:
		// The characters of usages 4 and up on a US keyboard (HID Usage Tables, page 7).
		const plain, shifted = "abcdefghijklmnopqrstuvwxyz1234567890\r\x1b\b\t -=[]\\\x00;'`,./", "ABCDEFGHIJKLMNOPQRSTUVWXYZ!@#$%^&*()\x00\x00\x00\x00\x00_+{}|\x00:\"~<>?"
		for _, char := range code + "\r" {
			key, modifiers := strings.IndexRune(plain, char), byte(0)
			if key < 0 {
				key, modifiers = strings.IndexRune(shifted, char), 2
			}
			if key < 0 {
				t.Fatalf("no key for %q", char)
			}
			all = append(all, []byte{modifiers, 0, byte(key + 4), 0, 0, 0, 0, 0}, make([]byte, 8))
		}
	}
	return all
}
