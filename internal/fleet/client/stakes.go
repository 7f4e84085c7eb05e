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

const longestStake = 2 << 10

// stake is an entry under a proof's key, signed by the gate that Pass names.
// Entries are only ever added, so no gate can undo another's.
type stake struct {
	Pass  []byte `json:"pass"`
	Nonce string `json:"nonce"`
	// Back gives back this gate's stake of the same nonce.
	Back bool `json:"back,omitzero"`
}

// stakeLog is the bucket of claims.
type stakeLog interface {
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

func (l *Link) stakeLog(ctx context.Context) (stakeLog, error) {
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
	log := stakeLog(streamLog{s.js, stream})
	s.claims.Store(&log)
	return log, nil
}

// isConflict knows both of a server's answers to an entry that is not the last.
func isConflict(err error) bool {
	const whileInFlight jetstream.ErrorCode = 10164
	refusal, ok := errors.AsType[*jetstream.APIError](err)
	return ok && (refusal.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequence || refusal.ErrorCode == whileInFlight)
}

// holding is a stake that has not been given back.
type holding struct {
	gate, nonce string
	own         bool
	since       time.Time
}

// history is what the entries of a key come to.
type history struct {
	holdings []holding
	entries  int
	last     uint64
	newest   time.Time
}

func (l *Link) history(ctx context.Context, log stakeLog, key string) (h history, err error) {
	back := map[[2]string]bool{}
	for ; h.entries < fleet.MostStakes; h.entries++ {
		entry, err := log.next(ctx, key, h.last)
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			break
		}
		if err != nil {
			return h, err
		}
		h.last, h.newest = entry.Sequence, entry.Time
		switch s, pass, err := l.openStake(key, entry.Data); {
		case l.drops.Count(err):
		case s.Back:
			back[[2]string{pass.Gate, s.Nonce}] = true
		default:
			h.holdings = append(h.holdings, holding{pass.Gate, s.Nonce, pass.Key.Equal(l.key.Public()), entry.Time})
		}
	}
	h.holdings = slices.DeleteFunc(h.holdings, func(held holding) bool { return back[[2]string{held.gate, held.nonce}] })
	return h, nil
}

func (l *Link) sealStake(key, nonce string, back bool) []byte {
	return fleet.Seal(l.key, "claim "+key, stake{l.credential.Pass, nonce, back})
}

// openStake returns a fleet.Drop for an entry that is no gate's.
func (l *Link) openStake(key string, value []byte) (s stake, pass fleet.Pass, err error) {
	// The pass inside gives the key that then checks the whole.
	_ = json.Unmarshal(value[min(ed25519.SignatureSize, len(value)):], &s)
	if err = fleet.Open(l.credential.Hub, fleet.PurposePass, s.Pass, longestStake, &pass); err == nil {
		err = fleet.Open(pass.Key, "claim "+key, value, longestStake, &s)
	}
	return s, pass, err
}
