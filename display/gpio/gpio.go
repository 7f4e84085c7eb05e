// Package gpio is the display for lamps, a relay and a buzzer.
package gpio

import "github.com/sealgate/sealgate/display"

// Config is a display of type "gpio".
type Config struct{}

// New returns the display. It opens nothing until it is run.
func New(Config) display.Display { return nil }
