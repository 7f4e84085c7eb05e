package forward

import (
	"bytes"
	"regexp"
	"time"

	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/scanner"
)

// pieceWindow is how long after a cut-off code a short scan may be the rest of it.
const pieceWindow = 2 * time.Second

var (
	bagTagNumber = regexp.MustCompile(`^\d{10}(\d{3})?$`)
	// encoded is like the inside of a proof, in digits, base 32 or base 45.
	encoded = regexp.MustCompile(`^[0-9A-Z $%*+./:-]{17}`)
)

// pieces finds the scans that may be the rest of a code that was cut, by the scanner's name.
type pieces map[string]*recentScans

type recentScans struct {
	// ours and endsInDigits describe the latest scan. ours is set if it is like a proof, a passport or
	// a boarding pass, or like a piece of one.
	ours, endsInDigits bool
	// Any code may be a piece until anyUntil, and any but a bag tag's number until mixedUntil.
	anyUntil, mixedUntil time.Time
}

// mayBePiece must be called with every scan, before its verdict.
func (p *pieces) mayBePiece(scan scanner.Scan) bool {
	if *p == nil {
		*p = pieces{}
	}
	s := (*p)[scan.Scanner]
	if s == nil {
		s = &recentScans{}
		(*p)[scan.Scanner] = s
	}
	now, data := time.Now(), scan.Data
	if scan.Damage != nil {
		s.anyUntil = now.Add(pieceWindow)
	}
	const longestLine = 128 // a longer scan is not searched, so that no proof waits for this
	s.ours = len(data) > longestLine || encoded.Match(data) || isPersonal(data)
	s.endsInDigits = len(data)-len(bytes.TrimRight(data, "0123456789")) >= 4
	return scan.Unconfirmed != nil || now.Before(s.anyUntil) || now.Before(s.mixedUntil) && !bagTagNumber.Match(data)
}

// judged notes whether a scanner's latest scan may have lacked its end.
func (p pieces) judged(o *pipeline.Outcome) {
	s := p[o.Scanner]
	if s == nil {
		return
	}
	until := time.Now().Add(pieceWindow)
	switch r := o.Reason; {
	case r == credential.ReasonMalformed, r == credential.ReasonBadSignature && !formats.Named(o.Format).Checksum:
		s.anyUntil = until
	// The scan was not judged, or may be from the middle of a code.
	case s.ours && (r == credential.ReasonLaneBusy || r == credential.ReasonLaneClosed || r == credential.ReasonUnsupported):
		if s.mixedUntil = until; s.endsInDigits {
			s.anyUntil = until
		}
	}
}
