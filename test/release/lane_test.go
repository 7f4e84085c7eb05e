package release

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/testkit/gatetest"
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

// idleModule returns the address of a Modbus module whose inputs are all low.
func idleModule(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go func() {
				defer conn.Close()
				for frame := make([]byte, 12); ; {
					if _, err := io.ReadFull(conn, frame); err != nil {
						return
					}
					_, _ = conn.Write(append(frame[:5], 4, frame[6], frame[7], 1, 0))
				}
			}()
		}
	}()
	return "tcp://" + listener.Addr().String()
}

func TestTimeOutGivesAProofBackToTheFleetOnce(t *testing.T) {
	forEachMix(t, func(t *testing.T, hubProgram, otherProgram program) {
		p, current := newPublisher(t), today(t)
		hub := newHub(t, hubProgram, p.section, nationalPolicy)
		lane := fmt.Sprintf("inputs: [{type: modbus, address: %q, timeout: 5s, passed: 0}]\nlane: {pass_within: 100ms}", idleModule(t))
		a, b, other := hub.enroll(current, "A", lane), hub.enroll(current, "B", lane), hub.enroll(otherProgram, "C")
		hub.run("trust", "sync")
		hub.start()
		for _, gate := range []*node{a, b, other} {
			gate.join()
		}
		awaitTimeOuts := func(gate *node, count float64) {
			gate.awaitStatus("has timed out", func(status object) bool { return field(status, "lane", "counts", "timeout") == count })
		}
		first, second := p.genuine(), p.genuine()
		a.expect(first, "ok")
		awaitTimeOuts(a, 1)
		other.awaitReason(func() string { return first }, "ok")
		a.expect(first, "already_used")

		a.expect(second, "ok")
		awaitTimeOuts(a, 2)
		b.awaitReason(func() string { return second }, "ok")
		awaitTimeOuts(b, 1)
		for _, gate := range []*node{a, b, other} {
			gate.expect(second, "already_used")
		}

		expectText := func(got string, wants ...string) {
			t.Helper()
			for _, want := range wants {
				if !strings.Contains(strings.Join(strings.Fields(got), " "), want) {
					t.Errorf("want %q in:\n%s", want, got)
				}
			}
		}
		metrics := func(client *http.Client, url string) string {
			response, err := client.Get(url + "/metrics")
			check(t, err)
			defer response.Body.Close()
			text, err := io.ReadAll(response.Body)
			check(t, err)
			return string(text)
		}
		expectText(a.run("audit"), "PASSAGE timeout given_back")
		expectText(a.run("audit", "summary"), "4 verdicts", "Lane", "timeout 2")
		expectText(metrics(a.control(), "http://localhost"), `sealgate_passages_total{outcome="timeout"} 2`, "sealgate_lane_closed 0")
		if hubProgram == current {
			gatetest.Eventually(t, "the hub has the lane's counts", func() bool {
				return strings.Contains(metrics(http.DefaultClient, "http://"+hub.web), `fleet_gate_passages_total{gate="A",outcome="timeout"} 2`)
			})
			hub.awaitRecords(a)
			expectText(hub.run("audit", "summary", "--gate", "A"), "Lane", "timeout 2")
		}
	})
}
