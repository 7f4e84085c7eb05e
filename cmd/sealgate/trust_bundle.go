package main

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/display/verdicttext"
	"github.com/sealgate/sealgate/internal/gate/tuning"
	"github.com/sealgate/sealgate/internal/platform/atomicfile"
	"github.com/sealgate/sealgate/internal/trust/bundle"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/syncer"
)

type trustExport struct {
	trustFlags
	Key  string `placeholder:"FILE" help:"The Ed25519 key that signs it (default: export.key in the state folder, made on first use)."`
	File string `arg:"" optional:"" default:"-" help:"The bundle to write (default: standard output)."`
}

func (cmd *trustExport) Run(ctx context.Context, c *console, cfg *config.Config) error {
	if cmd.File == "-" && (cmd.JSON || verdicttext.IsTerminal(c.out)) {
		return errors.New("name the file to write, as in: sealgate trust export trust.bundle")
	}
	sy, err := syncer.Read(ctx, cfg.Trust, cfg.StateDir, tuning.Trust{})
	if err != nil {
		return err
	}
	c.warn(sy.Problems(time.Now())...)
	key, anchor, err := cmd.signingKey(cfg.StateDir)
	if err != nil {
		return err
	}
	exported, err := sy.Export(key)
	if err != nil {
		return err
	}
	summary := c.out
	if cmd.File == "-" {
		summary, err = c.err, exported.WriteFile(c.out)
	} else {
		err = replaceWithBundle(cmd.File, exported)
	}
	if err != nil {
		return err
	}
	entries, fingerprint := model.Total(exported.Refs).Entries(), bundle.Fingerprint(key)
	if cmd.JSON {
		return c.json(map[string]any{"file": cmd.File, "entries": entries, "anchor": anchor, "fingerprint": fingerprint.String()})
	}
	fmt.Fprintf(summary, "Exported %d entries, signed by the key with the fingerprint %s.\n", entries, fingerprint)
	if anchor != "" {
		fmt.Fprintf(summary, "A gate that imports it needs a copy of %s, and this in trust.sources:\n  - {name: hq, type: bundle, anchors: [%s]}\n",
			anchor, filepath.Base(anchor))
	}
	return nil
}

// signingKey returns the key, and the file with its public half if that is known.
func (cmd *trustExport) signingKey(stateDir string) (key ed25519.PrivateKey, anchor string, err error) {
	if cmd.Key != "" {
		key, err = bundle.LoadKey(cmd.Key)
		return key, "", err
	}
	path := filepath.Join(stateDir, "export.key")
	if key, err = bundle.LoadKey(path); errors.Is(err, fs.ErrNotExist) {
		if key, err = bundle.CreateKey(path); err == nil {
			atomicfile.GiveToOwner(path)
			atomicfile.GiveToOwner(bundle.PublicPath(path))
		}
	}
	if errors.Is(err, fs.ErrPermission) {
		err = fmt.Errorf("%w; run this with sudo, or name a key with --key", err)
	}
	return key, bundle.PublicPath(path), err
}

// replaceWithBundle leaves either the old file or the whole new one, since a
// gate or a web server may be reading it.
func replaceWithBundle(path string, exported *syncer.Exported) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s: not an ordinary file; name the file to write", path)
	}
	return atomicfile.Replace(path, 0o644, exported.WriteFile)
}

type trustImport struct {
	trustFlags
	Source string `placeholder:"NAME" help:"The bundle source to fill (default: the one whose anchor signed it)."`
	Accept bool   `help:"Replace a bundle that is dated in the future, or has newer content."`
	File   string `arg:"" optional:"" default:"-" help:"The bundle (default: standard input)."`
}

func (cmd *trustImport) Run(ctx context.Context, c *console, cfg *config.Config) error {
	file, name := c.in, "standard input"
	if cmd.File != "-" {
		opened, err := os.Open(cmd.File)
		if err != nil {
			return err
		}
		defer opened.Close()
		file, name = opened, cmd.File
	} else if verdicttext.IsTerminal(file) {
		return errors.New("name the bundle, as in: sealgate trust import trust.bundle")
	}
	report, err := changeTrust(ctx, c, cfg, "/trust/import?"+trustQuery(cfg, cmd.Accept, cmd.Source), file,
		func(sy *syncer.Syncer) (syncer.Report, error) {
			return sy.ImportFile(ctx, cmd.Source, file, cmd.Accept)
		})
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return cmd.showResult(c, report)
}
