// Package pagestyle holds the look of the pages for the people who run gates.
package pagestyle

import (
	"embed"
	"net/http"
)

//go:embed console.css icon.svg
var files embed.FS

// Mount serves /style/console.css and /style/icon.svg.
func Mount(mux *http.ServeMux) {
	mux.Handle("GET /style/{file}", http.StripPrefix("/style", http.FileServerFS(files)))
}
