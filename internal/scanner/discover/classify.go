package discover

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/sealgate/sealgate/internal/scanner/hidreport"
	"github.com/sealgate/sealgate/internal/scanner/model"
	"github.com/sealgate/sealgate/internal/scanner/sysfs"
)

// IsHIDScanner reports whether scans come from a HID device. One scanner may
// show several under one USB id, and only the usage page tells them apart.
func IsHIDScanner(descriptor []byte, m model.Model) bool {
	d, err := hidreport.Parse(descriptor)
	return err == nil && (d.POS || m.SNAPI && !d.Keyboard)
}

// CheckMode returns an error for a known scanner that is set to a USB mode which no driver reads.
func CheckMode(node sysfs.Node) error {
	mode := model.UnreadableMode(node.ID)
	if mode == "" || IsHIDScanner(node.Descriptor(), model.Model{}) {
		return nil
	}
	return fmt.Errorf(`the scanner %s is in %s mode, which sealgate cannot read; scan the set-up code for "SNAPI" or "USB CDC" in its manual`, node.ID, mode)
}

// MayBeHIDScanner reports whether a USB interface could be a scanner's, going
// by its class: HID but no boot keyboard or mouse, or vendor-specific.
// karalabe/usb needs an interrupt endpoint each way on the latter, and leaks
// memory each time that it is asked for one without.
func MayBeHIDScanner(iface sysfs.Node) bool {
	class := iface.Attribute("bInterfaceClass")
	rawInterrupt := class == "ff" && iface.InputPacketSize() > 0 && iface.OutputPacketSize() > 0
	return rawInterrupt || class == "03" && iface.Attribute("bInterfaceSubClass") != "01"
}

// IsKeyboard reports whether an evdev node has the keys to type a scan, unlike
// the media keys or buttons that a device may show beside it.
func IsKeyboard(node sysfs.Node) bool {
	const key1, keyEnter, keyA = 2, 28, 30
	const wanted = 1<<key1 | 1<<keyEnter | 1<<keyA
	words := strings.Fields(node.Attribute("device/capabilities/key"))
	if len(words) == 0 {
		return false
	}
	lowest, _ := strconv.ParseUint(words[len(words)-1], 16, 64)
	return lowest&wanted == wanted
}

// IsCamera reports whether a V4L2 node is its device's first. A USB camera has
// a second one, for metadata.
func IsCamera(node sysfs.Node) bool {
	index := node.Attribute("index")
	return index == "" || index == "0"
}
