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

// wedge turns input events into scans. It does no waiting of its own.
type wedge struct {
	deliver func(scanner.Scan)
	keys    keymap.Keys
	typist  keymap.Typist
	framer  framing.Framer
	// strokes are those of the unfinished scan, and written counts all bytes.
	strokes []stroke
	written int64
	// lastKey leaves out the kernel's auto-repeat, which a stuck key keeps up for ever.
	lastKey time.Time
	// resyncing is set from an overflow to the next whole packet of events, and
	// spoilt until a damaged scan is over.
	resyncing, spoilt bool
}

// stroke is a key stroke with the place of its bytes in the framer's stream.
type stroke struct {
	keymap.Stroke
	at int64
}

func (w *wedge) pending() bool { return w.framer.Pending() || w.spoilt }

func (w *wedge) events(batch []byte, now time.Time) {
	var text []byte
	for ; len(batch) >= eventSize; batch = batch[eventSize:] {
		switch e := parseEvent(batch); {
		case e.kind == evSyn && e.code == synDropped:
			w.feed(text, now)
			text = nil
			w.overflow(now)
			w.lastKey = now
		case w.resyncing:
			w.resyncing = e.kind != evSyn || e.code != synReport
		case e.kind == evKey && (e.value == keyDown || e.value == keyUp):
			w.lastKey = now
			if s, ok := w.keys.Event(e.code, e.value == keyDown); ok {
				w.strokes = append(w.strokes, stroke{s, w.written + int64(len(text))})
				text = w.typist.Append(text, s)
			}
		}
	}
	w.feed(text, now)
}

func (w *wedge) feed(text []byte, now time.Time) {
	if len(text) > 0 {
		w.written += int64(len(text))
		w.finish(w.framer.Feed(text, now))
	}
}

func (w *wedge) silence() {
	w.finish(w.framer.Flush())
	w.typist, w.strokes, w.spoilt = keymap.Typist{Layout: w.typist.Layout}, nil, false
}

func (w *wedge) overflow(now time.Time) {
	if !w.spoilt {
		w.deliver(scanner.Scan{At: now, Damage: errDropped})
	}
	*w = wedge{deliver: w.deliver, typist: keymap.Typist{Layout: w.typist.Layout}, resyncing: true, spoilt: true}
}

func (w *wedge) finish(frames []framing.Frame) {
	for _, frame := range frames {
		if frame.Reply {
			continue
		}
		scan := scanner.Scan{Data: frame.Data, Symbology: frame.Symbology, Began: frame.Began, At: frame.At, Damage: frame.Damage}
		if frame.Damage == nil {
			scan.Data, scan.Damage = w.proofread(frame)
		}
		if w.spoilt && scan.Damage == nil && !framing.WellSpelt(scan.Data) {
			continue // the rest of the damaged scan
		}
		w.spoilt = scan.Damage != nil
		w.deliver(scan)
	}
	done := w.framer.Done()
	if kept := slices.IndexFunc(w.strokes, func(s stroke) bool { return s.at >= done }); kept >= 0 {
		w.strokes = w.strokes[kept:]
	} else {
		w.strokes = nil
	}
}
