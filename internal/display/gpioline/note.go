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

// On most chips a line keeps its level when its holder is killed. So under
// systemd each bank leaves a note of its lines in the unit's runtime folder,
// and the command that runs after the daemon needs no configuration to find
// them: that file may have been edited, or broken, since it was loaded.

const noteFormat = 1

type note struct {
	Format int    `json:"format"`
	Lines  []Spec `json:"lines"`
}

// NoteFolder returns where notes are left, or "" outside a systemd unit.
func NoteFolder() string {
	first, _, _ := strings.Cut(os.Getenv("RUNTIME_DIRECTORY"), ":")
	return first
}

func leaveNote(places []Place) (path string, err error) {
	if NoteFolder() == "" || len(places) == 0 {
		return "", nil
	}
	var lines []Spec
	for _, place := range places {
		lines = append(lines, place.Spec)
	}
	path = filepath.Join(NoteFolder(), fmt.Sprintf(".held-%s-%d.json", filepath.Base(places[0].Path), places[0].Offset))
	if err := writeNote(path, lines); err != nil {
		return "", fmt.Errorf("%w; without this note a crash could leave the gate open, so make the folder writable", err)
	}
	return path, nil
}

func writeNote(path string, lines []Spec) error {
	text, err := json.Marshal(note{noteFormat, lines})
	if err != nil {
		return err
	}
	return atomicfile.WriteFile(path, text, 0o600)
}

// clearNote leaves an empty note, which says that all is off. With none at all,
// the lines would be driven by whatever the configuration now says.
func clearNote(path string) {
	if path != "" {
		_ = writeNote(path, nil) // if it stays, the lines are only switched off again
	}
}

// RestNoted switches off the lines that a dead process of this unit had noted,
// and returns them. noted is false if there is no note to go by.
func RestNoted() (lines []Spec, noted bool, err error) {
	if NoteFolder() == "" {
		return nil, false, nil
	}
	entries, err := os.ReadDir(NoteFolder())
	faults := []error{err}
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), ".held-") || !strings.HasSuffix(entry.Name(), ".json") {
			continue
		}
		path := filepath.Join(NoteFolder(), entry.Name())
		n, err := readNote(path)
		if err == nil {
			lines, noted, err = append(lines, n.Lines...), true, Rest(n.Lines)
		}
		if err == nil {
			clearNote(path)
		}
		faults = append(faults, err)
	}
	return lines, noted, errors.Join(faults...)
}

func readNote(path string) (n note, err error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return n, err
	}
	if json.Unmarshal(text, &n) != nil || n.Format != noteFormat {
		return n, fmt.Errorf("%s is not a note that this version of sealgate can read", path)
	}
	return n, nil
}
