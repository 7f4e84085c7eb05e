package keymap

import (
	"slices"
	"strings"
)

// Layout is the characters on a keyboard's keys.
type Layout struct {
	Name string
	// levels has a character for each of layoutKeys: plain, with Shift, and
	// with AltGr. A space is none, and a combining mark is a dead key.
	levels [3][]rune
	// shiftLocked has the keys besides letters that Caps Lock shifts on Windows.
	shiftLocked string
}

// layoutKeys are the evdev codes of the keys that differ between layouts, row
// by row. The key left of Z and the key left of Enter end their rows.
func layoutKeys() []uint16 {
	return []uint16{
		41, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13,
		16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27,
		30, 31, 32, 33, 34, 35, 36, 37, 38, 39, 40, 43,
		44, 45, 46, 47, 48, 49, 50, 51, 52, 53, 86,
	}
}

const (
	deadGrave      = "\u0300"
	deadAcute      = "\u0301"
	deadCircumflex = "\u0302"
	deadTilde      = "\u0303"
	deadDiaeresis  = "\u0308"
)

// Layouts returns every known layout. Scanners imitate those of Windows.
func Layouts() []Layout {
	return []Layout{
		layout("us", "",
			[]string{"`1234567890-=", "qwertyuiop[]", `asdfghjkl;'\`, `zxcvbnm,./\`},
			[]string{"~!@#$%^&*()_+", "QWERTYUIOP{}", `ASDFGHJKL:"|`, "ZXCVBNM<>?|"},
			nil),
		layout("uk", "",
			[]string{"`1234567890-=", "qwertyuiop[]", "asdfghjkl;'#", `zxcvbnm,./\`},
			[]string{`¬!"£$%^&*()_+`, "QWERTYUIOP{}", "ASDFGHJKL:@~", "ZXCVBNM<>?|"},
			[]string{"¦   €", "  é   úíó", "á"}),
		layout("de", "1234567890ß+#,.",
			[]string{deadCircumflex + "1234567890ß" + deadAcute, "qwertzuiopü+", "asdfghjklöä#", "yxcvbnm,.-<"},
			[]string{`°!"§$%&/()=?` + deadGrave, "QWERTZUIOPÜ*", "ASDFGHJKLÖÄ'", "YXCVBNM;:_>"},
			[]string{`  ²³   {[]}\`, "@ €        ~", "", "      µ   |"}),
		layout("fr", `&é"'(-è_çà)=$ù*,;:!`+deadCircumflex,
			[]string{`²&é"'(-è_çà)=`, "azertyuiop" + deadCircumflex + "$", "qsdfghjklmù*", "wxcvbn,;:!<"},
			[]string{" 1234567890°+", "AZERTYUIOP" + deadDiaeresis + "£", "QSDFGHJKLM%µ", "WXCVBN?./§>"},
			[]string{"  " + deadTilde + "#{[|" + deadGrave + `\^@]}`, "  €        ¤"}),
	}
}

// Named returns the layout of that name, or else the first.
func Named(name string) Layout {
	all := Layouts()
	return all[max(0, slices.IndexFunc(all, func(l Layout) bool { return l.Name == name }))]
}

func layout(name, shiftLocked string, levels ...[]string) Layout {
	l := Layout{Name: name, shiftLocked: shiftLocked}
	for i, rows := range levels {
		for row, width := range []int{13, 12, 12, 11} {
			keys := []rune(strings.Repeat(" ", width))
			if row < len(rows) {
				copy(keys, []rune(rows[row]))
			}
			l.levels[i] = append(l.levels[i], keys...)
		}
	}
	return l
}

// commonKey returns the character of a key that is the same in every layout,
// or 0. The keypad gives digits whatever Num Lock says.
func commonKey(code uint16) rune {
	const keypad, firstOfKeypad = "789-456+1230.", 71
	switch code {
	case keyEnter, keyKeypadEnter:
		return '\r'
	case 1:
		return 0x1b
	case 15:
		return '\t'
	case 55:
		return '*'
	case 57:
		return ' '
	case 98:
		return '/'
	case 101:
		return '\n'
	case 117:
		return '='
	case 121:
		return ','
	}
	if firstOfKeypad <= code && int(code) < firstOfKeypad+len(keypad) {
		return rune(keypad[code-firstOfKeypad])
	}
	return 0
}

// spacing returns the accent of a dead key as it stands alone, or 0.
func spacing(r rune) rune {
	switch string(r) {
	case deadGrave:
		return '`'
	case deadAcute:
		return '´'
	case deadCircumflex:
		return '^'
	case deadTilde:
		return '~'
	case deadDiaeresis:
		return '¨'
	}
	return 0
}
