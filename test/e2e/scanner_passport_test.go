package e2e

import (
	"bytes"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

// Whatever a passport reader puts around a zone, it gives one verdict.
func TestPassportReaders(t *testing.T) {
	documents := testkit.ReadShared(t, "testdata/reports/documents.jsonl")
	g := gatetest.New(t)
	g.Extra = "policy: {match_holder: {with: [passport]}}"
	client := g.Start()
	for line := range bytes.Lines(documents) {
		var c struct {
			Name   string `json:"name"`
			Bytes  string `json:"bytes"`
			Expect string `json:"expect"`
		}
		if err := json.Unmarshal(line, &c); err != nil {
			t.Fatal(err)
		}
		// The next proof's verdict comes next only if the zone had none too many.
		if v := judgeByGate(g, client, vaccinee{World: g.World, name: "SPECIMEN ANNA", born: "1990-01-02"}.dcc()); v.Result != "pending" || !strings.Contains(v.Line, `"dcc"`) {
			t.Fatalf("before %s: %s", c.Name, v.Line)
		}
		g.Write(c.Bytes)
		if v := client.Verdict(); v.Result != c.Expect && v.Reason != c.Expect {
			t.Fatalf("%s: %s", c.Name, v.Line)
		}
	}
	g.Scan("4006381333931")
	client.Expect("unsupported")
}
