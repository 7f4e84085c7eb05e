package keyboard

import (
	"bytes"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/sealgate/sealgate/internal/scanner/framing"
	"github.com/sealgate/sealgate/internal/scanner/keymap"
)

// proofread settles what the strokes leave open, the character set and the
// state of Caps Lock, and names the layout if another fits better.
func (w *wedge) proofread(frame framing.Frame) ([]byte, error) {
	own, data := w.characterSet(frame)
	if framing.WellSpelt(data) {
		return data, nil
	}
	if spelt := w.spell(frame, own); spelt != nil {
		return spelt, nil
	}
	var fitting []string
	for _, layout := range keymap.Layouts() {
		if w.spell(frame, keymap.Typist{Layout: layout}) != nil {
			fitting = append(fitting, layout.Name)
		}
	}
	if fitting == nil {
		return data, nil
	}
	return data, fmt.Errorf(`wrong keyboard layout: the scanner types %s, and sealgate is set to %s; set "layout: %s", or change the scanner's`,
		strings.Join(fitting, " or "), own.Layout.Name, fitting[0])
}

// characterSet returns the first reading of the strokes that is UTF-8, which
// text in another character set hardly ever is.
func (w *wedge) characterSet(frame framing.Frame) (typist keymap.Typist, data []byte) {
	typist, data = keymap.Typist{Layout: w.typist.Layout}, frame.Data
	if !bytes.ContainsFunc(data, func(r rune) bool { return r >= utf8.RuneSelf }) {
		return typist, data
	}
	for _, typist.Reading = range []keymap.Reading{keymap.AllBytes, keymap.NumbersAreBytes, keymap.AllCharacters} {
		if data = w.retype(frame, typist); utf8.Valid(data) {
			break
		}
	}
	return typist, data
}

// spell returns the strokes as a well-spelt code, under whichever belief about
// Caps Lock makes one of them, or else nil.
func (w *wedge) spell(frame framing.Frame, typist keymap.Typist) []byte {
	for _, typist.ShiftLock = range []bool{false, true} {
		for _, typist.InvertCaps = range []bool{false, true} {
			if data := w.retype(frame, typist); framing.WellSpelt(data) {
				return data
			}
		}
	}
	return nil
}

func (w *wedge) retype(frame framing.Frame, typist keymap.Typist) []byte {
	var text []byte
	for _, s := range w.strokes {
		if frame.From <= s.at && s.at < frame.To {
			text = typist.Append(text, s.Stroke)
		}
	}
	return framing.Whole(text, nil).Data
}
