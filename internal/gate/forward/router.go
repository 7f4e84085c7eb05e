package forward

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/scanner"
)

const (
	queueLength = 64
	// maxQueued is the longest that a message may wait for its turn.
	maxQueued = time.Second
)

// message is a code with its prefix and suffix.
type message struct {
	data []byte
	// The receiver must have taken it by deadline.
	queued, deadline time.Time
	// lost logs that it may not have arrived.
	lost func(cause error)
}

func (m message) stale() bool {
	return time.Since(m.queued) > maxQueued || time.Now().After(m.deadline)
}

type route struct {
	name           string
	prefix, suffix []byte
	patterns       []pattern
	within         time.Duration
	queue          chan message
}

// Router decides what each receiver gets. It has none until Configure.
type Router struct {
	Log *slog.Logger

	mu     sync.Mutex
	routes []route
	pieces pieces
	passes sentPasses
}

// Configure replaces the receivers, which must be valid. One that keeps its name keeps its queue.
func (r *Router) Configure(configs []Config) {
	routes := make([]route, len(configs))
	for i, c := range configs {
		routes[i], _ = c.route()
		if routes[i].name, routes[i].queue = c.Name, r.queue(c.Name); routes[i].queue == nil {
			routes[i].queue = make(chan message, queueLength)
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.routes = routes
}

func (r *Router) queue(name string) chan message {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, to := range r.routes {
		if to.name == name {
			return to.queue
		}
	}
	return nil
}

// Run serves a configured receiver until ctx ends. It need only be restarted when the name or
// Config.Receiver changes. report gets the receiver's problem, or nil, at the start and on each change.
func (r *Router) Run(ctx context.Context, c Config, report func(error)) {
	var last error
	first := true
	c.Receiver.(receiver).run(ctx, r.queue(c.Name), func(err error) {
		if same := (err == nil) == (last == nil) && (err == nil || err.Error() == last.Error()); first || !same {
			report(err)
		}
		first, last = false, err
	})
}

// Verdict sends the boarding pass that a green rests on. On the second try after a time-out, it
// goes only to the receivers that lost it.
func (r *Router) Verdict(o *pipeline.Outcome) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.pieces.judged(o)
	if o.Result != credential.Green {
		return
	}
	if r.passes.granted = nil; len(o.BoardingPass) == 0 || len(r.routes) == 0 {
		return
	}
	pass := r.passes.grant(o.BoardingPass)
	for _, to := range r.routes {
		if lost := pass.lost[to.name]; lost == nil || lost.Load() {
			pass.lost[to.name] = r.send(to, o.BoardingPass)
		}
	}
}

// LaneEvent tells the router what became of the latest green.
func (r *Router) LaneEvent(event *display.LaneEvent) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if event.Kind == display.LanePassage {
		r.passes.endGrant(event.Outcome == display.TimedOut)
	}
}

// Divert sends a scan to each receiver that has a pattern for it, and reports whether there was one.
func (r *Router) Divert(scan scanner.Scan) (taken bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !slices.ContainsFunc(r.routes, func(to route) bool { return len(to.patterns) > 0 }) || r.pieces.mayBePiece(scan) {
		return false
	}
	for _, to := range r.routes {
		if slices.ContainsFunc(to.patterns, func(p pattern) bool { return p.takes(scan.Data) }) {
			r.send(to, scan.Data)
			taken = true
		}
	}
	if taken && scan.Answer != nil { // a socket's client waits for one line a scan
		scan.Answer(scanner.Answer{JSON: func() []byte { return []byte(`{"event":"forwarded"}` + "\n") }})
	}
	return taken
}

// send queues a code. lost is set if it turns out not to have been taken.
func (r *Router) send(to route, code []byte) (lost *atomic.Bool) {
	now, lost := time.Now(), new(atomic.Bool)
	m := message{data: slices.Concat(to.prefix, code, to.suffix), queued: now, deadline: now.Add(to.within)}
	m.lost = func(cause error) {
		lost.Store(true)
		r.Log.Warn("a code was not forwarded", "receiver", to.name, "cause", cause)
	}
	select {
	case to.queue <- m:
	default:
		m.lost(errBehind)
	}
	return lost
}
