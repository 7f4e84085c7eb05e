// Package flight keeps the flight that a gate is boarding or meeting, across restarts and until it lapses.
package flight

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/codec/bcbp"
	"github.com/sealgate/sealgate/internal/platform/atomicfile"
	"github.com/sealgate/sealgate/internal/platform/wait"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/text/textfile"
	"github.com/sealgate/sealgate/pipeline/policy"
)

const (
	fileName      = "flight.json"
	formatVersion = 1
	lifetime      = 12 * time.Hour
	maxNumbers    = 32
	// checkInterval bounds how late a step of the clock is noticed, and is the pause before a failed write is retried.
	checkInterval = time.Second
)

// Request is a flight as a person or a program gives it.
type Request struct {
	Flights []string `json:"flights"`
	From    string   `json:"from,omitzero"`
	To      string   `json:"to,omitzero"`
	Until   string   `json:"until,omitzero"`
}

// Check returns the flight in its usual spelling, or what is wrong with it under a policy.
func (r *Request) Check(rules *policy.Policy, now time.Time) (*display.Flight, error) {
	f := &display.Flight{From: strings.ToUpper(strings.TrimSpace(r.From)), To: strings.ToUpper(strings.TrimSpace(r.To))}
	if len(r.Flights) == 0 || len(r.Flights) > maxNumbers {
		return nil, fmt.Errorf(`"flights" has %d numbers; give from 1 to %d, such as LH400`, len(r.Flights), maxNumbers)
	}
	for _, given := range r.Flights {
		if number := bcbp.Flight(given); number == "" {
			return nil, fmt.Errorf("%q is not a flight; write the carrier and the number, such as LH400", sanitize.Short(given))
		} else if !slices.Contains(f.Flights, number) {
			f.Flights = append(f.Flights, number)
		}
	}
	for _, airport := range []string{f.From, f.To} {
		if airport != "" && !bcbp.IsAirport(airport) {
			return nil, fmt.Errorf("%q is not an airport; give its three-letter IATA code, such as FRA", sanitize.Short(airport))
		}
	}
	f.Until = now.Add(lifetime).Truncate(time.Second).UTC()
	if r.Until != "" {
		until, err := time.Parse(time.RFC3339, strings.ToUpper(strings.TrimSpace(r.Until)))
		if f.Until = until.UTC(); err != nil || f.Until.Year() > 9999 {
			return nil, fmt.Errorf(`"until" is %q; write a time with its zone, such as 2027-01-31T18:30:00+01:00`, sanitize.Short(r.Until))
		}
		if !until.After(now) {
			return nil, fmt.Errorf(`"until" has passed, since the gate's clock says %s; give a later time`, now.Format(time.RFC3339))
		}
	}
	return f, rules.CheckFlight(ForPolicy(f))
}

// ForPolicy returns the flight that codes are judged by, which is nil if f is nil or has lapsed.
func ForPolicy(f *display.Flight) *policy.Flight {
	if f == nil || f.Lapsed {
		return nil
	}
	return &policy.Flight{Flights: f.Flights, From: f.From, To: f.To}
}

// State is what a Store holds.
type State struct {
	// Flight is nil if none is set. It must not be changed.
	Flight *display.Flight
	// Unreadable says why the stored flight is not known. It lasts until one is set or deleted.
	Unreadable error
	// Unsaved says why a restart would lose the state.
	Unsaved error
}

type file struct {
	Version int             `json:"version"`
	Flight  *display.Flight `json:"flight"`
}

// Store holds the current flight. It is safe for concurrent use.
type Store struct {
	path    string
	changed func(State)
	wake    chan struct{}

	mu    sync.Mutex
	state State
}

// Open reads the flight of a state folder. It calls changed with the first state, and later with each
// new one. changed must not call the store.
func Open(stateDir string, changed func(State)) *Store {
	s := &Store{path: filepath.Join(stateDir, fileName), changed: changed, wake: make(chan struct{}, 1)}
	s.state.Flight, s.state.Unreadable = read(s.path)
	s.check()
	s.Repeat()
	return s
}

func read(path string) (*display.Flight, error) {
	data, err := textfile.ReadSmall(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	var stored file
	err = json.Unmarshal(data, &stored)
	switch f := stored.Flight; {
	case stored.Version > formatVersion:
		return nil, fmt.Errorf("%s was written by a newer sealgate", path)
	case err != nil, stored.Version != formatVersion, f == nil, len(f.Flights) == 0:
		return nil, fmt.Errorf("%s is damaged", path)
	}
	return stored.Flight, nil
}

// State returns the current state.
func (s *Store) State() State {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.state
}

// Repeat calls changed again with the current state.
func (s *Store) Repeat() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.changed(s.state)
}

// Set replaces the flight, or deletes it for nil. It takes effect even if it cannot be saved.
func (s *Store) Set(f *display.Flight) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.set(f)
	wait.Wake(s.wake)
}

func (s *Store) set(f *display.Flight) {
	s.state = State{Flight: f}
	s.changed(s.state) // before the write, so that a slow disk does not keep the last flight in force
	if s.state.Unsaved = s.save(); s.state.Unsaved != nil {
		s.changed(s.state)
	}
}

func (s *Store) save() error {
	if s.state.Flight == nil {
		if err := os.Remove(s.path); err != nil {
			if _, statErr := os.Lstat(s.path); !errors.Is(statErr, fs.ErrNotExist) {
				return err
			}
		}
		atomicfile.SyncFolder(filepath.Dir(s.path))
		return nil
	}
	data, err := json.Marshal(file{formatVersion, s.state.Flight})
	if err != nil {
		return err
	}
	return atomicfile.WriteFile(s.path, data, 0o640)
}

// Run lets the flight lapse on time, until ctx ends.
func (s *Store) Run(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.wake:
		case <-time.After(s.check()):
		}
	}
}

// check returns when it must next be called. A lapse is stored, so that a clock that is set back does not undo it.
func (s *Store) check() time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.state.Unsaved != nil && s.save() == nil {
		s.state.Unsaved = nil
		s.changed(s.state)
	}
	if f := s.state.Flight; f != nil && !f.Lapsed {
		if left := time.Until(f.Until); left > 0 {
			return min(left, checkInterval)
		}
		lapsed := *f
		lapsed.Lapsed = true
		s.set(&lapsed)
	}
	return checkInterval
}
