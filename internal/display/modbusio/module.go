package modbusio

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/simonvetter/modbus"

	"github.com/sealgate/sealgate/internal/display/panel"
)

// Function 5 to waveshareFlashOn plus a relay's number switches it on for a count of waveshareStep.
const (
	waveshareFlashOn   = 0x0200
	waveshareLastRelay = 0xfe
	waveshareStep      = 100 * time.Millisecond
	waveshareMaxSteps  = 0x7fff
)

// New returns the display. It opens nothing until it is run.
func New(c Config, pool *Pool) *panel.Panel {
	wires := c.wires()
	var lines []int
	for _, w := range wires {
		lines = append(lines, w.Number())
	}
	p := &panel.Panel{Wires: wires, Module: c.device()}
	if c.Pulse == "" && c.Watchdog == nil {
		p.RelayWarning = `its coil stays on, and the gate open, if sealgate dies or the cable is pulled in mid-pulse; ` +
			`set "pulse" or "watchdog", so that the module switches it off`
	}
	p.Open = func(ctx context.Context) (panel.Bank, error) {
		s, err := pool.open(ctx, c.Module)
		if err != nil {
			return nil, err
		}
		b := &coils{s, c, wires, lines}
		if err := b.prepare(); err != nil {
			s.Close()
			return nil, err
		}
		return b, nil
	}
	p.Probe = func(ctx context.Context) (string, error) {
		s, err := pool.open(ctx, c.Module)
		if err != nil {
			return "", err
		}
		defer s.Close()
		_, err = s.readBits("read its coils", lines, (*modbus.ModbusClient).ReadCoils)
		return fmt.Sprintf("%s unit %d answers", c.Address, c.Unit), err
	}
	return p
}

type coils struct {
	session *session
	config  Config
	wires   []panel.Wire
	lines   []int
}

// prepare switches all off, since a coil outlives a connection, and arms the watchdog.
func (b *coils) prepare() error {
	w := b.config.Watchdog
	var clearErr error
	if w != nil && w.Clear != nil { // first, since a module with an alarm may refuse other writes
		clearErr = b.session.do("clear its watchdog", time.Time{}, func(c *modbus.ModbusClient) error { return c.WriteCoil(*w.Clear, true) })
	}
	if err := b.allOff(); err != nil {
		return err
	}
	if clearErr != nil || w == nil || w.Register == nil {
		return clearErr
	}
	return b.session.do("set its watchdog", time.Time{}, func(c *modbus.ModbusClient) error {
		// Modules keep this register in flash memory, which each write wears.
		count := uint16(w.After / w.Step)
		if old, err := c.ReadRegister(*w.Register, modbus.HOLDING_REGISTER); err != nil || old == count {
			return err
		}
		return c.WriteRegister(*w.Register, count)
	})
}

// allOff tries every coil, also after one is refused, and returns the first error.
func (b *coils) allOff() (first error) {
	for i := range b.wires {
		if err := b.Set(panel.Change{Wire: i}); first == nil {
			first = err
		}
	}
	return first
}

func (b *coils) Set(change panel.Change) error {
	w, line := b.wires[change.Wire], uint16(b.lines[change.Wire])
	return b.session.do(fmt.Sprintf("switch %s (coil %d)", w.Role, line), change.By, func(c *modbus.ModbusClient) error {
		if b.config.Pulse != "" && change.For > 0 {
			steps := min((change.For+waveshareStep-1)/waveshareStep, waveshareMaxSteps)
			return c.WriteCoilValue(waveshareFlashOn+line, uint16(steps))
		}
		return c.WriteCoil(line, change.On != w.ActiveLow)
	})
}

// Check reads the coils, and corrects those that a restart of the module or a late request has changed.
// It never switches relay or stop on again, which would be a second pulse.
func (b *coils) Check(on []bool) error {
	levels, err := b.session.readBits("read its coils", b.lines, (*modbus.ModbusClient).ReadCoils)
	if errors.Is(err, modbus.ErrIllegalFunction) { // it cannot say, but it answers
		return nil
	}
	for i := 0; i < len(levels) && err == nil; i++ {
		w := b.wires[i]
		isOn := levels[i] != w.ActiveLow
		if isOn != on[i] && (isOn || !w.Role.MovesGate()) {
			err = b.Set(panel.Change{Wire: i, On: on[i]})
		}
	}
	return err
}

func (b *coils) Close() error {
	defer b.session.Close()
	return b.allOff()
}

// Reader returns the reader of the discrete inputs. It opens nothing.
func (c *InputConfig) Reader(pool *Pool) *panel.Reader {
	contacts := c.contacts()
	var lines []int
	for _, contact := range contacts {
		lines = append(lines, contact.Number())
	}
	return &panel.Reader{Contacts: contacts, Module: c.device(), Poll: c.Poll, MaxGap: c.Poll + c.Timeout, Open: func(ctx context.Context) (panel.Source, error) {
		s, err := pool.open(ctx, c.Module)
		if err != nil {
			return nil, err
		}
		return discreteInputs{s, lines}, nil
	}}
}

type discreteInputs struct {
	*session
	lines []int
}

func (in discreteInputs) Read() ([]bool, error) {
	return in.readBits("read its inputs", in.lines, (*modbus.ModbusClient).ReadDiscreteInputs)
}

// readBits returns the level of each line. Lines that are near each other are read in one request. Those
// that are far apart may have addresses between them that the module lacks.
func (s *session) readBits(what string, lines []int, read func(c *modbus.ModbusClient, first, count uint16) ([]bool, error)) ([]bool, error) {
	const span = 16
	levels := make([]bool, len(lines))
	for rest := slices.Sorted(slices.Values(lines)); len(rest) > 0; {
		first := rest[0]
		count, _ := slices.BinarySearch(rest, first+span)
		last := rest[count-1]
		rest = rest[count:]
		var bits []bool
		if err := s.do(what, time.Time{}, func(c *modbus.ModbusClient) (err error) {
			bits, err = read(c, uint16(first), uint16(last-first+1))
			return err
		}); err != nil {
			return nil, err
		}
		for i, line := range lines {
			if first <= line && line <= last {
				levels[i] = bits[line-first]
			}
		}
	}
	return levels, nil
}
