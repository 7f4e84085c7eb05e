package lattice

import (
	"math"

	"github.com/sealgate/sealgate/scanner/vision/internal/raster"
)

// cell is the side, in modules, of the squares over which light is taken to be even.
const cell = 3

// cells estimates the levels of ink and paper across a symbol, which glare and shadow change.
type cells struct {
	nx, ny       int
	sums, spare  []sums
	middle, gain []float32
}

// sums holds two weighted means: sum and weight of the first, then of the second.
type sums [4]float32

// level maps the samples so that ink is about 1 and paper about −1 everywhere.
func (c *cells) level(g *Modules) {
	c.nx, c.ny = (g.Cols+cell-1)/cell, (g.Rows+cell-1)/cell
	n := c.nx * c.ny
	c.sums, c.spare = raster.Resize(c.sums, n), raster.Resize(c.spare, n)
	c.middle, c.gain = raster.Resize(c.middle, n), raster.Resize(c.gain, n)

	// The first threshold is the midpoint of the extremes, weighted by each cell's contrast.
	for i := range c.sums {
		least, most := int32(math.MaxInt32), int32(math.MinInt32) // in 256ths, as min and max are slow on floats
		x, y := min(i%c.nx*cell, g.Cols-cell), min(i/c.nx*cell, g.Rows-cell)
		for dy := range cell {
			for _, v := range g.seen[g.index(x, y+dy):][:cell] {
				least, most = min(least, int32(256*v)), max(most, int32(256*v))
			}
		}
		lo, hi := float32(least)/256, float32(most)/256
		weight := (hi-lo)*(hi-lo) + 1e-3
		c.sums[i] = sums{weight * (lo + hi) / 2, weight}
	}
	c.smooth(0.01)
	for i, s := range c.sums {
		c.middle[i] = s[0] / s[1]
	}

	// That threshold separates ink from paper well enough to find the mean of each.
	clear(c.sums)
	for y := range g.Rows {
		row, middle := c.sums[y/cell*c.nx:], c.middle[y/cell*c.nx:]
		for x, v := range g.seen[g.index(0, y):][:g.Cols] {
			kind := math.Float32bits(v-middle[x/cell]) >> 31 * 2
			s := &row[x/cell]
			s[kind&2] += v
			s[kind&2+1]++
		}
	}
	c.smooth(0.01)
	for i, s := range c.sums {
		ink, paper := s[0]/(s[1]+1e-9), s[2]/(s[3]+1e-9)
		c.middle[i], c.gain[i] = (ink+paper)/2, 2/max(ink-paper, 4)
	}
	c.apply(g)
}

// smooth blurs the sums over 3×3 cells, and adds a share of the whole symbol's mean for the cells
// that have no contrast.
func (c *cells) smooth(share float32) {
	var mean sums
	for _, s := range c.sums {
		mean[0], mean[1], mean[2], mean[3] = mean[0]+s[0], mean[1]+s[1], mean[2]+s[2], mean[3]+s[3]
	}
	for k := range mean {
		mean[k] *= 16 * share / float32(len(c.sums))
	}
	blend := func(out, a, b, c, base *sums) {
		out[0], out[1] = a[0]+2*b[0]+c[0]+base[0], a[1]+2*b[1]+c[1]+base[1]
		out[2], out[3] = a[2]+2*b[2]+c[2]+base[2], a[3]+2*b[3]+c[3]+base[3]
	}
	n := c.nx
	for y := range c.ny {
		in, out := c.sums[y*n:][:n], c.spare[y*n:][:n]
		for x := range out {
			blend(&out[x], &in[max(x-1, 0)], &in[x], &in[min(x+1, n-1)], &sums{})
		}
	}
	for y := range c.ny {
		up, in, down := c.spare[max(y-1, 0)*n:][:n], c.spare[y*n:][:n], c.spare[min(y+1, c.ny-1)*n:][:n]
		out := c.sums[y*n:][:n]
		for x := range out {
			blend(&out[x], &up[x], &in[x], &down[x], &mean)
		}
	}
}

func (c *cells) apply(g *Modules) {
	const limit = 2 // clamp, so that a highlight or a dark background does not distort its neighbours
	for y := -margin; y < g.Rows+margin; y++ {
		first := min(max(y, 0)/cell, c.ny-1) * c.nx
		middle, gain := c.middle[first:][:c.nx], c.gain[first:][:c.nx]
		row := g.seen[g.index(-margin, y):][:g.stride]
		for x, v := range row {
			i := min(max(x-margin, 0)/cell, len(middle)-1)
			v = (v - middle[i]) * gain[i]
			if v > limit {
				v = limit
			} else if v < -limit {
				v = -limit
			}
			row[x] = v
		}
	}
}
