package pipeline

import (
	"hash/maphash"
	"maps"
	"slices"
	"time"

	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/scanner"
)

const (
	// seriesLife is how long an unfinished series waits for its next part.
	seriesLife = 30 * time.Second
	// seriesPause is the silence after which a part may be the next traveller's.
	// One that does not fit is then no mixture.
	seriesPause = 5 * time.Second
	// sayAgainAfter is the least time between two equal verdicts on parts.
	sayAgainAfter = time.Second
)

// reel is the series that one scanner is reading. Once that is judged, only
// hashes remain, to know its parts while they stay in view.
type reel struct {
	series *series
	judged []uint64
	seen   time.Time

	said   string
	saidAt time.Time
}

func (r *reel) deadline() time.Time {
	if r.judged != nil {
		return r.seen.Add(scanner.DefaultRepeatAfter)
	}
	return r.seen.Add(seriesLife)
}

// reels has at most one series for each scanner.
type reels struct {
	of   map[string]*reel
	seed maphash.Seed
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
	if r := rs.of[name]; r != nil && r.judged != nil {
		delete(rs.of, name)
	}
}

// add returns the series that a part completes, or else the verdict on the part
// and whether the displays can do without it.
func (rs *reels) add(name string, p part, at time.Time) (whole *series, verdict Verdict, stale bool) {
	if rs.expire(at); rs.of == nil {
		rs.of, rs.seed = map[string]*reel{}, maphash.MakeSeed()
	}
	r := rs.of[name]
	if r == nil {
		r = &reel{}
		rs.of[name] = r
	}
	pause := at.Sub(r.seen)
	r.seen = at
	if len(r.judged) == p.total && r.judged[p.index] == maphash.Bytes(rs.seed, p.piece) {
		return nil, Verdict{
			Result: credential.Pending, Reason: credential.ReasonMoreNeeded, Format: p.format,
			Message: "This code has had its verdict; take it away before showing it again",
		}, true
	}
	mixed := r.series != nil && !r.series.fits(p)
	// One issuer's credentials have frames in common, so the next traveller's could
	// complete a series that was given up. Only the signature is the holder's own.
	if r.series != nil && r.series.format == credential.SafeIsland && pause >= seriesPause {
		r.series.drop(len(r.series.pieces) - 1)
	}
	if r.judged = nil; r.series == nil || mixed {
		r.series = seriesOf(p)
	}
	s := r.series
	switch err := s.add(p); {
	case err != nil:
		r.series, verdict = nil, failedAs(p.format, "parts", err)
	case s.whole():
		r.series, r.said, r.judged = nil, "", slices.Grow(r.judged, p.total)
		for _, piece := range s.pieces {
			r.judged = append(r.judged, maphash.Bytes(rs.seed, piece))
		}
		return s, Verdict{}, false
	case mixed && pause < seriesPause:
		verdict = failedAs(p.format, "parts", mixedSeries())
	default:
		verdict = s.pending()
	}
	if stale = verdict.Message == r.said && at.Sub(r.saidAt) < sayAgainAfter; !stale {
		r.said, r.saidAt = verdict.Message, at
	}
	return nil, verdict, stale
}
