package raster

import "math/bits"

// below sets the top bit of each byte in which a is less than b. The other bits mean nothing.
func below(a, b uint64) uint64 { return ^a&b | ^(a^b)&^((a|high)-b&low7) }

// Minima appends to out the pixels of row y that are darker than their eight neighbours, except those within
// border of the sides. Of equal neighbours the first counts. The row must not be the first or the last.
// A plane with fewer than eight pixels between its borders has none.
func (p *Plane) Minima(out []int32, y, border int) []int32 {
	end := p.W - border
	if end-border < block {
		return out
	}
	up, row, down := p.around(y)
	for next := border; next < end; next += block {
		x := min(next, end-block) // the last word overlaps the one before it
		v := word(row, x)
		found := below(v, word(row, x-1)) & below(v, word(up, x-1)) & below(v, word(up, x)) & below(v, word(up, x+1))
		found &^= below(word(row, x+1), v) | below(word(down, x-1), v) | below(word(down, x), v) | below(word(down, x+1), v)
		for found = found & high >> (8 * (next - x)); found != 0; found &= found - 1 {
			out = append(out, int32(next+bits.TrailingZeros64(found)/8))
		}
	}
	return out
}
