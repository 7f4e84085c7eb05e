package pipeline

import (
	"bytes"
	"context"
	"crypto/sha256"
	"slices"
	"sync"
	"time"

	"github.com/sealgate/sealgate/internal/pipeline/splitcode"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/scanner"
)

// mostErrands is how many fetches a lane waits for. One more ends the oldest.
const mostErrands = 4

// errand is the fetch of a split code's other half.
type errand struct {
	split  *splitcode.Split
	code   [32]byte
	scans  []scanner.Scan // each read of the code while it was under way
	began  time.Time
	cancel context.CancelFunc
	// overtaken is set once someone else may be standing at the gate.
	overtaken bool

	half []byte
	err  error
}

// errands are a lane's fetches. Only the lane's goroutine uses them.
type errands struct {
	open    []*errand
	done    chan *errand
	running sync.WaitGroup
	// spare is a half that came too late. The relay gives it only once, so it is
	// kept for the traveller's second try. It holds nothing personal.
	spare struct {
		code  [32]byte
		half  []byte
		until time.Time
	}
}

func (es *errands) overtake() {
	for _, e := range es.open {
		e.overtaken = true
	}
}

// start returns the half if it is at hand, and otherwise sends for it.
func (es *errands) start(ctx context.Context, relays *splitcode.Relays, split *splitcode.Split, scan scanner.Scan, at time.Time) []byte {
	code := sha256.Sum256(bytes.TrimSpace(scan.Data))
	if half := es.spare.half; half != nil && es.spare.code == code && at.Before(es.spare.until) {
		es.spare.half = nil
		return half
	}
	es.overtake()
	if i := slices.IndexFunc(es.open, func(e *errand) bool { return e.code == code }); i >= 0 {
		es.open[i].overtaken, es.open[i].scans = false, append(es.open[i].scans, scan)
		return nil
	}
	if len(es.open) >= mostErrands {
		es.open[len(es.open)-mostErrands].cancel()
	}
	e := &errand{split: split, code: code, scans: []scanner.Scan{scan}, began: at}
	var fetching context.Context
	fetching, e.cancel = context.WithCancel(ctx)
	es.open = append(es.open, e)
	es.running.Go(func() {
		defer e.cancel()
		e.half, e.err = relays.Fetch(fetching, split)
		select {
		case es.done <- e:
		case <-ctx.Done():
		}
	})
	return nil
}

// finish returns why an errand's code cannot be judged, if it cannot.
func (es *errands) finish(e *errand) error {
	es.open = slices.DeleteFunc(es.open, func(open *errand) bool { return open == e })
	if e.err != nil || !e.overtaken {
		return e.err
	}
	es.spare.code, es.spare.half, es.spare.until = e.code, e.half, e.began.Add(splitcode.Lifetime)
	return credential.Faultf(credential.ReasonUnreachable, "The relay answered only after the next scan; show the same code again")
}
