package client

import (
	"cmp"
	"context"
	"crypto/rand"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/fleet"
)

const (
	maxProblems   = 12
	maxScanners   = 32
	maxTextLength = 300
	// lastStatusTimeout bounds the last status, which is sent on shutdown.
	lastStatusTimeout = 200 * time.Millisecond
)

// report sends the gate's status periodically until ctx ends.
func (l *Link) report(ctx context.Context, s *session) {
	ticks := time.Tick(l.config.ReportEvery)
	var challenge string
	for {
		select {
		case <-ctx.Done():
			ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), lastStatusTimeout)
			defer cancel()
			if l.Connected() {
				_ = l.sendStatus(ctx, s, &challenge, true) // else the hub notices the silence
			}
			return
		case <-ticks:
		case <-l.reportNow:
		}
		if !l.Connected() || l.sendStatus(ctx, s, &challenge, false) == nil {
			l.clearProblem(topicHub)
			continue
		}
		l.setProblem(topicHub, 2*l.config.ReportEvery, "the hub does not answer, or does not know this gate; trust and policy are not renewed, and audit records wait")
	}
}

// sendStatus sends a status, and a second one if the first only fetched a challenge.
func (l *Link) sendStatus(ctx context.Context, s *session, challenge *string, stopping bool) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	gate := l.credential.Gate
	for range 2 {
		status := fleet.Status{
			Challenge: *challenge, Nonce: rand.Text(), EveryMillis: l.config.ReportEvery.Milliseconds(), Stopping: stopping,
			Chain: l.host.Recorder.Chain(), Lacking: l.blobMissing.Load(), State: l.State(), Pass: l.credential.Pass,
		}
		kept := l.published.Load().stateFile
		status.Announcements = slices.DeleteFunc([][]byte{kept.Latest, kept.Revoking}, func(signed []byte) bool { return len(signed) == 0 })
		status.Revision, status.Ahead = l.host.Syncer.Revision(l.host.Source)
		*challenge = "" // the hub replaces it even if the answer is lost
		reply, err := s.conn.RequestWithContext(ctx, fleet.SubjectStatus+gate, fleet.Sign(l.key, fleet.SubjectStatus+gate, status))
		if err != nil {
			return err
		}
		var answer fleet.Answer
		if err := fleet.Verify(l.credential.Hub, fleet.AnswerPurpose(gate, status.Nonce), reply.Data, fleet.MaxMessageSize, &answer); l.drops.Count(err) {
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

// State returns the gate's state as it is reported to the hub.
func (l *Link) State() fleet.GateState {
	state := fleet.GateState{ClaimTimeouts: l.claims.timeouts.Load(), Dropped: l.drops.Counts(), AuditWaiting: l.outbox.waiting()}
	for _, s := range l.host.Syncer.Status(time.Now()) {
		if state.TrustStale = state.TrustStale || s.Stale; s.Name == l.host.Source && s.SyncedAt != nil {
			state.TrustAgeSeconds = &s.AgeSeconds
		}
	}
	state.PolicyMode = cmp.Or(l.config.Policy, "hub")
	if published := l.Policy(); published != nil {
		state.HubPolicyVersion = published.Version()
	}
	l.host.Describe(&state)
	problems := state.Problems[:min(len(state.Problems), maxProblems)]
	state.Scanners, state.Problems = state.Scanners[:min(len(state.Scanners), maxScanners)], nil
	for _, problem := range problems {
		if runes := []rune(problem); len(runes) > maxTextLength {
			problem = string(runes[:maxTextLength]) + "…"
		}
		state.Problems = append(state.Problems, problem)
	}
	return state
}
