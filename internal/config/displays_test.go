package config_test

import (
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/config/yamlconf"
)

func TestDisplaysThatClash(t *testing.T) {
	for displays, want := range map[string]string{
		"{type: socket}\n- {type: socket}":                                                     "gate.yaml:4: displays: this socket display repeats",
		"{type: socket, name: a}\n- {type: terminal, name: a}":                                 `gate.yaml:4: name: another display is called "a"`,
		"{type: gpio, chip: gpiochip0, green: 17}\n- {type: gpio, chip: gpiochip0, relay: 17}": "gate.yaml:4: relay: an earlier display has this line",
	} {
		text := "scanners: [{type: serial, device: /dev/ttyACM0}]\ndisplays:\n- " + displays
		if err := yamlconf.Decode("gate.yaml", []byte(text), &config.Config{}); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%s: got %v", displays, err)
		}
	}
}
