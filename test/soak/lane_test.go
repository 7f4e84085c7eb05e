package soak

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
	"github.com/sealgate/sealgate/pipeline/credential"
)

const (
	// scansPerTraveller makes this soak about as long as the other.
	scansPerTraveller = 200
	// verifiesPerTraveller is how many codes go to /v1/verify for each traveller.
	verifiesPerTraveller = 20
)

// laneSoak is a gate with a turnstile, anti-passback and the API, which takes one traveller at a time.
type laneSoak struct {
	t         *testing.T
	gate      *gatetest.Gate
	api       string
	events    *gatetest.Client
	turnstile *turnstile
	random    *rand.Rand
	// refused are codes of every format that no policy accepts.
	refused []specimen.Sample

	travellers, grants int
}

func TestSoakOfTheLane(t *testing.T) {
	t.Parallel()
	g := gatetest.New(t)
	s := &laneSoak{t: t, gate: g, turnstile: newTurnstile(t), random: rand.New(rand.NewPCG(*seed, 1))}
	s.refused = slices.DeleteFunc(append(must(g.World.Samples()), must(g.World.Seals())...), func(code specimen.Sample) bool {
		return code.Reason == credential.ReasonOK || code.Reason == credential.ReasonPolicy
	})
	module := fmt.Sprintf("type: modbus, address: %q, timeout: 5s", s.turnstile.address)
	g.Displays = []string{fmt.Sprintf("{%s, relay: {line: %d, hold: 20ms}, stop: {line: %d, hold: 20ms}}", module, relayCoil, stopCoil)}
	g.Extra = fmt.Sprintf("inputs: [{%s, poll: 5ms, passed: %d, inhibit: %d}]\n", module, passedInput, inhibitInput) +
		"lane: {pass_within: 1m}\npolicy: {accept: [vaccination, visa], reuse_after: 1m}\naudit: {max_size: 16MiB, write_every: 100ms}"
	web := g.AddWeb()
	s.api = g.AddAPI(nil, "desk: verify, scan, override")
	s.events = g.Start()

	journeys := []func(){s.withProof, s.withVisa, s.withOverride, s.whileClosing}
	var history []usage
	for round := range fewestRounds {
		for range max(*scans/scansPerTraveller/fewestRounds, 2) {
			s.travellers++
			s.verifySome()
			journeys[s.random.IntN(len(journeys))]()
		}
		g.Signal(syscall.SIGHUP)
		gatetest.Eventually(t, "the reload", func() bool { return strings.Count(g.Output(), "configuration reloaded") == round+1 })
		history = append(history, daemon{t, g, web}.measure())
	}
	early, late := minimums(history)
	t.Logf("%d travellers, %d grants and %d calls of /v1/verify", s.travellers, s.grants, s.travellers*verifiesPerTraveller)
	t.Logf("least in the second quarter: %v", early)
	t.Logf("least in the last quarter:   %v", late)
	if err := checkNoGrowth(early, late); err != nil {
		t.Error(err)
	}
	g.Stop()
}

// post returns the reason in the answer.
func (s *laneSoak) post(route, body string) credential.Reason {
	s.t.Helper()
	status, answer := s.gate.Fetch(http.MethodPost, s.api+"/v1/"+route, body, "Authorization", "Bearer "+gatetest.Token("desk"))
	var event gatetest.Event
	if status != http.StatusOK || json.Unmarshal([]byte(answer), &event) != nil {
		s.t.Fatalf("traveller %d: %s answers %d %s", s.travellers, route, status, answer)
	}
	return credential.Reason(event.Reason)
}

func (s *laneSoak) expect(route, code string, want credential.Reason) {
	s.t.Helper()
	if got := s.post(route, code); got != want {
		s.t.Fatalf("traveller %d: %s gives %s, want %s", s.travellers, route, got, want)
	}
	if route == "scans" {
		s.next(`"reason":"` + string(want) + `"`)
	}
}

// next requires the next event that is no status to hold a text.
func (s *laneSoak) next(text string) {
	s.t.Helper()
	event := s.events.Next()
	for event.Event == "status" {
		event = s.events.Next()
	}
	if !strings.Contains(event.Line, text) {
		s.t.Fatalf("traveller %d: want %s, got %s", s.travellers, text, event.Line)
	}
}

func (s *laneSoak) verifySome() {
	for range verifiesPerTraveller - 1 {
		code := s.refused[s.random.IntN(len(s.refused))]
		s.expect("verify", code.Text, code.Reason)
	}
	s.expect("verify", s.gate.Genuine(), credential.ReasonOK)
}

func (s *laneSoak) set(input int, active bool) {
	s.t.Helper()
	gatetest.Eventually(s.t, "the gate has read the input", s.turnstile.set(input, active))
}

// granted requires one pulse of the relay for each grant so far, and a lane that takes nobody else.
func (s *laneSoak) granted() {
	s.t.Helper()
	s.grants++
	gatetest.Eventually(s.t, "the relay's pulse", func() bool { return s.turnstile.pulsesOf(relayCoil) >= s.grants })
	s.expect("scans", s.gate.Genuine(), credential.ReasonLaneBusy)
	if pulses := s.turnstile.pulsesOf(relayCoil); pulses != s.grants {
		s.t.Fatalf("traveller %d: %d pulses for %d grants", s.travellers, pulses, s.grants)
	}
}

func (s *laneSoak) walkThrough() {
	s.t.Helper()
	s.granted()
	s.set(passedInput, true)
	s.next(`"outcome":"passed"`)
	s.set(passedInput, false)
}

func (s *laneSoak) withProof() {
	code := s.gate.Genuine()
	s.gate.Scan(code)
	s.next(`"result":"green"`)
	s.walkThrough()
	s.expect("verify", code, credential.ReasonAlreadyUsed)
}

func (s *laneSoak) withVisa() {
	visa := s.gate.World.Visa()
	visa.Expires = visa.Expires.AddDate(0, 0, s.travellers%3000) // so that no earlier traveller has used it
	upper, lower := specimen.Zone{Expires: visa.Expires}.Lines(44)
	seal := must(s.gate.World.SealSigner.VDS(visa.Seal()))
	if s.random.IntN(2) == 0 {
		seal = must(s.gate.World.SealSigner.IDB(visa.Seal(), false))
	}
	s.expect("scans", seal, credential.ReasonMoreNeeded)
	s.expect("scans", upper+"\n"+lower, credential.ReasonOK)
	s.walkThrough()
}

func (s *laneSoak) withOverride() {
	code := s.refused[s.random.IntN(len(s.refused))]
	s.expect("verify", code.Text, code.Reason)
	s.post("override", `{"why": "medical"}`)
	s.next(`"event":"override"`)
	s.walkThrough()
}

// whileClosing ends a grant as a time-out does, without the wait.
func (s *laneSoak) whileClosing() {
	stops := s.turnstile.pulsesOf(stopCoil)
	s.expect("scans", s.gate.Genuine(), credential.ReasonOK)
	s.granted()
	s.set(inhibitInput, true)
	for timedOut, closed := false, false; !timedOut || !closed; {
		event := s.events.Next()
		timedOut, closed = timedOut || strings.Contains(event.Line, `"outcome":"timeout"`), closed || event.Event == "closed"
	}
	gatetest.Eventually(s.t, "the pulse on stop", func() bool { return s.turnstile.pulsesOf(stopCoil) == stops+1 })
	s.expect("scans", s.gate.Genuine(), credential.ReasonLaneClosed)
	s.set(inhibitInput, false)
	s.next(`"event":"opened"`)
}
