package target

import (
	"cmp"
	"math"
	"slices"

	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
	"github.com/sealgate/sealgate/scanner/vision/internal/raster"
)

// templateSide is the side of a finder with its separator, in modules.
const templateSide = 9

// A template is the brightness of a blurred finder at the centre of each module, with mean 0 and length 1.
type template [templateSide][templateSide]float32

// The first template is used to search, and the best of all to measure.
var templates = [...]template{newTemplate(0.68, 0.8), newTemplate(0.5, 1), newTemplate(0.75, 1), newTemplate(0.65, 0.45)}

// newTemplate draws a finder with a Gaussian blur of sigma modules. A gamma below 1 thins the ink, as
// a camera does, whose lens blurs the light before it is encoded.
func newTemplate(sigma, gamma float64) (t template) {
	square := func(x, y int, half float64) float64 { // the share of a blurred square at a module
		along := func(i int) float64 {
			d := float64(i - templateSide/2)
			return (math.Erf((d+half)/sigma/math.Sqrt2) - math.Erf((d-half)/sigma/math.Sqrt2)) / 2
		}
		return along(x) * along(y)
	}
	const n = templateSide * templateSide
	var values [n]float64
	var sum, squares float64
	for i := range values {
		x, y := i%templateSide, i/templateSide
		const inkBeyond = 0.25 // half of it borders on data, of which half is ink
		v := square(x, y, 2.5) - square(x, y, 3.5) - square(x, y, 1.5) - inkBeyond*(1-square(x, y, 4.5))
		v = math.Pow(1.05+v, gamma)
		values[i], sum, squares = v, sum+v, squares+v*v
	}
	for i, v := range values {
		t[i/templateSide][i%templateSide] = float32((v - sum/n) / math.Sqrt(squares-sum*sum/n))
	}
	return t
}

// match returns the correlation of the template with the image under a frame.
func (t *template) match(p *raster.Plane, f geom.Frame) float64 {
	var line [templateSide]int32
	var product float32
	var sum, squares int64
	for y := range t {
		p.Line(line[:], f.At(-templateSide/2, float64(y-templateSide/2)), f.U)
		for x, v := range line {
			product, sum, squares = product+t[y][x]*float32(v), sum+int64(v), squares+int64(v)*int64(v)
		}
	}
	return float64(product) / math.Sqrt(float64(squares-sum*sum/(templateSide*templateSide))+1e6)
}

// climb moves, turns and stretches a frame for as long as it matches better.
func (t *template) climb(p *raster.Plane, f geom.Frame, best float64, steps ...float64) (geom.Frame, float64) {
	for _, step := range steps {
		for move := range 7 {
			for _, d := range [...]float64{step, -step} {
				u, v, g := f.U.Mul(d/3), f.V.Mul(d/3), f
				switch move {
				case 0:
					g.Origin = f.At(d, 0)
				case 1:
					g.Origin = f.At(0, d)
				case 2:
					g.U, g.V = f.U.Add(v), f.V.Sub(u)
				case 3:
					g.U = f.U.Add(u)
				case 4:
					g.V = f.V.Add(v)
				case 5:
					g.U = f.U.Add(v)
				case 6:
					g.V = f.V.Add(u)
				}
				if score := t.match(p, g); score > best {
					f, best = g, score
					break
				}
			}
		}
	}
	return f, best
}

// ScanBlurred looks for dark finders by their likeness to a template, with modules of 2 to 4 pixels.
// That finds those whose rings have run together, which no threshold separates.
func (s *Scanner) ScanBlurred(p *raster.Plane, skip func(geom.Point) bool) {
	s.Finders, s.Bullseyes, s.Measured, s.blobs = s.Finders[:0], s.Bullseyes[:0], 0, s.blobs[:0]
	const border = 5
	for y := border; y < p.H-border; y++ {
		s.edges = p.Minima(s.edges[:0], y, border)
		for _, x := range s.edges {
			if b, ok := measureBlob(p, int(x), y); ok && !skip(b.centre) {
				s.blobs = append(s.blobs, b)
			}
		}
	}
	maxBlobs := 12 + min(p.W*p.H/3000, 200)
	const minFirst, minSecond, minMatch = 0.55, 0.74, 0.82
	slices.SortFunc(s.blobs, func(a, b blob) int { return cmp.Compare(a.unevenness, b.unevenness) })
	soft := &templates[0]
	for _, b := range s.blobs[:min(len(s.blobs), maxBlobs)] {
		if slices.ContainsFunc(s.Finders, func(t Target) bool { return t.Locate(b.centre).Len() < 3 }) {
			continue
		}
		s.Measured++
		frame, best := geom.Frame{}, 0.0
		for turn := range 5 {
			sin, cos := math.Sincos(float64(turn) * math.Pi / 10)
			for _, pitch := range [...]float64{0.85 * b.pitch, 1.1 * b.pitch} {
				f := geom.Frame{Origin: b.centre, U: geom.Pt(cos, sin).Mul(pitch), V: geom.Pt(-sin, cos).Mul(pitch)}
				if score := soft.match(p, f); score > best {
					frame, best = f, score
				}
			}
		}
		if best < minFirst {
			continue
		}
		s.Measured += 2
		if frame, best = soft.climb(p, frame, best, 0.3, 0.3); best < minSecond {
			continue
		}
		s.Measured += 4
		t := soft
		for i := 1; i < len(templates); i++ {
			if score := templates[i].match(p, frame); score > best {
				t, best = &templates[i], score
			}
		}
		if frame, best = t.climb(p, frame, best, 0.2, 0.15, 0.1, 0.07, 0.04); best > minMatch {
			s.Finders = append(s.Finders, Target{Frame: frame, Misfit: 1 - best})
		}
	}
}

// A blob is a dark spot on an evenly lighter ground, as a finder's centre is.
type blob struct {
	centre     geom.Point
	pitch      float64
	unevenness float64 // of the ground, as a share of the spot's contrast
}

// Each circle has twelve points, a quarter of them given, about 2.4 modules out.
var circles = [...]struct{ radius, far, near int }{{4, 3, 2}, {5, 4, 3}, {7, 6, 4}, {9, 8, 4}}

func measureBlob(p *raster.Plane, x, y int) (blob, bool) {
	const minContrast, maxUnevenness = 8, 0.32
	b := blob{centre: geom.Pt(float64(x)+0.5, float64(y)+0.5), unevenness: maxUnevenness}
	at := y*p.Stride + x
	pix, stride := p.Pix, p.Stride
	centre, room := int(pix[at]), min(x, y, p.W-1-x, p.H-1-y)
	for i := range circles {
		c := &circles[i]
		if room < c.radius {
			break
		}
		// Most spots fail on four of the points.
		l, r, u, d := int(pix[at-c.radius]), int(pix[at+c.radius]), int(pix[at-c.radius*stride]), int(pix[at+c.radius*stride])
		if lo, hi := min(l, r, u, d)-centre, max(l, r, u, d)-centre; (hi-minContrast-1)|(3*lo-hi) < 0 {
			continue
		}
		sum, squares := l+r+u+d, l*l+r*r+u*u+d*d
		for _, dy := range [...]int{c.near * stride, -c.near * stride} {
			l, r = int(pix[at+dy-c.far]), int(pix[at+dy+c.far])
			sum, squares = sum+l+r, squares+l*l+r*r
		}
		for _, dy := range [...]int{c.far * stride, -c.far * stride} {
			l, r = int(pix[at+dy-c.near]), int(pix[at+dy+c.near])
			sum, squares = sum+l+r, squares+l*l+r*r
		}
		if contrast := sum - 12*centre; contrast > 12*minContrast {
			if unevenness := math.Sqrt(float64(12*squares-sum*sum)) / float64(contrast); unevenness < b.unevenness {
				b.pitch, b.unevenness = float64(c.radius)/2.4, unevenness
			}
		}
	}
	return b, b.pitch > 0
}
