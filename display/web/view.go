package web

import (
	"slices"
	"strings"
	"unicode"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/display/web/internal/phrases"
	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// view is all that a page receives about a verdict; View in static/types.js. Its texts are
// phrase keys, which the page looks up in the traveller's language.
type view struct {
	// Serial distinguishes two equal verdicts in a row.
	Serial   int                `json:"serial,omitzero"`
	State    string             `json:"state"`
	Symbol   string             `json:"symbol"`
	Title    string             `json:"title"`
	Cause    string             `json:"cause"`
	Advice   string             `json:"advice,omitzero"`
	Next     []string           `json:"next,omitempty"`
	Accepted policy.Ways        `json:"accepted,omitempty"`
	Progress *pipeline.Progress `json:"progress,omitzero"`
	Holder   []string           `json:"holder,omitempty"`
	HoldMS   int64              `json:"hold_ms,omitzero"`
}

func readyView() view {
	return view{State: "ready", Symbol: "code", Title: "titles.ready", Cause: "screen.ready"}
}

func closedView() view {
	return view{State: "closed", Symbol: "closed", Title: "titles.closed", Cause: "screen.closed", Advice: "advice.elsewhere"}
}

func laneClosedView() view {
	return view{State: "closed", Symbol: "closed", Title: "titles.lane_closed", Cause: "reasons.lane_closed", Advice: "advice.elsewhere"}
}

// laneView returns the view of an event of the lane, if it has one.
func laneView(event *display.LaneEvent) (_ view, has bool) {
	switch {
	case event.Kind == display.LaneOverride:
		return view{State: "override", Symbol: "through", Title: "titles.green", Cause: "screen.override"}, true
	case event.Kind == display.LaneTamper:
		return view{State: "closed", Symbol: "fault", Title: "titles.tamper", Cause: "screen.tamper", Advice: "advice.agent"}, true
	case event.Outcome == display.Unauthorised:
		return view{State: "red", Symbol: "stop", Title: "titles.unauthorised", Cause: "screen.unauthorised", Advice: "advice.agent"}, true
	case event.Outcome == display.TimedOut && event.GivenBack:
		return view{State: "pending", Symbol: "again", Title: "titles.timeout", Cause: "screen.timeout", Advice: "advice.again"}, true
	case event.Outcome == display.TimedOut:
		return view{State: "pending", Symbol: "wait", Title: "titles.timeout", Cause: "screen.timeout", Advice: "advice.agent"}, true
	}
	return view{}, false
}

// verdictView shows as much of the holder as the configuration allows.
func verdictView(verdict *pipeline.Verdict, config *Config) view {
	v := view{Cause: phrases.Key("reasons", string(verdict.Reason))}
	if verdict.Rule != "" {
		v.Cause = phrases.Key("rules", verdict.Rule)
	}
	for _, next := range verdict.Next {
		v.Next = append(v.Next, phrases.Key("next", next))
	}
	switch verdict.Result {
	case credential.Green:
		v.State, v.Symbol, v.Title = "green", "go", "titles.green"
	case credential.Pending:
		v.setPending(verdict)
		return v // it is shown for a long time, so it omits the holder
	default:
		v.setRed(verdict)
		v.Accepted = verdict.Accepted
		if tellsOfHealth(verdict) && !config.HolderWithHealth {
			return v
		}
	}
	// After a mismatch the holder may be the previous traveller.
	if verdict.Holder != nil && verdict.Reason != credential.ReasonHolderMismatch {
		v.Holder = holderParts(verdict.Holder, config.Holder)
	}
	return v
}

// tellsOfHealth reports whether a red's words name a disease, a vaccination, a test or a recovery.
func tellsOfHealth(verdict *pipeline.Verdict) bool {
	group, _, _ := strings.Cut(verdict.Rule, ".")
	return !slices.Contains([]string{"", "boarding_pass", "document", "visa"}, group) ||
		slices.ContainsFunc(slices.Concat(verdict.Accepted...), func(r policy.Requirement) bool { return r.Diseases != nil })
}

func (v *view) setPending(verdict *pipeline.Verdict) {
	v.State, v.Symbol, v.Title, v.Advice = "pending", "more", "titles.pending", "advice.next"
	switch {
	case verdict.Reason == credential.ReasonLaneBusy:
		v.Symbol, v.Title, v.Advice = "wait", "titles.lane_busy", "advice.wait"
	case verdict.Progress != nil:
		v.Symbol, v.Title, v.Cause, v.Advice, v.Progress = "parts", "titles.parts", "screen.parts", "advice.next_part", verdict.Progress
		if isAnimation(verdict) {
			v.Advice = "advice.keep_in_view"
		}
	case len(verdict.Next) == 0:
		v.Advice = "advice.agent"
	case verdict.Next[0] == policy.NextBoardingPass, verdict.Next[0] == policy.NextPassport:
		v.Symbol = verdict.Next[0]
	}
}

// isAnimation reports whether the parts are frames of an animation, which arrive without the
// traveller's help.
func isAnimation(verdict *pipeline.Verdict) bool {
	parts := formats.Named(verdict.Format).Parts
	return verdict.Progress != nil && parts != nil && parts.Animated
}

// setRed distinguishes four kinds of red: a fault of the gate, a scan to repeat, the wrong
// kind of code, and a proof that does not pass.
func (v *view) setRed(verdict *pipeline.Verdict) {
	v.State, v.Symbol, v.Title, v.Advice = "red", "stop", "titles.red", "advice.agent"
	gateFaults := []credential.Reason{credential.ReasonTrustStale, credential.ReasonClockWrong, credential.ReasonUnreachable}
	switch reason, rule := verdict.Reason, verdict.Rule; {
	case slices.Contains(gateFaults, reason), rule == policy.RuleNationalUnusable, rule == policy.RuleNationalMissing:
		v.Symbol, v.Title = "fault", "titles.fault"
	case reason == credential.ReasonLaneClosed:
		v.Symbol, v.Title, v.Advice = "closed", "titles.lane_closed", "advice.elsewhere"
	case reason == credential.ReasonInternal:
		v.Symbol, v.Title, v.Advice = "fault", "titles.fault", "advice.again_or_agent"
	case reason == credential.ReasonMalformed:
		v.Symbol, v.Title, v.Advice = "again", "titles.unread", "advice.again"
		if verdict.Format != "" { // the code itself may be at fault, and then rescanning will not help
			v.Advice = "advice.again_or_agent"
		}
	case reason == credential.ReasonUnsupported && verdict.Format == "", rule == policy.RuleNotHealthProof:
		v.Symbol, v.Title, v.Advice = "unknown", "titles.other_code", "advice.certificate"
	case reason == credential.ReasonBadSignature && !formats.Named(verdict.Format).Checksum:
		// Without a checksum, a bad signature may just be a misread.
		v.Advice = "advice.again_or_agent"
	case len(verdict.Next) > 0:
		v.Advice = "advice.next_or_agent"
	}
}

// holderParts returns the parts of the holder that may be shown.
func holderParts(holder *credential.Holder, extent string) []string {
	var parts []string
	switch extent {
	case "initials":
		parts = []string{initials(holder.Name)}
	case "name":
		parts = []string{holder.Name}
	case "full":
		parts = []string{holder.Name, holder.BirthDate, holder.DocumentNumber}
	}
	for i, part := range parts {
		parts[i] = sanitize.Short(part)
	}
	return slices.DeleteFunc(parts, func(part string) bool { return part == "" })
}

func initials(name string) string {
	const maxLetters = 4
	var letters []string
	isSeparator := func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune("</,", r) } // as on passports and tickets
	for word := range strings.FieldsFuncSeq(name, isSeparator) {
		if at := strings.IndexFunc(word, unicode.IsLetter); at >= 0 && len(letters) < maxLetters {
			letters = append(letters, string(unicode.ToUpper([]rune(word[at:])[0]))+".")
		}
	}
	return strings.Join(letters, " ")
}
