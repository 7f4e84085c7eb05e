package hid

import (
	"bytes"
	"errors"
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/scanner/devio"
	"github.com/sealgate/sealgate/internal/scanner/hidreport"
	"github.com/sealgate/sealgate/internal/scanner/sysfs"
)

var errNoLibusb = errors.New(`this scanner needs libusb, and this sealgate was built without it (CGO_ENABLED=0); ` +
	`install the packaged build, or use "transport: hidraw" with the kernel's usbhid driver`)

// transport carries reports, each prefixed with its id.
type transport interface {
	// read waits for one input report, which may be empty.
	read(buf []byte) (int, error)
	write(report []byte) error
	setFeature(report []byte) error
	// duplex reports whether write works while a read is waiting.
	duplex() bool
	// interrupt makes a waiting read return.
	interrupt()
	// close is called when no other call is in progress.
	close()
}

type hidraw struct{ file *os.File }

func openHidraw(path string) (transport, error) {
	file, err := os.OpenFile(path, os.O_RDWR|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	if err := devio.Lock(file); err != nil {
		file.Close()
		return nil, err
	}
	return hidraw{file}, nil
}

func (h hidraw) read(buf []byte) (int, error) { return h.file.Read(buf) }
func (h hidraw) duplex() bool                 { return true }
func (h hidraw) interrupt()                   { _ = h.file.SetReadDeadline(time.Now()) }
func (h hidraw) close()                       { h.file.Close() }

func (h hidraw) write(report []byte) error { return devio.WriteOnce(h.file, report) }

func (h hidraw) setFeature(report []byte) error {
	report = bytes.Clone(report)
	const setFeature = 0x06 // HIDIOCSFEATURE
	_, err := devio.Ioctl(h.file, devio.IOWR('H', setFeature, uintptr(len(report))), unsafe.Pointer(&report[0]))
	return err
}

// packetJoiner reads whole reports from a transport that gives single USB packets. A report that is
// longer than a packet ends with a short one, or at its own length (HID 1.11, section 8.4).
type packetJoiner struct {
	transport
	packetSize int
	descriptor hidreport.Descriptor
}

func (j packetJoiner) read(buf []byte) (int, error) {
	for total := 0; ; {
		n, err := j.transport.read(buf[total:])
		if total += n; err != nil || n != j.packetSize || total >= j.descriptor.InputSize(buf[0]) {
			return total, err
		}
	}
}

// readDescriptor returns a report descriptor from sysfs or, for a HID
// interface that no driver holds, from the device itself.
func readDescriptor(node sysfs.Node) []byte {
	if descriptor := node.Descriptor(); descriptor != nil || node.Attribute("bInterfaceClass") != "03" || node.Driver() != "" {
		return descriptor
	}
	iface, err := devio.OpenUSB(node.Path, node.Interface)
	if err != nil {
		return nil
	}
	defer iface.Close()
	descriptor, _ := iface.ReportDescriptor()
	return descriptor
}
