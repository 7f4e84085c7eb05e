package hub

import (
	"context"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sealgate/sealgate/internal/fleet"
)

// bucket is the stream behind a key-value bucket. Unlike the client's own it
// allows no roll-up, by which one message from a gate could empty it.
func bucket(name string) jetstream.StreamConfig {
	return jetstream.StreamConfig{
		Name: "KV_" + name, Subjects: []string{"$KV." + name + ".>"},
		MaxMsgsPerSubject: 1, Discard: jetstream.DiscardNew, DenyDelete: true, Duplicates: 100 * time.Millisecond,
	}
}

func (h *hub) replicas() int {
	switch configured := h.config.Load().NATS.Replicas; {
	case configured > 0:
		return configured
	case h.network.conn.ConnectedClusterName() != "":
		return min(max(len(h.config.Load().NATS.URLs), len(h.network.conn.Servers())), 3)
	}
	return 1
}

// ensureStreams makes the fleet's streams, or brings them up to date.
func (h *hub) ensureStreams(ctx context.Context, claimWindow time.Duration) error {
	published := bucket(fleet.BucketPublished)
	published.AllowDirect, published.MaxBytes = true, 1<<30

	// Claims are read from the leader alone, which is never behind.
	claims := bucket(fleet.BucketClaims)
	claims.MaxAge, claims.MaxBytes, claims.MaxMsgSize = max(claimWindow, 100*time.Millisecond), 1<<30, 4<<10

	// A full stream refuses more, and the records then wait at the gates.
	records := jetstream.StreamConfig{
		Name: fleet.StreamAudit, Subjects: []string{fleet.SubjectAudit + "*"}, Retention: jetstream.WorkQueuePolicy,
		Discard: jetstream.DiscardNew, DiscardNewPerSubject: true, MaxMsgsPerSubject: 512, MaxBytes: 512 << 20, Duplicates: 30 * time.Second,
	}
	for _, config := range []jetstream.StreamConfig{published, claims, records} {
		config.Replicas = h.replicas()
		ctx, cancel := context.WithTimeout(ctx, requestTime)
		_, err := h.network.js.CreateOrUpdateStream(ctx, config)
		if cancel(); err != nil {
			return fmt.Errorf("stream %s: %w", config.Name, err)
		}
	}
	return nil
}
