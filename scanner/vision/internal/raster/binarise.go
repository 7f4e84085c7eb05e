package raster

import "encoding/binary"

// A Binariser sorts pixels into dark and light by the contrast around them.
type Binariser struct {
	cols, rows int
	// These hold two bytes a block, as extremes writes them, with a border of empty blocks.
	stride int
	own    []uint8 // the extremes of each block
	near   []uint8 // and of 3×3 blocks
	votes  []uint64
	carry  []uint8
	levels []uint8
}

// Tuning adapts a Binariser to one kind of fault.
type Tuning struct {
	// Bias moves the threshold towards light (positive) or dark, in 16ths of the local contrast.
	Bias int
	// Faint keeps even the contrast that looks like noise.
	Faint bool
	// Tight looks no further than the next block, which suits the edge of a shadow.
	Tight bool
}

// The range, in 7-bit levels, of the contrast below which a neighbourhood counts as flat.
const minContrast, maxNoise = 4, 24

// Levels that give a whole block one colour.
const allLight, allDark = 0, 128

// Noise is the contrast, in 7-bit levels, of the flattest parts of an image.
type Noise int

// FromSensor reports whether there are flat parts with noise in them, as in a camera's view of a room.
func (n Noise) FromSensor() bool { return n > 0 && n < 2*maxNoise }

// Binarise fills out from p.
func (b *Binariser) Binarise(out *Bitmap, p *Plane, tuning Tuning) Noise {
	b.cols, b.rows = (p.W+block-1)/block, (p.H+block-1)/block
	b.measure(p)
	floor, noise := minContrast, b.noise()
	if !tuning.Faint {
		floor = min(noise*2+minContrast+2, maxNoise)
	}
	b.vote(floor, tuning)
	out.reset(p.W, p.H)
	b.carry, b.levels = Zeroed(b.carry, b.cols), Resize(b.levels, b.cols)
	whole := p.W / block
	for by := range b.rows {
		b.thresholds(by)
		rows := min(block, p.H-by*block)
		pix, bits := p.Pix[by*block*p.Stride:], out.bits[out.offset(by*block):]
		fastThreshold(bits, out.stride, pix, p.Stride, b.levels[:whole], rows)
		if whole < b.cols {
			threshold(bits[whole:], out.stride, pix[p.W-block:], p.Stride, b.levels[whole:], rows)
			for y := range rows {
				bits[y*out.stride+whole] >>= block - p.W%block
			}
		}
	}
	return Noise(noise)
}

func (b *Binariser) index(bx, by int) int { return (by+1)*b.stride + 2*(bx+1) }

// measure finds the extremes. The last blocks overlap their neighbours.
func (b *Binariser) measure(p *Plane) {
	b.stride = 2 * (b.cols + 2)
	size := (b.rows+2)*b.stride + 16
	b.own, b.near = Zeroed(b.own, size), Resize(b.near, size)
	whole := p.W / block
	for by := range b.rows {
		pix, out := p.Pix[min(by*block, p.H-block)*p.Stride:], b.own[b.index(0, by):][:2*b.cols]
		fastExtremes(out[:2*whole], pix, p.Stride)
		extremes(out[2*whole:], pix[p.W-block:], p.Stride)
	}
	own, near, stride := b.own, b.near, b.stride
	column := func(i int) uint64 { return maxBytes(maxBytes(word(own, i-stride), word(own, i)), word(own, i+stride)) }
	here := column(stride)
	for i := stride; i < size-stride-16; i += 8 {
		next := column(i + 8)
		binary.LittleEndian.PutUint64(near[i+2:], maxBytes(maxBytes(here, here>>16|next<<48), here>>32|next<<32))
		here = next
	}
}

// noise returns the contrast that noise alone reaches, judged by the flattest fifth of the image.
func (b *Binariser) noise() int {
	var histogram [256]int
	count := 0
	for by := 0; by < b.rows; by += 2 {
		for near := b.near[b.index(0, by):][:2*b.cols]; len(near) >= 4; near = near[4:] {
			histogram[near[0]+near[1]-127]++
			count++
		}
	}
	noise := 0
	for seen := histogram[0]; seen < count/5; seen += histogram[noise] {
		noise++
	}
	return noise
}

// vote has each block with contrast vote for the middle of its extremes, by the
// square of that contrast. The high half of a vote is its weight.
func (b *Binariser) vote(floor int, tuning Tuning) {
	b.votes = Zeroed(b.votes, len(b.near)/2)
	for by := range b.rows {
		i := b.index(0, by)
		near, own, votes := b.near[i:][:2*b.cols], b.own[i:][:2*b.cols], b.votes[i/2:][:b.cols]
		for x := range votes {
			lo, hi := 127-int(near[2*x]), int(near[2*x+1])
			if hi-lo < floor {
				continue
			}
			if tuning.Tight {
				lo, hi = 127-int(own[2*x]), int(own[2*x+1])
			}
			weight := uint64((hi-lo)*(hi-lo) + 1)
			votes[x] = weight<<32 | weight*uint64(8*(lo+hi)+tuning.Bias*(hi-lo))
		}
	}
}

// thresholds sets the levels of one row of blocks. A flat block takes its level
// from those before it and is given one colour, so that noise draws no specks.
func (b *Binariser) thresholds(by int) {
	i, n := b.index(0, by), b.cols
	near, carry, levels := b.near[i:][:2*n], b.carry[:n], b.levels[:n]
	up, here, down := b.votes[(i-b.stride)/2-1:][:n+2], b.votes[i/2-1:][:n+2], b.votes[(i+b.stride)/2-1:][:n+2]
	level := int(carry[0])
	for x := range levels {
		if here[x+1] != 0 {
			v := up[x] + up[x+2] + down[x] + down[x+2] + 2*(up[x+1]+here[x]+here[x+2]+down[x+1]) + 4*here[x+1]
			level = int(uint32(v)/uint32(v>>32)+15) / 16
			levels[x] = uint8(level)
		} else {
			level = (level + int(carry[x]) + 1) >> 1
			levels[x] = uint8((127-int(near[2*x])+int(near[2*x+1])-2*level)>>8) & allDark
		}
		carry[x] = uint8(level)
	}
}
