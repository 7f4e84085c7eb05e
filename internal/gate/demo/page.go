package demo

import (
	"embed"
	"fmt"
	"net/http"
	"path/filepath"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/text/encoding/charmap"

	"github.com/sealgate/sealgate/internal/codec/sealdata"
	"github.com/sealgate/sealgate/internal/gate/lane"
	"github.com/sealgate/sealgate/internal/platform/httpserver"
)

//go:embed page
var page embed.FS

// demoPage serves /demo/, which no gate but the demo's has.
type demoPage struct {
	*setup
	turnstile *turnstile
	watcher   *watcher
	// uploadSlot admits one upload at a time, to bound memory.
	uploadSlot chan struct{}
}

func newDemoPage(set *setup, t *turnstile, w *watcher) http.Handler {
	v := &demoPage{set, t, w, make(chan struct{}, 1)}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /demo/{$}", func(w http.ResponseWriter, r *http.Request) {
		httpserver.AllowOwnFrames(w)
		http.ServeFileFS(w, r, page, "page/demo.html")
	})
	mux.HandleFunc("GET /demo/{file}", func(w http.ResponseWriter, r *http.Request) {
		http.ServeFileFS(w, r, page, "page/"+r.PathValue("file"))
	})
	mux.HandleFunc("GET /demo/specimens", func(w http.ResponseWriter, _ *http.Request) { writeJSON(w, v.samples) })
	mux.HandleFunc("GET /demo/specimens/{file}", v.servePicture)
	mux.HandleFunc("GET /demo/journeys", func(w http.ResponseWriter, _ *http.Request) { writeJSON(w, v.journeys) })
	mux.HandleFunc("GET /demo/lane", v.serveLane)
	mux.HandleFunc("POST /demo/scan", v.serveScan)
	mux.HandleFunc("POST /demo/begin", func(w http.ResponseWriter, r *http.Request) {
		v.underRules(w, r, true, func() { v.serveLane(w, r) })
	})
	mux.HandleFunc("POST /demo/walk", func(w http.ResponseWriter, r *http.Request) {
		t.walk()
		v.serveLane(w, r)
	})
	mux.HandleFunc("POST /demo/override", func(w http.ResponseWriter, r *http.Request) {
		if err := t.override(r.Context()); err != nil {
			http.Error(w, "the lane refused the override", http.StatusConflict)
			return
		}
		v.serveLane(w, r)
	})
	return mux
}

func writeJSON(w http.ResponseWriter, value any) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.MarshalWrite(w, value) // it fails only if the client has gone
}

// MarshalJSON writes a Specimen of page/demo.js.
func (s shown) MarshalJSON() ([]byte, error) {
	text := s.Text
	if sealdata.Starts([]byte(text)) { // JSON cannot hold its bytes
		text, _ = charmap.ISO8859_1.NewDecoder().String(text) // each byte is a character
	}
	return json.Marshal(map[string]string{
		"name": s.Name, "title": s.Title, "text": text, "symbology": s.symbology, "result": string(s.Result()), "reason": string(s.Reason),
	})
}

func (v *demoPage) servePicture(w http.ResponseWriter, r *http.Request) {
	name := r.PathValue("file")
	if !slices.ContainsFunc(v.specimens(), func(s shown) bool { return s.Name+".png" == name }) {
		http.NotFound(w, r)
		return
	}
	http.ServeFile(w, r, filepath.Join(v.dir, specimenFolder, name))
}

// serveLane writes a View of page/turnstile.js.
func (v *demoPage) serveLane(w http.ResponseWriter, _ *http.Request) {
	view := struct {
		Journey string         `json:"journey"`
		Scans   int            `json:"scans"`
		Verdict jsontext.Value `json:"verdict,omitzero"`
		Lane    lane.Status    `json:"lane"`
	}{}
	if latest := v.watcher.latest.Load(); latest != nil {
		view.Scans, view.Verdict = latest.number, latest.outcome.Event()
	}
	if j := v.turnstile.journey.Load(); j != nil {
		view.Journey = j.Name
	}
	view.Lane = v.turnstile.lane.Load().Status()
	writeJSON(w, view)
}

// underRules calls answer while the gate has the rules of the request's journey, or the default
// ones if it names none. With afresh the journey begins again even if it is under way.
func (v *demoPage) underRules(w http.ResponseWriter, r *http.Request, afresh bool, answer func()) {
	var wanted *journey
	if name := r.URL.Query().Get("journey"); name != "" {
		at := slices.IndexFunc(v.journeys, func(j journey) bool { return j.Name == name })
		if at < 0 {
			http.Error(w, fmt.Sprintf("there is no journey %q; /demo/journeys lists them", name), http.StatusNotFound)
			return
		}
		wanted = &v.journeys[at]
	}
	v.turnstile.mu.Lock()
	defer v.turnstile.mu.Unlock()
	if afresh || wanted != v.turnstile.journey.Load() {
		if err := v.turnstile.begin(r.Context(), wanted); err != nil {
			http.Error(w, "the gate did not take the rules: "+err.Error(), http.StatusBadGateway)
			return
		}
	}
	answer()
}

// serveScan takes a traveller's file or a code's text, and answers with a verdict.
func (v *demoPage) serveScan(w http.ResponseWriter, r *http.Request) {
	select {
	case v.uploadSlot <- struct{}{}:
		defer func() { <-v.uploadSlot }()
	case <-r.Context().Done():
		return
	}
	codes, err := codesIn(r.Context(), r.Body)
	if err != nil {
		http.Error(w, err.Error(), http.StatusUnprocessableEntity)
		return
	}
	v.underRules(w, r, false, func() {
		verdict, err := scanAll(r.Context(), v.socket(), codes)
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadGateway)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_, _ = w.Write(verdict)
	})
}
