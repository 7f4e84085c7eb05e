package modbusio

import (
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
)

func TestAddress(t *testing.T) {
	for text, want := range map[string]Address{
		"TCP://IO.example.org": "tcp://io.example.org:502", "tcp://[::1]:0502/": "tcp://[::1]:502", "rtu:///dev//ttyS1": "rtu:///dev/ttyS1",
		"rtu-over-tcp://192.0.2.5:4196": "rtuovertcp://192.0.2.5:4196",
		"192.0.2.5:502":                 "", "udp://192.0.2.5": "", "tcp://": "", "tcp://a:70000": "", "tcp://a/b": "", "tcp://me@a": "", "rtu://ttyS1": "",
	} {
		var got Address
		if err := got.UnmarshalText([]byte(text)); got != want || (err != nil) != (want == "") {
			t.Errorf("%s: got %q, %v", text, got, err)
		}
	}
}

// FuzzAddress checks that an address has one spelling.
func FuzzAddress(f *testing.F) {
	for _, seed := range []string{"tcp://[::1]", "rtu:///dev/ttyS1", "rtuovertcp://a:1"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var first, second Address
		if first.UnmarshalText([]byte(text)) != nil {
			return
		}
		if err := second.UnmarshalText([]byte(first)); err != nil || string(second) != strings.TrimSpace(string(first)) && !strings.HasPrefix(string(first), serialScheme) {
			t.Errorf("%q became %q and then %q, %v", text, first, second, err)
		}
	})
}

func TestConfigFaults(t *testing.T) {
	for _, c := range []struct {
		into       any
		keys, want string
	}{
		{&Config{}, "unit: 1", "has no output"},
		{&Config{}, "green: GPIO17", `"GPIO17" is no coil`},
		{&Config{}, "green: 65536", "is no coil"},
		{&Config{}, "relay: 2, stop: 02", `line of both "relay" and "stop"`},
		{&Config{}, "green: 0, unit: 0", "count from 1 to 247"},
		{&Config{}, "green: 0, baud: 0", "no usual speed"},
		{&Config{}, "green: 0, timeout: 1h", "out of range"},
		{&Config{}, "relay: {line: 0, active: low}, pulse: waveshare", "other contact"},
		{&Config{}, "relay: 255, pulse: waveshare", "only coils 0 to 254"},
		{&Config{}, "relay: 0, watchdog: 200ms", "1s or more"},
		{&Config{}, "relay: 0, watchdog: {after: 1500ms, register: 1}", "whole steps"},
		{&Config{}, "relay: 0, watchdog: {after: 2s, clear: 0}", `the coil of "relay"`},
		{&InputConfig{}, "unit: 1", "has no input"},
		{&InputConfig{}, "passed: 0, tamper: 0", "give each input its own"},
		{&InputConfig{}, "passed: {line: 0, bias: pull-up}", "set by its wiring"},
		{&InputConfig{}, "passed: {line: 0, debounce: 1m}", "out of range"},
		{&InputConfig{}, "passed: 0, poll: 1s", "out of range"},
	} {
		err := yamlconf.Decode("gate.yaml", []byte(`{address: "rtu:///dev/ttyS1", `+c.keys+"}"), c.into)
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %s", c.keys, err, c.want)
		}
	}
}
