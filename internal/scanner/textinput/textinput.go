// Package textinput finds the codes in text that has been through an editor, a mail
// program or a spreadsheet.
//
// A space or a line break may have been added in transit, or be part of what was signed. So each
// text yields several candidates, and the checksum or signature picks one. A candidate is verified
// like any scan, so a wrong one can only be red.
package textinput

import (
	"cmp"
	"regexp"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/text/textfile"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/trust"
)

// MaxBytes is the file size above which the text exceeds the scan limit in any encoding.
const MaxBytes = 8 * limits.Scan

// maxTries bounds the candidates that are verified for one text.
const maxTries = 128

var (
	// scannerPrefix is the AIM identifier of a QR, Aztec or DataMatrix code, and an
	// ECI after it, as in a file captured from a scanner's port.
	scannerPrefix = regexp.MustCompile(`(?m)^[ \t\x02]*\](?:[Qd]\d|z[\dA-C])(?:\\\d{6})?`)
	// codeStart matches a line on which another code begins. JWT and VDS-NC are left out, because a
	// wrapped line of theirs can look like their start.
	codeStart = regexp.MustCompile(`(?im)^[\pZ\p{Cf}\t\x02"'“‘<` + "`" + `]*(?:` + prefixPattern + `)`)
	partStart = regexp.MustCompile(`^(?i:` + partPattern + `)`)

	prefixPattern, partPattern = formatPatterns()
)

// formatPatterns returns regular expressions for the start of a code or a part, and of a part
// alone, from the table of formats.
func formatPatterns() (anyPrefix, partPrefix string) {
	var prefixes, parts []string
	for _, f := range formats.All() {
		for _, prefix := range f.Prefixes() {
			prefixes = append(prefixes, regexp.QuoteMeta(prefix))
		}
		if f.Parts == nil {
			continue
		}
		part := regexp.QuoteMeta(f.Parts.Prefix)
		if f.Parts.Prefix == f.Prefix {
			part += `\d+` + regexp.QuoteMeta(string(f.Parts.Separator))
		}
		parts = append(parts, part)
	}
	return strings.Join(append(prefixes, parts...), "|"), strings.Join(parts, "|")
}

// Codes returns the codes in a text file, at least one. The snapshot may be nil. Then only a
// checksum can pick a candidate.
func Codes(data []byte, snapshot *trust.Snapshot) [][]byte {
	if len(data) > MaxBytes {
		return [][]byte{data}
	}
	if seal := capturedSeal(data); seal != nil {
		return [][]byte{seal}
	}
	c := chooser{basis: pipeline.Basis{Trust: cmp.Or(snapshot, new(trust.Snapshot)), TimeGiven: true}}
	return c.withSeals(data)
}

func (c *chooser) inText(data []byte) (codes [][]byte) {
	data = scannerPrefix.ReplaceAll(textfile.Clean(data), nil)
	if len(data) > 2*limits.Scan {
		return [][]byte{data}
	}
	texts := splitCodes(unquoteMail(string(data)))
	if len(texts) > 1 && !codeStart.MatchString(texts[0]) && c.isProse(c.choose(texts[0])) {
		texts = texts[1:]
	}
	for _, text := range texts {
		codes = append(codes, []byte(c.choose(text)))
	}
	return codes
}

// splitCodes cuts text before each line that starts a code.
func splitCodes(text string) (texts []string) {
	start := 0
	for _, match := range codeStart.FindAllStringIndex(text, -1) {
		if strings.TrimSpace(text[start:match[0]]) != "" {
			texts, start = append(texts, text[start:match[0]]), match[0]
		}
	}
	return append(texts, text[start:])
}

type chooser struct {
	basis pipeline.Basis
	tries int
}

func (c *chooser) verify(text string) pipeline.Verdict {
	if c.tries++; c.basis.Policy == nil {
		c.basis.Policy = policy.Default()
	}
	return pipeline.Verify([]byte(text), c.basis, time.Time{})
}

// isProse reports whether text is neither a code nor a travel document, such as a greeting.
func (c *chooser) isProse(text string) bool {
	v := c.verify(text)
	return v.Reason == credential.ReasonUnsupported && v.Rule == ""
}

// choose returns the first candidate that reaches the latest stage of verification.
func (c *chooser) choose(text string) string {
	// A single part cannot be verified, but it never contains a space or an accent, so remove all white
	// space. Anything after a blank line is the rest of the message.
	paragraph, _, _ := strings.Cut(strings.TrimSpace(stripInvisible(text)), "\n\n")
	if compact := stripSpaces(unquote(paragraph)); partStart.MatchString(compact) {
		return compact
	}
	notPrintableASCII := func(r rune) bool { return r < ' ' || r > '~' }
	if line := strings.TrimSpace(text); !strings.ContainsFunc(line, notPrintableASCII) && unquote(line) == line {
		return text
	}
	best, furthest, seen := text, notACode, map[string]bool{}
	for candidate := range candidates(text) {
		if furthest == verified || c.tries >= maxTries {
			break
		}
		if key := strings.TrimSpace(candidate); !seen[key] {
			seen[key] = true
			if reached := stageOf(c.verify(candidate).Reason); reached > furthest {
				best, furthest = candidate, reached
			}
		}
	}
	return best
}

// How far a candidate gets in verification.
const (
	notACode = iota
	malformed
	unverified
	verified
)

func stageOf(reason credential.Reason) int {
	switch reason {
	case credential.ReasonUnsupported:
		return notACode
	case credential.ReasonMalformed:
		return malformed
	case credential.ReasonBadSignature, credential.ReasonUnknownSigner:
		return unverified
	}
	return verified
}
