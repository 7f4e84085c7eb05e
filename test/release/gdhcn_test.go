package release

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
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
