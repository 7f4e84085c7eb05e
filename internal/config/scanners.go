package config

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/scanner"
	"github.com/sealgate/sealgate/scanner/camera"
	"github.com/sealgate/sealgate/scanner/hid"
	"github.com/sealgate/sealgate/scanner/keyboard"
	"github.com/sealgate/sealgate/scanner/serial"
	"github.com/sealgate/sealgate/scanner/socket"
)

// Scanner is an entry of "scanners". Two that are reflect.DeepEqual describe
// the same device in the same way.
type Scanner struct {
	// Name is unique. It defaults to the type: "serial", then "serial-2".
	Name string `yaml:"name" blank:"ok"`
	Type string `yaml:"type"`
	// Settings points at the Config of the type's package, such as *serial.Config.
	Settings any `variant:""`
}

// Variants returns empty settings for each type.
func (*Scanner) Variants() map[string]any {
	return map[string]any{
		"camera":   &camera.Config{},
		"hid":      &hid.Config{},
		"keyboard": &keyboard.Config{},
		"serial":   &serial.Config{},
		"socket":   &socket.Config{},
	}
}

// Device returns the scanner, for scanner.Supervise. It opens nothing.
func (s Scanner) Device() scanner.Device {
	device, _, _ := s.resolve()
	return device
}

// resolve returns the device, the address that no other scanner may share, and that address's key.
func (s Scanner) resolve() (device scanner.Device, address any, key string) {
	switch settings := s.Settings.(type) {
	case *camera.Config:
		if settings.URL != "" {
			return camera.New(s.Name, *settings), settings.URL, "url"
		}
		return camera.New(s.Name, *settings), settings.Address, "device"
	case *hid.Config:
		return hid.New(s.Name, *settings), settings.Address, "device"
	case *keyboard.Config:
		return keyboard.New(s.Name, *settings), settings.Address, "device"
	case *serial.Config:
		return serial.New(s.Name, *settings), settings.Address, "device"
	case *socket.Config:
		return socket.New(s.Name, *settings), settings.Path, "path"
	}
	panic(fmt.Sprintf("config: scanner settings of type %T", s.Settings))
}

// unusedName returns the first of "serial", "serial-2" and so on that is not taken.
func unusedName(base string, taken func(string) bool) string {
	name := base
	for n := 2; taken(name); n++ {
		name = base + "-" + strconv.Itoa(n)
	}
	return name
}

func (c *Config) validateScanners() error {
	switch {
	case c.API != nil:
	case c.Scanners == nil:
		return errors.New(`"scanners" is missing; add a scanner, as "sealgate devices" prints it, or an "api" section`)
	case len(c.Scanners) == 0:
		return yamlconf.Invalid("scanners", `the list is empty; add a scanner, as "sealgate devices" prints it`)
	}
	var faults []error
	fail := func(i int, key, format string, args ...any) {
		faults = append(faults, yamlconf.Invalid("scanners."+strconv.Itoa(i)+"."+key, format, args...))
	}
	taken := map[string]bool{}
	for i := range c.Scanners {
		s := &c.Scanners[i]
		s.Name = strings.TrimSpace(s.Name)
		switch {
		case s.Name != sanitize.Text(s.Name):
			fail(i, "name", "it holds a control character; use plain text")
		case s.Name != "" && taken[s.Name]:
			fail(i, "name", "%q is the name of an earlier scanner; give each its own", s.Name)
		}
		taken[s.Name] = true
	}
	users := map[[2]any]string{}
	for i := range c.Scanners {
		s := &c.Scanners[i]
		if s.Name == "" {
			s.Name = unusedName(s.Type, func(name string) bool { return taken[name] })
			taken[s.Name] = true
		}
		_, address, key := s.resolve()
		if user, used := users[[2]any{s.Type, address}]; used {
			fail(i, key, "the scanner %q has the same one; list each scanner once", user)
		}
		users[[2]any{s.Type, address}] = s.Name
	}
	return errors.Join(faults...)
}
