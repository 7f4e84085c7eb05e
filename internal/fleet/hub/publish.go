package hub

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/platform/wait"
	"github.com/sealgate/sealgate/internal/trust/snapshot"
	"github.com/sealgate/sealgate/internal/trust/syncer"
)

const (
	// renewEvery is how often unchanged trust is signed again, so that its age
	// at the gates follows the hub's syncs.
	renewEvery = 5 * time.Minute
	// checkEvery is how often the hub looks whether NATS still has what it published.
	checkEvery = 5 * time.Second
	// keepOld lets a gate finish fetching what was current when it began.
	keepOld = 2 * time.Minute
	// mendEvery limits how often gates can have everything put again.
	mendEvery = 20 * time.Second
)

// publisher keeps the announcement, and all that it names, on NATS.
type publisher struct {
	wake chan struct{}
	// doubted asks for the streams to be checked, and lacked for every blob to
	// be put again.
	doubted, lacked atomic.Bool
	// current is what gates have last been told.
	current atomic.Pointer[edition]

	next     *edition
	lastUsed map[string]time.Time // of each chunk's key
	mended   time.Time
}

// edition is one state of trust and policy.
type edition struct {
	announcement fleet.Announcement
	sealed       []byte
	chunks       map[string][]byte
	made         time.Time
	snapshot     *snapshot.Snapshot
	rules        *rules
	// policyVersion is that of a gate which has both.
	policyVersion string
}

func (p *publisher) nudge() {
	wait.Wake(p.wake)
}

func (p *publisher) doubt() {
	p.doubted.Store(true)
	p.nudge()
}

func (h *hub) publish(ctx context.Context) {
	p := &h.publisher
	p.lastUsed = map[string]time.Time{}
	var failingSince time.Time
	for {
		delay := min(checkEvery, h.renewal())
		if err := h.publishOnce(ctx); err == nil {
			h.settle("publish")
			failingSince = time.Time{}
		} else if delay = retryDelay; failingSince.IsZero() {
			failingSince = time.Now()
		} else if time.Since(failingSince) > requestTime && ctx.Err() == nil {
			h.complain("publish", "trust and policy cannot be published: %v", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-p.wake:
			wait.For(ctx, 100*time.Millisecond) // changes come in bursts
		case <-time.After(delay):
		}
	}
}

func (h *hub) renewal() time.Duration {
	return max(min(renewEvery, h.config.Load().Trust.MaxAge/10), time.Second)
}

func (h *hub) publishOnce(ctx context.Context) error {
	p := &h.publisher
	if !h.network.conn.IsConnected() {
		return errors.New("NATS is out of reach")
	}
	if p.next == nil || p.next.snapshot != h.keeper.Snapshot() || p.next.rules != h.policy.Load() || time.Since(p.next.made) >= h.renewal() {
		p.next = h.compose(p.next)
	}
	e, current := p.next, p.current.Load()
	if p.doubted.Swap(false) || current == nil || current.rules.reuseAfter != e.rules.reuseAfter || h.claimsAreGone(ctx) {
		if err := h.ensureStreams(ctx, e.rules.reuseAfter); err != nil {
			p.doubted.Store(true)
			return err
		}
	}
	err := h.store(ctx, e)
	if err != nil {
		p.doubted.Store(true)
	} else if p.current.Store(e); current == nil || current.snapshot.Version() != e.snapshot.Version() || current.policyVersion != e.policyVersion {
		h.log.Info("published", "trust", e.snapshot.Version(), "policy", e.policyVersion)
	}
	return err
}

// export holds trust back while a source of revocations has never synced,
// since a gate cannot tell that it is missing.
func (h *hub) export() (*syncer.Exported, error) {
	statuses := h.keeper.Status(time.Now())
	for _, source := range h.config.Load().Trust.Sources {
		unsynced := func(s syncer.SourceStatus) bool { return s.Name == source.Name && s.SyncedAt == nil }
		if source.Traits().Revokes && slices.ContainsFunc(statuses, unsynced) {
			return nil, fmt.Errorf("source %q brings revocations, and has never synced", source.Name)
		}
	}
	return h.keeper.Export(h.authority.Key())
}

// compose names no trust if there is none to export. Gates then keep theirs.
func (h *hub) compose(last *edition) *edition {
	e := &edition{chunks: map[string][]byte{}, made: time.Now(), snapshot: h.keeper.Snapshot(), rules: h.policy.Load()}
	e.announcement.ClaimMillis = e.rules.reuseAfter.Milliseconds()
	if e.rules.policy != nil {
		effective, _ := e.rules.policy.WithRules(e.snapshot.Rules()) // gates report the same warnings
		e.announcement.Policy, e.policyVersion = e.add(e.rules.encoded), effective.Version()
	}
	exported, err := h.export()
	for i := 0; err == nil && i < len(exported.Refs); i++ {
		var part []byte
		part, err = exported.Part(exported.Refs[i].Hash)
		e.add(part)
	}
	if err != nil {
		h.complain("export", "no trust is published, so gates keep what they have until it is stale: %v", err)
	} else {
		h.settle("export")
		e.announcement.Trust = e.add(exported.Manifest)
	}
	floor := time.Now().UnixMicro()
	if last != nil {
		floor = max(floor, last.announcement.Serial)
	}
	h.sign(e, floor)
	return e
}

// sign goes on if the serial cannot be stored: a full disk must not hold up a
// revocation, and the clock mostly does as well.
func (h *hub) sign(e *edition, floor int64) {
	e.announcement.Serial, _ = h.authority.NextSerial(floor)
	e.sealed = fleet.Seal(h.authority.Key(), fleet.SubjectCurrent, e.announcement)
}

func (e *edition) add(data []byte) fleet.Blob {
	hash, n := sha256.Sum256(data), 0
	for chunk := range slices.Chunk(data, fleet.ChunkSize) {
		e.chunks[fleet.ChunkKey(hash, n)] = chunk
		n++
	}
	return fleet.Blob{Hash: hash, Size: len(data)}
}

// sweep removes the chunks that are long out of use.
func (p *publisher) sweep(ctx context.Context, stream jetstream.Stream, subjects map[string]uint64, e *edition) {
	now, current := time.Now(), p.current.Load()
	for subject := range subjects {
		key := strings.TrimPrefix(subject, fleet.SubjectPublished)
		used, known := p.lastUsed[key]
		switch {
		case key == fleet.KeyCurrent:
		case e.chunks[key] != nil, current != nil && current.chunks[key] != nil, !known:
			p.lastUsed[key] = now
		case now.Sub(used) > keepOld && ctx.Err() == nil:
			_ = stream.Purge(ctx, jetstream.WithPurgeSubject(subject)) // or else the next time
		}
	}
	maps.DeleteFunc(p.lastUsed, func(key string, _ time.Time) bool { return subjects[fleet.SubjectPublished+key] == 0 })
}

// store puts the chunks that NATS lacks and then the announcement, unless all
// is in place. It removes what is no longer needed even if that fails, as it
// does with a full bucket.
func (h *hub) store(ctx context.Context, e *edition) error {
	p, js := &h.publisher, h.network.js
	brief, cancel := context.WithTimeout(ctx, requestTime)
	defer cancel()
	stream, err := js.Stream(brief, "KV_"+fleet.BucketPublished)
	if err != nil {
		return err
	}
	info, err := stream.Info(brief, jetstream.WithSubjectFilter(fleet.SubjectPublished+">"))
	if err != nil {
		return err
	}
	defer p.sweep(brief, stream, info.State.Subjects, e)
	var held []byte
	if last, err := stream.GetLastMsgForSubject(brief, fleet.SubjectCurrent); err == nil {
		held = last.Data
	} else if !errors.Is(err, jetstream.ErrMsgNotFound) {
		return err
	}
	var ahead fleet.Announcement
	own := fleet.Open(h.authority.Key().Public().(ed25519.PublicKey), fleet.SubjectCurrent, held, fleet.LongestMessage, &ahead) == nil
	if own && ahead.Serial > e.announcement.Serial { // the state folder is from a backup
		h.sign(e, ahead.Serial)
	}
	mend := time.Since(p.mended) >= mendEvery && p.lacked.Swap(false)
	if mend {
		p.mended = time.Now()
	}

	put := func(key string, data []byte) error {
		ctx, cancel := context.WithTimeout(ctx, requestTime)
		defer cancel()
		_, err := js.Publish(ctx, h.authority.Inlet()+key, data)
		return err
	}
	for key, chunk := range e.chunks {
		if mend || info.State.Subjects[fleet.SubjectPublished+key] == 0 {
			if err := put(key, chunk); err != nil {
				return err
			}
		}
	}
	if !mend && bytes.Equal(held, e.sealed) && p.current.Load() == e {
		return nil
	}
	if err := put(fleet.KeyCurrent, e.sealed); err != nil {
		return err
	}
	return h.network.conn.Publish(fleet.SubjectCurrent, e.sealed)
}
