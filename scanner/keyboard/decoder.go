package keyboard

import (
	"errors"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/scanner/framing"
	"github.com/sealgate/sealgate/internal/scanner/keymap"
	"github.com/sealgate/sealgate/scanner"
)

var errDropped = errors.New("keys were lost because the scanner types faster than they can be read; " +
	"scan again, and if it recurs give the scanner a delay between keys or use its serial or HID POS mode")

// decoder turns input events into scans. It never blocks; the caller handles the idle gap.
type decoder struct {
	deliver    func(scanner.Scan)
	keys       keymap.Keys
	translator keymap.Translator
	framer     framing.Framer
	// strokes are those of the unfinished scan, and written counts all bytes.
	strokes []stroke
	written int64
	// lastKey is the time of the last key event. It ignores auto-repeat, which never stops for a stuck key.
	lastKey time.Time
	// resyncing is set from a buffer overflow until the next SYN_REPORT. damaged is set until the
	// damaged scan ends.
	resyncing, damaged bool
}

// stroke is a key stroke with the offset of its bytes in the framer's stream.
type stroke struct {
	keymap.Stroke
	at int64
}

func (d *decoder) pending() bool { return d.framer.Pending() || d.damaged }

func (d *decoder) events(batch []byte, now time.Time) {
	var text []byte
	for ; len(batch) >= eventSize; batch = batch[eventSize:] {
		switch e := parseEvent(batch); {
		case e.kind == evSyn && e.code == synDropped:
			d.feed(text, now)
			text = nil
			d.overflow(now)
			d.lastKey = now
		case d.resyncing:
			d.resyncing = e.kind != evSyn || e.code != synReport
		case e.kind == evKey && (e.value == keyDown || e.value == keyUp):
			d.lastKey = now
			if s, ok := d.keys.Event(e.code, e.value == keyDown); ok {
				d.strokes = append(d.strokes, stroke{s, d.written + int64(len(text))})
				text = d.translator.Append(text, s)
			}
		}
	}
	d.feed(text, now)
}

func (d *decoder) feed(text []byte, now time.Time) {
	if len(text) > 0 {
		d.written += int64(len(text))
		d.finish(d.framer.Feed(text, now))
	}
}

func (d *decoder) flush() {
	d.finish(d.framer.Flush())
	d.translator, d.strokes, d.damaged = keymap.Translator{Layout: d.translator.Layout}, nil, false
}

func (d *decoder) overflow(now time.Time) {
	if !d.damaged {
		d.deliver(scanner.Scan{At: now, Damage: errDropped})
	}
	*d = decoder{deliver: d.deliver, translator: keymap.Translator{Layout: d.translator.Layout}, resyncing: true, damaged: true}
}

func (d *decoder) finish(frames []framing.Frame) {
	for _, frame := range frames {
		if frame.Reply {
			continue
		}
		scan := frame.Scan()
		if frame.Damage == nil {
			scan.Data, scan.Damage = d.correct(frame)
		}
		if d.damaged && scan.Damage == nil && !framing.WellFormed(scan.Data) {
			continue // the rest of the damaged scan
		}
		d.damaged = scan.Damage != nil
		d.deliver(scan)
	}
	done := d.framer.Consumed()
	if kept := slices.IndexFunc(d.strokes, func(s stroke) bool { return s.at >= done }); kept >= 0 {
		d.strokes = d.strokes[kept:]
	} else {
		d.strokes = nil
	}
}
