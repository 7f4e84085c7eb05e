package raster

import "encoding/binary"

// The four loops that touch every pixel. Each has a vector version that does a
// leading part of a row, and this one for the rest and for other processors.
//
// They work on blocks of 8×8 pixels, a row of a block at a time in one 64-bit
// word. Pixels are cut to 7 bits, which leaves a bit in each byte for borrows.
const (
	block = 8
	ones  = 0x0101010101010101
	low7  = 0x7f * ones
	high  = 0x80 * ones
)

func word(row []uint8, x int) uint64 { return binary.LittleEndian.Uint64(row[x : x+8 : x+8]) }

// minMaxBytes returns the bytewise minimum and maximum.
func minMaxBytes(a, b uint64) (lo, hi uint64) {
	m := ((a | high) - b) & high
	swap := (a ^ b) & (m - m>>7)
	return a ^ swap, b ^ swap
}

func minBytes(a, b uint64) uint64 { lo, _ := minMaxBytes(a, b); return lo }
func maxBytes(a, b uint64) uint64 { _, hi := minMaxBytes(a, b); return hi }

// extremes writes two bytes for each block along pix: 127 minus its minimum, and its maximum.
// Blocks can then be merged with a bytewise maximum.
func extremes(out, pix []uint8, stride int) {
	for i := 0; i < len(out); i += 2 {
		at := i / 2 * block
		lo, hi := minMaxBytes(word(pix, at)>>1&low7, word(pix, at+stride)>>1&low7)
		for range 3 {
			at += 2 * stride
			l, h := minMaxBytes(word(pix, at)>>1&low7, word(pix, at+stride)>>1&low7)
			lo, hi = minBytes(lo, l), maxBytes(hi, h)
		}
		// Fold the minima in the low half and the maxima in the high half.
		const half = 1<<32 - 1
		lo ^= low7
		m := maxBytes(lo&half|hi&^half, lo>>32|hi<<32)
		m = maxBytes(m, m>>16)
		m = maxBytes(m, m>>8)
		out[i], out[i+1] = uint8(m), uint8(m>>32)
	}
}

// threshold sets a bit in out for each pixel below its block's level, in the given number of rows.
func threshold(out []uint8, outStride int, pix []uint8, stride int, levels []uint8, rows int) {
	const gather = 0x0002040810204081 // moves the top bit of each byte to the top byte
	for i, level := range levels {
		if level == allLight {
			continue
		}
		spread := uint64(level) * ones
		for y := range rows {
			dark := ^((word(pix, y*stride+i*block)>>1 | high) - spread) & high
			out[y*outStride+i] = uint8(dark * gather >> 56)
		}
	}
}

// halve averages each 2×2 pixels of two rows.
func halve(out, upper, lower []uint8) {
	const even = 0x00ff00ff00ff00ff
	x := 0
	for ; x+4 <= len(out); x += 4 {
		a, b := word(upper, 2*x), word(lower, 2*x)
		s := (a&even + a>>8&even + b&even + b>>8&even + 0x0002000200020002) >> 2 & even
		s = (s | s>>8) & 0x0000ffff0000ffff
		binary.LittleEndian.PutUint32(out[x:x+4:x+4], uint32(s|s>>16))
	}
	for ; x < len(out); x++ {
		out[x] = uint8((int(upper[2*x]) + int(upper[2*x+1]) + int(lower[2*x]) + int(lower[2*x+1]) + 2) / 4)
	}
}

// raise sets each of out, which holds whole words of 7-bit pixels, to the greater of itself and other.
// other may be a later part of the same array.
func raise(out, other []uint8) {
	for i := 0; i < len(out); i += 8 {
		binary.LittleEndian.PutUint64(out[i:], maxBytes(word(out, i), word(other, i)))
	}
}

// The vector versions take groups of 32 pixels. These four check the bounds for them.
const group = 32

func groups(pixels int) int {
	if !hasVectors() {
		return 0
	}
	return pixels / group
}

func fastExtremes(out, pix []uint8, stride int) {
	n := groups(len(out) / 2 * block)
	if n > 0 {
		_ = pix[(block-1)*stride+n*group-1]
		extremesVector(&out[0], &pix[0], stride, n)
	}
	extremes(out[2*n*group/block:], pix[n*group:], stride)
}

func fastThreshold(out []uint8, outStride int, pix []uint8, stride int, levels []uint8, rows int) {
	n := groups(len(levels) * block)
	done := n * group / block
	if n > 0 {
		_, _ = out[(rows-1)*outStride+done-1], pix[(rows-1)*stride+n*group-1]
		thresholdVector(&out[0], outStride, &pix[0], stride, &levels[0], rows, n)
	}
	threshold(out[done:], outStride, pix[n*group:], stride, levels[done:], rows)
}

func fastRaise(out, other []uint8) {
	n := groups(len(out))
	if n > 0 {
		_ = other[n*group-1]
		raiseVector(&out[0], &other[0], n)
	}
	raise(out[n*group:], other[n*group:])
}

func fastHalve(out, upper, lower []uint8) {
	n := groups(2 * len(out))
	if n > 0 {
		_, _ = upper[n*group-1], lower[n*group-1]
		halveVector(&out[0], &upper[0], &lower[0], n)
	}
	halve(out[n*group/2:], upper[n*group:], lower[n*group:])
}
