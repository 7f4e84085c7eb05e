package release

import (
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestMixedFleet(t *testing.T) {
	forEachMix(t, func(t *testing.T, hubProgram, gateProgram program) {
		p := newPublisher(t)
		hub := newHub(t, hubProgram, p.section, nationalPolicy)
		// Claims must also hold between gates of different releases.
		gate, peer := hub.enroll(gateProgram, "A"), hub.enroll(hubProgram, "B")
		hub.run("trust", "sync")
		hub.start()
		gate.join()
		peer.join()
		hub.awaitGate(gate, "up")

		t.Log("trust and claims")
		codes := p.codes()
		gate.expectAll(codes)
		peer.expectAll(usedUp(codes))
		code := p.genuine()
		peer.expect(code, "ok")
		gate.expect(code, "already_used")

		t.Log("a signer is blocked")
		writeFile(t, filepath.Join(p.folder, "new-blocks.txt"), "signer "+hex.EncodeToString(p.listed.KeyID())+"\n")
		gate.awaitReason(p.genuine, "signer_revoked")

		t.Log("the policy changes")
		vaccination := func() string {
			code, _ := p.dcc(p.world.DCCSigner, 2)
			return code
		}
		gate.expect(vaccination(), "ok")
		hub.configure(p.section, "policy: {reuse_after: 1h, accept: [test]}")
		gate.awaitReason(vaccination, "policy")
		hub.configure(p.section, nationalPolicy)
		gate.awaitReason(vaccination, "ok")

		t.Log("records reach the hub")
		hub.awaitRecords(gate)
		hub.awaitRecords(peer)
		hub.run("audit", "verify")

		t.Log("the gate is revoked")
		hub.run("hub", "revoke", gate.name)
		hub.awaitGate(gate, "revoked")
		gate.awaitReason(vaccination, "unreachable")
	})
}

// A released gate refuses a bundle with no entry.
func TestAHubsLastKeyIsWithdrawnAtEveryGate(t *testing.T) {
	forEachRelease(t, func(t *testing.T, released, current program) {
		p := newPublisher(t)
		hub := newHub(t, current, "trust: {sources: [{type: files, path: trust}]}", "policy: {reuse_after: 1h}")
		hub.write("trust/signer.pem", string(p.listed.PEM()))
		gates := []*node{hub.enroll(released, "A"), hub.enroll(current, "B")}
		expect := func(reason string) {
			for _, gate := range gates {
				gate.awaitReason(p.genuine, reason)
			}
		}
		hub.start()
		for _, gate := range gates {
			gate.join()
		}
		expect("ok")

		t.Log("a disk that is not mounted withdraws nothing")
		check(t, os.Rename(hub.path("trust"), hub.path("disk")))
		check(t, os.Mkdir(hub.path("trust"), 0o755))
		hub.awaitStatus("holds its trust back", func(status object) bool { return strings.Contains(fmt.Sprint(status["problems"]), "not mounted") })
		expect("ok")
		check(t, os.Rename(hub.path("trust"), hub.path("mount point")))
		check(t, os.Rename(hub.path("disk"), hub.path("trust")))

		check(t, os.Rename(hub.path("trust/signer.pem"), hub.path("signer.pem")))
		expect("unknown_signer")
		check(t, os.Rename(hub.path("signer.pem"), hub.path("trust/signer.pem")))
		expect("ok")
	})
}

// A gate keeps its last policy if the hub's has a key that it does not know, so
// each policy that a release accepts must be published in that release's terms.
func TestExamplePoliciesReachMixedGates(t *testing.T) {
	forEachMix(t, func(t *testing.T, hubProgram, gateProgram program) {
		released := hubProgram
		if released == today(t) {
			released = gateProgram
		}
		examples, _ := filepath.Glob(filepath.Join(filepath.Dir(released.path), "policies", "*.yaml"))
		if len(examples) == 0 {
			t.Fatal("the release has no example policies")
		}
		p := newPublisher(t)
		trust := "trust: {sources: [{type: files, path: " + p.folder + "}]}" // with no rules, which count in a policy's version
		hub := newHub(t, hubProgram, trust, "policy: {reuse_after: 1h, accept: [recovery]}")
		hub.write("rules/rule.json", strings.ReplaceAll(noSeventhDose, "UT", "DE"))
		gate := hub.enroll(gateProgram, "A")
		// The reference is the same binary, with the policy in its own file.
		reference := newGate(t, gateProgram, "reference")
		reference.write("rules/rule.json", readFile(t, hub.path("rules/rule.json")))
		hub.start()
		gate.join()
		reference.launch()
		for _, path := range examples {
			policy := strings.ReplaceAll(readFile(t, path), "# folder: /etc/sealgate/rules", "folder: rules")
			hub.configure(trust, policy)
			reference.configure(policy)
			want, _ := field(reference.status(), "policy", "version").(string)
			gate.awaitStatus("has the policy "+filepath.Base(path), func(status object) bool {
				return field(status, "policy", "version") == want
			})
		}
	})
}
