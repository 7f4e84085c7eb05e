// Package client is a gate's link to its fleet. It takes in trust and policy,
// claims proofs, reports the gate's state and hands on its audit records. The
// gate works on whatever becomes of the link.
package client

import (
	"context"
	"crypto/ed25519"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sealgate/sealgate/internal/audit/passback"
	"github.com/sealgate/sealgate/internal/audit/recorder"
	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/platform/wait"
	"github.com/sealgate/sealgate/internal/trust/syncer"
)

const (
	// requestTime is how long a request off the scan's path may take.
	requestTime = 5 * time.Second
	retryDelay  = time.Second
	// grace keeps a start, or a move to another server, from showing as a problem.
	grace = 3 * time.Second
)

// Host is the gate that a link serves.
type Host struct {
	StateDir string
	Ledger   *recorder.Ledger
	Keeper   *syncer.Keeper
	// Source is the name of the keeper's fleet source.
	Source string
	// PolicyChanged is called when Link.Policy has a new answer.
	PolicyChanged func()
	// Describe fills in what the link cannot know of the gate.
	Describe func(*fleet.GateState)
	Log      *slog.Logger
	// Before is the link that this one replaces, if any.
	Before *Link
}

// Link is safe for concurrent use.
type Link struct {
	config     Config
	host       Host
	credential *fleet.Credential
	key        ed25519.PrivateKey

	session   atomic.Pointer[session] // nil while there is no connection
	published atomic.Pointer[published]
	drops     fleet.Drops
	claims    claims
	outbox    outbox
	lacking   atomic.Bool
	// look asks for the hub's announcement to be read, and tell for a status to be sent.
	look, tell chan struct{}

	mu       sync.Mutex
	troubles [topics]trouble
}

// trouble is a problem that shows from a time on.
type trouble struct {
	text string
	from time.Time
}

const (
	topicConnection = iota
	topicHub
	topicPolicy
	topicTrust
	topicState
	topicAudit
	topics
)

// session is a connection, with its handles on JetStream.
type session struct {
	conn   *nats.Conn
	js     jetstream.JetStream
	claims atomic.Pointer[stakeLog]
}

// Open prepares a link, with the policy that the hub last published. It
// touches no network.
func Open(config Config, host Host) (_ *Link, err error) {
	l := &Link{config: config, host: host, credential: config.credential, look: make(chan struct{}, 1), tell: make(chan struct{}, 1)}
	if l.credential == nil {
		if l.credential, err = fleet.LoadCredential(config.Credential); err != nil {
			return nil, fmt.Errorf("fleet.credential: %w", err)
		}
	}
	l.key = l.credential.Key()
	l.claims.marker, l.claims.abandoned = passback.NewMarker(l.credential.ClaimKey), map[string]time.Time{}
	l.outbox.wake = make(chan struct{}, 1)
	l.restore()
	l.succeed(host.Before)
	l.host.Before = nil
	return l, nil
}

// Run keeps the link up until ctx ends.
func (l *Link) Run(ctx context.Context) {
	for {
		if err := l.serve(ctx); err != nil {
			l.complain(topicConnection, 0, "the link to the fleet cannot be set up: %v", err)
		}
		if !wait.For(ctx, retryDelay) {
			return
		}
	}
}

func (l *Link) access() fleet.Access {
	access := l.credential.Access
	if len(l.config.URLs) > 0 {
		access.URLs = l.config.URLs
	}
	return access
}

// serve works over one connection, which finds another server by itself, until
// ctx ends or a server closes it for good.
func (l *Link) serve(ctx context.Context) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	access, moved := l.access(), make(chan struct{}, 1)
	lost := func(_ *nats.Conn, err error) {
		if wait.Wake(moved); ctx.Err() == nil {
			l.complain(topicConnection, grace, "the fleet is out of reach at %s: %s; the gate works on with the trust and policy that it has",
				strings.Join(access.URLs, ", "), fleet.Explain(err))
		}
	}
	found := func(*nats.Conn) { wait.Wake(moved) }
	lost(nil, nil)
	conn, err := access.Connect(l.credential.Gate, nats.ConnectHandler(found), nats.ReconnectHandler(found),
		nats.DisconnectErrHandler(lost), nats.ReconnectErrHandler(lost), nats.ClosedHandler(func(*nats.Conn) { stop() }),
		nats.ErrorHandler(func(conn *nats.Conn, _ *nats.Subscription, err error) {
			if !conn.IsConnected() {
				lost(conn, err)
			}
		}))
	if err != nil {
		return err
	}
	defer conn.Close()
	defer l.session.Store(nil)
	s := &session{conn: conn}
	if s.js, err = jetstream.New(conn); err != nil {
		return err
	}
	heard := make(chan *nats.Msg, 16)
	if _, err := conn.ChanSubscribe(fleet.SubjectCurrent, heard); err != nil {
		return err
	}

	var parts sync.WaitGroup
	defer parts.Wait()
	parts.Go(func() { l.follow(ctx, s, heard) })
	parts.Go(func() { l.report(ctx, s) })
	parts.Go(func() { l.deliver(ctx, s) })
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-moved:
		}
		if !conn.IsConnected() {
			l.session.Store(nil)
			continue
		}
		if l.session.Swap(s) == nil {
			l.host.Log.Info("connected to the fleet", "server", conn.ConnectedUrlRedacted())
		}
		l.settle(topicConnection)
		wait.Wake(l.look)
		wait.Wake(l.tell)
	}
}

// complain sets the problem of a topic, which shows once it has lasted so long.
func (l *Link) complain(topic int, after time.Duration, format string, args ...any) {
	l.mu.Lock()
	defer l.mu.Unlock()
	t := &l.troubles[topic]
	if t.text == "" {
		t.from = time.Now().Add(after)
	}
	t.text = strings.ReplaceAll(fmt.Sprintf(format, args...), "\n", "; ")
}

func (l *Link) settle(topic int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.troubles[topic] = trouble{}
}

// Problems says what a technician should look at.
func (l *Link) Problems(at time.Time) []string {
	var problems []string
	if l.AwaitsPolicy() {
		problems = append(problems, "the hub's policy has not arrived yet, so no code opens the gate; set fleet.policy to local to do without it")
	}
	l.mu.Lock()
	for _, t := range l.troubles {
		if t.text != "" && !at.Before(t.from) {
			problems = append(problems, t.text)
		}
	}
	l.mu.Unlock()
	return slices.Concat(problems, l.outbox.problems(), l.claimProblems(at))
}

// Connected reports whether the link has a NATS server.
func (l *Link) Connected() bool { return l.session.Load() != nil }
