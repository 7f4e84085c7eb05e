package publicapi

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/display/gpio"
	"github.com/sealgate/sealgate/display/web"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/scanner/camera"
	"github.com/sealgate/sealgate/scanner/hid"
	"github.com/sealgate/sealgate/scanner/keyboard"
	"github.com/sealgate/sealgate/scanner/serial"
)

// No YAML loader stands between a program and a Config, and a word taken for the
// default could invert a relay.
func TestValidateRefusesAnUnknownChoice(t *testing.T) {
	for key, config := range map[string]interface{ Validate() error }{
		"relay.active":        &gpio.Config{Relay: &gpio.Output{Line: "gate", Active: "other"}},
		"holder":              &web.Config{Holder: "other"},
		"match_holder.with.0": &policy.Config{MatchHolder: policy.HolderConfig{With: []string{"other"}}},
		"format":              &camera.Config{Format: "other"},
		"transport":           &hid.Config{Transport: "other"},
		"layout":              &keyboard.Config{Layout: "other"},
		"parity":              &serial.Config{Parity: "other"},
	} {
		if err := config.Validate(); !strings.Contains(fmt.Sprint(err), key+`: "other" is unknown`) {
			t.Errorf("%T: got %v", config, err)
		}
	}
}
