// Package pagestyle holds the stylesheet and icon of the operator's and the hub's pages.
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
