package pipeline

import (
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/pipeline/verify"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// Verdict is the gate's answer to one scan.
type Verdict struct {
	Result credential.Result `json:"result"`
	// Valid means genuine, in date and not revoked, whatever the policy says.
	Valid   bool              `json:"valid"`
	Reason  credential.Reason `json:"reason"`
	Message string            `json:"message"`
	// Rule is the id of the policy's rule that decided.
	Rule string `json:"rule,omitzero"`
	// Case names the policy's case that applied, or several with commas between them.
	Case string `json:"case,omitzero"`
	// Accepted is what would have passed in place of a red.
	Accepted policy.Ways `json:"accepted,omitempty"`
	// Next lists what the traveller may show next.
	Next []string `json:"next,omitempty"`
	// Progress is set while parts of a multi-part code are missing.
	Progress *Progress `json:"progress,omitzero"`

	Format credential.Format `json:"format,omitzero"`
	Kind   credential.Kind   `json:"kind,omitzero"`
	Issuer credential.Issuer `json:"issuer,omitzero"`
	// Holder is set only if the signature is valid.
	Holder *credential.Holder `json:"holder,omitzero"`
	// Visa is set beside the holder of a visa, and in a green that rests on one.
	Visa *VisaTerms `json:"visa,omitzero"`

	Checks    []credential.Check `json:"checks"`
	Warnings  []string           `json:"warnings"`
	ElapsedUS int64              `json:"elapsed_us"`
}

// VisaTerms is what a visa allows.
type VisaTerms struct {
	Stay credential.Stay `json:"stay"`
	// Entries is 0 if they are unlimited, and nil if the seal does not say.
	Entries *int `json:"entries,omitzero"`
}

// termsOf returns nil for anything but a visa.
func termsOf(c *credential.Credential) *VisaTerms {
	if c.Visa == nil {
		return nil
	}
	terms := &VisaTerms{Stay: c.Visa.Stay}
	if c.Visa.Entries != credential.EntriesNotStated {
		terms.Entries = new(c.Visa.Entries)
	}
	return terms
}

// Progress counts the parts of a multi-part code.
type Progress struct {
	Have  int `json:"have"`
	Total int `json:"total"`
}

// Outcome is a verdict as a gate gave it.
type Outcome struct {
	Scanner string    `json:"scanner"`
	Time    time.Time `json:"time"`
	Verdict
	// Late marks the red for a split code whose relay was still being asked when
	// the next code was scanned. It is not about the person now at the gate.
	Late bool `json:"late,omitzero"`

	// PolicyVersion and TrustVersion name what it was judged by.
	PolicyVersion string `json:"-"`
	TrustVersion  string `json:"-"`
	// BoardingPass is set for a green: the scanned bytes of the pass that was
	// matched with its proofs, if there was one. It must not be stored or logged.
	BoardingPass []byte `json:"-"`
}

// Event returns the outcome as the socket display writes it: one line of JSON.
func (o *Outcome) Event() []byte {
	line, err := json.Marshal(struct {
		Event string `json:"event"`
		*Outcome
	}{"verdict", o}, jsontext.AllowInvalidUTF8(true))
	if err != nil { // only a year past 9999 can do this
		line = []byte(`{"event":"verdict","result":"red","valid":false,"reason":"clock_wrong","message":"The gate's clock is wrong"}`)
	}
	return append(sanitize.JSON(line), '\n')
}

// refuse makes the verdict red for err.
func (v *Verdict) refuse(err error) {
	v.Result, v.Rule, v.Next = credential.Red, "", nil
	v.Reason, v.Message = verify.Explain(err)
}

// sayAccepted sets what would have passed, and adds it to the message unless that says so already.
func (v *Verdict) sayAccepted(ways policy.Ways) {
	v.Accepted = ways
	if text := ways.String(); !strings.Contains(v.Message, text) && v.Rule != policy.RuleWrongFlight {
		v.Message = strings.TrimSuffix(v.Message, ".") + ". Accepted here: " + text
	}
}

// failed returns the red for a scan that failed its first check. The format is
// empty if it is not known.
func failed(format credential.Format, check string, err error) result {
	v := Verdict{Format: format}
	v.refuse(err)
	v.Checks = []credential.Check{{Name: check, Detail: v.Message}}
	return result{verdict: v}
}

// describe copies the format, kind, issuer, holder and a visa's terms into the verdict.
func (v *Verdict) describe(c *credential.Credential) {
	v.Format, v.Kind, v.Issuer, v.Holder, v.Visa = c.Format, c.Kind, c.Issuer, nil, termsOf(c)
	if holder := c.Holder; holder.Name != "" || holder.BirthDate != "" || holder.DocumentNumber != "" {
		v.Holder = &holder
	}
}
