package usbio

import (
	"errors"
	"fmt"
	"strings"

	"github.com/sealgate/sealgate/internal/display/panel"
	"github.com/sealgate/sealgate/internal/scanner/sysfs"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/scanner"
)

// TowerConfig is a display of type "patlite". Its lines are the lamps' colours, and "buzzer".
type TowerConfig struct {
	Selector      `yaml:",inline"`
	panel.Outputs `yaml:",inline"`
}

func (c *TowerConfig) wires() []panel.Wire { return c.Wires(TowerType, c.String()) }

// Validate names each setting that cannot work.
func (c *TowerConfig) Validate() error {
	if c.wires() == nil {
		return errors.New(`this patlite display has no output; add some such as "green: green, red: red"`)
	}
	return panel.ValidateWires(c.wires(), func(place panel.Place) error {
		if towerBits(place.Line) == (report{}) {
			return fmt.Errorf("%q is no part of the tower; write red, yellow, green, blue, white or buzzer", sanitize.Short(place.Line))
		}
		return nil
	})
}

// NewTower returns the display. It opens nothing until it is run.
func NewTower(c TowerConfig) *panel.Panel { return tower().panel("", c.Selector, c.wires()) }

// towerBits returns the report in which only that line is on. A lamp is a nibble.
func towerBits(line string) report {
	return map[string]report{
		"buzzer": {2: 0x01, 3: 0xef}, // a steady tone, at the default pitches
		"red":    {4: 0x10},
		"yellow": {4: 0x01},
		"green":  {5: 0x10},
		"blue":   {5: 0x01},
		"white":  {6: 0x10},
	}[strings.ToLower(line)]
}

func tower() model {
	return model{
		typeName: TowerType, noun: "Patlite signal tower", id: scanner.USBID{Vendor: 0x191a, Product: 0x8003},
		fits:         func(sysfs.Node) bool { return true },
		check:        func(sysfs.Node, []panel.Wire) error { return nil },
		serialNumber: func(n sysfs.Node) string { return n.SerialNumber },
		report: func(wires []panel.Wire, high []bool, _ int) (all report) {
			for i, w := range wires {
				for at, bits := range towerBits(w.Line) {
					if high[i] {
						all[at] |= bits
					}
				}
			}
			return all
		},
		example: func(sysfs.Node) string { return "green: green, red: red, pending: yellow, buzzer: buzzer" },
	}
}
