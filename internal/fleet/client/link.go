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
	// requestTimeout is how long a request off the scan's path may take.
	requestTimeout = 5 * time.Second
	retryDelay     = time.Second
	// grace delays a problem, so that a start or a switch of servers does not show as one.
	grace = 3 * time.Second
)

// Host is the gate that a link serves.
type Host struct {
	StateDir string
	Recorder *recorder.Recorder
	Syncer   *syncer.Syncer
	// Source is the name of the trust source that receives the hub's bundles.
	Source string
	// PolicyChanged is called when the result of Link.Policy changes.
	PolicyChanged func()
	// Describe fills in the fields that only the gate knows.
	Describe func(*fleet.GateState)
	Log      *slog.Logger
	// Previous is the link that this one replaces, if any.
	Previous *Link
}

// Link is a gate's connection to its fleet. It is safe for concurrent use.
type Link struct {
	config     Config
	host       Host
	credential *fleet.Credential
	key        ed25519.PrivateKey

	session     atomic.Pointer[session] // nil while there is no connection
	published   atomic.Pointer[published]
	drops       fleet.Drops
	claims      claims
	outbox      outbox
	blobMissing atomic.Bool
	// readNow triggers a read of the hub's announcement, and reportNow a status.
	readNow, reportNow chan struct{}

	mu       sync.Mutex
	problems [topics]problem
}

// problem is a message that is shown from a given time on.
type problem struct {
	text string
	from time.Time
}

const (
	topicConnection = iota
	topicHub
	topicSerial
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
	claims atomic.Pointer[claimLog]
}

// Open prepares a link, with the policy that the hub last published. It
// touches no network.
func Open(config Config, host Host) (_ *Link, err error) {
	l := &Link{config: config, host: host, credential: config.credential, readNow: make(chan struct{}, 1), reportNow: make(chan struct{}, 1)}
	if l.credential == nil {
		if l.credential, err = fleet.LoadCredential(config.Credential); err != nil {
			return nil, fmt.Errorf("fleet.credential: %w", err)
		}
	}
	l.key = l.credential.Key()
	l.claims.marker, l.claims.abandoned = passback.NewMarker(l.credential.ClaimKey), map[string]time.Time{}
	l.outbox.wake = make(chan struct{}, 1)
	l.restore()
	l.inherit(host.Previous)
	l.host.Previous = nil
	return l, nil
}

// Run keeps the link up until ctx ends.
func (l *Link) Run(ctx context.Context) {
	for {
		if err := l.serve(ctx); err != nil {
			l.setProblem(topicConnection, 0, "the link to the fleet cannot be set up: %v", err)
		}
		if !wait.For(ctx, retryDelay) {
			return
		}
	}
}

// serve runs one connection, which fails over between servers by itself, until ctx ends or a server closes
// it permanently.
func (l *Link) serve(ctx context.Context) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	access, stateChanged := l.credential.Access, make(chan struct{}, 1)
	if len(l.config.URLs) > 0 {
		access.URLs = l.config.URLs
	}
	lost := func(_ *nats.Conn, err error) {
		if wait.Wake(stateChanged); ctx.Err() == nil {
			l.setProblem(topicConnection, grace, "the fleet is out of reach at %s: %s; the gate works on with the trust and policy that it has",
				strings.Join(access.URLs, ", "), fleet.Explain(err))
		}
	}
	connected := func(*nats.Conn) { wait.Wake(stateChanged) }
	lost(nil, nil)
	conn, err := access.Connect(l.credential.Gate, nats.ConnectHandler(connected), nats.ReconnectHandler(connected),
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
	broadcasts := make(chan *nats.Msg, 16)
	if _, err := conn.ChanSubscribe(fleet.SubjectCurrent, broadcasts); err != nil {
		return err
	}

	var workers sync.WaitGroup
	defer workers.Wait()
	workers.Go(func() { l.follow(ctx, s, broadcasts) })
	workers.Go(func() { l.report(ctx, s) })
	workers.Go(func() { l.deliver(ctx, s) })
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-stateChanged:
		}
		if !conn.IsConnected() {
			l.session.Store(nil)
			continue
		}
		if l.session.Swap(s) == nil {
			l.host.Log.Info("connected to the fleet", "server", conn.ConnectedUrlRedacted())
		}
		l.clearProblem(topicConnection)
		wait.Wake(l.readNow)
		wait.Wake(l.reportNow)
	}
}

// setProblem sets the problem of a topic. It is shown once it has lasted for after.
func (l *Link) setProblem(topic int, after time.Duration, format string, args ...any) {
	l.mu.Lock()
	defer l.mu.Unlock()
	p := &l.problems[topic]
	if p.text == "" {
		p.from = time.Now().Add(after)
	}
	p.text = strings.ReplaceAll(fmt.Sprintf(format, args...), "\n", "; ")
}

func (l *Link) clearProblem(topic int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.problems[topic] = problem{}
}

// Problems says what a technician should look at.
func (l *Link) Problems(at time.Time) (problems []string) {
	if l.AwaitsPolicy() {
		problems = append(problems, "the hub's policy has not arrived yet, so no code opens the gate; set fleet.policy to local to do without it")
	}
	l.mu.Lock()
	for _, p := range l.problems {
		if p.text != "" && !at.Before(p.from) {
			problems = append(problems, p.text)
		}
	}
	l.mu.Unlock()
	return slices.Concat(problems, l.outbox.problems(), l.claimProblems(at))
}

// Connected reports whether the link has a NATS server.
func (l *Link) Connected() bool { return l.session.Load() != nil }
