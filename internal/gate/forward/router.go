package forward

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/scanner"
)

const (
	queueLength = 64
	// maxQueued is the longest that a message may wait for its turn.
	maxQueued = time.Second
	// pieceWindow is how long after a cut-off code a short scan may be the rest of it.
	pieceWindow = 2 * time.Second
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
	// cutOff is when each scanner last gave what may be the start of a code.
	cutOff map[string]time.Time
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
	r.routes, r.cutOff = routes, map[string]time.Time{}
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

// Verdict sends the boarding pass that a green rests on.
func (r *Router) Verdict(o *pipeline.Outcome) {
	r.mu.Lock()
	defer r.mu.Unlock()
	mayBeCutOff := o.Reason == credential.ReasonMalformed || o.Reason == credential.ReasonBadSignature && !formats.Named(o.Format).Checksum
	if mayBeCutOff && len(r.routes) > 0 {
		r.cutOff[o.Scanner] = time.Now()
	}
	if o.Result == credential.Green && len(o.BoardingPass) > 0 {
		for _, to := range r.routes {
			r.send(to, o.BoardingPass)
		}
	}
}

// Divert sends a scan to each receiver that has a pattern for it, and reports whether there was one.
func (r *Router) Divert(scan scanner.Scan) (taken bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if scan.Damage != nil || scan.Unconfirmed != nil || time.Since(r.cutOff[scan.Scanner]) < pieceWindow {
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

func (r *Router) send(to route, code []byte) {
	now := time.Now()
	m := message{data: slices.Concat(to.prefix, code, to.suffix), queued: now, deadline: now.Add(to.within)}
	m.lost = func(cause error) { r.Log.Warn("a code was not forwarded", "receiver", to.name, "cause", cause) }
	select {
	case to.queue <- m:
	default:
		m.lost(errBehind)
	}
}
