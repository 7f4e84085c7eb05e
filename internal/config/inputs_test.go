package config_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/config/yamlconf"
)

func TestWiring(t *testing.T) {
	const module = `type: modbus, address: "tcp://127.0.0.1:502"`
	for _, c := range []struct{ displays, inputs, want string }{
		{"{M, relay: {line: 0, until: passed}, watchdog: 2s}", "{M, passed: 0}", "warnings: []"},
		{"{M, green: 0}, {M, unit: 2, green: 0}", "", "warnings: []"},
		{"{M, relay: 0}", "", `display "modbus": relay: its coil stays on`},
		{"{type: usb-relay, relay: 1}", "", "has no timer"},
		{"{type: gpio, relay: {line: A, hold: 99ms}}", "", "relay: a turnstile may miss a pulse of 99ms"},
		{"{type: gpio, relay: {line: A, hold: 100ms}, buzzer: {line: B, hold: 20ms}}", "", "warnings: []"},
		{"{M, relay: 0}, {type: modbus, address: 'TCP://localhost', stop: 0}", "", "stop: an earlier display has this line"},
		{"{type: gpio, relay: GPIO4}, {type: gpio, chip: 0, stop: gpio4}", "", "stop: an earlier display has this line"},
		{"{type: usb-relay, green: 1}, {type: usb-relay, port: 1-2, red: 1}", "", "red: an earlier display has this line"},
		{"{type: gpio, chip: 0, relay: 4}", "{type: gpio, chip: gpiochip0, passed: 4}", "relay: this line is also an input"},
		{"{type: gpio, relay: {line: A, until: passed}}", "{M, override: 0}", `until: the gate has no "passed" input`},
		{"{M, green: 0, baud: 19200}", "{M, passed: 0}", "shares its connection"},
		{"", "{M, passed: 0}, {M, override: 0}", "override: an earlier entry has this line"},
		{"", "{M, name: a, passed: 0}, {M, name: a, override: 1}", `another entry is called "a"`},
		{"", "{type: gpio, passed: 4}", "a number needs its chip"},
	} {
		text := fmt.Sprintf("scanners: [{type: serial, device: /dev/ttyACM0}]\ndisplays: [%s]\ninputs: [%s]", c.displays, c.inputs)
		text = strings.TrimSuffix(text, "inputs: []")
		var cfg config.Config
		err := yamlconf.Decode("gate.yaml", []byte(strings.ReplaceAll(text, "{M,", "{"+module+",")), &cfg)
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint("warnings: ", cfg.OutputWarnings())
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%s and %s: got %s, want %s", c.displays, c.inputs, got, c.want)
		}
	}
}
