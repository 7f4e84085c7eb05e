// Package page is the hub's page. It shows what /api/fleet answers.
package page

import (
	"embed"
	"net/http"

	"github.com/sealgate/sealgate/internal/pagestyle"
)

//go:embed index.html fleet.js fleet.css
var files embed.FS

// Mount serves the page at the top of a server.
func Mount(mux *http.ServeMux) {
	pagestyle.Mount(mux)
	for _, pattern := range []string{"GET /{$}", "GET /fleet.js", "GET /fleet.css"} {
		mux.Handle(pattern, http.FileServerFS(files))
	}
}
