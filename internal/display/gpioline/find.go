package gpioline

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/warthog618/go-gpiocdev"
	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
)

// Chip is a GPIO chip of this machine.
type Chip struct {
	Path  string `json:"path"`
	Label string `json:"label"`
	Lines []Line `json:"lines"`
	// Problem says why it could not be opened, and what to do.
	Problem string `json:"problem,omitzero"`
}

// Line is one line of a chip.
type Line struct {
	Offset int    `json:"line"`
	Name   string `json:"name"`
	Used   bool   `json:"used"`
	UsedBy string `json:"used_by"`
}

// Chips lists the machine's chips. It changes no line.
func Chips() []Chip {
	chips := []Chip{}
	for _, name := range gpiocdev.Chips() {
		// A Raspberry Pi keeps gpiochip4 as a link to gpiochip0.
		if _, err := os.Readlink("/dev/" + name); err != nil {
			chips = append(chips, describe("/dev/"+name))
		}
	}
	return chips
}

func describe(path string) Chip {
	chip := Chip{Path: path}
	device, err := gpiocdev.NewChip(path)
	switch {
	case errors.Is(err, unix.EACCES):
		chip.Problem = `permission denied; use sudo or, for the service, install sealgate's udev rules and run "udevadm trigger"`
	case errors.Is(err, unix.EPERM):
		chip.Problem = `operation not permitted; add "DeviceAllow=char-gpiochip rw" to the systemd unit`
	case errors.Is(err, gpiocdev.ErrNotCharacterDevice):
		chip.Problem = "/sys/bus/gpio lists no such chip; in a container, mount /sys and pass the chip in under its own name"
	case err != nil:
		chip.Problem = err.Error()
	default:
		defer device.Close()
		chip.Label = device.Label
		for offset := range device.Lines() {
			info, err := device.LineInfo(offset) // claiming the line reports any other fault
			if offset == 0 && (errors.Is(err, unix.EINVAL) || errors.Is(err, unix.ENOTTY)) {
				chip.Problem = "this kernel lacks version 2 of the GPIO interface; use Linux 5.10 or later"
				break
			}
			chip.Lines = append(chip.Lines, Line{offset, info.Name, info.Used, info.Consumer})
		}
	}
	return chip
}

// Location is the chip and offset that a Spec resolved to.
type Location struct {
	Spec
	Path   string
	Offset int
	Used   bool
	UsedBy string
}

func (l Location) String() string { return fmt.Sprintf("%s line %d", l.Path, l.Offset) }

// ChipName normalises "0", "gpiochip0" and "/dev/gpiochip0" to "gpiochip0".
func ChipName(chip string) string {
	chip = strings.TrimSpace(chip)
	if number, err := strconv.Atoi(strings.TrimPrefix(strings.TrimPrefix(strings.ToLower(chip), "/dev/"), "gpiochip")); err == nil {
		return "gpiochip" + strconv.Itoa(number)
	}
	return chip
}

// Find resolves the specs. It returns those that it found, and an error for each of the others.
func Find(chips []Chip, specs []Spec) ([]Location, error) {
	var locations []Location
	var faults []error
	for _, spec := range specs {
		location, err := find(chips, spec)
		duplicate := slices.IndexFunc(locations, func(p Location) bool { return p.Path == location.Path && p.Offset == location.Offset })
		switch {
		case err != nil && slices.ContainsFunc(faults, func(e error) bool { return e.Error() == err.Error() }):
		case err != nil:
			faults = append(faults, err)
		case duplicate >= 0:
			faults = append(faults, fmt.Errorf("%s: %s is also that of %q; give each output its own", spec.Role, location, locations[duplicate].Role))
		default:
			locations = append(locations, location)
		}
	}
	return locations, errors.Join(faults...)
}

func find(chips []Chip, spec Spec) (Location, error) {
	if len(chips) == 0 {
		return Location{}, errors.New("this machine has no GPIO chip; plug the adapter in, or load its driver")
	}
	if spec.Chip != "" {
		chip, err := findChip(chips, spec.Chip)
		if err != nil {
			return Location{}, err
		}
		chips = []Chip{chip}
	}
	number, parseErr := strconv.Atoi(spec.Line)
	var found []Location
	var names []string
	for _, chip := range chips {
		for _, line := range chip.Lines {
			matchesNumber := parseErr == nil && line.Offset == number
			if matchesNumber || parseErr != nil && strings.EqualFold(line.Name, spec.Line) {
				found = append(found, Location{spec, chip.Path, line.Offset, line.Used, line.UsedBy})
			}
			if line.Name != "" {
				names = append(names, line.Name)
			}
		}
	}
	switch {
	case len(found) == 1:
		return found[0], nil
	case len(found) > 1:
		return Location{}, fmt.Errorf(`%s: both %s and %s are %q; name the chip and the line's number`, spec.Role, found[0], found[1], spec.Line)
	case unreadable(chips) != nil:
		return Location{}, unreadable(chips)
	case parseErr == nil:
		return Location{}, fmt.Errorf(`%s: %s has no line %d; its lines are 0 to %d`, spec.Role, chips[0].Path, number, len(chips[0].Lines)-1)
	}
	hint := `"sealgate gpio list" shows the names`
	if near := yamlconf.Nearest(spec.Line, names); near != "" {
		hint = fmt.Sprintf("did you mean %q?", near)
	}
	return Location{}, fmt.Errorf("%s: no line is called %q; %s", spec.Role, spec.Line, hint)
}

func findChip(chips []Chip, name string) (Chip, error) {
	path := ChipName(name)
	if !filepath.IsAbs(path) {
		path = "/dev/" + path
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	var found []Chip
	var present []string
	for _, chip := range chips {
		if chip.Path == path || strings.EqualFold(chip.Label, name) {
			found = append(found, chip)
		}
		present = append(present, fmt.Sprintf("%s (%s)", filepath.Base(chip.Path), chip.Label))
	}
	switch len(found) {
	case 0:
		return Chip{}, cmp.Or(unreadable(chips),
			fmt.Errorf("there is no GPIO chip %q; plug it in, or choose from %s", name, strings.Join(present, ", ")))
	case 1:
		return found[0], nil
	}
	return Chip{}, fmt.Errorf("both %s and %s are labelled %q; name the chip by its path", found[0].Path, found[1].Path, name)
}

// unreadable returns the error of a chip that could not be opened, and so may have the wanted line.
func unreadable(chips []Chip) error {
	for _, chip := range chips {
		if chip.Problem != "" {
			return fmt.Errorf("%s: %s", chip.Path, chip.Problem)
		}
	}
	return nil
}
