package credential

import (
	"fmt"

	"github.com/sealgate/sealgate/internal/codec/scanerr"
)

// Result is what the gate shows.
type Result string

// The results of a verdict.
const (
	Green Result = "green"
	Red   Result = "red"
	// Pending means that another code, or another part of this one, is needed.
	Pending Result = "pending"
)

// Reason is the cause of a result, for programs.
type Reason string

// The reasons of a verdict.
const (
	ReasonOK               Reason = "ok"
	ReasonUnsupported      Reason = "unsupported"
	ReasonMalformed        Reason = "malformed"
	ReasonUnknownSigner    Reason = "unknown_signer"
	ReasonBadSignature     Reason = "bad_signature"
	ReasonSignerExpired    Reason = "signer_expired"
	ReasonSignerRevoked    Reason = "signer_revoked"
	ReasonSignerNotAllowed Reason = "signer_not_allowed"
	ReasonExpired          Reason = "expired"
	ReasonNotYetValid      Reason = "not_yet_valid"
	ReasonRevoked          Reason = "revoked"
	ReasonPolicy           Reason = "policy"
	ReasonMoreNeeded       Reason = "more_needed"
	ReasonHolderMismatch   Reason = "holder_mismatch"
	ReasonAlreadyUsed      Reason = "already_used"
	ReasonTrustStale       Reason = "trust_stale"
	ReasonClockWrong       Reason = "clock_wrong"
	ReasonUnreachable      Reason = "unreachable"
	ReasonLaneBusy         Reason = "lane_busy"
	ReasonLaneClosed       Reason = "lane_closed"
	ReasonInternal         Reason = "internal"
)

// Check is one step on the way to a verdict.
type Check struct {
	Name   string `json:"name"`
	OK     bool   `json:"ok"`
	Detail string `json:"detail,omitzero"`
}

// Fault is an error that ends in a red with a reason. Its message may be shown
// and logged, so it never holds a name, a birth date or a document number.
type Fault struct {
	Reason Reason
	// Message is the whole text, advice included.
	Message string
	// Cause is set by Malformed: the layer and what is wrong with it, without advice.
	Cause error
	// Rescan is set by Malformed if another scan may succeed.
	Rescan bool
}

func (f *Fault) Error() string { return f.Message }

// Faultf returns a Fault with a formatted message.
func Faultf(reason Reason, format string, args ...any) error {
	return &Fault{Reason: reason, Message: fmt.Sprintf(format, args...)}
}

// Malformed returns the Fault for a layer of a code that cannot be read. It
// advises another scan unless that cannot help, as for a code past a size limit.
func Malformed(layer string, cause error) error {
	f := &Fault{Reason: ReasonMalformed, Cause: fmt.Errorf("%s: %w", layer, cause), Rescan: !scanerr.IsPermanent(cause)}
	f.Message = "The code cannot be read: " + f.Cause.Error()
	if f.Rescan {
		f.Message += "; scan again"
	}
	return f
}
