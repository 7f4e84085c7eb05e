// Package api is the gate's HTTP API, which openapi.json describes. The same routes serve the
// commands of a terminal, over the control socket.
//
// A new route is a row in routes and an operation in openapi.json. A test holds the two together.
package api

import (
	"context"
	_ "embed"
	"io"
	"log/slog"
	"net/http"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/gate/flight"
	"github.com/sealgate/sealgate/internal/gate/lane"
	"github.com/sealgate/sealgate/internal/platform/httpserver"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/scanner"
)

//go:embed openapi.json
var document []byte

// Host is what the API needs from the daemon.
type Host struct {
	StateDir string
	Log      *slog.Logger
	Name     func() string
	Basis    func() pipeline.Basis
	// Verify judges codes as the lane would, and uses nothing up. It passes each wait for the
	// network to waiting, so that another request can have the core meanwhile.
	Verify func(ctx context.Context, codes [][]byte, waiting func(wait func())) pipeline.Verdict
	Scans  chan<- scanner.Scan
	Lane   *lane.Lane
	// UseOf returns the use of some codes, or nil if none of them has one.
	UseOf  func(digests [][32]byte) lane.Proofs
	Flight *flight.Store
	// Status returns the status as it is now.
	Status func() *display.Status
	// Subscribe sends the status and then each event to a queue, until stop is called.
	Subscribe func(queue chan display.Event) (stop func())
	// Busy is called before long work, so that scans do not queue behind it.
	Busy func() (end func())
	// Pages, if set, serves the paths outside /v1/, to anyone.
	Pages http.Handler
}

// Server answers the API's requests.
type Server struct {
	host      Host
	access    atomic.Pointer[Access]
	latestRed atomic.Pointer[red]
	guesses   httpserver.Guesses
	overrides overrides

	// memory counts the bytes of the large bodies that are held.
	memory                                  *semaphore.Weighted
	cores, pictures, relays, scans, streams slots
}

// New returns a server that admits nobody until SetAccess is called.
func New(host Host) *Server {
	cores := runtime.GOMAXPROCS(0)
	s := &Server{
		host: host, guesses: httpserver.NewGuesses(), overrides: overrides{stateDir: host.StateDir}, memory: semaphore.NewWeighted(maxHeldBytes),
		cores: make(slots, cores), pictures: make(slots, min(max(cores/2, 1), maxPictures)),
		relays: make(slots, maxRelayFetches), scans: make(slots, maxQueuedScans), streams: make(slots, maxStreams),
	}
	s.access.Store(&Access{})
	return s
}

// SetAccess applies new clients and origins. It ends the event streams of those who lose their right.
func (s *Server) SetAccess(access *Access) { s.access.Store(access) }

// call is a request whose caller has the right for it.
type call struct {
	*http.Request
	w      http.ResponseWriter
	caller *caller
	body   body
}

func (c *call) answer(line []byte) error {
	write(c.w, http.StatusOK, "application/json", line)
	return nil
}

type route struct {
	method, path string
	needs        Right // "" for a route that needs no token
	serve        func(*Server, *call) error
}

var routes = []route{
	{http.MethodPost, "/v1/verify", mayVerify, (*Server).verify},
	{http.MethodPost, "/v1/scans", mayScan, (*Server).scan},
	{http.MethodGet, "/v1/status", mayRead, (*Server).getStatus},
	{http.MethodGet, "/v1/events", mayRead, (*Server).getEvents},
	{http.MethodGet, "/v1/flight", mayFlight, (*Server).getFlight},
	{http.MethodPut, "/v1/flight", mayFlight, (*Server).setFlight},
	{http.MethodDelete, "/v1/flight", mayFlight, (*Server).deleteFlight},
	{http.MethodPost, "/v1/override", mayOverride, (*Server).override},
	{http.MethodPost, "/v1/release", mayOverride, (*Server).release},
	{http.MethodGet, "/v1/openapi.json", "", func(_ *Server, c *call) error { return c.answer(document) }},
}

func methodsOf(path string) string {
	var methods []string
	for _, r := range routes {
		if r.path == path {
			methods = append(methods, r.method)
		}
	}
	return strings.Join(methods, ", ")
}

// ServeHTTP answers a request from the network.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	s.handle(w, r, func(c *call) error {
		access := s.access.Load()
		if err := access.checkOrigin(w.Header(), r); err != nil {
			return err
		}
		switch {
		case r.Method == http.MethodOptions && methodsOf(r.URL.Path) != "":
			answerPreflight(w, r)
			return nil
		case s.host.Pages != nil && !strings.HasPrefix(r.URL.Path, "/v1/") && (r.Method == http.MethodGet || r.Method == http.MethodHead):
			httpserver.SetSafeHeaders(w.Header())
			s.host.Pages.ServeHTTP(w, r)
			return nil
		}
		return s.route(c, func() (*caller, error) { return s.authenticate(access, r) })
	})
}

// ServeLocal answers a request from the control socket, whose users have every right.
func (s *Server) ServeLocal(w http.ResponseWriter, r *http.Request) {
	s.handle(w, r, func(c *call) error {
		return s.route(c, func() (*caller, error) { return &caller{Name: "terminal", May: allRights}, nil })
	})
}

func (s *Server) route(c *call, identify func() (*caller, error)) (err error) {
	at := slices.IndexFunc(routes, func(r route) bool { return r.path == c.URL.Path && r.method == c.Method })
	if at < 0 {
		methods := methodsOf(c.URL.Path)
		if methods == "" {
			return notFound.errorf("there is no such route; see /v1/openapi.json for those that there are")
		}
		c.w.Header().Set("Allow", methods)
		return methodNotAllowed.errorf("%s does not take this method; use %s", c.URL.Path, methods)
	}
	if needs := routes[at].needs; needs != "" {
		if c.caller, err = identify(); err != nil {
			return err
		}
		if !slices.Contains(c.caller.May, needs) {
			return forbidden.errorf(`the client %q lacks the right %q; add it to the client's "may" in the gate's configuration`, c.caller.Name, needs)
		}
		defer keepConnection(c.Context())()
	}
	return routes[at].serve(s, c)
}

// handle runs serve, and answers its error.
func (s *Server) handle(w http.ResponseWriter, r *http.Request, serve func(*call) error) {
	control := http.NewResponseController(w)
	c := &call{Request: r, w: w, body: body{from: r.Body, control: control, memory: s.memory, ended: r.ContentLength == 0}}
	defer c.body.free()
	if !c.body.ended { // net/http would wait for a body that the route does not read
		c.body.began = time.Now()
		c.body.setDeadline(c.body.began)
	}
	err := serve(c)
	if err == nil {
		return
	}
	if c.body.ended {
		writeProblem(w, err)
		return
	}
	// Many clients read no answer until they have sent the whole body, so take a little more of it.
	c.body.free()
	_ = control.EnableFullDuplex()
	w.Header().Set("Connection", "close")
	writeProblem(w, err)
	if control.Flush() == nil && control.SetReadDeadline(time.Now().Add(drainFor)) == nil {
		_, _ = io.Copy(io.Discard, r.Body)
	}
}
