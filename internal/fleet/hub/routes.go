package hub

import (
	"embed"
	"io/fs"
	"net/http"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/display/pagestyle"
)

//go:embed page
var pageFiles embed.FS

func (h *hub) serveView(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	_ = json.MarshalWrite(w, h.view(), jsontext.AllowInvalidUTF8(true), json.Deterministic(true)) // the client may have disconnected
}

// pages returns the read-only routes for browsers and Prometheus.
func (h *hub) pages() http.Handler {
	mux := http.NewServeMux()
	pagestyle.Mount(mux)
	files, _ := fs.Sub(pageFiles, "page") // fails only for an invalid name
	for _, pattern := range []string{"GET /{$}", "GET /fleet.js", "GET /fleet.css"} {
		mux.Handle(pattern, http.FileServerFS(files))
	}
	mux.HandleFunc("GET /api/fleet", h.serveView)
	mux.Handle("GET /metrics", metricsHandler(h.view))
	return mux
}

// routes returns the routes of the control socket.
func (h *hub) routes() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, `this is a hub, not a gate; see "sealgate hub gates"`, http.StatusNotFound)
	})
	mux.Handle("/trust/", h.syncer.Handler())
	mux.Handle("POST /trust/sync", h.overruleOnAccept(h.syncer.Handler()))
	mux.Handle("POST /reload", h.reloads)
	mux.HandleFunc("GET /hub/fleet", h.serveView)
	mux.HandleFunc("POST /audit/flush", func(http.ResponseWriter, *http.Request) {}) // no record waits in memory
	mux.HandleFunc("POST /hub/register", func(w http.ResponseWriter, r *http.Request) {
		if err := h.applyRegistry(r.Context()); err != nil {
			http.Error(w, err.Error(), http.StatusBadGateway)
		}
	})
	return mux
}
