package model

import (
	"bytes"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/scanner"
)

func TestSerialCommands(t *testing.T) {
	for name, want := range map[string][2]string{
		"newland": {
			"~\x010000#LEDONS2C1000D;\x03~\x010000#BEEPON2700F80T;\x03",
			"~\x010000#LEDONS0C1000D;\x03~\x010000#BEEPON1000F600T;\x03",
		},
		"datalogic-cordless": {"\x1b[3q", "\x1b[4q"},
		"Honeywell_Cordless": {"\x1b7", "\x1b8"},
		"zebra":              {},
	} {
		signals := Choose(name, scanner.USBID{}).Serial
		for result, want := range map[string]string{"green": want[0], "red": want[1], "pending": ""} {
			if got := bytes.Join(signals.For(result), nil); string(got) != want {
				t.Errorf("%s, %s: got %q, want %q", name, result, got, want)
			}
		}
	}
}

func TestNewlandReports(t *testing.T) {
	report := func(start string) string { return start + strings.Repeat("\x00", 64-len(start)) }
	signals := Choose("", scanner.USBID{Vendor: 0x1eab, Product: 0x1d10}).HID
	for result, want := range map[string]string{
		"green": report("\x04\x16~\x010000#LEDONS2C1000D;\x03") + report("\x04\x17~\x010000#BEEPON2700F80T;\x03"),
		"red":   report("\x04\x16~\x010000#LEDONS0C1000D;\x03") + report("\x04\x18~\x010000#BEEPON1000F600T;\x03"),
	} {
		if got := bytes.Join(signals.For(result), nil); string(got) != want {
			t.Errorf("%s: got %q, want %q", result, got, want)
		}
	}
}
