package demo

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/gate/tuning"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/trust/fileset"
)

const (
	configFile     = "sealgate.yaml"
	specimenFolder = "specimens"
	laneScanner    = "lane"
	pageSocket     = "scans.sock"
	configHeading  = "# Written by \"sealgate demo\".\n"
)

// setup is what prepare has written.
type setup struct {
	dir    string
	config *config.Config
	// samples are the specimens for the default rules.
	samples  []shown
	journeys []journey
}

func (s *setup) socket() string { return filepath.Join(s.dir, pageSocket) }

// specimens returns the samples and the journeys' specimens.
func (s *setup) specimens() []shown {
	all := slices.Clone(s.samples)
	for _, j := range s.journeys {
		for _, step := range j.Steps {
			if step.Shown != nil {
				all = append(all, *step.Shown)
			}
		}
	}
	return all
}

// configPath names the configuration with a journey's rules, or with nil the default ones.
func configPath(dir string, j *journey) string {
	if j == nil {
		return filepath.Join(dir, configFile)
	}
	return filepath.Join(dir, "journey-"+j.Name+".yaml")
}

func prepare(dir, device, address string, moreTrust []string) (*setup, error) {
	if err := checkFolder(dir); err != nil {
		return nil, err
	}
	if _, _, err := fileset.LoadPaths(tuning.Trust{}.Collect, moreTrust...); err != nil {
		return nil, err
	}
	world, err := specimen.NewWorld(time.Now())
	if err != nil {
		return nil, err
	}
	s := &setup{dir: dir}
	for _, sign := range []func() ([]specimen.Sample, error){world.Samples, world.Seals, world.ScreenSamples} {
		samples, err := sign()
		if err != nil {
			return nil, err
		}
		for _, sample := range samples {
			s.samples = append(s.samples, shown{sample, specimen.QR})
		}
	}
	if s.journeys, err = newJourneys(world); err != nil {
		return nil, err
	}
	text, err := configuration(device, address, moreTrust)
	if err != nil {
		return nil, err
	}
	if err := world.WriteTrust(filepath.Join(dir, "trust")); err != nil {
		return nil, err
	}
	err = os.WriteFile(configPath(dir, nil), []byte(text+"policy: default\n"), 0o644)
	for _, j := range s.journeys {
		policy := "policy:\n  " + strings.ReplaceAll(strings.TrimSpace(j.Policy), "\n", "\n  ") + "\n"
		err = errors.Join(err, os.WriteFile(configPath(dir, &j), []byte(text+policy), 0o644))
	}
	if err := errors.Join(err, writeSpecimens(filepath.Join(dir, specimenFolder), s.specimens())); err != nil {
		return nil, err
	}
	s.config, err = config.Load(configPath(dir, nil))
	return s, err
}

// checkFolder refuses a folder with other files, so that specimen keys never reach a real gate.
func checkFolder(dir string) error {
	entries, _ := os.ReadDir(dir) // a folder that cannot be read fails at the first write
	text, _ := os.ReadFile(filepath.Join(dir, configFile))
	if len(entries) > 0 && !strings.HasPrefix(string(text), configHeading) {
		return fmt.Errorf("--dir: %s holds other files; name a new or empty folder", dir)
	}
	return nil
}

func configuration(device, address string, moreTrust []string) (string, error) {
	text := configHeading + fmt.Sprintf(`gate: demo
state_dir: state
scanners:
  - {name: %s, type: serial, device: %q}
  - {name: visitor, type: socket, path: %s}
displays:
  - {type: socket, path: verdicts.sock}
  - {type: web, listen: %q, holder: name, sound: true}
lane: {pass_within: %v}
trust:
  sources:
    - {name: specimens, type: files, path: trust}
`, laneScanner, device, pageSocket, address, passWithin)
	for i, path := range moreTrust {
		path, err := filepath.Abs(path)
		if err != nil {
			return "", err
		}
		text += fmt.Sprintf("    - {name: yours-%d, type: files, path: %q}\n", i+1, path)
	}
	return text, nil
}

func writeSpecimens(dir string, all []shown) error {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	for _, s := range all {
		base := filepath.Join(dir, s.Name)
		if err := os.WriteFile(base+".txt", []byte(s.Text+"\n"), 0o644); err != nil {
			return err
		}
		if s.symbology == "" {
			continue
		}
		symbol, err := specimen.Encode(s.Text, s.symbology)
		if err != nil {
			return err
		}
		picture, err := symbol.PNG()
		if err != nil {
			return err
		}
		if err := os.WriteFile(base+".png", picture, 0o644); err != nil {
			return err
		}
	}
	return nil
}
