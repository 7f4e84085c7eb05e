package framing

import (
	"bytes"
	"fmt"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/codec/sealdata"
	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/scanner"
)

// DefaultGap is the idle time that ends a scan which has no terminator.
const DefaultGap = 300 * time.Millisecond

// ValidateGap checks the value of a scanner's "idle_gap" key.
func ValidateGap(gap time.Duration) error {
	if gap < 10*time.Millisecond || gap > 10*time.Second {
		return yamlconf.Invalid("idle_gap", "%v is out of range; use between 10ms and 10s", gap)
	}
	return nil
}

// ErrTooLong is the Damage of a scan over the size limit.
var ErrTooLong = fmt.Errorf("the scan is longer than the limit of %d KiB", limits.Scan>>10)

const (
	nul = 0x00
	stx = 0x02
	etx = 0x03
	eot = 0x04
	enq = 0x05
	ack = 0x06
	nak = 0x15
	syn = 0x16

	// lookahead is enough bytes to recognise the start of any payload.
	lookahead = 128

	frameMarks = "\x02\x03\x04"
)

// MaxBuffered is the most bytes that are kept of one scan: the size limit, plus room for a prefix and a suffix.
const MaxBuffered = limits.Scan + lookahead

// Frame is either a scan or a scanner's reply to a command.
type Frame struct {
	Data      []byte
	Symbology string
	// Known is set if Data starts like a kind of payload that the gate handles.
	Known bool
	// Began and At are when the first and the last byte arrived.
	Began, At time.Time
	// From and To are its byte offsets in the stream.
	From, To int64
	Damage   error
	// Unconfirmed is as in scanner.Scan.
	Unconfirmed error
	// Reply is set for a reply to a command, and Refused if that reply is negative.
	Reply, Refused bool
}

// Scan returns the frame as a scan.
func (f Frame) Scan() scanner.Scan {
	return scanner.Scan{Data: f.Data, Symbology: f.Symbology, Began: f.Began, At: f.At, Damage: f.Damage, Unconfirmed: f.Unconfirmed}
}

// Framer holds the bytes of an unfinished scan. The zero value is ready.
type Framer struct {
	buf       []byte
	began, at time.Time
	fed       int64
	// skipping is set while the rest of an already reported scan is discarded. ends holds the bytes
	// that can end that scan.
	skipping bool
	ends     string
	// afterJSON is set until it is known whether the last frame, which was JSON,
	// was all of its scan.
	afterJSON bool
	// trailing is how many bytes may still belong to the last scan's envelope.
	trailing int
}

// Feed takes bytes that arrived at now, and returns the frames they complete.
func (f *Framer) Feed(data []byte, now time.Time) []Frame {
	if len(f.buf) == 0 {
		f.began = now
		if now.Sub(f.at) >= DefaultGap {
			f.afterJSON, f.trailing = false, 0
		}
	}
	f.at = now
	f.buf = append(f.buf, data...)
	f.fed += int64(len(data))
	return f.drain(false)
}

// Pending reports whether the framer waits for more bytes or for the idle gap.
func (f *Framer) Pending() bool { return len(f.buf) > 0 || f.skipping }

// Consumed returns the stream offset before which no later frame can start.
func (f *Framer) Consumed() int64 { return f.fed - int64(len(f.buf)) }

// Flush returns what is left when the line has been idle for the gap.
func (f *Framer) Flush() []Frame {
	frames := f.drain(true)
	f.skipping, f.afterJSON, f.trailing = false, false, 0
	return frames
}

func (f *Framer) drain(idle bool) (frames []Frame) {
	rest := f.buf
	for len(rest) > 0 {
		if f.afterJSON && opensSeal(rest) == yes {
			f.afterJSON = false
		}
		if f.afterJSON && (!isBlank(rest[0]) || f.ends != frameMarks) {
			found := continuesJSON(rest)
			if (found == maybe || opensSeal(rest) == maybe) && !idle {
				break
			}
			f.afterJSON, f.skipping = false, found != no
		}
		if f.skipping {
			if rest = f.skip(rest, idle); f.skipping {
				break
			}
		}
		if f.trailing > 0 && len(rest) > 0 {
			length, sure := f.dropTrailer(rest, idle)
			if !sure {
				break
			}
			if rest = rest[length:]; length > 0 {
				continue
			}
		}
		frame, used := next(rest, idle)
		if used == 0 && len(rest) > MaxBuffered {
			frame, used = &Frame{Damage: ErrTooLong}, len(rest)-lookahead
			f.skipping, f.ends = true, terminatorsOf(rest[:used])
		} else if frame != nil && isJSON(frame.Data) {
			f.afterJSON, f.ends = true, terminatorsOf(rest[:used])
		}
		if used == 0 {
			break
		}
		if frame != nil {
			frame.Began, frame.At = f.began, f.at
			frame.From = f.fed - int64(len(rest))
			frame.To = frame.From + int64(used)
			frames = append(frames, *frame)
			f.began = f.at
			if !frame.Reply && frame.Damage == nil {
				f.trailing = maxAfterLine
			}
		}
		rest = rest[used:]
	}
	kept := copy(f.buf, rest)
	clear(f.buf[kept:]) // a scan is personal data
	f.buf = f.buf[:kept]
	return frames
}

// dropTrailer returns how many bytes of b are the last scan's terminator or check bytes. It
// returns false if it must wait for more.
func (f *Framer) dropTrailer(b []byte, idle bool) (length int, sure bool) {
	switch {
	case b[0] == etx || b[0] == eot:
		f.trailing = maxAfterETX
		return 1, true
	case b[0] == ack || b[0] == nak:
		return 0, true // a reply, which is no scan either
	case isFiller(b[0]) && b[0] != syn:
		return 1, true
	}
	if length, sure = trailer(b, f.trailing, idle); sure {
		f.trailing = 0
	}
	return length, sure
}

// terminatorsOf returns the bytes that can end the scan which starts with head.
func terminatorsOf(head []byte) string {
	switch {
	case head[0] != stx && !bytes.ContainsAny(head, "\r\n"):
		return frameMarks + "\r\n"
	case Garbled(head[:min(len(head), lookahead)]):
		return "" // in binary noise, control bytes are not terminators
	}
	return frameMarks
}

// skip drops the tail of a scan, and returns what may follow it.
func (f *Framer) skip(b []byte, idle bool) []byte {
	for i, c := range b {
		if !idle && startsSeal(b[i:]) == maybe {
			break
		}
		if strings.IndexByte(f.ends, c) >= 0 || startsPayload(b[i:]) == yes {
			f.skipping = false
			return b[scanStart(b, i):]
		}
	}
	if idle {
		return nil
	}
	return b[max(0, len(b)-lookahead):]
}

// next returns the first frame of b and the bytes that it used. It may use
// bytes without a frame, and uses none if it must wait for more.
func next(b []byte, idle bool) (*Frame, int) {
	if len(b) == 0 {
		return nil, 0
	}
	switch n, refused, found := reply(b); {
	case found == yes:
		return &Frame{Reply: true, Refused: refused}, n
	case found == maybe && !idle:
		return nil, 0
	}
	if isFiller(b[0]) {
		return nil, 1
	}
	opening, found := headerOf(b, idle)
	if found == maybe {
		return nil, 0
	}
	framed, from := opening.framed, len(opening.pattern)
	head := parseScanPrefix(b[from:])
	from += head.length
	for from < len(b) && (b[from] == ' ' || framed && isBreak(b[from])) {
		from++
	}
	body := b[from:]
	if len(body) == 0 && !idle {
		return nil, 0
	}
	if len(body) == 0 || isBreak(body[0]) || isFrameMark(body[0]) {
		return nil, from
	}

	c := cutter{b: body, idle: idle, framed: framed, doubled: head.eci}
	if sealdata.Starts(body) {
		if frame, used := head.nextSeal(c); used > 0 {
			return frame, from + used
		}
		return nil, 0
	}
	piece, ok := c.cut()
	switch {
	case !ok:
		return nil, 0
	case piece.kind == kindReply:
		return &Frame{Reply: true, Refused: piece.refused}, from + piece.end
	case piece.kind == kindStray:
		return nil, from + piece.end
	}
	return head.frame(trimEnd(body[:piece.end], piece.kind), piece.kind), from + piece.end
}

// Whole is for a transport that marks the end of each scan itself. It takes
// off the prefix and suffix that the scanner may still add. aim is the AIM
// identifier, if the transport gave it apart from the data.
func Whole(data, aim []byte) Frame {
	opening, head, body := unwrap(data, aim)
	if sealdata.Starts(body) {
		return head.wholeSeal(body)
	}
	if refused, ok := wholeReply(data); ok {
		return Frame{Reply: true, Refused: refused}
	}
	kind := classify(body)
	if opening.framed || kind != kindOther {
		body = withoutTrailer(body)
	}
	return *head.frame(trimEnd(body, kind), kind)
}

func (p scanPrefix) frame(data []byte, k kind) *Frame {
	if len(data) > limits.Scan {
		return &Frame{Damage: ErrTooLong}
	}
	return &Frame{Data: p.unescape(data), Symbology: p.symbology, Known: k != kindOther, Reply: isStatusMessage(data) || isLabel(data)}
}

// trimEnd takes off terminators. A space is one too, except in a boarding
// pass, whose fields are padded with it. No Base45 text ends in a space.
func trimEnd(data []byte, k kind) []byte {
	if k.isToken() {
		return bytes.TrimRight(data, "\r\n\t\x00\x03\x04 ")
	}
	return bytes.TrimRight(data, "\r\n\t\x00\x03\x04")
}

func isBreak(c byte) bool     { return c == '\r' || c == '\n' }
func isFrameMark(c byte) bool { return c == stx || c == etx || c == eot }
func isBlank(c byte) bool     { return c == ' ' || c == '\t' || isBreak(c) }
func isDigit(c byte) bool     { return '0' <= c && c <= '9' }
func isUpper(c byte) bool     { return 'A' <= c && c <= 'Z' }
func isLetter(c byte) bool    { return isUpper(c &^ 0x20) }

// isFiller reports whether c means nothing between two scans.
func isFiller(c byte) bool { return c == ' ' || c != stx && endsLine(c) }

// endsLine reports whether c ends a payload that is a single line of text.
func endsLine(c byte) bool {
	return c < ' ' && (isBreak(c) || isFrameMark(c) || c == '\t' || c == nul || c == ack || c == nak || c == syn)
}
