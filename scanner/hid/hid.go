// Package hid reads scanners that speak USB HID POS or Zebra's SNAPI, through
// the kernel's hidraw or through libusb.
package hid

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/scanner/discover"
	"github.com/sealgate/sealgate/internal/scanner/hidreport"
	"github.com/sealgate/sealgate/internal/scanner/model"
	"github.com/sealgate/sealgate/internal/scanner/sysfs"
	"github.com/sealgate/sealgate/scanner"
)

// Config describes a HID scanner. Start from SetDefaults. With no address it
// means the only such scanner that is plugged in.
type Config struct {
	scanner.Address `yaml:",inline"`

	// Transport is "hidraw", "usb" for libusb, or "auto" for hidraw where the
	// scanner has such a node and libusb where it has none.
	Transport string `yaml:"transport" enum:"auto,hidraw,usb"`
	// Model names a row of the model table. By default the USB id chooses.
	Model string `yaml:"model"`
	// Signal lets the scanner beep or light up for the verdict.
	Signal      bool          `yaml:"signal"`
	RepeatAfter time.Duration `yaml:"repeat_after"`
}

// SetDefaults gives every setting its default.
func (c *Config) SetDefaults() {
	c.Transport, c.Signal, c.RepeatAfter = "auto", true, scanner.DefaultRepeatAfter
}

// Validate names each setting that cannot work.
func (c *Config) Validate() error {
	if err := yamlconf.Choices(c); err != nil {
		return err
	}
	if c.Transport == "usb" && c.Device != "" {
		return yamlconf.Invalid("device", `the usb transport has no device path; choose the scanner with "usb" or "serial_number"`)
	}
	return model.Validate(c.Model)
}

// New returns the scanner that config describes. It opens nothing.
func New(name string, config Config) scanner.Device {
	return &device{name: name, config: config, openHidraw: openHidraw, finder: discover.Finder{Address: config.Address, Kind: "HID scanner"}}
}

// bindTimeout is how long the kernel has to create a hidraw node for a scanner that was just
// plugged in, before libusb takes it.
const bindTimeout = time.Second

type device struct {
	name       string
	config     Config
	tree       sysfs.Tree
	finder     discover.Finder
	openHidraw func(path string) (transport, error)

	// unbound is the interface that was last seen with no hidraw node.
	unbound      sysfs.USB
	unboundSince time.Time
}

// target is a scanner that was found, and which transport reaches it.
type target struct {
	sysfs.Node
	libusb bool
}

func (d *device) Traits() scanner.Traits {
	return scanner.Traits{Name: d.name, RepeatAfter: d.config.RepeatAfter}
}

func (d *device) model(node sysfs.Node) model.Model { return model.Choose(d.config.Model, node.ID) }

func (d *device) isScanner(node sysfs.Node) bool {
	if d.config.Address == (scanner.Address{}) { // otherwise "model" could match a mouse
		return discover.IsHIDScanner(node.Descriptor(), model.Choose("", node.ID))
	}
	return discover.IsHIDScanner(node.Descriptor(), d.model(node))
}

// find looks for the scanner. describe returns a USB interface's descriptor.
func (d *device) find(describe func(sysfs.Node) []byte) (target, error) {
	var absent error
	if d.config.Transport != "usb" {
		node, err := d.findHidraw()
		if !errors.Is(err, discover.ErrAbsent) || d.config.Transport == "hidraw" || d.config.Device != "" {
			return target{Node: node}, err
		}
		absent = err
	}
	node, err := d.findInterface(describe)
	switch {
	case absent != nil && errors.Is(err, discover.ErrAbsent):
		return target{}, absent
	case err != nil:
		return target{}, err
	case !hasLibusb:
		return target{}, errNoLibusb
	}
	return target{Node: node, libusb: true}, discover.CheckAccess(node.Path, unix.R_OK|unix.W_OK)
}

// findInterface takes an interface whose descriptor shows it to be a scanner's
// or, if there is none, one that has no descriptor and no driver.
func (d *device) findInterface(describe func(sysfs.Node) []byte) (sysfs.Node, error) {
	var undescribed []sysfs.Node
	node, err := d.finder.Find(d.tree.Interfaces(), func(iface sysfs.Node) bool {
		// A device of an unknown vendor is opened only if the configuration addresses it.
		named := d.config.Address != scanner.Address{} || d.model(iface).Vendor == iface.ID.Vendor
		if !named || !discover.MayBeHIDScanner(iface) {
			return d.isScanner(iface)
		}
		if descriptor := describe(iface); descriptor != nil {
			return discover.IsHIDScanner(descriptor, d.model(iface))
		}
		if !iface.HasKernelDriver() {
			undescribed = append(undescribed, iface)
		}
		return false
	})
	if errors.Is(err, discover.ErrAbsent) {
		return d.finder.Find(undescribed, nil)
	}
	return node, err
}

func (d *device) findHidraw() (sysfs.Node, error) {
	nodes := d.tree.Nodes(sysfs.HIDRaw())
	node, err := d.finder.Find(nodes, d.isScanner)
	if errors.Is(err, discover.ErrAbsent) && d.config.Address != (scanner.Address{}) {
		if other, otherErr := d.finder.Find(nodes, isKeyboard); otherErr == nil {
			return node, fmt.Errorf("HID scanner %w: %w", discover.ErrAbsent, wrongMode(other))
		}
	}
	if errors.Is(err, discover.ErrAbsent) {
		if other, otherErr := d.finder.Find(nodes, func(n sysfs.Node) bool { return discover.CheckMode(n) != nil }); otherErr == nil {
			return node, fmt.Errorf("HID scanner %w: %w", discover.ErrAbsent, discover.CheckMode(other))
		}
	}
	if err != nil {
		return node, err
	}
	if err := cmp.Or(discover.CheckMode(node), discover.CheckAccess(node.Path, unix.R_OK|unix.W_OK)); err != nil {
		return node, err
	}
	if !d.isScanner(node) {
		return node, wrongMode(node)
	}
	return node, nil
}

func isKeyboard(node sysfs.Node) bool {
	descriptor, err := hidreport.Parse(node.Descriptor())
	return err == nil && descriptor.Keyboard
}

func wrongMode(node sysfs.Node) error {
	if isKeyboard(node) {
		return fmt.Errorf(`%s is a keyboard; switch the scanner to HID POS, or use "type: keyboard"`, node.Path)
	}
	return fmt.Errorf(`%s is not a HID POS or SNAPI scanner; name one that "sealgate devices" lists`, node.Path)
}

func (d *device) Check(context.Context) (string, error) {
	found, err := d.find(sysfs.Node.Descriptor)
	return found.Path, err
}

func (d *device) Run(ctx context.Context, link scanner.Link) error {
	found, err := d.find(readDescriptor)
	if found.libusb && d.config.Transport != "usb" {
		if found.USB != d.unbound {
			d.unbound, d.unboundSince = found.USB, time.Now()
		}
		if time.Since(d.unboundSince) < bindTimeout {
			return fmt.Errorf("USB device %s has no hidraw node yet; libusb takes over if none appears", found.ID)
		}
	}
	if err != nil {
		return err
	}
	// libusb detaches the kernel's driver, and the descriptor in sysfs with it.
	descriptor, _ := hidreport.Parse(readDescriptor(found.Node))
	var conn transport
	if found.libusb {
		conn, err = openLibusb(found.Node)
		conn = packetJoiner{conn, found.InputPacketSize(), descriptor}
	} else {
		conn, err = d.openHidraw(found.Path)
	}
	if err != nil {
		return discover.Explain(found.Path, err)
	}
	defer conn.close()
	d.finder.Opened(found.Node)
	link.Connected(found.Path)
	newSession(conn, descriptor, d.model(found.Node), d.config.Signal, link).run(ctx)
	return discover.Unplugged(found.Path)
}
