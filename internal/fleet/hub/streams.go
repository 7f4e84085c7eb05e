package hub

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/trust/bundle"
)

// bucket returns the stream behind a key-value bucket. Unlike the NATS client's default it allows no
// roll-up, with which one message from a gate could empty it.
func bucket(name string) jetstream.StreamConfig {
	return jetstream.StreamConfig{
		Name: "KV_" + name, Subjects: []string{"$KV." + name + ".>"},
		MaxMsgsPerSubject: 1, Discard: jetstream.DiscardNew, DenyDelete: true, Duplicates: 100 * time.Millisecond,
	}
}

// replicas returns a stream's replica count. Unless configured, it is never lowered, since the hub sees
// fewer servers exactly when one has failed.
func (h *hub) replicas(ctx context.Context, name string) (int, error) {
	config, conn := h.config.Load().NATS, h.network.conn
	if config.Replicas > 0 {
		return config.Replicas, nil
	}
	replicas := 1
	if conn.ConnectedClusterName() != "" {
		replicas = min(max(len(config.URLs), len(conn.Servers())), 3)
	}
	stream, err := h.network.js.Stream(ctx, name)
	switch {
	case errors.Is(err, jetstream.ErrStreamNotFound):
		return replicas, nil
	case err != nil:
		return 0, err
	}
	return max(replicas, stream.CachedInfo().Config.Replicas), nil
}

// claimsAreGone checks the claims stream, whose loss the hub would not otherwise notice.
func (h *hub) claimsAreGone(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	_, err := h.network.js.Stream(ctx, "KV_"+fleet.BucketClaims)
	return errors.Is(err, jetstream.ErrStreamNotFound)
}

// olderGatesWait is how long a shorter reuse_after waits to reach the claims of older gates, which refuse a
// code for as long as the bucket has it.
const olderGatesWait = time.Minute

// claimAge returns how long the bucket is to keep claims. After reuse_after is shortened or removed, they stay for
// the period under which they were made, so that undoing a mistake in a policy undoes all of it.
func (h *hub) claimAge(ctx context.Context, window time.Duration) (time.Duration, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	p, now, wanted := &h.publisher, time.Now(), max(window, 100*time.Millisecond)
	stream, err := h.network.js.Stream(ctx, "KV_"+fleet.BucketClaims)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return wanted, nil
	} else if err != nil {
		return 0, err
	}
	kept := stream.CachedInfo().Config.MaxAge
	delay := kept
	if window > 0 && h.roster.survey(new(bundle.History), now).older {
		delay = min(kept, olderGatesWait)
	}
	if p.shortened = cmp.Or(p.shortened, now); kept > wanted && now.Sub(p.shortened) < delay {
		return kept, nil
	}
	p.shortened = time.Time{}
	return wanted, nil
}

// ensureStreams makes the fleet's streams, or brings them up to date.
func (h *hub) ensureStreams(ctx context.Context, claimWindow time.Duration) error {
	claimAge, err := h.claimAge(ctx, claimWindow)
	if err != nil {
		return fmt.Errorf("stream KV_%s: %w", fleet.BucketClaims, err)
	}
	published := bucket(fleet.BucketPublished)
	published.AllowDirect, published.MaxBytes = true, 1<<30
	// NATS sends a reply to any subject that a request names, even one that the requester may not publish
	// to. So this stream listens on a subject that no gate knows.
	published.Subjects = []string{h.authority.WritePrefix() + ">"}
	published.SubjectTransform = &jetstream.SubjectTransformConfig{Source: published.Subjects[0], Destination: fleet.SubjectPublished + ">"}

	// Claims are read from the leader alone, which is never behind.
	claims := bucket(fleet.BucketClaims)
	claims.MaxAge, claims.MaxBytes, claims.MaxMsgSize = claimAge, 1<<30, 4<<10
	claims.MaxMsgsPerSubject, claims.DiscardNewPerSubject = fleet.MaxClaimRecords, true

	// A full stream refuses more, and the records then wait at the gates.
	records := jetstream.StreamConfig{
		Name: fleet.StreamAudit, Subjects: []string{fleet.SubjectAudit + "*"}, Retention: jetstream.WorkQueuePolicy,
		Discard: jetstream.DiscardNew, DiscardNewPerSubject: true, MaxMsgsPerSubject: 512, MaxBytes: 512 << 20, Duplicates: 30 * time.Second,
	}
	for _, config := range []jetstream.StreamConfig{published, claims, records} {
		if err := h.ensureStream(ctx, config); err != nil {
			return fmt.Errorf("stream %s: %w", config.Name, err)
		}
	}
	return nil
}

func (h *hub) ensureStream(ctx context.Context, config jetstream.StreamConfig) (err error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	if config.Replicas, err = h.replicas(ctx, config.Name); err == nil {
		_, err = h.network.js.CreateOrUpdateStream(ctx, config)
	}
	return err
}
