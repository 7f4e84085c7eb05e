package hub

import (
	"cmp"
	"crypto/ed25519"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/fleet/hub/enroll"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/bundle"
)

const (
	// hearingTime is how long a hub that has just started waits for its gates to say what they hold. Those on
	// the built-in server report as they reconnect, and those on a cluster within their usual interval.
	hearingTime        = 3 * time.Second
	clusterHearingTime = 6 * time.Second
	// strangerTime is how long a gate that the registry lacks is a problem after its last report.
	strangerTime = time.Minute
)

// recovery is what the hub has learnt about the state that it may have lost.
type recovery struct {
	mu      sync.Mutex
	started time.Time
	// The hub has made the serials up to savedSerial, and those from firstSerial to lastSerial. gateSerial is
	// the highest that a gate holds.
	savedSerial, firstSerial, lastSerial, gateSerial int64
	history                                          bundle.History
	// noticed is when the hub found that it was restored. notice is set until the operator has seen that.
	noticed time.Time
	notice  bool
	// revoked has the revocations that gates have brought back, and strangers the last report of each gate
	// whose credential is not in the registry.
	revoked   []string
	strangers map[string]time.Time
}

func (h *hub) startRecovery() {
	r := &h.recovery
	r.started, r.strangers = time.Now(), map[string]time.Time{}
	var copied bool
	if r.savedSerial, copied = h.authority.LastSerial(); copied {
		h.noteRestored()
	}
}

// noteRestored syncs at once, the first time. The caller holds the recovery's lock.
func (h *hub) noteRestored() {
	if r := &h.recovery; r.noticed.IsZero() {
		r.noticed, r.notice = time.Now(), true
		h.syncer.SyncSoon()
	}
}

func (h *hub) publicKey() ed25519.PublicKey { return h.authority.Key().Public().(ed25519.PublicKey) }

// learn takes the serial and the revoked gates from an announcement that a gate or NATS has kept. The hub's
// own signature is on it, so no gate can make these up.
func (h *hub) learn(signed []byte) {
	var a fleet.Announcement
	if fleet.Verify(h.publicKey(), fleet.SubjectCurrent, signed, fleet.MaxMessageSize, &a) != nil {
		return
	}
	r := &h.recovery
	r.mu.Lock()
	defer r.mu.Unlock()
	if own := a.Serial <= r.savedSerial || a.Serial >= r.firstSerial && a.Serial <= r.lastSerial; !own {
		h.noteRestored()
		r.gateSerial = max(r.gateSerial, a.Serial)
		h.publisher.trigger()
	}
	for _, id := range a.Revoked {
		if !slices.Contains(r.revoked, id) {
			r.revoked = append(r.revoked, id)
			h.roster.revoke(r.revoked)
			h.publisher.trigger()
		}
	}
}

// nextSerial continues if the serial cannot be saved: a full disk must not delay a revocation, and the gates
// tell the hub of a higher one.
func (h *hub) nextSerial() int64 {
	r := &h.recovery
	r.mu.Lock()
	defer r.mu.Unlock()
	r.lastSerial, _ = h.authority.NextSerial(max(time.Now().UnixMicro(), r.lastSerial, r.gateSerial))
	r.firstSerial = cmp.Or(r.firstSerial, r.lastSerial)
	return r.lastSerial
}

func (r *recovery) serialIsBehind() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.gateSerial > r.lastSerial
}

func (r *recovery) setHistory(history bundle.History) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.history = history
}

// revokeAgain puts the revocations that the gates have brought back into the registry.
func (h *hub) revokeAgain() error {
	h.recovery.mu.Lock()
	ids := slices.Clone(h.recovery.revoked)
	h.recovery.mu.Unlock()
	if !h.roster.revoke(ids) {
		return nil
	}
	names, err := h.authority.RevokeKeys(ids)
	for _, name := range names {
		h.log.Warn("a gate that was revoked after the backup is revoked again", "gate", name)
	}
	return err
}

// noteStranger notes a status that the registry has no key for, if this fleet issued its credential.
func (h *hub) noteStranger(subject string, data []byte) {
	var status fleet.Status
	var pass fleet.Pass
	if fleet.Peek(data, &status) != nil || fleet.Verify(h.publicKey(), fleet.PurposePass, status.Pass, fleet.MaxMessageSize, &pass) != nil ||
		fleet.Verify(pass.Key, subject, data, fleet.MaxMessageSize, &status) != nil {
		return
	}
	if gates, err := h.authority.Gates(); err != nil || slices.ContainsFunc(gates, func(g enroll.Gate) bool { return g.Key.Equal(pass.Key) }) {
		return
	}
	for _, signed := range status.Announcements {
		h.learn(signed)
	}
	r := &h.recovery
	r.mu.Lock()
	defer r.mu.Unlock()
	r.strangers[pass.Gate] = time.Now()
}

// assess reports whether the hub's trust may be older than its gates', and keeps the problems about that
// up to date. It also returns the revoked gates to announce.
func (h *hub) assess() (doubtful bool, revoked []string) {
	r, now := &h.recovery, time.Now()
	r.mu.Lock()
	defer r.mu.Unlock()
	gates := h.roster.survey(&r.history, now)
	if len(gates.ahead) > 0 {
		h.noteRestored()
	}
	var unsynced []string
	if !r.noticed.IsZero() {
		unsynced = h.syncer.NotSyncedSince(r.started)
	}
	var unlike []string
	if r.notice && !gates.comparing && !r.started.IsZero() {
		unlike = h.roster.unconfirmed(h.syncer.Snapshot().Version())
	}
	maps.DeleteFunc(r.strangers, func(name string, seen time.Time) bool {
		return now.Sub(seen) > strangerTime || h.roster.heardSince(name, seen)
	})
	list := func(names []string) string {
		return sanitize.Text(strings.Join(slices.Compact(slices.Sorted(slices.Values(names))), ", "))
	}
	for _, p := range []struct {
		topic   string
		applies bool
		text    string
	}{
		{"restored", r.notice, `the hub's state is behind its gates or is a copy, as after a restore from a backup or a rebuild; it syncs at once, ` +
			`and revokes again the gates that other gates know to be revoked, but cannot learn of any others; check "sealgate hub gates" and the policy, then reload to clear this`},
		{"restored sources", len(unsynced) > 0, fmt.Sprintf("the restored hub has yet to sync %s; until then new gates and those of an older version get no trust", list(unsynced))},
		{"restored trust", len(gates.ahead) > 0, fmt.Sprintf(`the hub's trust is behind that of gate %s in %s, so they keep their own, and new gates and those of an older version get none; `+
			`restore the missing files and blocks, or overrule the gates with "sealgate trust sync --accept"`, list(gates.ahead), list(gates.sources))},
		{"restored older", len(unlike) > 0, fmt.Sprintf(`gate %s may hold newer trust than the restored hub, but is down or too old to tell, so new gates and those of an older version `+
			`get none; check the hub's files and blocks, then reload`, list(unlike))},
		{"restored registry", len(r.strangers) > 0, fmt.Sprintf(`gate %s has a credential that the hub has no record of, as after a restore from a backup; `+
			`enrol it again with --replace, unless it was revoked`, list(slices.Collect(maps.Keys(r.strangers))))},
	} {
		if p.applies {
			h.setProblem(p.topic, "%s", p.text)
		} else {
			h.clearProblem(p.topic)
		}
	}
	hearing := clusterHearingTime
	if h.network.embedded != nil {
		hearing = hearingTime
	}
	revoked = slices.Concat(slices.DeleteFunc(slices.Clone(r.revoked), func(id string) bool { return slices.Contains(gates.revoked, id) }), gates.revoked)
	doubtful = gates.silent && now.Sub(r.started) < hearing || len(gates.revisions) > 0 || len(unsynced)+len(unlike) > 0
	return doubtful, revoked[max(len(revoked)-fleet.MaxRevoked, 0):]
}

// dismissNotice ends the problem that says that the hub was restored.
func (h *hub) dismissNotice() {
	h.recovery.mu.Lock()
	defer h.recovery.mu.Unlock()
	h.recovery.notice = false
	h.clearProblem("restored")
}

// overruleOnAccept makes "trust sync --accept" also put the hub's trust in force at the gates that are ahead of it.
func (h *hub) overruleOnAccept(sync http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		sync.ServeHTTP(w, r)
		if query := r.URL.Query(); !query.Has("accept") || query.Has("source") || r.Context().Err() != nil {
			return
		}
		h.recovery.mu.Lock()
		gates := h.roster.survey(&h.recovery.history, time.Now())
		if !h.recovery.noticed.IsZero() {
			h.recovery.started = time.Time{} // a source that cannot sync is waited for no longer
		}
		h.recovery.mu.Unlock()
		if len(gates.revisions) > 0 {
			h.log.Warn("the hub's trust overrules what its gates hold")
			h.syncer.Overrule(gates.revisions...)
		}
		h.publisher.outdated.Store(true)
		h.publisher.trigger()
	})
}

// survey is what the gates' last reports say about the hub.
type survey struct {
	// silent means that a gate has not reported since the hub started, and older that one of an older version is up.
	silent, older bool
	// comparing means that a gate is up that would refuse older content.
	comparing bool
	// ahead names the gates that refuse the hub's content of some sources.
	ahead, sources []string
	// revisions are those of these gates, and of any that holds one which the hub has lost.
	revisions []int64
	revoked   []string
}

func (r *roster) survey(history *bundle.History, now time.Time) (s survey) {
	r.mu.Lock()
	defer r.mu.Unlock()
	s.revoked = r.revoked
	for _, gate := range r.gates {
		if !gate.Revoked.IsZero() {
			continue
		}
		status, up := &gate.status, gate.view(now).State == StateUp
		s.silent, s.older = s.silent || gate.lastSeen.IsZero(), s.older || up && len(status.Pass) == 0
		s.comparing = s.comparing || up && status.Revision != 0
		ahead := len(status.Ahead) > 0 && !slices.Contains(history.Overruled, status.Revision)
		if ahead {
			s.ahead, s.sources = append(s.ahead, gate.Name), append(s.sources, status.Ahead...)
		}
		if ahead || up && history.Lacks(status.Revision) {
			s.revisions = append(s.revisions, status.Revision)
		}
	}
	return s
}

// revoke marks the gates with these keys as revoked, and reports whether the registry lacks any of that.
func (r *roster) revoke(ids []string) (unsaved bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, gate := range r.gates {
		if id := fleet.KeyID(gate.Key); slices.Contains(ids, id) && !slices.Contains(r.revoked, id) {
			gate.Revoked, unsaved = time.Now(), true
		}
	}
	return unsaved
}

// unconfirmed names the gates that have not reported, and those of an older version whose trust has never been
// seen to be the hub's.
func (r *roster) unconfirmed(version string) (names []string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, gate := range r.gates {
		state := &gate.status.State
		if !gate.Revoked.IsZero() || len(gate.status.Pass) > 0 {
			continue
		}
		blank := !gate.lastSeen.IsZero() && state.TrustAgeSeconds == nil
		if gate.agreed = gate.agreed || state.TrustVersion == version || blank; !gate.agreed {
			names = append(names, gate.Name)
		}
	}
	return names
}

func (r *roster) heardSince(gate string, t time.Time) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.gates[gate] != nil && r.gates[gate].lastSeen.After(t)
}
