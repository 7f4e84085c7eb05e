package verdicttext

import (
	"fmt"
	"strings"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
)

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
