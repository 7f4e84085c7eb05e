package raster

import (
	"encoding/binary"
	"slices"
)

// Each filter below overwrites p with a transformed copy of src, which must be a different plane.

// Halve averages each 2×2 pixels.
func (p *Plane) Halve(src *Plane) {
	p.reset(src.W/2, src.H/2)
	for y := range p.H {
		fastHalve(p.row(y), src.row(2*y), src.row(2*y+1))
	}
}

// Double interpolates to twice the size.
func (p *Plane) Double(src *Plane) {
	p.reset(2*src.W, 2*src.H)
	for y := range p.H {
		out, near, far := p.row(y), src.row(y/2), src.row(min(max(y/2+y%2*2-1, 0), src.H-1))
		left := 3*int(near[0]) + int(far[0])
		here := left
		for x := range near {
			next := min(x+1, len(near)-1)
			right := 3*int(near[next]) + int(far[next])
			out[2*x], out[2*x+1] = uint8((3*here+left+8)>>4), uint8((3*here+right+8)>>4)
			left, here = here, right
		}
	}
}

// Magnify draws each pixel as a square, inside a white margin.
func (p *Plane) Magnify(src *Plane) {
	const side, margin = 5, 3 // the margin counts squares
	p.reset(side*(src.W+2*margin), side*(src.H+2*margin))
	for i := range p.Pix {
		p.Pix[i] = 0xff
	}
	for y := range side * src.H {
		out, in := p.row(side*margin + y)[side*margin:], src.row(y/side)
		for x := range side * src.W {
			out[x] = in[x/side]
		}
	}
}

// Invert swaps dark and light.
func (p *Plane) Invert(src *Plane) {
	p.reset(src.W, src.H)
	for y := range p.H {
		out := p.row(y)
		for x, v := range src.row(y) {
			out[x] = ^v
		}
	}
}

// around returns row y and those above and below it, repeating at the edges.
func (p *Plane) around(y int) (up, here, down []uint8) {
	return p.row(max(y-1, 0)), p.row(y), p.row(min(y+1, p.H-1))
}

// Soften blurs over 3×3 pixels, which removes noise and fine moiré.
func (p *Plane) Soften(src *Plane) { p.unsharp(src, -2) }

// Sharpen undoes a blur of about one pixel.
func (p *Plane) Sharpen(src *Plane) { p.unsharp(src, 5) }

// unsharp adds to each pixel that number of halves, from −2 to 5, of its difference from the blurred image.
func (p *Plane) unsharp(src *Plane, halves int) {
	p.reset(src.W, src.H)
	for y := range p.H {
		out := p.row(y)
		up, row, down := src.around(y)
		column := func(x int) int { return int(up[x]) + 2*int(row[x]) + int(down[x]) }
		for x := 0; x < len(row); x++ {
			if x > 0 && x+block < len(row) {
				binary.LittleEndian.PutUint64(out[x:], unsharpWord(up[x-1:], row[x-1:], down[x-1:], halves))
				x += block - 1
				continue
			}
			v, blurred := int(row[x]), column(max(x-1, 0))+2*column(x)+column(min(x+1, len(row)-1))
			out[x] = uint8(min(max(v+(halves*(16*v-blurred)+16)>>5, 0), 255))
		}
	}
}

// unsharpWord does the middle eight of ten pixels: the even and the odd ones in turn, in 16 bits each.
func unsharpWord(up, row, down []uint8, halves int) uint64 {
	const each, even = 0x0001000100010001, 0x00ff00ff00ff00ff
	columns := func(x int) (evens, odds uint64) {
		a, b, c := word(up, x), word(row, x), word(down, x)
		return a&even + 2*(b&even) + c&even, a>>8&even + 2*(b>>8&even) + c>>8&even
	}
	mix := func(v, blurred uint64) uint64 {
		const bias = 640 // keeps each part positive
		sum := (v*uint64(32+16*halves)-blurred*uint64(halves)+(bias<<5+16)*each)>>5&(0x7ff*each) + (0x8000-bias)*each
		sum &= sum >> 15 & each * 0x7fff
		return (sum | (sum+0x7f00*each)>>15&each*0xff) & even
	}
	a, b := columns(0)
	c, d := columns(2)
	v := word(row, 1)
	return mix(v&even, a+2*b+c) | mix(v>>8&even, b+2*c+d)<<8
}

// Thicken takes the darkest of each 3×3 pixels, which joins dots into bars.
func (p *Plane) Thicken(src *Plane) { p.spread(src, 0) }

// Thin takes the lightest.
func (p *Plane) Thin(src *Plane) { p.spread(src, 0xff) }

func (p *Plane) spread(src *Plane, flip uint8) {
	p.reset(src.W, src.H)
	for y := range p.H {
		out := p.row(y)
		up, row, down := src.around(y)
		column := func(x int) int { return min(int(up[x]^flip), int(row[x]^flip), int(down[x]^flip)) }
		left := column(0)
		here := left
		for x := range row {
			right := column(min(x+1, len(row)-1))
			out[x] = uint8(min(left, here, right)) ^ flip
			left, here = here, right
		}
	}
}

// DropRepeats drops each row and column that repeats the one before it. That takes a drawing which was enlarged
// without smoothing back to one pixel a module, however unevenly the pixels were shared out.
func (p *Plane) DropRepeats(src *Plane) {
	same := func(a, b uint8) bool { return max(a, b)-min(a, b) < 64 } // tolerates JPEG ringing
	var rows, cols []int
	differs := make([]bool, src.W)
	differs[0] = true
	for y := range src.H {
		row := src.row(y)
		if y > 0 && slices.EqualFunc(row, src.row(y-1), same) {
			continue
		}
		rows = append(rows, y)
		for x := 1; x < len(row); x++ {
			differs[x] = differs[x] || !same(row[x], row[x-1])
		}
	}
	for x, keep := range differs {
		if keep {
			cols = append(cols, x)
		}
	}
	p.reset(max(len(cols), MinSide), max(len(rows), MinSide))
	for y := range p.H {
		out, in := p.row(y), src.row(rows[min(y, len(rows)-1)])
		for x := range out {
			out[x] = in[cols[min(x, len(cols)-1)]]
		}
	}
}
