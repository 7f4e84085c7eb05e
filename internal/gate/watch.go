package gate

import (
	"fmt"
	"net/http"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/gate/status"
	"github.com/sealgate/sealgate/internal/trust/syncer"
)

// watchEvery is how often a watcher hears of syncs, and that the daemon lives.
const watchEvery = time.Second

// serveWatch streams events as a display gets them, so a slow watcher delays nobody.
func (o *operator) serveWatch(w http.ResponseWriter, r *http.Request) {
	queue := make(chan display.Event, queueLength)
	o.gate.board.subscribe(queue)
	defer o.gate.board.unsubscribe(queue)
	tick := time.NewTicker(watchEvery)
	defer tick.Stop()
	w.Header().Set("Content-Type", "application/x-ndjson")
	syncs := syncLog{}
	syncs.news(o.gate.keeper.Status(time.Now())) // the first status tells these
	for {
		var err error
		select {
		case <-r.Context().Done():
			return
		case event := <-queue:
			if event.Status != nil {
				err = writeLine(w, status.StatusEvent{Event: "status", Overview: o.overviewWith(event.Status)})
			} else {
				err = writeLine(w, status.VerdictEvent{Event: "verdict", Verdict: status.Anonymous(event.Outcome)})
			}
		case <-tick.C:
			for _, source := range syncs.news(o.gate.keeper.Status(time.Now())) {
				_ = writeLine(w, status.SyncEvent{Event: "sync", SourceStatus: source}) // if it fails, so does the next
			}
			_, err = fmt.Fprintln(w)
		}
		if err != nil || http.NewResponseController(w).Flush() != nil {
			return
		}
	}
}

// syncLog remembers what a watcher was last told of each source.
type syncLog map[string]string

// news leaves out a sync that was over at once and changed nothing.
func (l syncLog) news(sources []syncer.SourceStatus) (changed []syncer.SourceStatus) {
	for _, s := range sources {
		if state := fmt.Sprintf("%q %q %d", s.Progress, s.Error, s.Entries); l[s.Name] != state {
			l[s.Name] = state
			changed = append(changed, s)
		}
	}
	return changed
}
