// Package console holds the agent's console: a page for a tablet, which uses the HTTP API as any
// other client does.
package console

import (
	"embed"
	"net/http"

	"github.com/sealgate/sealgate/internal/display/pagestyle"
)

//go:embed page
var page embed.FS

// Handler serves the console's files under /console/. They hold nothing about the gate, so they need no token.
func Handler() http.Handler {
	mux := http.NewServeMux()
	pagestyle.Mount(mux)
	mux.Handle("GET /{$}", http.RedirectHandler("/console/", http.StatusFound))
	mux.HandleFunc("GET /console/{$}", func(w http.ResponseWriter, r *http.Request) { http.ServeFileFS(w, r, page, "page/console.html") })
	mux.HandleFunc("GET /console/{file}", func(w http.ResponseWriter, r *http.Request) {
		http.ServeFileFS(w, r, page, "page/"+r.PathValue("file"))
	})
	return mux
}
