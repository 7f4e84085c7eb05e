package main

import (
	"context"
	"crypto/ed25519"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/audit"
	"github.com/sealgate/sealgate/internal/audit/recorder"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/text/textfile"
)

type auditVerify struct {
	auditSource
	JSON   bool   `help:"Print JSON."`
	Export string `arg:"" optional:"" help:"A JSON export to check in place of the trail, or - for standard input."`
}

func (cmd *auditVerify) Run(ctx context.Context, c *console) error {
	report, err := cmd.check(ctx, c)
	if err != nil {
		return err
	}
	if cmd.JSON {
		err = c.json(report)
	} else {
		showReport(c.out, report)
	}
	return exitOneIf(!report.Intact, err)
}

func (cmd *auditVerify) check(ctx context.Context, c *console) (audit.Report, error) {
	if cmd.Export == "" {
		file, stoppedDir, err := cmd.open(ctx, c)
		if err != nil {
			return audit.Report{}, err
		}
		report, err := audit.Verify(ctx, file, nil)
		if err == nil && stoppedDir != "" {
			for _, gap := range recorder.PendingGaps(stoppedDir, report.Chains) {
				c.warn(fmt.Sprintf("at least %s lost; the gate adds this %s gap to the trail when it starts", humanize.Count(int(max(gap.Lost, 1)), "record"), sanitize.Text(gap.Cause)))
				report.Gaps++
			}
		}
		return report, err
	}
	export, err := c.openFile(ctx, cmd.Export)
	if err != nil {
		return audit.Report{}, err
	}
	defer export.Close()
	report, err := audit.VerifyExport(export)
	if err != nil {
		err = fmt.Errorf("%s: %w", cmd.Export, err)
	}
	return report, err
}

func showReport(out io.Writer, report audit.Report) {
	if !report.Intact {
		fmt.Fprintln(out, "The trail is BROKEN:")
		for _, fault := range report.Faults {
			fmt.Fprintln(out, " ", sanitize.Text(fault))
		}
		return
	}
	fmt.Fprintf(out, "The trail is intact: %s, with %s.\n", humanize.Count(int(report.Records), "record"), humanize.Count(int(report.Gaps), "gap"))
	for _, span := range report.Chains {
		fmt.Fprintln(out, sanitize.Text(fmt.Sprintf("  gate %s: records %d to %d, ending in %s", span.Gate, span.First, span.Last, span.LastHash)))
	}
}

type auditReceipt struct {
	configFlag
	auditPeriod
}

func (cmd *auditReceipt) Run(ctx context.Context, c *console) error {
	period, err := cmd.filter(time.Now())
	if err != nil {
		return err
	}
	key, name, err := cmd.receiptKey()
	if err != nil {
		return err
	}
	now := time.Now() // before the flush, so that every record of the period is in the file
	file, err := auditSource{configFlag: cmd.configFlag}.trail(ctx, c)
	if err != nil {
		return err
	}
	receipt, err := audit.Sign(ctx, file, key, name, period, now)
	if err == nil {
		_, err = c.out.Write(append(sanitize.JSON(receipt), '\n'))
	}
	return err
}

func (f configFlag) receiptKey() (key ed25519.PrivateKey, owner string, err error) {
	cfg, err := f.ProvideConfig()
	if err != nil {
		return nil, "", err
	}
	key, err = recorder.ReceiptKey(cfg.StateDir)
	return key, cfg.Gate, err
}

type auditKey struct{ configFlag }

func (cmd *auditKey) Run(c *console) error {
	key, _, err := cmd.receiptKey()
	if err == nil {
		_, err = fmt.Fprintln(c.out, audit.KeyText(key.Public().(ed25519.PublicKey)))
	}
	return err
}

type auditCheckReceipt struct {
	configFlag
	Key     string `placeholder:"KEY" help:"The verifier's public key, from \"audit key\". With it no configuration or trail is read."`
	JSON    bool   `help:"Print JSON."`
	Receipt string `arg:"" help:"The receipt, or - for standard input."`
}

type receiptCheck struct {
	Genuine bool            `json:"genuine"`
	Fault   string          `json:"fault,omitzero"`
	Trail   audit.Agreement `json:"trail,omitzero"`
	Receipt *audit.Receipt  `json:"receipt,omitzero"`
}

func (cmd *auditCheckReceipt) Run(ctx context.Context, c *console) error {
	check, err := cmd.check(ctx, c)
	switch {
	case err != nil:
	case cmd.JSON:
		err = c.json(check)
	case !check.Genuine:
		fmt.Fprintf(c.out, "%s: %s\n", sanitize.Text(cmd.Receipt), check.Fault)
	default:
		fmt.Fprintf(c.out, "The receipt is genuine: %s signed it at %s.\n%s\n", sanitize.Text(check.Receipt.Verifier),
			check.Receipt.SignedAt.Local().Format(time.DateTime+" MST"), map[audit.Agreement]string{
				audit.Matches: "The trail holds exactly these records.\n",
				audit.Trimmed: "Retention has since removed some or all of these records.\n",
				audit.Differs: "The trail DIFFERS from what was signed.\n",
			}[check.Trail])
		err = showSummary(c.out, &check.Receipt.Summary)
	}
	return exitOneIf(!check.Genuine || check.Trail == audit.Differs, err)
}

func (cmd *auditCheckReceipt) check(ctx context.Context, c *console) (check receiptCheck, err error) {
	key, err := cmd.publicKey()
	if err != nil {
		return check, err
	}
	input, err := c.openFile(ctx, cmd.Receipt)
	if err != nil {
		return check, err
	}
	defer input.Close()
	document, err := io.ReadAll(io.LimitReader(input, 16<<20))
	if err == nil {
		check.Receipt, err = audit.OpenReceipt(textfile.Clean(document), key)
	}
	switch {
	case errors.Is(err, audit.ErrForged):
		return receiptCheck{Fault: err.Error()}, nil
	case err != nil:
		return check, fmt.Errorf("%s: %w", cmd.Receipt, err)
	}
	if check.Genuine = true; cmd.Key != "" {
		return check, nil
	}
	file, err := auditSource{configFlag: cmd.configFlag}.trail(ctx, c)
	if err == nil {
		check.Trail, err = check.Receipt.Compare(ctx, file)
	}
	return check, err
}

func (cmd *auditCheckReceipt) publicKey() (ed25519.PublicKey, error) {
	if cmd.Key == "" {
		key, _, err := cmd.receiptKey()
		if err != nil {
			return nil, fmt.Errorf("%w\naway from the gate, give its public key with --key", err)
		}
		return key.Public().(ed25519.PublicKey), nil
	}
	key, err := hex.DecodeString(strings.TrimSpace(cmd.Key))
	if err != nil || len(key) != ed25519.PublicKeySize {
		return nil, errors.New(`--key: write the 64 hex digits that "sealgate audit key" prints at the gate`)
	}
	return key, nil
}
