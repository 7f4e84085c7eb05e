package syncer_test

import (
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/pem"
	"math/big"
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

func TestACRLThatNeverComesGoesStale(t *testing.T) {
	ut, de, s := trusttest.CA("UT", "CSCA"), trusttest.CA("DE", "CSCA"), newSite(t, nil)
	dsc, signer := dccSigner(ut), barcodeSigner(ut)
	s.put("/known.crl", crl(ut, longAgo))
	for source, reason := range map[string]string{
		"/current.crl":                  "trust_stale",
		"/UTO.crl":                      "trust_stale",
		"/current.crl, anchors: ut.pem": "trust_stale",
		"/D.crl":                        "ok",
		"/current.crl, anchors: de.pem": "ok",
		"/current.crl, for: dcc":        "ok",
		"/current.crl}, {name: file, type: files, path: ut.crl":                "trust_stale",
		"/current.crl}, {name: known, type: crl, url: " + s.URL + "/known.crl": "ok",
	} {
		synctest.Test(t, func(t *testing.T) {
			r := newFixture(t).write("ut.pem", ut.PEM()).write("de.pem", de.PEM()).write("ut.crl", crl(ut, longAgo))
			r.write("all.pem", append(ut.PEM(), dsc.PEM()...)).open("sources: [{type: files, path: all.pem}, {type: crl, url: %s%s}]", s.URL, source)
			r.sync(false)
			time.Sleep(72 * time.Hour)
			r.restart().sync(false)
			r.wantReason(vds(signer), "ok")
			time.Sleep(time.Second)
			if r.restart().wantReason(vds(signer), reason); t.Failed() {
				t.Fatal("with", source)
			}
			r.wantReason(dcc(dsc), "ok")

			s.fail(body(string(crl(ut, longAgo))))
			defer s.fail(nil)
			r.mustSync()
			r.wantReason(vds(signer), "ok")
		})
	}
}

func TestACRLFetchedWhileTheClockRanAheadStillAges(t *testing.T) {
	ut, de, s := trusttest.CA("UT", "CSCA"), trusttest.CA("DE", "CSCA"), newSite(t, nil)
	s.put("/UTO", crl(ut, longAgo))
	s.put("/D", crl(de, longAgo))
	r := newFixture(t).write("cscas.pem", append(ut.PEM(), de.PEM()...))
	r.open("sources: [{type: files, path: cscas.pem}, {type: crl, countries: [UT, DE], url: '%s/{country}'}]", s.URL).mustSync()
	s.put("/UTO", nil)
	synctest.Test(t, func(t *testing.T) { // decades earlier
		r.t = t
		r.restart().sync(false)
		time.Sleep(73 * time.Hour)
		r.sync(false)
		r.wantReason(vds(barcodeSigner(ut)), "trust_stale")
	})
}

func TestAHeldBackCRLStillRevokes(t *testing.T) {
	ut, de, s := trusttest.CA("UT", "CSCA"), trusttest.CA("DE", "CSCA"), newSite(t, nil)
	old, first, second := each(func(int) *signer { return barcodeSigner(ut) }), barcodeSigner(ut), barcodeSigner(ut)
	german := each(func(int) *signer { return barcodeSigner(de) })
	s.put("/D", crl(de, longAgo, german...)) // its size does not hide the other's loss
	s.put("/UTO", crl(ut, longAgo, old...))
	synctest.Test(t, func(t *testing.T) {
		r := newFixture(t).write("cscas.pem", append(ut.PEM(), de.PEM()...))
		r.open("sources: [{type: files, path: cscas.pem}, {type: crl, countries: [UT, DE], url: '%s/{country}'}]", s.URL).mustSync()
		for i, added := range []*signer{first, second} {
			s.put("/UTO", crl(ut, longAgo.AddDate(0, 0, 1+i), added))
			r.sync(false)
			r.wantProblem("1 of 6 revocations in country/UTO")
		}
		s.fail(status(http.StatusBadGateway))
		r.restart().sync(false)
		for _, revoked := range []*signer{old[0], first, second} {
			r.restart().wantReason(vds(revoked), "signer_revoked")
		}

		s.fail(nil)
		time.Sleep(time.Hour)
		r.mustSync()
		r.wantReason(vds(old[0]), "ok")
		r.wantReason(vds(first), "ok")
		r.wantReason(vds(second), "signer_revoked")
	})
}

func TestAHeldBackGatewayStillRevokes(t *testing.T) {
	r, g, _ := newGateway(t)
	m := g.Join("UT")
	signers := each(func(int) *signer { return list(g, m) })
	r.mustSync()
	for _, s := range signers[1:] {
		unlist(g, s)
	}
	newcomer := list(g, m)
	code, id := dccWithID(signers[0])
	g.Change(func() { g.Batches = []trusttest.Batch{m.Batch("a", "UNKNOWN_KID", "UCI", trusttest.Hash(id))} })
	for range 2 {
		if status := r.sync(false); !status.HeldBack || status.Revoked != 1 {
			t.Errorf("got %+v", status)
		}
		r.wantReason(code, "revoked")
		r.wantReason(dcc(signers[1]), "ok")
		r.wantReason(dcc(newcomer), "unknown_signer")
		r.restart()
	}
}

func TestOnlyItsSuccessorReplacesACRL(t *testing.T) {
	csca, s := trusttest.CA("UT", "CSCA"), newSite(t, nil)
	revoked := barcodeSigner(csca)
	numbered := func(number int64, list x509.RevocationList) []byte {
		list.Number, list.ThisUpdate, list.NextUpdate = big.NewInt(number), longAgo, longAgo.AddDate(100, 0, 0)
		return must(x509.CreateRevocationList(rand.Reader, &list, csca.Certificate, csca.Key))
	}
	s.put("/crl", numbered(2, x509.RevocationList{
		RevokedCertificateEntries: []x509.RevocationListEntry{{SerialNumber: revoked.Certificate.SerialNumber, RevocationTime: longAgo}},
	}))
	r := newFixture(t).write("csca.pem", csca.PEM()).open("sources: [{type: files, path: csca.pem}, {type: crl, url: %s/crl}]", s.URL)
	r.mustSync()
	s.put("/crl", numbered(1, x509.RevocationList{}))
	r.restart().wantRefusal("older than the one held")

	onlyCAs := pkix.Extension{Id: asn1.ObjectIdentifier{2, 5, 29, 28}, Critical: true, Value: []byte("\x30\x03\x82\x01\xff")}
	s.put("/crl", numbered(3, x509.RevocationList{ExtraExtensions: []pkix.Extension{onlyCAs}}))
	r.mustSync()
	r.wantReason(vds(revoked), "signer_revoked")
	s.put("/crl", numbered(4, x509.RevocationList{}))
	r.mustSync()
	r.wantReason(vds(revoked), "ok")
}

func TestADamagedCRLAmongGoodEntriesRevokesAsBefore(t *testing.T) {
	l := newListSite(t)
	revoked := barcodeSigner(l.csca)
	der := crl(l.csca, longAgo, revoked)
	t.Run("PEM", func(t *testing.T) {
		both := append(l.csca.PEM(), pem.EncodeToMemory(&pem.Block{Type: "X509 CRL", Bytes: der})...)
		r := newFixture(t).write("trust/ut.pem", both).open(folderSource)
		r.write("trust/ut.pem", both[:len(both)-60]).restart().wantReason(vds(revoked), "signer_revoked")
		wantText(t, r.last().Warnings, "still counts")
		r.write("trust/ut.pem", l.csca.PEM()).restart().wantReason(vds(revoked), "ok")
	})
	t.Run("LDIF", func(t *testing.T) {
		r := l.fixture(t, "")
		cscas := trusttest.LDIFEntry("pkdMasterListContent", trusttest.MasterList(trusttest.ListSigner(l.anchor), longAgo, l.csca.Certificate.Raw))
		for _, entry := range [][]byte{der, der[:100], changed(der, len(der)-1)} {
			l.put("/list", slices.Concat(trusttest.LDIFEntry("certificateRevocationList", entry), cscas))
			r.mustSync()
			r.wantReason(vds(revoked), "signer_revoked")
		}
	})
}

func TestAnotherPublishersOlderListIsRefused(t *testing.T) {
	l, other := newListSite(t), trusttest.CA("DE", "anchor")
	r := newFixture(t).write("anchor.pem", append(l.anchor.PEM(), other.PEM()...)).open(masterListSourceWith, l.URL, "")
	r.mustSync()
	l.put("/list", trusttest.MasterList(trusttest.ListSigner(other), longAgo.Add(-time.Hour), other.Certificate.Raw))
	r.wantRefusal("older than the one held")
	r.sync(true)
	r.wantReason(l.code(), "unknown_signer")
}

func TestAnUnchangedListDoesNotOutliveItsSigner(t *testing.T) {
	l := newListSite(t)
	by := trusttest.ListSigner(l.anchor)
	l.put("/list", trusttest.MasterList(by, longAgo, l.csca.Certificate.Raw))
	r := newFixture(t).write("trust/anchor.pem", l.anchor.PEM())
	r.open("sources: [{type: files, path: trust}, {type: master-list, anchors: trust/anchor.pem, url: %s/list}]", l.URL).mustSync()
	r.write("trust/un.crl", crl(l.anchor, longAgo, by)).restart().wantRefusal("revoked")
}

func TestASignerDamagedOnItsWayIsAskedForAgain(t *testing.T) {
	service, ca := new(trusttest.Service), trusttest.CA("UT", "CSCA")
	signers, s := each(func(int) *signer { return dccSigner(ca) }), newSite(t, service)
	service.List(trusttest.Raw(signers...)...)
	s.fail(func(w http.ResponseWriter, r *http.Request, right *httptest.ResponseRecorder) {
		if token := right.Header().Get("X-RESUME-TOKEN"); token == "1" || token == "3" {
			right.Body.Truncate(200)
		}
		send(w, r, right)
	})
	r := newFixture(t).open("sources: [{type: dcc-service, url: %s}]", s.URL)
	if status := r.mustSync(); status.Signers != members-2 {
		t.Errorf("got %+v", status)
	}
	s.fail(nil)
	if status := r.restart().mustSync(); status.Signers != members || len(status.Warnings) > 0 {
		t.Errorf("got %+v", status)
	}
}

func TestAGatewayMayLackTheRevocationRoutesUntilItHasRevoked(t *testing.T) {
	r, g, s := newGateway(t)
	m, absent := g.Join("UT"), under("/revocation-list", status(http.StatusNotFound))
	code, id := dccWithID(list(g, m))
	s.fail(absent)
	wantText(t, r.mustSync().Warnings, "no revocation list")
	r.wantReason(code, "ok")

	s.fail(nil)
	g.Change(func() { g.Batches = []trusttest.Batch{m.Batch("a", "UNKNOWN_KID", "UCI", trusttest.Hash(id))} })
	r.mustSync()
	s.fail(absent)
	r.wantRefusal("404")
}
