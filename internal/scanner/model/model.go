// Package model is the table of known scanners: how to recognise each, and how
// to make it signal a verdict.
package model

import (
	"slices"
	"strings"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/scanner/ssi"
	"github.com/sealgate/sealgate/scanner"
)

// Model is a family of scanners that take the same commands.
type Model struct {
	Name string
	// Vendor and Products are its USB ids. Empty Products matches all of the vendor's products. A model
	// without Vendor must be named in the configuration.
	Vendor   uint16
	Products []uint16

	// Setup is sent when a serial port opens.
	Setup []byte
	// Arm makes a reader send its next read unasked. It must be sent again after each.
	Arm []byte
	// LowRTS is set if it sends only while the host's RTS is low. Linux raises RTS on opening a port.
	LowRTS bool
	// Serial are commands for a serial port.
	Serial Signals

	// SNAPI is set if its HID reports are Zebra's own, not HID POS.
	SNAPI bool
	// HID are output reports. Without them, the beeps in the report descriptor are used.
	HID Signals
	// Enable is a feature report that turns HID output on.
	Enable []byte
	// DataAt is where the data of an input report starts if it has no AIM
	// identifier and there is no descriptor to say so.
	DataAt int
}

// Signals are the commands, sent in turn, for each verdict.
type Signals struct{ Green, Red [][]byte }

// For returns the commands for a result. A pending one has none.
func (s Signals) For(result string) [][]byte {
	return map[string][][]byte{"green": s.Green, "red": s.Red}[result]
}

// The names of the rows that drivers fall back on.
const (
	Generic  = "generic"
	ZebraSSI = "zebra-ssi"
)

// Zebra's beep codes.
const (
	oneShortHigh = 0
	twoLongLow   = 16
)

func table() []Model {
	const honeywellBeep = "\x16\x07\r"
	const datalogicBeep = "\x01" // "B" is silent once the scanner's own good-read beep is off
	noErrorBeep := Signals{asBytes(datalogicBeep), asBytes(datalogicBeep, datalogicBeep, datalogicBeep)}
	newlandGreen := []string{newland("LEDONS2C1000D"), newland("BEEPON2700F80T")}
	newlandRed := []string{newland("LEDONS0C1000D"), newland("BEEPON1000F600T")}
	return []Model{
		{Name: Generic},
		{
			Name: "access-is", Vendor: 0x0db5, Products: []uint16{0x0139, 0x013a, 0x013b},
			Serial: Signals{asBytes("\x16M\rAISXXR0!"), asBytes("\x16M\rAISXXR1!")},
			HID:    Signals{asBytes("\x04\x40"), asBytes("\x04\x20")},
		},
		{Name: "datalogic", Vendor: 0x05f9, Serial: Signals{asBytes(datalogicBeep), asBytes("F")}},
		{Name: "datalogic-powerscan", Serial: noErrorBeep},
		{Name: "datalogic-qd2300", Serial: noErrorBeep},
		{Name: "datalogic-cordless", Serial: Signals{asBytes("\x1b[3q"), asBytes("\x1b[4q")}},
		{Name: "elyctis", Arm: []byte{0x43, 0x00, 0x01, 0x01}},
		{
			Name: "honeywell", Vendor: 0x0c2e, Enable: []byte{0xfe, 0x01},
			Serial: Signals{asBytes(honeywellBeep), asBytes(honeywellBeep, honeywellBeep, honeywellBeep)},
			HID:    Signals{inReports(0xfd, honeywellBeep), inReports(0xfd, honeywellBeep, honeywellBeep, honeywellBeep)},
		},
		{Name: "honeywell-cordless", Serial: Signals{asBytes("\x1b7"), asBytes("\x1b8")}},
		{
			Name: "newland", Vendor: 0x1eab, DataAt: 2,
			Serial: Signals{asBytes(newlandGreen...), asBytes(newlandRed...)},
			HID:    Signals{inReports(0x04, newlandGreen...), inReports(0x04, newlandRed...)},
		},
		{
			Name: "zebra-snapi", Vendor: 0x05e0, Products: []uint16{0x1900}, SNAPI: true,
			HID: Signals{[][]byte{{0x04, oneShortHigh}}, [][]byte{{0x04, twoLongLow}}},
		},
		{Name: "zebra", Vendor: 0x05e0},
		{
			Name: ZebraSSI, Setup: ssi.PacketMode(), LowRTS: true,
			Serial: Signals{[][]byte{ssi.Beep(oneShortHigh)}, [][]byte{ssi.Beep(twoLongLow)}},
		},
	}
}

func newland(command string) string { return "\x7e\x010000#" + command + ";\x03" }

func asBytes(commands ...string) (out [][]byte) {
	for _, command := range commands {
		out = append(out, []byte(command))
	}
	return out
}

// inReports wraps serial commands in the 64-byte output reports that carry them.
func inReports(reportID byte, commands ...string) (out [][]byte) {
	for _, command := range commands {
		report := make([]byte, 64)
		report[0], report[1] = reportID, byte(len(command))
		copy(report[2:], command)
		out = append(out, report)
	}
	return out
}

// Choose returns the model of that name or, with no name, the one with that
// USB id. Failing both it returns the generic one, which has no commands.
func Choose(name string, id scanner.USBID) Model {
	for _, m := range table() {
		recognised := m.Vendor != 0 && m.Vendor == id.Vendor && (m.Products == nil || slices.Contains(m.Products, id.Product))
		if strings.EqualFold(m.Name, strings.ReplaceAll(name, "_", "-")) || name == "" && recognised {
			return m
		}
	}
	return Model{Name: Generic}
}

// UnreadableMode returns the name of the USB mode that an id stands for, if no driver reads that mode.
func UnreadableMode(id scanner.USBID) string {
	return map[scanner.USBID]string{
		{Vendor: 0x05e0, Product: 0x1300}: "IBM hand-held",
		{Vendor: 0x05e0, Product: 0x0600}: "COM port emulation",
	}[id]
}

// Validate checks the value of a scanner's "model" key.
func Validate(name string) error {
	if name == "" || strings.EqualFold(name, Generic) || Choose(name, scanner.USBID{}).Name != Generic {
		return nil
	}
	var names []string
	for _, m := range table() {
		names = append(names, m.Name)
	}
	return yamlconf.Invalid("model", "%q is not a known model; leave the key out, or use one of %s", name, strings.Join(names, ", "))
}
