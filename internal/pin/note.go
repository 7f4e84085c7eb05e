package pin

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/go-json-experiment/json"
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
	n := note{Format: noteFormat}
	for _, place := range places {
		n.Lines = append(n.Lines, place.Spec)
	}
	text, err := json.Marshal(n)
	if err != nil {
		return "", err
	}
	path = filepath.Join(NoteFolder(), fmt.Sprintf(".held-%s-%d.json", filepath.Base(places[0].Path), places[0].Offset))
	if err = os.WriteFile(path+".new", text, 0o600); err == nil {
		err = os.Rename(path+".new", path)
	}
	if err != nil {
		return "", fmt.Errorf("%w; without this note a crash could leave the gate open, so make the folder writable", err)
	}
	return path, nil
}

func removeNote(path string) {
	if path != "" {
		_ = os.Remove(path)
	}
}

// RestNoted switches off the lines that a dead process of this unit had noted,
// and returns them.
func RestNoted() (lines []Spec, err error) {
	if NoteFolder() == "" {
		return nil, nil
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
			lines, err = append(lines, n.Lines...), Rest(n.Lines)
		}
		if err == nil {
			removeNote(path)
		}
		faults = append(faults, err)
	}
	return lines, errors.Join(faults...)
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
