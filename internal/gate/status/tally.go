package status

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
)

const maxRecent = 50

// Tally counts verdicts and keeps the latest ones, in constant memory.
type Tally struct {
	started time.Time

	mu      sync.Mutex
	reasons map[credential.Reason]*counter
	recent  [maxRecent]Verdict
	count   int64
}

type counter struct {
	result    credential.Result
	total     int64
	hour, day window
}

// NewTally returns an empty Tally. Its periods follow the monotonic clock.
func NewTally() *Tally {
	return &Tally{started: time.Now(), reasons: map[credential.Reason]*counter{}}
}

// Record counts an outcome. It runs for every scan, so the lock is only ever held to copy memory.
func (t *Tally) Record(outcome *pipeline.Outcome) {
	t.mu.Lock()
	defer t.mu.Unlock()
	c := t.reasons[outcome.Reason]
	if c == nil {
		c = &counter{result: outcome.Result, hour: window{span: time.Hour}, day: window{span: 24 * time.Hour}}
		t.reasons[outcome.Reason] = c
	}
	now := time.Since(t.started)
	c.total++
	c.hour.add(now)
	c.day.add(now)
	t.recent[t.count%maxRecent] = Anonymous(outcome)
	t.count++
}

// Totals returns the number of verdicts with each result.
func (t *Tally) Totals() map[credential.Result]uint64 {
	t.mu.Lock()
	defer t.mu.Unlock()
	totals := map[credential.Result]uint64{}
	for _, c := range t.reasons {
		totals[c.result] += uint64(c.total)
	}
	return totals
}

// Fill sets an overview's start, reasons and recent verdicts.
func (t *Tally) Fill(o *Overview) {
	t.mu.Lock()
	defer t.mu.Unlock()
	now := time.Since(t.started)
	// Subtract the uptime from now, since the clock may have been set after the start.
	o.StartedAt, o.Reasons, o.Recent = time.Now().UTC().Add(-now).Round(time.Second), nil, nil
	for reason, c := range t.reasons {
		o.Reasons = append(o.Reasons, Count{reason, c.result, c.hour.sum(now), c.day.sum(now), c.total})
	}
	slices.SortFunc(o.Reasons, func(a, b Count) int { return cmp.Or(cmp.Compare(b.Total, a.Total), cmp.Compare(a.Reason, b.Reason)) })
	for back := range min(t.count, maxRecent) {
		o.Recent = append(o.Recent, t.recent[(t.count-1-back)%maxRecent])
	}
}

const steps = 60

// window counts the events of the last span, in a ring of 60 slots.
type window struct {
	span  time.Duration
	slots [steps]slot
}

type slot struct{ step, count int64 }

func (w *window) stepAt(now time.Duration) int64 { return int64(now / (w.span / steps)) }

func (w *window) add(now time.Duration) {
	step := w.stepAt(now)
	s := &w.slots[step%steps]
	if s.step != step {
		*s = slot{step: step}
	}
	s.count++
}

func (w *window) sum(now time.Duration) (sum int64) {
	oldest := w.stepAt(now) - steps + 1
	for _, s := range w.slots {
		if s.step >= oldest {
			sum += s.count
		}
	}
	return sum
}
