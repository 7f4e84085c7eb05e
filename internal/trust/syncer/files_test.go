package syncer_test

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/trust/fileset"
	"github.com/sealgate/sealgate/internal/trust/syncer"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

const folderSource = "sources: [{type: files, path: trust}]"

func TestFilesAreReadAgainOnChange(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		csca := trusttest.CA("UT", "CSCA")
		dsc, barcode := dccSigner(csca), barcodeSigner(csca)
		r := newFixture(t).write("trust/csca.pem", csca.PEM()).open(folderSource)
		r.run(nil)
		after := func(code, reason string) {
			t.Helper()
			time.Sleep(time.Second)
			r.wantReason(code, reason)
		}
		after(vds(barcode), "ok")
		r.write("trust/sub/folder/dsc.der", dsc.Certificate.Raw)
		after(dcc(dsc), "ok")
		must(0, os.Rename(r.path("trust/sub/folder/dsc.der"), r.path("trust/sub/folder/dsc.der.old")))
		after(dcc(dsc), "unknown_signer")

		list := crl(csca, longAgo, barcode)
		r.write("trust/ut.crl", list)
		after(vds(barcode), "signer_revoked") // although its chain was cached
		for _, damaged := range [][]byte{list[:100], {}, []byte("<html>"), crl(trusttest.CA("UT", "CSCA"), longAgo)} {
			r.write("trust/ut.crl", damaged)
			after(vds(barcode), "signer_revoked")
			wantText(t, append(r.last().Warnings, r.last().Error), "ut.crl")
		}
		must(0, os.Remove(r.path("trust/ut.crl")))
		after(vds(barcode), "ok")
		if problems := r.Problems(time.Now()); problems != nil {
			t.Errorf("problems remain: %q", problems)
		}
	})
}

func TestAMissingFolderKeepsItsTrustAndAnEmptyOneLosesIt(t *testing.T) {
	dsc := dccSigner(trusttest.CA("UT", "CSCA"))
	r := newFixture(t).write("trust/dsc.pem", dsc.PEM()).open(folderSource)
	must(0, os.RemoveAll(r.path("trust")))
	r.restart().wantReason(dcc(dsc), "ok")
	r.wantProblem("no such file")
	must(0, os.Mkdir(r.path("trust"), 0o755))
	r.restart().wantReason(dcc(dsc), "unknown_signer")
	if r.Usable(time.Now()) {
		t.Error("a gate with no key calls itself usable")
	}

	r.write("dsc.pem", dsc.PEM()).open("sources: [{type: files, path: dsc.pem}]").wantReason(dcc(dsc), "ok")
	r.open("sources: [{type: files, path: elsewhere}]").wantReason(dcc(dsc), "unknown_signer")
	r.open("sources: [{type: files, path: dsc.pem}]").wantReason(dcc(dsc), "ok")
	must(0, os.Remove(r.path("dsc.pem")))
	r.restart().wantReason(dcc(dsc), "unknown_signer")
}

func TestARemovedSourceLeavesTheStore(t *testing.T) {
	l := newListSite(t)
	r := l.fixture(t, "")
	r.mustSync()
	r.reload("sources: []")
	r.wantReason(l.code(), "unknown_signer")
	r.open(masterListSourceWith, l.URL, "")
	if v := r.wantReason(l.code(), "unknown_signer"); !strings.Contains(v.Message, "never synced") {
		t.Errorf("the message is %q", v.Message)
	}
}

func TestWhoMaySignWhatFromFiles(t *testing.T) {
	csca := trusttest.CA("UT", "CSCA")
	alone, dsc, barcode := trusttest.CA("UT", "alone"), dccSigner(csca), barcodeSigner(csca)
	passport := trusttest.Issue(csca, specimen.Profile{DocumentTypes: []string{"P"}})
	health := trusttest.Issue(csca, specimen.Profile{DocumentTypes: []string{"XV"}})
	early := trusttest.Issue(csca, specimen.Profile{NotBefore: time.Now().Add(time.Hour)})
	lapsed := must(specimen.NewCSCA(specimen.Profile{NotBefore: longAgo, NotAfter: time.Now().Add(-time.Hour)}))
	outlives := specimen.BarcodeSigner("02")
	outlives.NotAfter = time.Now().AddDate(1, 0, 0)
	r := newFixture(t).write("trust/list.ml", trusttest.MasterList(trusttest.ListSigner(csca), longAgo, trusttest.Raw(csca, dsc)...))
	r.write("trust/all.pem", slices.Concat(alone.PEM(), barcode.PEM(), passport.PEM(), health.PEM(), early.PEM(), lapsed.PEM())).open(folderSource)
	for s, reason := range map[*signer]string{
		alone: "ok", dsc: "ok", health: "ok", early: "not_yet_valid", lapsed: "signer_expired",
		csca: "signer_not_allowed", barcode: "signer_not_allowed", passport: "signer_not_allowed",
	} {
		r.wantReason(dcc(s), reason)
	}
	r.wantReason(vds(barcode), "ok")
	r.wantReason(vds(dsc), "signer_not_allowed")
	r.wantReason(vds(trusttest.Issue(lapsed, outlives)), "signer_expired")

	r.reload("sources: [{type: files, path: trust, for: vds-nc}]")
	r.wantReason(dcc(dsc), "signer_not_allowed")
	r.wantReason(vds(barcode), "ok")
	r.reload("sources: [{name: a, type: files, path: trust, for: vds-nc}, {name: b, type: files, path: trust, for: dcc}]")
	r.wantReason(dcc(dsc), "ok")
}

func TestASignerIsBlockedByAnyOfItsNames(t *testing.T) {
	csca := trusttest.CA("UT", "CSCA")
	dsc, barcode, spared := dccSigner(csca), barcodeSigner(csca), dccSigner(trusttest.CA("UT", "CSCA"))
	twin, key := trusttest.Issue(csca, specimen.Profile{Key: dsc.Key}), specimen.NewCREDKey("A.EXAMPLE")
	r := newFixture(t).write("trust/all.pem", slices.Concat(csca.PEM(), dsc.PEM(), twin.PEM(), spared.PEM()))
	r.write("trust/A.EXAMPLE.pem", key.PEM()).write("trust/b.example.pem", key.PEM())
	sum := func(data []byte) []byte { s := sha256.Sum256(data); return s[:] }
	for name, code := range map[string]string{
		trusttest.Base64(dsc.KeyID()):                                                    dcc(twin),
		hex.EncodeToString(dsc.KeyID()):                                                  dcc(dsc),
		hex.EncodeToString(sum(dsc.Certificate.RawSubjectPublicKeyInfo)):                 dcc(twin),
		strings.ReplaceAll(fmt.Sprintf("% X", sum(dsc.Certificate.Raw)), " ", ":"):       dcc(twin),
		"SHA256:" + hex.EncodeToString(sum(barcode.Certificate.RawSubjectPublicKeyInfo)): vds(barcode),
		"ut00" + barcode.Certificate.SerialNumber.Text(16):                               vds(barcode),
		trusttest.Base64(csca.KeyID()):                                                   vds(barcode),
		hex.EncodeToString(csca.KeyID()):                                                 dcc(dsc),
		"b.Example":                                                                      cred(key),
	} {
		r.open(folderSource).wantReason(code, "ok")
		r.reload(folderSource+"\nblock: {signers: ['%s']}", name)
		r.wantReason(code, "signer_revoked")
		r.wantReason(dcc(spared), "ok")
	}
	r.configure(folderSource + "\nblock: {signers: [typo]}")
	wantText(t, must(syncer.Check(r.config, nil)), `"typo" matches no stored key`)
}

func TestABlockListNamesSignersAndCertificates(t *testing.T) {
	csca := trusttest.CA("UT", "CSCA")
	dsc, stolen := dccSigner(csca), dccSigner(csca)
	byID, id := dccWithID(dsc)
	byHash := dcc(dsc)
	r := newFixture(t).write("trust/all.pem", append(dsc.PEM(), stolen.PEM()...))
	r.write("trust/deny.txt", fmt.Appendf(nil, "\ufeff# ticket 12\r\n\r\nSigner %s  # stolen\r\ncertificate: %s#X\r\ncertficate 1\r\ncertificate %s\r\n",
		trusttest.Base64(stolen.KeyID()), strings.ToLower(strings.TrimPrefix(id, "URN:UVCI:")), signatureHash(byHash)))
	r.open(folderSource)
	r.wantReason(dcc(stolen), "signer_revoked")
	r.wantReason(byID, "revoked")
	r.wantReason(flipped(byHash), "revoked")
	r.wantReason(dcc(dsc), "ok")
	r.wantProblem("deny.txt:5: this line blocks nothing")
	if stored := strings.ToUpper(string(must(os.ReadFile(r.path("state/trust.db"))))); strings.Contains(stored, id[len(id)-12:]) {
		t.Error("the store holds a certificate's identifier")
	}
	r.write("trust/deny.txt", []byte("# none\n")).restart().wantReason(byID, "ok")
	r.reload(folderSource+"\nblock: {certificates: '%s'}", id)
	r.wantReason(byID, "revoked")
}

func TestADamagedBlockListUnblocksNothing(t *testing.T) {
	csca := trusttest.CA("UT", "CSCA")
	dsc, stolen := dccSigner(csca), dccSigner(csca)
	code, id := dccWithID(dsc)
	sound := fmt.Sprintf("signer %s\ncertificate %s\ncertificate other\n", trusttest.Base64(stolen.KeyID()), id)
	r := newFixture(t).write("trust/all.pem", append(dsc.PEM(), stolen.PEM()...)).write("trust/blocks.txt", []byte(sound)).open(folderSource)
	for _, damaged := range []string{strings.Replace(sound, "signer", "singer", 1), sound + "oops", "<html>Airport Wi-Fi</html>"} {
		r.write("trust/blocks.txt", []byte(damaged)).restart().wantProblem("this line blocks nothing")
		r.wantReason(dcc(stolen), "signer_revoked")
		r.wantReason(code, "revoked")
		if status := r.last(); status.Entries != 5 {
			t.Errorf("want 2 keys and 3 blocks: %+v", status)
		}
	}
	r.write("trust/blocks.txt", []byte("certificate other")).restart().wantReason(code, "ok")
	r.wantReason(dcc(stolen), "ok")
}

func TestNamedFilesMustBeUsable(t *testing.T) {
	csca := trusttest.CA("UT", "CSCA")
	r := newFixture(t).write("trust/csca.pem", csca.PEM()).write("trust/README", []byte("Certificates for gate A12\n"))
	r.write("trust/cut.pem", append([]byte("\n\n"), csca.PEM()[:200]...)).write("empty.pem", nil).write("key.pem", trusttest.PrivatePEM(csca.Key))
	r.write("did.json", []byte("// from the laboratory\n{}"))
	_, warnings, err := fileset.LoadPaths(nil, r.path("trust"))
	if err != nil {
		t.Fatal(err)
	}
	wantText(t, warnings, "README: not a certificate")
	wantText(t, warnings, "cut.pem:3: this PEM block has no END line")
	for name, words := range map[string]string{
		"trust/README": "not a certificate", "trust/cut.pem": "cut.pem:3:", "absent": "no such file", "empty.pem": "empty", "key.pem": "private key",
		"did.json": "did.json:1: JSON must start with {",
	} {
		if _, _, err := fileset.LoadPaths(nil, r.path(name)); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%s: the error is %v, want one with %q", name, err, words)
		}
	}
	if _, err := syncer.Check(r.configure(folderSource).config, nil); err == nil || !strings.Contains(err.Error(), "cut.pem:3:") {
		t.Errorf("Check gives %v", err)
	}
}

func TestLoadWritesNothingAndAddsFiles(t *testing.T) {
	l := newListSite(t)
	r, revoked := l.fixture(t, ""), barcodeSigner(l.csca)
	r.mustSync()
	r.write("extra.crl", crl(l.csca, longAgo, revoked))
	before := must(os.ReadFile(r.path("state/trust.db")))
	l.takeRequests("")
	snapshot, warnings, err := syncer.Load(t.Context(), r.config, r.path("state"), nil, r.path("extra.crl"))
	if err != nil || warnings != nil || snapshot.Version() == r.Snapshot().Version() {
		t.Errorf("with a CRL: %v, %q", err, warnings)
	}
	for _, state := range []string{"absent", "extra.crl/state"} {
		_, warnings, err = syncer.Load(t.Context(), r.config, r.path(state), nil)
		if wantText(t, warnings, "never synced"); err != nil {
			t.Error(err)
		}
	}
	_, err = os.Stat(r.path("absent"))
	if err == nil || len(l.takeRequests("")) > 0 || !slices.Equal(before, must(os.ReadFile(r.path("state/trust.db")))) {
		t.Error("Load wrote or fetched something")
	}
}

func TestExpiringListsTheSoonestFirst(t *testing.T) {
	csca, now := trusttest.CA("UT", "CSCA"), time.Now()
	var all []byte
	for _, days := range []int{20, -1, 40, 5} {
		all = append(all, trusttest.Issue(csca, specimen.Profile{Name: fmt.Sprint(days), NotAfter: now.AddDate(0, 0, days)}).PEM()...)
	}
	keys := newFixture(t).write("trust/all.pem", all).open(folderSource).Expiring(now, 30*24*time.Hour)
	if len(keys) != 2 || keys[0].Name != "5" || keys[1].Name != "20" {
		t.Errorf("got %+v", keys)
	}
}

func TestSettingsAreCheckedWithTheirLine(t *testing.T) {
	r := newFixture(t).write("a.pem", trusttest.CA("UT", "CSCA").PEM()).write("junk.pem", []byte("<html>"))
	for source, words := range map[string]string{
		"{type: master-list, url: 'https://a.invalid'}":                         "anchors: none is given",
		"{type: master-list, anchors: a.pem}":                                   "url: none is given",
		"{type: master-list, anchors: absent.pem, url: 'https://a.invalid'}":    "no such file",
		"{type: master-list, anchors: junk.pem, url: 'https://a.invalid'}":      "web page",
		"{type: master-list, anchors: a.pem, url: 'ftp://a.invalid'}":           "https://",
		"{type: master-list, anchors: a.pem, url: 'http://a.invalid', path: x}": "not both",
		"{type: crl, url: 'http://a.invalid', every: 72h}":                      "shorter than max_age",
		"{type: crl}":                                                   "distribution_points",
		"{type: crl, countries: [Australia]}":                           "no country code",
		"{type: crl, url: 'http://a.invalid/{country}'}":                "go together",
		"{type: dcc-service, url: 'http://a.invalid'}":                  "plain HTTP",
		"{type: dcc-service, url: 'http://127.0.0.1.invalid'}":          "plain HTTP",
		"{type: dcc-service, url: 'https://a.invalid', ca: junk.pem}":   "junk.pem",
		"{type: dcc-gateway, anchors: a.pem, url: 'http://a.invalid'}":  "plain HTTP",
		"{type: dcc-gateway, anchors: a.pem, url: 'https://a.invalid'}": "client_cert",
		"{type: did, url: 'http://a.invalid'}":                          "plain HTTP",
		"{type: did, dids: ['did:elsi:X']}":                             "Universal Resolver",
		"{type: did, dids: ['did:web:a.invalid/../x']}":                 "not a DID",
		"{type: did, dids: ['did:web:a.invalid%3Ahttps']}":              "names no host",
		"{type: cred-keys, keys: [{id: A.INVALID}]}":                    `"types" is missing`,
		"{type: cred-keys, keys: [{id: A.INVALID, types: []}]}":         "empty",
		"{type: shc-directory}":                                         "vci_snapshot.crt",
		"{type: bundle, anchors: a.pem}":                                "Ed25519",
		"{type: files, path: x, for: [dgc]}":                            "dcc",
		"{type: files, path: x, name: First}":                           "two sources",
	} {
		_, err := r.decode("sources:\n  - {name: first, type: files, path: x}\n  - " + source)
		if err == nil || !strings.Contains(err.Error(), "trust.yaml:3: ") || !strings.Contains(err.Error(), words) {
			t.Errorf("%s: the error is %v, want one at line 3 with %q", source, err, words)
		}
	}
}
