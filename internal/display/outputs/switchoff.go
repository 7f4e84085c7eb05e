package outputs

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/sealgate/sealgate/internal/display/gpioline"
	"github.com/sealgate/sealgate/internal/display/panel"
	"github.com/sealgate/sealgate/internal/platform/atomicfile"
)

// A coil or a USB relay stays on when the daemon is killed. So under systemd the daemon lists those
// displays in the unit's runtime folder, as package gpioline does for its lines, and "sealgate gpio safe"
// switches them off from that list, whatever has become of the configuration.

// connectTimeout bounds how long an absent module delays the daemon's restart.
const connectTimeout = time.Second

// Entry is a configured display.
type Entry struct {
	Type    string `json:"type"`
	Options any    `json:"options"`
}

// panel returns nil unless the entry has wired outputs that are not GPIO lines.
func (e Entry) panel() *panel.Panel {
	d := New(e.Type, e.Options, Env{})
	if gpioline.Of(d) != nil {
		return nil
	}
	return panel.Of(d)
}

func recordPath() string { return filepath.Join(gpioline.StateFolder(), ".outputs.json") }

// Record saves the displays in use for Recorded. It does nothing outside a systemd unit.
func Record(entries []Entry) error {
	if gpioline.StateFolder() == "" {
		return nil
	}
	var wired []Entry
	for _, e := range entries {
		if e.panel() != nil {
			wired = append(wired, e)
		}
	}
	if wired == nil {
		_ = os.Remove(recordPath()) // if it stays, its outputs are only switched off again
		return nil
	}
	text, err := json.Marshal(wired)
	if err == nil {
		err = atomicfile.WriteFile(recordPath(), text, 0o600)
	}
	if err != nil {
		return fmt.Errorf("%w; without this note a crash could leave the gate open, so make the folder writable", err)
	}
	return nil
}

// Recorded returns the displays that this unit's daemon left in use.
func Recorded() (entries []Entry, err error) {
	text, err := os.ReadFile(recordPath())
	if gpioline.StateFolder() == "" || errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	unreadable := fmt.Errorf("%s is not a note that this version of sealgate can read", recordPath())
	var stored []struct {
		Type    string          `json:"type"`
		Options json.RawMessage `json:"options"`
	}
	if json.Unmarshal(text, &stored) != nil {
		return nil, unreadable
	}
	for _, e := range stored {
		options := Configs()[e.Type]
		if options == nil || json.Unmarshal(e.Options, options) != nil {
			return nil, unreadable
		}
		entries = append(entries, Entry{e.Type, options})
	}
	return entries, nil
}

// SwitchOff switches off the outputs that are not GPIO lines, and returns their roles.
func SwitchOff(ctx context.Context, entries []Entry) (roles []string, err error) {
	for _, e := range entries {
		p := e.panel()
		if p == nil {
			continue
		}
		ctx, cancel := context.WithTimeout(ctx, connectTimeout)
		bank, fault := p.Open(ctx)
		cancel()
		if fault == nil {
			fault = bank.Close()
		}
		err = errors.Join(err, fault)
		for _, w := range p.Wires {
			roles = append(roles, string(w.Role))
		}
	}
	return roles, err
}
