package release

import (
	"strings"
	"testing"
)

// A released hub must keep the records of a lane whole, and go on hearing a gate that reports one.
func TestLaneReachesEveryHub(t *testing.T) {
	forEachRelease(t, func(t *testing.T, released, current program) {
		for _, hubProgram := range []program{released, current} {
			p := newPublisher(t)
			hub := newHub(t, hubProgram, p.section, nationalPolicy)
			gate := hub.enroll(current, "A", "lane: {needs_flight: true}")
			hub.run("trust", "sync")
			hub.start()
			gate.launch()
			hub.awaitGate(gate, "up")
			gate.expect(p.genuine(), "lane_closed")
			hub.awaitRecords(gate)
			hub.run("audit", "verify")
			if export := hub.run("audit", "export", "--json"); !strings.Contains(export, `"event":"closed"`) || !strings.Contains(export, `"why":"no_flight"`) {
				t.Errorf("%s holds:\n%s", hub, export)
			}
			if gates := hub.run("hub", "gates"); !strings.Contains(gates, "the lane is closed") {
				t.Errorf("%s says:\n%s", hub, gates)
			}
		}
	})
}
