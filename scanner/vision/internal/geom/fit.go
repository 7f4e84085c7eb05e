package geom

import "math"

// Solve solves the n×n system a·x = b, where a is symmetric and positive
// definite and only its upper triangle is read. It leaves x in b and destroys a.
func Solve(a, b []float64) bool {
	n := len(b)
	for i := range n {
		pivot := a[i*n+i]
		if !(pivot > 1e-12) {
			return false
		}
		for j := i + 1; j < n; j++ {
			k := a[i*n+j] / pivot
			for c := j; c < n; c++ {
				a[j*n+c] -= k * a[i*n+c]
			}
			b[j] -= k * b[i]
		}
	}
	for i := n - 1; i >= 0; i-- {
		for c := i + 1; c < n; c++ {
			b[i] -= a[i*n+c] * b[c]
		}
		b[i] /= a[i*n+i]
	}
	return true
}

// A Fit finds the homography that best maps some points to others.
type Fit struct {
	from, to Point // origins, which keep the equations well conditioned
	a        [64]float64
	b        [8]float64
}

// NewFit starts a fit that is biased towards the perspective of prior around the point at, so that
// a few points close together cannot give an extreme result.
func NewFit(prior *Homography, at Point) Fit {
	// A point is good to about 0.07 modules, and the size of a module seldom
	// changes by more than about 1% from one to the next.
	const pointError, perspectiveError = 0.07, 0.005
	frame := prior.Frame(at)
	f := Fit{from: at, to: frame.Origin}
	stiffness := math.Pow(frame.Pitch()*pointError/perspectiveError, 2)
	w := prior[6]*at.X + prior[7]*at.Y + prior[8]
	f.a[6*8+6], f.b[6] = stiffness, stiffness*prior[6]/w
	f.a[7*8+7], f.b[7] = stiffness, stiffness*prior[7]/w
	return f
}

// Add adds a pair of corresponding points.
func (f *Fit) Add(from, to Point, weight float64) {
	p, q := from.Sub(f.from), to.Sub(f.to)
	f.equation(0, p, q.X, weight)
	f.equation(3, p, q.Y, weight)
}

func (f *Fit) equation(first int, p Point, value, weight float64) {
	index := [5]int{first, first + 1, first + 2, 6, 7}
	row := [5]float64{p.X, p.Y, 1, -p.X * value, -p.Y * value}
	for i, r := range row {
		r *= weight
		f.b[index[i]] += r * value
		for j := i; j < len(row); j++ {
			f.a[index[i]*8+index[j]] += r * row[j]
		}
	}
}

// Solve returns the best homography for the points so far.
func (f *Fit) Solve() (Homography, bool) {
	a, x := f.a, f.b
	if !Solve(a[:], x[:]) {
		return Homography{}, false
	}
	h := Homography{
		x[0] + f.to.X*x[6], x[1] + f.to.X*x[7], x[2] + f.to.X,
		x[3] + f.to.Y*x[6], x[4] + f.to.Y*x[7], x[5] + f.to.Y,
		x[6], x[7], 1,
	}
	return h.After(Shift(f.from.Mul(-1))), true
}

// A Line passes through a point in a direction of length 1.
type Line struct{ Through, Along Point }

// FitLine returns the line nearest to points, directed from the first towards the last.
func FitLine(points []Point) Line {
	var mean Point
	for _, p := range points {
		mean = mean.Add(p)
	}
	mean = mean.Mul(1 / float64(len(points)))
	var xx, xy, yy float64
	for _, p := range points {
		d := p.Sub(mean)
		xx, xy, yy = xx+d.X*d.X, xy+d.X*d.Y, yy+d.Y*d.Y
	}
	// The chord is close to the principal axis, so one power iteration is enough.
	chord := points[len(points)-1].Sub(points[0])
	return Line{mean, Point{xx*chord.X + xy*chord.Y, xy*chord.X + yy*chord.Y}.Unit()}
}

// Meet returns the point where two lines cross.
func (l Line) Meet(m Line) Point {
	return l.Through.Add(l.Along.Mul(m.Through.Sub(l.Through).Cross(m.Along) / l.Along.Cross(m.Along)))
}

// SquareTo returns the homography that maps the unit square to q, with (1, 0) going to q[1].
func SquareTo(q Quad) Homography {
	a, b, skew := q[1].Sub(q[2]), q[3].Sub(q[2]), q[0].Sub(q[1]).Add(q[2]).Sub(q[3])
	g, h := skew.Cross(b)/a.Cross(b), a.Cross(skew)/a.Cross(b)
	u, v := q[1].Mul(1+g).Sub(q[0]), q[3].Mul(1+h).Sub(q[0])
	return Homography{u.X, v.X, q[0].X, u.Y, v.Y, q[0].Y, g, h, 1}
}

// Nearest returns the point of l that is nearest to p.
func (l Line) Nearest(p Point) Point {
	return l.Through.Add(l.Along.Mul(p.Sub(l.Through).Dot(l.Along)))
}
