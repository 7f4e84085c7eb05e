//go:build cgo

package hid

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/karalabe/usb"
	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/scanner/devio"
	"github.com/sealgate/sealgate/internal/scanner/sysfs"
)

const hasLibusb = true

type libusb struct {
	device usb.Device
	iface  *devio.USBInterface
	// raw is set for an interface of the vendor-specific class.
	raw        bool
	packetSize int
}

func openLibusb(node sysfs.Node) (transport, error) {
	if node.Driver() == "usbfs" {
		return nil, unix.EBUSY
	}
	// This open also gives the true cause of a failure, which the library hides.
	iface, err := devio.OpenUSB(node.Path, node.Interface)
	if err != nil {
		return nil, err
	}
	l := &libusb{iface: iface, raw: node.Attribute("bInterfaceClass") != "03", packetSize: node.InputPacketSize()}
	info, err := l.enumerate(node)
	if err == nil {
		l.device, err = info.Open()
	}
	// If two raw devices have the same port number on different hubs, the library opens the first.
	if err == nil && l.raw && node.Driver() != "usbfs" {
		l.device.Close()
		err = errors.New("libusb cannot tell this scanner from its twin on another hub; move one to a port of another number")
	}
	if err != nil {
		iface.Close()
		return nil, err
	}
	return l, nil
}

func (l *libusb) enumerate(node sysfs.Node) (usb.DeviceInfo, error) {
	list, suffix := usb.EnumerateHid, fmt.Sprintf("%04x:%04x:%02x", node.Bus, node.Address, node.Interface)
	if l.raw { // the library knows a raw device only by the last hub's port
		port, _ := strconv.Atoi(node.Port[strings.LastIndexAny(node.Port, "-.")+1:])
		list, suffix = usb.EnumerateRaw, fmt.Sprintf(":%02d", port)
	}
	infos, err := list(node.ID.Vendor, node.ID.Product)
	if err != nil {
		return usb.DeviceInfo{}, err
	}
	for _, info := range infos {
		if info.Interface == node.Interface && strings.HasSuffix(info.Path, suffix) {
			return info, nil
		}
	}
	return usb.DeviceInfo{}, errors.New("libusb finds no interface with interrupt endpoints")
}

// read asks a raw device for one packet. A longer transfer would not end at a
// full packet, and would join reports.
func (l *libusb) read(buf []byte) (int, error) {
	if l.raw {
		buf = buf[:min(len(buf), l.packetSize)]
	}
	return l.device.Read(buf)
}

func (l *libusb) write(report []byte) error {
	_, err := l.device.Write(report)
	return err
}

func (l *libusb) setFeature([]byte) error { return errors.ErrUnsupported }

// duplex is false for a raw device, which the library locks for a whole read.
func (l *libusb) duplex() bool { return !l.raw }

// interrupt aborts a read by claiming the interface. The library's reads have no timeout, and
// closing the device during one would hang or use freed memory.
func (l *libusb) interrupt() { _ = l.iface.ForceClaim() }

func (l *libusb) close() {
	l.device.Close()
	l.iface.ReattachDriver()
	l.iface.Close()
}
