package bundle_test

import (
	"bytes"
	"crypto/ed25519"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/trust/bundle"
	"github.com/sealgate/sealgate/internal/trust/model"
)

var (
	originKey    = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	originPublic = ed25519.PublicKey(originKey[ed25519.SeedSize:])
	noon         = time.Date(2026, 6, 1, 12, 0, 0, 0, time.UTC)
)

// standalone has a source that synced an hour before it was made.
func standalone(made time.Time, key ed25519.PrivateKey) *bundle.Standalone {
	ref, part := (&model.Part{Blocks: []string{"blocked signer"}}).Encode("part")
	source := model.Source{Name: "list", Refs: []model.Ref{ref}, Synced: made.Add(-time.Hour), WarnAge: time.Hour, MaxAge: 2 * time.Hour}
	b := bundle.NewStandalone([]model.Source{source}, map[model.Hash][]byte{ref.Hash: part}, made, 72*time.Hour)
	b.Policy = []byte("strict")
	b.Sign(key)
	return b
}

func TestOpenStandalone(t *testing.T) {
	b, later, future := standalone(noon, originKey), standalone(noon.Add(time.Second), originKey), standalone(noon.AddDate(1, 0, 0), originKey)
	changed := func(from, to string) []byte { return bytes.Replace(b.File(""), []byte(from), []byte(to), 1) }
	for _, c := range []struct {
		name string
		file []byte
		held *bundle.Standalone
		want string
	}{
		{"the first", b.File(""), nil, ""},
		{"with its parts held", later.File(b.Digest()), b, ""},
		{"without its parts", b.File(b.Digest()), nil, "missing"},
		{"a changed part", changed("blocked signer", "another signer"), nil, "not the one that was signed"},
		{"a changed policy", changed("strict", "looser"), nil, "was changed"},
		{"another key", standalone(noon, ed25519.NewKeyFromSeed(bytes.Repeat([]byte{1}, 32))).File(""), nil, "was changed"},
		{"a login page", []byte("<html>"), b, "not a signed bundle"},
		{"older", b.File(""), later, "older"},
		{"current, after one from the future", b.File(""), future, ""},
		{"old, after one from the future", standalone(noon.Add(-time.Hour), originKey).File(""), future, "older"},
	} {
		got, err := bundle.OpenStandalone(c.file, originPublic, c.held, noon)
		switch {
		case (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want):
			t.Errorf("%s: %v, want %q", c.name, err, c.want)
		case err == nil && !bytes.Contains(got.File(""), []byte("blocked signer")):
			t.Errorf("%s: the part is lost", c.name)
		}
	}
}

func TestStandaloneKeepsTheAgeAndLimitOfASource(t *testing.T) {
	if source := standalone(noon, originKey).Sources[0]; source.Age(noon.Add(time.Hour)) != 2*time.Hour || source.MaxAge != 2*time.Hour {
		t.Errorf("%+v", source)
	}
}

func FuzzOpenStandalone(f *testing.F) {
	f.Add(standalone(noon, originKey).File(""))
	f.Fuzz(func(t *testing.T, file []byte) {
		if b, err := bundle.OpenStandalone(file, originPublic, nil, noon); err == nil {
			if _, err := b.Snapshot(); err != nil || string(b.Policy) != "strict" {
				t.Errorf("%+v: %v", b, err)
			}
		}
	})
}
