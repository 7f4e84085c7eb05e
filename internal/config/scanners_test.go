package config

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
)

func decodeScanners(list string) ([]Scanner, error) {
	var config Config
	err := yamlconf.Decode("/etc/gate.yaml", []byte("scanners:\n"+list), &config)
	return config.Scanners, err
}

func TestScannerNamesAndDefaults(t *testing.T) {
	const list = `
  - {type: serial, device: /dev/ttyS0}
  - type: Serial
    usb: 05E0:1701
    repeat_after: 0
  - {type: keyboard, serial_number: 0123, layout: DE, name: serial-2}
  - {type: hid}
  - {type: camera, url: "http://camera.example/video", repeat_after: 5s}
  - {type: socket}
`
	scanners, err := decodeScanners(list)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, s := range scanners {
		traits := s.Device().Traits()
		got = append(got, fmt.Sprint(traits.Name, " ", traits.RepeatAfter))
	}
	if want := []string{"serial 2s", "serial-3 0s", "serial-2 2s", "hid 2s", "camera 5s", "socket 0s"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
	same, _ := decodeScanners(list)
	changed, _ := decodeScanners(strings.Replace(list, "DE", "fr", 1))
	if !reflect.DeepEqual(scanners, same) || reflect.DeepEqual(scanners[2], changed[2]) {
		t.Error("a reload could not tell what changed")
	}
}

func TestScannerFaults(t *testing.T) {
	for list, want := range map[string]string{
		"  []":                       "the list is empty",
		"- {type: serial}":           ":2: device: the scanner has no address",
		"- {type: hid, usb: zebra}":  "is not a USB id",
		"- {type: hid, model: acme}": "honeywell",
		"- {type: hid, transport: usb, device: /dev/hidraw0}":  "has no device path",
		"- {type: hid, name: a}\n- {type: socket, name: a}":    `:3: name: "a" is the name of an earlier scanner`,
		"- {type: socket}\n- {type: socket}":                   `:3: path: the scanner "socket" has the same one`,
		"- {type: serial, device: a, baud: 11520}":             "115200",
		"- {type: serial, device: a, baudrate: 9600}":          `did you mean "baud"`,
		"- {type: serial, device: a, stop_bits: 3}":            "use 1 or 2",
		"- {type: serial, device: a, setup: [x, <ENTER>]}":     "is not a byte",
		"- {type: keyboard, device: a, idle_gap: 1ms}":         "between 10ms and 10s",
		`- {type: camera, url: "rtsp://camera.example"}`:       "convert it to MJPEG with ffmpeg",
		`- {type: camera, url: "http://a.example", device: a}`: "not both",
	} {
		if _, err := decodeScanners(list); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", list, err, want)
		}
	}
}
