// Package keymap turns the key events of a scanner that poses as a keyboard
// back into bytes. It does so in two steps, so that the same strokes can be
// tried against other layouts.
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

// Keys follows the modifier keys. It starts with Caps Lock off, whatever the
// host's state is. The zero value is ready.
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
	common := commonKey(code)
	if !down || common == 0 && !slices.Contains(layoutKeys(), code) {
		return Stroke{}, false
	}
	if (k.down[keyLeftAlt] || k.down[keyRightAlt]) && '0' <= common && common <= '9' {
		k.number.leadingZero = k.number.leadingZero || k.digits == 0 && common == '0'
		k.number.number = min(k.number.number*10+common-'0', unicode.MaxRune+1)
		k.digits++
		return Stroke{}, false
	}
	ctrl := k.down[keyLeftCtrl] || k.down[keyRightCtrl]
	altGr := k.down[keyRightAlt] || ctrl && k.down[keyLeftAlt] // as Windows has it
	return Stroke{code: code, shift: k.down[keyLeftShift] || k.down[keyRightShift], altGr: altGr, ctrl: ctrl && !altGr, caps: k.caps}, true
}

// Reading says what is meant by a stroke outside ASCII.
type Reading int

const (
	// NumbersAreBytes takes a key for its character, and an Alt number for a byte.
	NumbersAreBytes Reading = iota
	// AllBytes is for a scanner that takes each byte of a code for a character
	// of Windows-1252, and types that on a key if its layout has one.
	AllBytes
	// AllCharacters takes an Alt number for a character too.
	AllCharacters
)

// Typist writes strokes down under one layout.
type Typist struct {
	Layout Layout
	// InvertCaps undoes a scanner's wrong belief about Caps Lock.
	InvertCaps bool
	// ShiftLock lets Caps Lock shift more than letters, where Windows does.
	ShiftLock bool
	Reading   Reading

	dead       rune
	afterEnter bool
}

// Append adds the bytes of a stroke to text. Enter is LF, since a scanner types
// it for the line breaks inside a code as well.
func (t *Typist) Append(text []byte, s Stroke) []byte {
	r := t.character(s)
	afterEnter, dead := t.afterEnter, t.dead
	t.afterEnter, t.dead = r == '\r', 0
	if dead != 0 {
		if composed := []rune(norm.NFC.String(string([]rune{r, dead}))); len(composed) == 1 && unicode.IsLetter(r) {
			return t.write(text, composed[0])
		}
		if text = t.write(text, spacing(dead)); r == ' ' {
			return text
		}
	}
	switch {
	case r == '\r':
		return append(text, '\n')
	case r == '\n' && afterEnter:
		return text
	case s.code == 0 && r <= 0xff && t.Reading != AllCharacters:
		return append(text, byte(r))
	case s.code != 0 && spacing(r) != 0:
		t.dead = r
		return text
	}
	return t.write(text, r)
}

func (t *Typist) write(text []byte, r rune) []byte {
	if t.Reading == AllBytes {
		if b, ok := charmap.Windows1252.EncodeRune(r); ok {
			return append(text, b)
		}
	}
	return utf8.AppendRune(text, r)
}

func (t *Typist) character(s Stroke) rune {
	if s.code == 0 {
		return t.numbered(s)
	}
	if r := commonKey(s.code); r != 0 {
		return r
	}
	key := slices.Index(layoutKeys(), s.code)
	r := t.Layout.levels[0][key]
	switch {
	case s.ctrl && 'a' <= r && r <= 'z':
		return r & 0x1f
	case s.ctrl:
		return controlKey(s.code)
	case s.altGr:
		if r = t.Layout.levels[2][key]; s.shift {
			r = unicode.ToUpper(r)
		}
	case s.shift != (s.caps != t.InvertCaps && t.locks(key)):
		r = t.Layout.levels[1][key]
	}
	if r == ' ' {
		return utf8.RuneError
	}
	return r
}

// locks reports whether Caps Lock shifts a key.
func (t *Typist) locks(key int) bool {
	plain := t.Layout.levels[0][key]
	return t.Layout.levels[1][key] == unicode.ToUpper(plain) || t.ShiftLock && strings.ContainsRune(t.Layout.shiftLocked, plain)
}

// numbered returns the character of an Alt number as Windows would: from its
// ANSI code page after a leading zero, and else from the letters of DOS.
func (t *Typist) numbered(s Stroke) rune {
	const lastDOSLetter = 165
	switch {
	case t.Reading != AllCharacters || s.number > 0xff:
		return s.number
	case !s.leadingZero && s.number <= lastDOSLetter:
		return charmap.CodePage850.DecodeByte(byte(s.number))
	}
	return charmap.Windows1252.DecodeByte(byte(s.number))
}

// controlKey returns the control characters that are not Ctrl and a letter.
func controlKey(code uint16) rune {
	switch code {
	case 3: // 2
		return 0x00
	case 26: // [
		return 0x1b
	case 43: // \
		return 0x1c
	case 27: // ]
		return 0x1d
	case 7: // 6
		return 0x1e
	case 12: // -
		return 0x1f
	}
	return utf8.RuneError
}
