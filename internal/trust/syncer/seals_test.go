package syncer_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"slices"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

func sealSigner(ca *signer) *signer { return trusttest.Issue(ca, specimen.SealSigner("VS")) }

func visaSeal() specimen.Seal {
	return specimen.Visa{Zone: specimen.Zone{Expires: time.Now().AddDate(1, 0, 0)}, Issued: longAgo}.Seal()
}

// The default policy refuses a valid visa, for the reason "policy".
func TestWhoMaySignASeal(t *testing.T) {
	anchor, csca, stranger := trusttest.CA("UN", "anchor"), trusttest.CA("UT", "CSCA"), trusttest.CA("UT", "another CSCA")
	good, revoked, orphan := sealSigner(csca), sealSigner(csca), sealSigner(stranger)
	lone, plain := trusttest.Issue(stranger, specimen.Profile{Name: "TS"}), trusttest.Issue(csca, specimen.Profile{Name: "DS"})
	health := trusttest.Issue(stranger, specimen.DCCSigner("HC"))
	list := trusttest.MasterList(trusttest.ListSigner(anchor), longAgo, csca.Certificate.Raw)
	ldif := slices.Concat([]byte("version: 1\n\n"),
		trusttest.LDIFEntry("userCertificate;binary", good.Certificate.Raw),
		trusttest.LDIFEntry("userCertificate;binary", revoked.Certificate.Raw),
		trusttest.LDIFEntry("userCertificate;binary", orphan.Certificate.Raw),
		trusttest.LDIFEntry("certificateRevocationList;binary", crl(csca, longAgo, revoked)),
		trusttest.LDIFEntry("pkdMasterListContent", list))
	const valid, unknown, refused = "policy", "unknown_signer", "signer_not_allowed"
	const files, masterList = "{type: files, path: signers.pem", "{type: master-list, anchors: anchor.pem, path: "
	site := newSite(t, nil)
	site.put("/signers.pem", slices.Concat(good.PEM(), orphan.PEM()))
	for sources, reasons := range map[string]map[*signer]string{
		masterList + "list.ml}":                                                                 {good: unknown},
		masterList + "list.ml}, " + files + "}":                                                 {good: valid, orphan: unknown, lone: refused, plain: refused, health: refused},
		masterList + "list.ml}, " + files + ", for: [vds]}":                                     {good: valid, orphan: valid, lone: valid, plain: refused, health: refused},
		masterList + "list.ml}, " + files + ", for: [idb]}":                                     {good: refused, lone: refused},
		masterList + "list.ml, for: [vds-nc]}, " + files + "}":                                  {good: refused},
		masterList + "pkd.ldif}":                                                                {good: refused},
		masterList + "pkd.ldif, for: [vds-nc, vds]}":                                            {good: valid, revoked: "signer_revoked", orphan: unknown},
		"{type: files, path: pkd.ldif}":                                                         {good: valid, revoked: "signer_revoked", orphan: unknown},
		"{type: master-list, anchors: csca.pem, for: [vds], url: " + site.URL + "/signers.pem}": {good: valid, orphan: unknown},
	} {
		r := newFixture(t).write("anchor.pem", anchor.PEM()).write("csca.pem", csca.PEM()).write("list.ml", list).write("pkd.ldif", ldif)
		r.write("signers.pem", slices.Concat(good.PEM(), orphan.PEM(), lone.PEM(), plain.PEM(), health.PEM()))
		r.open("sources: [%s]", sources).mustSync()
		for by, want := range reasons {
			if v := r.verdict(must(by.VDS(visaSeal())), time.Now()); string(v.Reason) != want {
				t.Errorf("%s, signed by %s: got %s (%s), want %s", sources, by.Certificate.Subject, v.Reason, v.Message, want)
			}
		}
	}
}

func TestASignerIsBoundToItsDocumentTypes(t *testing.T) {
	csca, expires := trusttest.CA("UT", "CSCA"), time.Now().AddDate(1, 0, 0)
	limitedTo := func(code string) *signer {
		profile := specimen.SealSigner(code + "S")
		profile.DocumentTypes = []string{code}
		return trusttest.Issue(csca, profile)
	}
	visa := func(code string) specimen.Seal {
		return specimen.Visa{Zone: specimen.Zone{Code: code, Expires: expires}, Issued: longAgo}.Seal()
	}
	emergency := func(code string) specimen.Seal {
		return specimen.Emergency(specimen.Zone{Code: code, Expires: expires}, longAgo)
	}
	ofVisas, ofDocuments := limitedTo("V"), limitedTo("I")
	r := newFixture(t).write("all.pem", slices.Concat(csca.PEM(), ofVisas.PEM(), ofDocuments.PEM())).open("sources: [{type: files, path: all.pem}]")
	r.mustSync()
	for _, c := range []struct {
		by   *signer
		seal specimen.Seal
		want string
	}{
		{ofVisas, visa("VC"), "policy"},
		{ofVisas, emergency("I"), "signer_not_allowed"},
		{ofDocuments, emergency("I"), "policy"},
		{ofDocuments, visa("VC"), "signer_not_allowed"},
		{ofDocuments, visa("I"), "signer_not_allowed"},
	} {
		r.wantReason(must(c.by.VDS(c.seal)), c.want)
		r.wantReason(must(c.by.IDB(c.seal, false)), c.want)
	}
}

func TestAMissingSignerSaysWhereToAddIt(t *testing.T) {
	csca := trusttest.CA("UT", "CSCA")
	r := newFixture(t).write("csca.pem", csca.PEM()).open("sources: [{type: files, path: csca.pem}]")
	r.mustSync()
	wantText(t, []string{r.wantReason(must(sealSigner(csca).VDS(visaSeal())), "unknown_signer").Message}, `"master-list" source with vds in its "for"`)
}

func TestALoneSignerOfAnotherState(t *testing.T) {
	ca, french := trusttest.CA("UT", "CSCA"), visaSeal()
	lone, proper := trusttest.Issue(ca, specimen.Profile{Name: "TS"}), sealSigner(ca)
	r := newFixture(t).write("signers.pem", slices.Concat(lone.PEM(), proper.PEM())).open("sources: [{type: files, path: signers.pem, for: [vds]}]")
	r.mustSync()
	french.State = "FRA"
	wantText(t, r.wantReason(must(lone.VDS(french)), "policy").Warnings, `but signed by "UT"`)
	r.wantReason(must(proper.VDS(french)), "signer_not_allowed")
	r.reload("{sources: [{type: files, path: signers.pem, for: [vds]}], block: {signers: [UT%X]}}", lone.Certificate.SerialNumber)
	r.wantReason(must(lone.VDS(visaSeal())), "signer_revoked")
}

// Real DCC signers are marked as CAs, so one could issue itself the certificate that an IDB carries.
func TestAHealthSignerCannotCertifyASignerOfVisas(t *testing.T) {
	key, template := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)), *trusttest.CA("UT", "DSC").Certificate
	template.KeyUsage, template.PublicKey = template.KeyUsage|x509.KeyUsageDigitalSignature, key.Public()
	health := &signer{Key: key, Certificate: must(x509.ParseCertificate(must(x509.CreateCertificate(rand.Reader, &template, &template, key.Public(), key))))}
	r := newFixture(t).write("dsc.pem", health.PEM()).open("sources: [{type: files, path: dsc.pem}]")
	r.mustSync()
	r.wantReason(dcc(health), "ok")
	r.wantReason(must(sealSigner(health).IDB(visaSeal(), true)), "signer_not_allowed")
}
