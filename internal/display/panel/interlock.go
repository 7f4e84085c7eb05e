package panel

import (
	"sync"
	"time"
)

// releaseTime lets the contacts of one relay open before those of the other close.
const releaseTime = 30 * time.Millisecond

// Interlock keeps relay and stop from being on together, which a turnstile takes for free passage.
// The zero value is ready for use.
type Interlock struct {
	mu sync.Mutex
	// held has each panel on which one of the two is on, or may still be after a failure.
	held     map[*Panel]Role
	lastRole Role
	lastOff  time.Time
}

// acquire reports whether the panel may switch role on now.
func (l *Interlock) acquire(p *Panel, role Role, now time.Time) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, held := range l.held {
		if held != role {
			return false
		}
	}
	if l.lastRole != role && now.Sub(l.lastOff) < releaseTime {
		return false
	}
	if l.held == nil {
		l.held = map[*Panel]Role{}
	}
	l.held[p] = role
	return true
}

// release records that both are off on the panel.
func (l *Interlock) release(p *Panel) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if role, held := l.held[p]; held {
		l.lastRole, l.lastOff = role, time.Now()
		delete(l.held, p)
	}
}
