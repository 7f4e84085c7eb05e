package engine

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"maps"
	"time"

	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/scanner"
)

// Used has the time of the green for each proof that may not pass again yet, by a hash of the proof.
type Used map[string]time.Time

// phoneLane runs a gate's lane for one traveller.
type phoneLane struct {
	scans chan scanner.Scan
	close context.CancelFunc

	// These three pass between the lane and the caller, who waits while the lane works.
	now       time.Time
	used      Used
	published *pipeline.Verdict

	// held has when each code was read that now waits for another, since it stays in the camera's view.
	held map[[sha256.Size]byte]time.Time
}

func (e *Engine) startLane() *phoneLane {
	ctx, cancel := context.WithCancel(context.Background())
	l := &phoneLane{scans: make(chan scanner.Scan), close: cancel, held: map[[sha256.Size]byte]time.Time{}}
	lane := &pipeline.Lane{
		Basis:   func() pipeline.Basis { return e.trust.basis },
		Now:     func() time.Time { return l.now },
		Publish: func(o *pipeline.Outcome) { l.published = &o.Verdict },
		Check:   l.checkUnused,
		Claim: func(_ context.Context, digests [][32]byte, at time.Time) ([]string, error) {
			if err := l.checkUnused(digests, at); err != nil {
				return nil, err
			}
			for _, digest := range digests {
				l.used[usedKey(digest)] = at
			}
			return nil, nil
		},
	}
	go lane.Run(ctx, l.scans)
	return l
}

func usedKey(digest [32]byte) string { return hex.EncodeToString(digest[:16]) }

func (l *phoneLane) checkUnused(digests [][32]byte, at time.Time) error {
	for _, digest := range digests {
		if when, used := l.used[usedKey(digest)]; used {
			return credential.Faultf(credential.ReasonAlreadyUsed, "This code was accepted on this phone %s ago", humanize.RoundedDuration(max(at.Sub(when), 0)))
		}
	}
	return nil
}

// scan returns the verdict that a gate's displays would get, or nil.
func (l *phoneLane) scan(code []byte) *pipeline.Verdict {
	answered := make(chan struct{})
	l.published = nil
	l.scans <- scanner.Scan{Scanner: "phone", Data: code, At: l.now, Answer: func(scanner.Answer) { close(answered) }}
	<-answered
	return l.published
}

// check gives no verdict for a frame with no new code.
func (e *Engine) check(r Request, data []byte) (a Answer, err error) {
	codes, err := e.codes(r, data)
	if len(codes) == 0 {
		return a, err
	}
	if e.lane == nil {
		e.lane = e.startLane()
	}
	l, config := e.lane, &e.trust.config
	l.now, l.used = r.At, Used{}
	for key, when := range r.Used {
		if config.ReuseAfter > 0 && r.At.Sub(when) < config.ReuseAfter {
			l.used[key] = when
		}
	}
	maps.DeleteFunc(l.held, func(_ [sha256.Size]byte, when time.Time) bool { return r.At.Sub(when) >= config.Timeout })
	heldInView := false
	for _, code := range pipeline.Gather(codes) {
		key := sha256.Sum256(code)
		if _, held := l.held[key]; held && r.Width > 0 {
			heldInView = true
			continue
		}
		v := l.scan(code)
		switch {
		case v == nil:
			continue
		case v.Result == credential.Green:
			clear(l.held)
			if a.Verdict = v; config.ReuseAfter > 0 {
				a.Used = l.used
			}
			return a, nil
		case v.Result == credential.Pending && formats.ByPart(code) == nil:
			l.held[key] = r.At
		}
		if a.Verdict == nil || v.Supersedes(a.Verdict) {
			a.Verdict = v
		}
	}
	if heldInView && a.Verdict != nil && a.Verdict.Reason == credential.ReasonUnsupported { // some other code on the same page
		a.Verdict = nil
	}
	return a, nil
}
