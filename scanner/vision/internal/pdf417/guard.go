package pdf417

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
)

// A guard is the start or the stop pattern. Both begin with a wide bar, from whose end positions are counted.
type guard struct {
	wide int   // the modules of the wide bar
	runs []int // the widths of the spaces and bars after it, as far as they are the same in every row
	// inward is 1 if the codewords come after the guard, and −1 if they come before it.
	inward float64
	// border is where the codewords begin.
	border float64

	// These have a sample a module, from lead modules before the end of the wide bar.
	sharp, blurred []float32
	// looks has two samples a module. The bars spread equally to both sides, as refine centres them.
	looks [len(blurs)][len(spreads)][]float32
}

const lead = 4

var guards = sync.OnceValue(func() [2]*guard {
	both := [2]*guard{
		{wide: 8, runs: []int{1, 1, 1, 1, 1, 1, 3, 1}, inward: 1, border: 9},
		{wide: 7, runs: []int{1, 1, 3, 1, 1, 1, 2, 1}, inward: -1, border: -7},
	}
	for _, g := range both {
		size := lead + wordWidth + 1 - g.wide
		g.sharp, g.blurred = make([]float32, size), make([]float32, size)
		g.draw(g.sharp, look{blur: 1, spread: len(spreads) / 2}, 1, 0)
		g.draw(g.blurred, look{blur: 3, spread: len(spreads) / 2}, 1, 0)
		for blur := range blurs {
			for spread, width := range spreads {
				g.looks[blur][spread] = make([]float32, 2*size)
				g.draw(g.looks[blur][spread], look{blur, spread}, 0.5, -width/2)
			}
		}
	}
	return both
})

// draw fills out with the guard's normalised pattern, at a step and an offset in modules.
func (g *guard) draw(out []float32, l look, step, offset float64) {
	for i := range out {
		x := (float64(i)+0.5)*step - lead - offset
		out[i] = 1 + l.edge(x, true)
		for k, run := range g.runs[:len(g.runs)-1] {
			x -= float64(run)
			out[i] += l.edge(x, k%2 == 1)
		}
	}
	normalise(out)
}

// fit returns the correlation with a line on which the wide bar ends at a position, and the contrast there.
func (g *guard) fit(l *line, at, module float64) (fit, contrast float32) {
	var sum, squares, sharp, blurred float32
	x := at - lead*module
	before := l.sumTo(x)
	scale := float32(1 / module)
	for i, want := range g.sharp {
		x += module
		after := l.sumTo(x)
		ink := (after - before) * scale
		sum, squares, before = sum+ink, squares+ink*ink, after
		sharp, blurred = sharp+ink*want, blurred+ink*g.blurred[i]
	}
	contrast = float32(math.Sqrt(float64(max(squares-sum*sum/float32(len(g.sharp)), 0) + 4)))
	if sharp*sharp < blurred*blurred {
		return blurred / contrast, contrast
	}
	return sharp / contrast, contrast
}

// A crossing is where the wide bar ends on one line across a guard, and the step of one module there.
type crossing struct{ at, module geom.Point }

// refine moves a crossing along its line to where the guard is strongest. The correlation would not
// do, as it can rise when the samples fall between sharp modules and so blur them.
func (g *guard) refine(l *line, s surface, c crossing) (_ crossing, fit, contrast float32) {
	const perModule, origin, count = 2.0, 2 * (lead + 2), 2 * (lead + 15)
	step := c.module.Mul(1 / perModule)
	l.sample(s, c.at.Sub(step.Mul(origin-0.5)), step, count)
	at, module := float64(origin), perModule
	fit, contrast = g.fit(l, at, module)
	for _, size := range [...]float64{0.8, 0.4, 0.2} {
		// The first two moves shift the guard, and the others stretch it about its middle.
		for _, move := range [...][2]float64{{1, 0}, {-1, 0}, {-0.5, 0.125}, {0.5, -0.125}} {
			if f, k := g.fit(l, at+size*move[0], module+size*move[1]); f*k > fit*contrast {
				at, module, fit, contrast = at+size*move[0], module+size*move[1], f, k
			}
		}
	}
	return crossing{c.at.Add(step.Mul(at - origin)), step.Mul(module)}, fit, contrast
}

// besideBars reports whether there are bars where the row indicator should be, as there seldom
// are beside the edge of a phone or a door.
func (g *guard) besideBars(l *line, s surface, c crossing, contrast float32) bool {
	const minExtremes = 5 // of nine, as blur hides some
	l.sample(s, c.at.Add(c.module.Mul(g.border-g.inward)), c.module.Mul(g.inward*2/3), 3*(wordWidth+3)/2)
	l.findExtremes(0.1 * contrast)
	return len(l.extremes) >= minExtremes
}

// A track is a guard that was followed from end to end.
type track struct {
	*guard
	surface
	crossings []crossing
	ends      [2]crossing  // with modules at right angles to the bars
	bends     []geom.Point // for each crossing, its share of the way between the ends and its modules from that line
	look      look
	contrast  float64
	again     bool // the guard has been tried before
}

// between returns the crossing a share of the way from one end to the other.
func (t *track) between(share float64) crossing {
	i, _ := slices.BinarySearchFunc(t.bends, share, func(p geom.Point, x float64) int { return cmp.Compare(p.X, x) })
	a, b := t.bends[max(i-1, 0)], t.bends[min(i, len(t.bends)-1)]
	bend, module := a.Y, mix(t.ends[0].module, t.ends[1].module, share)
	if b.X > a.X {
		bend += (b.Y - a.Y) * (share - a.X) / (b.X - a.X)
	}
	return crossing{mix(t.ends[0].at, t.ends[1].at, share).Add(module.Mul(bend)), module}
}

// pieces returns the parts of the track between its gaps, if it has any, and leaves out those too short for a symbol.
func (t *track) pieces() (pieces []track) {
	const minGap, minCrossings = 2.5, 4 // crossings are 1.5 modules apart
	from := 0
	for i, c := range t.crossings {
		if i+1 < len(t.crossings) && t.crossings[i+1].at.Sub(c.at).Len() < minGap*c.module.Len() {
			continue
		}
		if part := t.crossings[from : i+1]; len(part) >= minCrossings && len(part) < len(t.crossings) {
			piece := *t
			piece.fitAxis(part)
			pieces = append(pieces, piece)
		}
		from = i + 1
	}
	return pieces
}

func mix(a, b geom.Point, share float64) geom.Point { return a.Add(b.Sub(a).Mul(share)) }

// follow tracks a guard both ways from one crossing.
func (l *Locator) follow(s surface, g *guard, hit crossing) (t track, ok bool) {
	const minFit, minModule, minCrossings, maxCrossings = 0.83, 0.8, 3, 400
	l.budget -= 5
	first, fit, contrast := g.refine(&l.line, s, hit)
	if fit < minFit || first.module.Len() < minModule || !g.besideBars(&l.line, s, first, contrast) {
		return t, false
	}
	along := geom.Pt(-first.module.Y, first.module.X).Mul(1.5)
	t = track{guard: g, surface: s, contrast: float64(contrast)}
	// A few crossings are enough to refuse most things that are no guard.
	var crossings []crossing
	for _, limit := range [...]int{3, maxCrossings} {
		crossings = l.extend(&t, first, along, limit)
		slices.Reverse(crossings)
		crossings = append(crossings, l.extend(&t, first, along.Mul(-1), limit)[1:]...)
		if len(crossings) < minCrossings || limit < maxCrossings && !l.measureLook(&t, crossings) {
			return t, false
		}
	}
	t.fitAxis(crossings)
	var outline geom.Quad
	for i, end := range t.ends {
		beyond := end.at.Add(end.at.Sub(t.ends[1-i].at).Unit().Mul(along.Len()))
		outline[i], outline[3-i] = beyond.Sub(end.module.Mul(2)), beyond.Add(end.module.Mul(2))
	}
	l.tried = append(l.tried, outline)
	return t, !l.covered(t.between(0.5).at)
}

// extend returns up to limit crossings, from the first to one end of the guard. It passes short gaps, such as scratches.
func (l *Locator) extend(t *track, first crossing, step geom.Point, limit int) []crossing {
	const minFit, memory = 0.72, 6
	crossings, contrast := []crossing{first}, float32(t.contrast)
	for gap := 1; gap <= min(1+len(crossings), 5) && len(crossings) < limit; gap++ {
		last := crossings[len(crossings)-1]
		next := crossing{last.at.Add(step.Mul(float64(gap))), last.module}
		if !t.contains(next.at) {
			break
		}
		l.budget -= 3
		next, fit, c := t.refine(&l.line, t.surface, next)
		if fit < minFit || c < 0.4*contrast {
			continue
		}
		next.module = mix(last.module, next.module, 0.4)
		crossings, contrast = append(crossings, next), (contrast+c)/2
		weight := 1 / float64(min(len(crossings), memory))
		step, gap = mix(step, next.at.Sub(last.at).Mul(1/float64(gap)), weight), 0
	}
	return crossings
}

// fitAxis fits a line to the crossings, and a steady change to the size of their modules.
func (t *track) fitAxis(crossings []crossing) {
	t.crossings, t.bends = crossings, nil
	points := make([]geom.Point, len(crossings))
	for i, c := range crossings {
		points[i] = c.at
	}
	axis := geom.FitLine(points)
	across := geom.Pt(-axis.Along.Y, axis.Along.X)
	var size, moment, squares float64
	for _, c := range crossings {
		x, width := c.at.Sub(axis.Through).Dot(axis.Along), c.module.Dot(across)
		size, moment, squares = size+width/float64(len(crossings)), moment+x*width, squares+x*x
	}
	slope := moment / (squares + 300*size*size) // damped, for a short guard
	for i, p := range [...]geom.Point{points[0], points[len(points)-1]} {
		t.ends[i] = crossing{axis.Nearest(p), across.Mul(size + slope*p.Sub(axis.Through).Dot(axis.Along))}
	}
	frame := geom.Frame{Origin: t.ends[0].at, U: t.ends[1].at.Sub(t.ends[0].at), V: across.Mul(size)}
	offsets := make([]float64, len(points))
	for i, p := range points {
		offsets[i] = frame.Locate(p).Y
	}
	for range 4 {
		smooth(offsets)
	}
	for i, p := range points {
		t.bends = append(t.bends, geom.Pt(frame.Locate(p).X, offsets[i]))
	}
}
