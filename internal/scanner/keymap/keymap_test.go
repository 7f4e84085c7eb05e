package keymap

import (
	"strconv"
	"strings"
	"testing"
)

// typed plays key codes: "+42" goes down, "-42" comes up, and "30" does both.
func typed(translator Translator, script string) string {
	var keys Keys
	var text []byte
	for word := range strings.FieldsSeq(script) {
		code, _ := strconv.Atoi(strings.TrimLeft(word, "+-"))
		for _, down := range []bool{true, false} {
			if word[0] == '+' && !down || word[0] == '-' && down {
				continue
			}
			if s, ok := keys.Event(uint16(code), down); ok {
				text = translator.Append(text, s)
			}
		}
	}
	return string(text)
}

func TestKeys(t *testing.T) {
	const symbols = "+42 5 6 9 13 39 40 26 27 43 3 -42 53 12 52 57"
	for _, c := range []struct{ layout, script, want string }{
		{"us", symbols, `$%*+:"{}|@/-. `},
		{"uk", symbols, `$%*+:@{}~"/-. `},
		{"uk", "86 43 +54 86 4 -54 +100 5 18 +42 18", `\#|£€éÉ`},
		{"de", "21 44 12 39 +42 8 52 3 27 11 86 -42 +100 8 11 9 10 12 16 86", `zyßö/:"*=>{}[]\@|`},
		{"de", "+29 +56 8 -56 -29 8", "{7"},
		{"de", "13 18 41 57 +42 13 -42 30 41 45 41 28", "é^à^x^\n"},
		{"fr", "16 17 30 39 44 4 52 43 +42 2 11 52 51 40 -42 +100 5 13 11 7", `azqmw":*10/.%{}@|`},
		{"fr", "26 18 +42 26 -42 22 +100 3 -100 57 +100 3 -100 49", "êü~ñ"},
		{"us", "71 72 73 75 76 77 79 80 81 82 83 55 74 78 98 96", "7894561230.*-+/\n"},
		{"us", "58 30 2 +42 30 -42 58 30", "A1aa"},
		{"de", "58 39 12", "Öß"},
		{"us", "+42 +54 -42 30 -54 30 59 103", "Aa"},
		{"us", "+56 82 77 76 -56 +56 79 80 81 -56 +56 -56 +100 81 75 -100", `A{"`},
		{"us", "+56 79 73 76 -56 +56 79 76 77 -56 +56 72 81 77 75 -56", "Ü€"},
		{"us", "+29 48 46 27 50 36 -29 +29 36", "\x02\x03\x1d\n\n"},
	} {
		if got := typed(Translator{Layout: Named(c.layout)}, c.script); got != c.want {
			t.Errorf("%s, %s: got %q, want %q", c.layout, c.script, got, c.want)
		}
	}
	if got := typed(Translator{Encoding: AllCharacters}, "+56 82 80 80 82 -56 +56 79 76 75 -56 +56 82 79 80 72 -56"); got != "ÜÜ€" {
		t.Errorf("from code pages: got %q", got)
	}
}

func TestEveryLayoutHasAllOfASCII(t *testing.T) {
	for _, l := range Layouts() {
		var all string
		for _, code := range layoutKeys() {
			for _, modifier := range []string{"59", "42", "100"} {
				all += typed(Translator{Layout: l}, "+"+modifier+" "+strconv.Itoa(int(code))+" -"+modifier+" 57")
			}
		}
		for c := ' '; c <= '~'; c++ {
			if !strings.ContainsRune(all, c) {
				t.Errorf("%s cannot type %q", l.Name, c)
			}
		}
	}
}
