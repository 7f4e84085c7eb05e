package main

import (
	"context"
	"fmt"
	"time"

	"github.com/sealgate/sealgate/internal/codec/isodate"
	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/display/verdicttext"
	"github.com/sealgate/sealgate/internal/gate/tuning"
	"github.com/sealgate/sealgate/internal/trust/fileset"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/pipeline/safeisland"
	"github.com/sealgate/sealgate/trust"
)

// basisFlags choose the trust, policy and time for verifying a code.
type basisFlags struct {
	Config string   `short:"c" placeholder:"FILE" help:"Use this gate's trust and policy."`
	Policy string   `placeholder:"FILE" help:"Judge by the policy in this file, in place of the gate's or the default."`
	Trust  []string `sep:"none" placeholder:"PATH" help:"Trust the certificates, lists and keys in this file or folder. May be repeated."`
	At     string   `placeholder:"TIME" help:"Judge as of this time, such as 2021-11-01T12:00:00Z."`
}

func (f *basisFlags) basis(ctx context.Context, c *console) (basis pipeline.Basis, at time.Time, err error) {
	basis, warnings, err := f.load(ctx)
	if err != nil {
		return basis, at, err
	}
	c.warn(warnings...)
	if at, basis.TimeGiven = time.Now(), f.At != ""; basis.TimeGiven {
		moment, err := isodate.Parse(f.At)
		if err != nil {
			return basis, at, fmt.Errorf("--at: %q is not a time; write it like 2021-11-01T12:00:00Z", f.At)
		}
		at = moment.Start(basis.Policy.Zone())
	}
	return basis, at, nil
}

func (f *basisFlags) load(ctx context.Context) (pipeline.Basis, []string, error) {
	if f.Config != "" {
		cfg, err := config.Load(f.Config)
		if err != nil {
			return pipeline.Basis{}, nil, err
		}
		if f.Policy != "" {
			cfg.Policy, cfg.Fleet = policy.Config{File: f.Policy}, nil
		}
		return cfg.Basis(ctx, tuning.Trust{}, f.Trust...)
	}
	rules, err := policy.New(policy.Config{File: f.Policy})
	if err != nil {
		return pipeline.Basis{}, nil, err
	}
	snapshot, warnings, err := fileset.LoadNamed(tuning.Trust{}.Collect, f.Trust...)
	if len(f.Trust) == 0 {
		warnings = append(warnings, "nothing is trusted, so no code can be green; give --trust or --config")
	}
	return pipeline.Basis{Trust: (*trust.Snapshot)(snapshot), Policy: rules}, warnings, err
}

type verifyCommand struct {
	basisFlags
	Relay []string `sep:"none" placeholder:"URL" help:"Ask this relay, in place of the configured ones, for the other half of a split code. May be repeated."`
	JSON  bool     `help:"Print the verdict as JSON."`
	Files []string `arg:"" name:"file" optional:"" sep:"none" default:"-" help:"Text, pictures, PDFs, wallet passes or health card files with one traveller's codes; - is standard input."`
}

func (v *verifyCommand) Run(ctx context.Context, c *console) error {
	basis, at, err := v.basis(ctx, c)
	if err != nil {
		return err
	}
	var codes [][]byte
	for _, file := range v.Files {
		more, err := c.codes(ctx, file, basis.Trust)
		if err != nil {
			return err
		}
		codes = append(codes, more...)
	}
	if !basis.TimeGiven { // standard input may have kept the command waiting
		at = time.Now()
	}
	if v.Relay != nil {
		if basis.Relays, err = safeisland.NewRelays(v.Relay, 0, nil); err != nil {
			return fmt.Errorf("--relay: %w", err)
		}
	}
	started := time.Now()
	verdict := pipeline.VerifyAll(ctx, codes, basis, at)
	verdict.ElapsedUS = time.Since(started).Microseconds()
	if v.JSON {
		err = c.json(verdict)
	} else {
		_, err = fmt.Fprint(c.out, verdicttext.StyleFor(c.out).Full(&verdict))
	}
	return exitOneIf(verdict.Result != credential.Green, err)
}
