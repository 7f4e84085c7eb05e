package client

import (
	"context"
	"crypto/rand"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	bolt "go.etcd.io/bbolt"

	"github.com/sealgate/sealgate/internal/audit"
	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/platform/wait"
)

const (
	// stallTimeout is how long an idle hub may fail to confirm sent records before they are sent again.
	stallTimeout = 5 * time.Second
	// maxResends is how many such resends may fail before a problem is reported.
	maxResends = 3
)

// outbox tracks how far the gate's audit trail has been sent. It is not stored: the position comes from
// what the hub confirms is on its disk, so no record is lost even if NATS loses its data.
type outbox struct {
	wake chan struct{}

	mu    sync.Mutex
	chain string // empty until the hub's first answer
	held  fleet.Held
	sent  uint64
	// round identifies one pass over the trail. It is part of the message ID, so the stream drops retries
	// within a pass, but not a deliberate resend.
	round string
	// checked means that the hub's copy is known to match this chain.
	checked    bool
	newest     uint64
	stallSince time.Time
	resends    int
}

func (o *outbox) confirm(chain string, held fleet.Held, busy bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	stalled := !busy && held.Seq == o.held.Seq && held.Seq < o.sent
	if !stalled {
		o.stallSince = time.Time{}
	} else if o.stallSince.IsZero() {
		o.stallSince = time.Now()
	}
	lost := stalled && time.Since(o.stallSince) >= stallTimeout
	if chain != o.chain || held.Seq != o.held.Seq {
		o.resends = 0
	} else if lost {
		o.resends++
	}
	if outOfRange := held.Seq < o.held.Seq || held.Seq > o.sent; outOfRange || chain != o.chain || lost {
		o.chain, o.sent, o.round, o.checked, o.stallSince = chain, held.Seq, rand.Text(), false, time.Time{}
		wait.Wake(o.wake)
	}
	o.held = held
}

func (o *outbox) problems() []string {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.resends <= maxResends {
		return nil
	}
	return []string{"audit records wait at the gate, because the hub drops them; upgrade the hub if this gate is newer"}
}

func (o *outbox) waiting() uint64 {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.newest - min(o.held.Seq, o.newest)
}

// deliver sends the stored records to the hub's stream until ctx ends.
func (l *Link) deliver(ctx context.Context, s *session) {
	for {
		var retry <-chan time.Time
		more, err := l.sendBatch(ctx, s)
		if more {
			continue
		}
		if err != nil {
			retry = time.After(retryDelay)
		}
		if err != nil && l.Connected() {
			l.setProblem(topicAudit, time.Minute, "audit records wait at the gate, because the fleet does not take them: %v", err)
		} else {
			l.clearProblem(topicAudit)
		}
		select {
		case <-ctx.Done():
			return
		case <-retry:
		case <-l.outbox.wake:
		case <-l.host.Recorder.Written():
		}
	}
}

func (l *Link) sendBatch(ctx context.Context, s *session) (more bool, err error) {
	o, gate := &l.outbox, l.credential.Gate
	o.mu.Lock()
	chain, held, sent, round, checked := o.chain, o.held, o.sent, o.round, o.checked
	o.mu.Unlock()
	if chain == "" {
		return false, nil
	}
	if !l.Connected() {
		return false, nats.ErrDisconnected
	}
	var batch audit.Batch
	var forked bool
	err = l.host.Recorder.File().View(func(tx *bolt.Tx) (err error) {
		if !checked {
			if forked, err = audit.Forked(tx, chain, held.Seq, held.Hash); err != nil || forked {
				return err
			}
		}
		batch, err = audit.After(tx, gate, sent, fleet.MaxBatchSize/2)
		return err
	})
	switch {
	case err != nil:
		return false, err
	case forked:
		l.host.Log.Warn("the hub's copy of the audit trail differs, as after a restored backup; the trail starts afresh")
		err = l.host.Recorder.Restart(ctx, held.Time)
		fallthrough
	case batch.Chain != chain:
		wait.Wake(l.reportNow)
		return false, err
	}
	o.mu.Lock()
	o.newest, o.checked = batch.Newest, o.round == round
	o.mu.Unlock()
	if len(batch.Bodies) == 0 {
		return false, nil
	}

	message := fleet.Batch{Oldest: batch.Oldest}
	for _, body := range batch.Bodies {
		message.Records = append(message.Records, body)
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	_, err = s.js.Publish(ctx, fleet.SubjectAudit+gate, fleet.Sign(l.key, fleet.SubjectAudit+gate, message),
		jetstream.WithMsgID(fmt.Sprintf("%s-%d-%d", round, sent, batch.Last)))
	if err != nil {
		return false, err
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.round == round {
		o.sent = batch.Last
	}
	return batch.Last < batch.Newest, nil
}
