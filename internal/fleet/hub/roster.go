package hub

import (
	"crypto/ed25519"
	"crypto/rand"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/sealgate/sealgate/internal/audit"
	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/fleet/hub/enroll"
)

const (
	// A gate is down after so many missed reports, and slack on top.
	missedReports = 3
	slack         = 2 * time.Second
	rateSpan      = time.Minute
)

// roster is what the hub knows of each gate.
type roster struct {
	mu    sync.Mutex
	gates map[string]*member
}

// member is a gate under its newest credential.
type member struct {
	enroll.Gate
	challenge string
	heard     time.Time
	status    fleet.Status
	// samples has the verdict counts of the last rateSpan, and one before.
	samples []sample
}

type sample struct {
	at time.Time
	fleet.Verdicts
}

func (r *roster) enrol(gates []enroll.Gate) {
	r.mu.Lock()
	defer r.mu.Unlock()
	old := r.gates
	r.gates = map[string]*member{}
	for _, gate := range gates {
		m := old[gate.Name]
		if m == nil || !m.Key.Equal(gate.Key) {
			m = new(member)
		}
		m.Gate, r.gates[gate.Name] = gate, m
	}
}

// key returns nil for a gate that is unknown or revoked.
func (r *roster) key(gate string) ed25519.PublicKey {
	r.mu.Lock()
	defer r.mu.Unlock()
	if m := r.gates[gate]; m != nil && m.Revoked.IsZero() {
		return m.Key
	}
	return nil
}

// hear believes a status only if it repeats the last challenge, and returns
// the next. No clock is involved, so a gate with a wrong one is still heard.
func (r *roster) hear(gate string, status fleet.Status, now time.Time) (answer fleet.Answer, replayed bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	m := r.gates[gate]
	if m == nil {
		return answer, false
	}
	known := m.challenge != ""
	if answer.Heard = known && status.Challenge == m.challenge; answer.Heard || !known {
		m.challenge = rand.Text()
	}
	if answer.Challenge = m.challenge; !answer.Heard {
		return answer, known && status.Challenge != ""
	}
	last, counts := m.status.State.Verdicts, status.State.Verdicts
	if counts.Green < last.Green || counts.Red < last.Red || counts.Pending < last.Pending || now.Sub(m.heard) > 2*rateSpan {
		m.samples = nil // the gate has restarted, or was away
	}
	for len(m.samples) > 1 && now.Sub(m.samples[1].at) >= rateSpan {
		m.samples = m.samples[1:]
	}
	if len(m.samples) == 0 || now.Sub(m.samples[len(m.samples)-1].at) >= time.Second {
		m.samples = append(m.samples, sample{now, counts})
	}
	m.heard, m.status = now, status
	return answer, false
}

func (h *hub) hearStatus(message *nats.Msg) {
	gate := strings.TrimPrefix(message.Subject, fleet.SubjectStatus)
	var status fleet.Status
	err := fleet.Open(h.roster.key(gate), message.Subject, message.Data, fleet.LongestMessage, &status)
	if err == nil && !strings.HasPrefix(message.Reply, fleet.SubjectInbox+gate+".") {
		err = fleet.Forged // it would have the hub publish where the gate may not
	}
	if h.drops.Count(err) {
		return
	}
	answer, replayed := h.roster.hear(gate, status, time.Now())
	if replayed {
		h.drops.Count(fleet.Replayed)
	}
	if answer.Heard && status.Lacking {
		h.publisher.lacked.Store(true)
	}
	answer.Held, answer.Busy = h.collector.held(audit.ChainID{Gate: gate, Chain: status.Chain}), h.collector.busy.Load()
	_ = message.Respond(fleet.Seal(h.authority.Key(), fleet.AnswerPurpose(gate, status.Nonce), answer)) // the gate asks again
}
