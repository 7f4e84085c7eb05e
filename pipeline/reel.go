package pipeline

import (
	"maps"
	"time"

	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/scanner"
)

const (
	// seriesPause is the silence after which a part may be the next traveller's.
	// One that does not fit is then no mixture.
	seriesPause = 5 * time.Second
	// sayAgainAfter is the least time between two equal verdicts on parts.
	sayAgainAfter = time.Second
)

// reel is the series that one scanner is reading.
type reel struct {
	series *series
	// judged is set while the parts of a series that has had its verdict stay in view.
	judged bool
	// resumed is set if the series went on after a pause.
	resumed bool
	trail   trail
	seen    time.Time

	said   string
	saidAt time.Time
}

func (r *reel) deadline() time.Time {
	if r.judged {
		return r.seen.Add(scanner.DefaultRepeatAfter)
	}
	return r.seen.Add(limits.NextPart)
}

// reels has at most one series for each scanner.
type reels struct {
	of map[string]*reel
}

// expire also forgets a series if the clock was set back.
func (rs *reels) expire(at time.Time) {
	maps.DeleteFunc(rs.of, func(_ string, r *reel) bool { return !at.Before(r.deadline()) || at.Before(r.seen.Add(-time.Second)) })
}

// deadline returns the earlier of another deadline and the reels' own.
func (rs *reels) deadline(first time.Time) time.Time {
	for _, r := range rs.of {
		first = earlier(first, r.deadline())
	}
	return first
}

// earlier takes the zero time as never.
func earlier(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}

// interrupt notes that a scanner has read something other than a part.
func (rs *reels) interrupt(name string) {
	if r := rs.of[name]; r != nil && r.judged {
		delete(rs.of, name)
	}
}

// add returns the series that a part completes, or else the verdict on the part
// and whether the displays can do without it. genuine checks a series' signature.
func (rs *reels) add(name string, p part, at time.Time, genuine func(*series) bool) (whole *series, verdict Verdict, stale bool) {
	if rs.expire(at); rs.of == nil {
		rs.of = map[string]*reel{}
	}
	r := rs.of[name]
	if r == nil {
		r = &reel{}
		rs.of[name] = r
	}
	if r.series != nil && at.Sub(r.seen) >= seriesPause {
		r.resume()
	}
	r.seen = at
	if r.judged = r.judged && r.trail.series.fits(p); r.judged {
		return nil, Verdict{
			Result: credential.Pending, Reason: credential.ReasonMoreNeeded, Format: p.format,
			Message: "This code has had its verdict; take it away before showing it again",
		}, true
	}
	mixed := r.series != nil && !r.resumed && !r.series.fits(p)
	if r.series == nil || !r.series.fits(p) {
		r.series, r.resumed = seriesOf(p), false
	}
	switch err := r.series.add(p); {
	case err != nil:
		r.series, r.trail, verdict = nil, trail{}, failedAs(p.format, "parts", err)
	case r.series.whole():
		return r.finish(r.series), Verdict{}, false
	case r.trail.add(p) && genuine(r.trail.series):
		return r.finish(r.trail.series), Verdict{}, false
	case mixed:
		verdict = failedAs(p.format, "parts", mixedSeries())
	default:
		verdict = r.series.pending()
	}
	if stale = verdict.Message == r.said && at.Sub(r.saidAt) < sayAgainAfter; !stale {
		r.said, r.saidAt = verdict.Message, at
	}
	return nil, verdict, stale
}

// resume goes on after a pause. One issuer's SafeIsland credentials have frames
// in common, so the next traveller's could complete a series that was given up.
// Only the last, with the signature, is surely the holder's own.
func (r *reel) resume() {
	if r.resumed = true; r.series.format == credential.SafeIsland {
		last := len(r.series.pieces) - 1
		r.series.drop(last)
		r.trail.series.drop(last)
	}
}

func (r *reel) finish(s *series) *series {
	r.series, r.trail, r.judged, r.said = nil, trailOf(s), true, ""
	return s
}

// trail has the latest piece for each place. A new series shows only once one of
// its parts conflicts with the last, and those before it are then found here.
type trail struct {
	series *series
	// turns says when each piece came, or 0 for one of a series that was judged.
	turns []int64
	turn  int64
}

func trailOf(s *series) trail { return trail{series: s, turns: make([]int64, len(s.pieces))} }

// add reports whether each place is filled. A piece that is replaced takes the
// earlier ones with it, so two series that alternate are never whole.
func (t *trail) add(p part) bool {
	if t.series == nil || t.series.format != p.format || len(t.series.pieces) != p.total {
		*t = trailOf(seriesOf(p))
	}
	if !t.series.fits(p) {
		for i, turn := range t.turns {
			if i == p.index || 0 < turn && turn < t.turns[p.index] {
				t.series.drop(i)
			}
		}
	}
	if t.series.add(p) != nil {
		*t = trailOf(seriesOf(p))
	}
	t.turn++
	t.turns[p.index] = t.turn
	return t.series.whole()
}
