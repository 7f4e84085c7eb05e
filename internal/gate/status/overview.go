// Package status is what the people who run a gate see of it, on the
// operator's page and in a terminal. Nothing in it says who a traveller is.
package status

import (
	"time"

	"github.com/sealgate/sealgate/internal/trust/syncer"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/scanner"
)

// Overview is the answer to /status. docs/monitoring.md describes it.
type Overview struct {
	Gate      string    `json:"gate"`
	Version   string    `json:"version"`
	Time      time.Time `json:"time"`
	StartedAt time.Time `json:"started_at"`
	Ready     bool      `json:"ready"`
	Problems  []string  `json:"problems"`

	Scanners []Scanner `json:"scanners"`
	Displays []Display `json:"displays"`
	Trust    Trust     `json:"trust"`
	Policy   Policy    `json:"policy"`
	// Fleet is nil for a gate on its own.
	Fleet *Fleet `json:"fleet,omitzero"`

	// Reasons has the most frequent first, and Recent the newest.
	Reasons []Count   `json:"reasons"`
	Recent  []Verdict `json:"recent"`
}

// Scanner is the state of an input.
type Scanner struct {
	scanner.State
	Type string `json:"type"`
}

// Display is the state of an output.
type Display struct {
	Name    string `json:"name"`
	Type    string `json:"type"`
	Working bool   `json:"working"`
	Problem string `json:"problem,omitzero"`
}

// ExpiryNotice is how long before its end a signer is listed.
const ExpiryNotice = 30 * 24 * time.Hour

// Trust is what the gate verifies against.
type Trust struct {
	Version string                `json:"version"`
	Sources []syncer.SourceStatus `json:"sources"`
	// Expiring has the first of the ExpiringTotal keys that end within ExpiryNotice.
	Expiring      []syncer.Key `json:"expiring"`
	ExpiringTotal int          `json:"expiring_total"`
}

// Policy is the policy in force.
type Policy struct {
	Version string   `json:"version"`
	Lines   []string `json:"lines"`
}

// Fleet is the gate's side of its link to the hub.
type Fleet struct {
	Connected bool `json:"connected"`
	// ClaimTimeouts counts the checks for reuse that the fleet did not answer in time.
	ClaimTimeouts uint64 `json:"claim_timeouts"`
	// AuditWaiting counts the records that the hub has not confirmed.
	AuditWaiting uint64 `json:"audit_waiting"`
}

// Count is how many verdicts had a reason.
type Count struct {
	Reason   credential.Reason `json:"reason"`
	Result   credential.Result `json:"result"`
	LastHour int64             `json:"last_hour"`
	LastDay  int64             `json:"last_day"`
	Total    int64             `json:"total"`
}

// Verdict is an outcome without its holder. Its fields are listed afresh, so
// that one added to pipeline.Verdict does not reach an operator unexamined.
type Verdict struct {
	Time      time.Time          `json:"time"`
	Scanner   string             `json:"scanner"`
	Result    credential.Result  `json:"result"`
	Valid     bool               `json:"valid"`
	Reason    credential.Reason  `json:"reason"`
	Rule      string             `json:"rule,omitzero"`
	Message   string             `json:"message"`
	Format    credential.Format  `json:"format,omitzero"`
	Kind      credential.Kind    `json:"kind,omitzero"`
	Issuer    credential.Issuer  `json:"issuer,omitzero"`
	Checks    []credential.Check `json:"checks"`
	Warnings  []string           `json:"warnings"`
	ElapsedUS int64              `json:"elapsed_us"`
	Late      bool               `json:"late,omitzero"`
}

// Anonymous returns what an operator may see of an outcome. Of the issuer that
// is the country alone, since its name may be that of the traveller's clinic.
func Anonymous(o *pipeline.Outcome) Verdict {
	return Verdict{
		Time: o.Time, Scanner: o.Scanner, Result: o.Result, Valid: o.Valid, Reason: o.Reason, Rule: o.Rule, Message: o.Message,
		Format: o.Format, Kind: o.Kind, Issuer: credential.Issuer{Country: o.Issuer.Country},
		Checks: o.Checks, Warnings: o.Warnings, ElapsedUS: o.ElapsedUS, Late: o.Late,
	}
}

// The events of /watch, each a line of JSON. An empty line shows that the daemon lives.
type (
	// StatusEvent comes first, and after each change of the gate's status.
	StatusEvent struct {
		Event string `json:"event"` // "status"
		*Overview
	}
	// VerdictEvent comes for each verdict.
	VerdictEvent struct {
		Event string `json:"event"` // "verdict"
		Verdict
	}
	// SyncEvent comes while a source's sync makes progress, and at its end.
	SyncEvent struct {
		Event string `json:"event"` // "sync"
		syncer.SourceStatus
	}
)
