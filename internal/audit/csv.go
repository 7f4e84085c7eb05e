package audit

import (
	"strconv"
	"strings"
	"unicode"

	"github.com/sealgate/sealgate/internal/text/sanitize"
)

// Columns names the cells of Entry.Row.
func Columns() []string {
	return []string{
		"time", "gate", "scanner", "event", "result", "reason", "rule", "format", "kind", "issuer_country", "issuer_name",
		"policy_version", "trust_version", "notes", "cause", "lost", "chain", "seq", "hash",
	}
}

// Row returns the record as cells that a spreadsheet shows and does not run.
func (e *Entry) Row() []string {
	lost := ""
	if e.Lost > 0 {
		lost = strconv.FormatUint(e.Lost, 10)
	}
	row := []string{
		e.Time.UTC().Format("2006-01-02T15:04:05.000000Z"), e.Gate, e.Scanner, e.Event, e.Result, e.Reason, e.Rule, e.Format, e.Kind,
		e.Issuer.Country, e.Issuer.Name, e.PolicyVersion, e.TrustVersion, strings.Join(e.Notes, " "), e.Cause, lost,
		e.Chain, strconv.FormatUint(e.Seq, 10), e.Hash,
	}
	for i, cell := range row {
		row[i] = inert(sanitize.Text(cell))
	}
	return row
}

// inert puts an apostrophe before whatever could start a formula. That is also
// so after a semicolon or comma, where some locales split a cell, quoted or not.
func inert(cell string) string {
	var out strings.Builder
	start := true
	for _, r := range cell {
		if start && strings.ContainsRune("=+-@＝＋－＠", r) {
			out.WriteByte('\'')
		}
		start = r == ';' || r == ',' || start && (r == '"' || unicode.IsSpace(r) || unicode.Is(unicode.Cf, r))
		out.WriteRune(r)
	}
	return out.String()
}
