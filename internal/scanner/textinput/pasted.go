// Package textinput finds the codes in text that has been through an editor, a mail
// program or a spreadsheet.
//
// A space or a line break may be damage, or a part of what was signed. So a text
// has several readings, and its checksum or signature picks one. A reading is
// verified like any scan, so a wrong one can only be red.
package textinput

import (
	"regexp"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/text/textfile"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/trust"
)

// MostBytes is the length of a file past which no encoding brings its text
// inside the limit for a scan.
const MostBytes = 8 * limits.Scan

// mostTries bounds the readings that are verified for one text.
const mostTries = 128

var (
	// scannerPrefix is the AIM identifier of a QR, Aztec or DataMatrix code, and an
	// ECI after it, as in a file captured from a scanner's port.
	scannerPrefix = regexp.MustCompile(`(?m)^[ \t\x02]*\](?:[Qd]\d|z[\dA-C])(?:\\\d{6})?`)
	// opening starts a line on which another code begins. A JWT and a VDS-NC have
	// no start that a wrapped line of theirs could not have too.
	opening = regexp.MustCompile(`(?im)^[\pZ\p{Cf}\t\x02"'“‘<` + "`" + `]*(?:HC1:|CRED:|shc:/|multi\|)`)
	part    = regexp.MustCompile(`^(?i:shc:/\d+/|multi\|)`)
)

// Codes returns the codes in a text file, at least one. The snapshot may be nil.
// Then only a checksum can pick a reading.
func Codes(data []byte, snapshot *trust.Snapshot) (codes [][]byte) {
	if len(data) > MostBytes {
		return [][]byte{data}
	}
	data = scannerPrefix.ReplaceAll(textfile.Clean(data), nil)
	if len(data) > 2*limits.Scan {
		return [][]byte{data}
	}
	if snapshot == nil {
		snapshot = new(trust.Snapshot)
	}
	c := chooser{basis: pipeline.Basis{Trust: snapshot, TimeGiven: true}}
	texts := divide(unquoteMail(string(data)))
	if len(texts) > 1 && !opening.MatchString(texts[0]) && c.isProse(c.choose(texts[0])) {
		texts = texts[1:]
	}
	for _, text := range texts {
		codes = append(codes, []byte(c.choose(text)))
	}
	return codes
}

// divide cuts text before each line that opens a code.
func divide(text string) (texts []string) {
	start := 0
	for _, match := range opening.FindAllStringIndex(text, -1) {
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

// isProse tells a heading or a greeting from a code, and from a travel document.
func (c *chooser) isProse(text string) bool {
	v := c.verify(text)
	return v.Reason == credential.ReasonUnsupported && v.Rule == ""
}

// choose returns the first of the readings that get furthest.
func (c *chooser) choose(text string) string {
	// Nothing can be told from a part alone, but none has a space or an accent. What
	// follows a blank line is the rest of the letter.
	paragraph, _, _ := strings.Cut(strings.TrimSpace(visible(text)), "\n\n")
	if squeezed := squeeze(unquote(paragraph)); part.MatchString(squeezed) {
		return squeezed
	}
	if line := strings.TrimSpace(text); isPlain(line) && unquote(line) == line {
		return text
	}
	best, furthest, seen := text, notACode, map[string]bool{}
	for reading := range readings(text) {
		if furthest == sound || c.tries >= mostTries {
			break
		}
		if key := strings.TrimSpace(reading); !seen[key] {
			seen[key] = true
			if reached := stageOf(c.verify(reading).Reason); reached > furthest {
				best, furthest = reading, reached
			}
		}
	}
	return best
}

// isPlain reports whether text is one line of printable ASCII.
func isPlain(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' })
}

// How far a reading gets.
const (
	notACode = iota
	damaged
	unsigned
	sound
)

func stageOf(reason credential.Reason) int {
	switch reason {
	case credential.ReasonUnsupported:
		return notACode
	case credential.ReasonMalformed:
		return damaged
	case credential.ReasonBadSignature, credential.ReasonUnknownSigner:
		return unsigned
	}
	return sound
}
