package release

import (
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// A released gate takes any later bundle, so today's hub must hold an older one back.
func TestARestoredHubAndAReleasedGate(t *testing.T) {
	forEachRelease(t, func(t *testing.T, released, current program) {
		p := newPublisher(t)
		hub := newHub(t, current, p.section, nationalPolicy)
		gate := hub.enroll(released, "A")
		hub.run("trust", "sync")
		hub.start()
		gate.join()
		hub.stop()
		check(t, os.CopyFS(hub.path("backup"), os.DirFS(hub.path("state"))))
		hub.start()
		blocks, block := filepath.Join(p.folder, "new-blocks.txt"), "signer "+hex.EncodeToString(p.listed.KeyID())+"\n"
		writeFile(t, blocks, block)
		gate.awaitReason(p.genuine, "signer_revoked")
		hub.stop()

		check(t, os.Remove(blocks))
		check(t, os.RemoveAll(hub.path("state")))
		check(t, os.Rename(hub.path("backup"), hub.path("state")))
		hub.start()
		hub.awaitStatus("holds its trust back", func(status object) bool {
			gate.expect(p.genuine(), "signer_revoked")
			problems := fmt.Sprint(status["problems"])
			return field(status, "gates", 0, "state") == "up" && strings.Contains(problems, "gate A may hold newer trust") && !strings.Contains(problems, "yet to sync")
		})
		gate.expect(p.genuine(), "signer_revoked")

		t.Log("the operator finds the hub's trust to be right")
		hub.run("reload")
		gate.awaitReason(p.genuine, "ok")
	})
}

// A released hub cannot learn a higher serial from its gates, but it shows their problems.
func TestARebuiltReleasedHubIsAProblemAtBothEnds(t *testing.T) {
	forEachRelease(t, func(t *testing.T, released, current program) {
		hub := newHub(t, released, newPublisher(t).section, nationalPolicy)
		gate := hub.enroll(current, "A")
		hub.write("state/serial.json", `{"format": 1, "serial": "9000000000000000"}`)
		hub.run("trust", "sync")
		hub.start()
		gate.join()
		hub.stop()
		check(t, os.Remove(hub.path("state/serial.json")))
		check(t, os.RemoveAll(hub.path("state/nats")))
		hub.start()
		for _, n := range []*node{gate, hub} {
			n.awaitStatus("names the serial", func(status object) bool { return strings.Contains(fmt.Sprint(status), "under a lower serial") })
		}
	})
}
