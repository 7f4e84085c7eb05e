package release

import (
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

// Whichever binary stored or exported them, the signers of health proofs and of seals stay apart.
func TestSealSignersAndHealthSignersStayApart(t *testing.T) {
	forEachMix(t, func(t *testing.T, first, second program) {
		p := &publisher{t: t, world: trusttest.Must(specimen.NewWorld(time.Now()))}
		w := p.world
		// Neither has a usage or a trusted CSCA, so only their sources tell them apart.
		health, lone := trusttest.Issue(w.DCCAuthority, specimen.Profile{Name: "IS"}), trusttest.Issue(w.DCCAuthority, specimen.Profile{Name: "TS"})
		sources := "{name: csca, type: files, path: csca.pem}, {name: seal, type: files, path: seal.pem}, {name: health, type: files, path: health.pem}"
		exportsLone := first.name == "today"
		if exportsLone {
			sources += ", {name: lone, type: files, path: lone.pem, for: [vds, idb]}"
		}
		origin := newGate(t, first, "A", "trust: {sources: ["+sources+"]}")
		for name, signer := range map[string]*specimen.Signer{"csca": w.CSCA, "seal": w.SealSigner, "health": health, "lone": lone} {
			origin.write(name+".pem", string(signer.PEM()))
		}
		origin.run("trust", "sync")
		origin.run("trust", "export", "hq.bundle")
		follower := newGate(t, second, "B", "trust: {sources: [{type: bundle, anchors: [hq.pub]}]}")
		follower.write("hq.pub", readFile(t, origin.path("state/export.pub")))
		follower.run("trust", "import", origin.path("hq.bundle"))

		dcc := func(signer *specimen.Signer) string { code, _ := p.dcc(signer, 2); return code }
		visa := func(signer *specimen.Signer) string { return trusttest.Must(signer.IDB(w.Visa().Seal(), false)) }
		gates := []*node{follower}
		if origin.program = second; !exportsLone { // a released gate cannot read "for: [vds]"
			gates = append(gates, origin)
		}
		for _, gate := range gates {
			codes := []testCode{{"a DCC by a health signer", dcc(health), "ok"}, {"a DCC by a seal's signer", dcc(w.SealSigner), "signer_not_allowed"}}
			if exportsLone {
				codes = append(codes, testCode{"a DCC by a lone signer of seals", dcc(lone), "signer_not_allowed"})
			}
			if second.name == "today" {
				codes = append(codes, testCode{"a visa by a health signer", visa(health), "signer_not_allowed"}, testCode{"a genuine visa", visa(w.SealSigner), "policy"})
			}
			gate.start()
			gate.expectAll(codes)
			gate.stop()
		}
	})
}
