// Package verify has what the formats share: the checks that turn a seal into
// a credential, and the spelling of a holder's name.
package verify

import (
	"cmp"
	"errors"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/snapshot"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// clockSkew is how far the gate's clock may lag an issuer's. It applies to "not
// before" alone.
const clockSkew = 5 * time.Minute

// Trust returns the snapshot in which a format looks up its signers.
func Trust(v *credential.Verification) *snapshot.Snapshot { return (*snapshot.Snapshot)(v.Trust) }

// Zone returns the time zone in which the verification's days begin and end.
func Zone(v *credential.Verification) *time.Location { return cmp.Or(v.Zone, time.UTC) }

// Unverified is the decoded content of a seal. A format's seal embeds it.
type Unverified struct{ Content *credential.Credential }

// Label implements [credential.Seal].
func (u Unverified) Label() credential.Label {
	return credential.Label{Format: u.Content.Format, Kind: u.Content.Kind, Country: u.Content.Issuer.Country}
}

// Claimed returns what the code says, which may be forged.
func (u Unverified) Claimed() *credential.Credential { return u.Content }

// Input holds what the shared signature checks need.
type Input struct {
	Credential *credential.Credential
	// Signers are the trusted keys with the key id that the seal gives.
	Signers []*snapshot.Signer
	// DescribeKey formats that id, for the message if there are none.
	DescribeKey func() string
	// SignedBy reports whether a signer made the seal's signature.
	SignedBy func(*snapshot.Signer) bool
	// Run adds the credential's format, kind and id to Use and Marks.
	Use   snapshot.Use
	Marks snapshot.Identifiers
}

// Run makes the checks that all formats share. Its results are those of a
// seal's Verify method.
func Run(v *credential.Verification, in Input) (*credential.Credential, error) {
	c := in.Credential
	in.Use.Format, in.Use.Kind = string(c.Format), string(c.Kind)
	in.Marks.Format, in.Marks.ID = string(c.Format), c.ID
	if len(in.Signers) == 0 {
		return nil, Fail(v, "signer", unknownSigner(v, in))
	}
	Pass(v, "signer", "")
	signer, refusal := findSigner(v, in)
	if signer == nil {
		return nil, Fail(v, "signature", badSignature(c.Format))
	}
	Pass(v, "signature", signer.Key.Algorithm())
	c.Issuer.Country = cmp.Or(c.Issuer.Country, signer.Country)
	if refusal != nil {
		return c, Fail(v, "authority", refusal)
	}
	Pass(v, "authority", signer.Name)
	if err := Trust(v).CheckRevoked(signer, in.Marks, v.At); err != nil {
		return c, Fail(v, "revocation", err)
	}
	Pass(v, "revocation", "")
	if err := checkDates(v, c); err != nil {
		return c, Fail(v, "validity", err)
	}
	Pass(v, "validity", "")
	return c, nil
}

func badSignature(format credential.Format) error {
	if formats.Named(format).Checksum { // the scan is known to be intact
		return credential.Faultf(credential.ReasonBadSignature, "The signature does not match: the code is not as its issuer signed it")
	}
	return credential.Faultf(credential.ReasonBadSignature, "The signature does not match: the scan may have lost a piece or been cut short; scan again, and if it fails again the code is not as its issuer signed it")
}

func unknownSigner(v *credential.Verification, in Input) error {
	reason, message := Explain(Trust(v).Unknown(in.Use.Format))
	return credential.Faultf(reason, "%s (the code names %s)", message, in.DescribeKey())
}

// findSigner returns the signer that made the signature. One key may be trusted in
// several ways, such as by an expired certificate and its renewal; any one that
// may sign the seal is enough, unless the key is revoked.
func findSigner(v *credential.Verification, in Input) (chosen *snapshot.Signer, refusal error) {
	var warnings []string
	for _, signer := range in.Signers {
		sameKey := chosen != nil && signer.Key.Fingerprint() == chosen.Key.Fingerprint()
		if !sameKey && (chosen != nil || !in.SignedBy(signer)) {
			continue
		}
		notes, err := Trust(v).Authorize(signer, in.Use, v.At)
		if reason, _ := Explain(err); reason == credential.ReasonSignerRevoked {
			return signer, err
		}
		if chosen == nil || refusal != nil && err == nil {
			chosen, refusal, warnings = signer, err, notes
		}
	}
	v.Warnings = append(v.Warnings, warnings...)
	return chosen, refusal
}

func checkDates(v *credential.Verification, c *credential.Credential) error {
	noun := "certificate"
	if c.Visa != nil {
		noun = "visa"
	} else if c.Document != nil {
		noun = "document"
	}
	for _, end := range [...]credential.Moment{c.Expires, c.ValidUntil} {
		if !end.IsZero() && v.At.After(end.End(Zone(v))) {
			return credential.Faultf(credential.ReasonExpired, "The %s has expired: it was valid until %s", noun, end)
		}
	}
	for _, start := range [...]credential.Moment{c.NotBefore, c.ValidFrom, c.IssuedAt} {
		if !start.IsZero() && v.At.Add(clockSkew).Before(start.Start(Zone(v))) {
			return credential.Faultf(credential.ReasonNotYetValid, "The %s is not valid before %s", noun, start)
		}
	}
	return nil
}

// Pass records a check that passed.
func Pass(v *credential.Verification, name, detail string) {
	v.Checks = append(v.Checks, credential.Check{Name: name, OK: true, Detail: detail})
}

// Fail records a check that failed, and returns its error as a Fault.
func Fail(v *credential.Verification, name string, err error) error {
	reason, message := Explain(err)
	v.Checks = append(v.Checks, credential.Check{Name: name, Detail: message})
	return &credential.Fault{Reason: reason, Message: message}
}

// Explain returns the reason and the message of a verdict that ends in err.
func Explain(err error) (credential.Reason, string) {
	if err == nil {
		return credential.ReasonOK, ""
	}
	if fault, ok := errors.AsType[*credential.Fault](err); ok {
		return fault.Reason, fault.Message
	}
	if refusal, ok := errors.AsType[*snapshot.Refusal](err); ok {
		return credential.Reason(refusal.Reason), refusal.Message
	}
	return credential.ReasonInternal, "The gate failed to judge the code: " + err.Error()
}

// Named returns the holder of a name in parts. Where the issuer gives only the
// transliteration, that is the name.
func Named(family, given, familyMRZ, givenMRZ string) credential.Holder {
	part := func(written, mrz string) string {
		return sanitize.CollapseSpaces(cmp.Or(strings.TrimSpace(written), strings.ReplaceAll(mrz, "<", " ")))
	}
	h := credential.Holder{Family: part(family, familyMRZ), Given: part(given, givenMRZ), FamilyMRZ: familyMRZ, GivenMRZ: givenMRZ}
	h.Name = strings.TrimSpace(h.Family + " " + h.Given)
	return h
}
