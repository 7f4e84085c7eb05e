package credential

import (
	"time"

	"github.com/sealgate/sealgate/trust"
)

// Seal is a decoded barcode whose signature has not been checked.
type Seal interface {
	// Label is what the seal claims to be.
	Label() Label
	// Verify returns the credential if the signature matches, and an error
	// unless it is also valid. So an expired credential comes with both. The error
	// is a *Fault. No entry policy applies.
	Verify(*Verification) (*Credential, error)
}

// Label is what a verdict may say about a code that failed to verify.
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

// Verification is what a seal is verified against, and the record of its checks.
type Verification struct {
	// Trust must not be nil.
	Trust *trust.Snapshot
	At    time.Time
	// Zone is where the days of dates without a time begin and end. nil means UTC.
	Zone *time.Location

	Checks   []Check
	Warnings []string
}
