package discover

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/scanner/scannertest"
	"github.com/sealgate/sealgate/internal/scanner/sysfs"
	"github.com/sealgate/sealgate/scanner"
)

func port(at, serial, node string) scannertest.USBInterface {
	return scannertest.USBInterface{Port: at, ID: "0c2e:0700", Serial: serial, Class: "tty", Node: node}
}

func TestIdenticalScannersNeedASerialNumber(t *testing.T) {
	tree := scannertest.Tree(t)
	port("1-2", "A", "ttyACM0").AddTo(t, tree)
	port("1-3", "B", "ttyACM1").AddTo(t, tree)
	f := Finder{Address: scanner.Address{USB: scanner.USBID{Vendor: 0x0c2e, Product: 0x0700}}, Kind: "serial port"}
	_, err := f.Find(tree.Nodes(sysfs.TTY()), nil)
	scannertest.Contains(t, err, "ttyACM0", "ttyACM1", "serial_number")

	f.Address.SerialNumber = "b"
	if node, err := f.Find(tree.Nodes(sysfs.TTY()), nil); err != nil || filepath.Base(node.Path) != "ttyACM1" {
		t.Errorf("got %+v, %v", node, err)
	}
	f.Address.SerialNumber = "C"
	if _, err = f.Find(tree.Nodes(sysfs.TTY()), nil); !errors.Is(err, ErrAbsent) {
		t.Errorf("got %v", err)
	}
}

func TestAPathFollowsItsScanner(t *testing.T) {
	for name, c := range map[string]struct {
		before, after scannertest.USBInterface
		found         bool
	}{
		"by its serial number":            {port("1-2", "A", "ttyACM0"), port("1-3", "A", "ttyACM1"), true},
		"by its socket":                   {port("1-2", "", "ttyACM0"), port("1-2", "", "ttyACM1"), true},
		"not to another":                  {port("1-2", "A", "ttyACM0"), port("1-2", "B", "ttyACM1"), false},
		"not to a new owner of its path":  {port("1-2", "A", "ttyACM0"), scannertest.USBInterface{Port: "1-3", ID: "12d1:1506", Class: "tty", Node: "ttyACM0", Target: os.DevNull}, false},
		"not to the same model elsewhere": {port("1-2", "", "ttyACM0"), port("1-3", "", "ttyACM1"), false},
	} {
		tree := scannertest.Tree(t)
		unplug := c.before.AddTo(t, tree)
		f := Finder{Address: scanner.Address{Device: tree.Path("dev/ttyACM0")}}
		f.Opened(tree.Nodes(sysfs.TTY())[0])
		unplug()
		c.after.AddTo(t, tree)
		if node, err := f.Find(tree.Nodes(sysfs.TTY()), nil); (err == nil) != c.found || c.found && filepath.Base(node.Path) != "ttyACM1" {
			t.Errorf("%s: got %+v, %v", name, node, err)
		}
	}
}

func TestExplainGivesARemedy(t *testing.T) {
	for cause, want := range map[unix.Errno]string{
		unix.EACCES: "udev rule", unix.EPERM: "DeviceAllow", unix.EBUSY: "ModemManager", unix.ENODEV: "plug the scanner in", unix.EIO: "input/output error",
	} {
		scannertest.Contains(t, Explain("/dev/absent", &os.PathError{Op: "open", Path: "/dev/absent", Err: cause}), "/dev/absent: ", want)
	}
}
