// Package verify has what the formats share: the checks that turn a seal into
// a credential, and the spelling of a holder's name.
package verify

import (
	"cmp"
	"errors"
	"time"

	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/internal/trust/snapshot"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// skew is how far the gate's clock may lag an issuer's. It applies to "not
// before" alone.
const skew = 5 * time.Minute

// Trust returns the snapshot in which a format looks up its signers.
func Trust(v *credential.Verification) *snapshot.Snapshot { return (*snapshot.Snapshot)(v.Trust) }

// Zone returns the time zone in which the verification's days begin and end.
func Zone(v *credential.Verification) *time.Location { return cmp.Or(v.Zone, time.UTC) }

// Case is a seal's claim to being believed.
type Case struct {
	Credential *credential.Credential
	// Signers are the trusted keys that go by the name which the seal gives.
	Signers []*snapshot.Signer
	// Missing describes that name, for when there are none.
	Missing func() string
	// Holds reports whether a signer made the seal's signature.
	Holds func(*snapshot.Signer) bool
	Use   snapshot.Use
	Marks snapshot.Marks
}

// Weigh runs the checks that all formats share, and returns what a seal's
// Verify method must.
func Weigh(v *credential.Verification, e Case) (*credential.Credential, error) {
	if len(e.Signers) == 0 {
		return nil, Fail(v, "signer", unknown(v, e))
	}
	Pass(v, "signer", "")
	signer, refusal := choose(v, e)
	if signer == nil {
		return nil, Fail(v, "signature", mismatch(e.Credential.Format))
	}
	Pass(v, "signature", signer.Key.Algorithm())
	c := e.Credential
	if c.Issuer.Country == "" {
		c.Issuer.Country = signer.Country
	}
	if refusal != nil {
		return c, Fail(v, "authority", refusal)
	}
	Pass(v, "authority", signer.Name)
	if err := Trust(v).CheckRevoked(signer, e.Marks, v.At); err != nil {
		return c, Fail(v, "revocation", err)
	}
	Pass(v, "revocation", "")
	if err := inDate(v, c); err != nil {
		return c, Fail(v, "validity", err)
	}
	Pass(v, "validity", "")
	return c, nil
}

func mismatch(format credential.Format) error {
	if formats.Named(format).Checksum { // the scan is known to be intact
		return credential.Faultf(credential.ReasonBadSignature, "The signature does not match: the code is not as its issuer signed it")
	}
	return credential.Faultf(credential.ReasonBadSignature, "The signature does not match: the scan may have lost a piece or been cut short; scan again, and if it fails again the code is not as its issuer signed it")
}

func unknown(v *credential.Verification, e Case) error {
	reason, message := Explain(Trust(v).Unknown(e.Use.Format))
	return credential.Faultf(reason, "%s (the code names %s)", message, e.Missing())
}

// choose returns the signer that made the signature. One key may be trusted in
// several ways, such as by a lapsed certificate and its renewal; any one that
// vouches for the seal will do, unless the key is revoked.
func choose(v *credential.Verification, e Case) (chosen *snapshot.Signer, refusal error) {
	var warnings []string
	for _, signer := range e.Signers {
		sameKey := chosen != nil && signer.Key.Fingerprint() == chosen.Key.Fingerprint()
		if !sameKey && (chosen != nil || !e.Holds(signer)) {
			continue
		}
		notes, err := Trust(v).Vouch(signer, e.Use, v.At)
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

func inDate(v *credential.Verification, c *credential.Credential) error {
	for _, end := range [...]credential.Moment{c.Expires, c.ValidUntil} {
		if !end.IsZero() && v.At.After(end.End(Zone(v))) {
			return credential.Faultf(credential.ReasonExpired, "The certificate has expired: it was valid until %s", end)
		}
	}
	for _, start := range [...]credential.Moment{c.NotBefore, c.ValidFrom, c.IssuedAt} {
		if !start.IsZero() && v.At.Add(skew).Before(start.Start(Zone(v))) {
			return credential.Faultf(credential.ReasonNotYetValid, "The certificate is not valid before %s", start)
		}
	}
	return nil
}

// Pass records a check that held.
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
