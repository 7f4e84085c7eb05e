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

func (n *notifier) set(changed func()) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.changed, n.snapshot = changed, nil
}

func (sy *Syncer) notify() {
	n := &sy.notifier
	n.mu.Lock()
	defer n.mu.Unlock()
	current, problems := sy.Snapshot(), sy.Problems(time.Now())
	if n.changed != nil && (current != n.snapshot || !slices.Equal(problems, n.problems)) {
		n.snapshot, n.problems = current, problems
		n.changed()
	}
}
