package textfile

import (
	"bytes"
	"testing"
)

func TestClean(t *testing.T) {
	for name, in := range map[string]string{
		"clean":          "a: é\n",
		"BOM":            "\xef\xbb\xbfa: é\n",
		"CRLF":           "a: é\r\n",
		"CR":             "a: é\r",
		"CRLF twice":     "a: é\r\r\n",
		"DOS end":        "a: é\r\n\x1a",
		"UTF-16LE":       "\xff\xfea\x00:\x00 \x00\xe9\x00\r\x00\n\x00",
		"UTF-16BE":       "\xfe\xff\x00a\x00:\x00 \x00\xe9\x00\n",
		"UTF-16 no mark": "a\x00:\x00 \x00\xe9\x00\n\x00",
		"UTF-32LE":       "\xff\xfe\x00\x00a\x00\x00\x00:\x00\x00\x00 \x00\x00\x00\xe9\x00\x00\x00\n\x00\x00\x00",
	} {
		if got := string(Clean([]byte(in))); got != "a: é\n" {
			t.Errorf("%s: got %q", name, got)
		}
	}
}

func TestMixedLineEndsKeepTheirLines(t *testing.T) {
	const mixed = "a\r\rb\r\n\r\nc\n\rd"
	in := []byte(mixed)
	if got := string(Clean(in)); got != "a\n\nb\n\nc\n\nd" || string(in) != mixed {
		t.Errorf("got %q, and left %q", got, in)
	}
}

func TestBinaryIsUntouched(t *testing.T) {
	der := []byte("\x30\x82\x01\x00\x30\x00\r\n")
	if got := UTF8(der); !bytes.Equal(got, der) {
		t.Errorf("got %q", got)
	}
}

func TestInvalidLine(t *testing.T) {
	if got := InvalidLine([]byte("a\nb\xe9\n")); got != 2 {
		t.Errorf("got line %d", got)
	}
}
