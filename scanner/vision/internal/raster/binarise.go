package raster

import "math/bits"

// The binariser works on blocks of 8×8 pixels, a row of a block at a time in one
// 64-bit word. Pixels are cut to 7 bits, which leaves a bit in each byte for borrows.
const (
	block = 8
	ones  = 0x0101010101010101
	low7  = 0x7f * ones
	high  = 0x80 * ones
)

// A Binariser sorts pixels into dark and light by the contrast around them.
type Binariser struct {
	cols, rows int
	own        []span // of each block
	across     []span // of each block and those to its left and right
	near       []span // of each block and its eight neighbours
	sums       []weighted
	levels     []uint8
	keep       []uint8
}

type span struct{ lo, hi uint8 }

func (s span) join(t span) span { return span{min(s.lo, t.lo), max(s.hi, t.hi)} }

type weighted struct{ sum, weight uint32 }

// Tuning adapts a Binariser to one kind of fault.
type Tuning struct {
	// Bias moves the threshold towards light (positive) or dark, in 16ths of the local contrast.
	Bias int
	// Faint keeps even the contrast that looks like noise.
	Faint bool
}

// Binarise fills out from p.
func (b *Binariser) Binarise(out *Bitmap, p *Plane, tuning Tuning) {
	b.cols, b.rows = (p.W+block-1)/block, (p.H+block-1)/block
	b.measure(p)
	floor := b.spread()
	if tuning.Faint {
		floor = min(floor, leastContrast)
	}
	b.weigh(floor, tuning.Bias)
	out.reset(p.W, p.H)
	b.levels, b.keep = Zeroed(b.levels, b.cols), Resize(b.keep, b.cols)
	for by := range b.rows {
		b.thresholds(by, floor)
		b.cut(out, p, by)
	}
}

// order returns the bytewise minimum and maximum.
func order(a, b uint64) (lo, hi uint64) {
	m := ((a | high) - b) & high
	swap := (a ^ b) & (m - m>>7)
	return a ^ swap, b ^ swap
}

func least(a, b uint64) uint64 { lo, _ := order(a, b); return lo }
func most(a, b uint64) uint64  { _, hi := order(a, b); return hi }

// measure finds each block's extremes. The last blocks overlap their neighbours.
func (b *Binariser) measure(p *Plane) {
	b.own = Resize(b.own, b.cols*b.rows)
	stride := p.Stride
	for by := range b.rows {
		pix := p.Pix[min(by*block, p.H-block)*stride:]
		own := b.own[by*b.cols:][:b.cols]
		for bx := range own {
			at := min(bx*block, p.W-block)
			lo, hi := order(word(pix, at)>>1&low7, word(pix, at+stride)>>1&low7)
			for range 3 {
				at += 2 * stride
				l, h := order(word(pix, at)>>1&low7, word(pix, at+stride)>>1&low7)
				lo, hi = least(lo, l), most(hi, h)
			}
			// Fold the minima, inverted, in the low half and the maxima in the high half.
			const half = 1<<32 - 1
			lo ^= low7
			m := most(lo&half|hi&^half, lo>>32|hi<<32)
			m = most(m, m>>16)
			m = most(m, m>>8)
			own[bx] = span{uint8(m) ^ 0x7f, uint8(m >> 32)}
		}
	}
}

// The range, in 7-bit levels, of the contrast below which a neighbourhood counts as flat.
const leastContrast, mostNoise = 4, 24

// spread widens the extremes to 3×3 blocks. It returns the contrast that noise
// alone reaches, judged by the flattest fifth of the image.
func (b *Binariser) spread() uint8 {
	n := b.cols
	b.across, b.near = Resize(b.across, len(b.own)), Resize(b.near, len(b.own))
	for y := range b.rows {
		own, out := b.own[y*n:][:n], b.across[y*n:][:n]
		left, here := own[0], own[0]
		for x := range out {
			right := own[min(x+1, n-1)]
			out[x] = left.join(here).join(right)
			left, here = here, right
		}
	}
	var histogram [256]int
	for y := range b.rows {
		up, here, down := b.across[max(y-1, 0)*n:][:n], b.across[y*n:][:n], b.across[min(y+1, b.rows-1)*n:][:n]
		out := b.near[y*n:][:n]
		for x := range out {
			s := up[x].join(here[x]).join(down[x])
			out[x] = s
			histogram[s.hi-s.lo]++
		}
	}
	noise := 0
	for seen := histogram[0]; seen < len(b.near)/5; seen += histogram[noise] {
		noise++
	}
	return uint8(min(max(noise*3/2+2, leastContrast), mostNoise))
}

// weigh sums, over each block and those to its left and right, the middle of the
// extremes weighted by the square of the contrast, so that edges set the threshold.
func (b *Binariser) weigh(floor uint8, bias int) {
	n := b.cols
	b.sums = Resize(b.sums, len(b.near))
	vote := func(s span) weighted {
		contrast := int(s.hi - s.lo)
		if contrast < int(floor) {
			return weighted{}
		}
		weight := uint32(contrast * contrast)
		return weighted{weight * uint32(8*(int(s.lo)+int(s.hi))+bias*contrast), weight}
	}
	for y := range b.rows {
		near, out := b.near[y*n:][:n], b.sums[y*n:][:n]
		left, here := weighted{}, vote(near[0])
		for x := range out {
			right := vote(near[min(x+1, n-1)])
			out[x] = weighted{left.sum + 2*here.sum + right.sum, left.weight + 2*here.weight + right.weight}
			left, here = here, right
		}
	}
}

// thresholds sets the levels of one row of blocks. A flat block takes its level
// from those before it and is given one colour, so that noise draws no specks.
func (b *Binariser) thresholds(by int, floor uint8) {
	n := b.cols
	up, here, down := b.sums[max(by-1, 0)*n:][:n], b.sums[by*n:][:n], b.sums[min(by+1, b.rows-1)*n:][:n]
	left := b.levels[0]
	for x, s := range b.near[by*n:][:n] {
		if s.hi-s.lo >= floor {
			sum, weight := up[x].sum+2*here[x].sum+down[x].sum, up[x].weight+2*here[x].weight+down[x].weight
			left = uint8((sum/weight + 15) / 16)
			b.keep[x] = left
		} else {
			left = (left + b.levels[x] + 1) / 2
			b.keep[x] = allLight
			if s.lo+s.hi < 2*left {
				b.keep[x] = allDark
			}
		}
		b.levels[x] = left
	}
}

const allLight, allDark = 0, 128

// cut writes one row of blocks to the bitmap.
func (b *Binariser) cut(out *Bitmap, p *Plane, by int) {
	const gather = 0x0002040810204081 // moves the top bit of each byte to the top byte
	height := min(block, p.H-by*block)
	pix, dst := p.Pix[by*block*p.Stride:], out.bits[out.offset(by*block):]
	stride, outStride := p.Stride, out.stride
	for bx, level := range b.keep {
		if level == allLight {
			continue
		}
		x := min(bx*block, p.W-block)
		overlap := uint(bx*block-x) & 7
		if level == allDark {
			for y := range height {
				dst[y*outStride+bx] = 0xff >> overlap
			}
			continue
		}
		levels := uint64(level) * ones
		for range height {
			dark := ^((word(pix, x)>>1 | high) - levels) & high
			dst[bx] = uint8(dark*gather>>56) >> overlap
			x, bx = x+stride, bx+outStride
		}
	}
}

// Edges appends to out the positions in row y where the colour changes. The
// image has light all round it, so the first and every other one starts a dark run.
func (m *Bitmap) Edges(out []int32, y int) []int32 {
	row := m.bits[m.offset(y):]
	var carry uint64
	for x := 0; x <= m.W; x += 64 {
		w := word(row, x/8)
		for changes := w ^ (w<<1 | carry); changes != 0; changes &= changes - 1 {
			out = append(out, int32(x+bits.TrailingZeros64(changes)))
		}
		carry = w >> 63
	}
	return out
}
