package gpioline

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/platform/atomicfile"
)

// On most chips a line keeps its level when its process is killed. So under systemd each bank
// lists its lines in a state file in the unit's runtime folder. "sealgate gpio safe" switches
// them off from that file, since the configuration may have been edited or broken after it was
// loaded.

const stateFormat = 1

type stateFile struct {
	Format int    `json:"format"`
	Lines  []Spec `json:"lines"`
}

// StateFolder returns the folder of the state files, or "" outside a systemd unit.
func StateFolder() string {
	first, _, _ := strings.Cut(os.Getenv("RUNTIME_DIRECTORY"), ":")
	return first
}

func saveState(locations []Location) (path string, err error) {
	if StateFolder() == "" || len(locations) == 0 {
		return "", nil
	}
	var lines []Spec
	for _, location := range locations {
		lines = append(lines, location.Spec)
	}
	path = filepath.Join(StateFolder(), fmt.Sprintf(".held-%s-%d.json", filepath.Base(locations[0].Path), locations[0].Offset))
	if err := writeState(path, lines); err != nil {
		return "", fmt.Errorf("%w; without this note a crash could leave the gate open, so make the folder writable", err)
	}
	return path, nil
}

func writeState(path string, lines []Spec) error {
	text, err := json.Marshal(stateFile{stateFormat, lines})
	if err != nil {
		return err
	}
	return atomicfile.WriteFile(path, text, 0o600)
}

// clearState writes an empty state file, which means that all lines are off. Without a file,
// "gpio safe" would drive the lines of the current configuration.
func clearState(path string) {
	if path != "" {
		_ = writeState(path, nil) // if it stays, the lines are only switched off again
	}
}

// SwitchOffRecorded switches off the lines in this unit's state files, and returns them.
// recorded is false if there is no readable state file.
func SwitchOffRecorded() (lines []Spec, recorded bool, err error) {
	if StateFolder() == "" {
		return nil, false, nil
	}
	entries, err := os.ReadDir(StateFolder())
	faults := []error{err}
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), ".held-") || !strings.HasSuffix(entry.Name(), ".json") {
			continue
		}
		path := filepath.Join(StateFolder(), entry.Name())
		state, err := readState(path)
		if err == nil {
			lines, recorded, err = append(lines, state.Lines...), true, SwitchOff(state.Lines)
		}
		if err == nil {
			clearState(path)
		}
		faults = append(faults, err)
	}
	return lines, recorded, errors.Join(faults...)
}

func readState(path string) (state stateFile, err error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return state, err
	}
	if json.Unmarshal(text, &state) != nil || state.Format != stateFormat {
		return state, fmt.Errorf("%s is not a note that this version of sealgate can read", path)
	}
	return state, nil
}
