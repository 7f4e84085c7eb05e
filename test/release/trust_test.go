package release

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

// nationalPolicy applies the rule that the publisher's gateway serves.
const nationalPolicy = "policy: {reuse_after: 1h, national_rules: {country: UT}}"

// publisher has trust for every format: most on a loopback server, the rest in a folder.
type publisher struct {
	world *specimen.World
	// section is the trust section of a gate or a hub that uses these sources.
	section string
	// folder is the path of the files source.
	folder string

	t      *testing.T
	server *httptest.Server
	// listed is a DCC signer that only the gateway lists.
	listed *specimen.Signer
	// refused are codes that each depend on one kind of entry in a trust store.
	refused []testCode
}

// testCode is a code, and its reason at a gate with a publisher's trust and nationalPolicy.
type testCode struct{ name, text, reason string }

const sourcesTemplate = `trust:
  sources:
    - {name: local, type: files, path: "DIR/local"}
    - {name: eu, type: dcc-gateway, url: "URL", anchors: ["DIR/gateway.pem"]}
    - {name: cscas, type: master-list, url: "URL/files/list.ml", anchors: ["DIR/csca.pem"]}
    - {name: crls, type: crl, url: "URL/files/csca.crl"}
    - {name: issuer, type: did, url: "URL/files/safeisland-1.did.json"}
    - {name: cards, type: shc-directory, url: "URL/files/shc-directory.json"}
    - {name: cred, type: cred-keys, keys: [{id: CRED, types: [DGC.VAX, DGC.RECV], url: "URL/files/CRED.pem"}]}`

const noSeventhDose = `{"Identifier": "GR-UT-0001", "Type": "Acceptance", "Country": "UT", "Version": "1.0.0",
	"SchemaVersion": "1.0.0", "Engine": "CERTLOGIC", "EngineVersion": "0.7.5", "CertificateType": "General",
	"Description": [{"lang": "en", "desc": "A seventh dose is refused."}], "AffectedFields": ["v.0.dn"],
	"ValidFrom": "2021-01-01T00:00:00Z", "ValidTo": "2190-01-01T00:00:00Z",
	"Logic": {"!": [{"===": [{"var": "payload.v.0.dn"}, 7]}]}}`

func newPublisher(t *testing.T) *publisher {
	t.Helper()
	world, err := specimen.NewWorld(time.Now())
	check(t, err)
	dir := t.TempDir()
	p := &publisher{world: world, folder: filepath.Join(dir, "local"), t: t}

	// Each file is either served or in the folder, so that no source covers for another.
	check(t, world.WriteTrust(p.folder))
	for _, name := range []string{"csca.pem", "csca.crl", "safeisland-1.did.json", "shc-directory.json", world.CREDKey.ID + ".pem"} {
		check(t, os.Rename(filepath.Join(p.folder, name), filepath.Join(dir, name)))
	}
	list := trusttest.MasterList(trusttest.ListSigner(world.CSCA), world.Now.Add(-time.Hour), world.CSCA.Certificate.Raw)
	writeFile(t, filepath.Join(dir, "list.ml"), string(list))

	gateway := trusttest.NewGateway()
	member := gateway.Join("UT")
	listed, entry := member.Signer("listed")
	revoked, revokedID := p.dcc(listed, 2)
	p.listed, gateway.Entries = listed, append(gateway.Entries, entry)
	gateway.Batches = append(gateway.Batches, member.Batch("batch", entry.KID, "UCI", trusttest.Hash(revokedID)))
	gateway.Rules["UT"] = []string{member.Rule([]byte(noSeventhDose))}
	gateway.ValueSets["example"] = []byte(`{"valueSetId": "example", "valueSetValues": {"a": {}}}`)
	writeFile(t, filepath.Join(dir, "gateway.pem"), string(gateway.Anchor.PEM()))

	blocked, blockedID := p.dcc(world.DCCSigner, 2)
	blocks := "signer " + strings.Join(world.BlockedSigners(), "\nsigner ") + "\ncertificate " + blockedID + "\n"
	writeFile(t, filepath.Join(p.folder, "blocks.txt"), blocks)

	seventh, _ := p.dcc(listed, 7)
	icvp, err := listed.ICVP(specimen.ICVPYellowFever(world.Now.AddDate(0, -1, 0)), world.Now.Add(-time.Hour))
	check(t, err)
	p.refused = []testCode{
		{"in a revocation batch", revoked, "revoked"},
		{"in a block list", blocked, "revoked"},
		{"against a national rule", seventh, "policy"},
		{"of a format that its source is not for", icvp, "signer_not_allowed"},
		{"of a type that its key is not bound to", world.CREDKey.CRED("DGC.TEST", 2, specimen.CREDTest(world.Now.Add(-time.Hour))...), "signer_not_allowed"},
	}

	mux := http.NewServeMux()
	mux.Handle("/files/", http.StripPrefix("/files/", http.FileServer(http.Dir(dir))))
	mux.Handle("/", gateway)
	p.server = httptest.NewServer(mux)
	t.Cleanup(p.server.Close)
	p.section = strings.NewReplacer("DIR", dir, "URL", p.server.URL, "CRED", world.CREDKey.ID).Replace(sourcesTemplate)
	return p
}

// shutDown closes the server and removes the folder, so that only a store has the trust.
func (p *publisher) shutDown() {
	p.server.Close()
	check(p.t, os.RemoveAll(p.folder))
}

// dcc returns a new vaccination certificate and its identifier.
func (p *publisher) dcc(signer *specimen.Signer, dose int) (code, id string) {
	p.t.Helper()
	now := p.world.Now
	content := specimen.DCCVaccination(dose, dose, now.AddDate(0, -2, 0))
	code, err := signer.DCC(content, now.Add(-time.Hour), now.AddDate(1, 0, 0))
	check(p.t, err)
	id, _ = field(decode(p.t, string(trusttest.JSON(content))), "v", 0, "ci").(string)
	return code, id
}

// genuine returns a DCC that is green, and different from every other.
func (p *publisher) genuine() string {
	code, _ := p.dcc(p.listed, 2)
	return code
}

// codes returns genuine, forged, expired and revoked codes of every format.
func (p *publisher) codes() []testCode {
	p.t.Helper()
	samples, err := p.world.Samples()
	check(p.t, err)
	codes := append([]testCode{{"from the gateway's signer", p.genuine(), "ok"}}, p.refused...)
	for _, sample := range samples {
		codes = append(codes, testCode{sample.Name, sample.Text, string(sample.Reason)})
	}
	return codes
}

// expectAll scans each code, checks its reason, and returns the verdicts by name.
func (n *node) expectAll(codes []testCode) object {
	n.t.Helper()
	verdicts := object{}
	for _, code := range codes {
		verdict := n.scan(code.text)
		if !hasReason(verdict, code.reason) {
			n.t.Errorf("%s: code %q: want %s, got %v", n, code.name, code.reason, verdict)
		}
		verdicts[code.name] = verdict
	}
	return verdicts
}

// usedUp returns the green codes, as a gate must judge them the second time.
func usedUp(codes []testCode) (used []testCode) {
	for _, code := range codes {
		if code.reason == "ok" {
			used = append(used, testCode{code.name, code.text, "already_used"})
		}
	}
	return used
}
