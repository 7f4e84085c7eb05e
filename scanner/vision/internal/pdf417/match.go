package pdf417

import (
	"math"
	"sync"

	"github.com/sealgate/sealgate/internal/codec/pdf417bars"
)

const (
	wordWidth = pdf417bars.Width
	clusters  = 3
)

// A cell is the ink along one codeword, in reading order, at two samples a module.
type cell [2 * wordWidth]float32

// normalise gives the samples a mean of 0 and a length of 1, or clears them if they are flat.
func normalise(samples []float32) {
	var mean, squares float32
	for _, s := range samples {
		mean += s
	}
	mean /= float32(len(samples))
	for i := range samples {
		samples[i] -= mean
		squares += samples[i] * samples[i]
	}
	var scale float32
	if squares > 1e-3 {
		scale = float32(1 / math.Sqrt(float64(squares)))
	}
	for i := range samples {
		samples[i] *= scale
	}
}

func dot(a, b []float32) (sum float32) {
	for i, x := range a {
		sum += x * b[i]
	}
	return sum
}

// A look says how bars appear in an image, as indexes into blurs and spreads.
type look struct{ blur, spread int }

// In modules: the standard deviation of the blur, and how much wider than its modules a bar is.
var (
	blurs   = [...]float64{0.25, 0.42, 0.58, 0.74, 0.9, 1.08}
	spreads = [...]float64{-0.6, -0.4, -0.2, 0, 0.2, 0.4, 0.6}
)

func (l look) valid() bool {
	return l.blur >= 0 && l.blur < len(blurs) && l.spread >= 0 && l.spread < len(spreads)
}

// edge returns what the start of a bar, or its end, adds to the ink x modules after it.
func (l look) edge(x float64, end bool) float32 {
	sign := 0.5
	if end {
		x, sign = x-spreads[l.spread], -0.5
	}
	return float32(sign * (1 + math.Erf(x/blurs[l.blur]/math.Sqrt2)))
}

// barEnds is added to a module's number for the edge where a bar ends, and not starts, there.
const barEnds = wordWidth + 1

// wordEdges returns the seven inner edges of every codeword.
var wordEdges = sync.OnceValue(func() *[clusters][prime][7]uint8 {
	var table [clusters][prime][7]uint8
	for cluster := range table {
		for value := range table[cluster] {
			pattern, edges := pdf417bars.Pattern(cluster, value), table[cluster][value][:0]
			for x := 1; x < wordWidth; x++ {
				if before, here := pattern>>(wordWidth-x)&1, pattern>>(wordWidth-1-x)&1; before != here {
					edges = append(edges, uint8(x)+barEnds*uint8(before))
				}
			}
		}
	}
	return &table
})

// A matcher correlates cells with the codewords as they appear with one look. A codeword's pattern
// is the sum of its edges, so that takes seven additions once each edge has been correlated.
type matcher struct {
	edges  [2 * barEnds]cell        // with a mean of 0; the first includes the neighbours' edges
	scales [clusters][prime]float32 // 1 over the length of each pattern
}

func newMatcher(l look) *matcher {
	m := new(matcher)
	for e := range m.edges {
		var mean float32
		for i := range m.edges[e] {
			x := (float64(i) + 0.5) / 2
			m.edges[e][i] = l.edge(x-float64(e%barEnds), e >= barEnds)
			if e == 0 {
				// The neighbours' second modules are unknown, so take their usual share of ink.
				m.edges[e][i] += l.edge(x-wordWidth, false) + 0.3*(l.edge(x+1, true)+l.edge(x-wordWidth-1, true))
			}
			mean += m.edges[e][i] / float32(len(cell{}))
		}
		for i := range m.edges[e] {
			m.edges[e][i] -= mean
		}
	}
	var products [2 * barEnds][2 * barEnds]float32
	for a := range products {
		for b := range products {
			products[a][b] = dot(m.edges[a][:], m.edges[b][:])
		}
	}
	for cluster := range m.scales {
		for value, edges := range &wordEdges()[cluster] {
			squares := products[0][0]
			for i, a := range edges {
				squares += products[a][a] + 2*products[a][0]
				for _, b := range edges[:i] {
					squares += 2 * products[a][b]
				}
			}
			m.scales[cluster][value] = float32(1 / math.Sqrt(float64(squares)))
		}
	}
	return m
}

// matchers makes each matcher when it is first needed.
type matchers [len(blurs)][len(spreads)]*matcher

func (m *matchers) get(l look) *matcher {
	if m[l.blur][l.spread] == nil {
		m[l.blur][l.spread] = newMatcher(l)
	}
	return m[l.blur][l.spread]
}

// edgeScores holds a cell's correlation with each edge. Its size lets any byte index it unchecked.
type edgeScores [256]float32

func (m *matcher) score(s *edgeScores, c *cell) {
	for e := range m.edges {
		s[e] = dot(c[:], m.edges[e][:])
	}
}

func (s *edgeScores) sum(e *[7]uint8) float32 {
	return (s[0] + s[e[0]] + (s[e[1]] + s[e[2]])) + (s[e[3]] + s[e[4]] + (s[e[5]] + s[e[6]]))
}

// A reading is the codeword that is nearest to a cell.
type reading struct {
	value int
	fit   float32 // the correlation
	// certainty is the logarithm of how much worse the next codeword fits. It is 0 for a cell that shows nothing.
	certainty float32
}

func (r reading) clear() bool { return r.fit > 0.85 && r.certainty > 0.4 }

// misfit is the share of a cell's variance that a correlation leaves unexplained, plus an allowance for noise.
func misfit(fit float32) float32 { return 1.01 - fit*fit }

func (m *matcher) best(s *edgeScores, cluster int) reading {
	var best reading
	var second float32
	edges, scales := &wordEdges()[cluster], &m.scales[cluster]
	for value := range edges {
		if fit := s.sum(&edges[value]) * scales[value]; fit > second {
			if second = fit; fit > best.fit {
				second, best = best.fit, reading{value: value, fit: fit}
			}
		}
	}
	if best.fit > 0.6 {
		best.certainty = float32(math.Log(float64(misfit(second)/misfit(best.fit)))) + 1e-6
	}
	return best
}

func (m *matcher) read(c *cell, row int) reading {
	var s edgeScores
	m.score(&s, c)
	return m.best(&s, row%clusters)
}
