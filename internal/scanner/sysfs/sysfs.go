// Package sysfs lists devices from the kernel's /sys tree, without opening any.
package sysfs

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/scanner"
)

// Tree is the folder that holds sys and dev. The zero value is the real one.
type Tree string

// Class is a kind of device node.
type Class struct{ folder, pattern, dev string }

// TTY is the class of serial ports.
func TTY() Class { return Class{"tty", "tty*", "dev"} }

// HIDRaw is the class of HID devices.
func HIDRaw() Class { return Class{"hidraw", "hidraw*", "dev"} }

// Input is the class of evdev devices.
func Input() Class { return Class{"input", "event*", "dev/input"} }

// Video is the class of V4L2 devices.
func Video() Class { return Class{"video4linux", "video*", "dev"} }

// Node is a device that can be opened.
type Node struct {
	// Path is the device node, and Sys its folder in sysfs, if it has one.
	Path, Sys string
	USB
}

// USB describes the USB interface behind a node. It is zero if there is none.
type USB struct {
	ID                 scanner.USBID
	SerialNumber, Name string
	// Port is the USB port path, such as "1-2.4".
	Port                    string
	Bus, Address, Interface int
}

// Path joins parts to the root of the tree.
func (t Tree) Path(parts ...string) string {
	return filepath.Join(append([]string{"/", string(t)}, parts...)...)
}

// Nodes returns the devices of a class that have hardware or a driver behind
// them, in the order of their numbers.
func (t Tree) Nodes(class Class) (nodes []Node) {
	for _, link := range t.glob("sys/class", class.folder, class.pattern) {
		if _, err := os.Stat(filepath.Join(link, "device")); err != nil && class != Video() {
			continue
		}
		if sys, err := filepath.EvalSymlinks(link); err == nil {
			nodes = append(nodes, Node{Path: t.Path(class.dev, filepath.Base(link)), Sys: sys, USB: parentUSB(sys)})
		}
	}
	return nodes
}

// Interfaces returns every USB interface, with the usbfs node of its device.
func (t Tree) Interfaces() (nodes []Node) {
	for _, link := range t.glob("sys/bus/usb/devices", "*:*") {
		if sys, err := filepath.EvalSymlinks(link); err == nil {
			usb := parentUSB(sys)
			nodes = append(nodes, Node{Path: t.Path(fmt.Sprintf("dev/bus/usb/%03d/%03d", usb.Bus, usb.Address)), Sys: sys, USB: usb})
		}
	}
	return nodes
}

// USBFor returns the USB device, if any, that a character device number belongs to.
func (t Tree) USBFor(device uint64) USB {
	sys, err := filepath.EvalSymlinks(t.charDevicePath(device))
	if err != nil {
		return USB{}
	}
	return parentUSB(sys)
}

// IsOtherClass reports whether a device node is known to be of another class. A pseudo-terminal is
// not, since sysfs does not list it.
func (t Tree) IsOtherClass(class Class, path string) bool {
	var info unix.Stat_t
	if unix.Stat(path, &info) != nil {
		return false
	}
	subsystem, err := os.Readlink(filepath.Join(t.charDevicePath(info.Rdev), "subsystem"))
	return err == nil && filepath.Base(subsystem) != class.folder
}

func (t Tree) charDevicePath(device uint64) string {
	return t.Path("sys/dev/char", fmt.Sprintf("%d:%d", unix.Major(device), unix.Minor(device)))
}

// Alias returns a link that udev keeps to a node in a folder such
// as dev/serial/by-id, or "" if there is none.
func (t Tree) Alias(node Node, folder string) string {
	for _, link := range t.glob(folder, "*") {
		if target, err := filepath.EvalSymlinks(link); err == nil && target == node.Path {
			return link
		}
	}
	return ""
}

func (t Tree) glob(parts ...string) []string {
	paths, _ := filepath.Glob(t.Path(parts...))
	slices.SortFunc(paths, func(a, b string) int { return cmp.Or(len(a)-len(b), cmp.Compare(a, b)) })
	return paths
}

// Attribute returns the text of a file below the node's folder, or "".
func (n Node) Attribute(name string) string {
	if n.Sys == "" {
		return ""
	}
	return read(n.Sys, name)
}

// Driver returns the name of the driver that holds a USB interface, or "".
func (n Node) Driver() string {
	target, err := os.Readlink(filepath.Join(n.Sys, "driver"))
	if err != nil {
		return ""
	}
	return filepath.Base(target)
}

// HasKernelDriver reports whether a driver other than usbfs, which libusb uses, holds the interface.
func (n Node) HasKernelDriver() bool { return !slices.Contains([]string{"", "usbfs"}, n.Driver()) }

// InputPacketSize returns the packet size of a USB interface's interrupt input,
// or 0 if it has none.
func (n Node) InputPacketSize() int { return n.packetSize("ep_8?") }

// OutputPacketSize is InputPacketSize for the other direction.
func (n Node) OutputPacketSize() int { return n.packetSize("ep_0?") }

func (n Node) packetSize(pattern string) int {
	endpoints, _ := filepath.Glob(filepath.Join(n.Sys, pattern))
	for _, endpoint := range endpoints {
		if size := parseNumber(read(endpoint, "wMaxPacketSize"), 16) & 0x7ff; size > 0 && read(endpoint, "type") == "Interrupt" {
			return size
		}
	}
	return 0
}

// Descriptor returns the report descriptor of a hidraw node, or of a USB
// interface that the kernel's HID driver holds. It is nil if there is none.
func (n Node) Descriptor() []byte {
	if n.Sys == "" {
		return nil
	}
	below, _ := filepath.Glob(filepath.Join(n.Sys, "*:*:*.*", "report_descriptor"))
	for _, path := range append(below, filepath.Join(n.Sys, "device", "report_descriptor")) {
		if data, err := os.ReadFile(path); err == nil {
			return data
		}
	}
	return nil
}

// parentUSB walks up from a folder to its USB interface and device.
func parentUSB(dir string) (usb USB) {
	var fromBus USB
	for ; filepath.Base(dir) != "devices" && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if fromBus.ID.Vendor == 0 {
			fromBus = hidIdentity(dir)
		}
		if text := read(dir, "bInterfaceNumber"); text != "" {
			usb.Interface = parseNumber(text, 16)
		}
		vendor := read(dir, "idVendor")
		if vendor == "" {
			continue
		}
		usb.ID = scanner.USBID{Vendor: uint16(parseNumber(vendor, 16)), Product: uint16(parseNumber(read(dir, "idProduct"), 16))}
		if fromBus.ID.Vendor != 0 && fromBus.ID != usb.ID {
			break // the USB device is only the Bluetooth adapter
		}
		usb.SerialNumber = read(dir, "serial")
		usb.Name = strings.TrimSpace(read(dir, "manufacturer") + " " + read(dir, "product"))
		usb.Port = filepath.Base(dir)
		usb.Bus, usb.Address = parseNumber(read(dir, "busnum"), 10), parseNumber(read(dir, "devnum"), 10)
		return usb
	}
	return fromBus
}

// hidIdentity reads the ids that a HID or input device has on any bus.
func hidIdentity(dir string) (usb USB) {
	if vendor := read(dir, "id/vendor"); vendor != "" {
		usb.ID = scanner.USBID{Vendor: uint16(parseNumber(vendor, 16)), Product: uint16(parseNumber(read(dir, "id/product"), 16))}
		usb.Name, usb.SerialNumber = read(dir, "name"), read(dir, "uniq")
		return usb
	}
	for line := range strings.Lines(read(dir, "uevent")) {
		switch key, value, _ := strings.Cut(strings.TrimSpace(line), "="); key {
		case "HID_ID":
			if ids := strings.Split(value, ":"); len(ids) == 3 {
				usb.ID = scanner.USBID{Vendor: uint16(parseNumber(ids[1], 16)), Product: uint16(parseNumber(ids[2], 16))}
			}
		case "HID_NAME":
			usb.Name = value
		case "HID_UNIQ":
			usb.SerialNumber = value
		}
	}
	return usb
}

// read returns an attribute as valid UTF-8. The kernel may truncate a name in mid-character.
func read(dir, name string) string {
	data, _ := os.ReadFile(filepath.Join(dir, name))
	return strings.TrimSpace(strings.ToValidUTF8(string(data), "\ufffd"))
}

func parseNumber(text string, base int) int {
	n, _ := strconv.ParseUint(text, base, 16)
	return int(n)
}
