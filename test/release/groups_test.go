package release

import (
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

func TestAReleasedGateInAGroupIsReported(t *testing.T) {
	forEachMix(t, func(t *testing.T, hubProgram, gateProgram program) {
		p := newPublisher(t)
		if hubProgram != today(t) {
			t.Log("a released hub publishes empty lists")
			hub := newHub(t, hubProgram, p.section, "policy: {reuse_after: 1h, national_rules: {country: UT}, accept: [recovery], issuers: {deny: []}, products: []}")
			gate := hub.enroll(gateProgram, "A")
			hub.run("trust", "sync")
			hub.start()
			gate.join()
			gate.awaitReason(p.genuine, "policy")
			return
		}
		hub := newHub(t, hubProgram, p.section, nationalPolicy, "groups: [{name: trial, gates: [A], policy: {accept: [recovery]}}]")
		gate := hub.enroll(gateProgram, "A")
		hub.run("trust", "sync")
		hub.start()
		gate.join()
		gate.awaitReason(p.genuine, "ok")
		gatetest.Eventually(t, "the hub reports the gate", func() bool { return strings.Contains(hub.run("hub", "gates"), "too old for groups") })
	})
}
