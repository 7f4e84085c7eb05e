package framing

import "time"

// Buffer joins the packets of one scan, for a protocol that marks the last one. The zero value is ready.
type Buffer struct {
	Open      bool // a scan has started
	Data      []byte
	Began, At time.Time
	Damage    error
	// Reported is set once a frame has been returned for the damage.
	Reported bool
}

// Add appends the data of a packet, unless the scan is damaged.
func (b *Buffer) Add(data []byte, now time.Time) {
	if !b.Open {
		b.Open, b.Began = true, now
	}
	b.At = now
	if len(b.Data)+len(data) > MaxBuffered {
		b.Fail(ErrTooLong)
	}
	if b.Damage == nil {
		b.Data = append(b.Data, data...)
	}
}

// Fail marks the scan as damaged. Only the first cause is kept.
func (b *Buffer) Fail(cause error) {
	if b.Damage == nil {
		b.Damage, b.Data = cause, nil
	}
}

// ReportDamage returns the frame of a damaged scan, once. It does not wait for the end of the scan,
// which may never come.
func (b *Buffer) ReportDamage() []Frame {
	if b.Damage == nil || b.Reported {
		return nil
	}
	b.Reported = true
	return []Frame{{Damage: b.Damage, Began: b.Began, At: b.At}}
}

// Finish resets the buffer and returns the scan's frame, unless ReportDamage already has.
func (b *Buffer) Finish(aim []byte) []Frame {
	frames := b.ReportDamage()
	if b.Damage == nil {
		frame := Whole(b.Data, aim)
		frame.Began, frame.At = b.Began, b.At
		frames = []Frame{frame}
	}
	*b = Buffer{}
	return frames
}

// Abandon ends an open scan as damaged.
func (b *Buffer) Abandon(cause error) []Frame {
	if !b.Open {
		return nil
	}
	b.Fail(cause)
	return b.Finish(nil)
}
