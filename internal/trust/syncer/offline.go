package syncer

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/trust/fileset"
	"github.com/sealgate/sealgate/internal/trust/snapshot"
	"github.com/sealgate/sealgate/internal/trust/source"
	"github.com/sealgate/sealgate/internal/trust/store"
)

// Read returns a syncer with what the daemon would hold: the store, and the current content of the file
// sources. It writes and fetches nothing, and works beside a running daemon. tuner may be nil.
func Read(ctx context.Context, config Config, stateDir string, tuner Tuner) (*Syncer, error) {
	sy := newSyncer(store.In(stateDir), true, nil, tuner)
	return sy, sy.reconfigure(ctx, config)
}

// Load returns what the daemon would trust, together with some further files.
func Load(ctx context.Context, config Config, stateDir string, tuner Tuner, paths ...string) (*snapshot.Snapshot, []string, error) {
	configured := len(config.Sources)
	config.Sources = slices.Clone(config.Sources)
	for _, path := range paths {
		name := path
		if slices.ContainsFunc(config.Sources[:configured], func(c source.Config) bool { return c.Name == name }) {
			name = "./" + path
		}
		config.Sources = append(config.Sources, source.Named(name, path))
	}
	sy, err := Read(ctx, config, stateDir, tuner)
	if err != nil {
		return nil, nil, err
	}
	var warnings []string
	var faults []error
	for i, status := range sy.Status(time.Now()) {
		if s := sy.sources[i]; s.every == 0 {
			for _, note := range s.notes() { // no age warnings, since the caller may verify for another time
				warnings = append(warnings, fileset.OneLine(note))
			}
		}
		switch {
		case i < configured && status.Error != "":
			warnings = append(warnings, fmt.Sprintf("trust source %q: %s", status.Name, status.Error))
		case i < configured && status.SyncedAt == nil:
			warnings = append(warnings, fmt.Sprintf(`trust source %q has never synced; run "sealgate trust sync"`, status.Name))
		case i < configured:
		case status.Error != "" && (status.SyncedAt == nil || !isFolder(paths[i-configured])):
			faults = append(faults, errors.New(sy.sources[i].record.Error))
		case status.Error != "":
			warnings = append(warnings, status.Error)
		}
	}
	if faults != nil {
		return nil, warnings, errors.Join(faults...)
	}
	return sy.Snapshot(), warnings, nil
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// Check reads the files that the configuration names, without network or store.
// A path that is absent only warns, since the gate then runs from its store.
func Check(config Config, tuner Tuner) (warnings []string, err error) {
	sy := newSyncer(nil, true, nil, tuner)
	if err := sy.Reconfigure(config); err != nil {
		return nil, err
	}
	var faults []error
	remote := false
	for i, status := range sy.Status(time.Now()) {
		s := sy.sources[i]
		remote = remote || s.maxAge > 0
		own, err := s.config.Check()
		if err != nil {
			faults = append(faults, fmt.Errorf("trust source %q: %w", status.Name, err))
		}
		absent := slices.ContainsFunc(s.traits.Paths, func(path string) bool {
			_, err := os.Stat(path)
			return errors.Is(err, os.ErrNotExist)
		})
		switch {
		case status.Error == "":
		case absent || s.wantsCAs: // its CSCA may come by network
			own = append(own, status.Error)
		default:
			faults = append(faults, errors.New(s.record.Error))
		}
		for _, warning := range append(own, status.Warnings...) {
			warnings = append(warnings, fmt.Sprintf("trust source %q: %s", status.Name, warning))
		}
	}
	if len(sy.sources) == 0 {
		warnings = append(warnings, "trust.sources is empty, so every code will be red")
	}
	if !remote {
		warnings = append(warnings, sy.unmatchedBlocks()...)
	}
	return warnings, errors.Join(faults...)
}

// unmatchedBlocks returns a warning for each blocked signer that matches no key.
func (sy *Syncer) unmatchedBlocks() []string {
	var warnings []string
	for _, name := range sy.Snapshot().UnmatchedBlocks() {
		warnings = append(warnings, fileset.OneLine(fmt.Sprintf(
			`the blocked signer %q matches no stored key; unless it is a VDS-NC signer, check it against "sealgate trust list"`, name)))
	}
	return warnings
}
