package gate

import (
	"fmt"
	"net/http"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/gate/status"
	"github.com/sealgate/sealgate/internal/trust/syncer"
)

// watchInterval is how often /watch sends sync progress and a keep-alive.
const watchInterval = time.Second

// serveWatch streams events through a queue of its own, so a slow client delays nothing.
func (m *monitor) serveWatch(w http.ResponseWriter, r *http.Request) {
	queue := make(chan display.Event, queueLength)
	m.gate.bus.subscribe(queue)
	defer m.gate.bus.unsubscribe(queue)
	tick := time.NewTicker(watchInterval)
	defer tick.Stop()
	w.Header().Set("Content-Type", "application/x-ndjson")
	syncs := syncLog{}
	syncs.changes(m.gate.syncer.Status(time.Now())) // the first status event covers these
	for {
		var err error
		select {
		case <-r.Context().Done():
			return
		case event := <-queue:
			if event.Status != nil {
				err = writeLine(w, status.OverviewEvent{Event: "status", Overview: m.overviewWith(event.Status)})
			} else if event.Outcome != nil {
				err = writeLine(w, status.VerdictEvent{Event: "verdict", Verdict: status.Anonymous(event.Outcome)})
			} else if event.Lane.Kind != display.LaneStop {
				err = writeLine(w, event.Lane)
			}
		case <-tick.C:
			for _, source := range syncs.changes(m.gate.syncer.Status(time.Now())) {
				_ = writeLine(w, status.SyncEvent{Event: "sync", SourceStatus: source}) // if it fails, so does the next
			}
			_, err = fmt.Fprintln(w)
		}
		if err != nil || http.NewResponseController(w).Flush() != nil {
			return
		}
	}
}

// syncLog holds the state of each source as last sent to a client.
type syncLog map[string]string

// changes returns the sources whose progress, error or size differs from the last call.
func (l syncLog) changes(sources []syncer.SourceStatus) (changed []syncer.SourceStatus) {
	for _, s := range sources {
		if state := fmt.Sprintf("%q %q %d", s.Progress, s.Error, s.Entries); l[s.Name] != state {
			l[s.Name] = state
			changed = append(changed, s)
		}
	}
	return changed
}
