package devio

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

type controlTransfer struct {
	requestType, request uint8
	value, index, length uint16
	timeoutMilliseconds  uint32
	data                 unsafe.Pointer
}

type driverRequest struct {
	number, code int32
	data         unsafe.Pointer
}

type disconnectClaim struct {
	number, flags uint32
	driver        [256]byte
}

// USBInterface is one interface of a device under /dev/bus/usb. It does what karalabe/usb cannot:
// read a report descriptor, abort a blocked read, and reattach the kernel's driver. The request
// structures are those of linux/usbdevice_fs.h.
type USBInterface struct {
	file   *os.File
	number int
}

// OpenUSB opens a device's usbfs node. It does not detach any driver.
func OpenUSB(path string, number int) (*USBInterface, error) {
	file, err := os.OpenFile(path, os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		return nil, err
	}
	return &USBInterface{file, number}, nil
}

// Close closes the node.
func (i *USBInterface) Close() error { return i.file.Close() }

// ReportDescriptor requests the report descriptor from the device (HID 1.11, section 7.1.1). It
// fails while a driver or a program holds the interface.
func (i *USBInterface) ReportDescriptor() ([]byte, error) {
	const fromInterface, getDescriptor, reportDescriptor = 0x81, 0x06, 0x2200
	data := make([]byte, 4096)
	transfer := controlTransfer{
		requestType: fromInterface, request: getDescriptor, value: reportDescriptor, index: uint16(i.number),
		length: uint16(len(data)), timeoutMilliseconds: 1000, data: unsafe.Pointer(&data[0]),
	}
	n, err := Ioctl(i.file, IOWR('U', 0, unsafe.Sizeof(transfer)), unsafe.Pointer(&transfer))
	i.release() // the request claimed it
	if err != nil {
		return nil, err
	}
	return data[:n], nil
}

// ForceClaim claims the interface and disconnects its current owner, whose transfers then fail.
func (i *USBInterface) ForceClaim() error {
	claim := disconnectClaim{number: uint32(i.number)}
	_, err := Ioctl(i.file, IOR('U', 27, unsafe.Sizeof(claim)), unsafe.Pointer(&claim))
	return err
}

// ReattachDriver returns the interface to the kernel's driver, so that its hidraw node reappears.
// It does nothing if the device is unplugged.
func (i *USBInterface) ReattachDriver() {
	i.release()
	const connect = 'U'<<8 | 23
	request := driverRequest{number: int32(i.number), code: connect}
	_, _ = Ioctl(i.file, IOWR('U', 18, unsafe.Sizeof(request)), unsafe.Pointer(&request))
}

func (i *USBInterface) release() {
	number := uint32(i.number)
	_, _ = Ioctl(i.file, IOR('U', 16, unsafe.Sizeof(number)), unsafe.Pointer(&number))
}
