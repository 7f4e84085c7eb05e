package brainpool

// affine is a point other than infinity on a curve whose A is -3.
type affine struct{ x, y element }

// jacobian is the point (x/z², y/z³), or infinity when z is zero.
type jacobian struct {
	affine
	z element
}

// accumulator is a running sum of points. It holds its own temporaries, since
// whatever is passed to a kernel lives on the heap.
type accumulator struct {
	*field
	sum        jacobian
	term       affine
	a, b, c, d element
}

// double sets sum to 2·sum, in eight multiplications. The curves have odd
// order, so y is never zero, and infinity keeps its z of zero.
func (w *accumulator) double() {
	x, y, z := &w.sum.x, &w.sum.y, &w.sum.z
	slope, yy, s, t := &w.a, &w.b, &w.c, &w.d

	w.mul(t, z, z)
	w.mul(yy, y, y)
	w.mul(z, z, y)
	w.sub(slope, x, t)
	w.add(t, x, t)
	w.add(yy, yy, yy)
	w.mul(slope, slope, t)
	w.mul(s, x, yy)
	w.mul(yy, yy, yy)
	w.add(t, slope, slope)
	w.add(z, z, z)         // 2yz
	w.add(slope, slope, t) // 3x² - 3z⁴
	w.add(s, s, s)         // 4xy²
	w.mul(x, slope, slope)
	w.add(yy, yy, yy) // 8y⁴
	w.add(t, s, s)
	w.sub(x, x, t)
	w.sub(s, s, x)
	w.mul(y, slope, s)
	w.sub(y, y, yy)
}

// addPoint adds p, or subtracts it if negate is set. pz is the z of p, or nil
// for an affine point, which saves five of sixteen multiplications.
func (w *accumulator) addPoint(p *affine, pz *element, negate bool) {
	x, y, z := &w.sum.x, &w.sum.y, &w.sum.z
	run, rise, s, t := &w.term.x, &w.term.y, &w.a, &w.b

	w.term = *p
	if negate {
		*t = element{}
		w.sub(rise, t, rise)
	}
	if z.isZero() {
		w.sum = jacobian{w.term, w.one}
		if pz != nil {
			*z = *pz
		}
		return
	}

	// Bring both points to one z.
	w.mul(s, z, z)
	w.mul(t, s, z)
	w.mul(run, run, s)
	w.mul(rise, rise, t)
	if pz != nil {
		w.mul(s, pz, pz)
		w.mul(z, z, pz)
		w.mul(t, s, pz)
		w.mul(x, x, s)
		w.mul(y, y, t)
	}
	w.sub(run, run, x)
	w.sub(rise, rise, y)
	if run.isZero() && rise.isZero() {
		w.double()
		return
	}

	// For opposite points run is zero, and so z becomes zero.
	w.mul(s, run, run)
	w.mul(z, z, run)
	w.mul(t, s, run) // run³
	w.mul(s, s, x)   // x·run²
	w.mul(x, rise, rise)
	w.mul(y, y, t)
	w.sub(x, x, t)
	w.sub(x, x, s)
	w.sub(x, x, s)
	w.sub(s, s, x)
	w.mul(s, s, rise)
	w.sub(y, s, y)
}

// oddMultiples fills table with p, 3p, 5p and so on.
func (w *accumulator) oddMultiples(table []jacobian, p *affine) {
	table[0] = jacobian{*p, w.one}
	w.sum = table[0]
	w.double()
	// The last slot is free to hold 2p until it is filled.
	twice := &table[len(table)-1]
	*twice, w.sum = w.sum, table[0]
	for i := 1; i < len(table); i++ {
		w.addPoint(&twice.affine, &twice.z, false)
		table[i] = w.sum
	}
}
