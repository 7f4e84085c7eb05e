// Package keymap turns the key events of a scanner that emulates a keyboard back into bytes. Keys
// turns events into strokes, and a Translator turns strokes into text. The steps are separate so
// that the same strokes can be tried against other layouts.
package keymap

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"
)

// Key codes of linux/input-event-codes.h.
const (
	keyEnter       = 28
	keyLeftCtrl    = 29
	keyLeftShift   = 42
	keyRightShift  = 54
	keyLeftAlt     = 56
	keyCapsLock    = 58
	keyKeypadEnter = 96
	keyRightCtrl   = 97
	keyRightAlt    = 100
)

// Stroke is a key with its modifiers, or a number typed with Alt held down.
type Stroke struct {
	code                     uint16 // 0 for a number
	shift, altGr, ctrl, caps bool
	leadingZero              bool
	number                   rune
}

// Keys tracks the modifier keys. It starts with Caps Lock off, whatever the host's state is. The
// zero value is ready.
type Keys struct {
	down   [keyRightAlt + 1]bool
	caps   bool
	digits int
	number Stroke
}

// Event takes a key going down or up, and returns the stroke that it completes.
func (k *Keys) Event(code uint16, down bool) (Stroke, bool) {
	switch code {
	case keyLeftShift, keyRightShift, keyLeftCtrl, keyRightCtrl:
		k.down[code] = down
		return Stroke{}, false
	case keyLeftAlt, keyRightAlt:
		k.down[code] = down
		number, typed := k.number, k.digits > 0
		k.number, k.digits = Stroke{}, 0
		return number, typed && !down
	case keyCapsLock:
		k.caps = k.caps != down
		return Stroke{}, false
	}
	common := commonKeys[code]
	if !down || common == 0 && !slices.Contains(layoutKeys(), code) {
		return Stroke{}, false
	}
	if alt := k.down[keyLeftAlt] || k.down[keyRightAlt]; alt && '0' <= common && common <= '9' {
		k.number.leadingZero = k.number.leadingZero || k.digits == 0 && common == '0'
		k.number.number = min(k.number.number*10+common-'0', unicode.MaxRune+1)
		k.digits++
		return Stroke{}, false
	}
	ctrl := k.down[keyLeftCtrl] || k.down[keyRightCtrl]
	altGr := k.down[keyRightAlt] || ctrl && k.down[keyLeftAlt] // Windows treats Ctrl+Alt as AltGr
	return Stroke{code: code, shift: k.down[keyLeftShift] || k.down[keyRightShift], altGr: altGr, ctrl: ctrl && !altGr, caps: k.caps}, true
}

// Encoding says how a stroke outside ASCII is turned into bytes.
type Encoding int

const (
	// NumbersAreBytes writes a key as UTF-8, and an Alt number as one byte.
	NumbersAreBytes Encoding = iota
	// AllBytes is for a scanner that takes each byte of a code for a character
	// of Windows-1252, and types that on a key if its layout has one.
	AllBytes
	// AllCharacters writes both keys and Alt numbers as UTF-8.
	AllCharacters
)

// Translator turns strokes into text under one layout.
type Translator struct {
	Layout Layout
	// InvertCaps compensates for a scanner that assumes the wrong Caps Lock state.
	InvertCaps bool
	// ShiftLock lets Caps Lock shift more than letters, where Windows does.
	ShiftLock bool
	Encoding  Encoding

	dead       rune
	afterEnter bool
}

// Append adds the bytes of a stroke to text. Enter is LF, since a scanner types
// it for the line breaks inside a code as well.
func (t *Translator) Append(text []byte, s Stroke) []byte {
	r := t.character(s)
	afterEnter, dead := t.afterEnter, t.dead
	t.afterEnter, t.dead = r == '\r', 0
	if dead != 0 {
		if composed := []rune(norm.NFC.String(string([]rune{r, dead}))); len(composed) == 1 && unicode.IsLetter(r) {
			return t.write(text, composed[0])
		}
		if text = t.write(text, accents[string(dead)]); r == ' ' {
			return text
		}
	}
	switch {
	case r == '\r':
		return append(text, '\n')
	case r == '\n' && afterEnter:
		return text
	case s.code == 0 && r <= 0xff && t.Encoding != AllCharacters:
		return append(text, byte(r))
	case s.code != 0 && accents[string(r)] != 0:
		t.dead = r
		return text
	}
	return t.write(text, r)
}

func (t *Translator) write(text []byte, r rune) []byte {
	if t.Encoding == AllBytes {
		if b, ok := charmap.Windows1252.EncodeRune(r); ok {
			return append(text, b)
		}
	}
	return utf8.AppendRune(text, r)
}

func (t *Translator) character(s Stroke) rune {
	if s.code == 0 {
		return t.altNumberCharacter(s)
	}
	if r := commonKeys[s.code]; r != 0 {
		return r
	}
	key := slices.Index(layoutKeys(), s.code)
	r := t.Layout.levels[0][key]
	switch {
	case s.ctrl && 'a' <= r && r <= 'z':
		return r & 0x1f
	case s.ctrl:
		if control, ok := controlKeys[s.code]; ok {
			return control
		}
		return utf8.RuneError
	case s.altGr:
		if r = t.Layout.levels[2][key]; s.shift {
			r = unicode.ToUpper(r)
		}
	case s.shift != (s.caps != t.InvertCaps && t.capsLockShifts(key)):
		r = t.Layout.levels[1][key]
	}
	if r == ' ' {
		return utf8.RuneError
	}
	return r
}

// capsLockShifts reports whether Caps Lock shifts a key.
func (t *Translator) capsLockShifts(key int) bool {
	plain := t.Layout.levels[0][key]
	return t.Layout.levels[1][key] == unicode.ToUpper(plain) || t.ShiftLock && strings.ContainsRune(t.Layout.shiftLocked, plain)
}

// altNumberCharacter returns the character of an Alt number as Windows would: from its
// ANSI code page after a leading zero, and else from the letters of DOS.
func (t *Translator) altNumberCharacter(s Stroke) rune {
	const lastDOSLetter = 165
	switch {
	case t.Encoding != AllCharacters || s.number > 0xff:
		return s.number
	case !s.leadingZero && s.number <= lastDOSLetter:
		return charmap.CodePage850.DecodeByte(byte(s.number))
	}
	return charmap.Windows1252.DecodeByte(byte(s.number))
}

// controlKeys maps the keys 2, [, \, ], 6 and - to the control characters that they type with Ctrl.
var controlKeys = map[uint16]rune{3: 0x00, 26: 0x1b, 43: 0x1c, 27: 0x1d, 7: 0x1e, 12: 0x1f}
