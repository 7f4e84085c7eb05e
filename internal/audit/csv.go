package audit

import (
	"cmp"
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

// Row returns the record as CSV cells, escaped so that a spreadsheet runs no formula.
func (e *Entry) Row() []string {
	lost := ""
	if e.Lost > 0 {
		lost = strconv.FormatUint(e.Lost, 10)
	}
	row := []string{
		e.Time.UTC().Format("2006-01-02T15:04:05.000000Z"), e.Gate, e.Scanner, e.Event, e.Result, e.Reason, e.Rule, e.Format, e.Kind,
		e.Issuer.Country, e.Issuer.Name, e.PolicyVersion, e.TrustVersion, e.Remarks(), cmp.Or(e.Cause, e.Outcome, e.Why), lost,
		e.Chain, strconv.FormatUint(e.Seq, 10), e.Hash,
	}
	for i, cell := range row {
		row[i] = escapeFormula(sanitize.Text(cell))
	}
	return row
}

// escapeFormula puts an apostrophe before a character that could start a formula. It also does so
// after a semicolon or comma, where some locales split a cell even if it is quoted.
func escapeFormula(cell string) string {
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
