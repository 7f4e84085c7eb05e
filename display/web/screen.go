package web

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io/fs"
	"net/http"
	"sync"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/display/web/internal/phrases"
	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/scanner"
)

const (
	// heartbeatInterval is how often the view is resent. static/link.js treats three missed
	// heartbeats as a lost daemon.
	heartbeatInterval = 400 * time.Millisecond
	// writeTimeout disconnects a page that has stopped reading.
	writeTimeout = 5 * time.Second
	frameTimeout = 2 * time.Second
)

type screen struct {
	config       *Config
	gate         Gate
	assetVersion string

	mu      sync.Mutex
	status  *display.Status
	latest  *shownVerdict
	count   int
	changed chan struct{} // closed and replaced at each event
}

// shownVerdict is a verdict's view, and the period for which it is shown.
type shownVerdict struct {
	view         view
	since, until time.Time
}

func newScreen(config *Config, gate Gate) *screen {
	return &screen{config: config, gate: gate, assetVersion: assetVersion(config.logo), status: &display.Status{}, changed: make(chan struct{})}
}

// assetVersion hashes the static files and the logo. A page reloads when it changes.
func assetVersion(l logo) string {
	hash := sha256.New()
	hash.Write(l.data)
	names, _ := fs.Glob(static, "static/*") // embedded files cannot fail
	for _, name := range names {
		data, _ := static.ReadFile(name)
		hash.Write(data)
	}
	return hex.EncodeToString(hash.Sum(nil)[:8])
}

func (s *screen) follow(ctx context.Context, events <-chan display.Event) {
	var expired <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case event := <-events:
			if until := s.apply(event); !until.IsZero() {
				expired = time.After(time.Until(until))
			}
		case <-expired:
			s.update(func() { s.latest = nil })
		}
	}
}

func (s *screen) update(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
	close(s.changed)
	s.changed = make(chan struct{})
}

// apply handles an event. If that has a view, it returns the time at which to clear it.
func (s *screen) apply(event display.Event) (until time.Time) {
	if event.Status != nil {
		s.update(func() {
			if s.status.Ready && !event.Status.Ready {
				s.latest = nil
			}
			s.status = event.Status
		})
		return until
	}
	if event.Lane != nil {
		return s.applyLaneEvent(event.Lane)
	}
	outcome := event.Outcome
	if outcome.Late { // it belongs to an earlier traveller
		return until
	}
	return s.show(verdictView(&outcome.Verdict, s.config), outcome.Time, s.holdOf(&outcome.Verdict))
}

func (s *screen) applyLaneEvent(event *display.LaneEvent) (until time.Time) {
	if v, has := laneView(event); has {
		return s.show(v, event.Time, s.config.Hold)
	}
	// What was shown is over: the next traveller must not take it for theirs.
	if event.Outcome == display.Passed || event.Kind == display.LaneOpened {
		s.update(func() { s.latest = nil })
	}
	return until
}

func (s *screen) show(v view, since time.Time, hold time.Duration) (until time.Time) {
	until, v.HoldMS = since.Add(hold), hold.Milliseconds()
	s.update(func() {
		s.count++
		v.Serial = s.count
		s.latest = &shownVerdict{v, since, until}
	})
	return until
}

// holdOf returns how long a verdict is shown. A request for another code stays for as long as
// the gate waits for it.
func (s *screen) holdOf(verdict *pipeline.Verdict) time.Duration {
	switch {
	case verdict.Result != credential.Pending, isAnimation(verdict), verdict.Reason == credential.ReasonLaneBusy:
		return s.config.Hold
	case verdict.Progress != nil:
		return limits.NextPart
	}
	return s.gate.Waits()
}

// current returns the view for a page that connected at the given time, and a channel that is
// closed when the view may have changed.
func (s *screen) current(connected time.Time) (view, <-chan struct{}) {
	s.mu.Lock()
	defer s.mu.Unlock()
	inPeriod := s.latest != nil && !s.latest.since.Before(connected) && time.Now().Before(s.latest.until)
	switch {
	case s.status.LaneClosed != "":
		return laneClosedView(), s.changed
	case inPeriod && !s.outdated(s.latest):
		return s.latest.view, s.changed
	case s.status.Ready:
		return readyView(), s.changed
	}
	return closedView(), s.changed
}

// outdated reports whether a later scan is still being verified, so that this green or red
// could be mistaken for its verdict.
func (s *screen) outdated(shown *shownVerdict) bool {
	return shown.view.State != "pending" && s.gate.Asked().After(shown.since)
}

// camera returns the first camera that is connected, or nil.
func (s *screen) camera() scanner.Previewer {
	s.mu.Lock()
	status := s.status
	s.mu.Unlock()
	for _, state := range status.Scanners {
		if camera := s.gate.Camera(state.Name); camera != nil && state.Connected && s.config.Preview {
			return camera
		}
	}
	return nil
}

// setup is the first event of a stream; Setup in static/types.js.
type setup struct {
	Edition        string          `json:"edition"`
	Book           phrases.Catalog `json:"book"`
	Language       string          `json:"language"`
	SecondLanguage string          `json:"second_language"`
	Languages      []string        `json:"languages"`
	Sound          bool            `json:"sound"`
	Logo           bool            `json:"logo"`
	Demo           bool            `json:"demo"`
}

// heartbeat is every later event; Heartbeat in static/types.js.
type heartbeat struct {
	// SentMS counts from the start of the stream, so the page can detect a delayed event.
	SentMS int64  `json:"sent_ms"`
	Gate   string `json:"gate"`
	Flight string `json:"flight,omitzero"`
	Camera bool   `json:"camera"`
	View   view   `json:"view"`
}

func (s *screen) serveEvents(w http.ResponseWriter, r *http.Request) {
	connected, c, stream := time.Now(), s.config, http.NewResponseController(w)
	w.Header().Set("Content-Type", "text/event-stream")
	if r.Method == http.MethodHead {
		return
	}
	send := func(event string, value any) error {
		data, err := json.Marshal(value, jsontext.AllowInvalidUTF8(true))
		if err != nil {
			return err
		}
		_ = stream.SetWriteDeadline(time.Now().Add(writeTimeout)) // if it fails, so does the write
		if _, err := fmt.Fprintf(w, "event: %s\ndata: %s\n\n", event, data); err != nil {
			return err
		}
		return stream.Flush()
	}
	err := send("setup", setup{s.assetVersion, c.catalog, c.Language, c.SecondLanguage, c.Languages, c.Sound, c.logo.data != nil, s.gate.Visitors != nil})
	for err == nil {
		sent := time.Since(connected) // taken first, so that a stall shows as a late heartbeat, not as a stale view
		v, changed := s.current(connected)
		err = send("beat", heartbeat{sent.Milliseconds(), s.gate.Name(), s.flight(), s.camera() != nil, v})
		select {
		case <-r.Context().Done():
			return
		case <-changed:
		case <-time.After(heartbeatInterval):
		}
	}
}

func (s *screen) servePreview(w http.ResponseWriter, r *http.Request) {
	camera := s.camera()
	if camera == nil {
		http.Error(w, "no camera is connected, or the preview is off", http.StatusNotFound)
		return
	}
	ctx, cancel := context.WithTimeout(r.Context(), frameTimeout)
	defer cancel()
	frame, err := camera.Preview(ctx)
	if err != nil {
		http.Error(w, "the camera sent no frame", http.StatusServiceUnavailable)
		return
	}
	w.Header().Set("Content-Type", "image/jpeg")
	_, _ = w.Write(frame)
}

// flight returns the current flight for the header, or "".
func (s *screen) flight() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	if f := s.status.Flight; f != nil && !f.Lapsed {
		return f.String()
	}
	return ""
}
