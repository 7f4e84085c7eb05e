// Package serial reads scanners on RS-232 and USB serial ports. It detects the framing
// automatically, including Zebra's SSI packets.
package serial

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/scanner/discover"
	"github.com/sealgate/sealgate/internal/scanner/framing"
	"github.com/sealgate/sealgate/internal/scanner/model"
	"github.com/sealgate/sealgate/internal/scanner/sysfs"
	"github.com/sealgate/sealgate/internal/text/bytetext"
	"github.com/sealgate/sealgate/scanner"
)

// Config describes a serial scanner. Start from SetDefaults.
type Config struct {
	scanner.Address `yaml:",inline"`

	Baud     int    `yaml:"baud" blank:"ok"`
	DataBits int    `yaml:"data_bits"`
	Parity   string `yaml:"parity" enum:"none,even,odd"`
	StopBits int    `yaml:"stop_bits"`
	// RTS is the level of that line. With "auto" it is low for Zebra's SSI on RS-232, and otherwise high.
	RTS string `yaml:"rts" enum:"auto,high,low"`
	// IdleGap is the idle time that ends a scan which has no terminator.
	IdleGap time.Duration `yaml:"idle_gap"`
	// Setup lists commands to send each time the port opens, as text with
	// control characters by name or in hex: "<SYN>M<CR>", "<7E><00>".
	Setup []string `yaml:"setup" blank:"ok"`
	// Acknowledge answers each scan with ACK, for a scanner that waits for it.
	Acknowledge bool `yaml:"acknowledge"`
	// Model names a row of the model table. By default the USB id chooses.
	Model string `yaml:"model" blank:"ok"`
	// Signal lets the scanner beep or light up for the verdict.
	Signal      bool          `yaml:"signal"`
	RepeatAfter time.Duration `yaml:"repeat_after"`
}

// SetDefaults gives every setting but the address its default.
func (c *Config) SetDefaults() {
	c.Baud, c.DataBits, c.Parity, c.StopBits = 9600, 8, "none", 1
	c.RTS = "auto"
	c.IdleGap, c.Signal, c.RepeatAfter = framing.DefaultGap, true, scanner.DefaultRepeatAfter
}

// Validate names each setting that cannot work.
func (c *Config) Validate() error {
	if err := yamlconf.Choices(c); err != nil {
		return err
	}
	faults := []error{discover.ValidateAddress(c.Address), model.Validate(c.Model), framing.ValidateGap(c.IdleGap)}
	rates := []int{300, 600, 1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600}
	if !slices.Contains(rates, c.Baud) {
		faults = append(faults, yamlconf.Invalid("baud", "%d is not a standard rate; use the scanner's own, one of %v", c.Baud, rates))
	}
	if c.DataBits != 7 && c.DataBits != 8 {
		faults = append(faults, yamlconf.Invalid("data_bits", "%d is not possible; use 7 or 8", c.DataBits))
	}
	if c.StopBits != 1 && c.StopBits != 2 {
		faults = append(faults, yamlconf.Invalid("stop_bits", "%d is not possible; use 1 or 2", c.StopBits))
	}
	for i, text := range c.Setup {
		if _, err := parseCommand(text); err != nil {
			faults = append(faults, yamlconf.Invalid("setup."+strconv.Itoa(i), "%v", err))
		}
	}
	return errors.Join(faults...)
}

func parseCommand(text string) ([]byte, error) {
	if text == "" {
		return nil, errors.New("the command is empty; fill it in or remove it")
	}
	return bytetext.Parse(text)
}

// New returns the scanner that config describes. It opens nothing.
func New(name string, config Config) scanner.Device {
	return &device{name: name, config: config, finder: discover.Finder{Address: config.Address, Kind: "serial port"}}
}

type device struct {
	name   string
	config Config
	tree   sysfs.Tree
	finder discover.Finder
}

func (d *device) Traits() scanner.Traits {
	return scanner.Traits{Name: d.name, RepeatAfter: d.config.RepeatAfter}
}

func (d *device) find() (sysfs.Node, error) {
	return d.finder.FindUsable(d.tree, sysfs.TTY(), nil, unix.R_OK|unix.W_OK, notSerial)
}

func notSerial(path string) error {
	return fmt.Errorf(`%s: not a serial port; run "sealgate devices" to see the scanner's type`, path)
}

func (d *device) Check(context.Context) (string, error) {
	node, err := d.find()
	return node.Path, err
}

func (d *device) Run(ctx context.Context, link scanner.Link) error {
	node, err := d.find()
	if err != nil {
		return err
	}
	line, err := openPort(node.Path, d.config)
	if errors.Is(err, unix.ENOTTY) {
		return notSerial(node.Path)
	}
	if err != nil {
		return discover.Explain(node.Path, err)
	}
	defer line.close()
	defer context.AfterFunc(ctx, line.interrupt)()
	d.finder.Opened(node)

	s := newSession(d.config, node, link, line.write)
	s.overran, s.lowerRTS = line.overran, line.lowerRTS
	s.setRTS()
	link.Connected(node.Path)
	s.sendSetup(time.Now())
	s.arm(time.Now())
	buf := make([]byte, 4096)
	for {
		n, err := line.read(buf, s.deadline())
		switch {
		case err != nil:
			return discover.Unplugged(node.Path)
		case n > 0:
			s.receive(buf[:n], time.Now())
		default:
			s.tick(time.Now())
		}
	}
}
