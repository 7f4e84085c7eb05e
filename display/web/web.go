// Package web is the display for a kiosk browser: the traveller's screen, the operator's page
// and the monitoring routes. Its pages are embedded and load nothing from elsewhere. All of
// its own routes are read-only.
package web

import (
	"context"
	"embed"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/display/web/internal/phrases"
	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/internal/display/pagestyle"
	"github.com/sealgate/sealgate/internal/platform/httpserver"
	"github.com/sealgate/sealgate/scanner"
)

//go:embed static
var static embed.FS

// Gate is what the pages need of the gate besides its events. Its functions are
// called from many goroutines. Any field may be nil.
type Gate struct {
	Name func() string
	// Waits returns how long the gate waits for a traveller's next code.
	Waits func() time.Duration
	// Asked returns the time of the last scan whose verdict had to wait for a relay.
	Asked func() time.Time
	// Camera returns the scanner of that name if it is a camera, or else nil.
	Camera func(name string) scanner.Previewer
	// Reports serves /status, /healthz, /readyz and /metrics.
	Reports http.Handler
	// Visitors serves everything under /demo/. It is nil except in "sealgate demo".
	Visitors http.Handler
}

// New returns the display for a Config that has passed Validate. It opens
// nothing until it is run.
func New(config Config, gate Gate) display.Display {
	if gate.Name == nil {
		gate.Name = func() string { return "" }
	}
	if gate.Waits == nil {
		gate.Waits = func() time.Duration { return config.Hold }
	}
	if gate.Asked == nil {
		gate.Asked = func() time.Time { return time.Time{} }
	}
	if gate.Camera == nil {
		gate.Camera = func(string) scanner.Previewer { return nil }
	}
	if gate.Reports == nil {
		gate.Reports = http.NotFoundHandler()
	}
	return &site{config: config, gate: gate}
}

type site struct {
	config Config
	gate   Gate
}

func (s *site) Run(ctx context.Context, events <-chan display.Event, opened func()) error {
	server, err := httpserver.Listen(httpserver.Config(s.config.Server))
	if err != nil {
		return err
	}
	var following sync.WaitGroup
	ctx, cancel := context.WithCancel(ctx)
	defer following.Wait()
	defer cancel()
	screen := newScreen(&s.config, s.gate)
	opened()
	select { // wait for the first status, so that no page starts with a false "out of service"
	case event := <-events:
		screen.apply(event)
	case <-ctx.Done():
	}
	following.Go(func() { screen.follow(ctx, events) })
	return server.Serve(ctx, s.routes(screen))
}

func (s *site) routes(screen *screen) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /static/{file}", func(w http.ResponseWriter, r *http.Request) { serveFile(w, r, r.PathValue("file")) })
	pagestyle.Mount(mux)
	switch {
	case s.serves("screen"):
		mux.HandleFunc("GET /{$}", s.serveScreen)
		mux.HandleFunc("GET /events", screen.serveEvents)
		mux.HandleFunc("GET /preview", screen.servePreview)
		mux.HandleFunc("GET /logo", s.serveLogo)
		mux.Handle("GET /languages/{file}", http.FileServerFS(phrases.BuiltInFiles()))
	case s.serves("operator"):
		mux.Handle("GET /{$}", http.RedirectHandler("/operator", http.StatusFound))
	}
	if s.serves("operator") {
		mux.HandleFunc("GET /operator", func(w http.ResponseWriter, r *http.Request) { serveFile(w, r, "operator.html") })
		mux.Handle("GET /operator/{$}", http.RedirectHandler("/operator", http.StatusFound))
		mux.HandleFunc("GET /operator/links", s.serveLinks)
		mux.HandleFunc("GET /operator/formats", serveFormats)
		mux.Handle("GET /status", s.gate.Reports)
	}
	if s.serves("monitoring") {
		for _, path := range []string{"/healthz", "/readyz", "/metrics"} {
			mux.Handle("GET "+path, s.gate.Reports)
		}
	}
	if s.gate.Visitors != nil {
		mux.Handle("/demo/", s.gate.Visitors)
	}
	return mux
}

func (s *site) serves(part string) bool { return slices.Contains(s.config.Serve, part) }

func serveFile(w http.ResponseWriter, r *http.Request, name string) {
	http.ServeFileFS(w, r, static, "static/"+name)
}

func (s *site) serveScreen(w http.ResponseWriter, r *http.Request) {
	if s.gate.Visitors != nil {
		httpserver.AllowOwnFrames(w)
	}
	serveFile(w, r, "screen.html")
}

// serveLinks lists the other pages at this address, for the operator's menu.
func (s *site) serveLinks(w http.ResponseWriter, _ *http.Request) {
	var links []map[string]string
	add := func(served bool, path, title string) {
		if served {
			links = append(links, map[string]string{"path": path, "title": title})
		}
	}
	add(s.gate.Visitors != nil, "/demo/", "Try a specimen")
	add(s.serves("screen"), "/", "Traveller’s screen")
	add(s.serves("monitoring"), "/metrics", "Metrics")
	add(true, "/status", "JSON")
	w.Header().Set("Content-Type", "application/json")
	_ = json.MarshalWrite(w, links) // it fails only if the client has gone
}

// serveFormats gives the operator's page each format's title.
func serveFormats(w http.ResponseWriter, _ *http.Request) {
	titles := map[string]string{}
	for _, format := range formats.All() {
		titles[format.Name] = format.Title
	}
	w.Header().Set("Content-Type", "application/json")
	_ = json.MarshalWrite(w, titles) // it fails only if the client has gone
}

func (s *site) serveLogo(w http.ResponseWriter, r *http.Request) {
	if s.config.logo.data == nil {
		http.NotFound(w, r)
		return
	}
	// An SVG needs its own styles, and must run nothing if it is opened as a page.
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox")
	w.Header().Set("Content-Type", s.config.logo.mediaType)
	_, _ = w.Write(s.config.logo.data)
}
