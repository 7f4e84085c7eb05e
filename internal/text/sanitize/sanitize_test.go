package sanitize

import (
	"strings"
	"testing"
)

func TestText(t *testing.T) {
	for in, want := range map[string]string{
		"ØSTERGÅRD <&> 李":  "ØSTERGÅRD <&> 李",
		"a\x1b[2Jb":        `a\x1b[2Jb`,
		"two\r\nlines":     `two\x0d\x0alines`,
		"csi\u009b1m":      `csi\u009b1m`,
		"raw\x9b":          `raw\x9b`,
		"turn\u202earound": `turn\u202earound`,
	} {
		if got := Text(in); got != want {
			t.Errorf("Text(%q) = %q, want %q", in, got, want)
		}
	}
}

func TestShortCutsBetweenCharacters(t *testing.T) {
	if got, want := Short(strings.Repeat("李", 60)), strings.Repeat("李", 48)+"…"; got != want {
		t.Errorf("got %q", got)
	}
}

func TestJSON(t *testing.T) {
	if got, want := string(JSON([]byte("{\"n\":\"é\u009b\u202e\"}"))), `{"n":"é\u009b\u202e"}`; got != want {
		t.Errorf("got %s", got)
	}
}
