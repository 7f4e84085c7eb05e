package soak

import (
	"sync"
	"testing"

	"github.com/simonvetter/modbus"

	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

const (
	relayCoil, stopCoil       = 2, 3
	passedInput, inhibitInput = 0, 1
)

// turnstile is a Modbus module that counts the pulses on its coils.
type turnstile struct {
	modbus.RequestHandler // registers are never asked for
	address               string

	mu            sync.Mutex
	coils, inputs [8]bool
	pulses        [8]int
	reads         int
}

func newTurnstile(t *testing.T) *turnstile {
	s := &turnstile{address: "tcp://" + gatetest.FreeAddress()}
	server := must(modbus.NewServer(&modbus.ServerConfiguration{URL: s.address}, s))
	must(0, server.Start())
	t.Cleanup(func() { _ = server.Stop() })
	return s
}

func (s *turnstile) HandleCoils(r *modbus.CoilsRequest) ([]bool, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for i, on := range r.Args {
		coil := int(r.Addr) + i
		if on && !s.coils[coil] {
			s.pulses[coil]++
		}
		s.coils[coil] = on
	}
	coils := s.coils
	return coils[r.Addr : r.Addr+r.Quantity], nil
}

func (s *turnstile) HandleDiscreteInputs(r *modbus.DiscreteInputsRequest) ([]bool, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.reads++
	inputs := s.inputs
	return inputs[r.Addr : r.Addr+r.Quantity], nil
}

func (s *turnstile) pulsesOf(coil int) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.pulses[coil]
}

// set changes an input, and returns a function that reports whether the gate has read it for longer
// than its debounce time.
func (s *turnstile) set(input int, active bool) (wasRead func() bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.inputs[input] = active
	enough := s.reads + 4
	return func() bool {
		s.mu.Lock()
		defer s.mu.Unlock()
		return s.reads >= enough
	}
}
