package syncer_test

import (
	"bytes"
	"compress/zlib"
	"crypto/elliptic"
	"crypto/tls"
	"fmt"
	"io"
	"math/big"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sealgate/sealgate/internal/codec/base45"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

const gatewaySource = "{name: eu, type: dcc-gateway, anchors: anchor.pem, url: %s}"

func newGateway(t *testing.T) (*fixture, *trusttest.Gateway, *site) {
	g := trusttest.NewGateway()
	s := newSite(t, g)
	return newFixture(t).write("anchor.pem", g.Anchor.PEM()).open("sources: ["+gatewaySource+"]", s.URL), g, s
}

func list(g *trusttest.Gateway, m *trusttest.Member) *signer {
	s, entry := m.Signer("DSC")
	g.Change(func() { g.Entries = append(g.Entries, entry) })
	return s
}

func unlist(g *trusttest.Gateway, s *signer) {
	g.Change(func() {
		g.Entries = slices.DeleteFunc(g.Entries, func(e trusttest.Entry) bool { return e.KID == trusttest.Base64(s.KeyID()) })
	})
}

// message returns a code's COSE message, which ends in r and s.
func message(code string) []byte {
	return must(io.ReadAll(must(zlib.NewReader(bytes.NewReader(must(base45.Decode([]byte(code[4:]))))))))
}

func signatureHash(code string) string {
	m := message(code)
	return trusttest.Hash(string(m[len(m)-64 : len(m)-32]))
}

// flipped returns the code with the other valid signature, r and n-s.
func flipped(code string) string {
	m := message(code)
	s := m[len(m)-32:]
	new(big.Int).Sub(elliptic.P256().Params().N, new(big.Int).SetBytes(s)).FillBytes(s)
	return must(specimen.WrapHC1(m))
}

func TestTheGatewayNeedsItsClientCertificate(t *testing.T) {
	g, client := trusttest.NewGateway(), trusttest.CA("UT", "authentication")
	dsc := list(g, g.Join("UT"))
	r := newFixture(t).write("anchor.pem", g.Anchor.PEM()).write("client.pem", client.PEM()).write("client.key", trusttest.PrivatePEM(client.Key))
	s := newTLSSite(r, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if peers := r.TLS.PeerCertificates; len(peers) == 0 || !peers[0].Equal(client.Certificate) {
			w.WriteHeader(http.StatusUnauthorized)
		} else {
			g.ServeHTTP(w, r)
		}
	}), &tls.Config{ClientAuth: tls.RequestClientCert})
	const pair = ", client_cert: client.pem, client_key: client.key"
	r.open("sources: ["+gatewaySource+"]", s.URL+pair).wantRefusal(`name it in "ca"`)
	r.open("sources: ["+gatewaySource+"]", s.URL+", ca: tls.pem").wantRefusal("401")
	r.open("sources: ["+gatewaySource+"]", s.URL+", ca: tls.pem"+pair).mustSync()
	r.wantReason(dcc(dsc), "ok")

	elsewhere := newSite(t, g)
	s.fail(status(http.StatusFound, "Location", elsewhere.URL+"/trustList"))
	r.wantRefusal("another host")
}

// The steps are those of section 3.2.2 of ICAO's guide.
func TestAGatewaysSignerNeedsItsCountrysCSCAAndUploadKey(t *testing.T) {
	r, g, _ := newGateway(t)
	ut, de := g.Join("UT"), g.Join("DE")
	good, german := list(g, ut), list(g, de)
	orphan, foreignUpload, foreignCSCA, swapped := dccSigner(trusttest.CA("UT", "CSCA")), dccSigner(ut.CSCA), dccSigner(de.CSCA), dccSigner(ut.CSCA)
	g.Change(func() {
		asUtopian, other := trusttest.NewEntry("DSC", foreignCSCA, ut.Upload), trusttest.NewEntry("DSC", swapped, ut.Upload)
		asUtopian.Country, other.Signature = "UT", trusttest.NewEntry("DSC", good, ut.Upload).Signature
		g.Entries = append(g.Entries, asUtopian, other, trusttest.NewEntry("DSC", orphan, ut.Upload),
			trusttest.NewEntry("DSC", foreignUpload, de.Upload), trusttest.NewEntry("DSC", ut.CSCA, ut.Upload),
			trusttest.Entry{KID: "ZGVsZXRlZA==", Type: "DSC", Country: "UT"})
	})
	if status := r.mustSync(); status.Signers != 2 || len(status.Warnings) != 5 {
		t.Errorf("want 2 signers and 5 warnings: %+v", status)
	}
	r.wantReason(dcc(good), "ok")
	for _, s := range []*signer{orphan, foreignUpload, foreignCSCA, swapped, ut.Upload} {
		r.wantReason(dcc(s), "unknown_signer")
	}
	r.wantReason(dcc(ut.CSCA), "signer_not_allowed")
	r.wantReason(vds(barcodeSigner(ut.CSCA)), "signer_not_allowed")

	unlist(g, ut.CSCA)
	r.mustSync()
	r.wantReason(dcc(good), "unknown_signer")
	r.wantReason(dcc(german), "ok")
}

func TestPagingLosesNoSigner(t *testing.T) {
	r, g, s := newGateway(t)
	m := g.Join("UT")
	g.MaxPage = 3
	for range 10 {
		list(g, m)
	}
	var once sync.Once
	s.fail(under("/trustList/DSC", func(w http.ResponseWriter, r *http.Request, right *httptest.ResponseRecorder) {
		once.Do(func() { // the first signer is deleted after the first page
			g.Change(func() {
				first := slices.IndexFunc(g.Entries, func(e trusttest.Entry) bool { return e.Type == "DSC" })
				g.Entries = slices.Delete(g.Entries, first, first+1)
			})
		})
		send(w, r, right)
	}))
	for _, want := range []int{10, 9} {
		if status := r.mustSync(); status.Signers != want {
			t.Errorf("%d signers, want %d", status.Signers, want)
		}
	}
	list(g, m)
	s.fail(func(w http.ResponseWriter, r *http.Request, right *httptest.ResponseRecorder) {
		either[fault](r.FormValue("page") == "2", send, status(http.StatusBadGateway))(w, r, right)
	})
	r.wantRefusal("502")
}

func TestRevocationBatches(t *testing.T) {
	r, g, s := newGateway(t)
	ut, de := g.Join("UT"), g.Join("DE")
	dsc := list(g, ut)
	kid := trusttest.Base64(dsc.KeyID())
	// The same key under a second kid.
	twin := trusttest.Issue(ut.CSCA, specimen.Profile{Key: dsc.Key})
	bySignature := dcc(dsc)
	byID, id := dccWithID(dsc)
	byCountryID, countryID := dccWithID(dsc)
	byTwin, twinID := dccWithID(twin)
	spared, sparedID := dccWithID(dsc)
	g.Change(func() {
		g.MaxRows, g.Entries = 2, append(g.Entries, trusttest.NewEntry("DSC", twin, ut.Upload))
		g.Batches = []trusttest.Batch{
			ut.Batch("a", kid, "SIGNATURE", signatureHash(bySignature), "not a hash"),
			ut.Batch("b", kid, "UCI", trusttest.Hash(id), trusttest.Hash(twinID)),
			ut.Batch("c", "UNKNOWN_KID", "COUNTRYCODEUCI", trusttest.Hash("UT"+countryID)),
			ut.Batch("other kid", "AAAAAAAAAAA=", "UCI", trusttest.Hash(sparedID)),
			de.Batch("other country", kid, "UCI", trusttest.Hash(sparedID)),
			(&trusttest.Member{Country: "UT", Upload: de.Upload}).Batch("forged", kid, "UCI", trusttest.Hash(sparedID)),
		}
		for i, hour := range []int{0, 1, 1, 2, 3, 4} { // b and c share a date across a page's end
			g.Batches[i].Date = g.Batches[i].Date.Add(time.Duration(hour) * time.Hour)
		}
	})
	s.fail(under("/revocation-list/forged", status(http.StatusBadGateway)))
	r.wantRefusal("502")
	s.takeRequests("")
	s.fail(nil)
	warnings := r.mustSync().Warnings
	wantText(t, warnings, "entry 2 is not a hash")
	wantText(t, warnings, "not an upload certificate of UT")
	if takeRequests := s.takeRequests("/revocation-list/"); len(takeRequests) != 3 {
		t.Errorf("%d batches were fetched, want the 3 that the failed sync had not", len(takeRequests))
	}
	for _, code := range []string{bySignature, flipped(bySignature), byID, byCountryID, byTwin} {
		r.restart().wantReason(code, "revoked")
	}
	r.wantReason(spared, "ok")
	r.wantReason(flipped(spared), "ok")

	g.Change(func() { g.Batches[0].Deleted = true })
	r.mustSync()
	r.wantReason(bySignature, "ok")
	r.wantReason(byID, "revoked")
	if takeRequests := s.takeRequests("/revocation-list/"); len(takeRequests) != 1 {
		t.Errorf("%d batches were fetched, want only the forged one again", len(takeRequests))
	}

	g.Change(func() {
		g.Batches = append(g.Batches[:5], ut.Batch("new", kid, "UCI", trusttest.Hash(sparedID)))
		g.MaxRows = 100
	})
	s.fail(under("/revocation-list/", body("<html>")))
	r.wantRefusal("captive portal")
	s.fail(under("/revocation-list", status(http.StatusNoContent)))
	r.wantRefusal("empty")
	s.fail(under("/revocation-list", status(http.StatusForbidden)))
	r.wantRefusal("revocations: false")
	r.reload("sources: ["+gatewaySource+"]", s.URL+", revocations: false")
	r.wantReason(byID, "ok")
	r.mustSync()
}

func TestRulesAndValueSets(t *testing.T) {
	r, g, s := newGateway(t)
	ut, de := g.Join("UT"), g.Join("DE")
	list(g, ut)
	rule, set := []byte(`{"Identifier":"GR-UT-0000","Country":"UT"}`), []byte(`{"valueSetId":"vaccines","valueSetValues":{"a":{}}}`)
	g.Change(func() {
		g.Rules["UT"] = []string{ut.Rule(rule), de.Rule(rule), de.Rule([]byte(`{"Country":"DE"}`))}
		g.ValueSets["vaccines"] = set
	})
	warnings := r.mustSync().Warnings
	rules, sets := r.restart().Snapshot().Rules()
	if fmt.Sprintf("%s %s", rules, sets) != fmt.Sprintf("[%s] [%s]", rule, set) || len(warnings) != 2 {
		t.Errorf("rules %s, value sets %s, warnings %q", rules, sets, warnings)
	}
	for _, route := range []string{"/countrylist", "/rules", "/valuesets"} {
		list(g, ut)
		s.fail(under(route, body("<html>")))
		r.wantRefusal("captive portal")
	}
	s.fail(under("/countrylist", body("[]")))
	r.wantRefusal("empty")
}

func TestSavedAnswersServeAsSources(t *testing.T) {
	r, g, _ := newGateway(t)
	m := g.Join("UT")
	dsc, other := list(g, m), dccSigner(m.CSCA)
	revoked, id := dccWithID(dsc)
	r.write("eu/trustList.json", trusttest.JSON(g.Entries)).write("eu/batch-1", []byte(m.Batch("1", "UNKNOWN_KID", "UCI", trusttest.Hash(id)).CMS))
	r.write("service.json", trusttest.JSON(object{"UT": []object{{"kid": trusttest.Base64(other.KeyID()), "rawData": trusttest.Base64(other.Certificate.Raw)}}}))
	r.open("sources: [{type: dcc-gateway, anchors: anchor.pem, path: eu}, {type: dcc-service, path: service.json}]")
	r.wantReason(dcc(dsc), "ok")
	r.wantReason(dcc(other), "ok")
	r.wantReason(revoked, "revoked")
}

func TestStalenessIsPerSource(t *testing.T) {
	r, g, s := newGateway(t)
	ut, de := g.Join("UT"), g.Join("DE")
	listSite, alsoInFile, onlyInFile, unrelated := list(g, ut), list(g, de), dccSigner(ut.CSCA), dccSigner(trusttest.CA("FR", "CSCA"))
	g.Change(func() { g.Batches = append(g.Batches, ut.Batch("a", "UNKNOWN_KID", "UCI", trusttest.Hash("x"))) })
	r.write("local.pem", slices.Concat(alsoInFile.PEM(), onlyInFile.PEM(), unrelated.PEM()))
	synctest.Test(t, func(t *testing.T) {
		r.t = t
		r.open("sources: [{type: files, path: local.pem}, "+gatewaySource+"]", s.URL).mustSync()
		if warnings := r.wantReason(dcc(listSite), "ok").Warnings; len(warnings) > 0 {
			t.Errorf("a fresh source warns: %q", warnings)
		}
		time.Sleep(72 * time.Hour)
		wantText(t, r.restart().wantReason(dcc(listSite), "ok").Warnings, "has not synced for 72 hours")
		r.wantProblem("goes stale in")

		time.Sleep(time.Second)
		r.wantReason(dcc(listSite), "trust_stale")
		r.wantReason(dcc(onlyInFile), "trust_stale") // its country's revocations come from the gateway
		r.wantReason(dcc(alsoInFile), "trust_stale") // and so would this one's
		r.wantReason(dcc(unrelated), "ok")
		r.wantProblem("is stale")
		if !r.last().Stale || !r.Usable(time.Now()) {
			t.Error("want a stale source in a usable gate")
		}
		r.mustSync()
		r.wantReason(dcc(listSite), "ok")
	})
}

func TestAServiceThatStartsAfreshIsReadAfresh(t *testing.T) {
	ca := trusttest.CA("UT", "CSCA")
	a, b, c := dccSigner(ca), dccSigner(ca), dccSigner(ca)
	first, second := new(trusttest.Service), new(trusttest.Service)
	first.List(trusttest.Raw(a, b)...)
	second.List(trusttest.Raw(c, a)...)
	s := newSite(t, first)
	r := newFixture(t).open("sources: [{type: dcc-service, url: %s}]", s.URL)
	r.mustSync()
	s.fail(func(w http.ResponseWriter, r *http.Request, _ *httptest.ResponseRecorder) { second.ServeHTTP(w, r) })
	r.mustSync()
	r.wantReason(dcc(a), "ok")
	r.wantReason(dcc(b), "unknown_signer")
	r.wantReason(dcc(c), "ok")

	s.fail(under("/signercertificateUpdate", status(http.StatusOK, "X-RESUME-TOKEN", "1")))
	r.wantRefusal("no resume token that follows")
}
