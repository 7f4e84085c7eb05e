package hidreport

import (
	"bytes"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/codec/sealdata"
	"github.com/sealgate/sealgate/internal/scanner/framing"
)

// layout holds the position of each field of a scanned-data report.
type layout struct {
	size              int
	count, more       field
	aimAt             int // -1 if there is no AIM identifier
	dataAt, dataBytes int
}

type pos struct {
	// layouts has each scanned-data report by its id, or 0 for a device with no ids.
	layouts map[byte]layout
	dataAt  int
	framing.Buffer
	aim []byte
	// full is set if the latest report had no room to spare.
	full bool
}

// NewPOS returns a decoder for HID POS. Where the descriptor is missing or declares no data field,
// it falls back on the layouts that scanners are known to use, with the data at dataAt (if that is
// not 0) in a report with no AIM identifier.
func NewPOS(d Descriptor, dataAt int) Decoder {
	p := &pos{layouts: map[byte]layout{}, dataAt: dataAt}
	for key, r := range d.reports {
		data := r.fields[usageData]
		if key.item != itemInput || data.bits < 8 || data.at%8 != 0 {
			continue
		}
		l := layout{
			size: r.size(), count: r.fields[usageByteCount], more: r.fields[usageContinued],
			aimAt: -1, dataAt: data.at / 8, dataBytes: data.bits / 8,
		}
		l.more.bits = min(l.more.bits, 1)
		if aim := r.fields[usageAIM]; aim.bits > 0 && aim.at/8+3 <= l.size {
			l.aimAt = aim.at / 8
		}
		p.layouts[key.id] = l
	}
	return p
}

func (p *pos) layoutOf(report []byte) (layout, bool) {
	if l, ok := p.layouts[0]; ok {
		return l, true
	}
	if len(p.layouts) > 0 {
		l, ok := p.layouts[report[0]]
		return l, ok
	}
	l := layout{size: 64, count: field{8, 8}, more: field{63 * 8, 1}, aimAt: 2, dataAt: 5, dataBytes: 56}
	switch {
	case p.dataAt > 0:
		l.aimAt, l.dataAt = -1, p.dataAt
	case bytes.HasPrefix(report[min(2, len(report)):], []byte("\x00]")): // Zebra
		l.aimAt, l.dataAt = 3, 6
	}
	return l, report[0] == 0x02
}

func (p *pos) Receive(report []byte, now time.Time) (frames []framing.Frame, _ []byte) {
	if len(report) == 0 {
		return nil, nil
	}
	l, ok := p.layoutOf(report)
	if !ok {
		return nil, nil // a status report, or a vendor-specific one
	}
	got := len(report)
	if got < l.size {
		report = append(bytes.Clone(report), make([]byte, l.size-got)...)
	}
	data := report[l.dataAt : l.dataAt+l.dataBytes]
	count := l.count.number(report)
	if l.count.bits == 0 {
		count = len(bytes.TrimRight(data, "\x00"))
	}
	more := l.more.number(report) == 1
	if l.more.bits == 0 || got < l.size {
		more = count >= l.dataBytes || got <= l.count.at/8 // the flag is missing
	}
	var aim []byte
	if l.aimAt >= 0 && got >= l.aimAt+3 && report[l.aimAt] == ']' {
		aim = report[l.aimAt : l.aimAt+3]
	}
	if l.count.bits == 0 || l.more.bits == 0 || more && count == l.dataBytes {
		count, more = p.fitSeal(l, data, aim, count, more)
	}
	data = data[:min(count, len(data))]
	aimChanged := aim != nil && p.aim != nil && !bytes.Equal(aim, p.aim)

	// Reports have no sequence number, so a new scan is recognised by its content.
	if p.Open && (aimChanged && !isReply(aim) || framing.Interrupts(p.Data, data)) {
		frames = p.Expire()
	}
	if !p.Open {
		p.aim = bytes.Clone(aim)
	}
	switch {
	case got < l.size:
		p.Fail(damageError("the scanner sent a short report, %d bytes of %d", got, l.size))
	case len(bytes.TrimRight(report[l.size:], "\x00")) > 0:
		p.Fail(damageError("the scanner sent an oversized report, %d bytes for %d", got, l.size))
	case count > l.dataBytes:
		p.Fail(damageError("the scanner sent an oversized report, which claims %d bytes of data where %d fit", count, l.dataBytes))
	}
	p.Add(data, now)
	p.full = count == l.dataBytes
	if more {
		return append(frames, p.ReportDamage()...), nil
	}
	for _, frame := range p.Finish(p.aim) {
		frame.Reply = frame.Reply || isReply(aim) && !frame.Known
		frames = append(frames, frame)
	}
	return frames, nil
}

// fitSeal corrects a report's count and flag by the lengths of the seal that it carries. Without a count,
// a seal's NUL looks like padding. A full report may be a seal's last.
func (p *pos) fitSeal(l layout, data, aim []byte, count int, more bool) (int, bool) {
	if l.count.bits != 0 {
		data = data[:min(count, len(data))]
	}
	scan := slices.Concat(p.Data, data)
	switch end, extent := framing.SealEnd(scan, aim); {
	case extent == sealdata.Partial && l.count.bits == 0:
		return len(data), more || l.more.bits == 0
	case extent == sealdata.Whole:
		const stx = 0x02 // after it, ETX and a check byte are still to come
		return max(count, end-len(p.Data)), more && (end < len(scan) || scan[0] == stx)
	}
	return count, more
}

// isReply reports whether an AIM identifier marks the answer to a command, as
// Honeywell sends it: text under ]X0, and the status under ]Z6.
func isReply(aim []byte) bool { return string(aim) == "]X0" || bytes.HasPrefix(aim, []byte("]Z")) }

func (p *pos) Expire() []framing.Frame {
	for _, l := range p.layouts {
		if l.more.bits == 0 && p.Open { // without a "continued" flag, a full report may be the last
			return p.Finish(p.aim)
		}
	}
	if !p.Open || !p.full || p.Damage != nil {
		return p.Abandon(errCutOff)
	}
	// Firmware from JieLi's SDK leaves "continued" set on a last report that is full.
	frames := p.Finish(p.aim)
	if last := &frames[0]; last.Damage == nil && framing.LacksItems(last.Data) {
		last.Damage, last.Data = errCutOff, nil
	} else {
		last.Unconfirmed = errCutOff
	}
	return frames
}
