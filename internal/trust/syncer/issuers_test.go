package syncer_test

import (
	"crypto/ed25519"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/go-json-experiment/json"
	"golang.org/x/net/dns/dnsmessage"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/trust/snapshot"
	"github.com/sealgate/sealgate/internal/trust/syncer"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

// nameServer answers from records, which has a name's TXT records or an RCode.
func nameServer(t *testing.T, records *sync.Map) string {
	conn := must(net.ListenPacket("udp", "127.0.0.1:0"))
	t.Cleanup(func() { _ = conn.Close() })
	go func() {
		for packet := make([]byte, 1500); ; {
			n, from, err := conn.ReadFrom(packet)
			var m dnsmessage.Message
			if err != nil || m.Unpack(packet[:n]) != nil {
				return
			}
			m.Response, m.RecursionAvailable, m.Additionals = true, true, nil
			found, _ := records.Load(m.Questions[0].Name.String())
			switch found := found.(type) {
			case []string:
				for _, text := range found {
					m.Answers = append(m.Answers, dnsmessage.Resource{
						Header: dnsmessage.ResourceHeader{Name: m.Questions[0].Name, Class: dnsmessage.ClassINET},
						Body:   &dnsmessage.TXTResource{TXT: []string{text[:10], text[10:]}},
					})
				}
			case dnsmessage.RCode:
				m.RCode = found
			default:
				m.RCode = dnsmessage.RCodeNameError
			}
			_, _ = conn.WriteTo(must(m.Pack()), from)
		}
	}()
	return conn.LocalAddr().String()
}

// record writes a key as section 1 of the CRED specification does.
func record(key *specimen.CREDKey) string {
	lines := strings.Split(strings.TrimSpace(string(key.PEM())), "\n")
	return strings.Join(lines[1:len(lines)-1], `\\n`)
}

func TestCREDKeysByDNS(t *testing.T) {
	key, impostor := specimen.NewCREDKey("KEYS.EXAMPLE.TEST"), specimen.NewCREDKey("KEYS.EXAMPLE.TEST")
	var records sync.Map
	const name, source = "keys.example.test.", "sources: [{type: cred-keys, dns: '%s', keys: [{id: Keys.Example.Test, types: DGC.VAX%s}]}]"
	server := nameServer(t, &records)
	r := newFixture(t).open(source, server, "")
	wantText(t, must(syncer.Check(r.config, nil)), "anyone on the path can forge")
	records.Store(name, []string{"v=spf1 mx -all", record(key)})
	r.mustSync()
	r.wantReason(cred(key), "ok")

	records.Store(name, dnsmessage.RCodeServerFailure)
	r.wantRefusal("DNS record cannot be had")
	records.Delete(name)
	r.wantRefusal("dropped if that lasts an hour")

	r.reload(source, server, ", fingerprint: "+r.Keys()[0].Fingerprint)
	records.Store(name, []string{record(impostor)})
	r.wantRefusal("not the pinned one")
	r.wantReason(cred(key), "ok")
	r.reload(source, server, ", fingerprint: "+strings.Repeat("ab", 32))
	r.wantReason(cred(key), "unknown_signer")
}

func TestCREDKeysFromARepository(t *testing.T) {
	key, coupons := specimen.NewCREDKey("1A9.PCF"), specimen.NewCREDKey("2B.PCF")
	s := newSite(t, nil)
	s.put("/keys/PCF/1A9.pem", key.PEM())
	s.put("/keys/PCF/2B.pem", coupons.PEM())
	const source = "sources: [{type: files, path: trust}, {type: cred-keys, repository: %s/keys, keys: [{id: 1a9.pcf, types: dgc.vax}, {id: 2b.pcf, types: %s}]}]"
	synctest.Test(t, func(t *testing.T) {
		r := newFixture(t).write("trust/ALIAS.pem", coupons.PEM()).open(source, s.URL, "coupon")
		r.mustSync()
		r.wantReason(cred(key), "ok")
		r.wantReason(cred(coupons), "signer_not_allowed")
		r.wantReason(cred(&specimen.CREDKey{ID: "ALIAS", Key: coupons.Key}), "signer_not_allowed")
		r.reload(source, s.URL, "[coupon, dgc.vax]")
		r.wantReason(cred(coupons), "ok")

		s.put("/keys/PCF/1A9.pem", nil)
		r.wantRefusal("404")
		time.Sleep(time.Hour)
		r.sync(false)
		r.wantProblem("no longer trusted")
		r.wantReason(cred(key), "unknown_signer")
		r.wantReason(cred(coupons), "ok")
	})
}

func TestDIDsByWebAndByResolver(t *testing.T) {
	r, a, b := newFixture(t), trusttest.CA("ES", "a"), trusttest.CA("ES", "b")
	s := newTLSSite(r, nil, nil)
	web := "did:web:" + strings.Replace(s.Listener.Addr().String(), ":", "%3A", 1)
	const other = "did:elsi:VATES-B"
	restricted := trusttest.DIDDocument(web+":labs:one", a, b)
	restricted["assertionMethod"] = []string{"#key-1"}
	s.put("/.well-known/did.json", trusttest.JSON(trusttest.DIDDocument(web, a)))
	s.put("/labs/one/did.json", trusttest.JSON(restricted))
	s.put("/1.0/identifiers/"+other, trusttest.JSON(object{"didDocument": trusttest.DIDDocument(other, a, b)}))
	const source = "sources: [{type: did, ca: tls.pem, resolver: %s, dids: %s}]"
	r.open(source, s.URL, trusttest.JSON([]string{web, web + ":labs:one", other})).mustSync()
	found := func(issuer, key string, want int) {
		t.Helper()
		if got := len(r.Snapshot().IssuerSigners("safeisland", issuer, key)); got != want {
			t.Errorf("%s has %d keys %q, want %d", issuer, got, key, want)
		}
	}
	found(web, "#key-0", 1)
	found(web+":labs:one", "key-0", 0)
	found(web+":labs:one", "key-1", 1)
	found(other, "", 2)
	found(other, other+"#key-1", 1)
	found(other, web+"#key-0", 0)

	s.put("/.well-known/did.json", trusttest.JSON(trusttest.DIDDocument(other, b)))
	r.wantRefusal("the document is that of " + other)
	s.fail(status(http.StatusFound, "Location", "http://portal.invalid/"))
	r.wantRefusal("redirects to plain HTTP")
	s.fail(nil)

	s.put("/1.0/identifiers/"+other, trusttest.JSON(object{"didDocumentMetadata": object{"deactivated": true}}))
	r.sync(false)
	found(other, "", 0)
	r.reload(source, s.URL, trusttest.JSON([]string{web}))
	found(web+":labs:one", "", 0)
	found(web, "", 1)

	s.put("/.well-known/did.json", trusttest.JSON(trusttest.DIDDocument(web, a, b)))
	r.open("sources: [{type: did, ca: tls.pem, url: '%s'}]", web).mustSync()
	found(web, "", 2)
}

// The did:web method has a DID deactivated by taking its document away.
func TestADIDWebUsesItsOwnDocumentHoweverItIsNamed(t *testing.T) {
	for _, form := range []string{"dids: ['DID']", "url: 'DID'", "url: 'URL/.well-known/did.json'"} {
		t.Run(form[:8], func(t *testing.T) {
			r, key := newFixture(t), trusttest.CA("ES", "issuer")
			s := newTLSSite(r, nil, nil)
			did := "did:web:" + strings.Replace(s.Listener.Addr().String(), ":", "%3A", 1)
			publish := func(id string, keys ...*signer) {
				s.put("/.well-known/did.json", trusttest.JSON(trusttest.DIDDocument(id, keys...)))
			}
			synctest.Test(t, func(t *testing.T) {
				r.t = t
				r.open("sources: [{type: did, ca: tls.pem, %s}]", strings.NewReplacer("DID", did, "URL", s.URL).Replace(form))
				wantMembers := func(when, id string, want int) {
					t.Helper()
					if r.sync(false); len(r.Snapshot().IssuerSigners("safeisland", id, "")) != want {
						t.Errorf("%s: %s does not have %d keys", when, id, want)
					}
				}
				if strings.Contains(form, "DID") {
					publish("did:web:other.invalid", key)
					wantMembers("another's document", "did:web:other.invalid", 0)
				}
				for when, withdraw := range map[string]func(){
					"taken away": func() { s.put("/.well-known/did.json", nil) }, "emptied": func() { publish(did) },
				} {
					publish(did, key)
					wantMembers("published", did, 1)
					withdraw()
					wantMembers("just "+when, did, 1)
					time.Sleep(time.Hour)
					wantMembers("long "+when, did, 0)
				}
				publish(did, key)
				wantMembers("back", did, 1)
				s.fail(status(http.StatusGone))
				wantMembers("gone", did, 0)
			})
		})
	}
}

func TestAGDHCNListGivesEachEntryItsRole(t *testing.T) {
	who, ca := trusttest.CA("CH", "WHO"), trusttest.CA("UT", "SCA")
	dsc, otherDomain, exchange := dccSigner(ca), dccSigner(ca), dccSigner(ca)
	s := newSite(t, nil)
	publish := func(id string, at time.Time, change func(object)) {
		list := trusttest.GDHCN(who.Key, id, at,
			trusttest.Listed{Certificate: dsc.Certificate.Raw, Domain: "DCC", Usage: "DSC"},
			trusttest.Listed{Certificate: ca.Certificate.Raw, Domain: "DCC", Usage: "CSCA"},
			trusttest.Listed{Certificate: exchange.Certificate.Raw, Domain: "DCC", Usage: "DESC"},
			trusttest.Listed{Certificate: otherDomain.Certificate.Raw, Domain: "IPS", Usage: "DSC"})
		change(list)
		s.put("/v2/trustlist/did.json", trusttest.JSON(list))
	}
	id := "did:web:" + strings.Replace(s.Listener.Addr().String(), ":", "%3A", 1) + ":v2:trustlist"
	publish(id, longAgo, func(object) {})
	r := newFixture(t).write("who.pem", trusttest.PublicPEM(who.Key.Public()))
	s.put("/unnamed.json", s.files["/v2/trustlist/did.json"])
	r.open("sources: [{type: did, url: %s/unnamed.json}]", s.URL).wantRefusal(`"anchors"`)
	r.open("sources: [{type: did, anchors: who.pem, domains: dcc, url: %s/v2/trustlist/did.json}]", s.URL).mustSync()
	r.wantReason(dcc(dsc), "ok")
	r.wantReason(dcc(ca), "signer_not_allowed")
	r.wantReason(vds(barcodeSigner(ca)), "signer_not_allowed")
	r.wantReason(dcc(exchange), "signer_not_allowed")
	r.wantReason(dcc(otherDomain), "unknown_signer")

	later := longAgo.Add(time.Hour)
	publish(id+":IPS", later, func(object) {})
	r.wantRefusal("another address")
	publish("did:web:elsewhere.invalid:v2:trustlist", later, func(object) {})
	r.wantRefusal("the document is now")
	publish(id, later, func(list object) { delete(list, "proof") })
	r.wantRefusal("not signed")
	publish(id, later, func(list object) { list["@context"] = append(list["@context"].([]string), "https://invalid/") })
	r.wantRefusal("@context")
	publish(id, later, func(list object) { // a copy of the CA's entry, without the usage that marks it
		methods := list["verificationMethod"].([]any)
		entry := methods[1].(object)
		list["verificationMethod"] = append(methods, object{"id": entry["id"], "type": entry["type"], "controller": id, "publicKeyJwk": entry["publicKeyJwk"]})
	})
	r.wantRefusal("lacks its domain")
}

func TestAGDHCNListOfLinksLeadsToItsKeys(t *testing.T) {
	const links, keys = "did:web:who.invalid:v2:trustlist-ref:DCC", "did:web:who.invalid:v2:trustlist:DCC"
	who, s := trusttest.CA("CH", "WHO"), newSite(t, nil)
	first, second := dccSigner(who), dccSigner(who)
	publish := func(by *signer, id string, at time.Time, dsc *signer) {
		s.put("/v2/trustlist/DCC/did.json", trusttest.JSON(trusttest.GDHCN(by.Key, id, at,
			trusttest.Listed{Certificate: dsc.Certificate.Raw, Domain: "DCC", Usage: "DSC"}, trusttest.Listed{Link: "did:web:stranger.invalid"})))
	}
	s.put("/v2/trustlist-ref/DCC/did.json", trusttest.JSON(trusttest.GDHCN(who.Key, links, longAgo, trusttest.Listed{Link: links + ":UTO"})))
	publish(who, keys, longAgo, first)
	r := newFixture(t).write("who.pem", who.PEM()).open("sources: [{type: did, anchors: who.pem, domains: DCC, url: %s/v2/trustlist-ref/DCC/did.json}]", s.URL)
	r.mustSync()
	r.wantReason(dcc(first), "ok")

	later := longAgo.Add(time.Hour)
	publish(second, keys, later, second)
	r.wantRefusal("no pinned anchor signed it")
	publish(who, keys+":UTO", later, second)
	r.wantRefusal("another address")
	publish(who, keys, longAgo.Add(-time.Hour), second)
	r.wantRefusal("older than the one held")
	publish(who, keys, later, second)
	r.mustSync()
	r.wantReason(dcc(first), "unknown_signer")
	r.wantReason(dcc(second), "ok")
}

func TestSHCRevocationListsAndAliases(t *testing.T) {
	vci, key, s := trusttest.CA("US", "VCI"), trusttest.CA("US", "issuer"), newSite(t, nil)
	jwk, iss := trusttest.JWK(key, "k"), s.URL+"/issuer"
	jwk["crlVersion"] = "2"
	publishDirectory(s, vci, object{"time": longAgo, "issuerInfo": []object{
		{"issuer": object{"iss": iss}, "keys": []object{jwk, jwk}, "crls": []object{{"kid": "k", "method": "rid", "ctr": 1, "rids": []string{"old", "dated.1000"}}}},
		{"issuer": object{"iss": "https://alias.invalid", "canonical_iss": iss}, "keys": []object{}},
	}})
	r := newFixture(t).write("vci.crt", vci.PEM()).open("sources: [{type: shc-directory, anchors: vci.crt, url: %s/snapshot.json}]", s.URL)
	wantText(t, r.mustSync().Warnings, "a newer revocation list cannot be had")
	s.put("/issuer/.well-known/crl/k.json", trusttest.JSON(object{"kid": "k", "method": "rid", "ctr": 2, "rids": []string{"new"}}))
	r.mustSync()
	s.takeRequests("")
	if r.mustSync(); len(s.takeRequests("/issuer")) > 0 {
		t.Error("a list was fetched again, although its version is the same")
	}
	if refs := must(r.Export(ed25519.NewKeyFromSeed(make([]byte, 32)))).Refs; len(refs) != 2 {
		t.Errorf("a key that is listed twice gives %d parts, want the directory and one list", len(refs))
	}
	for _, issuer := range []string{iss, "https://alias.invalid"} {
		signers := r.Snapshot().IssuerSigners("shc", issuer, "k")
		if len(signers) != 1 {
			t.Fatalf("%s has %d keys", issuer, len(signers))
		}
		for card, revoked := range map[string]bool{"old 5000": true, "new 5000": true, "dated 999": true, "dated 1000": false, "other 1": false} {
			var rid string
			var issued int64
			must(fmt.Sscan(card, &rid, &issued))
			err := r.Snapshot().CheckRevoked(signers[0], snapshot.Identifiers{Format: "shc", ID: rid, IssuedAt: time.Unix(issued, 0)}, time.Now())
			if (err != nil) != revoked {
				t.Errorf("%s, card %s: %v", issuer, card, err)
			}
		}
	}
	if r.Snapshot().IssuerSigners("shc", iss+"/", "k") != nil || r.Snapshot().IssuerSigners("shc", iss, "") != nil {
		t.Error("an issuer or a kid matched that is not exactly the directory's")
	}
}

func TestACardWarnsUntilItsAnnouncedRevocationsAreHeld(t *testing.T) {
	vci, s := trusttest.CA("US", "VCI"), newSite(t, nil)
	key := &specimen.CardKey{Issuer: s.URL + "/issuer", Key: vci.Key}
	var own struct {
		Issuers []struct {
			Keys []object `json:"keys"`
		} `json:"issuerInfo"`
	}
	must(0, json.Unmarshal(must(key.Directory()), &own))
	jwk := own.Issuers[0].Keys[0]
	announce := func(version int) {
		jwk["crlVersion"] = version
		publishDirectory(s, vci, object{"time": longAgo.AddDate(0, 0, version), "issuerInfo": []object{{"issuer": object{"iss": key.Issuer}, "keys": []object{jwk}}}})
	}
	list := func(version int) []byte {
		return trusttest.JSON(object{"kid": jwk["kid"], "method": "rid", "ctr": version, "rids": []string{"gone"}})
	}
	r := newFixture(t).write("vci.crt", vci.PEM()).write("trust/vci.crt", vci.PEM())
	r.open("sources: [{type: files, path: trust}, {type: shc-directory, anchors: vci.crt, url: %s/snapshot.json}]", s.URL)
	now := time.Now()
	card := must(key.SHC(key.Claims(now.AddDate(0, -1, 0), "good", specimen.Immunization("212", now.AddDate(0, -2, 0)))))
	warns := func(when string, want bool) {
		t.Helper()
		r.mustSync()
		if warnings := r.restart().wantReason(card, "ok").Warnings; strings.Contains(fmt.Sprint(warnings), "revocation list") != want {
			t.Errorf("%s, the warnings are %q", when, warnings)
		}
	}
	announce(1)
	warns("with no list", true)
	s.put(fmt.Sprintf("/issuer/.well-known/crl/%s.json", jwk["kid"]), list(1))
	warns("with the issuer's list", false)
	announce(2)
	warns("with an older list", true)
	r.write("trust/rids.json", list(2))
	warns("with the list in a file", false)
}

func TestAServiceThatBreaksOffLosesNoKeyThatItNames(t *testing.T) {
	const source = "sources: [{type: dcc-service, url: %s%s}]"
	for when, change := range map[string]func(r *fixture, url string){
		"new settings": func(r *fixture, url string) { r.reload(source, url, ", timeout: 5m") },
		"a lost store": func(r *fixture, _ string) { must(0, os.Remove(r.path("state/trust.db"))) },
	} {
		service, ca := new(trusttest.Service), trusttest.CA("UT", "CSCA")
		s, signers := newSite(t, service), each(func(int) *signer { return dccSigner(ca) })
		service.List(trusttest.Raw(signers[:5]...)...)
		r := newFixture(t).open(source, s.URL, "")
		r.mustSync()
		service.List(trusttest.Raw(signers[1:]...)...)
		s.fail(func(w http.ResponseWriter, r *http.Request, right *httptest.ResponseRecorder) {
			if r.Header.Get("X-RESUME-TOKEN") >= "4" {
				w.WriteHeader(http.StatusNoContent)
			} else {
				send(w, r, right)
			}
		})
		change(r, s.URL)
		if status := r.sync(false); !strings.Contains(status.Error, "without 1 of the 5") {
			t.Errorf("after %s the error is %q", when, status.Error)
		}
		publisher{has: signsDCC(signers)}.wantMembers(r, 1, 2, 3, 4)
	}
}
