//go:build lab

package vm

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"
)

// The lab's wiring. The relay is active low, as most relay boards are.
const (
	wiring = "{type: gpio, chip: cp2112_gpio, green: 0, red: 1, relay: {line: 2, active: low, hold: %s}, buzzer: 3, ready: 4, heartbeat: 5}"

	activeLow = 1 << 2
)

var wired = []string{"green", "red", "relay", "buzzer", "ready", "heartbeat"}

// From linux/uhid.h.
const (
	uhidGetReport      = 9
	uhidGetReportReply = 10
	uhidCreate         = 11
	uhidSetReport      = 13
	uhidSetReportReply = 14
	uhidEventSize      = 4380
)

// chip emulates a CP2112, a USB bridge with eight GPIO lines, for which the kernel's driver makes a
// gpiochip. As on real hardware, a line keeps its level when the program that held it dies.
type chip struct {
	t    *testing.T
	file *os.File
	done chan struct{}

	mu sync.Mutex
	// config is feature report 2, whose second byte says which lines are outputs.
	config [5]byte
	// names says what is wired to each output.
	names []string
	latch byte
	on    byte
	edges []edge
}

type edge struct {
	name string // such as "+green"
	at   time.Time
}

func newChip(t *testing.T) *chip {
	c := &chip{t: t, names: wired, latch: activeLow, config: [5]byte{2}}
	c.plug()
	t.Cleanup(c.unplug)
	return c
}

func (c *chip) plug() {
	var err error
	c.file, err = os.OpenFile("/dev/uhid", os.O_RDWR, 0)
	must(c.t, err)
	descriptor := unhex(c.t, "0600ff 0901 a101 1500 26ff00 7508  8502 9504 0901 b102  8503 9501 0901 b102"+
		"8504 9502 0901 b102  8505 9502 0901 b102  8506 950d 0901 b102  8513 953f 0901 8102 c0")
	event, order := make([]byte, uhidEventSize), binary.NativeEndian
	order.PutUint32(event, uhidCreate)
	copy(event[4:], "Lab CP2112")
	order.PutUint16(event[260:], uint16(len(descriptor)))
	order.PutUint16(event[262:], 3) // on USB
	order.PutUint32(event[264:], 0x10c4)
	order.PutUint32(event[268:], 0xea90)
	copy(event[280:], descriptor)
	_, err = c.file.Write(event)
	must(c.t, err)
	c.done = make(chan struct{})
	go c.serve()
	eventually(c.t, "the GPIO chip is there", func() bool {
		nodes, _ := filepath.Glob("/dev/gpiochip*") // the old number is taken while a line is held
		return nodes != nil
	})
	sh(c.t, "udevadm settle")
}

func (c *chip) unplug() {
	_ = c.file.Close()
	<-c.done
}

func (c *chip) serve() {
	defer close(c.done)
	event, order := make([]byte, uhidEventSize), binary.NativeEndian
	for {
		if _, err := c.file.Read(event); err != nil {
			return
		}
		reply := make([]byte, 64)
		copy(reply[4:8], event[4:8]) // the request's id
		switch order.Uint32(event) {
		case uhidGetReport:
			report := c.report(event[8])
			order.PutUint32(reply, uhidGetReportReply)
			order.PutUint16(reply[10:], uint16(len(report)))
			copy(reply[12:], report)
		case uhidSetReport:
			c.take(event[12:])
			order.PutUint32(reply, uhidSetReportReply)
		default:
			continue
		}
		_, _ = c.file.Write(reply) // fails only when unplugged
	}
}

func (c *chip) report(id byte) []byte {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch id {
	case 2:
		return append([]byte(nil), c.config[:]...)
	case 3:
		return []byte{3, c.latch}
	case 5: // part number and version
		return []byte{5, 0x0c, 2}
	}
	return append([]byte{id}, make([]byte, 13)...) // the I2C settings
}

func (c *chip) take(report []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch report[0] {
	case 2:
		copy(c.config[:], report)
	case 4:
		c.latch = c.latch&^report[2] | report[1]&report[2]
	}
	on := (c.latch ^ activeLow) & c.config[1]
	for line, name := range c.names {
		if (on^c.on)>>line&1 == 1 {
			c.edges = append(c.edges, edge{[]string{"-", "+"}[on>>line&1] + name, time.Now()})
		}
	}
	if c.on = on; on&3 == 3 {
		c.t.Error("green and red are on together")
	}
}

// drive sets the level on a line that is an input.
func (c *chip) drive(line int, high bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.latch &^= 1 << line; high {
		c.latch |= 1 << line
	}
}

// activeOutputs returns the outputs that are on, except the heartbeat.
func (c *chip) activeOutputs() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	var names []string
	for line, name := range c.names[:5] {
		if c.on>>line&1 == 1 {
			names = append(names, name)
		}
	}
	return strings.Join(names, " ")
}

func (c *chip) await(activeOutputs string) {
	c.t.Helper()
	eventually(c.t, "the outputs that are on are ["+activeOutputs+"]", func() bool { return c.activeOutputs() == activeOutputs })
}

// history returns the edges since the last call, and the number of heartbeat pulses.
func (c *chip) history() (names string, at map[string]time.Time, beats int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	at = map[string]time.Time{}
	for _, e := range c.edges {
		if at[e.name] = e.at; e.name == "+heartbeat" {
			beats++
		} else if e.name != "-heartbeat" {
			names += " " + e.name
		}
	}
	c.edges = nil
	return strings.TrimSpace(names), at, beats
}
