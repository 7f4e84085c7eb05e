package qr

import (
	"testing"
	"unicode/utf8"
)

func FuzzParse(f *testing.F) {
	f.Add([]byte("\x10\x20\x0c\x56\x61\x80\xec\x11"))
	f.Fuzz(func(t *testing.T, data []byte) {
		m, ok := parse(data, 1+len(data)%maxVersion)
		// No count in the data may make more of it than it holds.
		if ok && (len(m.Data) > 9*len(data) || !utf8.ValidString(m.Text())) {
			t.Errorf("%x gave %q", data, m.Data)
		}
	})
}
