package pipeline_test

import (
	"encoding/base64"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/codec/base45"
	"github.com/sealgate/sealgate/internal/codec/inflate"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pipeline/pipelinetest"
)

func TestBytesAfterALayerAreNeverGreen(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	compressed := must(base45.Decode([]byte(w.DCC(specimen.DCCVaccination(2, 2, pipelinetest.DaysAgo(60)))[len("HC1:"):])))
	seal := must(w.BarcodeSigner.VDSNC(specimen.VDSNCVaccination(pipelinetest.DaysAgo(-9), pipelinetest.DaysAgo(81), pipelinetest.DaysAgo(60))))
	_, certificate, _ := strings.Cut(seal, `"cer":"`)
	certificate, _, _ = strings.Cut(certificate, `"`)
	longer := base64.URLEncoding.EncodeToString(append([]byte(string(w.BarcodeSigner.Certificate.Raw)), 0))
	w.Run(t, []pipelinetest.Case{
		{"zlib", "HC1:" + base45.Encode(append([]byte(string(compressed)), 0)), "malformed", "bytes after its end"},
		{"COSE", must(specimen.WrapHC1(append(must(inflate.Zlib(compressed)), 0))), "malformed", "bytes after its end"},
		{"JSON", seal + "{}", "malformed", ""},
		{"certificate", strings.Replace(seal, certificate, longer, 1), "malformed", ""},
	})
	for _, sample := range must(w.Samples()) {
		for _, tail := range []string{"0", "A", "00", "AA", "000", "/X"} {
			texts := []string{sample.Text + tail}
			if parts := strings.Split(sample.Text, ":"); sample.Format == "cred" {
				parts[3] += tail
				texts = append(texts, strings.Join(parts, ":"))
			}
			for _, text := range texts {
				if v := w.Verify(text); v.Valid {
					t.Errorf("%s is valid with %q after it", sample.Name, tail)
				}
			}
		}
	}
}
