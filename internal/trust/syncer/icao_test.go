package syncer_test

import (
	"bytes"
	"encoding/asn1"
	"net/http"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

const masterListSource = "sources: [{type: master-list, anchors: anchor.pem, url: %s/list}]"

func TestWhoMaySignAMasterList(t *testing.T) {
	anchor, csca := trusttest.CA("UN", "anchor"), trusttest.CA("UT", "CSCA")
	second, third := trusttest.CA("UN", "anchor"), trusttest.CA("UN", "renamed anchor")
	foreign, unmarked := trusttest.CA("FR", "anchor"), trusttest.Issue(anchor, specimen.Profile{Name: "passport signer"})
	expired := trusttest.Issue(anchor, specimen.Profile{NotAfter: longAgo.AddDate(0, 1, 0), Usages: []asn1.ObjectIdentifier{{2, 23, 136, 1, 1, 3}}})
	for name, c := range map[string]struct {
		pinned, by *signer
		beside     []*signer
		refusal    string
	}{
		"a list signer of the anchor":     {anchor, trusttest.ListSigner(anchor), nil, ""},
		"through two links":               {anchor, trusttest.ListSigner(third), []*signer{trusttest.Link(second, third), trusttest.Link(anchor, second)}, ""},
		"a pinned signer with no usage":   {unmarked, unmarked, nil, ""},
		"a CSCA that is only in the list": {anchor, trusttest.ListSigner(second), []*signer{second}, "not issued by a pinned anchor"},
		"a link to another country":       {anchor, trusttest.ListSigner(foreign), []*signer{trusttest.Link(anchor, foreign)}, "not issued by a pinned anchor"},
		"a signer issued by a signer":     {anchor, trusttest.ListSigner(unmarked), []*signer{unmarked}, "not issued by a pinned anchor"},
		"a passport signer":               {anchor, unmarked, nil, "not marked as a master list signer"},
		"the anchor itself":               {anchor, anchor, nil, "not marked as a master list signer"},
		"an expired signer":               {anchor, expired, nil, "expired on 1999-02-01"},
	} {
		t.Run(name, func(t *testing.T) {
			r, s := newFixture(t).write("anchor.pem", c.pinned.PEM()), newSite(t, nil)
			s.put("/list", trusttest.MasterList(c.by, longAgo, trusttest.Raw(append(c.beside, csca)...)...))
			if r.open(masterListSource, s.URL); c.refusal != "" {
				r.wantRefusal(c.refusal)
				return
			}
			r.mustSync()
			r.wantReason(vds(barcodeSigner(csca)), "ok")
			r.wantReason(dcc(csca), "signer_not_allowed")
		})
	}
}

func TestARevokedListSignerIsRefused(t *testing.T) {
	anchor := trusttest.CA("UN", "anchor")
	by, s := trusttest.ListSigner(anchor), newSite(t, nil)
	s.put("/list", trusttest.MasterList(by, longAgo, anchor.Certificate.Raw))
	r := newFixture(t).write("trust/anchor.pem", anchor.PEM()).write("trust/un.crl", crl(anchor, longAgo, by))
	r.open("sources: [{type: files, path: trust}, {type: master-list, anchors: trust/anchor.pem, url: %s/list}]", s.URL).wantRefusal("revoked")
}

func TestAnLDIFIsTrustedObjectByObject(t *testing.T) {
	anchor, csca, stranger := trusttest.CA("UN", "anchor"), trusttest.CA("UT", "CSCA"), trusttest.CA("UT", "CSCA")
	good, revoked, forged := barcodeSigner(csca), barcodeSigner(csca), barcodeSigner(stranger)
	passport := trusttest.Issue(csca, specimen.Profile{Name: "passport signer"})
	ldif := slices.Concat([]byte("version: 1\n\n"),
		trusttest.LDIFEntry("userCertificate;binary", good.Certificate.Raw),
		trusttest.LDIFEntry("userCertificate;binary", forged.Certificate.Raw),
		trusttest.LDIFEntry("userCertificate;binary", passport.Certificate.Raw),
		trusttest.LDIFEntry("userCertificate;binary", stranger.Certificate.Raw),
		trusttest.LDIFEntry("certificateRevocationList;binary", crl(csca, longAgo, revoked)),
		trusttest.LDIFEntry("certificateRevocationList;binary", crl(stranger, longAgo, good)),
		trusttest.LDIFEntry("PKDMASTERLISTCONTENT", trusttest.MasterList(trusttest.ListSigner(stranger), longAgo, stranger.Certificate.Raw)),
		trusttest.LDIFEntry("pkdMasterListContent;binary", trusttest.MasterList(trusttest.ListSigner(anchor), longAgo, csca.Certificate.Raw)))
	for name, data := range map[string][]byte{
		"plain": ldif, "CRLF": bytes.ReplaceAll(ldif, []byte("\n"), []byte("\r\n")),
		"zip": trusttest.Zip(map[string][]byte{"pkd.ldif": ldif, "README": []byte("terms of use")}),
	} {
		t.Run(name, func(t *testing.T) {
			r, s := newFixture(t).write("anchor.pem", anchor.PEM()), newSite(t, nil)
			s.put("/list", data)
			if status := r.open(masterListSource, s.URL).mustSync(); len(status.Warnings) != 4 {
				t.Errorf("want a warning for each of four strangers, got %q", status.Warnings)
			}
			r.wantReason(must(good.VDSNCByReference(seal())), "ok")
			r.wantReason(vds(revoked), "signer_revoked")
			r.wantReason(must(forged.VDSNCByReference(seal())), "unknown_signer")
			r.wantReason(vds(forged), "unknown_signer")
			r.wantReason(dcc(passport), "unknown_signer")
			r.wantReason(dcc(good), "signer_not_allowed")
			s.put("/list", data[:len(data)-200])
			r.wantRefusal("cut short")
		})
	}
}

func TestRemovingAnAnchorTakesEffectOffline(t *testing.T) {
	anchor, csca := trusttest.CA("UN", "anchor"), trusttest.CA("UT", "CSCA")
	r, s := newFixture(t).write("anchor.pem", anchor.PEM()), newSite(t, nil)
	s.put("/list", trusttest.MasterList(trusttest.ListSigner(anchor), longAgo, csca.Certificate.Raw))
	r.open(masterListSource, s.URL).mustSync()
	code, other := vds(barcodeSigner(csca)), trusttest.CA("UN", "other")

	r.write("anchor.pem", append(other.PEM(), anchor.PEM()...)).reload(masterListSource, s.URL)
	r.wantReason(code, "ok")
	r.write("anchor.pem", other.PEM()).reload(masterListSource, s.URL)
	r.wantReason(code, "unknown_signer")
	r.restart().wantReason(code, "unknown_signer")
}

func TestCRLsByCountry(t *testing.T) {
	ut, de := trusttest.CA("UT", "CSCA"), trusttest.CA("DE", "CSCA")
	good, revoked := barcodeSigner(ut), barcodeSigner(ut)
	first, mirror := newSite(t, nil), newSite(t, nil)
	synctest.Test(t, func(t *testing.T) {
		r := newFixture(t).write("cscas.pem", append(ut.PEM(), de.PEM()...))
		r.open("sources: [{type: files, path: cscas.pem}, {type: crl, countries: [uto, DE], url: '%s/{country}.crl', mirrors: '%s/{country}.crl'}]",
			first.URL, mirror.URL)
		first.put("/D.crl", crl(de, longAgo))
		first.put("/UTO.crl", crl(de, longAgo))
		if status := r.sync(false); status.SyncedAt == nil {
			t.Errorf("Germany's CRL was not taken: %+v", status)
		}
		r.wantProblem("the CRL is that of DE, not UTO")
		wantText(t, r.wantReason(vds(revoked), "ok").Warnings, "not yet fetched the CRL of UT")
		time.Sleep(73 * time.Hour)
		r.sync(false)
		r.wantReason(vds(good), "trust_stale")

		mirror.put("/UTO.crl", crl(ut, longAgo, revoked))
		r.mustSync()
		r.wantReason(vds(good), "ok")
		r.wantReason(vds(revoked), "signer_revoked")

		// One country's outage ages that country alone.
		first.put("/D.crl", nil)
		time.Sleep(73 * time.Hour)
		if !r.sync(false).Stale {
			t.Error("the source is not shown as stale")
		}
		r.wantReason(vds(good), "ok")
	})
}

func TestACRLCoversEveryKeyAndNameOfItsCSCA(t *testing.T) {
	old, next, renamed := trusttest.CA("UT", "CSCA"), trusttest.CA("UT", "csca"), trusttest.CA("UT", "New CSCA")
	a, b, good := barcodeSigner(old), barcodeSigner(old), barcodeSigner(old)
	r := newFixture(t).write("trust/all.pem", slices.Concat(old.PEM(), next.PEM(), renamed.PEM(), trusttest.Link(next, renamed).PEM()))
	r.write("trust/a.crl", crl(next, longAgo, a)).write("trust/b.crl", must(renamed.CRL(longAgo.Add(time.Hour), longAgo.AddDate(0, 3, 0), b)))
	r.open("sources: [{type: files, path: trust}]")
	r.wantReason(vds(a), "signer_revoked")
	r.wantReason(vds(b), "signer_revoked")
	wantText(t, r.wantReason(vds(good), "ok").Warnings, "due for renewal on 1999-04-01")
	wantText(t, r.last().Warnings, "CN=New CSCA was due for renewal on 1999-04-01")
}

func TestAnotherCSCAsCRLCannotWipeRevocations(t *testing.T) {
	ut, sibling, de := trusttest.CA("UT", "CSCA"), trusttest.CA("UT", "Other"), trusttest.CA("DE", "CSCA")
	revoked, s := barcodeSigner(ut), newSite(t, nil)
	r := newFixture(t).write("cscas.pem", slices.Concat(ut.PEM(), sibling.PEM(), de.PEM()))
	s.put("/crl", crl(ut, longAgo, revoked))
	r.open("sources: [{type: files, path: cscas.pem}, {type: crl, url: %s/crl}]", s.URL).mustSync()
	s.put("/crl", crl(de, longAgo.Add(time.Hour)))
	r.wantRefusal("now that of DE")
	s.put("/crl", crl(sibling, longAgo.Add(time.Hour)))
	r.mustSync()
	r.wantReason(vds(revoked), "signer_revoked")
}

func TestDistributionPointsOnlyWarn(t *testing.T) {
	s := newSite(t, nil)
	anchor := trusttest.CA("UN", "anchor")
	csca, dead := trusttest.CA("UT", "CSCA", "ldap://directory.invalid/x", s.URL+"/ut.crl"), trusttest.CA("DE", "CSCA", s.URL+"/none.crl")
	good, revoked := barcodeSigner(csca), barcodeSigner(csca)
	s.put("/list", trusttest.MasterList(trusttest.ListSigner(anchor), longAgo, trusttest.Raw(csca, dead)...))
	synctest.Test(t, func(t *testing.T) {
		s.put("/ut.crl", crl(csca, time.Now().AddDate(1, 0, 0), revoked))
		r := newFixture(t).write("anchor.pem", anchor.PEM())
		r.open("sources: [{type: master-list, anchors: anchor.pem, url: %s/list}, {type: crl, distribution_points: true}]", s.URL)
		wantText(t, r.mustSync().Warnings, "none.crl")
		r.wantReason(vds(revoked), "signer_revoked") // and not clock_wrong

		s.fail(under("/ut.crl", status(http.StatusBadGateway)))
		time.Sleep(100 * time.Hour)
		r.sync(false)
		r.wantReason(vds(revoked), "signer_revoked")
		wantText(t, r.wantReason(vds(good), "ok").Warnings, "has not synced for 4 days")
	})
}
