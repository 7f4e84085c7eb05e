// Package pagestyle holds the stylesheet, icon and scripts that the embedded pages share.
package pagestyle

import (
	"embed"
	"io/fs"
	"net/http"
)

//go:embed console.css icon.svg dom.js words.js
var files embed.FS

// Mount serves them under /style/.
func Mount(mux *http.ServeMux) {
	mux.Handle("GET /style/{file}", http.StripPrefix("/style", http.FileServerFS(files)))
}

// Files returns them, for an app that keeps its own copy.
func Files() fs.FS { return files }
