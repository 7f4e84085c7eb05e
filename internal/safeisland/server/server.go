// Package server is "safeisland serve". On one port it has the relay, a Universal Resolver, the
// wallet and the verifier with their signed trust, and the Issuer page.
//
// Call Open, then Serve, then Close. The server syncs its trust as a gate does.
package server

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"html/template"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/sealgate/sealgate/internal/display/pagestyle"
	"github.com/sealgate/sealgate/internal/platform/httpserver"
	"github.com/sealgate/sealgate/internal/platform/service"
	"github.com/sealgate/sealgate/internal/safeisland/issuerapp"
	"github.com/sealgate/sealgate/internal/safeisland/phone"
	"github.com/sealgate/sealgate/internal/safeisland/relay"
	"github.com/sealgate/sealgate/internal/trust/bundle"
	"github.com/sealgate/sealgate/internal/trust/syncer"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/trust"
)

const (
	maxConnections = 2048
	// maxPerClient leaves room for a hotel's or an airport's phones, which share an address.
	maxPerClient   = maxConnections / 8
	requestTimeout = 20 * time.Second
	// downloadTimeout lets a slow phone fetch the module, or a large trust list.
	downloadTimeout = 10 * time.Minute
	// shutdownTimeout lets a credential that is already in the log reach its operator.
	shutdownTimeout = 2 * time.Second
)

//go:embed page
var page embed.FS

// Server is an opened configuration.
type Server struct {
	// Routes may be added to before Serve.
	Routes http.ServeMux
	// Trust is what phones are sent.
	Trust *syncer.Syncer

	config  *Config
	log     *slog.Logger
	policy  *policy.Policy
	control net.Listener
}

// Open takes the state folder, and reads the keys and the stored trust. Work that it starts ends with ctx.
func Open(ctx context.Context, config *Config, log *slog.Logger) (_ *Server, err error) {
	s := &Server{config: config, log: log}
	if s.policy, err = policy.New(config.Policy); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(config.StateDir, 0o700); err != nil {
		return nil, fmt.Errorf("state_dir: %w; name a folder that this user can write to", err)
	}
	if service.Running(config.StateDir) {
		return nil, fmt.Errorf("another server or gate is running on %s; stop it, or give this one a state_dir of its own", config.StateDir)
	}
	if s.control, err = service.Listen(config.StateDir); err != nil {
		return nil, err
	}
	if s.Trust, err = syncer.Open(config.Trust, config.StateDir, log, nil); err != nil {
		return nil, errors.Join(err, s.control.Close())
	}
	if err := s.mount(ctx); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

func (s *Server) mount(ctx context.Context) error {
	config, mux := s.config, &s.Routes
	if config.Issuer != nil {
		app, err := issuerapp.New(*config.Issuer, issuerapp.Host{
			StateDir: config.StateDir, URL: config.URL, BehindProxy: config.BehindProxy, Verify: s.Verify, Log: s.log,
		})
		if err != nil {
			return err
		}
		app.Mount(mux)
	}
	key, err := bundle.CreateKey(filepath.Join(config.StateDir, "trust.key"))
	if err != nil {
		return err
	}
	phones, err := phone.New(phone.Config{
		Module: func() (*phone.Module, error) { return phone.LoadModule(ctx, config.ModuleDir, s.log) },
		Key:    key, Trust: s.Trust, Policy: config.Policy, Relays: config.phoneRelays(), Log: s.log,
	})
	if err != nil {
		return err
	}
	phones.Mount(mux)
	halves := relay.NewServer(config.Relay.Limits(config.BehindProxy))
	for _, pattern := range []string{"/api/write", "/api/write/", "/api/read/"} {
		mux.Handle(pattern, halves)
	}
	newResolver(ctx, config.Trust.Sources, s.log).mount(mux)
	pagestyle.Mount(mux)
	index := template.Must(template.ParseFS(page, "page/index.html"))
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		httpserver.SetSafeHeaders(w.Header())
		_ = index.Execute(w, config.Issuer != nil) // it fails only if the browser has gone
	})
	mux.HandleFunc("GET /index.css", func(w http.ResponseWriter, r *http.Request) { http.ServeFileFS(w, r, page, "page/index.css") })
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		if w.Header().Set("Cache-Control", "no-store"); !s.Trust.Usable(time.Now()) {
			http.Error(w, "no usable trust", http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
	return nil
}

// phoneRelays has the server's own URL too, for a phone that knows the server by another name.
func (c *Config) phoneRelays() []string {
	if c.URL == "" {
		return c.Relays
	}
	return append([]string{c.URL}, c.Relays...)
}

// Verify judges a code as a verifier would that has just fetched the trust. The message leaves out what
// would have passed, which is for a traveller.
func (s *Server) Verify(code string) pipeline.Verdict {
	snapshot := s.Trust.Snapshot()
	effective, _ := s.policy.WithRules(snapshot.Rules()) // a rule that cannot be used shows in the verdict
	verdict := pipeline.Verify([]byte(code), pipeline.Basis{Trust: (*trust.Snapshot)(snapshot), Policy: effective}, time.Now())
	verdict.Message, _, _ = strings.Cut(verdict.Message, ". Accepted here: ")
	return verdict
}

// Listen opens the configured port, with TLS if it has that. A renewed certificate needs no restart.
func Listen(config *Config) (net.Listener, error) {
	perClient := maxPerClient
	if config.BehindProxy {
		perClient = maxConnections
	}
	return httpserver.ListenPublic(*config.Port(), perClient, maxConnections)
}

// Serve answers requests and syncs the trust until ctx ends. It closes the listener.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	ctx, stop := context.WithCancel(ctx)
	var tasks sync.WaitGroup
	defer tasks.Wait()
	defer stop()
	web := &http.Server{
		Handler: http.HandlerFunc(s.serveHTTP), ReadHeaderTimeout: 5 * time.Second, ReadTimeout: requestTimeout, WriteTimeout: requestTimeout,
		IdleTimeout: 30 * time.Second, MaxHeaderBytes: 16 << 10,
		ErrorLog: slog.NewLogLogger(slog.DiscardHandler, slog.LevelError), // its lines hold citizens' addresses
	}
	tasks.Go(func() { s.Trust.Run(ctx, func() {}) })
	tasks.Go(func() { service.Serve(ctx, s.control, s.Trust.Handler()) })
	tasks.Go(func() {
		<-ctx.Done()
		grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownTimeout)
		defer cancel()
		_ = web.Shutdown(grace) // Close ends what is left
		_ = web.Close()
	})
	if err := web.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

func (s *Server) serveHTTP(w http.ResponseWriter, r *http.Request) {
	if strings.HasPrefix(r.URL.Path, "/app/") {
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(downloadTimeout)) // if it fails, so does the write
	}
	w.Header().Set("X-Content-Type-Options", "nosniff")
	s.Routes.ServeHTTP(w, r)
}

// Close gives the state folder back.
func (s *Server) Close() error {
	_ = s.control.Close() // Serve may have closed it
	return s.Trust.Close()
}
