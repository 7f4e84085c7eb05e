package syncer

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/trust/snapshot"
	"github.com/sealgate/sealgate/internal/trust/source"
	"github.com/sealgate/sealgate/internal/trust/store"
)

// Read returns a keeper with what the daemon would hold: the store, and the
// sources that are files as they are now. It writes and fetches nothing, and
// works beside a running daemon.
func Read(ctx context.Context, config Config, stateDir string) (*Keeper, error) {
	k := newKeeper(store.In(stateDir), true, nil)
	return k, k.reconfigure(ctx, config)
}

// Files returns the trust in some files and folders. A named file that cannot
// be used is an error; one within a folder is a warning.
func Files(paths ...string) (*snapshot.Snapshot, []string, error) {
	return snapshotOf(context.Background(), Config{}, nil, paths)
}

// Load returns what the daemon would trust, together with some further files.
func Load(ctx context.Context, config Config, stateDir string, extra ...string) (*snapshot.Snapshot, []string, error) {
	return snapshotOf(ctx, config, store.In(stateDir), extra)
}

func snapshotOf(ctx context.Context, config Config, from *store.Store, paths []string) (*snapshot.Snapshot, []string, error) {
	configured := len(config.Sources)
	config.Sources = slices.Clone(config.Sources)
	for _, path := range paths {
		name := path
		if slices.ContainsFunc(config.Sources[:configured], func(c source.Config) bool { return c.Name == name }) {
			name = "./" + path
		}
		config.Sources = append(config.Sources, source.Folder(name, path))
	}
	k := newKeeper(from, true, nil)
	if err := k.reconfigure(ctx, config); err != nil {
		return nil, nil, err
	}
	var warnings []string
	var faults []error
	for i, status := range k.Status(time.Now()) {
		if s := k.sources[i]; s.every == 0 {
			for _, note := range s.notes() { // not those of age, as the caller may judge at another time
				warnings = append(warnings, oneLine(note))
			}
		}
		switch {
		case i < configured && status.Error != "":
			warnings = append(warnings, fmt.Sprintf("trust source %q: %s", status.Name, status.Error))
		case i < configured && status.SyncedAt == nil:
			warnings = append(warnings, fmt.Sprintf(`trust source %q has never synced; run "sealgate trust sync"`, status.Name))
		case i < configured:
		case status.Error != "" && (status.SyncedAt == nil || !isFolder(paths[i-configured])):
			faults = append(faults, errors.New(k.sources[i].record.Error))
		case status.Error != "":
			warnings = append(warnings, status.Error)
		}
	}
	if faults != nil {
		return nil, warnings, errors.Join(faults...)
	}
	return k.Snapshot(), warnings, nil
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// Check reads the files that the configuration names, without network or store.
// A path that is absent only warns, since the gate then runs from its store.
func Check(config Config) (warnings []string, err error) {
	k := newKeeper(nil, true, nil)
	if err := k.Reconfigure(config); err != nil {
		return nil, err
	}
	var faults []error
	remote := false
	for i, status := range k.Status(time.Now()) {
		s := k.sources[i]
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
	if len(k.sources) == 0 {
		warnings = append(warnings, "trust.sources is empty, so every code will be red")
	}
	if !remote {
		warnings = append(warnings, k.idleBlocks()...)
	}
	return warnings, errors.Join(faults...)
}

// idleBlocks returns a warning for each blocked signer that matches no key.
func (k *Keeper) idleBlocks() []string {
	var warnings []string
	for _, name := range k.Snapshot().IdleBlocks() {
		warnings = append(warnings, oneLine(fmt.Sprintf(
			`the blocked signer %q matches no stored key; unless it is a VDS-NC signer, check it against "sealgate trust list"`, name)))
	}
	return warnings
}
