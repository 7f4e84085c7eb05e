package relay

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"os"
	"sync"
	"time"

	"golang.org/x/net/netutil"

	"github.com/sealgate/sealgate/internal/textfile"
)

const (
	// mostConnections bounds the memory of requests under way.
	mostConnections = 512
	// mostPerClient keeps one address from holding them all.
	mostPerClient  = mostConnections / 4
	requestTimeout = 5 * time.Second
	idleTimeout    = 10 * time.Second
)

// Serve answers on listener until ctx ends. secure is nil for plain HTTP.
func (s *Server) Serve(ctx context.Context, listener net.Listener, secure *tls.Config) error {
	server := &http.Server{
		Handler: s, ReadTimeout: requestTimeout, WriteTimeout: 2 * requestTimeout, IdleTimeout: idleTimeout, MaxHeaderBytes: 8 << 10,
		ErrorLog: slog.NewLogLogger(slog.DiscardHandler, slog.LevelError), // its lines name clients
	}
	if !s.limits.BehindProxy {
		listener = &fairListener{Listener: listener, open: map[netip.Addr]int{}}
	}
	if listener = netutil.LimitListener(listener, mostConnections); secure != nil {
		listener = tls.NewListener(listener, secure)
	}
	defer context.AfterFunc(ctx, func() { server.Close() })()
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// fairListener hangs up on a client that has too many connections. Loopback has
// no such limit: it is the operator's own proxy or test.
type fairListener struct {
	net.Listener
	mu   sync.Mutex
	open map[netip.Addr]int
}

func (l *fairListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		peer, _ := netip.ParseAddrPort(conn.RemoteAddr().String())
		client := clientAt(peer.Addr())
		counted := &countedConn{Conn: conn, release: sync.OnceFunc(func() { l.count(client, -1) })}
		if l.count(client, 1) <= mostPerClient || peer.Addr().IsLoopback() {
			return counted, nil
		}
		counted.Close()
	}
}

// count returns how many connections a client has after a change.
func (l *fairListener) count(client netip.Addr, change int) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.open[client] += change; l.open[client] == 0 {
		delete(l.open, client)
	}
	return l.open[client]
}

type countedConn struct {
	net.Conn
	release func()
}

func (c *countedConn) Close() error {
	c.release()
	return c.Conn.Close()
}

// ServerTLS serves a certificate from files, and reads them again each minute,
// so that a renewal needs no restart.
func ServerTLS(certificateFile, keyFile string, log *slog.Logger) (*tls.Config, error) {
	current, err := tls.LoadX509KeyPair(certificateFile, keyFile)
	if err != nil {
		return nil, err
	}
	var mu sync.Mutex
	loaded := time.Now()
	return &tls.Config{GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
		mu.Lock()
		defer mu.Unlock()
		if time.Since(loaded) >= time.Minute {
			loaded = time.Now()
			if renewed, err := tls.LoadX509KeyPair(certificateFile, keyFile); err == nil {
				current = renewed
			} else {
				log.Warn("the TLS certificate cannot be read again; the old one stays in use", "error", err)
			}
		}
		served := current
		return &served, nil
	}}, nil
}

// Roots returns the system's authorities and those in a PEM file, or nil for no file.
func Roots(file string) (*x509.CertPool, error) {
	if file == "" {
		return nil, nil
	}
	data, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	roots, err := x509.SystemCertPool()
	if err != nil {
		roots = x509.NewCertPool()
	}
	if !roots.AppendCertsFromPEM(textfile.Clean(data)) {
		return nil, fmt.Errorf("%s holds no certificate in PEM", file)
	}
	return roots, nil
}
