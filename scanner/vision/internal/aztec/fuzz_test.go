package aztec

import (
	"testing"
	"unicode/utf8"

	"github.com/sealgate/sealgate/scanner/vision/internal/message"
)

func FuzzParse(f *testing.F) {
	f.Add([]byte("\x11\x0c\x4f\x80\x21\xff"))
	f.Fuzz(func(t *testing.T, data []byte) {
		m, ok := parse(message.NewBits(data, 8*len(data)))
		// No count in the data may make more of it than it holds.
		if ok && (len(m.Data) > 9*len(data) || !utf8.ValidString(m.Text())) {
			t.Errorf("%x gave %q", data, m.Data)
		}
	})
}
