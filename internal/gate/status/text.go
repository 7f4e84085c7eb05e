package status

import (
	"cmp"
	"fmt"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/display/verdicttext"
	"github.com/sealgate/sealgate/internal/gate/lane"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/syncer"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
)

const (
	// A terminal lists fewer entries than the page, so that the first lines stay in view.
	listedVerdicts = 5
	listedSigners  = 10
	barWidth       = 24
)

// Text returns the overview for a terminal.
func (o *Overview) Text(style verdicttext.Style) string {
	p := &page{style: style}
	fmt.Fprintf(p, "Gate %s: %s", sanitize.Text(o.Gate), o.Condition(style))
	fmt.Fprintln(p, style.Faint(fmt.Sprintf("sealgate %s, up for %s", sanitize.Text(o.Version), humanize.RoundedDuration(o.Time.Sub(o.StartedAt)))))
	if o.Flight != nil {
		fmt.Fprintln(p, sanitize.Text(fmt.Sprintf("Flight %s, until %s", o.Flight, o.Flight.Until.Local().Format("2 Jan 15:04 MST"))))
	}
	for _, s := range o.Trust.Sources {
		for _, risk := range s.Risks {
			fmt.Fprintln(p, style.Warn(sanitize.Text(fmt.Sprintf("warning: trust source %q: %s", s.Name, risk))))
		}
	}
	p.devices(o)
	p.trust(o)
	p.heading("Policy " + o.Policy.Version)
	for _, line := range o.Policy.Lines {
		fmt.Fprintln(p, " ", sanitize.Text(line))
	}
	p.reasons(o.Reasons)
	if len(o.Recent) > 0 {
		p.heading("Recent verdicts")
	}
	for i := min(len(o.Recent), listedVerdicts) - 1; i >= 0; i-- {
		p.WriteString(o.Recent[i].Text(style))
	}
	return p.String()
}

// Condition says whether the gate is ready, with a line for each problem.
func (o *Overview) Condition(style verdicttext.Style) string {
	return style.Status(&display.Status{Ready: o.Ready, Problems: o.Problems})
}

// Text returns a verdict for a running list, with each check.
func (v *Verdict) Text(style verdicttext.Style) string {
	text := style.Outcome(&pipeline.Outcome{Scanner: v.Scanner, Time: v.Time, Verdict: pipeline.Verdict{
		Result: v.Result, Reason: v.Reason, Message: v.Message, Format: v.Format, Kind: v.Kind, Issuer: v.Issuer, Warnings: v.Warnings,
	}}, false)
	if len(v.Checks) == 0 {
		return text
	}
	var marks []string
	for _, check := range v.Checks {
		marks = append(marks, sanitize.Text(check.Name)+" "+style.Mark(check, v.Result, 0))
	}
	return text + "          " + strings.Join(marks, ", ") + "\n"
}

// Text returns one line about a source's sync.
func (e *SyncEvent) Text(style verdicttext.Style) string {
	state := fmt.Sprintf("synced, %d entries", e.Entries)
	if e.Progress != "" || e.Error != "" {
		state = SourceState(style, &e.SourceStatus)
	}
	return fmt.Sprintf("trust source %q: %s\n", e.Name, state)
}

// SourceState says in a word or two how a trust source is doing.
func SourceState(style verdicttext.Style, s *syncer.SourceStatus) string {
	switch {
	case s.Progress != "":
		return sanitize.Text(s.Progress)
	case s.Stale:
		return style.Bad("stale")
	case s.HeldBack:
		return style.Warn("held back")
	case s.Error != "":
		return style.Warn("failed")
	case s.SyncedAt == nil:
		return style.Warn("waiting")
	}
	return style.Good("ok")
}

type page struct {
	strings.Builder
	style verdicttext.Style
}

func (p *page) heading(text string) { fmt.Fprintf(p, "\n%s\n", sanitize.Text(text)) }

// table writes aligned rows. Only the last cell may be coloured, and the caller must sanitize that one.
func (p *page) table(rows [][]string) {
	aligned := tabwriter.NewWriter(p, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		fmt.Fprint(aligned, "  ")
		for _, cell := range row[:len(row)-1] {
			fmt.Fprint(aligned, cmp.Or(sanitize.Text(cell), "-"), "\t")
		}
		fmt.Fprintln(aligned, row[len(row)-1])
	}
	_ = aligned.Flush() // writes to a Builder cannot fail
}

func (p *page) devices(o *Overview) {
	state := func(ok bool, good, bad string) string {
		if ok {
			return p.style.Good(good)
		}
		return p.style.Bad(bad)
	}
	var scanners, displays [][]string
	for _, s := range o.Scanners {
		scanners = append(scanners, []string{s.Name, s.Type, s.Device, state(s.Connected, "connected", "not connected")})
	}
	for _, d := range o.Displays {
		displays = append(displays, []string{d.Name, d.Type, state(d.Working, "working", "failed")})
	}
	p.heading("Scanners")
	p.table(scanners)
	p.heading("Outputs")
	p.table(displays)
	if l := o.Lane; l != nil {
		p.heading("Lane")
		fmt.Fprintf(p, "  %s; passed: %d; timed out: %d; unauthorised: %d; overrides: %d\n",
			state(l.State != lane.Closed, sanitize.Text(string(l.State)), "closed"), l.Counts.Passed, l.Counts.TimedOut, l.Counts.Unauthorised, l.Counts.Overrides)
	}
	if f := o.Fleet; f != nil {
		p.heading("Fleet")
		fmt.Fprintf(p, "  %s; audit records waiting: %d; checks for reuse not answered in time: %d\n",
			state(f.Connected, "connected", "not connected"), f.AuditWaiting, f.ClaimTimeouts)
	}
}

func (p *page) trust(o *Overview) {
	rows := [][]string{{"SOURCE", "TYPE", "ENTRIES", "AGE", "NEXT SYNC", "STATE"}}
	for _, s := range o.Trust.Sources {
		age, next := "", ""
		if s.SyncedAt != nil {
			age = humanize.RoundedDuration(max(o.Time.Sub(*s.SyncedAt), time.Duration(s.AgeSeconds)*time.Second))
		}
		if s.NextSync != nil {
			if next = "now"; s.NextSync.After(o.Time) {
				next = "in " + humanize.RoundedDuration(s.NextSync.Sub(o.Time))
			}
		}
		rows = append(rows, []string{s.Name, s.Type, fmt.Sprint(s.Entries), age, next, SourceState(p.style, &s)})
	}
	p.heading("Trust " + o.Trust.Version)
	p.table(rows)

	p.heading(fmt.Sprintf("Signers that expire within %s: %d", humanize.RoundedDuration(ExpiryNotice), o.Trust.ExpiringTotal))
	rows = nil
	for _, key := range o.Trust.Expiring[:min(len(o.Trust.Expiring), listedSigners)] {
		rows = append(rows, []string{key.NotAfter.Format(time.DateOnly), key.Country, key.Source, sanitize.Text(cmp.Or(key.Name, key.ID))})
	}
	p.table(rows)
	if more := o.Trust.ExpiringTotal - len(rows); more > 0 {
		fmt.Fprintf(p, "  and %d more; \"sealgate trust list\" has them all\n", more)
	}
}

func (p *page) reasons(counts []Count) {
	if len(counts) == 0 {
		p.heading("No verdict since the start")
		return
	}
	rows := [][]string{{"REASON", "1 HOUR", "24 HOURS", "SINCE START"}}
	width := len(fmt.Sprint(counts[0].Total))
	for _, c := range counts {
		paint := p.style.Bad
		switch c.Result {
		case credential.Green:
			paint = p.style.Good
		case credential.Pending:
			paint = p.style.Warn
		}
		bar := strings.Repeat("█", int(max(1, barWidth*c.Total/max(counts[0].Total, 1))))
		rows = append(rows, []string{string(c.Reason), fmt.Sprint(c.LastHour), fmt.Sprint(c.LastDay), fmt.Sprintf("%-*d %s", width, c.Total, paint(bar))})
	}
	p.heading("Verdicts by reason")
	p.table(rows)
}
