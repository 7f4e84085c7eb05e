package hub

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"os"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sealgate/sealgate/internal/audit/recorder"
	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/fleet/hub/enroll"
	"github.com/sealgate/sealgate/internal/platform/httpserver"
	"github.com/sealgate/sealgate/internal/platform/service"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/trust/syncer"
)

const (
	requestTimeout = 5 * time.Second
	retryDelay     = 500 * time.Millisecond
)

// Options is what a hub runs with.
type Options struct {
	Config  *config.Hub
	Version string
	Log     *slog.Logger
	Tuner   syncer.Tuner // may be nil
	// Load reads the configuration again, on each signal from Reload and when a command asks.
	Load   func() (*config.Hub, error)
	Reload <-chan os.Signal
}

type hub struct {
	options   Options
	log       *slog.Logger
	config    atomic.Pointer[config.Hub]
	authority *enroll.Authority
	syncer    *syncer.Syncer
	policy    atomic.Pointer[policies]
	reloads   service.ReloadRequests

	network   *network
	roster    roster
	collector collector
	publisher publisher
	recovery  recovery
	drops     fleet.Drops

	mu       sync.Mutex
	problems map[string]string // by topic
}

// Run is the hub, until ctx ends.
func Run(ctx context.Context, options Options) error {
	h, err := open(options)
	if err != nil {
		return err
	}
	defer h.syncer.Close()
	ctx, stop := context.WithCancel(ctx)
	var servers sync.WaitGroup
	defer servers.Wait()
	defer stop()

	web, err := httpserver.Listen(options.Config.Web.Server)
	if err != nil {
		return fmt.Errorf("web: %w", err)
	}
	started := make(chan struct{})
	servers.Go(func() {
		if err := web.Serve(ctx, holdUntil(started, h.pages())); ctx.Err() == nil {
			h.setProblem("web", "the page is no longer served: %v", err)
		}
	})
	listener, err := service.Listen(options.Config.StateDir)
	if err != nil {
		return fmt.Errorf("state_dir: %w; the hub needs a state_dir of its own", err)
	}
	servers.Go(func() { service.Serve(ctx, listener, holdUntil(started, h.routes())) })
	if h.network, err = h.connect(); err != nil {
		return err
	}
	defer h.network.close()
	close(started)

	var work sync.WaitGroup
	defer work.Wait()
	work.Go(func() { h.syncer.Run(ctx, h.publisher.trigger) })
	work.Go(func() { h.publish(ctx) })
	work.Go(func() { h.collect(ctx) })
	work.Go(func() { h.watchRegistry(ctx) })
	work.Go(func() { h.watchServer(ctx) })
	h.log.Info("started", "hub", options.Config.Name, "version", options.Version, "page", web.URL(), "nats", strings.Join(options.Config.NATS.Advertise, ","))
	service.NotifyReady()
	for {
		select {
		case <-ctx.Done():
			service.NotifyStopping()
			return nil
		case <-options.Reload:
			_ = h.reload() // reload reports its own error
		case outcome := <-h.reloads:
			outcome <- h.reload()
		}
	}
}

// holdUntil makes requests wait until the hub has started.
func holdUntil(started <-chan struct{}, handler http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		select {
		case <-started:
			handler.ServeHTTP(w, r)
		case <-r.Context().Done():
			http.Error(w, "the hub did not start", http.StatusServiceUnavailable)
		}
	})
}

func open(options Options) (_ *hub, err error) {
	config := options.Config
	h := &hub{options: options, log: options.Log, problems: map[string]string{}, reloads: make(service.ReloadRequests)}
	h.config.Store(config)
	h.publisher.wake = make(chan struct{}, 1)
	published, err := compilePolicies(config)
	if err != nil {
		return nil, err
	}
	if service.Running(config.StateDir) {
		return nil, fmt.Errorf("another sealgate is running on %s; stop it, or give the hub a state_dir of its own", config.StateDir)
	}
	if h.authority, err = enroll.Open(config.StateDir); err != nil {
		return nil, err
	}
	if err := recorder.MakeKey(config.StateDir); err != nil {
		return nil, err
	}
	if h.syncer, err = syncer.Open(config.Trust, config.StateDir, h.log, options.Tuner); err != nil {
		return nil, err
	}
	if err := h.keepSavedPolicy(published); err != nil {
		return nil, errors.Join(err, h.syncer.Close())
	}
	h.setPolicies(published)
	h.startRecovery()
	return h, nil
}

// Check tries all of a configuration that needs neither network nor state.
func Check(config *config.Hub, tuner syncer.Tuner) (warnings []string, err error) {
	warnings, trustErr := syncer.Check(config.Trust, tuner)
	_, policyErr := compilePolicies(config)
	_, accessErr := clusterAccess(config, fleet.Access{})
	return warnings, errors.Join(trustErr, policyErr, accessErr)
}

func (h *hub) reload() error {
	service.NotifyReloading()
	defer service.NotifyReady()
	if err := h.apply(); err != nil {
		h.setProblem("reload", "the reload failed and the old configuration stays in force: %v", err)
		return err
	}
	h.clearProblem("reload")
	h.dismissNotice()
	h.log.Info("configuration reloaded")
	return nil
}

func (h *hub) apply() error {
	config, err := h.options.Load()
	if err != nil {
		return err
	}
	old := h.config.Load()
	config.NATS.Advertise = old.NATS.Advertise // only enrolment reads it
	if config.StateDir != old.StateDir || !reflect.DeepEqual(config.NATS, old.NATS) || !reflect.DeepEqual(config.Web, old.Web) {
		return errors.New("state_dir, nats and web cannot change while the hub runs; restart it")
	}
	published, err := compilePolicies(config)
	if err != nil {
		return err
	}
	if err := published.checkDropped(h.policy.Load()); err != nil {
		return err
	}
	if err := h.syncer.Reconfigure(config.Trust); err != nil {
		return err
	}
	h.config.Store(config)
	h.setPolicies(published)
	h.clearProblem("policy")
	h.publisher.trigger()
	return nil
}

// setProblem sets the problem of a topic, and logs it if it is new.
func (h *hub) setProblem(topic, format string, args ...any) {
	text := humanize.OneLine(fmt.Sprintf(format, args...))
	h.mu.Lock()
	known := h.problems[topic] == text
	h.problems[topic] = text
	h.mu.Unlock()
	if !known {
		h.log.Warn(text)
	}
}

func (h *hub) clearProblem(topic string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	delete(h.problems, topic)
}

func (h *hub) allProblems(at time.Time) []string {
	problems := h.syncer.Problems(at)
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, topic := range slices.Sorted(maps.Keys(h.problems)) {
		problems = append(problems, h.problems[topic])
	}
	return problems
}
