package syncer

import (
	"slices"
	"sync"
	"time"

	"github.com/sealgate/sealgate/internal/trust/snapshot"
)

// notifier holds the callback of Run, and the state at its last call.
type notifier struct {
	mu       sync.Mutex
	changed  func()
	snapshot *snapshot.Snapshot
	problems []string
}

func (a *notifier) set(changed func()) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.changed, a.snapshot = changed, nil
}

func (sy *Syncer) notify() {
	a := &sy.notifier
	a.mu.Lock()
	defer a.mu.Unlock()
	current, problems := sy.Snapshot(), sy.Problems(time.Now())
	if a.changed != nil && (current != a.snapshot || !slices.Equal(problems, a.problems)) {
		a.snapshot, a.problems = current, problems
		a.changed()
	}
}
