package forward

import (
	"bytes"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/sealgate/sealgate/internal/codec/bcbp"
	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/internal/pipeline/splitcode"
)

// pattern is one of the operator's. However wide it is, it takes nothing that could be a boarding
// pass, or a piece of a proof or a passport.
type pattern struct {
	expression *regexp.Regexp
	// named is set if it starts with a fixed word, as "LOUNGE:.*" does. A piece of a proof is
	// unlikely to start with that, so such a pattern may take longer and freer text.
	named bool
	// wide is set if it fits any long run of letters or digits, as ".*" and "[0-9]+" do, and so
	// nearly every piece of a proof. Such a pattern takes only a plainTag.
	wide bool
}

func newPattern(expression *regexp.Regexp) pattern {
	const shortestWord = 3
	expression.Longest()
	p := pattern{expression: expression}
	if unanchored, err := regexp.Compile(strings.TrimPrefix(expression.String(), "^")); err == nil {
		word, _ := unanchored.LiteralPrefix()
		p.named = len(strings.Trim(word, "0123456789")) >= shortestWord
	}
	p.wide = slices.ContainsFunc([]string{"56762909524320603", "QZKXWJVRPHGTNYDBF"}, func(noise string) bool { return p.fits([]byte(noise)) })
	return p
}

var (
	// shortCode is like a bag tag or a badge's number. It is too short to hold a traveller's details.
	shortCode = regexp.MustCompile(`^[A-Z0-9-]{1,16}$`)
	// plainTag is a bag tag's number, or a word, a hyphen and a number.
	plainTag = regexp.MustCompile(`^(\d{10}|\d{13}|[A-Z]{3,}-\d+)$`)
	oneLine  = regexp.MustCompile(`^[ -~]{1,128}$`)
	// personal matches the signs of a code that is ours to judge, wherever it was cut.
	personal = regexp.MustCompile(strings.Join([]string{
		`[<{}"|]`,                 // a passport's filler, JSON, or a part's header
		`^\w{5}\d{5}[A-Z]{3}\d*$`, // a passport's number and nationality
		`\d{7}[MFX]\d`,            // a passport's birth date, sex and expiry
		`^M[1-4][A-Z-]+$`,         // a boarding pass that was cut in the family name
		`^M\d.*/`,                 // the start of a boarding pass
		`[A-Z]{6}.{3}\d{4}.`,      // its leg
		`[RN]DB1[A-D]`,            // a seal as text
		`eyJ`,                     // a JWT
		`\d{32}|[\w+-]{64}`,       // a signature or its like
	}, "|"))
)

func (p pattern) takes(code []byte) bool {
	if !shortCode.Match(code) && (!p.named || !oneLine.Match(code)) {
		return false
	}
	return (!p.wide || plainTag.Match(code)) && p.fits(code) && !isPersonal(code)
}

func (p pattern) fits(code []byte) bool {
	span := p.expression.FindIndex(code)
	return span != nil && span[1]-span[0] == len(code)
}

func isPersonal(code []byte) bool {
	for i := range code {
		if formats.ByPrefix(code[i:]) != nil || splitcode.IsSplit(code[i:]) {
			return true
		}
	}
	_, err := bcbp.Parse(bytes.ToUpper(code))
	return !errors.Is(err, bcbp.ErrNotPass) || personal.Match(code)
}
