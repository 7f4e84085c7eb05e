package pdf417

import (
	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
	"github.com/sealgate/sealgate/scanner/vision/internal/raster"
)

// A surface measures ink in one level of the pyramid, at points given in the image's own pixels.
type surface struct {
	plane *raster.Plane
	scale float64 // the level's pixels for each of the image's
	ink   float32 // 1 if ink is dark, and −1 if it is light
}

func (l *Locator) surface(level int, ink float32) surface {
	return surface{&l.levels[level], 1 / float64(int(1)<<level), ink}
}

// surfaceFor returns the coarsest level at which modules of that size are still distinct.
func (l *Locator) surfaceFor(module float64, ink float32) surface {
	const minPixels = 3
	level := 0
	for ; module >= 2*minPixels && level+1 < len(l.levels); module /= 2 {
		level++
	}
	return l.surface(level, ink)
}

func (s surface) contains(p geom.Point) bool { return s.plane.Contains(p.Mul(s.scale)) }

// add adds the ink at from, from+step and so on to out, which has at most maxLine samples.
func (s surface) add(out []float32, from, step geom.Point) {
	var buffer [maxLine]int32
	samples := buffer[:len(out)]
	s.plane.Line(samples, from.Mul(s.scale), step.Mul(s.scale))
	for i, brightness := range samples {
		out[i] -= s.ink / 256 * float32(brightness)
	}
}
