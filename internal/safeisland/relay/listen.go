package relay

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"golang.org/x/net/netutil"

	"github.com/sealgate/sealgate/internal/platform/connlimit"
	"github.com/sealgate/sealgate/internal/text/textfile"
)

const (
	// maxConnections bounds the memory of requests under way.
	maxConnections = 512
	// maxPerClient keeps one address from holding them all.
	maxPerClient   = maxConnections / 4
	requestTimeout = 5 * time.Second
	idleTimeout    = 10 * time.Second
)

// Serve answers on listener until ctx ends. tlsConfig is nil for plain HTTP.
func (s *Server) Serve(ctx context.Context, listener net.Listener, tlsConfig *tls.Config) error {
	server := &http.Server{
		Handler: s, ReadTimeout: requestTimeout, WriteTimeout: 2 * requestTimeout, IdleTimeout: idleTimeout, MaxHeaderBytes: 8 << 10,
		ErrorLog: slog.NewLogLogger(slog.DiscardHandler, slog.LevelError), // its lines hold clients' addresses
	}
	if !s.limits.BehindProxy {
		listener = connlimit.Limit(listener, maxPerClient)
	}
	if listener = netutil.LimitListener(listener, maxConnections); tlsConfig != nil {
		listener = tls.NewListener(listener, tlsConfig)
	}
	defer context.AfterFunc(ctx, func() { server.Close() })()
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// ServerTLS serves a certificate from files, and reads them again each minute,
// so that a renewal needs no restart.
func ServerTLS(certificateFile, keyFile string, log *slog.Logger) (*tls.Config, error) {
	current, err := readKeyPair(certificateFile, keyFile)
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
			if renewed, err := readKeyPair(certificateFile, keyFile); err == nil {
				current = renewed
			} else {
				log.Warn("the TLS certificate cannot be read again; the old one stays in use", "error", err)
			}
		}
		served := current
		return &served, nil
	}}, nil
}

func readKeyPair(certificateFile, keyFile string) (tls.Certificate, error) {
	chain, chainErr := textfile.ReadSmall(certificateFile)
	key, keyErr := textfile.ReadSmall(keyFile)
	if err := cmp.Or(chainErr, keyErr); err != nil {
		return tls.Certificate{}, err
	}
	return tls.X509KeyPair(chain, key)
}
