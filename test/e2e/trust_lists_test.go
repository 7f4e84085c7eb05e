package e2e

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

// A verifier tried only the first key with a code's key id. Another tried every
// key that it had, and took seconds; it would have let through the codes here
// whose key is listed under another id.
func TestEveryKeyUnderAKeyIDIsTriedAndNoOther(t *testing.T) {
	g := newTrustGate(t)
	lists := g.keyLists()
	g.start()
	for as := range 4 {
		for _, list := range lists {
			list.publish(4, as)
		}
		g.expectOutput(0, "", "sync")
		for _, list := range lists {
			g.expectVerdict(list.name, list.code(as), "ok")
			// A CSCA is found by its name, and its key identifier only narrows that.
			if list.name != "cscas" && list.name != "creds" {
				g.expectVerdict(list.name+", under another id", list.code((as+1)%4), "unknown_signer")
			}
		}
	}
}

// A key server that had lost its upstream sent an empty list, and its clients
// dropped every key.
func TestAnEmptyOrShrunkenListDropsNoKey(t *testing.T) {
	g := newTrustGate(t)
	lists := g.keyLists()
	g.start()
	for _, count := range []int{0, 1} {
		for _, list := range lists {
			list.publish(count, ownKeyIDs)
		}
		// An empty list is refused for good, whereas a shorter list is accepted after a delay.
		output := g.expectOutput(1, "", "sync")
		if held := strings.Count(output, "is held back"); held != count*len(lists) {
			t.Errorf("with %d of 4 keys, %d lists are held back:\n%s", count, held, output)
		}
		g.Kill()
		g.client = g.Start()
		for _, list := range lists {
			g.problem(`"` + list.name + `"`)
			g.expectVerdict(list.name, list.code(3), "ok")
		}
	}
	for _, list := range lists {
		list.publish(3, ownKeyIDs)
	}
	g.expectOutput(0, "", "sync")
	for _, list := range lists {
		g.expectVerdict(list.name, list.code(2), "ok")
		g.expectVerdict(list.name, list.code(3), map[bool]string{true: "bad_signature", false: "unknown_signer"}[list.name == "creds"])
	}
}

// The same for the lists that hold no keys: an empty one must not undo a revocation.
func TestAnEmptiedRevocationListUndoesNoRevocation(t *testing.T) {
	g := newTrustGate(t)
	var signers []*specimen.Signer
	for range 3 {
		signers = append(signers, trusttest.Issue(g.World.CSCA, specimen.BarcodeSigner("03")))
	}
	g.serve("crl", g.crl(g.World.CSCA, signers...))
	g.source("crl", "type: crl, url: URL/crl")

	gateway, member := g.gateway()
	dcc, id := g.dcc(g.World.DCCSigner)
	gateway.Batches = []trusttest.Batch{member.Batch("a", "UNKNOWN_KID", "UCI", trusttest.Hash(id))}
	gateway.ValueSets["set"] = []byte(`{"valueSetId": "set", "valueSetValues": {}}`)

	key := &specimen.CardKey{Issuer: g.url + "/clinic", Key: signers[0].Key}
	directory := func(crls ...trusttest.Object) {
		g.serve("cards", trusttest.JSON(trusttest.Object{"time": g.later(), "issuerInfo": []trusttest.Object{
			{"issuer": trusttest.Object{"iss": key.Issuer}, "keys": []trusttest.Object{cardJWK(key)}, "crls": crls},
		}}))
	}
	directory(trusttest.Object{"kid": cardJWK(key)["kid"], "method": "rid", "ctr": 1, "rids": []string{"gone"}})
	g.source("cards", "type: shc-directory, url: URL/cards")
	g.start()

	g.serve("crl", g.crl(g.World.CSCA))
	g.expectOutput(1, "0 of 3 revocations", "sync", "crl")
	gateway.Change(func() { clear(gateway.ValueSets) })
	g.expectOutput(1, "list of value sets is empty", "sync", "eu")
	gateway.Change(func() { gateway.Batches = nil })
	g.expectOutput(1, "list of revocation batches is empty", "sync", "eu")
	directory()
	g.expectOutput(0, "a newer revocation list cannot be had", "sync", "cards")
	g.expectVerdict("CRL", g.sealOf(signers[0]), "signer_revoked")
	g.expectVerdict("batch", dcc, "revoked")
	g.expectVerdict("card", g.cardOf(key, "gone"), "revoked")
}

// gateway adds the source "eu", with Utopia as its member.
func (g *trustGate) gateway() (*trusttest.Gateway, *trusttest.Member) {
	gateway := trusttest.NewGateway()
	g.save("gateway.pem", gateway.Anchor.PEM())
	g.handle("eu", gateway.ServeHTTP)
	g.source("eu", "type: dcc-gateway, anchors: gateway.pem, url: URL/eu")
	return gateway, gateway.Join("UT")
}

// A download of keys one by one took a withdrawn entry for the end of the list,
// and every later key went missing.
func TestAWithdrawnEntryDoesNotEndAServicesList(t *testing.T) {
	g := newTrustGate(t)
	var signers []*specimen.Signer
	var entries []serviceEntry
	for range 6 {
		s := trusttest.Issue(g.World.DCCAuthority, specimen.DCCSigner("DSC"))
		signers, entries = append(signers, s), append(entries, serviceEntry{trusttest.Base64(s.KeyID()), s.Certificate.Raw})
	}
	g.handle("national", serviceOf(0, false, entries[:5]...))
	g.source("national", "type: dcc-service, url: URL/national")
	g.start()

	broken := slices.Concat(entries[:3], []serviceEntry{{}}, entries[4:5], []serviceEntry{{}}, entries[5:])
	g.handle("national", serviceOf(0, false, broken...))
	g.expectOutput(1, "the updates end without 1 of the 5 signers", "sync")
	g.expectVerdict("withdrawn", g.dccOf(signers[3]), "unknown_signer")
	g.expectVerdict("held", g.dccOf(signers[4]), "ok")

	g.handle("national", serviceOf(0, true, broken...))
	g.expectOutput(0, "", "sync")
	g.expectVerdict("new", g.dccOf(signers[5]), "ok")
}

// The same at the EU gateway, for its signers and its revocation batches.
func TestAGapDoesNotEndAGatewaysLists(t *testing.T) {
	g := newTrustGate(t)
	gateway, member := g.gateway()
	gateway.MaxPage, gateway.MaxRows = 1, 2
	last, entry := member.Signer("DSC")
	gateway.Entries = append(gateway.Entries, trusttest.Entry{KID: "AAAA", Type: "DSC", Country: "UT"}, trusttest.Entry{KID: "AAAB", Type: "DSC", Country: "UT"}, entry)
	revoked, id := g.dcc(last)
	for i, name := range []string{"a", "b", "c", id} {
		batch := member.Batch(string(rune('a'+i)), "UNKNOWN_KID", "UCI", trusttest.Hash(name))
		batch.Date = batch.Date.Add(time.Duration(i) * time.Hour)
		gateway.Batches = append(gateway.Batches, batch)
	}
	// answer stands in for the gateway where a request is picked.
	answer := func(picked func(*http.Request) bool, status int, body []byte) {
		g.handle("eu", func(w http.ResponseWriter, r *http.Request) {
			if !picked(r) {
				gateway.ServeHTTP(w, r)
				return
			}
			w.WriteHeader(status)
			_, _ = w.Write(body)
		})
	}
	answer(func(r *http.Request) bool { return r.URL.Path == "/trustList/DSC" && r.FormValue("page") == "1" }, http.StatusOK, []byte("[]"))
	g.start()
	g.expectVerdict("after a deleted entry and an empty page", g.dccOf(last), "ok")

	laterRows := func(r *http.Request) bool { return strings.HasPrefix(r.Header.Get("If-Modified-Since"), "2022") }
	answer(laterRows, http.StatusNoContent, nil)
	g.expectOutput(1, "promises more, and breaks off", "sync")
	answer(laterRows, http.StatusOK, trusttest.JSON(trusttest.Object{"more": false, "batches": gateway.Batches[1:3]}))
	g.expectOutput(0, "", "sync")
	g.expectVerdict("a batch that the list left out", revoked, "revoked")
}

// A country did not renew its signed list in time, and verifiers stopped with no warning.
func TestAListThatIsNotRenewedIsNamedAhead(t *testing.T) {
	g := newTrustGate(t)
	soon := g.now.AddDate(0, 0, 20)
	day := soon.UTC().Format(time.DateOnly)
	lasting := trusttest.CA("UN", "lasting")
	ending := trusttest.Must(specimen.NewCSCA(specimen.Profile{Name: "ending", NotBefore: g.now.AddDate(-1, 0, 0), NotAfter: soon}))
	g.save("anchors.pem", append(lasting.PEM(), ending.PEM()...))
	usages := trusttest.ListSigner(lasting).Certificate.UnknownExtKeyUsage
	for name, by := range map[string]*specimen.Signer{
		"signer": trusttest.Issue(lasting, specimen.Profile{Usages: usages, NotAfter: soon}),
		"anchor": trusttest.Issue(ending, specimen.Profile{Usages: usages, NotAfter: g.now.AddDate(1, 0, 0)}),
	} {
		g.serve(name, trusttest.MasterList(by, g.later(), g.World.CSCA.Certificate.Raw))
		g.source(name, "type: master-list, anchors: anchors.pem, url: URL/"+name)
	}
	old := g.now.AddDate(0, -2, 0)
	g.serve("who", trusttest.JSON(trusttest.GDHCN(lasting.Key, "did:web:who.invalid:v2:trustlist", old,
		trusttest.Listed{Certificate: g.World.DCCSigner.Certificate.Raw, Domain: "DCC", Usage: "DSC"})))
	g.source("who", "type: did, anchors: anchors.pem, url: URL/who")
	g.serve("cards", trusttest.JSON(trusttest.Object{"time": old, "issuerInfo": []trusttest.Object{
		{"issuer": trusttest.Object{"iss": "https://clinic.invalid"}, "keys": []trusttest.Object{trusttest.JWK(lasting, "k")}},
	}}))
	g.source("cards", "type: shc-directory, url: URL/cards")
	g.save("trust/csca.crl", trusttest.Must(g.World.CSCA.CRL(g.now.AddDate(0, 0, -70), soon)))
	g.save("trust/dcc-csca.crl", trusttest.Must(g.World.DCCAuthority.CRL(old, g.now.AddDate(0, 0, -1), g.World.RevokedDCC)))
	g.start()

	status := g.expectOutput(0, "", "status")
	for _, words := range []string{
		"signer: the list's signer is valid only until " + day, "anchor: the list's signer is valid only until " + day,
		"who: the trust list has not been renewed", "cards: the directory has not been renewed",
		"specimen CSCA is due for renewal on " + day, "DCC CSCA was due for renewal",
	} {
		if !strings.Contains(status, words) {
			t.Errorf("the status lacks %q:\n%s", words, status)
		}
	}
	if verdict := g.expectVerdict("under a late CRL", g.Genuine(), "ok"); !strings.Contains(verdict.Line, "was due for renewal") {
		t.Errorf("the verdict has no warning: %s", verdict.Line)
	}
	g.expectVerdict("on a late CRL", g.dccOf(g.World.RevokedDCC), "signer_revoked")
}

// A card's issuer was written a little otherwise than in the directory. A
// verifier that guesses, or asks the address in the card, trusts a stranger.
func TestAnIssuerMustBeExactlyTheListedOne(t *testing.T) {
	g := newTrustGate(t)
	g.handle("clinic", func(_ http.ResponseWriter, r *http.Request) { t.Errorf("a scan made the gate ask for %s", r.URL) })
	iss, key := g.url+"/clinic/a", g.World.CardKey.Key
	g.save("trust/clinic.json", trusttest.JSON(trusttest.Object{"issuerInfo": []trusttest.Object{
		{"issuer": trusttest.Object{"iss": iss}, "keys": []trusttest.Object{trusttest.JWK(&specimen.Signer{Key: key}, cardJWK(g.World.CardKey)["kid"].(string))}},
		{"issuer": trusttest.Object{"iss": g.url + "/clinic/alias", "canonical_iss": iss}},
	}}))
	g.start()
	for _, written := range []string{iss, g.url + "/clinic/alias"} {
		g.expectVerdict(written, g.cardOf(&specimen.CardKey{Issuer: written, Key: key}, "r"), "ok")
	}
	for _, written := range []string{iss + "/", iss + "b", iss + "/b", iss + "?a", iss + "#a", g.url + "/clinic", g.url + "/clinic/A", g.url + "/clinic/%61"} {
		g.expectVerdict(written, g.cardOf(&specimen.CardKey{Issuer: written, Key: key}, "r"), "unknown_signer")
	}
	lab := *g.World.DIDKey
	for _, lab.DID = range []string{strings.ToLower(lab.DID), lab.DID + "0", lab.DID + ":a"} {
		g.expectVerdict(lab.DID, trusttest.Must(lab.JWT(lab.Vaccination(2, 2, g.now.AddDate(0, -2, 0), g.now.AddDate(1, 0, 0)))), "unknown_signer")
	}
	cred := *g.World.CREDKey
	for _, cred.ID = range []string{"WWW." + cred.ID, cred.ID + "/KEY"} {
		g.expectVerdict(cred.ID, cred.CRED("DGC.VAX", 1, specimen.CREDVaccination(2, 2, g.now.AddDate(0, -2, 0))...), "unknown_signer")
	}
}
