package client

import (
	"context"
	"crypto/rand"
	"time"

	"github.com/sealgate/sealgate/internal/fleet"
)

const (
	mostProblems = 12
	mostScanners = 32
	longestText  = 300
	// goodbyeTime is how long a stop waits to tell the hub.
	goodbyeTime = 200 * time.Millisecond
)

// report tells the hub how the gate is, until ctx ends.
func (l *Link) report(ctx context.Context, s *session) {
	ticker := time.NewTicker(l.config.ReportEvery)
	defer ticker.Stop()
	var challenge string
	for {
		select {
		case <-ctx.Done():
			ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), goodbyeTime)
			defer cancel()
			if l.Connected() {
				_ = l.tellHub(ctx, s, &challenge, true) // else the hub notices the silence
			}
			return
		case <-ticker.C:
		case <-l.tell:
		}
		if !l.Connected() || l.tellHub(ctx, s, &challenge, false) == nil {
			l.settle(topicHub)
			continue
		}
		l.complain(topicHub, 2*l.config.ReportEvery, "the hub does not answer, or does not know this gate; trust and policy are not renewed, and audit records wait")
	}
}

// tellHub sends a status, and a second one if the first only fetched a challenge.
func (l *Link) tellHub(ctx context.Context, s *session, challenge *string, stopping bool) error {
	ctx, cancel := context.WithTimeout(ctx, requestTime)
	defer cancel()
	gate := l.credential.Gate
	for range 2 {
		status := fleet.Status{
			Challenge: *challenge, Nonce: rand.Text(), EveryMillis: l.config.ReportEvery.Milliseconds(), Stopping: stopping,
			Chain: l.host.Ledger.Chain(), Lacking: l.lacking.Load(), State: l.State(),
		}
		*challenge = "" // if the answer is lost, the hub has moved on
		reply, err := s.conn.RequestWithContext(ctx, fleet.SubjectStatus+gate, fleet.Seal(l.key, fleet.SubjectStatus+gate, status))
		if err != nil {
			return err
		}
		var answer fleet.Answer
		if err := fleet.Open(l.credential.Hub, fleet.AnswerPurpose(gate, status.Nonce), reply.Data, fleet.LongestMessage, &answer); l.drops.Count(err) {
			return err
		}
		if *challenge = answer.Challenge; answer.Held != nil {
			l.outbox.confirm(status.Chain, *answer.Held, answer.Busy)
		}
		if answer.Heard {
			break
		}
	}
	return nil
}

// State returns the gate's state as the hub is told it.
func (l *Link) State() fleet.GateState {
	state := fleet.GateState{ClaimTimeouts: l.claims.timeouts.Load(), Dropped: l.drops.Counts(), AuditWaiting: l.outbox.waiting()}
	for _, s := range l.host.Keeper.Status(time.Now()) {
		if state.TrustStale = state.TrustStale || s.Stale; s.Name == l.host.Source && s.SyncedAt != nil {
			state.TrustAgeSeconds = &s.AgeSeconds
		}
	}
	l.host.Describe(&state)
	short := func(text string) string {
		if letters := []rune(text); len(letters) > longestText {
			return string(letters[:longestText]) + "…"
		}
		return text
	}
	problems := state.Problems[:min(len(state.Problems), mostProblems)]
	state.Scanners, state.Problems = state.Scanners[:min(len(state.Scanners), mostScanners)], nil
	for _, problem := range problems {
		state.Problems = append(state.Problems, short(problem))
	}
	return state
}
