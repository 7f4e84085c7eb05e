package camera

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/blackjack/webcam"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

// The words that Config.Exposure, Gain and Focus take besides a number.
const (
	modeStep = "step"
	modeAuto = "auto"
	modeKeep = "keep"
)

// Control ids, from linux/v4l2-controls.h.
const (
	cidExposure         = 0x00980911
	cidAutoGain         = 0x00980912
	cidGain             = 0x00980913
	cidExposureAuto     = 0x009a0901
	cidExposureAbsolute = 0x009a0902
	cidFocusAbsolute    = 0x009a090a
	cidFocusAuto        = 0x009a090c
)

// controlDriver is the part of a webcam.Webcam that sets controls.
type controlDriver interface {
	GetControls() map[webcam.ControlID]webcam.Control
	GetControl(webcam.ControlID) (int32, error)
	SetControl(webcam.ControlID, int32) error
}

// A setting is a key of Config with the controls behind it.
type setting struct {
	key, text, byDefault string
	// levels are the controls that may hold the value, the better first.
	levels []webcam.ControlID
	// mode is the control that chooses between manual and one of the automatic values.
	mode      webcam.ControlID
	manual    int32
	automatic []int32
}

func (c *Config) settings() (exposure, gain, focus setting) {
	const exposureAuto, exposureManual, aperturePriority = 0, 1, 3 // most USB cameras have only the last two
	exposure = setting{"exposure", c.Exposure, modeStep, []webcam.ControlID{cidExposureAbsolute, cidExposure},
		cidExposureAuto, exposureManual, []int32{aperturePriority, exposureAuto}}
	gain = setting{"gain", c.Gain, modeKeep, []webcam.ControlID{cidGain}, cidAutoGain, 0, []int32{1}}
	focus = setting{"focus", c.Focus, modeKeep, []webcam.ControlID{cidFocusAbsolute}, cidFocusAuto, 0, []int32{1}}
	return exposure, gain, focus
}

func (s setting) word() string {
	if s.text == "" {
		return s.byDefault
	}
	return strings.ToLower(strings.TrimSpace(s.text))
}

func (s setting) number() (_ int32, ok bool) {
	value, err := strconv.ParseInt(s.word(), 10, 32)
	return int32(value), err == nil
}

func (c *Config) validateControls() (faults []error) {
	exposure, gain, focus := c.settings()
	for _, s := range []setting{exposure, gain, focus} {
		switch _, isNumber := s.number(); {
		case s.word() == s.byDefault:
		case !isNumber && s.word() != modeAuto && s.word() != modeKeep:
			words := "auto, keep"
			if s.byDefault == modeStep {
				words = "step, " + words
			}
			faults = append(faults, yamlconf.Invalid(s.key, `%q is not understood; write %s or a whole number in the range that "v4l2-ctl --list-ctrls" prints`, sanitize.Short(s.text), words))
		case c.URL != "" && s.word() != modeKeep:
			faults = append(faults, yamlconf.Invalid(s.key, "a stream has no controls; remove the key, and set it in the camera or in the program that serves the stream"))
		}
	}
	return faults
}

// A control is a setting on one camera.
type control struct {
	setting
	driver controlDriver
	// level is 0 if the camera has none of the setting's levels.
	level   webcam.ControlID
	limits  webcam.Control
	hasMode bool
	// taken is set while the mode is manual because of this program. The file at takenPath says the same
	// to a daemon that starts after a crash, since a camera keeps its controls.
	taken     bool
	takenPath string
}

func findControls(path string, driver controlDriver, config Config) (exposure, gain, focus *control) {
	offered := driver.GetControls()
	find := func(s setting) *control {
		c := &control{setting: s, driver: driver}
		folder, _, _ := strings.Cut(os.Getenv("RUNTIME_DIRECTORY"), ":")
		c.takenPath = filepath.Join(cmp.Or(folder, os.TempDir()), "sealgate-"+filepath.Base(path)+"-manual-"+s.key)
		_, err := os.Lstat(c.takenPath)
		c.taken = err == nil
		_, c.hasMode = offered[s.mode]
		for _, id := range s.levels {
			if limits, ok := offered[id]; ok {
				c.level, c.limits = id, limits
				break
			}
		}
		return c
	}
	e, g, f := config.settings()
	return find(e), find(g), find(f)
}

// checkControls names each number in the configuration that the camera cannot take. It changes nothing.
func checkControls(path string, driver controlDriver, config Config) error {
	exposure, gain, focus := findControls(path, driver, config)
	var faults []error
	for _, c := range []*control{exposure, gain, focus} {
		switch value, isNumber := c.number(); {
		case !isNumber:
		case c.level == 0:
			faults = append(faults, fmt.Errorf(`%s: the camera has no %s control; remove "%[2]s"`, path, c.key))
		case value < c.limits.Min || value > c.limits.Max:
			faults = append(faults, fmt.Errorf(`%s: "%s: %d" is out of the camera's range; use between %d and %d`, path, c.key, value, c.limits.Min, c.limits.Max))
		}
	}
	return errors.Join(faults...)
}

// applyControls sets the camera as configured. It returns the control to step, or nil.
func applyControls(path string, driver controlDriver, config Config) (stepped *control, err error) {
	if err := checkControls(path, driver, config); err != nil {
		return nil, err
	}
	exposure, gain, focus := findControls(path, driver, config)
	for _, c := range []*control{exposure, gain, focus} {
		c.release()
		if value, isNumber := c.number(); isNumber {
			err = c.setManual(value)
		} else if c.word() == modeAuto {
			err = c.setAutomatic()
		}
		if err != nil {
			return nil, fmt.Errorf(`%s: the camera refuses "%s: %s" (%w); remove it, or give "exposure" a number too`, path, c.key, c.word(), err)
		}
	}
	switch {
	case exposure.word() != modeStep:
	case exposure.level != 0:
		stepped = exposure
	case gain.level != 0 && gain.word() == modeKeep:
		stepped = gain
	}
	return stepped, nil
}

// releaseControls undoes the manual modes that applyControls set.
func releaseControls(path string, driver controlDriver) {
	exposure, gain, focus := findControls(path, driver, Config{})
	for _, c := range []*control{exposure, gain, focus} {
		c.release()
	}
}

// release gives the automatic mode back, unless the camera was found in manual mode, as v4l2-ctl may
// leave it. A failure means that the camera is gone, and it returns with its defaults.
func (c *control) release() {
	if c.taken {
		_ = c.setAutomatic()
		_ = os.Remove(c.takenPath)
		c.taken = false
	}
}

func (c *control) setManual(value int32) error {
	if c.hasMode {
		if mode, err := c.driver.GetControl(c.mode); err != nil || mode != c.manual {
			c.taken = true
			if file, err := os.OpenFile(c.takenPath, os.O_CREATE|os.O_EXCL, 0o600); err == nil {
				file.Close()
			}
		}
		if err := c.driver.SetControl(c.mode, c.manual); err != nil {
			return err
		}
	}
	return c.driver.SetControl(c.level, value)
}

// setAutomatic does nothing on a camera with no such mode.
func (c *control) setAutomatic() (err error) {
	if !c.hasMode {
		return nil
	}
	for _, mode := range c.automatic {
		if err = c.driver.SetControl(c.mode, mode); err == nil {
			break
		}
	}
	return err
}
