package release

import (
	"io"
	"strings"
	"testing"
)

// A released hub must go on hearing a gate that reports a flight. A proof that is given back by its
// code, after a restart, must be free at a released gate too.
func TestFlightAndReleaseInEveryFleet(t *testing.T) {
	forEachMix(t, func(t *testing.T, hubProgram, otherProgram program) {
		p := newPublisher(t)
		hub := newHub(t, hubProgram, p.section, nationalPolicy)
		gate, other := hub.enroll(today(t), "A"), hub.enroll(otherProgram, "B")
		hub.run("trust", "sync")
		hub.start()
		gate.join()
		other.join()
		code := p.genuine()
		gate.expect(code, "ok")
		other.expect(code, "already_used")
		elsewhere := p.genuine()
		other.expect(elsewhere, "ok")
		response, err := gate.control().Post("http://gate/v1/verify", "text/plain", strings.NewReader(elsewhere))
		if err != nil {
			t.Fatal(err)
		}
		defer response.Body.Close()
		if verdict, _ := io.ReadAll(response.Body); !strings.Contains(string(verdict), `"reason":"already_used"`) {
			t.Errorf("the API says of a code that opened the other gate: %s", verdict)
		}
		gate.run("flight", "LH400", "--from", "FRA")
		gate.stop()
		gate.join()
		hub.awaitGate(gate, "up")

		gate.write("code.txt", code)
		gate.run("release", gate.path("code.txt"))
		other.awaitReason(func() string { return code }, "ok")
	})
}
