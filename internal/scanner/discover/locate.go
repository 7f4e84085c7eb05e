// Package discover finds the device that an address means, and explains to a
// technician why it cannot be used.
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

// Finder finds one scanner, again and again.
type Finder struct {
	Address scanner.Address
	// What names the kind of device in messages, such as "serial port".
	What string

	mu   sync.Mutex
	last sysfs.USB
}

// Require checks that an address names some device.
func Require(address scanner.Address) error {
	if address == (scanner.Address{}) {
		return yamlconf.Invalid("device", `the scanner has no address; add "device", "usb" or "serial_number", as "sealgate devices" prints them`)
	}
	return nil
}

// Find picks the addressed device from nodes. Where an id fits several nodes,
// suits says which are of the right kind; it may be nil.
func (f *Finder) Find(nodes []sysfs.Node, suits func(sysfs.Node) bool) (sysfs.Node, error) {
	suitable := slices.DeleteFunc(slices.Clone(nodes), func(n sysfs.Node) bool {
		return !f.fits(n) || suits != nil && !suits(n)
	})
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

// Opened notes the device that is in use, so that Find knows it again when the
// kernel has given it another name.
func (f *Finder) Opened(node sysfs.Node) {
	f.mu.Lock()
	defer f.mu.Unlock()
	// A link is udev's or the technician's own way to keep a name stable.
	if node.Path == f.Address.Device {
		f.last = node.USB
	}
}

func (f *Finder) byPath(nodes, suitable []sysfs.Node) (sysfs.Node, error) {
	path, err := filepath.EvalSymlinks(f.Address.Device)
	var again []sysfs.Node
	for _, node := range suitable {
		if f.seenBefore(node) {
			again = append(again, node)
		}
	}
	if len(again) == 1 {
		return again[0], nil
	}
	if err != nil {
		return sysfs.Node{}, Explain(f.Address.Device, err)
	}
	node := sysfs.Node{Path: path}
	if i := slices.IndexFunc(nodes, func(n sysfs.Node) bool { return n.Path == path || sameDevice(n.Path, path) }); i >= 0 {
		node = nodes[i]
		node.Path = path
	}
	if !f.fits(node) {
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
	if last.ID.Vendor == 0 || node.ID != last.ID || node.Interface != last.Interface || node.SerialNumber != last.SerialNumber {
		return false
	}
	return node.SerialNumber != "" || node.Port == last.Port
}

func (f *Finder) fits(node sysfs.Node) bool {
	a := f.Address
	return (a.USB == scanner.USBID{} || a.USB == node.ID) &&
		(a.SerialNumber == "" || strings.EqualFold(strings.TrimSpace(a.SerialNumber), node.SerialNumber))
}

func (f *Finder) describe() string {
	text := f.What
	if f.Address.USB != (scanner.USBID{}) {
		text += " with USB id " + f.Address.USB.String()
	}
	if f.Address.SerialNumber != "" {
		text += fmt.Sprintf(" with serial number %q", f.Address.SerialNumber)
	}
	return text
}

// sameDevice reports whether two device nodes lead to one driver, as happens
// when a container is given a device under another name.
func sameDevice(a, b string) bool {
	first, err1 := os.Stat(a)
	second, err2 := os.Stat(b)
	return err1 == nil && err2 == nil && first.Mode()&second.Mode()&os.ModeCharDevice != 0 && stat(first).Rdev == stat(second).Rdev
}
