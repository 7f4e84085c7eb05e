package client

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/platform/atomicfile"
	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/platform/wait"
	"github.com/sealgate/sealgate/internal/trust/bundle"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/source"
)

// pollInterval is how often the announcement is read, in case a broadcast was missed.
const pollInterval = 30 * time.Second

// follower is the state of follow.
type follower struct {
	*Link
	get func(ctx context.Context, key string) ([]byte, error)
	// imported is the manifest in force, and saved the serial that is on disk.
	imported fleet.Blob
	saved    int64
	// refused is a policy that does not validate.
	refused fleet.Blob
}

// follow applies each announcement until ctx ends.
func (l *Link) follow(ctx context.Context, s *session, broadcasts <-chan *nats.Msg) {
	f := follower{Link: l, get: s.get}
	timer, delay := time.NewTimer(pollInterval), retryDelay
	awaitsTurn := false
	for {
		var err error
		select {
		case <-ctx.Done():
			return
		case message := <-broadcasts:
			if err := f.receive(message.Data); l.drops.Count(err) {
				if errors.Is(err, fleet.Replayed) {
					wait.Wake(l.readNow) // the bucket shows whether the hub is behind
				}
				continue
			}
			if pause := f.pauseBeforeDownload(); pause > 0 {
				if !awaitsTurn { // further broadcasts must not put the download off
					awaitsTurn = true
					timer.Reset(pause)
				}
				continue
			}
		case <-l.readNow:
			err, delay = f.read(ctx), retryDelay
		case <-timer.C:
			err = f.read(ctx)
		}
		if awaitsTurn = false; !l.Connected() {
			continue
		}
		if err = errors.Join(f.apply(ctx), err); err == nil {
			delay = retryDelay
			timer.Reset(pollInterval)
		} else {
			timer.Reset(delay/2 + rand.N(delay))
			delay = min(delay*3/2, pollInterval/3)
		}
	}
}

// pauseBeforeDownload returns a random time within the announcement's spread. It is 0 unless new trust
// is to replace some that is in force.
func (f *follower) pauseBeforeDownload() time.Duration {
	latest := &f.published.Load().latest
	if latest.SpreadMillis <= 0 || f.imported == (fleet.Blob{}) || f.imported == latest.Trust {
		return 0
	}
	return 1 + rand.N(time.Duration(min(latest.SpreadMillis, fleet.MaxSpread.Milliseconds()))*time.Millisecond)
}

func (f *follower) receive(data []byte) error {
	a, err := f.verifyAnnouncement(data)
	p := *f.published.Load()
	switch {
	case err != nil:
		return err
	case a.Serial < p.latest.Serial:
		return fleet.Replayed
	}
	if revoking, err := f.verifyAnnouncement(p.stateFile.Revoking); err != nil || !a.Forgets(&revoking) {
		if p.stateFile.Revoking = nil; a.Forgets(&p.latest) {
			p.stateFile.Revoking = p.stateFile.Latest
		}
	}
	p.latest, p.stateFile.Latest = a, data
	f.published.Store(&p)
	f.clearProblem(topicSerial)
	if a.DoubtfulTrust != (fleet.Blob{}) {
		wait.Wake(f.reportNow) // the hub waits to hear what its gates hold
	}
	return nil
}

func (f *follower) read(ctx context.Context) error {
	if !f.Connected() {
		return nats.ErrDisconnected
	}
	data, err := f.get(ctx, fleet.KeyCurrent)
	if err == nil {
		// Do not count an older one as a replay: this server may lag behind the others.
		if err = f.receive(data); !errors.Is(err, fleet.Replayed) {
			f.drops.Count(err)
		} else {
			f.setProblem(topicSerial, grace, "the hub publishes under a lower serial than this gate holds, as after a rebuild, so its trust and policy "+
				"are ignored; upgrade the hub, or check its clock")
		}
	}
	if f.config.Passback.enabled() {
		ctx, cancel := context.WithTimeout(ctx, requestTimeout)
		defer cancel()
		_, _ = f.claimLog(ctx) // look the stream up now, so that no scan waits for that
	}
	return err
}

// get reads a key of the hub's bucket. The NATS client's KeyValue API would first read the stream's
// settings, which a gate may not.
func (s *session) get(ctx context.Context, key string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	reply, err := s.conn.RequestWithContext(ctx, fleet.SubjectFetch+key, nil)
	if err != nil {
		return nil, err
	}
	switch status := reply.Header.Get("Status"); status {
	case "":
		return reply.Data, nil
	case "404":
		return nil, jetstream.ErrKeyNotFound
	default:
		return nil, fmt.Errorf("NATS answers %s %s", status, reply.Header.Get("Description"))
	}
}

// fetch joins the chunks of a blob until they have its hash.
func (f *follower) fetch(ctx context.Context, hash [sha256.Size]byte, maxSize int) ([]byte, error) {
	var data []byte
	sum := sha256.New()
	for n, misses := 0, 0; ; {
		chunk, err := f.get(ctx, fleet.ChunkKey(hash, n))
		if misses++; errors.Is(err, jetstream.ErrKeyNotFound) && misses < 4 && wait.For(ctx, 50*time.Millisecond) {
			continue // the server that answered may lag a little
		}
		if err == nil {
			sum.Write(chunk)
			data = append(data, chunk...)
			switch {
			case len(data) > maxSize:
				err = fleet.Oversized
			case [sha256.Size]byte(sum.Sum(nil)) == hash:
				return data, nil
			case len(chunk) != fleet.ChunkSize:
				err = fleet.Forged
			}
		}
		if err != nil {
			if f.drops.Count(err) || errors.Is(err, jetstream.ErrKeyNotFound) {
				f.blobMissing.Store(true)
			}
			return nil, err
		}
		n, misses = n+1, 0
	}
}

// apply goes on to the trust even if the policy is refused, since a revocation
// must not wait for that.
func (f *follower) apply(ctx context.Context) error {
	if f.published.Load().latest.Serial == 0 {
		return nil
	}
	err := errors.Join(f.applyPolicy(ctx), f.save(), f.applyTrust(ctx))
	if err == nil {
		f.blobMissing.Store(false)
	}
	return err
}

func (f *follower) applyPolicy(ctx context.Context) (err error) {
	p := *f.published.Load()
	blob := p.latest.Policy
	if f.config.Policy == "local" && p.known && blob != p.blob {
		// A later change to "hub" must not bring back a policy that has been replaced.
		f.published.Store(&published{latest: p.latest, stateFile: stateFile{Latest: p.stateFile.Latest, Revoking: p.stateFile.Revoking}})
		f.saved = 0
	}
	if f.config.Policy == "local" || p.known && blob == p.blob {
		f.refused = fleet.Blob{} // so that it is reported if it comes again
		f.clearProblem(topicPolicy)
		return nil
	}
	if blob == (fleet.Blob{}) && p.policy != nil && !p.policy.IsDefault() && !f.config.HasOwnPolicy {
		f.refused = fleet.Blob{}
		f.setProblem(topicPolicy, 0, `the hub no longer has a policy for this gate, which has none of its own, so the last one stays in force; `+
			`give either a policy, or write "policy: default"`)
		return nil
	}
	var data []byte
	if blob != (fleet.Blob{}) {
		if blob == f.refused {
			return nil
		}
		if data, err = f.fetch(ctx, blob.Hash, min(blob.Size, fleet.MaxPolicySize)); err != nil {
			f.refused = fleet.Blob{}
			f.setProblem(topicPolicy, grace, "the hub's policy cannot be fetched, and the last one stays in force: %v", err)
			return err
		}
	}
	f.clearProblem(topicPolicy)
	if err := p.setPolicy(p.stateFile.Latest, blob, data); err != nil {
		f.refused = blob
		f.drops.Count(fleet.Malformed)
		f.setProblem(topicPolicy, 0, "the hub's policy is refused, and the last one stays in force: %v; upgrade this gate if the hub is newer", err)
		return nil
	}
	f.refused, f.saved = fleet.Blob{}, 0
	f.published.Store(&p)
	f.host.PolicyChanged()
	if p.policy != nil {
		f.host.Log.Info("the hub's policy is in force", "version", p.policy.Version())
	}
	wait.Wake(f.reportNow)
	return nil
}

func (f *follower) save() error {
	p := f.published.Load()
	if f.saved == p.latest.Serial {
		return nil
	}
	file := p.stateFile
	file.Format = stateFormat
	data, err := json.Marshal(file)
	if err == nil {
		err = atomicfile.WriteFile(f.statePath(), data, 0o640)
	}
	if err != nil {
		f.setProblem(topicState, 0, "the hub's policy is kept in memory only: %v", err)
		return err
	}
	f.saved = p.latest.Serial
	f.clearProblem(topicState)
	return nil
}

// trust reports whether the gate holds a bundle of the hub's, and whether that is without fault.
func (f *follower) trust() (held, healthy bool) {
	for _, s := range f.host.Syncer.Status(time.Now()) {
		if s.Name == f.host.Source && s.SyncedAt != nil {
			return true, s.Error == ""
		}
	}
	return false, false
}

func (f *follower) applyTrust(ctx context.Context) error {
	latest := &f.published.Load().latest
	blob := latest.Trust
	held, healthy := f.trust()
	if held {
		blob = cmp.Or(blob, latest.DoubtfulTrust)
	}
	if blob == (fleet.Blob{}) || blob == f.imported && healthy {
		return nil
	}
	manifest, err := f.fetch(ctx, blob.Hash, min(blob.Size, limits.Download))
	if err == nil {
		part := func(hash model.Hash) ([]byte, error) { return f.fetch(ctx, hash, limits.Download) }
		// The serial has shown that this is newer, so it may replace a bundle
		// that a wrong clock at the hub dated in the future.
		_, err = f.host.Syncer.Import(ctx, f.host.Source, &bundle.Bundle{Manifest: manifest, Part: part}, true)
		wait.Wake(f.reportNow)
	}
	if err != nil && !errors.Is(err, source.ErrRolledBack) { // which is a problem of the source
		f.setProblem(topicTrust, grace, "the hub's trust bundle is not in force: %v", err)
		return fmt.Errorf("trust: %w", err)
	}
	f.imported = blob
	f.clearProblem(topicTrust)
	return nil
}
