package framing

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"testing"

	"github.com/sealgate/sealgate/internal/testkit"
)

// Every genuine code of the public test sets comes through whole, also when
// they all follow one another with nothing between.
func TestRealCodes(t *testing.T) {
	var codes []string
	for _, set := range []string{"dcc", "vdsnc", "vdsnc-issued", "cred", "safeisland", "shc", "icvp"} {
		for line := range bytes.Lines(testkit.ReadShared(t, "testdata/"+set+"/cases.jsonl")) {
			var c struct {
				Payload string
				Expect  struct{ Valid any }
			}
			if err := json.Unmarshal(line, &c); err != nil {
				t.Fatal(err)
			}
			if c.Expect.Valid == true && c.Payload != "" {
				codes = append(codes, c.Payload)
			}
		}
	}
	if len(codes) < 300 {
		t.Fatalf("only %d codes were found", len(codes))
	}
	for _, code := range codes {
		if !WellFormed([]byte(code)) {
			t.Errorf("%.60q counts as mistyped", code)
		}
	}
	for _, framing := range framings {
		var pieces []string
		for _, code := range codes {
			framed := fmt.Sprintf(framing, code)
			pieces = append(pieces, framed[:len(framed)/3], framed[len(framed)/3:])
		}
		if _, got := scans(pieces...); !slices.Equal(got, codes) {
			t.Errorf("%q: %d codes became %d scans", framing, len(codes), len(got))
		}
	}
}
