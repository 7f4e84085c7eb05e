package demo

import (
	"embed"
	"html/template"
	"net/http"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/platform/httpserver"
)

//go:embed page
var page embed.FS

func (d *demo) mount() {
	guarded := func(pattern string, serve http.HandlerFunc) {
		d.server.Routes.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			if httpserver.SetSafeHeaders(w.Header()); !httpserver.SameOrigin(r) {
				http.Error(w, "a page from another origin may not use the demo", http.StatusForbidden)
				return
			}
			serve(w, r)
		})
	}
	html := template.Must(template.ParseFS(page, "page/demo.html"))
	guarded("GET /demo/{$}", func(w http.ResponseWriter, _ *http.Request) {
		d.mu.Lock()
		view := map[string]any{
			"DID": labDID, "About": d.about, "Operator": operator, "Password": d.password, "Suspended": d.suspended, "Verdict": d.server.Verify(d.specimen),
		}
		d.mu.Unlock()
		_ = html.Execute(w, view) // it fails only if the browser has gone
	})
	guarded("GET /demo/{file}", func(w http.ResponseWriter, r *http.Request) {
		http.ServeFileFS(w, r, page, "page/"+r.PathValue("file"))
	})
	guarded("GET /demo/specimen.png", func(w http.ResponseWriter, _ *http.Request) {
		picture, err := specimen.PNG(d.specimen)
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		_, _ = w.Write(picture)
	})
	for action, suspended := range map[string]bool{"suspend": true, "reinstate": false} {
		guarded("POST /demo/"+action, func(w http.ResponseWriter, r *http.Request) {
			if err := d.setSuspended(r.Context(), suspended); err != nil {
				http.Error(w, err.Error(), http.StatusInternalServerError)
			}
		})
	}
}
