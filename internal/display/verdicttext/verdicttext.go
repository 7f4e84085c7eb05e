// Package verdicttext writes verdicts for a person at a terminal.
package verdicttext

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// Full formats a verdict with its holder and each check.
func (s Style) Full(v *pipeline.Verdict) string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s %s\n\n", s.Badge(v.Result), sanitize.Text(v.Message))
	row := func(label, value string) {
		if value != "" {
			fmt.Fprintf(&b, "  %s %s\n", s.Faint(fmt.Sprintf("%-9s", label)), value)
		}
	}
	if v.Result != credential.Green {
		row("Reason", join(string(v.Reason), v.Rule))
	}
	row("Code", Code(v))
	row("Issuer", join(v.Issuer.Name, v.Issuer.Country))
	row("Holder", holderOf(v))
	for i, check := range v.Checks {
		mark, detail := s.Mark(check, v.Result, len("FAILED")), sanitize.Text(check.Detail)
		if check.Detail == v.Message {
			detail = ""
		}
		label := ""
		if i == 0 {
			label = "Checks"
		}
		row(label, strings.TrimRight(fmt.Sprintf("%s %-11s %s", mark, sanitize.Text(check.Name), detail), " "))
	}
	for _, warning := range v.Warnings {
		row("Warning", s.Warn(sanitize.Text(warning)))
	}
	return b.String()
}

// Outcome formats a verdict for a running list: its message, and below it what was scanned where.
func (s Style) Outcome(o *pipeline.Outcome, withHolder bool) string {
	const indent = "          "
	details := []string{o.Time.Local().Format(time.TimeOnly), sanitize.Text(o.Scanner)}
	if o.Result != credential.Green {
		details = append(details, sanitize.Text(string(o.Reason)))
	}
	if code := join(Code(&o.Verdict), o.Issuer.Country); code != "" {
		details = append(details, code)
	}
	if holder := holderOf(&o.Verdict); withHolder && holder != "" {
		details = append(details, holder)
	}
	text := fmt.Sprintf("%s %s\n%s%s\n", s.Badge(o.Result), sanitize.Text(o.Message), indent, s.Faint(strings.Join(details, " · ")))
	for _, warning := range o.Warnings {
		text += indent + s.Warn("warning: "+sanitize.Text(warning)) + "\n"
	}
	return text
}

// LaneEvent formats an event of the lane as one line. It is empty for a command to outputs.
func (s Style) LaneEvent(e *display.LaneEvent) string {
	if e.Kind == display.LaneStop {
		return ""
	}
	paint, note := s.Warn, ""
	switch {
	case e.Outcome == display.Passed, e.Kind == display.LaneOpened, e.Kind == display.LaneTamperEnded:
		paint = s.Good
	case e.Outcome == display.Unauthorised, e.Kind == display.LaneClosed, e.Kind == display.LaneTamper:
		paint = s.Bad
	}
	if e.GivenBack {
		note = "proofs given back"
	} else if e.UsedAgain {
		note = "proofs used again"
	}
	what := sanitize.Text(join(cmp.Or(string(e.Outcome), string(e.Kind)), e.By, e.Why, note))
	return fmt.Sprintf("%s Lane: %s\n", e.Time.Local().Format(time.TimeOnly), paint(what))
}

// Status formats the state of the gate, with a line for each problem.
func (s Style) Status(status *display.Status) string {
	text := s.Bad("Out of service") + "\n"
	if status.Ready {
		text = s.Good("Ready") + "\n"
	}
	for _, problem := range status.Problems {
		text += "  " + s.Warn(sanitize.Text(problem)) + "\n"
	}
	return text
}

// Code says what was scanned, such as "EU DCC vaccination".
func Code(v *pipeline.Verdict) string {
	return sanitize.Text(strings.TrimSpace(cmp.Or(formats.Named(v.Format).Title, string(v.Format)) + " " + string(v.Kind)))
}

func holderOf(v *pipeline.Verdict) string {
	if v.Holder == nil {
		return ""
	}
	labelled := func(label, value string) string {
		if value == "" {
			return ""
		}
		return label + " " + value
	}
	return join(v.Holder.Name, labelled("born", v.Holder.BirthDate), labelled("document", v.Holder.DocumentNumber))
}

func join(parts ...string) string {
	return sanitize.Text(strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), ", "))
}
