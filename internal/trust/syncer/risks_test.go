package syncer_test

import (
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

func TestEachSpecimenKeyIsARisk(t *testing.T) {
	files := must(must(specimen.NewWorld(time.Now())).TrustFiles())
	for _, name := range []string{"csca.pem", "dcc-signer-1.pem", "1.SPECIMEN.EXAMPLE.pem", "safeisland-1.did.json", "shc-directory.json"} {
		r := newFixture(t).write("keys/"+name, files[name]).open("sources: [{name: local, type: files, path: keys}]")
		if risks := r.mustSync().Risks; len(risks) != 1 || !strings.Contains(risks[0], "specimen keys") {
			t.Errorf("%s: %q", name, risks)
		}
	}
}

func TestAMasterListNeedsCRLs(t *testing.T) {
	now := time.Now()
	listed, other := trusttest.CA("AT", "Listed"), trusttest.CA("DE", "Other")
	r := newFixture(t).write("keys/list.ml", trusttest.MasterList(trusttest.ListSigner(listed), now, trusttest.Raw(listed)...))
	r.write("keys/other.pem", other.PEM()).write("keys/other.crl", must(other.CRL(now, now.AddDate(0, 3, 0))))
	if risks := r.open("sources: [{name: local, type: files, path: keys}]").mustSync().Risks; len(risks) != 1 || !strings.Contains(risks[0], "no CRL source") {
		t.Errorf("with another country's CRL: %q", risks)
	}
	if risks := r.write("keys/listed.crl", must(listed.CRL(now, now.AddDate(0, 3, 0)))).mustSync().Risks; risks != nil {
		t.Errorf("with its own CRL: %q", risks)
	}
}
