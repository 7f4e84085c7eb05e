package datamatrix

import (
	"testing"
	"unicode/utf8"
)

func FuzzParse(f *testing.F) {
	f.Add([]byte("\x8e\xa4\xba\xe6\x5b\x0b\xfe\xf1\x1b\xe7\x2c\x81"))
	f.Fuzz(func(t *testing.T, data []byte) {
		m, ok := parse(data)
		// No count in the data may make more of it than it holds.
		if ok && (len(m.Data) > 9*len(data) || !utf8.ValidString(m.Text())) {
			t.Errorf("%x gave %q", data, m.Data)
		}
	})
}
