package syncer

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/trust/bundle"
)

// Report is the answer of the commands "trust status", "sync" and "import".
type Report struct {
	Sources  []SourceStatus `json:"sources"`
	Version  string         `json:"version"`
	Problems []string       `json:"problems"`
	Warnings []string       `json:"warnings"`
}

// Report returns the state of the whole, and of the named sources or all.
func (sy *Syncer) Report(at time.Time, names ...string) Report {
	sources := slices.DeleteFunc(sy.Status(at), func(s SourceStatus) bool {
		return len(names) > 0 && !slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, s.Name) })
	})
	return Report{sources, sy.Snapshot().Version(), sy.Problems(at), sy.unmatchedBlocks()}
}

// ImportFile is Import for a bundle as one file.
func (sy *Syncer) ImportFile(ctx context.Context, name string, file io.Reader, accept bool) (Report, error) {
	const maxSize = limits.Download + limits.Download/8 // the parts, and the names that they have in the file
	data, err := io.ReadAll(io.LimitReader(file, maxSize+1))
	if err != nil {
		return Report{}, err
	}
	if len(data) > maxSize {
		return Report{}, fmt.Errorf("the bundle is larger than the limit of %d MiB", limits.Download>>20)
	}
	b, err := bundle.Open(data)
	if err == nil {
		name, err = sy.Import(ctx, name, b, accept)
	}
	if err != nil {
		return Report{}, err
	}
	return sy.Report(time.Now(), name), nil
}

func (sy *Syncer) configDigest() string {
	sy.mu.Lock()
	defer sy.mu.Unlock()
	return sy.config.Digest()
}

// Handler serves the trust commands on the daemon's control socket. A request
// may give its Config.Digest as "config", to be warned of a difference.
func (sy *Syncer) Handler() http.Handler {
	mux := http.NewServeMux()
	route := func(pattern string, do func(*http.Request) (Report, error)) {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			report, err := do(r)
			if r.Method == http.MethodPost {
				sy.notify() // so that the change is in force when the command returns
			}
			if err != nil {
				http.Error(w, err.Error(), http.StatusUnprocessableEntity)
				return
			}
			if asked := r.URL.Query().Get("config"); asked != "" && asked != sy.configDigest() {
				report.Warnings = append(report.Warnings,
					"the running daemon has other trust settings than the configuration file, and goes by its own until it is reloaded")
			}
			_ = json.MarshalWrite(w, report, jsontext.AllowInvalidUTF8(true)) // the client may have disconnected
		})
	}
	route("GET /trust/status", func(*http.Request) (Report, error) { return sy.Report(time.Now()), nil })
	route("POST /trust/sync", func(r *http.Request) (Report, error) {
		return sy.Sync(r.Context(), r.URL.Query().Has("accept"), r.URL.Query()["source"]...)
	})
	route("POST /trust/import", func(r *http.Request) (Report, error) {
		return sy.ImportFile(r.Context(), r.URL.Query().Get("source"), r.Body, r.URL.Query().Has("accept"))
	})
	return mux
}
