package httpserver

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"syscall"
	"time"

	"golang.org/x/net/netutil"

	"github.com/sealgate/sealgate/internal/platform/connlimit"
)

const (
	// maxConnections keeps browsers from using up the descriptors that scanners need.
	maxConnections = 256
	maxPerClient   = maxConnections / 4
	// requestTimeout ends a request whose body never arrives or whose response is never read.
	// net/http waits for both even after a refusal. A stream sets its own deadline.
	requestTimeout = 20 * time.Second
)

// Server is an open port that is not yet served.
type Server struct {
	listener net.Listener
	secrets  *secretCache
}

// Listen opens the port. The caller must then call Serve, which closes it.
func Listen(config Config) (*Server, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	return listen(config)
}

// ListenPort opens the port, with TLS if it is configured, for a server that checks requests by itself.
func ListenPort(config Config, perClient int) (net.Listener, error) {
	if err := config.ValidatePort(); err != nil {
		return nil, err
	}
	s, err := listen(config)
	if err != nil {
		return nil, err
	}
	return s.secure(connlimit.Limit(s.listener, perClient)), nil
}

func (s *Server) secure(listener net.Listener) net.Listener {
	if s.secrets.config.TLS.Cert == "" {
		return listener
	}
	return tls.NewListener(listener, &tls.Config{
		MinVersion:     tls.VersionTLS12,
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return s.secrets.current().certificate, nil },
	})
}

func listen(config Config) (*Server, error) {
	loaded, err := config.secrets()
	if err != nil {
		return nil, err
	}
	address, _ := config.address()
	listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(address))
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		return nil, fmt.Errorf("%s: %w; stop the program that has this port, or choose another in listen", address, syscall.EADDRINUSE)
	case errors.Is(err, syscall.EACCES):
		return nil, fmt.Errorf("%s: %w; choose a port above 1023 in listen", address, syscall.EACCES)
	case err != nil:
		return nil, fmt.Errorf("%w; give listen an address that this machine has", err)
	}
	return &Server{listener, &secretCache{config: config, loaded: loaded, read: time.Now()}}, nil
}

// URL is Config.URL with the port that was actually opened.
func (s *Server) URL() string {
	return s.secrets.config.url(s.listener.Addr().(*net.TCPAddr).AddrPort())
}

// Serve passes authorised requests to handler until ctx ends. It then closes every connection
// and returns nil.
func (s *Server) Serve(ctx context.Context, handler http.Handler) error {
	server := &http.Server{
		Handler:           s.protect(handler),
		ReadHeaderTimeout: 5 * time.Second,
		ReadTimeout:       requestTimeout,
		WriteTimeout:      requestTimeout,
		IdleTimeout:       time.Minute,
		MaxHeaderBytes:    32 << 10,
		BaseContext:       func(net.Listener) context.Context { return ctx },
		// Anyone on the network could fill the journal with failed handshakes.
		ErrorLog: slog.NewLogLogger(slog.DiscardHandler, slog.LevelError),
	}
	defer server.Close()
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	listener := s.secure(netutil.LimitListener(connlimit.Limit(s.listener, maxPerClient), maxConnections))
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}
