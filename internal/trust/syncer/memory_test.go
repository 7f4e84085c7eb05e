package syncer_test

import (
	"os"
	"testing"

	"github.com/sealgate/sealgate/internal/trust/fileset"
	"github.com/sealgate/sealgate/internal/trust/source"
	"github.com/sealgate/sealgate/internal/trust/syncer"
)

// countingTuner counts collections. Any other call panics, as a command makes none.
type countingTuner struct {
	syncer.Tuner
	collections int
}

func (c *countingTuner) Collect() { c.collections++ }

func TestCommandsCollectBeforeALargeFile(t *testing.T) {
	folder, state := t.TempDir(), t.TempDir()
	for name, size := range map[string]int{"/large.img": 17 << 20, "/small.img": 1 << 10} {
		if err := os.WriteFile(folder+name, make([]byte, size), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	config := syncer.Config{Sources: []source.Config{source.Folder("files", folder)}}
	for name, run := range map[string]func(syncer.Tuner) error{
		"Read": func(tuner syncer.Tuner) error {
			_, err := syncer.Read(t.Context(), config, state, tuner)
			return err
		},
		"Load": func(tuner syncer.Tuner) error {
			_, _, err := syncer.Load(t.Context(), config, state, tuner)
			return err
		},
		"LoadPaths": func(tuner syncer.Tuner) error {
			_, _, err := fileset.LoadPaths(tuner.Collect, folder)
			return err
		},
		"Check": func(tuner syncer.Tuner) error {
			_, err := syncer.Check(config, tuner)
			return err
		},
	} {
		tuner := new(countingTuner)
		if err := run(tuner); err != nil || tuner.collections != 1 {
			t.Errorf("%s: %d collections, error %v; want 1 and none", name, tuner.collections, err)
		}
	}
}
