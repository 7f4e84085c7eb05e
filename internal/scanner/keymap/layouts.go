package keymap

import (
	"slices"
	"strings"
)

// Layout is the characters on a keyboard's keys.
type Layout struct {
	Name string
	// levels has a character for each of layoutKeys: plain, with Shift, and with AltGr. A space means
	// no character, and a combining mark is a dead key.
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

// Named returns the layout of that name, or the US layout if there is none.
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

// commonKeys has the character of each key that is the same in every layout. The keypad gives
// digits whatever the state of Num Lock.
var commonKeys = map[uint16]rune{
	1: 0x1b, 15: '\t', keyEnter: '\r', 57: ' ', 101: '\n',
	// The keypad.
	71: '7', 72: '8', 73: '9', 75: '4', 76: '5', 77: '6', 79: '1', 80: '2', 81: '3', 82: '0',
	55: '*', 74: '-', 78: '+', 83: '.', 98: '/', 117: '=', 121: ',', keyKeypadEnter: '\r',
}

// accents maps each dead key to its accent as a separate character.
var accents = map[string]rune{deadGrave: '`', deadAcute: '´', deadCircumflex: '^', deadTilde: '~', deadDiaeresis: '¨'}
