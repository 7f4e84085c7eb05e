package e2e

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

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

// A revocation list that is loaded must also be applied. Here each kind of
// list, from each type of source, revokes something of its own.
func TestEveryRevocationListIsAppliedAndCounted(t *testing.T) {
	g := newTrustGate(t)
	type revocation struct{ source, code, reason string }
	var all []revocation
	// crl makes a CSCA that the gate trusts, and its CRL with one signer on it.
	crl := func(source string, points ...string) (*specimen.Signer, []byte) {
		csca := trusttest.CA("UT", source, points...)
		signer := trusttest.Issue(csca, specimen.BarcodeSigner("01"))
		g.save("trust/"+source+".pem", csca.PEM())
		all = append(all, revocation{source, g.sealOf(signer), "signer_revoked"})
		return csca, g.crl(csca, signer)
	}
	inPEM := func(der []byte) []byte { return pem.EncodeToMemory(&pem.Block{Type: "X509 CRL", Bytes: der}) }
	for name, pack := range map[string]func(csca *specimen.Signer, crl []byte) []byte{
		"der":    func(_ *specimen.Signer, crl []byte) []byte { return crl },
		"pem":    func(csca *specimen.Signer, crl []byte) []byte { return append(csca.PEM(), inPEM(crl)...) },
		"base64": func(_ *specimen.Signer, crl []byte) []byte { return []byte(trusttest.Base64(crl)) },
		"p7b":    func(csca *specimen.Signer, crl []byte) []byte { return trusttest.P7B(csca.Certificate.Raw, crl) },
	} {
		g.save(name, pack(crl("file-"+name)))
		g.source("file-"+name, "type: files, path: "+name)
		g.serve(name, pack(crl("url-"+name)))
		g.source("url-"+name, "type: crl, url: URL/"+name)
	}
	_, list := crl("zip")
	g.save("lists.zip", trusttest.Zip(map[string][]byte{`CRLs\UTO.CRL`: list}))
	g.source("zip", "type: files, path: lists.zip")
	csca, list := crl("pkd")
	g.serve("pkd", trusttest.LDIFEntry("certificateRevocationList;binary", list))
	g.save("anchor.pem", csca.PEM())
	g.source("pkd", "type: master-list, anchors: anchor.pem, url: URL/pkd")
	_, list = crl("country")
	g.serve("UTO.crl", list)
	g.source("country", "type: crl, countries: [UTO], url: 'URL/{country}.crl'")
	_, list = crl("point", g.url+"/point")
	g.serve("point", list)
	g.source("point", "type: crl, distribution_points: true")

	gateway, member := g.gateway()
	dsc, entry := member.Signer("DSC")
	gateway.Entries = append(gateway.Entries, entry)
	for hashType, prefix := range map[string]string{"UCI": "", "COUNTRYCODEUCI": "UT"} {
		code, id := g.dcc(dsc)
		gateway.Batches = append(gateway.Batches, member.Batch(hashType, entry.KID, hashType, trusttest.Hash(prefix+id)))
		all = append(all, revocation{"eu", code, "revoked"})
	}
	// A DCC signer of one source, on the CRL of another.
	withdrawn, entry := member.Signer("withdrawn")
	gateway.Entries = append(gateway.Entries, entry)
	g.save("dcc.crl", g.crl(member.CSCA, withdrawn))
	g.source("dcc", "type: files, path: dcc.crl")
	all = append(all, revocation{"dcc", g.dccOf(withdrawn), "signer_revoked"})

	key := &specimen.CardKey{Issuer: g.url + "/clinic", Key: dsc.Key}
	jwk := cardJWK(key)
	rids := func(version int, rid string) trusttest.Object {
		return trusttest.Object{"kid": jwk["kid"], "method": "rid", "ctr": version, "rids": []string{rid}}
	}
	jwk["crlVersion"] = 2
	g.serve("cards", trusttest.JSON(trusttest.Object{"issuerInfo": []trusttest.Object{
		{"issuer": trusttest.Object{"iss": key.Issuer}, "keys": []trusttest.Object{jwk}, "crls": []trusttest.Object{rids(1, "listed")}},
	}}))
	g.serve("clinic", trusttest.JSON(rids(2, "fetched")))
	g.source("cards", "type: shc-directory, url: URL/cards")
	g.save("rids.json", trusttest.JSON(rids(3, "saved")))
	g.source("rids", "type: files, path: rids.json")
	code, id := g.dcc(dsc)
	g.save("deny.txt", []byte("certificate "+id))
	g.source("deny", "type: files, path: deny.txt")
	all = append(all, revocation{"deny", code, "revoked"}, revocation{"rids", g.cardOf(key, "saved"), "revoked"},
		revocation{"cards", g.cardOf(key, "listed"), "revoked"}, revocation{"cards", g.cardOf(key, "fetched"), "revoked"})

	g.start()
	counts := g.revoked()
	for _, r := range all {
		g.expectVerdict(r.source, r.code, r.reason)
		counts[r.source]--
	}
	for source, more := range counts {
		if more != 0 && source != "local" {
			t.Errorf("the status of %s is out by %d revocations", source, more)
		}
	}
	g.expectVerdict("on no list", g.dccOf(dsc), "ok")
	g.expectVerdict("on no list", g.cardOf(key, "good"), "ok")

	// All of it reaches a gate with no network.
	g.expectOutput(0, "", "export", g.Path("bundle"))
	g.Stop()
	g.Sources = []string{"{name: hq, type: bundle, path: bundle, anchors: state/export.pub}"}
	g.start()
	for _, r := range all {
		g.expectVerdict(r.source+", in a bundle", r.code, r.reason)
	}
}

// A CRL that lists only some of what is revoked must not undo the other revocations.
func TestAnIncompleteCRLReplacesNoOther(t *testing.T) {
	g := newTrustGate(t)
	csca := g.World.CSCA
	before, now := trusttest.Issue(csca, specimen.BarcodeSigner("03")), trusttest.Issue(csca, specimen.BarcodeSigner("04"))
	marked := func(id asn1.ObjectIdentifier, value ...byte) []byte {
		return trusttest.Must(x509.CreateRevocationList(rand.Reader, &x509.RevocationList{
			Number: big.NewInt(1), ThisUpdate: g.later(), NextUpdate: g.now.AddDate(1, 0, 0),
			RevokedCertificateEntries: []x509.RevocationListEntry{{SerialNumber: now.Certificate.SerialNumber, RevocationTime: g.now}},
			ExtraExtensions:           []pkix.Extension{{Id: id, Critical: true, Value: value}},
		}, csca.Certificate, csca.Key))
	}
	complete := g.crl(csca, before)
	g.serve("crl", complete)
	g.source("crl", "type: crl, url: URL/crl")
	g.start()

	delta := marked(asn1.ObjectIdentifier{2, 5, 29, 27}, 2, 1, 1)
	g.serve("crl", delta)
	g.expectOutput(1, "delta CRL", "sync")
	g.serve("crl", slices.Concat(complete, delta))
	g.expectOutput(0, "", "sync")
	g.expectVerdict("in a delta", g.sealOf(now), "signer_revoked")
	g.serve("crl", marked(asn1.ObjectIdentifier{1, 2, 3}, 5, 0))
	g.expectOutput(0, "critical extension 1.2.3", "sync")
	g.expectVerdict("left out", g.sealOf(before), "signer_revoked")

	g.serve("crl", g.crl(csca, now))
	g.expectOutput(0, "", "sync", "--accept")
	g.expectVerdict("left out of a complete CRL", g.sealOf(before), "ok")
}

// The directory came from a mirror with a CA of the operator's own, and the
// issuers, whose servers have public certificates, were held to that CA too.
func TestAnIssuersListIsFetchedUnderThePublicCAs(t *testing.T) {
	g := newTrustGate(t)
	key := &specimen.CardKey{Key: g.World.DCCSigner.Key}
	jwk := cardJWK(key)
	issuer := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = w.Write(trusttest.JSON(trusttest.Object{"kid": jwk["kid"], "method": "rid", "ctr": 1, "rids": []string{"gone"}}))
	}))
	defer issuer.Close()
	key.Issuer, jwk["crlVersion"] = issuer.URL, 1
	g.save("public.pem", (&specimen.Signer{Certificate: issuer.Certificate()}).PEM())
	g.save("own.pem", trusttest.CA("UT", "mirror").PEM())
	g.serve("cards", trusttest.JSON(trusttest.Object{"issuerInfo": []trusttest.Object{{"issuer": trusttest.Object{"iss": key.Issuer}, "keys": []trusttest.Object{jwk}}}}))
	g.source("cards", "type: shc-directory, ca: own.pem, url: URL/cards")
	g.Env = []string{"SSL_CERT_FILE=" + g.Path("public.pem"), "SSL_CERT_DIR=" + t.TempDir()}
	g.client = g.Start()
	g.expectOutput(0, "", "sync")
	g.expectVerdict("card", g.cardOf(key, "gone"), "revoked")
}
