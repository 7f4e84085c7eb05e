package hub

import (
	"context"
	"errors"
	"maps"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	bolt "go.etcd.io/bbolt"

	"github.com/sealgate/sealgate/internal/audit"
	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/platform/boltfile"
	"github.com/sealgate/sealgate/internal/platform/wait"
	"github.com/sealgate/sealgate/pipeline/credential"
)

const (
	// One commit takes the batches that arrive within fetchWait, up to maxBatches.
	fetchWait  = time.Second
	maxBatches = 256
	trimEvery  = time.Minute
)

// collector moves records from the stream into the hub's trail. A record's
// place in its chain says whether it is new, so none is stored twice.
type collector struct {
	// busy is false only when the stream was last seen empty.
	busy   atomic.Bool
	stored atomic.Uint64

	mu    sync.Mutex
	heads map[audit.ChainID]audit.Head // nil until the trail has been read

	file        *boltfile.File
	chain       string
	stableSince time.Time
	trimDue     time.Time
}

// delivery is a batch whose sender and form have been checked.
type delivery struct {
	oldest  uint64
	entries []audit.Entry
}

func (c *collector) held(id audit.ChainID) *fleet.Held {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.heads == nil {
		return nil
	}
	return new(fleet.Held(c.heads[id]))
}

func (h *hub) collect(ctx context.Context) {
	c := &h.collector
	c.file = audit.FileIn(h.config.Load().StateDir)
	var consumer jetstream.Consumer
	lastRead := time.Now()
	for ctx.Err() == nil {
		var messages []jetstream.Msg
		var err error
		if consumer == nil {
			consumer, err = h.consumer(ctx)
		}
		if err == nil {
			messages, err = fetchMessages(ctx, consumer)
		}
		if err == nil {
			lastRead = time.Now()
			h.clearProblem("collect")
		} else if time.Since(lastRead) > 3*requestTimeout && ctx.Err() == nil {
			h.setProblem("collect", "audit records cannot be fetched from NATS, and wait there and at the gates: %v", err)
		}
		c.busy.Store(err != nil || len(messages) == maxBatches)
		var deliveries []delivery
		for _, message := range messages {
			if d, err := h.check(message.Subject(), message.Data()); !h.drops.Count(err) {
				deliveries = append(deliveries, d)
			}
		}
		if !h.save(ctx, deliveries) {
			return
		}
		for _, message := range messages {
			_ = message.Ack() // otherwise it is redelivered and recognised as a duplicate
		}
		if err != nil {
			if errors.Is(err, jetstream.ErrStreamNotFound) {
				h.publisher.requestStreamCheck()
			}
			consumer = nil
			wait.For(ctx, retryDelay)
		}
	}
}

func (h *hub) consumer(ctx context.Context) (jetstream.Consumer, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	// A work queue keeps what is not acknowledged, so the consumer needs no files,
	// which a power cut could tear or leave ahead of the stream.
	config := jetstream.ConsumerConfig{
		Durable: "hub", MemoryStorage: true, AckPolicy: jetstream.AckExplicitPolicy, AckWait: 15 * time.Second, MaxAckPending: 4 * maxBatches,
	}
	consumer, err := h.network.js.CreateOrUpdateConsumer(ctx, fleet.StreamAudit, config)
	if refusal, ok := errors.AsType[*jetstream.APIError](err); ok && refusal.ErrorCode == jetstream.JSErrCodeConsumerCreate {
		_ = h.network.js.DeleteConsumer(ctx, fleet.StreamAudit, config.Durable) // it has other settings; the next attempt recreates it
	}
	return consumer, err
}

// fetchMessages checks that the consumer exists if no message comes, since a deleted one also returns none.
func fetchMessages(ctx context.Context, consumer jetstream.Consumer) (messages []jetstream.Msg, err error) {
	batch, err := consumer.Fetch(maxBatches, jetstream.FetchMaxWait(fetchWait))
	if err != nil {
		return nil, err
	}
	for message := range batch.Messages() {
		messages = append(messages, message)
	}
	if err = batch.Error(); err == nil && len(messages) == 0 {
		ctx, cancel := context.WithTimeout(ctx, requestTimeout)
		defer cancel()
		_, err = consumer.Info(ctx)
	}
	return messages, err
}

// check returns a fleet.Drop unless the batch is valid and all its records are its sender's.
func (h *hub) check(subject string, data []byte) (delivery, error) {
	gate := strings.TrimPrefix(subject, fleet.SubjectAudit)
	var batch fleet.Batch
	if err := fleet.Verify(h.roster.key(gate), subject, data, fleet.MaxBatchSize, &batch); err != nil {
		return delivery{}, err
	}
	d := delivery{oldest: batch.Oldest}
	for _, body := range batch.Records {
		e, err := audit.Parse(body)
		wellFormed := err == nil && e.Canonical() && fleet.ValidName(e.Chain)
		switch {
		case !wellFormed, len(d.entries) > 0 && e.Chain != d.entries[0].Chain:
			return d, fleet.Malformed
		case e.Gate != gate:
			return d, fleet.Forged
		}
		d.entries = append(d.entries, e)
	}
	if len(d.entries) == 0 {
		return d, fleet.Malformed
	}
	return d, nil
}

// save retries until the records are on disk, and reports false if ctx ends first.
func (h *hub) save(ctx context.Context, deliveries []delivery) bool {
	c := &h.collector
	for len(deliveries) > 0 || time.Now().After(c.trimDue) {
		err := h.write(deliveries)
		if err == nil {
			h.clearProblem("audit")
			return true
		}
		c.busy.Store(true)
		if errors.Is(err, boltfile.ErrDamaged) && c.file.SetAside() == nil {
			h.setProblem("damage", "the fleet's audit trail was damaged, and is kept as %s; the gates send again all that they have; check the disk", c.file.DamagedPath())
		} else {
			h.setProblem("audit", "audit records wait in NATS and at the gates: %v", err)
		}
		if !wait.For(ctx, retryDelay) {
			return false
		}
	}
	return true
}

func (h *hub) write(deliveries []delivery) error {
	c, now := &h.collector, time.Now()
	c.stableSince = audit.StableSince(c.stableSince, now)
	heads := map[audit.ChainID]audit.Head{}
	var chain string
	var drops []error
	var stored uint64
	var more bool
	err := c.file.Update(func(tx *bolt.Tx) error {
		return audit.Edit(tx, func(trail *audit.Trail) (err error) {
			if chain = trail.Own; chain != c.chain {
				if heads, err = trail.Heads(); err != nil {
					return err
				}
			}
			for _, d := range deliveries {
				added, err := h.adopt(trail, d, now)
				if _, dropped := errors.AsType[fleet.Drop](err); dropped {
					drops = append(drops, err)
				} else if err != nil {
					return err
				}
				id := audit.ChainID{Gate: d.entries[0].Gate, Chain: d.entries[0].Chain}
				if heads[id], err = trail.Head(id); err != nil {
					return err
				}
				stored += added
			}
			more, err = trail.Trim(h.config.Load().Audit.Limits(), now, now.Sub(c.stableSince))
			return err
		})
	})
	if err != nil {
		return err
	}
	for _, drop := range drops {
		h.drops.Count(drop)
	}
	if c.stored.Add(stored); !more {
		c.trimDue = now.Add(trimEvery)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if chain != c.chain {
		c.chain, c.heads = chain, heads
	}
	maps.Copy(c.heads, heads)
	return nil
}

// adopt appends a batch to the trail. It skips one that would leave a gap: the gate sends it again after
// the missing records.
func (h *hub) adopt(trail *audit.Trail, d delivery, now time.Time) (added uint64, err error) {
	for i := range d.entries {
		e := &d.entries[i]
		switch err := trail.Adopt(e, d.oldest); {
		case errors.Is(err, audit.ErrDuplicate):
			continue
		case errors.Is(err, audit.ErrOutOfOrder):
			return added, nil
		case errors.Is(err, audit.ErrUnlinked):
			return added, fleet.Forged
		case err != nil:
			return added, err
		}
		if added++; e.Reason == string(credential.ReasonUnknownSigner) && now.Sub(e.Time) < time.Minute {
			h.syncer.RequestEarlySync(e.Format)
		}
	}
	if added == 0 {
		return 0, fleet.Replayed
	}
	return added, nil
}
