package pdf417

import (
	"testing"
	"unicode/utf8"
)

func TestParse(t *testing.T) {
	const refused = ""
	for _, c := range []struct {
		name  string
		words []int
		want  string
	}{
		{"the standard's text", []int{453, 178, 121, 239}, "PDF417"},
		{"the standard's digits", []int{902, 1, 624, 434, 632, 282, 200}, "000213298174000"},
		{"six bytes", []int{924, 1, 620, 89, 74, 846}, "\x01\x02\x03\x04\x05\x06"},
		{"six bytes and one", []int{901, 1, 620, 89, 74, 846, 7}, "\x01\x02\x03\x04\x05\x06\x07"},
		{"five single bytes", []int{901, 1, 2, 3, 4, 5}, "\x01\x02\x03\x04\x05"},
		{"a shifted byte keeps the sub-mode", []int{27 * 30, 913, 0x7f, 1*30 + 2}, "a\x7fbc"},
		{"padding before a shifted byte", []int{29, 913, 0x7f, 1}, "A\x7fAB"},
		{"a latch resets the sub-mode", []int{27 * 30, 900, 1, 900, 900}, "aAB"},
		{"an ECI within bytes", []int{901, 0xe4, 927, 7, 0xe4}, "äф"},
		{"ECIs that name no character set", []int{926, 1, 2, 925, 3, 1}, "AB"},
		{"a Macro block", []int{1, 928, 111, 100, 17, 53, 923, 1, 111, 104, 922}, "AB"},
		{"nothing but padding", []int{900, 900}, refused},
		{"a reserved codeword", []int{1, 905}, refused},
		{"a shift with no byte", []int{1, 913}, refused},
		{"a shifted byte too large", []int{913, 256}, refused},
		{"a byte too large", []int{901, 256}, refused},
		{"six bytes too large", []int{924, 899, 0, 0, 0, 0}, refused},
		{"digits with no leading 1", []int{902, 200}, refused},
	} {
		if m, ok := parse(c.words); ok != (c.want != refused) || ok && m.Text() != c.want {
			t.Errorf("%s: got %q, %v, want %q", c.name, m.Text(), ok, c.want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte{1, 197, 3, 134, 0, 1, 2, 112, 3, 133, 0, 65, 3, 159, 0, 26})
	f.Fuzz(func(t *testing.T, data []byte) {
		words := make([]int, len(data)/2)
		for i := range words {
			words[i] = (int(data[2*i])<<8 | int(data[2*i+1])) % prime
		}
		if m, ok := parse(words); ok && (len(m.Data) > 3*len(words) || !utf8.ValidString(m.Text())) {
			t.Errorf("%v gave %q", words, m.Data)
		}
	})
}
