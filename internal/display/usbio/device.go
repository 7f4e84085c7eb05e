// Package usbio drives USB HID relay boards and Patlite's LR6-USB signal tower, through hidraw.
package usbio

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/display/panel"
	"github.com/sealgate/sealgate/internal/scanner/devio"
	"github.com/sealgate/sealgate/internal/scanner/discover"
	"github.com/sealgate/sealgate/internal/scanner/sysfs"
	"github.com/sealgate/sealgate/scanner"
)

// The display types.
const (
	RelayType = "usb-relay"
	TowerType = "patlite"
)

// report is an output report, after its report id of 0.
type report [8]byte

// model is what differs between the devices.
type model struct {
	typeName, noun string
	id             scanner.USBID
	// fits tells the device from others with its USB id, and checks that it has the wired lines.
	fits  func(sysfs.Node) bool
	check func(sysfs.Node, []panel.Wire) error
	// serialNumber returns "" if the device has none.
	serialNumber func(sysfs.Node) string
	// report returns what sets one wire, given the level of each.
	report func(wires []panel.Wire, high []bool, changed int) report
	// example returns the outputs of an entry that "sealgate devices" prints.
	example func(sysfs.Node) string
}

// Selector picks one of several devices of a type. Every field that is set must match.
type Selector struct {
	Device       string `yaml:"device" path:""`
	SerialNumber string `yaml:"serial_number"`
	// Port is the USB port, such as "1-2.4", for boards that all have the same serial number.
	Port string `yaml:"port"`
}

// String is empty for a selector that takes any device.
func (s Selector) String() string {
	return strings.Join(strings.Fields(s.Device+" "+s.SerialNumber+" "+s.Port), " ")
}

func (m model) nodes(tree sysfs.Tree) []sysfs.Node {
	return slices.DeleteFunc(tree.Nodes(sysfs.HIDRaw()), func(n sysfs.Node) bool { return n.ID != m.id || !m.fits(n) })
}

func (m model) find(tree sysfs.Tree, s Selector, wires []panel.Wire) (sysfs.Node, error) {
	path, _ := filepath.EvalSymlinks(s.Device)
	var found []sysfs.Node
	var accessErr error
	for _, n := range m.nodes(tree) {
		if s.Device != "" && n.Path != path || s.Port != "" && n.Port != s.Port {
			continue
		}
		if s.SerialNumber == "" || strings.EqualFold(m.serialNumber(n), strings.TrimSpace(s.SerialNumber)) {
			found = append(found, n)
		} else if err := checkAccess(n.Path); err != nil { // a board's serial number is read from the device
			accessErr = err
		}
	}
	switch {
	case len(found) == 0 && accessErr != nil:
		return sysfs.Node{}, accessErr
	case len(found) == 0:
		return sysfs.Node{}, fmt.Errorf(`%s: not found; plug it in, or run "sealgate devices" to see what is there`, strings.TrimSpace(m.noun+" "+s.String()))
	case len(found) > 1:
		return sysfs.Node{}, fmt.Errorf(`both %s and %s are a %s; tell them apart with "port", as "sealgate devices" prints it`, found[0].Path, found[1].Path, m.noun)
	}
	return found[0], errors.Join(m.check(found[0], wires), checkAccess(found[0].Path))
}

func checkAccess(path string) error {
	if errors.Is(unix.Access(path, unix.R_OK|unix.W_OK), unix.EACCES) {
		return fmt.Errorf(`%s: permission denied; use sudo or, for the service, install sealgate's udev rules and run "udevadm trigger"`, path)
	}
	return nil
}

func (m model) panel(tree sysfs.Tree, s Selector, wires []panel.Wire) *panel.Panel {
	return &panel.Panel{
		Wires: wires,
		Probe: func(context.Context) (string, error) {
			node, err := m.find(tree, s, wires)
			return m.noun + " at " + node.Path, err
		},
		Open: func(context.Context) (panel.Bank, error) {
			node, err := m.find(tree, s, wires)
			if err != nil {
				return nil, err
			}
			return m.open(node.Path, wires)
		},
	}
}

type bank struct {
	model model
	file  *os.File
	wires []panel.Wire
	high  []bool
}

func (m model) open(path string, wires []panel.Wire) (panel.Bank, error) {
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return nil, discover.Explain(path, err)
	}
	b := &bank{m, file, wires, make([]bool, len(wires))}
	if err = devio.Lock(file); err != nil {
		err = discover.Explain(path, err)
	} else if err = b.allOff(); err == nil {
		return b, nil
	}
	_ = file.Close()
	return nil, err
}

func (b *bank) Set(change panel.Change) error {
	b.high[change.Wire] = change.On != b.wires[change.Wire].ActiveLow
	data := b.model.report(b.wires, b.high, change.Wire)
	return b.explain(devio.WriteOnce(b.file, append([]byte{0}, data[:]...)))
}

func (b *bank) allOff() error {
	for i := range b.wires {
		if err := b.Set(panel.Change{Wire: i}); err != nil {
			return err
		}
	}
	return nil
}

// Check asks the kernel about the device. One that lost its power, and so its state, is a new device.
func (b *bank) Check([]bool) error {
	var info unix.HIDRawDevInfo
	_, err := devio.Ioctl(b.file, unix.HIDIOCGRAWINFO, unsafe.Pointer(&info))
	return b.explain(err)
}

func (b *bank) Close() error { return errors.Join(b.allOff(), b.file.Close()) }

func (b *bank) explain(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, unix.ENODEV):
		return discover.Unplugged(b.file.Name())
	}
	return fmt.Errorf("%s: the %s does not answer: %w; check its cable, or plug it in again", b.file.Name(), b.model.noun, err)
}

// List returns the relay boards and towers under root, which is "/" for this machine's own. The YAML of
// each is an entry for "displays". It changes no output.
func List(root string) (entries []discover.Entry) {
	for _, m := range []model{relayBoard(), tower()} {
		nodes := m.nodes(sysfs.Tree(root))
		for _, n := range nodes {
			selector := ""
			if len(nodes) > 1 {
				selector = "port: " + strconv.Quote(n.Port) + ", "
			}
			entry := discover.Entry{
				Type: m.typeName, Device: n.Path, USB: n.ID, SerialNumber: m.serialNumber(n), Product: n.Name,
				YAML: fmt.Sprintf("{type: %s, %s%s}", m.typeName, selector, m.example(n)),
			}
			if err := checkAccess(n.Path); err != nil {
				entry.Problem = err.Error()
			}
			entries = append(entries, entry)
		}
	}
	return entries
}
