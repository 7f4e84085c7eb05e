package scanner

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/sealgate/sealgate/internal/text/sanitize"
)

// Address picks one of the devices that are plugged in. Every field that is
// set must match.
type Address struct {
	// Device is the path of a device node, or of a link to one.
	Device string `yaml:"device" path:""`
	// USB is the vendor and product id.
	USB USBID `yaml:"usb"`
	// SerialNumber is the serial number that the device reports over USB.
	SerialNumber string `yaml:"serial_number"`
}

// USBID names a USB product. The zero value names none.
type USBID struct{ Vendor, Product uint16 }

// String returns the id as lsusb prints it.
func (id USBID) String() string { return fmt.Sprintf("%04x:%04x", id.Vendor, id.Product) }

// MarshalText returns the id as lsusb prints it.
func (id USBID) MarshalText() ([]byte, error) { return []byte(id.String()), nil }

var usbPattern = regexp.MustCompile(`^(?:0x)?([0-9a-f]{1,4}):(?:0x)?([0-9a-f]{1,4})$`)

// UnmarshalText reads an id such as "05e0:1900".
func (id *USBID) UnmarshalText(text []byte) error {
	var vendor, product uint64
	if parts := usbPattern.FindStringSubmatch(strings.ToLower(strings.TrimSpace(string(text)))); parts != nil {
		vendor, _ = strconv.ParseUint(parts[1], 16, 16)
		product, _ = strconv.ParseUint(parts[2], 16, 16)
	}
	if vendor == 0 {
		return fmt.Errorf(`%q is not a USB id; write vendor and product in hex, such as "05e0:1900", as "sealgate devices" prints them`, sanitize.Short(string(text)))
	}
	*id = USBID{uint16(vendor), uint16(product)}
	return nil
}
