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
	Name string `yaml:"name"`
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
	switch settings := s.Settings.(type) {
	case *camera.Config:
		return camera.New(s.Name, *settings)
	case *hid.Config:
		return hid.New(s.Name, *settings)
	case *keyboard.Config:
		return keyboard.New(s.Name, *settings)
	case *serial.Config:
		return serial.New(s.Name, *settings)
	case *socket.Config:
		return socket.New(s.Name, *settings)
	}
	panic(fmt.Sprintf("configfile: scanner settings of type %T", s.Settings))
}

// place returns what the scanner takes for itself alone, and the key for it.
func (s Scanner) place() (place any, key string) {
	switch settings := s.Settings.(type) {
	case *camera.Config:
		if settings.URL != "" {
			return settings.URL, "url"
		}
		return settings.Address, "device"
	case *hid.Config:
		return settings.Address, "device"
	case *keyboard.Config:
		return settings.Address, "device"
	case *serial.Config:
		return settings.Address, "device"
	case *socket.Config:
		return settings.Path, "path"
	}
	return nil, ""
}

func (c *Config) validateScanners() error {
	if len(c.Scanners) == 0 {
		return yamlconf.Invalid("scanners", `the list is empty; add a scanner, as "sealgate devices" prints it`)
	}
	var faults []error
	blame := func(i int, key, format string, args ...any) {
		faults = append(faults, yamlconf.Invalid("scanners."+strconv.Itoa(i)+"."+key, format, args...))
	}
	taken := map[string]bool{}
	for i := range c.Scanners {
		s := &c.Scanners[i]
		s.Name = strings.TrimSpace(s.Name)
		switch {
		case s.Name != sanitize.Text(s.Name):
			blame(i, "name", "it holds a control character; use plain text")
		case s.Name != "" && taken[s.Name]:
			blame(i, "name", "%q is the name of an earlier scanner; give each its own", s.Name)
		}
		taken[s.Name] = true
	}
	users := map[[2]any]string{}
	for i := range c.Scanners {
		s := &c.Scanners[i]
		if s.Name == "" {
			s.Name = s.Type
			for n := 2; taken[s.Name]; n++ {
				s.Name = s.Type + "-" + strconv.Itoa(n)
			}
			taken[s.Name] = true
		}
		place, key := s.place()
		if user, used := users[[2]any{s.Type, place}]; used {
			blame(i, key, "the scanner %q has the same one; list each scanner once", user)
		}
		users[[2]any{s.Type, place}] = s.Name
	}
	return errors.Join(faults...)
}
