package pipeline_test

import (
	"strings"
	"testing"

	"github.com/fxamacker/cbor/v2"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pipeline/pipelinetest"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

func TestCodesThatAreNamedAndNotVerified(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	hc1 := func(claims any) string {
		header := must(cbor.Marshal(map[int]any{1: -7, 4: []byte("12345678")}))
		message := cbor.Tag{Number: 18, Content: []any{header, map[int]any{}, must(cbor.Marshal(claims)), make([]byte, 64)}}
		return must(specimen.WrapHC1(must(cbor.Marshal(message))))
	}
	health := func(key int) string { return hc1(map[int]any{1: "UT", -260: map[int]any{key: object{"u": "SECRET"}}}) }
	cases := []pipelinetest.Case{
		{"DIVOC", string(trusttest.Zip(map[string][]byte{"certificate.json": []byte("{}")})), "unsupported", "DIVOC"},
		{"DDCC with text keys", hc1(object{"name": "SECRET"}), "unsupported", "DDCC"},
		{"DDCC vaccination", health(3), "unsupported", "DDCC"},
		{"DDCC test", health(4), "unsupported", "DDCC"},
		{"a signed link", health(5), "unsupported", "health link"},
		{"a link", "shlink:/SECRET", "unsupported", "Health Link"},
		{"a link after a viewer", "https://viewer.example/#shlink:/SECRET", "unsupported", "Health Link"},
		{"another type of VDS-NC", must(w.BarcodeSigner.VDSNC(object{"hdr": object{"t": "icao.dta", "v": 1, "is": "UTO"}, "msg": object{}})), "unsupported", "Travel Authorization"},
	}
	w.Run(t, cases)
	for _, c := range cases {
		if message := w.Verify(c.Text).Message; strings.Contains(message, "SECRET") {
			t.Errorf("%s: %s", c.Name, message)
		}
	}
}
