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
	// A gate is down after missedReports report intervals plus slack.
	missedReports = 3
	slack         = 2 * time.Second
	rateWindow    = time.Minute
)

// roster is what the hub knows of each gate.
type roster struct {
	mu    sync.Mutex
	gates map[string]*gateRecord
	// revoked has the fleet.KeyID of each credential that is revoked in the registry.
	revoked []string
}

// gateRecord is the state of a gate under its newest credential.
type gateRecord struct {
	enroll.Gate
	challenge string
	lastSeen  time.Time
	status    fleet.Status
	agreed    bool // see unconfirmed
	// samples has the verdict counts of the last rateWindow, and one before.
	samples []sample
}

type sample struct {
	at time.Time
	fleet.Verdicts
}

func (r *roster) setGates(gates []enroll.Gate) {
	r.mu.Lock()
	defer r.mu.Unlock()
	old := r.gates
	r.gates, r.revoked = map[string]*gateRecord{}, nil
	for _, gate := range gates {
		if !gate.Revoked.IsZero() {
			r.revoked = append(r.revoked, fleet.KeyID(gate.Key))
		}
		record := old[gate.Name]
		if record == nil || !record.Key.Equal(gate.Key) {
			record = new(gateRecord)
		}
		record.Gate, r.gates[gate.Name] = gate, record
	}
}

// key returns nil for a gate that is unknown or revoked.
func (r *roster) key(gate string) ed25519.PublicKey {
	r.mu.Lock()
	defer r.mu.Unlock()
	if record := r.gates[gate]; record != nil && record.Revoked.IsZero() {
		return record.Key
	}
	return nil
}

// accept records a status only if it echoes the last challenge, and returns the next challenge. This needs
// no clock, so it works for a gate whose clock is wrong.
func (r *roster) accept(gate string, status fleet.Status, now time.Time) (answer fleet.Answer, replayed bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	record := r.gates[gate]
	if record == nil {
		return answer, false
	}
	known := record.challenge != ""
	if answer.Heard = known && status.Challenge == record.challenge; answer.Heard || !known {
		record.challenge = rand.Text()
	}
	if answer.Challenge = record.challenge; !answer.Heard {
		return answer, known && status.Challenge != ""
	}
	last, counts := record.status.State.Verdicts, status.State.Verdicts
	restarted := counts.Green < last.Green || counts.Red < last.Red || counts.Pending < last.Pending
	if restarted || now.Sub(record.lastSeen) > 2*rateWindow {
		record.samples = nil
	}
	for len(record.samples) > 1 && now.Sub(record.samples[1].at) >= rateWindow {
		record.samples = record.samples[1:]
	}
	if len(record.samples) == 0 || now.Sub(record.samples[len(record.samples)-1].at) >= time.Second {
		record.samples = append(record.samples, sample{now, counts})
	}
	record.lastSeen, record.status = now, status
	return answer, false
}

func (h *hub) handleStatus(message *nats.Msg) {
	gate := strings.TrimPrefix(message.Subject, fleet.SubjectStatus)
	var status fleet.Status
	err := fleet.Verify(h.roster.key(gate), message.Subject, message.Data, fleet.MaxMessageSize, &status)
	if err == nil && !strings.HasPrefix(message.Reply, fleet.SubjectInbox+gate+".") {
		err = fleet.Forged // the reply would go to a subject that the gate may not publish to
	}
	if h.drops.Count(err) {
		h.noteStranger(message.Subject, message.Data)
		return
	}
	for _, signed := range status.Announcements {
		h.learn(signed)
	}
	answer, replayed := h.roster.accept(gate, status, time.Now())
	if replayed {
		h.drops.Count(fleet.Replayed)
	}
	if answer.Heard && status.Lacking {
		h.publisher.blobMissing.Store(true)
	}
	if current := h.publisher.current.Load(); answer.Heard && current != nil && !current.doubtful && len(status.Ahead) > 0 {
		h.publisher.trigger()
	}
	answer.Held, answer.Busy = h.collector.held(audit.ChainID{Gate: gate, Chain: status.Chain}), h.collector.busy.Load()
	_ = message.Respond(fleet.Sign(h.authority.Key(), fleet.AnswerPurpose(gate, status.Nonce), answer)) // the gate asks again
}

func (r *roster) size() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.gates)
}
