package release

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

func passFrom(airport string, sequence int) string {
	return fmt.Sprintf("M1%-20sEABC123 %sFRALH 0400 032Y012A%04d 100", specimen.FamilyName+"/"+specimen.GivenName, airport, sequence)
}

// A released gate keeps its last policy if the hub's has cases. Today's gets them with the files that they name.
func TestCasesReachTheGatesThatKnowThem(t *testing.T) {
	forEachRelease(t, func(t *testing.T, released, current program) {
		const cases = "accept: [boarding-pass]\nreuse_after: 1h\nairports_file: airports.csv\nexempt: {under: 12}\n" +
			"cases: [{name: risk, when: {from: [KE]}, accept: [%s], exempt: {}}]"
		const airports = "ident,type,iso_country,iata_code\nHKJK,large_airport,KE,NBO\nLFPG,large_airport,%s,CDG\n"
		p := newPublisher(t)
		hub := newHub(t, current, p.section, "policy: {reuse_after: 1h, accept: [recovery]}")
		old, gate, peer := hub.enroll(released, "old"), hub.enroll(current, "A"), hub.enroll(current, "B")
		hub.run("trust", "sync")
		hub.start()
		for _, each := range []*node{old, gate, peer} {
			each.launch()
			each.awaitReason(p.genuine, "policy")
		}
		sequence := 0
		from := func(airport string) func() string {
			return func() string { sequence++; return passFrom(airport, sequence) }
		}

		hub.write("airports.csv", fmt.Sprintf(airports, "FR"))
		hub.write("policy.yaml", fmt.Sprintf(cases, "vaccination"))
		hub.configure(p.section, "policy: policy.yaml")
		gate.awaitReason(from("CDG"), "ok")
		peer.awaitReason(from("CDG"), "ok")
		old.awaitStatus("reports the policy", func(status object) bool { return strings.Contains(fmt.Sprint(status["problems"]), "hub's policy") })
		old.expect(p.genuine(), "policy")
		old.expect(from("CDG")(), "unsupported")
		gatetest.Eventually(t, "the hub knows that the gate has its policy", func() bool {
			return strings.Contains(hub.run("hub", "gates"), field(gate.status(), "policy", "version").(string))
		})

		t.Log("a code that opened one gate is red at once at another")
		proof, pass := p.genuine(), from("NBO")()
		gate.expect(proof, "more_needed")
		gate.expect(pass, "ok")
		peer.expect(proof, "already_used")
		peer.expect(pass, "already_used")

		t.Log("the case has no exemption")
		hub.write("policy.yaml", fmt.Sprintf(cases, "test"))
		hub.run("reload")
		gate.awaitStatus("has the new case", func(status object) bool { return strings.Contains(fmt.Sprint(status["policy"]), "Accepts a test") })
		now := p.world.Now
		content := specimen.DCCVaccination(2, 2, now.AddDate(0, -2, 0))
		content["dob"] = now.AddDate(-8, 0, 0).Format(time.DateOnly)
		childs, err := p.listed.DCC(content, now.Add(-time.Hour), now.AddDate(1, 0, 0))
		check(t, err)
		gate.expect(from("NBO")(), "more_needed")
		gate.expect(childs, "policy")

		t.Log("only the airports change")
		hub.write("airports.csv", fmt.Sprintf(airports, "KE"))
		hub.run("reload")
		gate.awaitReason(from("CDG"), "more_needed")
	})
}
