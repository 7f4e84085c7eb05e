package keeper

import (
	"net/http"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// Report is the answer of the commands "trust status", "sync" and "import".
type Report struct {
	Sources  []SourceStatus `json:"sources"`
	Version  string         `json:"version"`
	Problems []string       `json:"problems"`
	Warnings []string       `json:"warnings"`
}

// Report returns the whole state at a time.
func (k *Keeper) Report(at time.Time) Report {
	return Report{k.Status(at), k.Snapshot().Version(), k.Problems(at), k.IdleBlocks()}
}

// Handler serves the trust commands on the daemon's control socket.
func (k *Keeper) Handler() http.Handler {
	mux := http.NewServeMux()
	route := func(pattern string, do func(*http.Request, *Report) error) {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			var report Report
			if err := do(r, &report); err != nil {
				http.Error(w, err.Error(), http.StatusUnprocessableEntity)
				return
			}
			_ = json.MarshalWrite(w, report, jsontext.AllowInvalidUTF8(true)) // the command may have left
		})
	}
	route("GET /trust/status", func(_ *http.Request, report *Report) error {
		*report = k.Report(time.Now())
		return nil
	})
	return mux
}
