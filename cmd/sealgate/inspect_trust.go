package main

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/display/verdicttext"
	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/scanner/textinput"
	"github.com/sealgate/sealgate/internal/scanner/walletfile"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/text/textfile"
	"github.com/sealgate/sealgate/internal/trust/bundle"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/parse"
	"github.com/sealgate/sealgate/internal/trust/syncer"
)

// trustFile is what "inspect" shows of a file that holds trust.
type trustFile struct {
	// Verified is always false, as for a code.
	Verified bool   `json:"verified"`
	Kind     string `json:"kind"`
	SHA256   string `json:"sha256"`
	// Facts has a line for each date, revocation list and block.
	Facts    []string       `json:"facts"`
	SignedBy []inspectedKey `json:"signed_by,omitzero"`
	Keys     []inspectedKey `json:"keys"`
	Warnings []string       `json:"warnings"`
}

type inspectedKey struct {
	Role        string     `json:"role"`
	For         []string   `json:"for"`
	ID          string     `json:"id"`
	Country     string     `json:"country"`
	Name        string     `json:"name"`
	NotAfter    *time.Time `json:"not_after,omitzero"`
	Fingerprint string     `json:"fingerprint"`
	Certificate string     `json:"certificate_sha256,omitzero"`
}

// readCodeOrTrust is readTextOrPicture that also reads the whole of what may be a trust file.
func readCodeOrTrust(in io.Reader) ([]byte, error) {
	start, err := readTextOrPicture(in)
	if err != nil || len(start) <= textinput.MaxBytes || !parse.MayBeTrust(start) || isSeal(start) {
		return start, err
	}
	return limits.ReadAll(io.MultiReader(bytes.NewReader(start), in), -1, nil)
}

// isSeal tells a VDS-NC, which is JSON too, from a trust file.
func isSeal(data []byte) bool { return bytes.Contains(textfile.UTF8(data), []byte(`"hdr"`)) }

// isWalletFile tells a pass or a health card file from the zips and JSON that hold trust.
func isWalletFile(data []byte) bool {
	if !walletfile.Is(data) {
		return false
	}
	_, err := walletfile.Read(data)
	return !errors.Is(err, walletfile.ErrNoPass)
}

// explainTrust returns nil and no error for data that is not meant as trust.
func explainTrust(name string, data []byte) (*trustFile, error) {
	divoc := bytes.HasPrefix(data, []byte("PK")) && bytes.Contains(data, []byte("certificate.json"))
	if !parse.MayBeTrust(data) || isSeal(data) || divoc || isWalletFile(data) {
		return nil, nil
	}
	f := &trustFile{SHA256: fmt.Sprintf("%x", sha256.Sum256(data))}
	if b, err := bundle.Open(data); err == nil {
		return f, f.addBundle(b)
	}
	e, err := parse.Explain(name, data)
	if errors.Is(err, parse.ErrUnknownKind) || errors.Is(err, parse.ErrEmpty) {
		return nil, nil
	}
	if err != nil {
		return nil, parse.At(name, err)
	}
	f.Kind, f.Warnings = e.Kind, e.Memo.Notes
	for _, fault := range e.Faults {
		f.Warnings = append(f.Warnings, fault.Error())
	}
	for _, list := range slices.Sorted(maps.Keys(e.Memo.Dates)) {
		f.addFact("%s is dated %s", list, dateOrDash(new(e.Memo.Dates[list])))
	}
	for _, crl := range e.CRLs {
		list := model.CRLList(crl)
		f.addFact("the CRL of %s is dated %s, and revokes %s", crl.Issuer, dateOrDash(&list.ThisUpdate), humanize.Count(len(list.Items)/model.ItemSize, "certificate"))
		if !list.NextUpdate.IsZero() {
			f.addFact("its next issue is due on %s", dateOrDash(&list.NextUpdate))
		}
	}
	for _, c := range e.SignedBy {
		key := inspectKey(model.CertificateKey(c, 0))
		if key.Role = "list-signer"; c.IsCA {
			key.Role = "csca"
		}
		f.SignedBy = append(f.SignedBy, key)
	}
	f.addPart(&e.Part)
	return f, nil
}

func (f *trustFile) addFact(format string, args ...any) {
	f.Facts = append(f.Facts, fmt.Sprintf(format, args...))
}

func (f *trustFile) addBundle(b *bundle.Bundle) error {
	manifest, err := b.Unverified()
	if err != nil {
		return err
	}
	f.Kind = `trust bundle, for "sealgate trust import"`
	f.addFact("the bundle was made on %s", dateOrDash(&manifest.Made))
	for _, ref := range manifest.Refs {
		part, err := ref.Read(b.Part)
		if err != nil {
			return fmt.Errorf("the bundle is damaged: %w; copy it again", err)
		}
		f.addPart(part)
	}
	return nil
}

func (f *trustFile) addPart(part *model.Part) {
	for _, key := range part.Keys {
		f.Keys = append(f.Keys, inspectKey(key))
	}
	for _, signer := range part.Blocks {
		f.addFact("it blocks the signer %s", signer)
	}
	if count := part.Count(); count.Lists > 0 {
		f.addFact("it has %s, with %s", humanize.Count(count.Lists, "revocation list"), humanize.Count(count.Revoked, "item"))
	}
}

func inspectKey(key model.Key) inspectedKey {
	k := syncer.Describe(key)
	shown := inspectedKey{Role: k.Role, For: k.For, ID: k.ID, Country: k.Country, Name: k.Name, NotAfter: k.NotAfter, Fingerprint: k.Fingerprint}
	if !key.Bare {
		shown.Certificate = fmt.Sprintf("%x", sha256.Sum256(key.DER))
	}
	return shown
}

func (c *console) showTrustFile(f *trustFile) {
	line := func(format string, args ...any) { fmt.Fprintln(c.out, sanitize.Text(fmt.Sprintf(format, args...))) }
	fmt.Fprintln(c.out, verdicttext.StyleFor(c.out).Warn("UNVERIFIED:"), "anyone could have made this file. Compare its fingerprints with its publisher's.")
	line("Trust file: %s", f.Kind)
	line("SHA-256 of the file: %s", f.SHA256)
	for _, fact := range f.Facts {
		line("  %s", fact)
	}
	section := func(heading string, keys []inspectedKey) {
		if len(keys) > 0 {
			fmt.Fprintf(c.out, "\n%s\n", heading)
		}
		for _, key := range keys {
			line("  %s", strings.TrimSpace(cmp.Or(key.Name, key.ID, "a key with no name")+"  "+key.Country))
			line("    role %s, for %s, id %s, expires %s", key.Role, cmp.Or(strings.Join(key.For, ","), "-"), cmp.Or(key.ID, "-"), dateOrDash(key.NotAfter))
			line("    fingerprint of the key      %s", key.Fingerprint)
			if key.Certificate != "" {
				line("    SHA-256 of the certificate  %s", key.Certificate)
			}
		}
	}
	section("Signed by", f.SignedBy)
	section(humanize.Count(len(f.Keys), "key"), f.Keys)
	c.warn(f.Warnings...)
}
