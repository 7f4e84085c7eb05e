package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/gate/tuning"
	"github.com/sealgate/sealgate/internal/issuer"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pipeline/splitcode"
	"github.com/sealgate/sealgate/internal/scanner/textinput"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
)

type issueCommands struct {
	Sign  signCommand  `cmd:"" default:"withargs" help:"Sign a credential from a JSON or YAML file. The word \"sign\" may be left out."`
	Pass  passCommand  `cmd:"" help:"Make a specimen boarding pass, which needs no key."`
	PKI   pkiCommand   `cmd:"" name:"pki" help:"Make a test PKI: keys for each format, a trust folder and a sheet of specimens."`
	Sheet sheetCommand `cmd:"" help:"Make a fresh sheet of specimens to print, from a test PKI."`
}

type signerFlags struct {
	Key  string `placeholder:"FILE" help:"Sign with this private key, in PEM or DER."`
	Cert string `placeholder:"FILE" help:"The key's certificate, for all but a CRED or SafeIsland."`
	PKI  string `name:"pki" placeholder:"DIR" help:"Sign with this test PKI's key for the format, in place of --key and --cert."`
	Cref bool   `help:"Name a VDS-NC's signer by reference, and leave its certificate out."`
}

func (f *signerFlags) signing(format credential.Format, now time.Time) (s issuer.Signing, err error) {
	s = issuer.Signing{Now: now, Signer: new(specimen.Signer)}
	switch {
	case (f.PKI == "") == (f.Key == ""), f.PKI != "" && f.Cert != "":
		err = errors.New(`give either --key, with --cert for all but a CRED or SafeIsland, or --pki; "sealgate issue pki DIR" makes a test PKI`)
	case f.Cref && format != credential.VDSNC:
		err = errors.New("--cref is for a VDS-NC alone")
	case f.PKI != "":
		var world *specimen.World
		if world, err = issuer.ReadPKI(f.PKI, now); err == nil {
			s = issuer.SigningIn(world, format)
		}
	case f.Cert != "":
		s.Signer, err = specimen.ReadSigner(f.Key, f.Cert)
	case namesCertificate(format):
		err = errors.New("this format names its signer by certificate; give --cert")
	default:
		s.Signer.Key, err = specimen.ReadKey(f.Key)
	}
	s.ByReference = f.Cref
	return s, err
}

func namesCertificate(format credential.Format) bool {
	return format != credential.CRED && format != credential.SafeIsland
}

// timeFlag parses a flag's date or time, and returns zero if it is empty. A date means the
// start of that day, or its last moment if end is set.
func timeFlag(name, value string, now time.Time, end bool) (time.Time, error) {
	if value == "" {
		return time.Time{}, nil
	}
	moment, err := issuer.ParseMoment(value, now)
	if err != nil {
		return time.Time{}, fmt.Errorf("%s: %w", name, err)
	}
	if end {
		return moment.End(time.UTC), nil
	}
	return moment.Start(time.UTC), nil
}

type signCommand struct {
	signerFlags
	KeyID   string `placeholder:"ID" help:"The id by which a CRED or a SafeIsland credential names the key."`
	Format  string `enum:",dcc,icvp,vds-nc,cred,safeisland,vds,idb" default:"" placeholder:"NAME" help:"dcc, icvp, vds-nc, cred, safeisland, vds or idb (default: as the file's keys show)."`
	At      string `placeholder:"TIME" help:"Issue as of this time (default: now)."`
	Expires string `placeholder:"TIME" help:"When a DCC or an ICVP expires, such as 2030-01-31 or today+90d (default: a DCC in a year)."`

	Parts   int    `xor:"form" placeholder:"N" help:"Make an animated SafeIsland series of this many parts."`
	Relay   string `xor:"form" placeholder:"URL" help:"Split a SafeIsland credential, and post the non-personal half to this relay."`
	RelayCA string `name:"relay-ca" placeholder:"FILE" help:"Also trust this authority for the relay's TLS certificate."`

	drawingFlags
	File string `arg:"" help:"The credential's content, in JSON or YAML; - is standard input."`
}

func (s *signCommand) Run(ctx context.Context, c *console) error {
	at, err := timeFlag("--at", s.At, time.Now(), false)
	if err != nil {
		return err
	}
	now := cmp.Or(at, time.Now())
	data, err := c.readInput(ctx, s.File)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("%s: %w; name a JSON or YAML file, or - for standard input", s.File, pathErr.Err)
	}
	if err != nil {
		return err
	}
	if len(data) > textinput.MaxBytes {
		return fmt.Errorf("%s is larger than the limit of %d KiB; name a JSON or YAML file with one credential's content", s.File, textinput.MaxBytes>>10)
	}
	content, err := issuer.Read(s.File, data, credential.Format(s.Format), now)
	if err != nil {
		return err
	}
	if err := errors.Join(s.checkFormatFlags(content.Format()), s.check()); err != nil {
		return err
	}
	text, err := s.sign(c, content, now)
	if err != nil {
		return err
	}
	codes := []string{text}
	if s.Parts > 0 {
		codes = specimen.Frames(text, s.Parts)
	} else if s.Relay != "" {
		if codes[0], err = s.split(ctx, text); err != nil {
			return err
		}
	}
	return s.write(c, codes, specimen.QR)
}

// checkFormatFlags refuses a flag that does not apply to the format.
func (s *signCommand) checkFormatFlags(format credential.Format) error {
	switch {
	case s.Expires != "" && format != credential.DCC && format != credential.ICVP:
		return errors.New("--expires is for a DCC or an ICVP alone; the other formats have their dates in the file")
	case s.KeyID != "" && namesCertificate(format):
		return errors.New("--key-id is for a CRED or SafeIsland; this format takes the id from --cert")
	case (s.Parts != 0 || s.Relay != "") && format != credential.SafeIsland:
		return errors.New("--parts and --relay are for SafeIsland alone")
	case s.Parts < 0 || s.Parts > 99:
		return errors.New("--parts: give a number from 1 to 99")
	}
	return nil
}

func (s *signCommand) sign(c *console, content issuer.Content, now time.Time) (string, error) {
	signing, err := s.signing(content.Format(), now)
	if err != nil {
		return "", err
	}
	if signing.Expires, err = timeFlag("--expires", s.Expires, now, true); err != nil {
		return "", err
	}
	signing.KeyID = cmp.Or(s.KeyID, signing.KeyID)
	text, warnings, err := content.Sign(signing)
	c.warn(warnings...)
	return text, err
}

func (s *signCommand) split(ctx context.Context, jwt string) (string, error) {
	base, err := splitcode.ParseBase(s.Relay)
	if err != nil {
		return "", fmt.Errorf("--relay: %w", err)
	}
	roots, err := splitcode.Roots(s.RelayCA)
	if err != nil {
		return "", fmt.Errorf("--relay-ca: %w", err)
	}
	halves, err := specimen.Split(jwt)
	if err != nil {
		return "", err
	}
	address, err := splitcode.NewClient(10*time.Second, &tls.Config{RootCAs: roots}).Write(ctx, base, halves.Object)
	if err != nil {
		return "", fmt.Errorf("the relay %s %w", base.Host, err)
	}
	return halves.Code(address), nil
}

// sheetFlags choose the policy whose verdicts a sheet prints.
type sheetFlags struct {
	Config string `short:"c" xor:"rules" placeholder:"FILE" help:"Print the verdicts of this gate's policy (default: the built-in policy)."`
	Policy string `xor:"rules" placeholder:"FILE" help:"Print the verdicts of the policy in this file."`
}

func (f *sheetFlags) policy(ctx context.Context) (*policy.Policy, error) {
	switch {
	case f.Config != "":
		cfg, err := config.Load(f.Config)
		if err != nil {
			return nil, err
		}
		basis, _, err := cfg.Basis(ctx, tuning.Trust{}) // with the hub's policy, and the rules from trust sources
		return basis.Policy, err
	case f.Policy != "":
		rules, err := policy.LoadConfig(f.Policy)
		if err != nil {
			return nil, err
		}
		return policy.New(rules)
	}
	return policy.Default(), nil
}

type pkiCommand struct {
	sheetFlags
	Dir string `arg:"" help:"A new or empty folder."`
}

func (p *pkiCommand) Run(ctx context.Context, c *console) error {
	rules, err := p.policy(ctx)
	if err != nil {
		return err
	}
	if err := issuer.WritePKI(p.Dir, time.Now()); err != nil {
		return err
	}
	sheet := filepath.Join(p.Dir, "sheet.html")
	if err := (&sheetCommand{Dir: p.Dir, Output: sheet}).write(ctx, c, rules); err != nil {
		return err
	}
	_, err = fmt.Fprintf(c.out, "%s  the private keys, for \"sealgate issue --pki %s FILE\"\n"+
		"%s    add it as a files source to the gate under test, and remove it afterwards\n"+
		"%s  specimens to print, with the verdict to expect under each\n",
		filepath.Join(p.Dir, issuer.PrivateFolder)+"   ", p.Dir, filepath.Join(p.Dir, issuer.TrustFolder)+"   ", sheet)
	return err
}

type sheetCommand struct {
	sheetFlags
	Output string `short:"o" placeholder:"FILE" help:"Write the page to this .html file (default: standard output)."`
	Dir    string `arg:"" help:"The folder of a test PKI."`
}

func (s *sheetCommand) Run(ctx context.Context, c *console) error {
	if kind := strings.ToLower(filepath.Ext(s.Output)); s.Output != "" && kind != ".html" && kind != ".htm" {
		return errors.New("--output: the sheet is a web page, so the name must end in .html; a browser prints it, to PDF too")
	}
	rules, err := s.policy(ctx)
	if err != nil {
		return err
	}
	return s.write(ctx, c, rules)
}

func (s *sheetCommand) write(ctx context.Context, c *console, rules *policy.Policy) error {
	world, err := issuer.ReadPKI(s.Dir, time.Now())
	if err != nil {
		return err
	}
	var page strings.Builder
	warnings, err := issuer.WriteSheet(ctx, &page, world, rules)
	if err != nil {
		return err
	}
	if c.warn(warnings...); s.Output == "" {
		_, err = fmt.Fprint(c.out, page.String())
		return err
	}
	return os.WriteFile(s.Output, []byte(page.String()), 0o644)
}
