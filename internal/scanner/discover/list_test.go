package discover

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"
	"go.yaml.in/yaml/v4"

	"github.com/sealgate/sealgate/internal/scanner/scannertest"
	"github.com/sealgate/sealgate/scanner"
)

func TestList(t *testing.T) {
	tree := scannertest.Tree(t)
	descriptor := func(text string) map[string]string {
		return map[string]string{"device/report_descriptor": string(scannertest.Hex(text))}
	}
	keys := map[string]string{"device/capabilities/key": scannertest.KeyboardKeys}
	for _, p := range []scannertest.USBInterface{
		{Port: "1-1", ID: "0c2e:0700", Serial: "A", Class: "tty", Node: "ttyACM0"},
		{Port: "1-2", ID: "0c2e:0700", Serial: "B", Class: "tty", Node: "ttyACM1"},
		{Port: "1-3", ID: "0403:6010", Class: "tty", Node: "ttyUSB0"},
		{Port: "1-3", ID: "0403:6010", Interface: 1, Class: "tty", Node: "ttyUSB1"},
		{Port: "1-4", ID: "0c2e:0b87", Class: "hidraw", Node: "hidraw0", Files: descriptor(scannertest.VendorDescriptor)},
		{Port: "1-4", ID: "0c2e:0b87", Interface: 1, Class: "hidraw", Node: "hidraw1", Files: descriptor(scannertest.POSDescriptor)},
		{Port: "1-5", ID: "046d:c31c", Product: "Office keyboard", Class: "input", Node: "event0", Files: keys},
		{Port: "1-6", ID: "1234:0001", Product: "Barcode Reader", Class: "input", Node: "event1", Files: keys},
		{Port: "1-7", ID: "046d:0825", Class: "video4linux", Node: "video0", Files: map[string]string{"index": "0"}},
		{Port: "1-7", ID: "046d:0825", Interface: 1, Class: "video4linux", Node: "video1", Files: map[string]string{"index": "1"}},
		{Port: "1-8", ID: "05e0:1900", Files: map[string]string{"bInterfaceClass": "03"}},
	} {
		p.Target = os.DevNull
		p.AddTo(t, tree)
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

// A device reports arbitrary names. Its entry must still marshal, and its YAML must parse to the same values.
func FuzzList(f *testing.F) {
	f.Add("A\"}\n- {type: socket", "HID_ID=0005:00000C2E:00000B87\nHID_NAME=Scanner \xc3\nHID_UNIQ=00:11", scannertest.KeyboardKeys)
	f.Add("0x05E0:1900", "HID_ID=::", "")
	tree := scannertest.Tree(f)
	for _, port := range []string{"1-1", "1-2"} {
		scannertest.USBInterface{Port: port, ID: "0c2e:0b87", Class: "input", Node: "event" + port[2:], Files: map[string]string{"device/capabilities/key": scannertest.KeyboardKeys}}.AddTo(f, tree)
	}
	f.Fuzz(func(t *testing.T, serial, uevent, keys string) {
		for path, text := range map[string]string{
			"devices/pci0000:00/usb1/1-1/serial": serial, "class/input/event1/device/uevent": uevent, "class/input/event1/device/capabilities/key": keys,
		} {
			if err := os.WriteFile(tree.Path("sys", path), []byte(text), 0o644); err != nil {
				t.Fatal(err)
			}
		}
		_ = new(scanner.USBID).UnmarshalText([]byte(serial))
		for _, entry := range List(string(tree)) {
			var pasted map[string]string
			if _, err := json.Marshal(entry); err != nil {
				t.Fatal(err)
			}
			err := yaml.Unmarshal([]byte(entry.YAML), &pasted)
			if number, given := pasted["serial_number"]; err != nil || pasted["type"] != "keyboard" || given && number != entry.SerialNumber {
				t.Fatalf("%s reads as %q, %v", entry.YAML, pasted, err)
			}
		}
	})
}

func TestScannerInAnUnreadableModeIsListed(t *testing.T) {
	for id, mode := range map[string]string{"05e0:1300": "IBM", "05e0:0600": "COM port emulation"} {
		tree := scannertest.Tree(t)
		files := map[string]string{"device/report_descriptor": string(scannertest.Hex(scannertest.VendorDescriptor))}
		scannertest.USBInterface{Port: "1-1", ID: id, Class: "hidraw", Node: "hidraw0", Files: files, Target: os.DevNull}.AddTo(t, tree)
		if got := List(string(tree)); len(got) != 1 || !strings.Contains(got[0].Problem, mode) {
			t.Errorf("%s: got %+v", id, got)
		}
	}
}
