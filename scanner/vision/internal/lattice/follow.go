package lattice

import (
	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
	"github.com/sealgate/sealgate/scanner/vision/internal/raster"
)

// Follow is like Start, for a symbol that is far from flat, as on a bottle. Each tile then measures
// the size and slant of its own modules, and hands them on to its neighbours.
func (m *Mesh) Follow(p *raster.Plane, l *Layout) {
	const tile = 2
	m.start(p, l, tile, true)
}

// extend predicts a tile from the frames of the solved tiles beside it.
func (m *Mesh) extend(i int) geom.Frame {
	var sum geom.Frame
	total, x, y := 0.0, i%m.nx, i/m.nx
	for ny := max(y-1, 0); ny <= min(y+1, m.ny-1); ny++ {
		for nx := max(x-1, 0); nx <= min(x+1, m.nx-1); nx++ {
			n := &m.nodes[ny*m.nx+nx]
			if n.weight == 0 {
				continue
			}
			d := m.nodes[i].at.Sub(n.at)
			w := n.weight * n.weight / (d.Dot(d) + 4)
			at := geom.Frame{Origin: n.pixel, U: n.u, V: n.v}.At(d.X, d.Y)
			sum, total = geom.Frame{Origin: sum.Origin.Add(at.Mul(w)), U: sum.U.Add(n.u.Mul(w)), V: sum.V.Add(n.v.Mul(w))}, total+w
		}
	}
	return geom.Frame{Origin: sum.Origin.Mul(1 / total), U: sum.U.Mul(1 / total), V: sum.V.Mul(1 / total)}
}

// reshape corrects the axes of a tile's frame, by how the phase of the edges drifts between the
// quarters of a patch around it.
func (m *Mesh) reshape(n *node, frame geom.Frame) geom.Frame {
	const half, gain = 3, 0.8
	left, top := raster.Clamp(n.at.X-half+0.5, m.cols-2*half), raster.Clamp(n.at.Y-half+0.5, m.rows-2*half)
	var u, v [4]phase
	for q := range u {
		corner := frame.At(float64(left+q%2*half)-n.at.X, float64(top+q/2*half)-n.at.Y)
		u[q] = measurePhase(m.plane, corner, frame.U, frame.V, half, half)
		v[q] = measurePhase(m.plane, corner, frame.V, frame.U, half, half)
	}
	step := func(a, b int) geom.Point { // from the first quarter and a, to b and the last
		return frame.U.Mul(drift(u[0].and(u[a]), u[b].and(u[3]))).Add(frame.V.Mul(drift(v[0].and(v[a]), v[b].and(v[3])))).Mul(gain / half)
	}
	frame.U, frame.V = frame.U.Add(step(2, 1)), frame.V.Add(step(1, 2))
	return frame
}
