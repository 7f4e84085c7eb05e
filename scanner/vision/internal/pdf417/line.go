package pdf417

import (
	"math"

	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
)

const maxLine = 129

// A line is the ink along a straight line. Sample i covers the positions from i to i+1.
type line struct {
	ink      []float32
	buffer   [maxLine]float32
	sums     [maxLine + 2]float32 // of the ink before each position
	extremes []int
}

func (l *line) sample(s surface, from, step geom.Point, count int) {
	l.ink = l.buffer[:count]
	clear(l.ink)
	s.add(l.ink, from, step)
	l.addUp()
}

func (l *line) addUp() {
	for i, ink := range l.ink {
		l.sums[i+1] = l.sums[i] + ink
	}
}

// sumTo returns the ink before a position, as if the first and last samples went on for ever.
func (l *line) sumTo(x float64) float32 {
	i := min(max(int(x), 0), len(l.ink)-1)
	return l.sums[i] + l.ink[i]*float32(x-float64(i))
}

// A guardHit is a guard on a line.
type guardHit struct {
	guard *guard
	at    float64 // the end of the wide bar
	// module is negative if the symbol reads against the line.
	module float64
	ink    float32
	fit    float32
}

// findExtremes lists the alternating peaks and troughs that stand out from the noise, and by at least least.
func (l *line) findExtremes(least float32) {
	low, high := l.ink[0], l.ink[0]
	for _, ink := range l.ink {
		if ink < low {
			low = ink
		} else if ink > high {
			high = ink
		}
	}
	threshold := max(0.17*(high-low), least)
	l.extremes = l.extremes[:0]
	sign := float32(1)
	if l.ink[0] < (low+high)/2 {
		sign = -1
	}
	at, extreme := 0, sign*l.ink[0]
	for i, ink := range l.ink {
		if ink *= sign; ink > extreme {
			at, extreme = i, ink
		} else if ink < extreme-threshold {
			l.extremes = append(l.extremes, at)
			at, extreme, sign = i, -ink, -sign
		}
	}
	l.extremes = append(l.extremes, at)
}

// runEnd returns where the ink has moved from the sample at by more than depth, which is negative
// for a trough. It returns the line's end if that comes first.
func (l *line) runEnd(at, step int, depth float32) float64 {
	level := l.ink[at] - depth
	for next := at + step; next >= 0 && next < len(l.ink); at, next = next, next+step {
		if (l.ink[next]-level)*depth < 0 {
			return float64(at) + 0.5 + float64(step)*float64((l.ink[at]-level)/(l.ink[at]-l.ink[next]))
		}
	}
	return float64(at) + 0.5 + 0.5*float64(step)
}

// findGuards takes each wide run of either colour for a guard's wide bar, and appends those that fit to hits.
// The flags say which ends of the line are at the image's edge, where a bar may be cut short.
func (l *line) findGuards(hits []guardHit, minWidth float64, cutStart, cutEnd bool) []guardHit {
	const minExtremes, minContrast, minFit = 5, 6, 0.78
	if l.findExtremes(minContrast); len(l.extremes) < minExtremes {
		return hits
	}
	last := len(l.extremes) - 1
	for i, at := range l.extremes {
		before, after := l.extremes[max(i-1, 0)], l.extremes[min(i+1, last)]
		switch i {
		case 0:
			before = after
		case last:
			after = before
		}
		depth := l.ink[at] - l.ink[before]
		if other := l.ink[at] - l.ink[after]; other*other < depth*depth {
			depth = other
		}
		start, end := l.runEnd(at, -1, 0.37*depth), l.runEnd(at, 1, 0.37*depth)
		width, open := end-start, start == 0 || end == float64(len(l.ink))
		cut := start == 0 && cutStart || end == float64(len(l.ink)) && cutEnd
		if width < minWidth || open && !cut {
			continue
		}
		// However blurred a guard is, a space and another bar follow within about the wide bar's width.
		reach, ink := 1.7*width, float32(math.Copysign(1, float64(depth)))
		if cut {
			reach *= 2
		}
		var best guardHit
		if i+2 <= last && float64(l.extremes[i+2]) < end+reach {
			l.tryGuards(&best, end, width, ink, cut)
		}
		if i >= 2 && float64(l.extremes[i-2]) > start-reach {
			l.tryGuards(&best, start, -width, ink, cut)
		}
		if best.fit > minFit {
			hits = append(hits, best)
		}
	}
	return hits
}

// tryGuards improves best with the guards whose wide bar ends at a position and has about that width.
func (l *line) tryGuards(best *guardHit, at, width float64, ink float32, cut bool) {
	widest := 1.25
	if cut {
		widest = 2.5
	}
	for _, g := range guards() {
		for stretch := 0.9; stretch < widest; stretch *= 1.045 {
			module := width * stretch / float64(g.wide)
			if end := at + module*float64(wordWidth-g.wide); end < 0 || end > float64(len(l.ink)) {
				break
			}
			fit, _ := g.fit(l, at, module)
			if fit *= ink; fit > best.fit {
				*best = guardHit{g, at, module, ink, fit}
			} else if fit < 0 && !cut {
				break
			}
		}
	}
}
