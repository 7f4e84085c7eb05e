package bundle

import (
	"bytes"
	"crypto/ed25519"
	"crypto/x509"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/parse"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

func must[T any](value T, err error) T { return trusttest.Must(value, err) }

var (
	key     = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	anchors = []*pki.PublicKey{must(pki.ParsePublicKey(must(x509.MarshalPKIXPublicKey(key.Public()))))}
)

func sample() (file []byte, ref model.Ref) {
	ref, data := (&model.Part{Blocks: []string{"someone"}}).Encode("a")
	ref.Confirmed = time.Unix(1, 0)
	manifest := Manifest{Made: time.Unix(2, 0), Refs: []model.Ref{ref}}
	var b bytes.Buffer
	must(0, (&Bundle{manifest.Sign(key), func(model.Hash) ([]byte, error) { return data, nil }}).Write(&b, manifest.Refs))
	return b.Bytes(), ref
}

func TestEachByteOfTheManifestIsSigned(t *testing.T) {
	file, _ := sample()
	signed := must(Open(file)).Manifest
	if _, _, err := Verify(signed, anchors); err != nil {
		t.Fatal(err)
	}
	for i := range signed {
		changed := bytes.Clone(signed)
		changed[i] ^= 1
		if _, _, err := Verify(changed, anchors); err == nil {
			t.Errorf("byte %d can be changed", i)
		}
	}
}

func TestASignedManifestMustStillMakeSense(t *testing.T) {
	for name, change := range map[string]func(*Manifest){
		"empty":    func(m *Manifest) { m.Refs = nil },
		"twice":    func(m *Manifest) { m.Refs = append(m.Refs, m.Refs[0]) },
		"ageless":  func(m *Manifest) { m.Refs[0].Confirmed = time.Time{} },
		"huge":     func(m *Manifest) { m.Refs[0].Size = 1 << 30 },
		"inflated": func(m *Manifest) { m.Refs[0].Count.Revoked = 1 << 30 },
		"negative": func(m *Manifest) { m.Refs[0].Count.Signers = -5 },
	} {
		_, ref := sample()
		m := Manifest{Refs: []model.Ref{ref}}
		change(&m)
		if _, _, err := Verify(m.Sign(key), anchors); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

func TestAKeyIsMadeOnce(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "export.key")
	made := must(CreateKey(path))
	public := must(parse.Anchors(must(os.ReadFile(PublicPath(path)))))
	if !made.Equal(must(CreateKey(path))) || public[0].Key.Fingerprint() != Fingerprint(made) || must(os.Stat(path)).Mode() != 0o600 {
		t.Error("the key was replaced, is readable by others, or does not match its public half")
	}
}

func FuzzOpen(f *testing.F) {
	file, want := sample()
	f.Add(file)
	f.Add(must(Open(file)).Manifest[ed25519.SignatureSize:])
	f.Fuzz(func(t *testing.T, data []byte) {
		// The signature would keep the fuzzer from the manifest.
		if m, err := decode(data); err == nil && model.Total(m.Refs).Revoked > limits.Download/model.ItemSize {
			t.Error("a manifest asks for an index past the limit")
		}
		b, err := Open(data)
		if err != nil {
			return
		}
		if m, _, err := Verify(b.Manifest, anchors); err == nil {
			if part, err := m.Refs[0].Read(b.Part); m.Refs[0].Hash != want.Hash || err == nil && part.Blocks[0] != "someone" {
				t.Error("other content than what was signed")
			}
		}
	})
}
