package pipeline

import (
	"context"
	"maps"
	"time"

	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/scanner"
)

const (
	// seriesPause is the gap after which a part may be the next traveller's. A
	// part that does not fit then starts a new series without an error.
	seriesPause = 5 * time.Second
	// republishAfter is the least time between two equal verdicts on parts.
	republishAfter = time.Second
)

// reassembler is the stage that joins the parts of a series. Its keys are the
// names of scanners.
type reassembler map[string]*assembly

func (r reassembler) handle(_ context.Context, j judge, scan scanner.Scan, in input) (result, bool) {
	p, ok := singlePart(in)
	if !ok {
		if a := r[scan.Scanner]; a != nil && a.judged { // the finished series is out of view
			delete(r, scan.Scanner)
		}
		return result{}, false
	}
	r.expire(j.at)
	if r[scan.Scanner] == nil {
		r[scan.Scanner] = &assembly{}
	}
	return r[scan.Scanner].add(j, p), true
}

// singlePart returns the input's part, if it is exactly one and needs others.
func singlePart(in input) (part, bool) {
	if in.err != nil || formats.ByPart(in.text) == nil {
		return part{}, false
	}
	lines := partLines(in.text)
	if len(lines) != 1 {
		return part{}, false
	}
	p, err := parsePart(lines[0])
	return p, err == nil && p.total > 1
}

func (r reassembler) deadline() (first time.Time) {
	for _, a := range r {
		first = earlier(first, a.deadline())
	}
	return first
}

// expire also drops a series if the clock was set back.
func (r reassembler) expire(at time.Time) {
	maps.DeleteFunc(r, func(_ string, a *assembly) bool {
		return !at.Before(a.deadline()) || at.Before(a.lastPart.Add(-time.Second))
	})
}

// assembly is the series that one scanner is reading.
type assembly struct {
	series *series
	// judged is set while the parts of a series that has had its verdict stay in view.
	judged bool
	// resumed is set if the series went on after a pause.
	resumed  bool
	recent   recentParts
	lastPart time.Time

	published   string // the message of the last verdict that the displays got
	publishedAt time.Time
}

func (a *assembly) deadline() time.Time {
	if a.judged {
		return a.lastPart.Add(scanner.DefaultRepeatAfter)
	}
	return a.lastPart.Add(limits.NextPart)
}

// add judges the series that a part completes, or else reports the progress.
func (a *assembly) add(j judge, p part) (r result) {
	if a.series != nil && j.at.Sub(a.lastPart) >= seriesPause {
		a.resume()
	}
	a.lastPart = j.at
	if a.judged = a.judged && a.recent.series.fits(p); a.judged {
		return result{delivery: toScanner, verdict: Verdict{
			Result: credential.Pending, Reason: credential.ReasonMoreNeeded, Format: p.format,
			Message: "This code has had its verdict; take it away before showing it again",
		}}
	}
	mixed := a.series != nil && !a.resumed && !a.series.fits(p)
	if a.series == nil || !a.series.fits(p) {
		a.series, a.resumed = seriesOf(p), false
	}
	switch err := a.series.add(p); {
	case err != nil:
		a.series, a.recent, r = nil, recentParts{}, failed(p.format, "parts", err)
	case a.series.whole():
		return a.finish(j, a.series)
	case a.recent.add(p) && isSigned(j, a.recent.series):
		return a.finish(j, a.recent.series)
	case mixed:
		r = failed(p.format, "parts", errMixedSeries)
	default:
		r.verdict = a.series.pending()
	}
	if r.verdict.Message == a.published && j.at.Sub(a.publishedAt) < republishAfter {
		r.delivery = toScanner
	} else {
		a.published, a.publishedAt = r.verdict.Message, j.at
	}
	return r
}

// resume continues after a pause. Where codes have parts in common, the next
// traveller's could complete a series that was abandoned. So the last part,
// which has the signature, must be read again.
func (a *assembly) resume() {
	a.resumed = true
	if formats.Named(a.series.format).Parts.Shared {
		last := len(a.series.pieces) - 1
		a.series.drop(last)
		a.recent.series.drop(last)
	}
}

func (a *assembly) finish(j judge, s *series) result {
	a.series, a.recent, a.judged, a.published = nil, newRecentParts(s), true, ""
	return j.series(s)
}

// isSigned reports whether a series has a valid signature, which shows that its
// parts belong together.
func isSigned(j judge, s *series) bool {
	seal, err := decoderNamed(s.format).decode(s.text())
	if err != nil {
		return false
	}
	_, c := j.verify(seal)
	return c != nil
}

// recentParts has the latest piece for each index. A new series is noticed only
// when one of its parts conflicts with the old one; its earlier parts are then here.
type recentParts struct {
	series *series
	// arrivals numbers the pieces in order of arrival. Those of a judged series have 0.
	arrivals []int64
	count    int64
}

func newRecentParts(s *series) recentParts {
	return recentParts{series: s, arrivals: make([]int64, len(s.pieces))}
}

// add reports whether each index has a piece. Replacing a piece also drops those
// that arrived before it, so two series that alternate are never whole.
func (r *recentParts) add(p part) bool {
	if r.series == nil || r.series.format != p.format || len(r.series.pieces) != p.total {
		*r = newRecentParts(seriesOf(p))
	}
	if !r.series.fits(p) {
		for i, arrival := range r.arrivals {
			if i == p.index || 0 < arrival && arrival < r.arrivals[p.index] {
				r.series.drop(i)
			}
		}
	}
	if r.series.add(p) != nil {
		*r = newRecentParts(seriesOf(p))
	}
	r.count++
	r.arrivals[p.index] = r.count
	return r.series.whole()
}
