// Package lattice lays a grid over a symbol and reads its modules.
//
// The grid is a Mesh of tiles, and can bend. It starts where a locator found a pattern and grows a
// tile at a time, each tile predicted from its neighbours and then locked to the edges of the
// modules in it. So it follows perspective, lens distortion and curled paper in the same way for
// every symbology.
package lattice

import (
	"math"

	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
	"github.com/sealgate/sealgate/scanner/vision/internal/raster"
)

// A Seed is a place where the grid is known.
type Seed struct {
	At    geom.Point // in modules
	Frame geom.Frame // in the image, with its origin at At
}

// A Layout is what a locator knows about a symbol.
type Layout struct {
	Cols, Rows int
	Base       geom.Homography // a first guess at the map from modules to pixels
	Seeds      []Seed
	Inverted   bool // light on dark
	Certain    bool // there is surely a symbol here, so it is worth more tries
	Brief      bool // only the first grids are to be tried
}

// A Mesh maps modules to pixels, as a homography plus a correction for each tile.
type Mesh struct {
	plane      *raster.Plane
	cols, rows int        // in modules
	nx, ny     int        // in tiles
	tile       geom.Point // in modules
	flat       geom.Homography
	fit        geom.Fit
	nodes      []node
	frontier   []int
	solved     int
	refitAt    int
	energy     float64 // summed over the solved tiles
	following  bool    // see Follow
	sparse     bool    // see sketch
}

// A node is the centre of a tile.
type node struct {
	at, pixel geom.Point
	u, v      geom.Point // the axes with which it was locked
	bend      geom.Point // offset of pixel from the homography's prediction
	weight    float64    // 0 until the node is solved
	support   float64    // the weights of the solved nodes around it
}

// Start lays out tiles of about the given number of modules, and locks those at the seeds.
func (m *Mesh) Start(p *raster.Plane, l *Layout, tile int) { m.start(p, l, tile, false) }

// minSketchSide is the least side, in modules, that has enough large tiles for a sketch.
const minSketchSide = 40

// sketch lays out large tiles and locks each by a few of its lines, which is enough for a large,
// clear symbol that is nearly flat.
func (m *Mesh) sketch(p *raster.Plane, l *Layout) {
	const tile = 14 // from minSketchSide up, no tile is then longer than maxPatch
	m.Start(p, &Layout{Cols: l.Cols, Rows: l.Rows, Base: l.Base}, tile)
	m.sparse, m.fit = true, geom.NewFit(&l.Base, l.Seeds[0].At)
	for _, seed := range l.Seeds {
		i := raster.Clamp(seed.At.Y/m.tile.Y, m.ny-1)*m.nx + raster.Clamp(seed.At.X/m.tile.X, m.nx-1)
		m.solveFrom(i, seed)
	}
	m.refit()
	m.Grow(l.Cols, l.Rows)
}

// solveFrom solves a node near a seed, unless it is solved already.
func (m *Mesh) solveFrom(i int, seed Seed) {
	if n := &m.nodes[i]; n.weight == 0 {
		frame, d := seed.Frame, n.at.Sub(seed.At)
		frame.Origin = frame.At(d.X, d.Y)
		m.solve(i, frame)
	}
}

func (m *Mesh) start(p *raster.Plane, l *Layout, tile int, following bool) {
	nx, ny := max(2, (l.Cols+tile/2)/tile), max(2, (l.Rows+tile/2)/tile)
	*m = Mesh{
		plane: p, cols: l.Cols, rows: l.Rows, nx: nx, ny: ny, flat: l.Base, following: following,
		tile:  geom.Pt(float64(l.Cols)/float64(nx), float64(l.Rows)/float64(ny)),
		nodes: raster.Zeroed(m.nodes, nx*ny), frontier: m.frontier[:0],
	}
	for i := range m.nodes {
		m.nodes[i].at = geom.Pt((float64(i%nx)+0.5)*m.tile.X, (float64(i/nx)+0.5)*m.tile.Y)
	}
	if len(l.Seeds) == 0 {
		return
	}
	m.fit = geom.NewFit(&l.Base, l.Seeds[0].At)
	for _, seed := range l.Seeds {
		x, _ := between(seed.At.X/m.tile.X, nx)
		y, _ := between(seed.At.Y/m.tile.Y, ny)
		for _, i := range [...]int{y*nx + x, y*nx + x + 1, (y+1)*nx + x, (y+1)*nx + x + 1} {
			m.solveFrom(i, seed)
		}
	}
	m.refit()
}

// between returns the node before position t, in tiles, and how far t is towards the next.
func between(t float64, count int) (int, float64) {
	i := raster.Clamp(t-0.5, count-2)
	return i, t - 0.5 - float64(i)
}

// Grow locks the tiles that lie within the first cols×rows modules. It takes the
// best supported tile first, and so goes round a logo or a glare before it goes through.
func (m *Mesh) Grow(cols, rows int) {
	for {
		best, bestSupport := -1, 0.0
		for k, i := range m.frontier {
			if n := &m.nodes[i]; n.support > bestSupport && n.at.X < float64(cols) && n.at.Y < float64(rows) {
				best, bestSupport = k, n.support
			}
		}
		if best < 0 {
			break
		}
		i, last := m.frontier[best], len(m.frontier)-1
		m.frontier[best], m.frontier = m.frontier[last], m.frontier[:last]
		if m.nodes[i].weight == 0 {
			m.solve(i, m.predict(i))
		}
		if m.solved >= m.refitAt {
			m.refit()
		}
	}
	m.refit()
	for _, i := range m.frontier {
		if n := &m.nodes[i]; n.weight == 0 {
			n.bend = m.predict(i).Origin.Sub(m.flat.Map(n.at))
		}
	}
}

// lock moves a tile from where frame predicts it to where its edges are.
func (m *Mesh) lock(n *node, frame geom.Frame) {
	const minReach = 3 // a smaller patch has too few edges
	if m.following {
		frame = m.reshape(n, frame)
	}
	reach := geom.Pt(max(m.tile.X/2, minReach), max(m.tile.Y/2, minReach))
	left, right := raster.Clamp(n.at.X-reach.X+0.5, m.cols), raster.Clamp(n.at.X+reach.X+0.5, m.cols)
	top, bottom := raster.Clamp(n.at.Y-reach.Y+0.5, m.rows), raster.Clamp(n.at.Y+reach.Y+0.5, m.rows)
	corner := frame.At(float64(left)-n.at.X, float64(top)-n.at.Y)
	measure := func(along, across geom.Point, length, lines int) phase {
		if !m.sparse {
			return measurePhase(m.plane, corner, along, across, length, lines)
		}
		const gap = 4 // between the lines that are read, which are centred in the patch
		few := max(lines/gap, 1)
		first := (lines - 1 - (few-1)*gap) / 2
		return measurePhase(m.plane, corner.Add(across.Mul(float64(first)+0.5-gap/2)), along, across.Mul(gap), length, few)
	}
	u, v := measure(frame.U, frame.V, right-left, bottom-top), measure(frame.V, frame.U, bottom-top, right-left)
	if n.weight == 0 {
		m.solved++
		m.energy += (u.energy + v.energy) / 2
	}
	typical := m.energy / float64(m.solved)
	du, weightU := u.shift(typical)
	dv, weightV := v.shift(typical)
	n.pixel, n.u, n.v = frame.At(du, dv), frame.U, frame.V
	n.bend = n.pixel.Sub(m.flat.Map(n.at))
	n.weight = 0.02 + weightU*weightV
}

func (m *Mesh) solve(i int, frame geom.Frame) {
	n := &m.nodes[i]
	m.lock(n, frame)
	m.fit.Add(n.at, n.pixel, n.weight)
	x, y := i%m.nx, i/m.nx
	for ny := max(y-1, 0); ny <= min(y+1, m.ny-1); ny++ {
		for nx := max(x-1, 0); nx <= min(x+1, m.nx-1); nx++ {
			if other := &m.nodes[ny*m.nx+nx]; other.weight == 0 {
				if other.support == 0 {
					m.frontier = append(m.frontier, ny*m.nx+nx)
				}
				other.support += n.weight
			}
		}
	}
}

func (m *Mesh) refit() {
	m.refitAt = m.solved + 1 + m.solved/3
	flat, ok := m.fit.Solve()
	if !ok {
		return
	}
	m.flat = flat
	for i := range m.nodes {
		if n := &m.nodes[i]; n.weight > 0 {
			n.bend = n.pixel.Sub(flat.Map(n.at))
		}
	}
}

// predict fits a plane to the bends of the other solved nodes nearby.
func (m *Mesh) predict(i int) geom.Frame {
	if m.following {
		return m.extend(i)
	}
	const reach, stiffness = 2, 0.05
	x, y := i%m.nx, i/m.nx
	a := [9]float64{0: 1e-6, 4: stiffness, 8: stiffness}
	var bx, by [3]float64
	for ny := max(y-reach, 0); ny <= min(y+reach, m.ny-1); ny++ {
		for nx := max(x-reach, 0); nx <= min(x+reach, m.nx-1); nx++ {
			n := &m.nodes[ny*m.nx+nx]
			if n.weight == 0 || nx == x && ny == y {
				continue
			}
			dx, dy := float64(nx-x), float64(ny-y)
			w := n.weight / (dx*dx + dy*dy)
			a[0], a[1], a[2] = a[0]+w, a[1]+w*dx, a[2]+w*dy
			a[4], a[5], a[8] = a[4]+w*dx*dx, a[5]+w*dx*dy, a[8]+w*dy*dy
			bx[0], bx[1], bx[2] = bx[0]+w*n.bend.X, bx[1]+w*dx*n.bend.X, bx[2]+w*dy*n.bend.X
			by[0], by[1], by[2] = by[0]+w*n.bend.Y, by[1]+w*dx*n.bend.Y, by[2]+w*dy*n.bend.Y
		}
	}
	frame, again := m.flat.Frame(m.nodes[i].at), a
	if geom.Solve(a[:], bx[:]) && geom.Solve(again[:], by[:]) {
		frame.Origin = frame.Origin.Add(geom.Pt(bx[0], by[0]))
		frame.U = frame.U.Add(geom.Pt(bx[1], by[1]).Mul(1 / m.tile.X))
		frame.V = frame.V.Add(geom.Pt(bx[2], by[2]).Mul(1 / m.tile.Y))
	}
	return frame
}

// relax locks every tile again, now that it has neighbours on all sides.
func (m *Mesh) relax() {
	for i := range m.nodes {
		m.lock(&m.nodes[i], m.predict(i))
	}
}

// flatten drops the bends, which are mostly noise on a flat, blurred symbol.
func (m *Mesh) flatten() {
	for i := range m.nodes {
		m.nodes[i].bend = geom.Point{}
	}
}

// Confidence returns how well the solved tiles found a grid, from 0 to 1.
func (m *Mesh) Confidence() float64 {
	sum := 0.0
	for i := range m.nodes {
		sum += m.nodes[i].weight
	}
	return sum / math.Max(float64(m.solved), 1)
}

// Flat returns the homography that best fits the solved tiles.
func (m *Mesh) Flat() geom.Homography { return m.flat }

// Map returns the pixel position of a point given in modules.
func (m *Mesh) Map(p geom.Point) geom.Point {
	x, fx := between(p.X/m.tile.X, m.nx)
	y, fy := between(p.Y/m.tile.Y, m.ny)
	upper, lower := m.nodes[y*m.nx+x:], m.nodes[(y+1)*m.nx+x:]
	return m.flat.Map(p).Add(mix(mix(upper[0].bend, lower[0].bend, fy), mix(upper[1].bend, lower[1].bend, fy), fx))
}

func mix(a, b geom.Point, t float64) geom.Point { return a.Add(b.Sub(a).Mul(t)) }

// Seed returns the grid around a point given in modules.
func (m *Mesh) Seed(at geom.Point) Seed {
	step := func(d geom.Point) geom.Point { return m.Map(at.Add(d)).Sub(m.Map(at.Sub(d))).Mul(0.25) }
	return Seed{at, geom.Frame{Origin: m.Map(at), U: step(geom.Pt(2, 0)), V: step(geom.Pt(0, 2))}}
}

func (m *Mesh) outline() geom.Quad {
	w, h := float64(m.cols), float64(m.rows)
	return geom.Quad{m.Map(geom.Pt(0, 0)), m.Map(geom.Pt(w, 0)), m.Map(geom.Pt(w, h)), m.Map(geom.Pt(0, h))}
}
