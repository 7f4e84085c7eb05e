package keyboard

import (
	"bytes"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/sealgate/sealgate/internal/scanner/framing"
	"github.com/sealgate/sealgate/internal/scanner/keymap"
)

// correct works out the character set and the Caps Lock state, which the strokes do not show. It
// returns an error that names the layout if another one fits better.
func (d *decoder) correct(frame framing.Frame) ([]byte, error) {
	configured, data := d.detectEncoding(frame)
	if framing.WellFormed(data) {
		return data, nil
	}
	if corrected := d.tryCapsLock(frame, configured); corrected != nil {
		return corrected, nil
	}
	var matching []string
	for _, layout := range keymap.Layouts() {
		if d.tryCapsLock(frame, keymap.Translator{Layout: layout}) != nil {
			matching = append(matching, layout.Name)
		}
	}
	if matching == nil {
		return data, nil
	}
	return data, fmt.Errorf(`wrong keyboard layout: the scanner types %s, and sealgate is set to %s; set "layout: %s", or change the scanner's`,
		strings.Join(matching, " or "), configured.Layout.Name, matching[0])
}

// detectEncoding returns the first translation of the strokes that is valid UTF-8. Text in another
// character set almost never is.
func (d *decoder) detectEncoding(frame framing.Frame) (translator keymap.Translator, data []byte) {
	translator, data = keymap.Translator{Layout: d.translator.Layout}, frame.Data
	if !bytes.ContainsFunc(data, func(r rune) bool { return r >= utf8.RuneSelf }) {
		return translator, data
	}
	for _, translator.Encoding = range []keymap.Encoding{keymap.AllBytes, keymap.NumbersAreBytes, keymap.AllCharacters} {
		if data = d.translate(frame, translator); utf8.Valid(data) {
			break
		}
	}
	return translator, data
}

// tryCapsLock translates the strokes under each Caps Lock state, and returns the first well-formed code, or
// nil.
func (d *decoder) tryCapsLock(frame framing.Frame, translator keymap.Translator) []byte {
	for _, translator.ShiftLock = range []bool{false, true} {
		for _, translator.InvertCaps = range []bool{false, true} {
			if data := d.translate(frame, translator); framing.WellFormed(data) {
				return data
			}
		}
	}
	return nil
}

func (d *decoder) translate(frame framing.Frame, translator keymap.Translator) []byte {
	var text []byte
	for _, s := range d.strokes {
		if frame.From <= s.at && s.at < frame.To {
			text = translator.Append(text, s.Stroke)
		}
	}
	return framing.Whole(text, nil).Data
}
