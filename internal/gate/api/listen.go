package api

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sealgate/sealgate/internal/platform/httpserver"
)

const (
	// maxConnections keeps clients from using up the descriptors that scanners need.
	maxConnections = 512
	maxPerAddress  = maxConnections / 2
	// answerWithin ends a request whose answer is never read. A stream sets its own deadline.
	answerWithin = 3 * time.Minute
)

// Serve opens the port, calls opened, and answers requests until ctx ends.
func (s *Server) Serve(ctx context.Context, port httpserver.Config, opened func()) error {
	listener, err := httpserver.ListenPort(port, maxPerAddress)
	if err != nil {
		return err
	}
	opened()
	return s.serve(ctx, listener)
}

func (s *Server) serve(ctx context.Context, listener net.Listener) error {
	var open connections
	server := &http.Server{
		Handler:           s,
		ReadHeaderTimeout: maxPause,
		WriteTimeout:      answerWithin,
		IdleTimeout:       time.Minute,
		MaxHeaderBytes:    16 << 10,
		BaseContext:       func(net.Listener) context.Context { return ctx },
		ConnContext:       open.add,
		ConnState:         open.changed,
		// Anyone on the network could fill the journal with failed handshakes.
		ErrorLog: slog.NewLogLogger(slog.DiscardHandler, slog.LevelError),
	}
	defer server.Close()
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// connections makes room for each new connection by closing another, so that those who have no token
// cannot keep a client out.
type connections struct {
	mu   sync.Mutex
	open []*connection // the oldest first
}

type connection struct {
	conn net.Conn
	// known is set once a good token was sent, and working during each such request.
	known, working atomic.Bool
}

type connectionKey struct{}

func (cs *connections) add(ctx context.Context, conn net.Conn) context.Context {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	added := &connection{conn: conn}
	if len(cs.open) < maxConnections {
		cs.open = append(cs.open, added)
		return context.WithValue(ctx, connectionKey{}, added)
	}
	// The newest quarter may be clients that have had no time to send their token.
	at := slices.IndexFunc(cs.open[:maxConnections*3/4], func(c *connection) bool { return !c.known.Load() })
	if at < 0 {
		at = slices.IndexFunc(cs.open, func(c *connection) bool { return !c.working.Load() })
	}
	if at >= 0 {
		conn = cs.open[at].conn
		cs.open = append(slices.Delete(cs.open, at, at+1), added)
	}
	if secure, ok := conn.(*tls.Conn); ok { // its own Close may wait for the peer
		conn = secure.NetConn()
	}
	_ = conn.Close()
	return context.WithValue(ctx, connectionKey{}, added)
}

func (cs *connections) changed(conn net.Conn, state http.ConnState) {
	if state == http.StateClosed {
		cs.mu.Lock()
		defer cs.mu.Unlock()
		cs.open = slices.DeleteFunc(cs.open, func(c *connection) bool { return c.conn == conn })
	}
}

// keepConnection keeps a request's connection from being closed for another, until done is called.
func keepConnection(ctx context.Context) (done func()) {
	c, ok := ctx.Value(connectionKey{}).(*connection)
	if !ok {
		return func() {}
	}
	c.known.Store(true)
	c.working.Store(true)
	return func() { c.working.Store(false) }
}
