// Package keyboard reads a scanner that emulates a keyboard, through evdev. It grabs the device, so
// that no scan is typed into a console.
package keyboard

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/scanner/devio"
	"github.com/sealgate/sealgate/internal/scanner/discover"
	"github.com/sealgate/sealgate/internal/scanner/framing"
	"github.com/sealgate/sealgate/internal/scanner/keymap"
	"github.com/sealgate/sealgate/internal/scanner/sysfs"
	"github.com/sealgate/sealgate/scanner"
)

// Config describes a keyboard scanner. Start from SetDefaults.
type Config struct {
	scanner.Address `yaml:",inline"`

	// Layout is the keyboard layout that the scanner is set to. The host's layout does not matter.
	Layout string `yaml:"layout" enum:"us,uk,de,fr"`
	// IdleGap is the idle time that ends a scan which has no terminator.
	IdleGap     time.Duration `yaml:"idle_gap"`
	RepeatAfter time.Duration `yaml:"repeat_after"`
}

// SetDefaults gives every setting but the address its default.
func (c *Config) SetDefaults() {
	c.Layout, c.IdleGap, c.RepeatAfter = "us", framing.DefaultGap, scanner.DefaultRepeatAfter
}

// Validate names each setting that cannot work.
func (c *Config) Validate() error {
	if err := yamlconf.Choices(c); err != nil {
		return err
	}
	return errors.Join(discover.ValidateAddress(c.Address), framing.ValidateGap(c.IdleGap))
}

// New returns the scanner that config describes. It opens nothing.
func New(name string, config Config) scanner.Device {
	return &device{name: name, config: config, open: openGrabbed, finder: discover.Finder{Address: config.Address, Kind: "keyboard scanner"}}
}

type device struct {
	name   string
	config Config
	tree   sysfs.Tree
	finder discover.Finder
	open   func(path string) (*os.File, error)
}

func (d *device) Traits() scanner.Traits {
	return scanner.Traits{Name: d.name, RepeatAfter: d.config.RepeatAfter}
}

func (d *device) find() (sysfs.Node, error) {
	node, err := d.finder.FindUsable(d.tree, sysfs.Input(), discover.IsKeyboard, unix.R_OK, notKeyboard)
	if node.Sys != "" && !discover.IsKeyboard(node) {
		return node, notKeyboard(node.Path)
	}
	return node, err
}

func notKeyboard(path string) error {
	return fmt.Errorf(`%s: not a keyboard; name one that "sealgate devices" lists`, path)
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
	file, err := d.open(node.Path)
	if errors.Is(err, unix.ENOTTY) || errors.Is(err, unix.EINVAL) {
		return notKeyboard(node.Path)
	}
	if err != nil {
		return discover.Explain(node.Path, err)
	}
	defer file.Close()
	defer context.AfterFunc(ctx, func() { file.Close() })()
	d.finder.Opened(node)
	link.Connected(node.Path)

	keys := decoder{translator: keymap.Translator{Layout: keymap.Named(d.config.Layout)}, deliver: link.Deliver}
	// The kernel buffers only about 13 ms of fast typing, so each read must drain it.
	buf := make([]byte, 1024*eventSize)
	for {
		var deadline time.Time
		if keys.pending() {
			deadline = keys.lastKey.Add(d.config.IdleGap)
		}
		n, err := devio.ReadUntil(file, buf, deadline)
		switch {
		case err != nil:
			return discover.Unplugged(node.Path)
		case n > 0:
			keys.events(buf[:n], time.Now())
		default:
			keys.flush()
		}
	}
}
