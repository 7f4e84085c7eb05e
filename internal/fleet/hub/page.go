package hub

import (
	"embed"
	"io/fs"
	"net/http"

	"github.com/sealgate/sealgate/internal/display/pagestyle"
)

//go:embed page
var pageFiles embed.FS

// mountPage serves the hub's page, which shows what /api/fleet answers.
func mountPage(mux *http.ServeMux) {
	pagestyle.Mount(mux)
	files, _ := fs.Sub(pageFiles, "page") // fails only for an invalid name
	for _, pattern := range []string{"GET /{$}", "GET /fleet.js", "GET /fleet.css"} {
		mux.Handle(pattern, http.FileServerFS(files))
	}
}
