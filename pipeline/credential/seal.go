package credential

import (
	"errors"
	"time"

	"github.com/sealgate/sealgate/trust"
)

// Seal is a decoded barcode that nobody has vouched for yet.
type Seal interface {
	// Label is what the seal claims to be.
	Label() Label
	// Verify returns the credential if the signature holds, and an error unless
	// it is also valid. So an expired credential comes with both.
	Verify(*Verification) (*Credential, error)
}

// Label is the little that a verdict says about a code that failed to verify.
type Label struct {
	Format  Format
	Kind    Kind
	Country string
}

// Layer is one level of a code's encoding, as "sealgate inspect" shows it.
// Value is unverified, and can be written as JSON.
type Layer struct {
	Name  string `json:"name"`
	Value any    `json:"value"`
}

// skew is how far the gate's clock may lag an issuer's. It applies to "not
// before" alone.
const skew = 5 * time.Minute

// Verification is what a seal is verified against, and the record of its checks.
type Verification struct {
	Trust *trust.Snapshot
	At    time.Time
	// Zone is where the days of dates without a time begin and end.
	Zone *time.Location

	Checks   []Check
	Warnings []string
}

// Evidence is a seal's case for being believed.
type Evidence struct {
	Credential *Credential
	// Signers are the trusted keys that go by the name which the seal gives.
	Signers []*trust.Signer
	// Missing describes that name, for when there are none.
	Missing func() string
	// Holds reports whether a signer made the seal's signature.
	Holds func(*trust.Signer) bool
	Use   trust.Use
	Marks trust.Marks
}

// Weigh runs the checks that all formats share, and returns what a seal's
// Verify method must.
func (v *Verification) Weigh(e Evidence) (*Credential, error) {
	if len(e.Signers) == 0 {
		return nil, v.Fail("signer", v.unknown(e))
	}
	v.Pass("signer", "")
	signer, refusal := v.choose(e)
	if signer == nil {
		return nil, v.Fail("signature", mismatch(e.Credential.Format))
	}
	v.Pass("signature", signer.Key.Algorithm())
	c := e.Credential
	if c.Issuer.Country == "" {
		c.Issuer.Country = signer.Country
	}
	if refusal != nil {
		return c, v.Fail("authority", refusal)
	}
	v.Pass("authority", signer.Name)
	if err := v.Trust.CheckRevoked(signer, e.Marks, v.At); err != nil {
		return c, v.Fail("revocation", err)
	}
	v.Pass("revocation", "")
	if err := v.inDate(c); err != nil {
		return c, v.Fail("validity", err)
	}
	v.Pass("validity", "")
	return c, nil
}

func mismatch(format Format) error {
	message := "The signature does not match: the code was altered or forged"
	if format == CRED { // it has no end mark, and its last fields are optional
		message += ", or the scan was cut short"
	}
	return Faultf(ReasonBadSignature, "%s", message)
}

func (v *Verification) unknown(e Evidence) error {
	reason, message := Explain(v.Trust.Unknown(e.Use.Format))
	return Faultf(reason, "%s (the code names %s)", message, e.Missing())
}

// choose returns the signer that made the signature. One key may be trusted in
// several ways, such as by a lapsed certificate and its renewal; any one that
// vouches for the seal will do, unless the key is revoked.
func (v *Verification) choose(e Evidence) (chosen *trust.Signer, refusal error) {
	var warnings []string
	for _, signer := range e.Signers {
		sameKey := chosen != nil && signer.Key.Fingerprint() == chosen.Key.Fingerprint()
		if !sameKey && (chosen != nil || !e.Holds(signer)) {
			continue
		}
		notes, err := v.Trust.Vouch(signer, e.Use, v.At)
		if reason, _ := Explain(err); reason == ReasonSignerRevoked {
			return signer, err
		}
		if chosen == nil || refusal != nil && err == nil {
			chosen, refusal, warnings = signer, err, notes
		}
	}
	v.Warnings = append(v.Warnings, warnings...)
	return chosen, refusal
}

func (v *Verification) inDate(c *Credential) error {
	for _, end := range [...]Moment{c.Expires, c.ValidUntil} {
		if !end.IsZero() && v.At.After(end.End(v.Zone)) {
			return Faultf(ReasonExpired, "The certificate has expired: it was valid until %s", end)
		}
	}
	for _, start := range [...]Moment{c.NotBefore, c.ValidFrom, c.IssuedAt} {
		if !start.IsZero() && v.At.Add(skew).Before(start.Start(v.Zone)) {
			return Faultf(ReasonNotYetValid, "The certificate is not valid before %s", start)
		}
	}
	return nil
}

// Pass records a check that held.
func (v *Verification) Pass(name, detail string) {
	v.Checks = append(v.Checks, Check{Name: name, OK: true, Detail: detail})
}

// Fail records a check that failed, and returns its error.
func (v *Verification) Fail(name string, err error) error {
	_, message := Explain(err)
	v.Checks = append(v.Checks, Check{Name: name, Detail: message})
	return err
}

// Explain returns the reason and the message of a verdict that ends in err.
func Explain(err error) (Reason, string) {
	if err == nil {
		return ReasonOK, ""
	}
	if fault, ok := errors.AsType[*Fault](err); ok {
		return fault.Reason, fault.Message
	}
	if refusal, ok := errors.AsType[*trust.Refusal](err); ok {
		return Reason(refusal.Reason), refusal.Message
	}
	return ReasonInternal, "The gate failed to judge the code: " + err.Error()
}
