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
	// beatEvery is how often a page is told its view again. static/link.js gives
	// up on a daemon that has missed three beats.
	beatEvery = 400 * time.Millisecond
	// writeWithin drops a page that has stopped reading.
	writeWithin = 5 * time.Second
	frameWithin = 2 * time.Second
)

// screen knows what the traveller should see now.
type screen struct {
	config  *Config
	gate    Gate
	edition string

	mu      sync.Mutex
	status  *display.Status
	latest  *held
	count   int
	changed chan struct{} // closed and replaced at each event
}

// held is a verdict on show.
type held struct {
	view         view
	since, until time.Time
}

func newScreen(config *Config, gate Gate) *screen {
	return &screen{config: config, gate: gate, edition: edition(config.logo), status: &display.Status{}, changed: make(chan struct{})}
}

// edition names the files that a page has loaded. It reloads when that changes.
func edition(l logo) string {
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
	var over <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case event := <-events:
			if until := s.take(event); !until.IsZero() {
				over = time.After(time.Until(until))
			}
		case <-over:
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

// take applies an event. For a verdict it returns the end of its hold.
func (s *screen) take(event display.Event) (until time.Time) {
	if event.Status != nil {
		s.update(func() {
			if s.status.Ready && !event.Status.Ready {
				s.latest = nil
			}
			s.status = event.Status
		})
		return until
	}
	outcome := event.Outcome
	if outcome.Late { // not about the traveller who is here now
		return until
	}
	v, hold := verdictView(&outcome.Verdict, s.config.Holder), s.holdOf(&outcome.Verdict)
	until, v.HoldMS = outcome.Time.Add(hold), hold.Milliseconds()
	s.update(func() {
		s.count++
		v.Serial = s.count
		s.latest = &held{v, outcome.Time, until}
	})
	return until
}

// holdOf keeps a request for more on the screen while the traveller looks for it.
func (s *screen) holdOf(verdict *pipeline.Verdict) time.Duration {
	switch {
	case verdict.Result != credential.Pending, isAnimation(verdict):
		return s.config.Hold
	case verdict.Progress != nil:
		return limits.NextPart
	}
	return s.gate.Waits()
}

// current returns the view for a page that connected at that time, and a
// channel that is closed when there may be another.
func (s *screen) current(connected time.Time) (view, <-chan struct{}) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch h := s.latest; {
	case h != nil && !h.since.Before(connected) && time.Now().Before(h.until) && !s.outdated(h):
		return h.view, s.changed
	case s.status.Ready:
		return readyView(), s.changed
	}
	return closedView(), s.changed
}

// outdated reports whether a green or a red could be taken for the answer to a
// later scan, which is still being judged.
func (s *screen) outdated(h *held) bool {
	return h.view.State != "pending" && s.gate.Asked().After(h.since)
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
	Edition        string       `json:"edition"`
	Book           phrases.Book `json:"book"`
	Language       string       `json:"language"`
	SecondLanguage string       `json:"second_language"`
	Languages      []string     `json:"languages"`
	Sound          bool         `json:"sound"`
	Logo           bool         `json:"logo"`
	Demo           bool         `json:"demo"`
}

// beat is every later event; Beat in static/types.js.
type beat struct {
	// SentMS counts from the start of the stream, so the page can tell a late beat.
	SentMS int64  `json:"sent_ms"`
	Gate   string `json:"gate"`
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
		_ = stream.SetWriteDeadline(time.Now().Add(writeWithin)) // if it fails, so does the write
		if _, err := fmt.Fprintf(w, "event: %s\ndata: %s\n\n", event, data); err != nil {
			return err
		}
		return stream.Flush()
	}
	err := send("setup", setup{s.edition, c.book, c.Language, c.SecondLanguage, c.Languages, c.Sound, c.logo.data != nil, s.gate.Visitors != nil})
	for err == nil {
		sent := time.Since(connected) // taken first, so a stall makes the beat late and not the view stale
		v, changed := s.current(connected)
		err = send("beat", beat{sent.Milliseconds(), s.gate.Name(), s.camera() != nil, v})
		select {
		case <-r.Context().Done():
			return
		case <-changed:
		case <-time.After(beatEvery):
		}
	}
}

func (s *screen) servePreview(w http.ResponseWriter, r *http.Request) {
	camera := s.camera()
	if camera == nil {
		http.Error(w, "no camera is connected, or the preview is off", http.StatusNotFound)
		return
	}
	ctx, cancel := context.WithTimeout(r.Context(), frameWithin)
	defer cancel()
	frame, err := camera.Preview(ctx)
	if err != nil {
		http.Error(w, "the camera sent no frame", http.StatusServiceUnavailable)
		return
	}
	w.Header().Set("Content-Type", "image/jpeg")
	_, _ = w.Write(frame)
}
