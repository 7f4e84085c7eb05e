package pdf417

import (
	"math"

	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
	"github.com/sealgate/sealgate/scanner/vision/internal/raster"
)

// A strip is lines across one column of codewords, each from its near side, towards the guard, to its far side.
type strip struct {
	surface
	inward    float64 // as in guard
	contrast  float64 // of the edge between two columns, as last seen
	deblur    float32 // how much of the rows above and below to subtract from a cell
	window    int     // how many rows to each side help to align a row
	near, far []geom.Point

	changes [wordWidth][]float32
	scores  table
	offsets []float64
}

// down returns the step from line i to the next, a share of the way across.
func (s *strip) down(i int, share float64) geom.Point {
	a, b := max(i-1, 0), min(i+1, len(s.near)-1)
	return mix(s.near[b].Sub(s.near[a]), s.far[b].Sub(s.far[a]), share).Mul(1 / float64(b-a))
}

// module returns the step of one module along line i, from near to far.
func (s *strip) module(i int) geom.Point { return s.far[i].Sub(s.near[i]).Mul(1.0 / wordWidth) }

// height returns the distance from the first line to the last, in modules.
func (s *strip) height() float64 {
	return s.near[len(s.near)-1].Sub(s.near[0]).Len() / (s.module(len(s.near)/2).Len() + 1e-9)
}

// caution returns what share of a good score the largest correction of an alignment costs. In a
// few rows, edges line up by chance.
func (s *strip) caution() float64 { return 0.2 + 5/(s.height()+1) }

// cell samples line i, moved down by a share of the step to the next, and across by some modules.
// It is the mean of three lines that are gap apart, and flat if it leaves the image.
func (s *strip) cell(i int, down, across, gap float64) (c cell) {
	step, module := s.down(i, 0.5), s.module(i)
	from := s.near[i].Add(step.Mul(down)).Add(module.Mul(across))
	if !s.contains(from.Add(module)) || !s.contains(from.Add(module.Mul(wordWidth-1))) {
		return c
	}
	if s.inward < 0 {
		from, module = from.Add(module.Mul(wordWidth)), module.Mul(-1)
	}
	from = from.Add(module.Mul(0.25))
	if s.add(c[:], from, module.Mul(0.5)); gap > 0 {
		s.add(c[:], from.Add(step.Mul(gap)), module.Mul(0.5))
		s.add(c[:], from.Sub(step.Mul(gap)), module.Mul(0.5))
	}
	if s.deblur > 0 {
		var around cell
		s.add(around[:], from.Add(step.Mul(0.8)), module.Mul(0.5))
		s.add(around[:], from.Sub(step.Mul(0.8)), module.Mul(0.5))
		for x := range c {
			c[x] -= s.deblur * around[x]
		}
	}
	normalise(c[:])
	return c
}

// A table has a score for each line and each offset from −reach to reach.
type table struct {
	lines, reach int
	scores       []float32
}

func (t *table) reset(lines, reach int) {
	*t = table{lines, reach, raster.Zeroed(t.scores, lines*(2*reach+1))}
}

func (t *table) line(i int) []float32 { return t.scores[i*(2*t.reach+1):][:2*t.reach+1] }

// bestSlant returns the offsets at the first and the last line, at most maxSlant apart, between which
// the mean score is highest, and that score. An offset of reach costs penalty, and half of it a quarter.
func (t *table) bestSlant(maxSlant int, penalty float64) (first, last, score float64) {
	const maxBands = 8
	var bands [maxBands]struct {
		sums  [2*maxShear + 1]float32
		share float64
	}
	count := min(t.lines, maxBands)
	for b := range bands[:count] {
		from, to := b*t.lines/count, (b+1)*t.lines/count
		bands[b].share = float64(from+to-1) / 2 / float64(t.lines-1)
		for i := from; i < to; i++ {
			for k, s := range t.line(i) {
				bands[b].sums[k] += s
			}
		}
	}
	best := math.Inf(-1)
	for a := -t.reach; a <= t.reach; a++ {
		for z := max(a-maxSlant, -t.reach); z <= min(a+maxSlant, t.reach); z++ {
			var sum float32
			for b := range bands[:count] {
				sum += bands[b].sums[int(float64(a+t.reach)+float64(z-a)*bands[b].share+0.5)]
			}
			mean := float64(sum) / float64(t.lines)
			if net := mean - penalty*float64(a*a+z*z+(z-a)*(z-a))/float64(2*t.reach*t.reach); net > best {
				best, first, last, score = net, float64(a), float64(z), mean
			}
		}
	}
	return first, last, score
}

func (t *table) slanted(first, last float64, i int) float64 {
	return first + (last-first)*float64(i)/float64(t.lines-1)
}

// alignSide moves one side's points along their lines, by up to reach modules, onto the edge between
// two columns. Every codeword ends in a space and begins with a bar, so only that edge is in every
// row. A bend is followed by the mean over window lines to each side.
func (s *strip) alignSide(side []geom.Point, reach, window int) {
	t := &s.scores
	t.reset(len(side), 2*reach)
	for i, p := range side {
		if !s.contains(p) {
			continue
		}
		var buffer [maxLine]float32
		ink, step := buffer[:4*reach+4], s.module(i).Mul(0.5)
		from, aside := p.Sub(step.Mul(float64(2*reach)+1.5)), s.down(i, 0.5).Mul(0.15)
		s.add(ink, from.Add(aside), step)
		s.add(ink, from.Sub(aside), step)
		for k := range t.line(i) {
			t.line(i)[k] = float32(s.inward) * (ink[k+2] + ink[k+3] - ink[k] - ink[k+1]) / 4
		}
	}
	first, last, score := t.bestSlant(min(2*reach, 1+int(s.height()/4)), s.caution()*s.contrast)
	s.contrast = max(score, 0.6*s.contrast)
	s.offsets = raster.Resize(s.offsets, len(side))
	for i := range side {
		s.offsets[i] = t.slanted(first, last, i) + t.peakNear(first, last, i, window, 0.0075*float64(s.window)*s.contrast)
	}
	smooth(s.offsets)
	for i, offset := range s.offsets {
		side[i] = side[i].Add(s.module(i).Mul(offset / 2))
	}
}

// peakNear returns how far from a slant the scores of the lines around i peak. Each step from it
// costs penalty, squared.
func (t *table) peakNear(first, last float64, i, window int, penalty float64) float64 {
	const reach = 3
	var sums [2*reach + 1]float64
	var total float64
	for j := max(i-window, 0); j <= min(i+window, t.lines-1); j++ {
		weight, scores := float64(window+1-max(j-i, i-j)), t.line(j)
		centre := t.slanted(first, last, j) + float64(t.reach)
		whole := int(centre)
		part := centre - float64(whole)
		for k := range sums {
			if at := whole + k - reach; at >= 0 && at+1 < len(scores) {
				sums[k] += weight * (float64(scores[at])*(1-part) + float64(scores[at+1])*part)
			}
		}
		total += weight
	}
	best := reach
	for k := range sums {
		sums[k] -= total * penalty * float64((k-reach)*(k-reach))
	}
	for k := 1; k < 2*reach; k++ {
		if sums[k] > sums[best] {
			best = k
		}
	}
	offset := float64(best - reach)
	if curve := 2*sums[best] - sums[best-1] - sums[best+1]; curve > 0 {
		offset += min(max((sums[best+1]-sums[best-1])/(2*curve), -1), 1)
	}
	return offset
}

// smooth replaces each inner value by a weighted mean with its neighbours.
func smooth(values []float64) {
	before := values[0]
	for i := 1; i < len(values)-1; i++ {
		before, values[i] = values[i], (before+2*values[i]+values[i+1])/4
	}
}

// measureChanges records, at parts places from each line to the next, how much each module differs
// from the place before. The changes are large where one row ends and another begins. The first
// place is half a line before the first line.
func (s *strip) measureChanges(parts int) {
	for x := range s.changes {
		s.changes[x] = raster.Resize(s.changes[x], parts*len(s.near))
	}
	var before [wordWidth]float32
	for k := -1; k < parts*len(s.near); k++ {
		i := max(k, 0) / parts
		down := (float64(k-i*parts)+0.5)/float64(parts) - 0.5
		near, far := s.near[i].Add(s.down(i, 0).Mul(down)), s.far[i].Add(s.down(i, 1).Mul(down))
		step := far.Sub(near).Mul(1.0 / wordWidth)
		var ink [wordWidth]float32
		if s.add(ink[:], near.Add(step.Mul(0.5)), step); k >= 0 {
			for x := range ink {
				s.changes[x][k] = float32(math.Abs(float64(ink[x] - before[x])))
			}
		}
		before = ink
	}
}

const maxShear = 24

// alignShear moves the far points up or down, by up to reach parts of a line, until the lines run
// along the rows: the changes then add up on a few lines. It damps moves of less than least parts.
func (s *strip) alignShear(parts, reach int, least float64) {
	s.measureChanges(parts)
	// Remove the local mean, so that only the sharp changes count.
	const memory = 6
	for _, changes := range s.changes {
		mean := changes[0]
		for k, change := range changes {
			mean += (change - mean) * (1.0 / memory)
			changes[k] -= mean
		}
	}
	t := &s.scores
	t.reset(len(s.near), reach)
	var straight float64
	sums := make([]float32, parts*len(s.near))
	for shear := -reach; shear <= reach; shear++ {
		clear(sums)
		for x := range wordWidth {
			drop := int(math.Round(float64(shear) * (float64(x) + 0.5) / wordWidth))
			if max(drop, -drop) < len(sums) {
				addTo(sums[max(-drop, 0):], s.changes[x][max(drop, 0):])
			}
		}
		for i := range t.lines {
			part := sums[i*parts:][:parts]
			if t.line(i)[shear+reach] = dot(part, part); shear == 0 {
				straight += float64(t.line(i)[reach]) / float64(t.lines)
			}
		}
	}
	first, last, _ := t.bestSlant(1+int(s.height()/5), s.caution()*straight)
	for i := range s.offsets {
		shear := t.slanted(first, last, i) + t.peakNear(first, last, i, 4*s.window/parts, 0.03*straight)
		s.offsets[i] = shear * shear * shear / (shear*shear + least*least + 1e-9) / float64(parts)
	}
	smooth(s.offsets)
	// A few rows are too close together to show whether they converge.
	const halfTrusted = 18 // modules
	middle, height := (s.offsets[0]+s.offsets[len(s.offsets)-1])/2, s.height()
	for i, offset := range s.offsets {
		s.offsets[i] = middle + (offset-middle)*height*height/(height*height+halfTrusted*halfTrusted)
	}
	s.moveDown(s.far, 1, 1)
}

// addTo adds b to a, as far as both go.
func addTo(a, b []float32) {
	for ; len(a) >= 4 && len(b) >= 4; a, b = a[4:], b[4:] {
		a[0], a[1], a[2], a[3] = a[0]+b[0], a[1]+b[1], a[2]+b[2], a[3]+b[3]
	}
	for i := range min(len(a), len(b)) {
		a[i] += b[i]
	}
}

// moveDown moves the points of the near side (0) or the far side (1) by gain times their offsets, in lines.
func (s *strip) moveDown(points []geom.Point, side, gain float64) {
	moves := make([]geom.Point, len(points))
	for i := range moves {
		moves[i] = s.down(i, side).Mul(gain * s.offsets[i])
	}
	for i, move := range moves {
		points[i] = points[i].Add(move)
	}
}

// measureRows sets the offsets to how far below each line the middle of the nearest row is, where
// there is a line for each row. That is the phase of the changes.
func (s *strip) measureRows() {
	const parts = 4
	window := s.window
	s.measureChanges(parts)
	phases := make([]geom.Point, len(s.near))
	var strength float64
	for i := range phases {
		var sums [parts]float64
		for _, changes := range s.changes {
			for k := range sums {
				sums[k] += float64(changes[parts*i+k])
			}
		}
		phases[i] = geom.Pt(sums[0]-sums[2], sums[1]-sums[3])
		strength += phases[i].Len() / float64(len(phases))
	}
	// Unwrap outwards from the middle, so that a steady drift may exceed half a row.
	measure := func(i int, expected float64) float64 {
		sum := geom.Pt(0.05*float64(window*window)*strength, 0)
		for j := max(i-window, 0); j <= min(i+window, len(phases)-1); j++ {
			sum = sum.Add(phases[j].Mul(float64(window + 1 - max(j-i, i-j))))
		}
		turns := math.Atan2(sum.Y, sum.X) / (2 * math.Pi)
		return turns + math.Round(0.8*expected-turns)
	}
	middle := len(phases) / 2
	s.offsets[middle] = measure(middle, 0)
	for i := middle + 1; i < len(phases); i++ {
		s.offsets[i] = measure(i, s.offsets[i-1])
	}
	for i := middle - 1; i >= 0; i-- {
		s.offsets[i] = measure(i, s.offsets[i+1])
	}
	smooth(s.offsets)
}
