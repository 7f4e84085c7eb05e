package specimen

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/pem"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/issuer/specimen/k1"
)

func FuzzReadKey(f *testing.F) {
	dir := f.TempDir()
	koblitz, nist := filepath.Join(dir, "k1"), filepath.Join(dir, "p256")
	must(0, WriteKey(koblitz, k1.Generate()))
	must(0, WriteKey(nist, must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))))
	for _, path := range []string{koblitz, nist} {
		text := must(os.ReadFile(path))
		block, _ := pem.Decode(text)
		f.Add(text)
		f.Add(block.Bytes)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		path := filepath.Join(dir, "key")
		must(0, os.WriteFile(path, data, 0o600))
		if key, err := ReadKey(path); err != nil && !strings.HasPrefix(err.Error(), path) || err == nil && key.Public() == nil {
			t.Errorf("got neither a key nor an error that names the file: %v", err)
		}
	})
}
