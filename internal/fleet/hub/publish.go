package hub

import (
	"bytes"
	"context"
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
	// chunkRetention is how long unused chunks stay, so that a gate can finish a download.
	chunkRetention = 2 * time.Minute
	// reuploadInterval limits how often gates can cause every blob to be uploaded again.
	reuploadInterval = 20 * time.Second
	// spreadPerGate is a few times what one gate's download of new trust costs the hub.
	spreadPerGate = 6 * time.Millisecond
)

// publisher keeps the announcement, and all that it names, on NATS.
type publisher struct {
	wake chan struct{}
	// checkStreams requests a check of the streams, and blobMissing an upload of every blob.
	checkStreams, blobMissing atomic.Bool
	// outdated requests a new publication.
	outdated atomic.Bool
	// current is the last successful publication.
	current atomic.Pointer[publication]

	next         *publication
	lastUsed     map[string]time.Time // of each chunk's key
	lastReupload time.Time
	// shortened is when the bucket was found to keep claims for longer than reuse_after, or zero.
	shortened time.Time
}

// publication is one version of trust and policy.
type publication struct {
	announcement fleet.Announcement
	signed       []byte
	chunks       map[string][]byte
	made         time.Time
	snapshot     *snapshot.Snapshot
	rules        *policies
	doubtful     bool // see assess
	// The versions of the policy with the snapshot's rules, as a gate computes them.
	policyVersion, legacyPolicyVersion string
	// groupVersions has the version of each group's policy, in the order of the announcement.
	groupVersions []string
}

func (p *publisher) trigger() { wait.Wake(p.wake) }

func (p *publisher) requestStreamCheck() {
	p.checkStreams.Store(true)
	p.trigger()
}

func (h *hub) publish(ctx context.Context) {
	p := &h.publisher
	p.lastUsed = map[string]time.Time{}
	var failingSince time.Time
	for {
		delay := min(checkEvery, h.renewInterval())
		if err := h.publishOnce(ctx); err == nil {
			h.clearProblem("publish")
			if failingSince = (time.Time{}); p.next.doubtful {
				delay = retryDelay
			}
		} else if delay = retryDelay; failingSince.IsZero() {
			failingSince = time.Now()
		} else if time.Since(failingSince) > requestTimeout && ctx.Err() == nil {
			h.setProblem("publish", "trust and policy cannot be published: %v", err)
		}
		h.checkGroups(h.roster.view(time.Now()))
		select {
		case <-ctx.Done():
			return
		case <-p.wake:
			wait.For(ctx, 100*time.Millisecond) // changes come in bursts
		case <-time.After(delay):
		}
	}
}

func (h *hub) renewInterval() time.Duration {
	return max(min(renewEvery, h.config.Load().Trust.MaxAge/10), time.Second)
}

func (h *hub) publishOnce(ctx context.Context) (err error) {
	p := &h.publisher
	if !h.network.conn.IsConnected() {
		return errors.New("NATS is out of reach")
	}
	changed := p.next == nil || p.next.snapshot != h.syncer.Snapshot() || p.next.rules != h.policy.Load()
	doubtful, revoked := h.assess()
	changed = changed || doubtful != p.next.doubtful || !slices.Equal(revoked, p.next.announcement.Revoked) || h.recovery.serialIsBehind()
	if p.outdated.Swap(false) || changed || time.Since(p.next.made) >= h.renewInterval() {
		p.next = h.compose()
	}
	next, current := p.next, p.current.Load()
	newWindow := current == nil || current.rules.longestReuse() != next.rules.longestReuse()
	if p.checkStreams.Swap(false) || newWindow || !p.shortened.IsZero() || h.claimsAreGone(ctx) {
		err = h.ensureStreams(ctx, next.rules.longestReuse())
	}
	if err == nil {
		err = h.store(ctx, next)
	}
	if err != nil {
		p.checkStreams.Store(true)
		return err
	}
	p.current.Store(next)
	if current == nil || current.snapshot.Version() != next.snapshot.Version() || current.policyVersion != next.policyVersion ||
		!slices.Equal(current.groupVersions, next.groupVersions) {
		h.log.Info("published", "trust", next.snapshot.Version(), "policy", next.policyVersion, "groups", next.groupVersions)
	}
	return nil
}

// export holds trust back while a source of revocations has never synced,
// since a gate cannot tell that it is missing.
func (h *hub) export() (*syncer.Exported, error) {
	statuses := h.syncer.Status(time.Now())
	for _, source := range h.config.Load().Trust.Sources {
		unsynced := func(s syncer.SourceStatus) bool { return s.Name == source.Name && s.SyncedAt == nil }
		if source.Traits().Revokes && slices.ContainsFunc(statuses, unsynced) {
			return nil, fmt.Errorf("source %q brings revocations, and has never synced", source.Name)
		}
	}
	return h.syncer.Export(h.authority.Key())
}

// compose builds a publication. If no trust can be exported it names none, and gates keep theirs.
func (h *hub) compose() *publication {
	next := &publication{chunks: map[string][]byte{}, made: time.Now(), snapshot: h.syncer.Snapshot(), rules: h.policy.Load()}
	next.announcement.ClaimMillis = next.rules.reuseAfter.Milliseconds()
	next.announcement.SpreadMillis = min(time.Duration(h.roster.size())*spreadPerGate, fleet.MaxSpread).Milliseconds()
	if next.rules.policy != nil {
		effective, _ := next.rules.policy.WithRules(next.snapshot.Rules()) // gates report the same warnings
		next.announcement.Policy = next.add(next.rules.encoded)
		next.policyVersion, next.legacyPolicyVersion = effective.Version(), effective.LegacyVersion()
	}
	for _, g := range next.rules.groups {
		effective, _ := g.policy.WithRules(next.snapshot.Rules())
		next.groupVersions = append(next.groupVersions, effective.Version())
		next.announcement.Groups = append(next.announcement.Groups,
			fleet.Group{Name: g.name, Gates: g.gates, Policy: next.add(g.encoded), ClaimMillis: g.reuseAfter.Milliseconds()})
	}
	exported, err := h.export()
	for i := 0; err == nil && i < len(exported.Refs); i++ {
		var part []byte
		part, err = exported.Part(exported.Refs[i].Hash)
		next.add(part)
	}
	if err == nil {
		h.recovery.setHistory(exported.Content.History)
	}
	next.doubtful, next.announcement.Revoked = h.assess()
	if err != nil {
		h.setProblem("export", "no trust is published, so gates keep what they have until it is stale: %v", err)
	} else {
		h.clearProblem("export")
		if exported.Content.Doubtful = next.doubtful; next.doubtful {
			next.announcement.DoubtfulTrust = next.add(exported.Content.Sign(h.authority.Key()))
		} else {
			next.announcement.Trust = next.add(exported.Manifest)
		}
	}
	next.announcement.Serial = h.nextSerial()
	next.signed = fleet.Sign(h.authority.Key(), fleet.SubjectCurrent, next.announcement)
	return next
}

func (p *publication) add(data []byte) fleet.Blob {
	blob := fleet.BlobOf(data)
	for n, chunk := range slices.Collect(slices.Chunk(data, fleet.ChunkSize)) {
		p.chunks[fleet.ChunkKey(blob.Hash, n)] = chunk
	}
	return blob
}

// sweep removes the chunks that are long out of use.
func (p *publisher) sweep(ctx context.Context, stream jetstream.Stream, subjects map[string]uint64, next *publication) {
	now, current := time.Now(), p.current.Load()
	for subject := range subjects {
		key := strings.TrimPrefix(subject, fleet.SubjectPublished)
		used, known := p.lastUsed[key]
		switch {
		case key == fleet.KeyCurrent:
		case next.chunks[key] != nil, current != nil && current.chunks[key] != nil, !known:
			p.lastUsed[key] = now
		case now.Sub(used) > chunkRetention && ctx.Err() == nil:
			_ = stream.Purge(ctx, jetstream.WithPurgeSubject(subject)) // or else the next time
		}
	}
	maps.DeleteFunc(p.lastUsed, func(key string, _ time.Time) bool { return subjects[fleet.SubjectPublished+key] == 0 })
}

// store uploads the chunks that NATS lacks and then the announcement, unless all is in place. It removes
// unused chunks even after a failure, which a full bucket may have caused.
func (h *hub) store(ctx context.Context, next *publication) error {
	p, js := &h.publisher, h.network.js
	shortCtx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	stream, err := js.Stream(shortCtx, "KV_"+fleet.BucketPublished)
	if err != nil {
		return err
	}
	info, err := stream.Info(shortCtx, jetstream.WithSubjectFilter(fleet.SubjectPublished+">"))
	if err != nil {
		return err
	}
	defer p.sweep(shortCtx, stream, info.State.Subjects, next)
	var held []byte
	if last, err := stream.GetLastMsgForSubject(shortCtx, fleet.SubjectCurrent); err == nil {
		held = last.Data
	} else if !errors.Is(err, jetstream.ErrMsgNotFound) {
		return err
	}
	if h.learn(held); h.recovery.serialIsBehind() {
		return errors.New("its serial is behind that of the gates") // the next try has a higher one
	}
	reupload := time.Since(p.lastReupload) >= reuploadInterval && p.blobMissing.Swap(false)
	if reupload {
		p.lastReupload = time.Now()
	}

	put := func(key string, data []byte) error {
		ctx, cancel := context.WithTimeout(ctx, requestTimeout)
		defer cancel()
		_, err := js.Publish(ctx, h.authority.WritePrefix()+key, data)
		return err
	}
	for key, chunk := range next.chunks {
		if reupload || info.State.Subjects[fleet.SubjectPublished+key] == 0 {
			if err := put(key, chunk); err != nil {
				return err
			}
		}
	}
	if !reupload && bytes.Equal(held, next.signed) && p.current.Load() == next {
		return nil
	}
	if err := put(fleet.KeyCurrent, next.signed); err != nil {
		return err
	}
	return h.network.conn.Publish(fleet.SubjectCurrent, next.signed)
}
