package lattice

import (
	"math"

	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
	"github.com/sealgate/sealgate/scanner/vision/internal/raster"
)

// The unknowns of a restorer's model, in the order of its equations.
const (
	blurTerms  = 13 // a module, and the pairs of opposite modules within two of it
	shapeTerms = 6  // of a quadratic across the symbol
	lightTerms = shapeTerms + 3
	modelTerms = blurTerms + lightTerms + 2*shapeTerms
)

// pad is the width of the paper around a restorer's grid: one ring that is sampled, and two that blur into it.
const pad = 3

// A restorer reads a symbol that is so blurred that its modules have no edges. It looks for the
// modules that, blurred and lit, best reproduce the image. It alternates between solving for the
// modules and for the blur, the light and the grid's position.
type restorer struct {
	cols, rows, stride int
	base               geom.Homography
	shift              [2][shapeTerms]float64 // of the grid, in modules
	blur               [5][5]float32

	free     []int     // the modules that are not fixed
	ink      []float32 // from −1 for paper to 1
	residual []float32 // the image minus the model
	inputs   [modelTerms + 1][]float32
}

// A Guess is a size and position that a blurred symbol may have.
type Guess struct {
	Layout
	// Fixed is 1 for each module that is always ink, −1 for one that is always paper, and otherwise 0.
	Fixed []float32
}

// Affords reports whether there is time to restore a symbol of that side.
func (r *Reader) Affords(side int) bool {
	return r.Spend(0) && (side <= 57 || !r.Hurried && side <= 125)
}

// Restore reads a badly blurred symbol with a quiet zone, and adds it to Found. It goes on with the
// guess that explains the image best after two rounds.
func (r *Reader) Restore(guesses []Guess, s Symbology) bool {
	const rounds, maxMisfit = 16, 0.13
	var best *Guess
	least, budget := maxMisfit, r.Budget
	for i := range guesses {
		if g := &guesses[i]; r.Spend(0) || !r.Hurried {
			if misfit, _ := r.restore(g, s, 2); misfit < least {
				best, least = g, misfit
			}
		}
	}
	if best == nil {
		return false
	}
	_, read := r.restore(best, s, rounds)
	if read {
		r.Budget = budget
	}
	return read
}

func (r *Reader) restore(guess *Guess, s Symbology, rounds int) (misfit float64, read bool) {
	e, g := &r.restorer, &r.Modules
	r.spareMesh.Start(r.Plane, &guess.Layout, guess.Cols)
	g.Sample(&r.spareMesh, guess.Inverted)
	e.start(g, guess)
	r.tried = r.tried[:0]
	for round := range rounds {
		if left := r.Spend(3 * g.Cols * g.Rows); !left && r.Hurried {
			return math.Inf(1), false
		}
		last := misfit
		misfit = e.fit(r.Plane, guess.Inverted, round == 0)
		if stalled := round > 4 && misfit > 0.99*last; stalled || round == rounds-1 || math.IsInf(misfit, 1) {
			break
		}
		if e.solve(g); round > 0 && s.Check(g).decodable() && r.correct(&r.spareMesh, s, leastRisk) {
			return misfit, true
		}
	}
	return misfit, false
}

func (e *restorer) index(x, y int) int { return (y+pad)*e.stride + x + pad }

func (e *restorer) start(g *Modules, l *Guess) {
	e.cols, e.rows, e.stride, e.base, e.shift = l.Cols, l.Rows, l.Cols+2*pad, l.Base, [2][shapeTerms]float64{}
	size := e.stride * (e.rows + 2*pad)
	e.ink, e.residual, e.free = raster.Resize(e.ink, size), raster.Zeroed(e.residual, size), e.free[:0]
	for i := range e.ink {
		x, y := i%e.stride-pad, i/e.stride-pad
		if min(x, y) < 0 || x >= e.cols || y >= e.rows {
			e.ink[i] = -1
		} else if e.ink[i] = l.Fixed[y*e.cols+x]; e.ink[i] == 0 {
			e.free = append(e.free, i)
		} else {
			g.soft[g.index(x, y)] = e.ink[i]
		}
	}
	spread := [5]float32{0.01, 0.22, 0.54, 0.22, 0.01} // a first guess
	for i := range 25 {
		e.blur[i/5][i%5] = spread[i/5] * spread[i%5]
	}
	for t := range e.inputs {
		e.inputs[t] = raster.Resize(e.inputs[t], (e.cols+2)*(e.rows+2))
	}
}

// weigh returns the sum of the values around i, weighted by the blur.
func (e *restorer) weigh(values []float32, i int) (sum float32) {
	for y := range e.blur {
		v, w := values[i+(y-2)*e.stride-2:][:5], &e.blur[y]
		sum += v[0]*w[0] + v[1]*w[1] + v[2]*w[2] + (v[3]*w[3] + v[4]*w[4])
	}
	return sum
}

// observe samples the image, and sets up one equation for each module.
func (e *restorer) observe(p *raster.Plane, inverted bool) {
	scale := float32(-1.0 / 256 / 64 / 4)
	if inverted {
		scale = -scale
	}
	in, total := &e.inputs, float32(0)
	for _, row := range e.blur {
		total += row[0] + row[1] + row[2] + row[3] + row[4]
	}
	for k := range in[0] {
		x, y := k%(e.cols+2)-1, k/(e.cols+2)-1
		at, i := geom.Pt(float64(x)+0.5, float64(y)+0.5), e.index(x, y)
		u, v := 2*at.X/float64(e.cols)-1, 2*at.Y/float64(e.rows)-1
		shape := [shapeTerms]float64{1, u, v, u * v, u * u, v * v}
		for t, s := range shape {
			at = at.Add(geom.Pt(e.shift[0][t], e.shift[1][t]).Mul(s))
		}
		f := e.base.Frame(at)
		a, b, c, d := p.At(f.At(-0.25, -0.25)), p.At(f.At(0.25, -0.25)), p.At(f.At(-0.25, 0.25)), p.At(f.At(0.25, 0.25))
		slopeU, slopeV := 4*scale*float32(b+d-a-c), 4*scale*float32(c+d-a-b)
		in[modelTerms][k] = scale * float32(a+b+c+d)
		for t := range blurTerms {
			offset := (t/5-2)*e.stride + t%5 - 2
			in[t][k] = e.ink[i+offset] + e.ink[i-offset]
		}
		for t, s := range shape {
			in[blurTerms+t][k] = float32(s)
			in[blurTerms+lightTerms+t][k], in[blurTerms+lightTerms+shapeTerms+t][k] = -slopeU*float32(s), -slopeV*float32(s)
		}
		// The contrast changes across the symbol, and a camera's response is not linear.
		m, gains := e.weigh(e.ink, i)/total, in[blurTerms+shapeTerms:]
		gains[0][k], gains[1][k], gains[2][k] = m*float32(u), m*float32(v), m*m
	}
}

// fit finds the blur, light and shift that best explain the image by the present modules, and returns
// the share of the contrast that is left unexplained. At first too little is known for more than the light.
func (e *restorer) fit(p *raster.Plane, inverted, first bool) float64 {
	e.observe(p, inverted)
	in := e.inputs[:modelTerms]
	if first {
		for k := range in[0] {
			in[0][k] = e.weigh(e.ink, e.index(k%(e.cols+2)-1, k/(e.cols+2)-1))
		}
		in = [][]float32{in[0], in[blurTerms], in[blurTerms+1], in[blurTerms+2]}
	}
	var a [modelTerms * modelTerms]float64
	var b [modelTerms]float64
	n, image := len(in), e.inputs[modelTerms]
	for i := range n {
		for j := i; j < n; j++ {
			a[i*n+j] = dot(in[i], in[j])
		}
		a[i*n+i], b[i] = a[i*n+i]+0.01, dot(in[i], image)
	}
	if !geom.Solve(a[:n*n], b[:n]) {
		return math.Inf(1)
	}
	for t := range n {
		for k, v := range in[t] {
			image[k] -= float32(b[t]) * v
		}
	}
	for k, v := range image {
		e.residual[e.index(k%(e.cols+2)-1, k/(e.cols+2)-1)] = v
	}
	contrast := 0.0
	for i := range 25 {
		w := &e.blur[i/5][i%5]
		if first {
			*w *= float32(b[0])
		} else if *w = float32(b[min(i, 24-i)]); i == 12 {
			*w *= 2
		}
		contrast += float64(*w)
	}
	const haste = 2 // the modules have adapted to the old grid, so a fit finds only part of the shift
	for t := range 2 * shapeTerms {
		e.shift[t/shapeTerms][t%shapeTerms] += haste * b[blurTerms+lightTerms+t]
	}
	return math.Sqrt(dot(image, image)/float64(len(image))) / max(contrast, 1e-9)
}

// solve decides the modules by coordinate descent. It starts with shades of grey allowed, and pushes
// them more and more to ink or paper.
func (e *restorer) solve(g *Modules) {
	const sweeps = 16
	var power float32
	for _, row := range e.blur {
		for _, w := range row {
			power += w * w
		}
	}
	for sweep := range sweeps {
		progress := float32(sweep) / sweeps
		push := 0.96 + 0.3*progress*progress
		for _, i := range e.free {
			best := e.ink[i] + e.weigh(e.residual, i)/power
			change := max(-1, min(1, push*best)) - e.ink[i]
			if sweep == sweeps-1 {
				g.soft[g.index(i%e.stride-pad, i/e.stride-pad)] = best
			}
			if change == 0 {
				continue
			}
			e.ink[i] += change
			for y := range e.blur {
				v, w := e.residual[i+(y-2)*e.stride-2:][:5], &e.blur[y]
				v[0], v[1], v[2], v[3], v[4] = v[0]-change*w[0], v[1]-change*w[1], v[2]-change*w[2], v[3]-change*w[3], v[4]-change*w[4]
			}
		}
	}
}
