package configs_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/configs"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/pipeline"
)

func TestBasisHasTheFilesTrustAndPolicy(t *testing.T) {
	dir, now := t.TempDir(), time.Now()
	world, err := specimen.NewWorld(now)
	if err != nil {
		t.Fatal(err)
	}
	if err := world.WriteTrust(filepath.Join(dir, "keys")); err != nil {
		t.Fatal(err)
	}
	code, err := world.DCCSigner.DCC(specimen.DCCVaccination(2, 2, now.AddDate(0, -1, 0)), now.Add(-time.Hour), now.Add(time.Hour))
	if err != nil {
		t.Fatal(err)
	}
	const keys = "trust: {sources: [{type: files, path: keys}]}\n"
	for section, want := range map[string]string{
		"":                                "unknown_signer",
		keys:                              "ok",
		keys + "policy: {accept: [test]}": "policy",
		"trusts: {}":                      `gate.yaml:3: unknown key "trusts"`,
	} {
		path := filepath.Join(dir, "gate.yaml")
		if err := os.WriteFile(path, []byte("scanners: [{type: socket}]\nstate_dir: state\n"+section), 0o600); err != nil {
			t.Fatal(err)
		}
		basis, _, err := configs.Basis(t.Context(), path)
		if err != nil {
			if !strings.Contains(err.Error(), want) {
				t.Errorf("%q: %v", section, err)
			}
		} else if got := pipeline.Verify([]byte(code), basis, now); string(got.Reason) != want {
			t.Errorf("%q: got %s (%s), want %s", section, got.Reason, got.Message, want)
		}
	}
}
