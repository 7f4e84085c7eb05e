package lattice

import (
	"math"
	"math/cmplx"

	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
	"github.com/sealgate/sealgate/scanner/vision/internal/raster"
)

// maxPatch is the longest side, in modules, of a patch whose phase is measured.
const maxPatch = 16

// A phase says where the edges in a patch fall, along one axis.
type phase struct {
	wave   complex128 // the energy at the module frequency, with its phase
	energy float64    // of the edges, for each module
}

// measurePhase reads lines of modules, four samples to a module, and finds the
// phase of the edges' energy at the module rate. This is Oerder and Meyr's timing
// recovery for modems. It needs no known pattern, and neither polarity nor
// spreading ink moves it. The patch starts at corner.
func measurePhase(p *raster.Plane, corner, along, across geom.Point, length, lines int) phase {
	var buffer [4*maxPatch + 8]int32
	// The edge filter is three samples on each side. The first one is centred a
	// quarter module before the first boundary, and the last as far after the last.
	samples := buffer[:4*length+8]
	start := corner.Add(along.Mul(-0.875)).Add(across.Mul(0.5))
	var bins [4]int64
	coarse := along.Dot(along) > 3*3
	for range lines {
		if coarse {
			p.Nearest(samples, start, along.Mul(0.25))
		} else {
			p.Line(samples, start, along.Mul(0.25))
		}
		for s := samples; len(s) >= 9; s = s[4:] {
			a, b, c := s[0]+s[1]+s[2], s[1]+s[2]+s[3], s[2]+s[3]+s[4]
			d, e, f, g := s[3]+s[4]+s[5], s[4]+s[5]+s[6], s[5]+s[6]+s[7], s[6]+s[7]+s[8]
			bins[0] += int64(d-a) * int64(d-a)
			bins[1] += int64(e-b) * int64(e-b)
			bins[2] += int64(f-c) * int64(f-c)
			bins[3] += int64(g-d) * int64(g-d)
		}
		start = start.Add(across)
	}
	n := float64(length * lines)
	sin, cos := float64(bins[2]-bins[0])/n, float64(bins[1]-bins[3])/n
	return phase{
		wave:   complex(cos, sin),
		energy: float64(bins[0]+bins[1]+bins[2]+bins[3]) / n,
	}
}

// offset returns the distance from the expected module boundaries to the edges, in modules.
func (p phase) offset() float64 { return cmplx.Phase(p.wave) / (2 * math.Pi) }

// and returns the phase of two patches together.
func (p phase) and(q phase) phase { return phase{(p.wave + q.wave) / 2, (p.energy + q.energy) / 2} }

// drift returns how far the edges move from one patch to another, less as far as either is unclear.
func drift(from, to phase) float64 {
	typical := (from.energy + to.energy) / 2
	return phase{wave: to.wave * cmplx.Conj(from.wave)}.offset() * from.clarity(2*typical) * to.clarity(2*typical)
}

func (p phase) clarity(typical float64) float64 {
	const chance = 0.07 // the wave's share of the energy in a patch with no grid
	noise := chance * (p.energy + 0.04*typical + 1)
	power := real(p.wave)*real(p.wave) + imag(p.wave)*imag(p.wave)
	return power / (power + noise*noise)
}

// shift returns how far to move the patch, and the weight of that from 0 to 1. typical is the mean
// energy across the symbol, which gives a blank patch a low weight.
func (p phase) shift(typical float64) (modules, weight float64) {
	offset, weight := p.offset(), p.clarity(typical)
	if far := math.Abs(offset); far > 0.3 { // near half a module, the sign is in doubt
		weight *= 1 - 3*(far-0.3)
	}
	return offset * weight, weight
}
