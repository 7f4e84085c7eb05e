package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/sealgate/sealgate/cmd/internal/cli"
	"github.com/sealgate/sealgate/internal/safeisland/registry"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

type registryAnchor struct {
	writeFlags
	Proof   string `placeholder:"FILE" help:"Where to save the receipt with its salt (default: for day.json, day.proof.json)."`
	DID     string `arg:"" name:"did" help:"The verifier's DID."`
	Receipt string `arg:"" help:"A file from \"sealgate audit receipt\", for exactly one period."`
}

func (cmd *registryAnchor) Run(ctx context.Context, c *console) error {
	receipt, err := registry.ReadProof(cmd.Receipt)
	if err != nil {
		return err
	}
	path := cmp.Or(cmd.Proof, strings.TrimSuffix(strings.TrimSuffix(cmd.Receipt, ".json"), ".proof")+".proof.json")
	return cmd.write(ctx, func(r *registry.Registry, verifier *registry.Account) error {
		anchored, err := r.Anchor(ctx, verifier, cmd.DID, receipt, path)
		if err == nil {
			showAnchored(c, anchored)
			fmt.Fprintf(c.out, "Keep %s: it has the only copy of the salt.\n", path)
		}
		return err
	})
}

type registryCheck struct {
	registryFlags
	DID   string `name:"did" placeholder:"DID" help:"Require this verifier."`
	Key   string `placeholder:"KEY" help:"Require this gate, by its public key from \"sealgate audit key\"."`
	JSON  bool   `help:"Print JSON."`
	Proof string `arg:"" help:"The proof that \"registry anchor\" saved."`
}

func (cmd *registryCheck) Run(ctx context.Context, c *console) error {
	proof, err := registry.ReadProof(cmd.Proof)
	if err != nil {
		return err
	}
	var result struct {
		Proved bool               `json:"proved"`
		Fault  string             `json:"fault,omitempty"`
		Anchor *registry.Anchored `json:"anchor,omitzero"`
	}
	err = cmd.withRegistry(ctx, func(r *registry.Registry) (err error) {
		result.Anchor, err = cmd.check(ctx, r, proof)
		return err
	})
	if result.Proved = err == nil; errors.Is(err, registry.ErrUnproved) {
		result.Fault, err = err.Error(), nil
	}
	switch {
	case err != nil:
	case cmd.JSON:
		err = cli.WriteJSON(c.out, result)
	case result.Proved:
		fmt.Fprintln(c.out, "The receipt is proved.")
		showAnchored(c, result.Anchor)
	default:
		fmt.Fprintf(c.out, "%s: %s\n", sanitize.Text(cmd.Proof), result.Fault)
	}
	if err == nil && !result.Proved {
		return cli.ExitStatus(1)
	}
	return err
}

func (cmd *registryCheck) check(ctx context.Context, r *registry.Registry, proof *registry.Proof) (*registry.Anchored, error) {
	anchored, err := r.Check(ctx, proof)
	switch {
	case err != nil:
		return nil, err
	case cmd.DID != "" && cmd.DID != anchored.DID:
		return nil, fmt.Errorf("%w: another verifier anchored it, %s", registry.ErrUnproved, sanitize.Text(anchored.DID))
	case cmd.Key != "" && !strings.EqualFold(strings.TrimSpace(cmd.Key), anchored.Key):
		return nil, fmt.Errorf("%w: another gate signed it, with the key %s", registry.ErrUnproved, anchored.Key)
	}
	return anchored, nil
}

func showAnchored(c *console, a *registry.Anchored) {
	verifier := sanitize.Text(a.DID)
	if !a.Active {
		verifier += " (now suspended)"
	}
	fmt.Fprintf(c.out, "  verifier  %s\n  gate      %s, with the key %s\n  period    %s to %s\n  verdicts  %d\n  anchored  %s\n",
		verifier, sanitize.Text(a.Receipt.Verifier), a.Key, a.Receipt.Since.Format(time.RFC3339), a.Receipt.Until.Format(time.RFC3339),
		a.Receipt.Summary.Verdicts, a.At.Format(time.RFC3339))
	if len(a.Receipt.Gates) > 0 {
		fmt.Fprintf(c.out, "  only for  %s\n", sanitize.Text(strings.Join(a.Receipt.Gates, ", ")))
	}
}
