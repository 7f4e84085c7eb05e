package qr

import (
	"math"

	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
	"github.com/sealgate/sealgate/scanner/vision/internal/lattice"
)

// darkness returns the darkness at a point, or the brightness in a light symbol.
func (c *candidate) darkness(p geom.Point) int {
	if c.inverted {
		return int(c.plane.At(p))
	}
	return -int(c.plane.At(p))
}

// blurred reports whether the finders' rings have lost much of their contrast, along either axis.
func (c *candidate) blurred() bool {
	var rings [2]int
	full := 0
	for i, f := range c.frames {
		if i == c.guessed {
			continue
		}
		for k, d := range [...]geom.Point{{X: 1}, {Y: 1}, {X: -1}, {Y: -1}} {
			rings[k%2] += c.darkness(f.At(3*d.X, 3*d.Y)) - c.darkness(f.At(2*d.X, 2*d.Y))
			full += c.darkness(f.Origin) - c.darkness(f.At(4*d.X, 4*d.Y))
		}
	}
	return full > 0 && 2*float64(min(rings[0], rings[1])) < 0.6*float64(full)
}

// restore reads the symbol without the help of its modules' edges. Blur makes finders seem smaller
// or larger than they are, so more versions are likely than usual.
func (c *candidate) restore(r *lattice.Reader) bool {
	var guesses []lattice.Guess
	for number := 1; number <= maxVersion; number++ {
		version, _ := versionOfSide(side(number))
		if off := float64(number) - c.version; off < 0.7+c.version/16 && -off < 1+c.version/9 && r.Affords(side(number)) {
			size := side(number)
			layout := lattice.Layout{Cols: size, Rows: size, Base: c.byQuietZone(size), Inverted: c.inverted}
			guesses = append(guesses, lattice.Guess{Layout: layout, Fixed: fixedInk(version, size)})
		}
	}
	return r.Restore(guesses, symbology{})
}

// fixedInk draws the finder, timing and alignment patterns as 1 and −1.
func fixedInk(version *qrVersion, size int) []float32 {
	known := make([]float32, size*size)
	put := func(x, y int, ink bool) {
		if min(x, y) < 0 || max(x, y) >= size {
			return
		}
		if known[y*size+x] = -1; ink {
			known[y*size+x] = 1
		}
	}
	rings := func(x, y, reach int, ink uint) { // ink has a bit for each ring
		for dy := -reach; dy <= reach; dy++ {
			for dx := -reach; dx <= reach; dx++ {
				put(x+dx, y+dy, ink>>max(dx, -dx, dy, -dy)&1 != 0)
			}
		}
	}
	for i := range size {
		put(i, 6, i%2 == 0)
		put(6, i, i%2 == 0)
	}
	for _, at := range centres(size) {
		rings(int(at.X), int(at.Y), 4, 0b01011)
	}
	for x, y := range alignments(version) {
		rings(x, y, 2, 0b101)
	}
	return known
}

// byQuietZone returns the homography through the finders that puts the other two sides of the symbol
// where the quiet zone starts.
func (c *candidate) byQuietZone(size int) geom.Homography {
	base, n, at := c.base(size), float64(size), centres(size)
	toUnit := geom.Frame{Origin: at[0].Mul(-1 / (n - 7)), U: geom.Pt(1/(n-7), 0), V: geom.Pt(0, 1/(n-7))}
	with := func(corner geom.Point) geom.Homography {
		h := geom.SquareTo(geom.Quad{base.Map(at[0]), base.Map(at[1]), base.Map(corner), base.Map(at[2])})
		return h.After(toUnit)
	}
	corner := geom.Pt(n-3.5, n-3.5)
	for _, step := range [...]float64{0.2 + n/150, 0.1} {
		for _, out := range [...]geom.Point{{X: 1}, {Y: 1}} {
			from, best := corner, math.MinInt
			for k := -6.0; k <= 6; k++ {
				moved := from.Add(out.Mul(k * step))
				h, contrast := with(moved), 0
				for i := 8.5; i < n; i++ {
					edge := out.Mul(n).Add(geom.Pt(out.Y, out.X).Mul(i))
					contrast += c.darkness(h.Map(edge.Sub(out.Mul(0.6)))) - c.darkness(h.Map(edge.Add(out.Mul(0.6))))
				}
				if contrast > best {
					corner, best = moved, contrast
				}
			}
		}
	}
	return with(corner)
}
