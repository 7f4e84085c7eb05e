package discover

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/scanner/sysfs"
	"github.com/sealgate/sealgate/scanner"
)

// ErrAbsent is wrapped by the error for a device that is not plugged in.
var ErrAbsent = errors.New("not found")

// Finder resolves the address of one scanner each time it is connected.
type Finder struct {
	Address scanner.Address
	// Kind names the kind of device in messages, such as "serial port".
	Kind string

	mu   sync.Mutex
	last sysfs.USB
}

// ValidateAddress checks that an address is not empty.
func ValidateAddress(address scanner.Address) error {
	if address == (scanner.Address{}) {
		return yamlconf.Invalid("device", `the scanner has no address; add "device", "usb" or "serial_number", as "sealgate devices" prints them`)
	}
	return nil
}

// Find picks the addressed device from nodes. suits, which may be nil, filters out the nodes of the wrong kind.
func (f *Finder) Find(nodes []sysfs.Node, suits func(sysfs.Node) bool) (sysfs.Node, error) {
	suitable := filter(nodes, func(n sysfs.Node) bool { return f.matches(n) && (suits == nil || suits(n)) })
	if f.Address.Device != "" {
		return f.byPath(nodes, suitable)
	}
	if len(suitable) == 0 {
		return sysfs.Node{}, fmt.Errorf(`%s: %w; plug it in and check its mode, or run "sealgate devices" to see what is there`, f.describe(), ErrAbsent)
	}
	first := suitable[0]
	for _, other := range suitable[1:] {
		if other.Port != first.Port || other.SerialNumber != first.SerialNumber || other.ID != first.ID {
			return sysfs.Node{}, fmt.Errorf(`%s: both %s and %s fit; tell them apart with "serial_number" or "device", as "sealgate devices" prints them`, f.describe(), first.Path, other.Path)
		}
	}
	return slices.MinFunc(suitable, func(a, b sysfs.Node) int { return a.Interface - b.Interface }), nil
}

// FindUsable is Find among the devices of a class, followed by CheckAccess. wrongClass makes the
// error for a path that names another class of device.
func (f *Finder) FindUsable(tree sysfs.Tree, class sysfs.Class, suits func(sysfs.Node) bool, mode uint32, wrongClass func(path string) error) (sysfs.Node, error) {
	node, err := f.Find(tree.Nodes(class), suits)
	if err != nil {
		return node, err
	}
	if tree.IsOtherClass(class, node.Path) {
		return node, wrongClass(node.Path)
	}
	return node, CheckAccess(node.Path, mode)
}

// Opened records the device in use, so that Find recognises it if the kernel renames it.
func (f *Finder) Opened(node sysfs.Node) {
	f.mu.Lock()
	defer f.mu.Unlock()
	// Only a direct path is tracked. A symlink is already a stable name.
	if node.Path == f.Address.Device {
		f.last = node.USB
	}
}

func (f *Finder) byPath(nodes, suitable []sysfs.Node) (sysfs.Node, error) {
	path, err := filepath.EvalSymlinks(f.Address.Device)
	if previous := filter(suitable, f.seenBefore); len(previous) == 1 {
		return previous[0], nil
	}
	if err != nil {
		return sysfs.Node{}, Explain(f.Address.Device, err)
	}
	node := sysfs.Node{Path: path}
	if i := slices.IndexFunc(nodes, func(n sysfs.Node) bool { return n.Path == path || sameDevice(n.Path, path) }); i >= 0 {
		node = nodes[i]
		node.Path = path
	}
	if !f.matches(node) {
		return sysfs.Node{}, fmt.Errorf(`%s is not the %s; correct the address, as "sealgate devices" prints it`, f.Address.Device, f.describe())
	}
	if last := f.lastOpened().ID; last.Vendor != 0 && node.ID != last {
		return sysfs.Node{}, fmt.Errorf("%s: the scanner %s is %w, and the name now belongs to %s; plug the scanner in, or restart sealgate if that is its replacement",
			f.Address.Device, last, ErrAbsent, node.ID)
	}
	return node, nil
}

func (f *Finder) lastOpened() sysfs.USB {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.last
}

func (f *Finder) seenBefore(node sysfs.Node) bool {
	last := f.lastOpened()
	sameProduct := last.ID.Vendor != 0 && node.ID == last.ID && node.Interface == last.Interface
	sameUnit := node.SerialNumber == last.SerialNumber && (node.SerialNumber != "" || node.Port == last.Port)
	return sameProduct && sameUnit
}

func (f *Finder) matches(node sysfs.Node) bool {
	a := f.Address
	return (a.USB == scanner.USBID{} || a.USB == node.ID) &&
		(a.SerialNumber == "" || strings.EqualFold(strings.TrimSpace(a.SerialNumber), node.SerialNumber))
}

func (f *Finder) describe() string {
	text := f.Kind
	if f.Address.USB != (scanner.USBID{}) {
		text += " with USB id " + f.Address.USB.String()
	}
	if f.Address.SerialNumber != "" {
		text += fmt.Sprintf(" with serial number %q", f.Address.SerialNumber)
	}
	return text
}

// sameDevice reports whether two device nodes have the same device number, as happens when a
// container is given a device under another name.
func sameDevice(a, b string) bool {
	first, err1 := os.Stat(a)
	second, err2 := os.Stat(b)
	return errors.Join(err1, err2) == nil && first.Mode()&second.Mode()&os.ModeCharDevice != 0 && stat(first).Rdev == stat(second).Rdev
}
