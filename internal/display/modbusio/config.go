// Package modbusio drives the coils and reads the discrete inputs of Modbus I/O modules, over TCP,
// RTU, or RTU over TCP. All entries that name one address share one connection, from a Pool.
package modbusio

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net"
	"net/url"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/display/panel"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

const serialScheme = "rtu://"

// Address is where a module is, spelled in one way: "tcp://host:port", "rtuovertcp://host:port" or "rtu:///dev/…".
type Address string

// UnmarshalText reads an address. The default port is 502.
func (a *Address) UnmarshalText(text []byte) error {
	scheme, rest, _ := strings.Cut(strings.TrimSpace(string(text)), "://")
	switch scheme = strings.ReplaceAll(strings.ToLower(scheme), "-", ""); scheme {
	case "rtu":
		if filepath.IsAbs(rest) {
			*a = Address(serialScheme + filepath.Clean(rest))
			return nil
		}
	case "tcp", "rtuovertcp":
		rest = strings.ToLower(strings.TrimSuffix(rest, "/"))
		if u, err := url.Parse("//" + rest); err == nil && u.Host == rest && u.Hostname() != "" {
			if port, err := strconv.ParseUint(cmp.Or(u.Port(), "502"), 10, 16); err == nil && port > 0 {
				*a = Address(scheme + "://" + net.JoinHostPort(u.Hostname(), strconv.FormatUint(port, 10)))
				return nil
			}
		}
	}
	return fmt.Errorf(`%q is no module's address; write "tcp://HOST:502", "rtuovertcp://HOST:PORT" or "rtu:///dev/ttyUSB0"`, sanitize.Short(string(text)))
}

func (a Address) serialPort() (path string, ok bool) {
	return strings.CutPrefix(string(a), serialScheme)
}

// Link holds the settings of a connection, on which all entries that share it must agree.
type Link struct {
	Address  Address       `yaml:"address" required:""`
	Baud     uint          `yaml:"baud"`
	Parity   string        `yaml:"parity" enum:"none,even,odd"`
	StopBits uint          `yaml:"stop_bits"`
	Timeout  time.Duration `yaml:"timeout"`
}

// Endpoint returns the serial port, or the host and port, without regard to protocol or aliases.
func (l Link) Endpoint() string {
	_, endpoint, _ := strings.Cut(string(l.Address), "://")
	if _, serial := l.Address.serialPort(); !serial {
		return strings.Replace("/"+endpoint, "/localhost:", "/127.0.0.1:", 1)[1:]
	}
	if target, err := filepath.EvalSymlinks(endpoint); err == nil {
		return target
	}
	return endpoint
}

// Module names one module.
type Module struct {
	Link `yaml:",inline"`
	Unit uint8 `yaml:"unit"`
}

// LinkOf returns the connection that an entry of "displays" or "inputs" uses, if it is of this type.
func LinkOf(options any) (Link, bool) {
	if entry, ok := options.(interface{ link() Link }); ok {
		return entry.link(), true
	}
	return Link{}, false
}

func (m *Module) link() Link { return m.Link }

func (m *Module) setDefaults() {
	*m = Module{Link{Baud: 9600, Parity: "none", StopBits: 1, Timeout: 500 * time.Millisecond}, 1}
}

func (m *Module) device() string { return fmt.Sprintf("%s unit %d", m.Endpoint(), m.Unit) }

func (m *Module) validate() error {
	const lastSerialUnit, minTimeout, maxTimeout = 247, 20 * time.Millisecond, 10 * time.Second
	switch {
	case !strings.HasPrefix(string(m.Address), "tcp:") && (m.Unit == 0 || m.Unit > lastSerialUnit):
		return yamlconf.Invalid("unit", "%d is no module on a serial line; they count from 1 to %d", m.Unit, lastSerialUnit)
	case !slices.Contains([]uint{1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200, 230400}, m.Baud):
		return yamlconf.Invalid("baud", "%d is no usual speed; use the module's, such as 9600 or 19200", m.Baud)
	case m.StopBits != 1 && m.StopBits != 2:
		return yamlconf.Invalid("stop_bits", "%d is out of range; use 1 or 2", m.StopBits)
	case m.Timeout < minTimeout || m.Timeout > maxTimeout:
		return yamlconf.Invalid("timeout", "%v is out of range; use between %v and %v", m.Timeout, minTimeout, maxTimeout)
	}
	return nil
}

func checkLine(place panel.Place) error {
	if number := place.Number(); number < 0 || number > math.MaxUint16 {
		return fmt.Errorf("%q is no %s; write its number, from 0 to %d", sanitize.Short(place.Line), place.Kind, math.MaxUint16)
	}
	return nil
}

// Config is a display of type "modbus".
type Config struct {
	Module        `yaml:",inline"`
	panel.Outputs `yaml:",inline"`
	// Pulse names the command by which the module times a pulse itself.
	Pulse    string    `yaml:"pulse" enum:"waveshare"`
	Watchdog *Watchdog `yaml:"watchdog"`
}

// Watchdog describes a module's host watchdog, which switches its coils off when requests stop.
type Watchdog struct {
	After time.Duration `yaml:"after" required:"" bare:""`
	// Register, if set, is the holding register to which After is written at each connect, as a count of Step.
	Register *uint16       `yaml:"register"`
	Step     time.Duration `yaml:"step"`
	// Clear, if set, is the coil that is switched on at each connect to clear the watchdog's alarm.
	Clear *uint16 `yaml:"clear"`
}

// SetDefaults gives every key its default.
func (w *Watchdog) SetDefaults() { w.Step = time.Second }

// Validate names each setting that cannot work.
func (w *Watchdog) Validate() error {
	switch {
	case w.After < time.Second:
		return yamlconf.Invalid("after", "the watchdog could fire between two requests; use 1s or more")
	case w.Register != nil && (w.Step <= 0 || w.After%w.Step != 0 || w.After/w.Step > math.MaxUint16):
		return yamlconf.Invalid("step", `"after" must be 1 to %d whole steps; give the time that a 1 in the register stands for`, math.MaxUint16)
	}
	return nil
}

// SetDefaults gives every key its default.
func (c *Config) SetDefaults() { c.setDefaults() }

func (c *Config) wires() []panel.Wire { return c.Wires("coil", c.device()) }

// Validate names each setting that cannot work.
func (c *Config) Validate() error {
	wires := c.wires()
	if len(wires) == 0 {
		return errors.New(`this modbus display has no output; add one such as "green: 0"`)
	}
	faults := []error{c.validate(), panel.ValidateWires(wires, checkLine)}
	for _, w := range wires {
		pulsed := c.Pulse != "" && w.Role.MovesGate()
		switch {
		case pulsed && w.ActiveLow:
			faults = append(faults, w.Invalid("active", `the module's pulse switches a coil on; use the relay's other contact, and remove this key`))
		case pulsed && w.Number() > waveshareLastRelay:
			faults = append(faults, w.Invalid("line", "the module's pulse reaches only coils 0 to %d; choose one of them", waveshareLastRelay))
		case c.Watchdog != nil && c.Watchdog.Clear != nil && int(*c.Watchdog.Clear) == w.Number():
			faults = append(faults, yamlconf.Invalid("watchdog.clear", "this is the coil of %q, which each connect would switch on; name the watchdog's own", w.Role))
		}
	}
	return errors.Join(faults...)
}

// InputConfig is an entry of "inputs" of type "modbus".
type InputConfig struct {
	Module       `yaml:",inline"`
	panel.Inputs `yaml:",inline"`
	Poll         time.Duration `yaml:"poll"`
}

// SetDefaults gives every key its default.
func (c *InputConfig) SetDefaults() {
	c.setDefaults()
	c.Poll = 10 * time.Millisecond
}

func (c *InputConfig) contacts() []panel.Contact { return c.Contacts("discrete input", c.device()) }

// Validate names each setting that cannot work.
func (c *InputConfig) Validate() error {
	const minPoll, maxPoll = time.Millisecond, 200 * time.Millisecond
	faults := []error{c.validate(), panel.ValidateContacts(c.contacts(), checkLine)}
	if c.Poll < minPoll || c.Poll > maxPoll {
		faults = append(faults, yamlconf.Invalid("poll", "%v is out of range; use between %v and %v", c.Poll, minPoll, maxPoll))
	}
	for _, contact := range c.contacts() {
		if contact.Bias != "" {
			faults = append(faults, contact.Invalid("bias", "a module's bias is set by its wiring; remove this key"))
		}
		if contact.Chip != "" {
			faults = append(faults, contact.Invalid("chip", "only a GPIO line has a chip; remove this key"))
		}
	}
	return errors.Join(faults...)
}
