package issuer_test

import (
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/issuer"
	"github.com/sealgate/sealgate/internal/pipeline/pipelinetest"
	"github.com/sealgate/sealgate/pipeline/credential"
)

func TestIssuesSeals(t *testing.T) {
	const holder = "number: v123\nfamily_name: O'Hara-Smith\ngiven_names: Ann\nnationality: DE\nbirth_date: 1980-02-03\nexpires: today+30d\n"
	const visa = holder + "document: visa\npassport: P12\n"
	w := pipelinetest.NewWorld(t)
	for _, c := range []struct{ file, want string }{
		{visa + "stay: 90 days", "visa P12"},
		{visa + "stay: 1d 2m 3y\nsize: a\nentries: unlimited", "visa P12"},
		{visa + "stay: transit", "visa P12"},
		{holder + "document: emergency", "travel-document V123"},
		{visa, "stay: write a length"},
		{visa + "stay: 254 days", "stay: write a length"},
		{visa + "stay: 1 day\nentries: 256", "entries: write a number"},
		{visa + "stay: 1 day\ncode: P", "not the code of a visa"},
		{holder + "document: emergency\nstay: 1 day", "only a visa has this"},
		{strings.Replace(visa, "Ann", "Änn", 1) + "stay: 1 day", "in the letters A to Z"},
	} {
		for _, format := range []credential.Format{"", credential.IDB} {
			content, err := issuer.Read("seal.yaml", []byte(c.file), format, pipelinetest.Now)
			if err != nil {
				if !strings.Contains(err.Error(), c.want) {
					t.Errorf("got %v, want %q", err, c.want)
				}
				continue
			}
			text, warnings, err := content.Sign(issuer.SigningIn(w.World, content.Format()))
			v := w.Verify(text)
			if err != nil || warnings != nil || !v.Valid || v.Format != content.Format() {
				t.Fatalf("%q: %v, %v, %+v", c.file, err, warnings, v)
			}
			if got := string(v.Kind) + " " + v.Holder.DocumentNumber; got != c.want || v.Holder.Name != "OHARA SMITH ANN" {
				t.Errorf("got %s of %s, want %s", got, v.Holder.Name, c.want)
			}
		}
	}
}
