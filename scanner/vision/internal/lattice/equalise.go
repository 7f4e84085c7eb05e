package lattice

import (
	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
	"github.com/sealgate/sealgate/scanner/vision/internal/raster"
)

// The equaliser has a tap for each of 13 modules and a constant, and trains on at most maxExamples modules.
const taps, maxExamples = 14, 700

// A trainingSet holds the equaliser's examples. Only want depends on the current decisions, so the
// rest is reused in every round on the same samples.
type trainingSet struct {
	at     []int                // of each example; empty until prepared
	inputs [taps][]float32      // what each tap sees, for each example
	gram   [taps * taps]float64 // the products of the inputs
	want   []float32
}

func (set *trainingSet) prepare(g *Modules) {
	for k := 0; k < g.Cols*g.Rows; k += 1 + g.Cols*g.Rows/maxExamples {
		set.at = append(set.at, g.index(k%g.Cols, k/g.Cols))
	}
	n, s := len(set.at), g.stride
	set.want = raster.Resize(set.want, n)
	for t := range set.inputs {
		set.inputs[t] = raster.Resize(set.inputs[t], n)
	}
	for t, offset := range [taps - 1]int{0, -1, 1, -2, 2, -s - 1, -s, -s + 1, s - 1, s, s + 1, -2 * s, 2 * s} {
		in := set.inputs[t]
		for i, at := range set.at {
			in[i] = g.seen[at+offset]
		}
	}
	for i := range n {
		set.inputs[taps-1][i] = 1
	}
	for i := range taps {
		for j := i; j < taps; j++ {
			set.gram[i*taps+j] = dot(set.inputs[i], set.inputs[j])
		}
		set.gram[i*taps+i] += 0.5
	}
}

// dot keeps four sums, so that no addition waits for the one before.
func dot(a, b []float32) float64 {
	var s0, s1, s2, s3 float32
	for ; len(a) >= 4 && len(b) >= 4; a, b = a[4:], b[4:] {
		s0, s1, s2, s3 = s0+a[0]*b[0], s1+a[1]*b[1], s2+a[2]*b[2], s3+a[3]*b[3]
	}
	for i, v := range a {
		s0 += v * b[i]
	}
	return float64(s0 + s1 + s2 + s3)
}

// equalise learns the filter that best turns each module's neighbourhood into
// the present decisions, and decides again. Most decisions are right, so the
// filter undoes whatever blur, motion or offset the symbol has.
func (g *Modules) equalise() {
	set := &g.trainingSet
	if len(set.at) == 0 {
		set.prepare(g)
	}
	for i, at := range set.at {
		set.want[i] = max(-1, min(1, 3*g.soft[at]))
	}
	a := set.gram
	var b [taps]float64
	for t := range b {
		b[t] = dot(set.inputs[t], set.want)
	}
	if !geom.Solve(a[:], b[:]) {
		return
	}
	var w [taps]float32
	for t := range w {
		w[t] = float32(b[t])
	}
	for y := range g.Rows {
		i, s, n := g.index(0, y), g.stride, g.Cols
		out, top, bottom := g.soft[i:][:n], g.seen[i-2*s:][:n], g.seen[i+2*s:][:n]
		up, here, down := g.seen[i-s-1:][:n+2], g.seen[i-2:][:n+4], g.seen[i+s-1:][:n+2]
		for x := range out { // the taps are in the order of prepare
			u, h, d := up[x:x+3:x+3], here[x:x+5:x+5], down[x:x+3:x+3]
			out[x] = (w[0]*h[2] + w[1]*h[1] + w[2]*h[3] + w[3]*h[0] + w[4]*h[4]) +
				(w[5]*u[0] + w[6]*u[1] + w[7]*u[2] + w[8]*d[0] + w[9]*d[1] + w[10]*d[2]) +
				(w[11]*top[x] + w[12]*bottom[x] + w[13])
		}
	}
}
