package hidreport

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"time"

	"github.com/sealgate/sealgate/internal/scanner/framing"
	"github.com/sealgate/sealgate/internal/scanner/ssi"
)

const (
	snapiAck      = 0x01
	snapiStatus   = 0x21
	snapiPart     = 0x22
	snapiLongPart = 0x26 // with 16-bit counters
)

type snapi struct {
	framing.Buffer
	last part
	// dropping is set from an error until the first part of the next scan.
	dropping bool
	// firstIndex is the index of the first part received of the dropped scan. It is above 0 if parts
	// came out of order.
	firstIndex int
}

type part struct {
	count, index, codeType int
	data                   []byte
}

// NewSNAPI returns a decoder for Zebra's SNAPI.
func NewSNAPI() Decoder { return &snapi{} }

func parsePart(report []byte) (p part, err error) {
	header := 6
	if report[0] == snapiLongPart {
		header = 8
	}
	if len(report) < header {
		return part{index: -1}, damageError("the scanner sent a short report, of %d bytes", len(report))
	}
	p.count, p.index = int(report[1]), int(report[2])
	if report[0] == snapiLongPart {
		p.count, p.index = int(binary.BigEndian.Uint16(report[1:])), int(binary.BigEndian.Uint16(report[3:]))
	}
	p.codeType = int(binary.LittleEndian.Uint16(report[header-2:]))
	length := int(report[header-3])
	if length > len(report)-header {
		return p, damageError("the scanner sent a short or oversized report, which claims %d bytes of data and holds %d", length, len(report)-header)
	}
	p.data = bytes.Clone(report[header : header+length])
	return p, nil
}

func (s *snapi) Receive(report []byte, now time.Time) ([]framing.Frame, []byte) {
	switch {
	case len(report) > 2 && report[0] == snapiStatus:
		return []framing.Frame{{Reply: true, Refused: report[2]&0x0f != 1}}, nil
	case len(report) > 0 && (report[0] == snapiPart || report[0] == snapiLongPart):
		p, err := parsePart(report)
		return s.receivePart(p, err, now), []byte{snapiAck, report[0], 0x01, 0x00}
	}
	return nil, nil
}

func (s *snapi) receivePart(p part, fault error, now time.Time) (frames []framing.Frame) {
	same := p.count == s.last.count && p.codeType == s.last.codeType
	duplicate := same && p.index == s.last.index && bytes.Equal(p.data, s.last.data)
	inSequence := s.Open && same && p.index == s.last.index+1
	switch {
	case fault == nil && duplicate && (s.Open || p.index > 0):
		return nil // retransmitted because our ACK was lost
	case p.index == 0:
		frames = s.Abandon(errCutOff)
		// This may be the late first part of the dropped scan, which was already reported. It counts as a
		// new scan only if part firstIndex arrives again.
		s.Reported = s.dropping && same && s.firstIndex > 0
	case s.dropping:
		return nil
	case fault == nil && !inSequence:
		fault = damageError("the scanner's reports came out of order, with part %d of %d out of turn", p.index+1, p.count)
	case p.index >= s.firstIndex:
		s.Reported = false
	}
	if fault == nil && p.count == 0 {
		fault = damageError("the scanner sent a report of a scan with no parts")
	}
	if fault != nil {
		s.Fail(fault)
	}
	if !s.Open && !s.Reported {
		s.firstIndex = p.index
	}
	s.Add(p.data, now)
	s.last, s.dropping = p, s.Damage != nil
	if !s.dropping && p.index+1 < p.count {
		return frames
	}
	if s.dropping && s.Reported {
		s.firstIndex = 0
	}
	for _, frame := range s.Finish(nil) {
		frame.Symbology = cmp.Or(ssi.Symbology(p.codeType), frame.Symbology)
		frames = append(frames, frame)
	}
	return frames
}

func (s *snapi) Expire() []framing.Frame {
	s.dropping = false
	return s.Abandon(errCutOff)
}
