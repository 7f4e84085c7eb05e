package main

import (
	"bytes"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/scanner/discover"
	"github.com/sealgate/sealgate/scanner"
)

func printDevices(t *testing.T, asJSON bool, entries ...discover.Entry) string {
	t.Helper()
	var out bytes.Buffer
	if err := (&devicesCommand{JSON: asJSON}).print(&console{out: &out}, entries, nil); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestDevices(t *testing.T) {
	reader := discover.Entry{
		Type: "hid", Device: "/dev/hidraw0", USB: scanner.USBID{Vendor: 0x05e0, Product: 0x1900}, Product: "Reader\n\x1b[2J",
		Likely: true, YAML: `{type: hid, usb: "05e0:1900"}`, Problem: "permission denied",
	}
	port := discover.Entry{Type: "serial", Device: "/dev/ttyS0", YAML: `{type: serial, device: "/dev/ttyS0"}`}

	text := printDevices(t, false, reader, port)
	var config config.Config
	if err := yamlconf.Decode("pasted.yaml", []byte(text), &config); err != nil || len(config.Scanners) != 1 || config.Scanners[0].Type != "hid" {
		t.Errorf("the output is not a configuration with the one scanner (%v):\n%s", err, text)
	}
	if strings.Contains(text, "\x1b") || !strings.Contains(text, "permission denied") || !strings.Contains(text, "# - "+port.YAML) {
		t.Errorf("got:\n%s", text)
	}
	if text := printDevices(t, false); !strings.Contains(text, "No scanner") {
		t.Errorf("with nothing plugged in: %q", text)
	}
	if lines := strings.Split(printDevices(t, true, reader, port), "\n"); len(lines) != 3 ||
		!strings.Contains(lines[0], `"usb":"05e0:1900"`) || strings.Contains(lines[1], "usb") {
		t.Errorf("as JSON: %q", lines)
	}
}
