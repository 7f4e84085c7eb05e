package inventory

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/scanner/rig"
)

func TestList(t *testing.T) {
	tree := rig.Tree(t)
	descriptor := func(text string) map[string]string {
		return map[string]string{"device/report_descriptor": string(rig.Hex(text))}
	}
	keys := map[string]string{"device/capabilities/key": rig.KeyboardKeys}
	for _, p := range []rig.Plug{
		{Port: "1-1", ID: "0c2e:0700", Serial: "A", Class: "tty", Node: "ttyACM0"},
		{Port: "1-2", ID: "0c2e:0700", Serial: "B", Class: "tty", Node: "ttyACM1"},
		{Port: "1-3", ID: "0403:6010", Class: "tty", Node: "ttyUSB0"},
		{Port: "1-3", ID: "0403:6010", Interface: 1, Class: "tty", Node: "ttyUSB1"},
		{Port: "1-4", ID: "0c2e:0b87", Class: "hidraw", Node: "hidraw0", Files: descriptor(rig.VendorDescriptor)},
		{Port: "1-4", ID: "0c2e:0b87", Interface: 1, Class: "hidraw", Node: "hidraw1", Files: descriptor(rig.POSDescriptor)},
		{Port: "1-5", ID: "046d:c31c", Product: "Office keyboard", Class: "input", Node: "event0", Files: keys},
		{Port: "1-6", ID: "1234:0001", Product: "Barcode Reader", Class: "input", Node: "event1", Files: keys},
		{Port: "1-7", ID: "046d:0825", Class: "video4linux", Node: "video0", Files: map[string]string{"index": "0"}},
		{Port: "1-7", ID: "046d:0825", Interface: 1, Class: "video4linux", Node: "video1", Files: map[string]string{"index": "1"}},
		{Port: "1-8", ID: "05e0:1900", Files: map[string]string{"bInterfaceClass": "03"}},
	} {
		p.Target = os.DevNull
		p.Into(t, tree)
	}
	var got []string
	for _, e := range List(string(tree)) {
		got = append(got, strings.ReplaceAll(fmt.Sprintf("%s %s %v %v", e.YAML, e.Model, e.Likely, e.Problem != ""), string(tree), ""))
	}
	want := []string{
		`{type: serial, usb: "0c2e:0700", serial_number: "A"} honeywell true false`,
		`{type: serial, usb: "0c2e:0700", serial_number: "B"} honeywell true false`,
		`{type: serial, usb: "0403:6010"}  true false`,
		`{type: serial, device: "/dev/ttyUSB1"}  true false`,
		`{type: hid, usb: "0c2e:0b87"} honeywell true false`,
		`{type: hid, usb: "05e0:1900"} zebra-snapi true true`,
		`{type: keyboard, usb: "1234:0001"}  true false`,
		`{type: camera, usb: "046d:0825"}  true false`,
		`{type: keyboard, usb: "046d:c31c"}  false false`,
	}
	if !slices.Equal(got, want) {
		t.Errorf("got:\n%s", strings.Join(got, "\n"))
	}
}
