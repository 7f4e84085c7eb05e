package syncer

import (
	"slices"
	"sync"
	"time"

	"github.com/sealgate/sealgate/internal/trust/snapshot"
)

// audience is whom Run tells of changes, and what it was last told of.
type audience struct {
	mu       sync.Mutex
	changed  func()
	snapshot *snapshot.Snapshot
	problems []string
}

func (a *audience) set(changed func()) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.changed, a.snapshot = changed, nil
}

func (k *Keeper) announce() {
	a := &k.audience
	a.mu.Lock()
	defer a.mu.Unlock()
	snapshot, problems := k.Snapshot(), k.Problems(time.Now())
	if a.changed != nil && (snapshot != a.snapshot || !slices.Equal(problems, a.problems)) {
		a.snapshot, a.problems = snapshot, problems
		a.changed()
	}
}
