package usbio

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"unsafe"

	"github.com/sealgate/sealgate/internal/display/panel"
	"github.com/sealgate/sealgate/internal/scanner/devio"
	"github.com/sealgate/sealgate/internal/scanner/sysfs"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/scanner"
)

const (
	relayOn, relayOff = 0xff, 0xfd
	maxRelays         = 16
)

// RelayConfig is a display of type "usb-relay". Its lines are the relays' numbers, from 1.
type RelayConfig struct {
	Selector      `yaml:",inline"`
	panel.Outputs `yaml:",inline"`
}

func (c *RelayConfig) wires() []panel.Wire { return c.Wires(RelayType, c.String()) }

// Validate names each setting that cannot work.
func (c *RelayConfig) Validate() error {
	if c.wires() == nil {
		return errors.New(`this usb-relay display has no output; add one such as "green: 1"`)
	}
	return panel.ValidateWires(c.wires(), func(place panel.Place) error {
		if number := place.Number(); number < 1 || number > maxRelays {
			return fmt.Errorf("%q is no relay; write its number on the board, from 1", sanitize.Short(place.Line))
		}
		return nil
	})
}

// NewRelayBoard returns the display. It opens nothing until it is run.
func NewRelayBoard(c RelayConfig) *panel.Panel {
	p := relayBoard().panel("", c.Selector, c.wires())
	p.RelayWarning = "a USB relay board has no timer, so the gate stays open if this machine hangs in mid-pulse; " +
		"use the turnstile's pulse mode, or a module with a pulse or watchdog of its own"
	return p
}

func relayBoard() model {
	return model{
		typeName: RelayType, noun: "USB relay board", id: scanner.USBID{Vendor: 0x16c0, Product: 0x05df},
		fits: func(n sysfs.Node) bool { return relayCount(n) > 0 }, // many other devices share the id
		check: func(n sysfs.Node, wires []panel.Wire) error {
			for _, w := range wires {
				if w.Number() > relayCount(n) {
					return fmt.Errorf("%s: %s has no relay %s; use 1 to %d", w.Role, n.Path, w.Line, relayCount(n))
				}
			}
			return nil
		},
		serialNumber: boardSerialNumber,
		report: func(wires []panel.Wire, high []bool, changed int) report {
			if high[changed] {
				return report{relayOn, byte(wires[changed].Number())}
			}
			return report{relayOff, byte(wires[changed].Number())}
		},
		example: func(n sysfs.Node) string {
			if relayCount(n) == 1 {
				return "green: 1"
			}
			return "green: 1, red: 2"
		},
	}
}

// relayCount reads a product string such as "USBRelay2". It is 0 for any other.
func relayCount(n sysfs.Node) int {
	_, digits, _ := strings.Cut(n.Name, "USBRelay")
	count, _ := strconv.Atoi(digits)
	return count
}

// boardSerialNumber reads the five characters at the start of the board's feature report.
func boardSerialNumber(n sysfs.Node) string {
	file, err := os.OpenFile(n.Path, os.O_RDWR, 0)
	if err != nil {
		return ""
	}
	defer file.Close()
	const getFeature = 7  // HIDIOCGFEATURE
	feature := [9]byte{1} // the board ignores the report id, and with 0 the kernel would shift its answer
	if _, err := devio.Ioctl(file, devio.IOWR('H', getFeature, uintptr(len(feature))), unsafe.Pointer(&feature)); err != nil {
		return ""
	}
	return strings.ToValidUTF8(strings.TrimRight(string(feature[:5]), "\x00 "), "?")
}
