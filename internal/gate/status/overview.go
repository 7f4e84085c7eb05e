// Package status holds the overview of a gate that the operator's page and the terminal show.
// Nothing in it identifies a traveller.
package status

import (
	"fmt"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/gate/lane"
	"github.com/sealgate/sealgate/internal/trust/syncer"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/scanner"
)

// Overview is the response of /status.
type Overview struct {
	Gate      string    `json:"gate"`
	Version   string    `json:"version"`
	Time      time.Time `json:"time"`
	StartedAt time.Time `json:"started_at"`
	Ready     bool      `json:"ready"`
	Problems  []string  `json:"problems"`
	// ProblemTopics says what each of Problems is about. The events of /watch omit it.
	ProblemTopics []string `json:"problem_topics,omitempty"`

	Scanners []Scanner `json:"scanners"`
	Displays []Display `json:"displays"`
	Trust    Trust     `json:"trust"`
	Policy   Policy    `json:"policy"`
	// Fleet is nil for a gate that is in no fleet.
	Fleet *Fleet `json:"fleet,omitzero"`

	// Flight is nil if none is set.
	Flight *display.Flight `json:"flight,omitzero"`
	// Lane is nil for a gate that has no inputs and has had no event of the lane.
	Lane *lane.Status `json:"lane,omitzero"`

	// Reasons has the most frequent first, and Recent the newest.
	Reasons []Count   `json:"reasons"`
	Recent  []Verdict `json:"recent"`
}

// The topics of problems that "sealgate doctor" also checks by itself.
const (
	TrustTopic = "trust"
	ClockTopic = "clock"
)

// LaneTopic is the topic of the lane's problems.
const LaneTopic = "lane"

// The topics of the problems of the API's port, and of the current flight.
const (
	APITopic    = "api"
	FlightTopic = "flight"
)

// ScannerTopic is the topic of a scanner's problems.
func ScannerTopic(name string) string { return fmt.Sprintf("scanner %q", name) }

// InputTopic is the topic of the problems of an entry of "inputs".
func InputTopic(name string) string { return fmt.Sprintf("input %q", name) }

// DisplayTopic is the topic of a display's problems.
func DisplayTopic(name string) string { return fmt.Sprintf("display %q", name) }

// ReceiverTopic is the topic of the problems of an entry of "forward".
func ReceiverTopic(name string) string { return fmt.Sprintf("forward to %q", name) }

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

// ExpiryNotice is how long before its expiry a signer is listed.
const ExpiryNotice = 30 * 24 * time.Hour

// Trust is what the gate verifies against.
type Trust struct {
	Version string                `json:"version"`
	Sources []syncer.SourceStatus `json:"sources"`
	// Expiring lists the first of the ExpiringTotal keys that expire within ExpiryNotice.
	Expiring      []syncer.Key `json:"expiring"`
	ExpiringTotal int          `json:"expiring_total"`
}

// Policy describes the active policy.
type Policy struct {
	Version string   `json:"version"`
	Lines   []string `json:"lines"`
}

// Fleet is the state of the gate's link to its hub.
type Fleet struct {
	Connected bool `json:"connected"`
	// ClaimTimeouts counts the checks for reuse that the fleet did not answer in time.
	ClaimTimeouts uint64 `json:"claim_timeouts"`
	// AuditWaiting counts the records that the hub has not confirmed.
	AuditWaiting uint64 `json:"audit_waiting"`
}

// Reasons lists every reason that a verdict can have.
func Reasons() []credential.Reason {
	return []credential.Reason{
		credential.ReasonOK, credential.ReasonUnsupported, credential.ReasonMalformed, credential.ReasonUnknownSigner,
		credential.ReasonBadSignature, credential.ReasonSignerExpired, credential.ReasonSignerRevoked, credential.ReasonSignerNotAllowed,
		credential.ReasonExpired, credential.ReasonNotYetValid, credential.ReasonRevoked, credential.ReasonPolicy,
		credential.ReasonMoreNeeded, credential.ReasonHolderMismatch, credential.ReasonAlreadyUsed, credential.ReasonTrustStale,
		credential.ReasonClockWrong, credential.ReasonUnreachable, credential.ReasonLaneBusy, credential.ReasonLaneClosed, credential.ReasonInternal,
	}
}

// Count is how many verdicts had a reason.
type Count struct {
	Reason   credential.Reason `json:"reason"`
	Result   credential.Result `json:"result"`
	LastHour int64             `json:"last_hour"`
	LastDay  int64             `json:"last_day"`
	Total    int64             `json:"total"`
}

// Verdict is an outcome without its holder. It does not embed pipeline.Verdict, so that a
// personal field added there cannot leak to an operator.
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

// Anonymous returns the part of an outcome that an operator may see. It keeps only the
// issuer's country, since its name may be that of the traveller's clinic.
func Anonymous(o *pipeline.Outcome) Verdict {
	return Verdict{
		Time: o.Time, Scanner: o.Scanner, Result: o.Result, Valid: o.Valid, Reason: o.Reason, Rule: o.Rule, Message: o.Message,
		Format: o.Format, Kind: o.Kind, Issuer: credential.Issuer{Country: o.Issuer.Country},
		Checks: o.Checks, Warnings: o.Warnings, ElapsedUS: o.ElapsedUS, Late: o.Late,
	}
}

// The events of /watch, each a line of JSON, beside display.LaneEvent. An empty line is a keep-alive.
type (
	// OverviewEvent comes first, and after each change of the gate's status.
	OverviewEvent struct {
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
