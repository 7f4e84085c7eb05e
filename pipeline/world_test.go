package pipeline_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/trust/files"
)

type object = specimen.Object

var now = time.Date(2022, 3, 15, 12, 0, 0, 0, time.UTC)

func daysAgo(days int) time.Time { return now.AddDate(0, 0, -days) }

// world is a PKI, and a gate that trusts it.
type world struct {
	*specimen.World
	dir   string
	basis pipeline.Basis
}

func must[T any](value T, err error) T { return trusttest.Must(value, err) }

func newWorld(t testing.TB) *world {
	w := &world{World: must(specimen.NewWorld(now)), dir: t.TempDir()}
	if err := w.WriteTrust(w.dir); err != nil {
		t.Fatal(err)
	}
	w.load(t)
	return w
}

func (w *world) load(t testing.TB) {
	snapshot, warnings, err := files.Load(w.dir)
	if err != nil || len(warnings) > 0 {
		t.Fatal(err, warnings)
	}
	w.basis = pipeline.Basis{Trust: snapshot, Policy: policy.Default()}
}

func (w *world) trust(t testing.TB, name string, content []byte) {
	if err := os.WriteFile(filepath.Join(w.dir, name), content, 0o644); err != nil {
		t.Fatal(err)
	}
	w.load(t)
}

func (w *world) verify(text string) pipeline.Verdict {
	return pipeline.Verify([]byte(text), w.basis, now)
}

func (w *world) dcc(content object) string {
	return must(w.DCCSigner.DCC(content, daysAgo(1), now.AddDate(1, 0, 0)))
}

// A scanCase's says is a part of the message.
type scanCase struct {
	name, text string
	reason     credential.Reason
	says       string
}

func (w *world) run(t *testing.T, cases []scanCase) {
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			v := w.verify(c.text)
			if v.Reason != c.reason || (v.Result == credential.Green) != (c.reason == "ok") || !strings.Contains(v.Message, c.says) {
				t.Errorf("got %s %s %q, want %s %q", v.Result, v.Reason, v.Message, c.reason, c.says)
			}
			if unsigned := strings.Contains("malformed unsupported unknown_signer bad_signature", string(v.Reason)); unsigned && (v.Holder != nil || v.Valid) {
				t.Errorf("valid %v, holder %v without a signature that holds", v.Valid, v.Holder)
			}
			for _, personal := range []string{specimen.FamilyName + " ", specimen.BirthDate, specimen.DocumentNumber} {
				if strings.Contains(v.Message, personal) {
					t.Errorf("the message quotes the holder: %q", v.Message)
				}
			}
		})
	}
}
