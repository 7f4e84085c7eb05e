package gpio

import (
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
)

func TestConfigFaults(t *testing.T) {
	for text, want := range map[string]string{
		"chip: 0": "gate.yaml:1: this gpio display has no output",
		"chip: 0\ngreen: {line: 7}\nred: {line: 07}":                      `gate.yaml:3: line: "7" is the line of both "green" and "red"`,
		"chip: 0\ngreen: {line: 7}\nred: {line: 7, chip: /dev/gpiochip0}": `gate.yaml:3: line: "7" is the line of both`,
		"green: {line: GPIO7}\nred: {line: gpio7, chip: 1}":               `gate.yaml:2: line: "gpio7" is the line of both`,
		"chip: 0\ngreen: {line: 7}\nred: {line: 7, chip: 1}":              "",
		"green: {line: GPIO7, active: LOW, drive: open_drain}":            "",
		"\ngreen: {line: 7}":                        "gate.yaml:2: line: a number needs its chip",
		"chip: 0\ngreen: {line: -1}":                "gate.yaml:2: line: -1 is no line",
		"relay: A\nstop: a":                         `gate.yaml:2: line: "a" is the line of both "relay" and "stop"`,
		"green: {line: A, until: passed}":           `until: only "relay" can wait`,
		"relay: {line: A, until: passed, hold: 1s}": `hold: with "until"`,
		"green: {hold: 1s}":                         `gate.yaml:1: "line" is missing`,
		"relay:\n  line: A\n  hold: 0s":             "gate.yaml:3: hold: 0s is out of range",
		"relay:\n  line: A\n  hold: 1h":             "gate.yaml:3: hold: 1h0m0s is out of range",
		"relay:\n  line: A\n  active: sometimes":    "gate.yaml:3: active:",
		"ready:\n  line: A\n  hold: 1s":             `gate.yaml:3: hold: "ready" is on for as long`,
	} {
		err := yamlconf.Decode("gate.yaml", []byte(text), &Config{})
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}
