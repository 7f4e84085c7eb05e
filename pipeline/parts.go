package pipeline

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/sealgate/sealgate/internal/codec/chunk"
	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/internal/codec/mrz"
	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// part is one barcode of a series.
type part struct {
	format       credential.Format
	index, total int // index counts from 0
	piece        []byte
}

func parsePart(text []byte) (part, error) {
	index, total, piece, err := chunk.Cut(text)
	if err != nil {
		return part{}, credential.Malformed("part", err)
	}
	return part{credential.Format(formats.ByPart(text).Name), index, total, piece}, nil
}

// series is the parts of one code so far. Parts carry no series id, so a mixture
// shows only in different totals, in two pieces for one index, or in the signature.
type series struct {
	format     credential.Format
	pieces     [][]byte // nil where one is missing
	have, size int
}

func seriesOf(p part) *series { return &series{format: p.format, pieces: make([][]byte, p.total)} }

// fits reports whether p may belong to the series.
func (s *series) fits(p part) bool {
	return p.format == s.format && p.total == len(s.pieces) && (s.pieces[p.index] == nil || bytes.Equal(s.pieces[p.index], p.piece))
}

// add takes a part that fits.
func (s *series) add(p part) error {
	if s.pieces[p.index] != nil {
		return nil
	}
	if s.size += len(p.piece); s.size > limits.Scan {
		return credential.Faultf(credential.ReasonMalformed, "The parts together are longer than the limit of %d KiB", limits.Scan>>10)
	}
	s.pieces[p.index] = append([]byte{}, p.piece...)
	s.have++
	return nil
}

func (s *series) drop(index int) {
	if piece := s.pieces[index]; piece != nil {
		s.pieces[index], s.have, s.size = nil, s.have-1, s.size-len(piece)
	}
}

func (s *series) whole() bool { return s.have == len(s.pieces) }

func (s *series) progress() *Progress { return &Progress{Have: s.have, Total: len(s.pieces)} }

// text returns the joined code of a whole series.
func (s *series) text() []byte {
	return slices.Concat([]byte(formats.Named(s.format).Prefix), slices.Concat(s.pieces...))
}

// pending is the verdict on a series that is not whole.
func (s *series) pending() Verdict {
	message := fmt.Sprintf("Read %d of the code's %d parts; ", s.have, len(s.pieces))
	if formats.Named(s.format).Parts.Animated {
		message += "keep it in view"
	} else {
		var missing []string
		for i, piece := range s.pieces {
			if piece == nil {
				missing = append(missing, strconv.Itoa(i+1))
			}
		}
		message += "show part " + strings.Join(missing, ", ")
	}
	return Verdict{
		Result: credential.Pending, Reason: credential.ReasonMoreNeeded, Message: message, Format: s.format,
		Progress: s.progress(), Checks: []credential.Check{{Name: "parts", Detail: message}},
	}
}

var errMixedSeries = credential.Faultf(credential.ReasonMalformed, "Parts of two different series are mixed; show the parts of one code only")

// partLines returns each part in text as one line. A line that starts no part
// continues the one before, which was wrapped.
func partLines(text []byte) (lines [][]byte) {
	for line := range bytes.FieldsFuncSeq(text, func(r rune) bool { return r == '\n' || r == '\r' }) {
		switch line = trim(line); {
		case len(line) == 0:
		case lines == nil || formats.ByPart(line) != nil:
			lines = append(lines, slices.Clip(line))
		default:
			lines[len(lines)-1] = append(lines[len(lines)-1], line...)
		}
	}
	return lines
}

// assemble joins the parts in text, each of which starts on a new line.
func assemble(text []byte) (s *series, err error) {
	for _, line := range partLines(text) {
		p, err := parsePart(line)
		if err != nil {
			return nil, err
		}
		if s == nil {
			s = seriesOf(p)
		}
		if !s.fits(p) {
			return nil, errMixedSeries
		}
		if err := s.add(p); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// Gather joins the parts among codes that were shown together into one text for each
// format, with one part on each line. [Verify] and [Inspect] accept such a text. The lines printed
// on a visa come first, so that its seal cannot give a green before they are compared.
func Gather(codes [][]byte) (gathered [][]byte) {
	places := map[*formats.Format]int{}
	var stickers [][]byte
	for _, code := range codes {
		if mrz.ParseVisa(code) != nil {
			stickers = append(stickers, code)
			continue
		}
		format := formats.ByPart(trim(code))
		if place, known := places[format]; known && format != nil {
			gathered[place] = append(append(gathered[place], '\n'), code...)
			continue
		}
		places[format], gathered = len(gathered), append(gathered, slices.Clip(code))
	}
	return append(stickers, gathered...)
}
