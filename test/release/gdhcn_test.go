package release

import (
	"bytes"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

// Whichever binary stored or exported a GDHCN list, its signers fall with their CAs once today's binary
// has had a part in it.
func TestGDHCNSignersFallWithTheirCAs(t *testing.T) {
	forEachMix(t, func(t *testing.T, first, second program) {
		p := &publisher{t: t, world: trusttest.Must(specimen.NewWorld(time.Now()))}
		now, who := p.world.Now, trusttest.CA("CH", "WHO")
		var entries []trusttest.Listed
		var codes []testCode
		for _, c := range []struct {
			name, reason string
			years        int
			listed       bool
		}{{"in date", "ok", 1, true}, {"expired", "signer_expired", -1, true}, {"gone", "signer_not_allowed", 1, false}} {
			ca := trusttest.Must(specimen.NewCSCA(specimen.Profile{Name: c.name, NotBefore: now.AddDate(-2, 0, 0), NotAfter: now.AddDate(c.years, 0, 0)}))
			signer := trusttest.Issue(ca, specimen.Profile{Name: "DSC", NotAfter: now.AddDate(1, 0, 0)})
			entries = append(entries, trusttest.Listed{Certificate: signer.Certificate.Raw, Chain: trusttest.Raw(ca), Domain: "DCC", Usage: "DSC"})
			if c.listed {
				entries = append(entries, trusttest.Listed{Certificate: ca.Certificate.Raw, Domain: "DCC", Usage: "CSCA"})
			}
			code, _ := p.dcc(signer, 2)
			codes = append(codes, testCode{"under a CA that is " + c.name, code, c.reason})
		}
		list := trusttest.JSON(trusttest.GDHCN(who.Key, "did:web:who.invalid:v2:trustlist", now.Add(-time.Hour), entries...))
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(list) }))
		origin := newGate(t, first, "A", `trust: {sources: [{type: did, anchors: [who.pem], url: "`+server.URL+`"}]}`)
		origin.write("who.pem", string(who.PEM()))
		origin.run("trust", "sync")
		server.Close()
		origin.run("trust", "export", "hq.bundle")

		follower := newGate(t, second, "B", "trust: {sources: [{type: bundle, anchors: [hq.pub]}]}")
		follower.write("hq.pub", readFile(t, origin.path("state/export.pub")))
		follower.run("trust", "import", origin.path("hq.bundle"))
		origin.program = second
		for _, gate := range []*node{origin, follower} {
			gate.start()
			gate.expectAll(codes)
			gate.stop()
		}
	})
}

// The release stored keys that are now refused, so "not modified" must not keep them.
func TestAnUpgradeDownloadsUnchangedListsAgain(t *testing.T) {
	forEachRelease(t, func(t *testing.T, released, current program) {
		p := &publisher{t: t, world: trusttest.Must(specimen.NewWorld(time.Now()))}
		now, who, signer := p.world.Now, trusttest.CA("CH", "WHO"), p.world.DCCSigner
		issuer := func(name string) object {
			return object{"issuer": object{"iss": "https://" + name + ".invalid"}, "keys": []object{trusttest.JWK(trusttest.CA("US", name), name)}}
		}
		files := map[string]object{
			"/did.json": trusttest.GDHCN(who.Key, "did:web:who.invalid:v2:trustlist", now.Add(-time.Hour),
				trusttest.Listed{Certificate: signer.Certificate.Raw, Domain: "IPS-PILGRIMAGE", Usage: "DSC"}),
			"/snapshot.json":    {"issuerInfo": []object{issuer("stays"), issuer("leaves")}},
			"/vci-issuers.json": {"participating_issuers": []object{{"iss": "https://stays.invalid"}}},
		}
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("ETag", `"same"`)
			http.ServeContent(w, r, "", now, bytes.NewReader(trusttest.JSON(files[r.URL.Path])))
		}))
		defer server.Close()
		gate := newGate(t, released, "A", strings.ReplaceAll(
			`trust: {sources: [{type: shc-directory, url: "URL/snapshot.json"}, {type: did, anchors: [who.pem], url: "URL/did.json"}]}`, "URL", server.URL))
		gate.write("who.pem", string(who.PEM()))
		gate.run("trust", "sync")
		if keys := gate.run("trust", "list"); !strings.Contains(keys, "leaves") {
			t.Fatalf("the release lacks the former member:\n%s", keys)
		}
		gate.program = current
		gate.start()
		gate.awaitReason(func() string { code, _ := p.dcc(signer, 2); return code }, "signer_not_allowed")
		gatetest.Eventually(t, "the former member is gone", func() bool {
			keys := gate.run("trust", "list")
			return strings.Contains(keys, "stays") && !strings.Contains(keys, "leaves")
		})
	})
}

// A list with no anchor never gave a key, but the gate ran on its other sources.
func TestAGateStartsWithAnUnanchoredList(t *testing.T) {
	forEachRelease(t, func(t *testing.T, released, current program) {
		p := &publisher{t: t, world: trusttest.Must(specimen.NewWorld(time.Now()))}
		server := httptest.NewServer(http.NotFoundHandler())
		defer server.Close()
		for _, program := range []program{released, current} {
			gate := newGate(t, program, "A", `trust: {sources: [{type: files, path: keys}, {type: did, url: "`+server.URL+`/v2/trustlist/did.json"}]}`)
			check(t, p.world.WriteTrust(gate.path("keys")))
			gate.start()
			code, _ := p.dcc(p.world.DCCSigner, 2)
			gate.expect(code, "ok")
			gate.stop()
		}
	})
}
