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

type setup struct {
	config *config.Config
	// samples are scanned at start. onPage adds those that only the demo page offers.
	samples, onPage []specimen.Sample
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
	s := &setup{}
	if s.samples, err = world.Samples(); err != nil {
		return nil, err
	}
	extras, err := world.ScreenSamples()
	if err != nil {
		return nil, err
	}
	seals, err := world.Seals()
	if err != nil {
		return nil, err
	}
	s.onPage = slices.Concat(s.samples, seals, extras)
	text, err := configuration(device, address, moreTrust)
	if err != nil {
		return nil, err
	}
	path := filepath.Join(dir, configFile)
	if err := world.WriteTrust(filepath.Join(dir, "trust")); err != nil {
		return nil, err
	}
	if err := errors.Join(os.WriteFile(path, []byte(text), 0o644), writeSamples(filepath.Join(dir, specimenFolder), s.onPage)); err != nil {
		return nil, err
	}
	s.config, err = config.Load(path)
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
trust:
  sources:
    - {name: specimens, type: files, path: trust}
`, laneScanner, device, pageSocket, address)
	for i, path := range moreTrust {
		path, err := filepath.Abs(path)
		if err != nil {
			return "", err
		}
		text += fmt.Sprintf("    - {name: yours-%d, type: files, path: %q}\n", i+1, path)
	}
	return text, nil
}

func writeSamples(dir string, samples []specimen.Sample) error {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	for _, sample := range samples {
		picture, err := specimen.PNG(sample.Text)
		if err != nil {
			return err
		}
		base := filepath.Join(dir, sample.Name)
		if err := errors.Join(os.WriteFile(base+".png", picture, 0o644), os.WriteFile(base+".txt", []byte(sample.Text+"\n"), 0o644)); err != nil {
			return err
		}
	}
	return nil
}
