package pipeline

import (
	"context"
	"sync"
	"time"

	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/scanner"
)

// stage handles the scans that are not a whole code by themselves. A lane offers
// each scan to its stages in order, and judges it directly if none takes it.
// Only the lane's goroutine calls a stage.
type stage interface {
	// handle returns false if the scan is not for this stage.
	handle(ctx context.Context, j judge, scan scanner.Scan, in input) (result, bool)
	// deadline returns when expire must next be called, or the zero time.
	deadline() time.Time
	// expire drops the state that is too old at a time.
	expire(at time.Time)
}

func newStages(background *jobs) []stage {
	return []stage{reassembler{}, &relayFetcher{jobs: background}}
}

// result is a verdict, the proofs that a green rests on, and who is sent it.
type result struct {
	verdict  Verdict
	used     []*credential.Credential
	pass     []byte // a green's boarding pass
	delivery delivery
}

type delivery int

const (
	toAll     delivery = iota
	toScanner          // the displays already show it
	deferred           // a job gives the verdict later
)

// maxJobs is how many jobs a lane waits for. One more cancels the oldest.
const maxJobs = 4

// job is slow work that a stage does in the background for one code.
type job struct {
	key     [32]byte       // identifies the code
	scans   []scanner.Scan // each read of the code while the job ran
	started time.Time
	// work runs in its own goroutine, and then finish runs in the lane's.
	work   func(context.Context)
	finish func(j judge, superseded bool) result

	cancel context.CancelFunc
	// superseded is set after a later scan, which may be another traveller's.
	superseded bool
}

// jobs are a lane's unfinished jobs. Only the lane's goroutine uses them.
type jobs struct {
	open    []*job
	done    chan *job
	running sync.WaitGroup
}

// start runs a job, or adds its scan to the open job with the same key.
func (js *jobs) start(ctx context.Context, next *job) {
	js.supersede()
	for _, open := range js.open {
		if open.key == next.key {
			open.superseded, open.scans = false, append(open.scans, next.scans...)
			return
		}
	}
	if len(js.open) >= maxJobs {
		js.open[len(js.open)-maxJobs].cancel()
	}
	workCtx, cancel := context.WithCancel(ctx)
	next.cancel = cancel
	js.open = append(js.open, next)
	js.running.Go(func() {
		defer cancel()
		next.work(workCtx)
		select {
		case js.done <- next:
		case <-ctx.Done():
		}
	})
}

func (js *jobs) supersede() {
	for _, open := range js.open {
		open.superseded = true
	}
}
