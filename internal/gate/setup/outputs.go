package setup

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/display/gpioline"
	"github.com/sealgate/sealgate/internal/display/panel"
	"github.com/sealgate/sealgate/internal/display/usbio"
	"github.com/sealgate/sealgate/internal/gate/doctor"
	"github.com/sealgate/sealgate/internal/scanner/discover"
	"github.com/sealgate/sealgate/scanner/camera"
)

var (
	lamps    = []panel.Role{panel.Green, panel.Red, panel.Pending, panel.Ready}
	notLamps = []panel.Role{panel.Relay, panel.Stop, panel.Buzzer, panel.Heartbeat}
)

// without returns an entry with none of these outputs.
func without(entry string, roles ...panel.Role) (string, error) {
	return rewriteEntry(entry, func(key string) bool { return slices.Contains(roles, panel.Role(key)) })
}

func (s *session) addOutput(text string) error {
	if strings.EqualFold(text, "none") {
		return nil
	}
	entry, err := rewriteEntry(text, nil)
	if err == nil {
		err = decodeEntry(entry, &config.Display{})
	}
	if err == nil {
		s.answers.outputs = append(s.answers.outputs, entry)
	}
	return err
}

func (a *answers) hasOutput(kind string) bool {
	return slices.ContainsFunc(a.outputs, func(entry string) bool {
		var d config.Display
		return decodeEntry(entry, &d) == nil && d.Type == kind
	})
}

func hasRemoteDevice(cfg *config.Config) bool {
	return slices.ContainsFunc(cfg.Displays, func(d config.Display) bool { return d.Panel() != nil && d.Panel().Module != "" }) ||
		slices.ContainsFunc(cfg.Scanners, func(s config.Scanner) bool {
			settings, ok := s.Settings.(*camera.Config)
			return ok && settings.URL != ""
		})
}

func (s *session) askOutputs(ctx context.Context) error {
	if s.Output != nil {
		for _, entry := range s.answers.outputs {
			if _, err := s.try(ctx, entry); err != nil {
				return err
			}
		}
		return nil
	}
	if !s.Yes {
		s.heading("Lamps and relay")
	}
	for _, device := range s.devices.outputs() {
		if err := s.askUSB(ctx, device); err != nil {
			return err
		}
	}
	if s.Yes {
		return nil
	}
	if err := s.askGPIO(ctx); err != nil {
		return err
	}
	return s.askModbus(ctx)
}

// askUSB takes a signal tower as it is. What a board's relays are wired to, only the technician knows.
func (s *session) askUSB(ctx context.Context, device discover.Entry) error {
	s.say("Found %s.", describe(device))
	switch {
	case device.Problem != "":
		s.warn("it is left out: %s", device.Problem)
	case device.Type == usbio.TowerType:
		worked, err := s.try(ctx, device.YAML)
		if !worked || err != nil {
			return err
		}
		return s.addOutput(device.YAML)
	case s.Yes:
		s.warn("it is left out, since its wiring is not known; give it with --output")
	default:
		bare, err := without(device.YAML, slices.Concat(lamps, notLamps)...)
		if err != nil {
			return err
		}
		return s.askWiring(ctx, bare, "relay number")
	}
	return nil
}

func (s *session) askGPIO(ctx context.Context) error {
	for _, chip := range s.devices.chips() {
		if chip.Problem != "" {
			s.warn("%s: %s", chip.Path, chip.Problem)
			continue
		}
		if !slices.ContainsFunc(chip.Lines, func(l gpioline.Line) bool { return !l.Used }) {
			continue
		}
		agreed, err := s.confirm(ctx, nil, false, fmt.Sprintf("Found the GPIO chip %s, with %d lines. Are lamps or a relay wired to it?", chip.Label, len(chip.Lines)))
		if err == nil && agreed {
			err = s.askWiring(ctx, "{type: gpio, chip: "+scalar(s.chipName(chip))+"}", `line (a number or name from "sealgate gpio list")`)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// chipName prefers the label, which outlasts a change of the chips' numbers, unless another chip has it too.
func (s *session) chipName(chip gpioline.Chip) string {
	if chip.Label == "" || slices.ContainsFunc(s.devices.chips(), func(c gpioline.Chip) bool { return c.Label == chip.Label && c.Path != chip.Path }) {
		return chip.Path
	}
	return chip.Label
}

// askModbus asks for the address, since the network is never searched.
func (s *session) askModbus(ctx context.Context) error {
	var bare string
	err := s.ask(ctx, "The address of a Modbus module, such as tcp://HOST:502, or Enter for none:", "", func(address string) error {
		if bare = ""; address == "" {
			return nil
		}
		bare = "{type: modbus, address: " + scalar(address) + "}"
		return decodeEntry(with(bare, "green: 0"), &config.Display{})
	})
	if bare == "" || err != nil {
		return err
	}
	return s.askWiring(ctx, bare, "coil (from 0)")
}

// askWiring asks which lines of a device are in use, until they work or none is named.
func (s *session) askWiring(ctx context.Context, bare, noun string) error {
	for {
		keys, err := s.askLines(ctx, strings.Contains(bare, "type: gpio"), noun)
		if keys == nil || err != nil {
			return err
		}
		entry := with(bare, keys...)
		if err := decodeEntry(entry, &config.Display{}); err != nil {
			s.say("  %v", err)
			continue
		}
		worked, err := s.try(ctx, entry)
		if err != nil {
			return err
		}
		if worked {
			return s.addOutput(entry)
		}
		s.say("Give the lines again, or none to leave the device out.")
	}
}

func (s *session) askLines(ctx context.Context, gpio bool, noun string) (keys []string, err error) {
	for _, output := range []struct {
		role panel.Role
		name string
	}{{panel.Green, "green lamp"}, {panel.Red, "red lamp"}, {panel.Relay, "gate relay"}} {
		line, err := s.text(ctx, fmt.Sprintf("The %s's %s, or Enter for none:", output.name, noun))
		if err != nil {
			return nil, err
		}
		if line == "" {
			continue
		}
		value := scalar(line)
		if gpio && output.role == panel.Relay {
			// There is no default, since the wrong level holds the gate open.
			err := s.ask(ctx, "Which level switches that relay on, low (most relay boards) or high?", "", func(level string) error {
				if level = strings.ToLower(level); level != "low" && level != "high" {
					return errors.New("answer low or high; the wrong one holds the gate open")
				}
				value = fmt.Sprintf("{line: %s, active: %s}", scalar(line), level)
				return nil
			})
			if err != nil {
				return nil, err
			}
		}
		keys = append(keys, string(output.role)+": "+value)
	}
	return keys, nil
}

// try blinks an entry's lamps and, if the technician agrees, pulses its relay. It reports whether
// all that was tried worked.
func (s *session) try(ctx context.Context, entry string) (worked bool, err error) {
	var d config.Display
	if err := decodeEntry(entry, &d); err != nil || d.Panel() == nil {
		return true, err
	}
	has := func(roles ...panel.Role) bool {
		return slices.ContainsFunc(d.Panel().Wires, func(w panel.Wire) bool { return slices.Contains(roles, w.Role) })
	}
	if has(lamps...) {
		// On a board or a module the lamps are behind relays, and a mistyped number may be the gate's.
		agreed := !s.Yes
		if s.Blink != nil || d.Type != usbio.TowerType && d.Type != "gpio" {
			agreed, err = s.confirm(ctx, s.Blink, false, "Blink the lamps? That switches their relays, so stand clear of the gate.")
		}
		if err != nil {
			return false, err
		}
		if agreed {
			if worked, err := s.blink(ctx, entry, notLamps, "Did each lamp blink as named?"); !worked || err != nil {
				return false, err
			}
		}
	}
	if !has(panel.Relay) {
		return true, nil
	}
	agreed, err := s.confirm(ctx, s.OpenGate, false, "Pulse the relay once? THE GATE WILL OPEN, so stand clear.")
	if !agreed || err != nil {
		return true, err
	}
	return s.blink(ctx, entry, slices.Concat(lamps, notLamps[1:]), "Did the gate open, and close again?")
}

// blink runs an entry without some outputs. Their lines are not even opened, because setting a relay
// "off" at the wrong active level would switch it on.
func (s *session) blink(ctx context.Context, entry string, spared []panel.Role, question string) (worked bool, err error) {
	if entry, err = without(entry, spared...); err != nil {
		return false, err
	}
	var d config.Display
	if err = decodeEntry(entry, &d); err == nil {
		cfg := &config.Config{StateDir: s.place.stateDir, Displays: []config.Display{d}}
		err = doctor.Blink(ctx, cfg, !slices.Contains(spared, panel.Relay), func(text string) { s.say("  %s", text) })
	}
	if ctx.Err() != nil {
		return false, errInterrupted
	}
	if err != nil {
		s.warn("%v", err)
		return false, nil
	}
	if s.Output != nil {
		return true, nil
	}
	return s.confirm(ctx, nil, true, question)
}
