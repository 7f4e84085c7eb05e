package serial

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/scanner/scannertest"
	"github.com/sealgate/sealgate/scanner"
)

const dcc = "HC1:NCFOXN%TS3D 4"

// openPTY returns the scanner's end of a pseudo-terminal, and the host's path.
func openPTY(t *testing.T) (*os.File, string) {
	t.Helper()
	master, slave, err := pty.Open()
	if err != nil {
		t.Fatal(err)
	}
	slave.Close()
	t.Cleanup(func() { master.Close() })
	return master, slave.Name()
}

func configFor(path string) (c Config) {
	c.SetDefaults()
	c.Device = path
	return c
}

func send(t *testing.T, to io.Writer, text string) {
	t.Helper()
	if _, err := io.WriteString(to, text); err != nil {
		t.Fatal(err)
	}
}

func expectReceived(t *testing.T, from io.Reader, want string) {
	t.Helper()
	got := make([]byte, len(want))
	if _, err := io.ReadFull(from, got); err != nil || !bytes.Equal(got, []byte(want)) {
		t.Fatalf("the scanner got %q (%v), want %q", got, err, want)
	}
}

func TestReadsAPort(t *testing.T) {
	end, path := openPTY(t)
	config := configFor(path)
	config.Baud, config.StopBits, config.Model, config.Setup = 19200, 2, "datalogic", []string{"<SYN>M<0d>", "E"}
	w := scannertest.Supervise(t, New("lane", config))
	if state := w.Await(true); state != (scanner.State{Name: "lane", Connected: true, Device: path}) {
		t.Errorf("got %+v", state)
	}
	expectReceived(t, end, "\x16M\rE")
	line, err := unix.IoctlGetTermios(int(end.Fd()), unix.TCGETS)
	if err != nil || line.Cflag&unix.CBAUD != unix.B19200 || line.Cflag&unix.CSTOPB == 0 || line.Lflag&unix.ECHO != 0 {
		t.Errorf("the line is set to %+v (%v)", line, err)
	}

	send(t, end, "]Q1"+dcc+"\r\n"+`{"n":"MÜLLER"}`+dcc+"0")
	scan := w.Expect(dcc)
	if scan.Scanner != "lane" || scan.Symbology != "qr" || scan.At.IsZero() {
		t.Errorf("got %+v", scan)
	}
	scan.Answer(scanner.Answer{Result: "red"})
	expectReceived(t, end, "F")
	w.Expect(`{"n":"MÜLLER"}`)
	w.Expect(dcc + "0")
}

func TestUnplugDropsHalfAScan(t *testing.T) {
	link := filepath.Join(t.TempDir(), "scanner")
	config := configFor(link)
	config.IdleGap = 10 * time.Second
	w := scannertest.Supervise(t, New("lane", config))
	scannertest.Contains(t, w.Await(false).Problem, link, "not found", "sealgate devices")
	for range 2 {
		end, path := openPTY(t)
		if err := os.Symlink(path, link); err != nil {
			t.Fatal(err)
		}
		w.Await(true)
		send(t, end, dcc+"\rHC1:HALF")
		w.Expect(dcc)
		os.Remove(link)
		end.Close()
		scannertest.Contains(t, w.Await(false).Problem, "unplugged")
	}
}

func TestComesBackUnderAnotherName(t *testing.T) {
	tree := scannertest.Tree(t)
	config := configFor("")
	config.USB = scanner.USBID{Vendor: 0x0c2e, Product: 0x0700}
	d := New("lane", config).(*device)
	d.tree = tree
	w := scannertest.Supervise(t, d)
	for _, name := range []string{"ttyACM0", "ttyACM1"} {
		w.Await(false)
		end, path := openPTY(t)
		unplug := scannertest.USBInterface{Port: "1-2", ID: "0c2e:0700", Class: "tty", Node: name, Target: path}.AddTo(t, tree)
		if got := w.Await(true).Device; filepath.Base(got) != name {
			t.Errorf("found at %s", got)
		}
		send(t, end, dcc+"\r")
		w.Expect(dcc).Answer(scanner.Answer{Result: "green"})
		expectReceived(t, end, "\x16\x07\r")
		unplug()
		end.Close()
	}
}

func TestPortIsTakenOnce(t *testing.T) {
	end, path := openPTY(t)
	first := scannertest.Supervise(t, New("first", configFor(path)))
	first.Await(true)
	second := New("second", configFor(path))
	if where, err := second.Check(t.Context()); err != nil || where != path {
		t.Errorf("Check returned %q, %v", where, err)
	}
	w := scannertest.Supervise(t, second)
	scannertest.Contains(t, w.Await(false).Problem, "in use by another program")
	send(t, end, dcc+"\r")
	first.Expect(dcc)
	first.Stop()
	w.Await(true)
}

func TestWrongKindOfFile(t *testing.T) {
	for path, want := range map[string]string{t.TempDir(): "not a device", os.DevNull: "not a serial port"} {
		scannertest.Contains(t, scannertest.Supervise(t, New("lane", configFor(path))).Await(false).Problem, path, want)
	}
}

func TestCheckKnowsAnotherKindOfDevice(t *testing.T) {
	d := New("lane", configFor(os.DevNull)).(*device)
	d.tree = scannertest.Tree(t)
	null := d.tree.Path("sys/dev/char/1:3")
	if err := errors.Join(os.MkdirAll(null, 0o755), os.Symlink("../../../class/mem", null+"/subsystem")); err != nil {
		t.Fatal(err)
	}
	_, err := d.Check(t.Context())
	scannertest.Contains(t, err, "not a serial port")
}
