package client

import (
	"context"
	"crypto/ed25519"
	"errors"
	"slices"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sealgate/sealgate/internal/fleet"
)

const maxClaimRecordSize = 2 << 10

// claimRecord is an entry under a proof's key, signed by the gate that Pass names. Entries are only appended, so
// no gate can undo another's claim.
type claimRecord struct {
	Pass  []byte `json:"pass"`
	Nonce string `json:"nonce"`
	// Release cancels this gate's claim with the same nonce.
	Release bool `json:"back,omitzero"`
	// Timeout marks the release for someone who did not walk through, which a proof gets only once.
	Timeout bool `json:"timeout,omitzero"`
}

// claimLog is the bucket of claims.
type claimLog interface {
	// add fails with a conflict unless last is the key's newest entry, or 0 for none.
	add(ctx context.Context, key string, value []byte, last uint64) error
	// next returns the key's entry after last, or jetstream.ErrMsgNotFound.
	next(ctx context.Context, key string, last uint64) (*jetstream.RawStreamMsg, error)
}

type streamLog struct {
	js     jetstream.JetStream
	stream jetstream.Stream
}

func (s streamLog) add(ctx context.Context, key string, value []byte, last uint64) error {
	_, err := s.js.Publish(ctx, fleet.SubjectClaims+key, value, jetstream.WithExpectLastSequencePerSubject(last))
	return err
}

func (s streamLog) next(ctx context.Context, key string, last uint64) (*jetstream.RawStreamMsg, error) {
	return s.stream.GetMsg(ctx, last+1, jetstream.WithGetMsgSubject(fleet.SubjectClaims+key))
}

func (l *Link) claimLog(ctx context.Context) (claimLog, error) {
	s := l.session.Load()
	if s == nil {
		return nil, nats.ErrDisconnected
	}
	if log := s.claims.Load(); log != nil {
		return *log, nil
	}
	stream, err := s.js.Stream(ctx, "KV_"+fleet.BucketClaims)
	if err != nil {
		return nil, err
	}
	log := claimLog(streamLog{s.js, stream})
	s.claims.Store(&log)
	return log, nil
}

// isConflict recognises both errors with which a server rejects a wrong expected last sequence.
func isConflict(err error) bool {
	const whileInFlight jetstream.ErrorCode = 10164
	refusal, ok := errors.AsType[*jetstream.APIError](err)
	return ok && (refusal.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequence || refusal.ErrorCode == whileInFlight)
}

// activeClaim is a claim that has not been released.
type activeClaim struct {
	gate, nonce string
	own         bool
	since       time.Time
}

// history summarises the entries of a key.
type history struct {
	active  []activeClaim
	entries int
	last    uint64
	newest  time.Time
	// givenBack is set if a time-out has released the key.
	givenBack bool
}

func (l *Link) history(ctx context.Context, log claimLog, key string) (h history, err error) {
	released := map[[2]string]bool{}
	for ; h.entries < fleet.MaxClaimRecords; h.entries++ {
		entry, err := log.next(ctx, key, h.last)
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			break
		}
		if err != nil {
			return h, err
		}
		h.last, h.newest = entry.Sequence, entry.Time
		switch record, pass, err := l.verifyRecord(key, entry.Data); {
		case l.drops.Count(err):
		case record.Release:
			released[[2]string{pass.Gate, record.Nonce}] = true
			h.givenBack = h.givenBack || record.Timeout
		default:
			h.active = append(h.active, activeClaim{pass.Gate, record.Nonce, pass.Key.Equal(l.key.Public()), entry.Time})
		}
	}
	h.active = slices.DeleteFunc(h.active, func(held activeClaim) bool { return released[[2]string{held.gate, held.nonce}] })
	return h, nil
}

func (l *Link) signRecord(key string, record claimRecord) []byte {
	record.Pass = l.credential.Pass
	return fleet.Sign(l.key, "claim "+key, record)
}

// verifyRecord returns a fleet.Drop for an entry that no enrolled gate signed.
func (l *Link) verifyRecord(key string, value []byte) (record claimRecord, pass fleet.Pass, err error) {
	// Decode the unverified record for its pass, whose key then verifies the record.
	_ = json.Unmarshal(value[min(ed25519.SignatureSize, len(value)):], &record)
	if err = fleet.Verify(l.credential.Hub, fleet.PurposePass, record.Pass, maxClaimRecordSize, &pass); err == nil {
		err = fleet.Verify(pass.Key, "claim "+key, value, maxClaimRecordSize, &record)
	}
	return record, pass, err
}
