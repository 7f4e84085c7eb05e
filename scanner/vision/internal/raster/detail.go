package raster

import (
	"image"
	"slices"
)

// A Detail is an area with contrast in every direction, as modules of 1.5 to 3 pixels have.
type Detail struct {
	Bounds image.Rectangle
	// Strength is the mean difference between neighbouring pixels, in the direction where it is least.
	Strength int
	// Rise is Strength as a multiple of that of the area around it.
	Rise float64
	// Compact is set if the area is roughly square and ends inside the image, unlike a line of text or a fabric.
	Compact bool
}

// A DetailFinder looks for what might be a symbol by its contrast alone. It is slower than a
// PatchFinder, but needs no threshold, and tells a symbol from a carpet.
type DetailFinder struct {
	cols, rows int
	cells      []uint8 // the strength of each block
	taken      []bool
	peaks      []int
	queue      []int
}

// Find appends the strongest areas of p to out.
func (f *DetailFinder) Find(out []Detail, p *Plane) []Detail {
	const minStrength, maxAreas = 4, 32
	f.measure(p)
	f.peaks = f.peaks[:0]
	n := f.cols
	for y := 1; y < f.rows-1; y++ {
		for i := y*n + 1; i < (y+1)*n-1; i++ {
			if f.cells[i] < minStrength {
				continue
			}
			// The second weakest of 3×3 blocks, since a symbol has some flat parts.
			least, second := uint8(255), uint8(255)
			for _, k := range [...]int{i - n - 1, i - n, i - n + 1, i - 1, i, i + 1, i + n - 1, i + n, i + n + 1} {
				least, second = min(least, f.cells[k]), min(second, max(least, f.cells[k]))
			}
			if second >= minStrength {
				f.peaks = append(f.peaks, i<<8|int(second))
			}
		}
	}
	slices.SortFunc(f.peaks, func(a, b int) int { return b&255 - a&255 })
	f.taken = Zeroed(f.taken, len(f.cells))
	limit := len(out) + maxAreas
	for _, peak := range f.peaks {
		if i, strength := peak>>8, peak&255; !f.taken[i] && len(out) < limit {
			area := f.fill(i, uint8(strength/2))
			if area.Dx()*area.Dy() < 4 { // left over beside a stronger area
				continue
			}
			bounds := image.Rectangle{Min: area.Min.Mul(block), Max: area.Max.Mul(block)}
			out = append(out, Detail{bounds, strength, float64(strength) / (f.around(area, strength) + 1), f.compact(area)})
		}
	}
	return out
}

// measure samples every other row of each block.
func (f *DetailFinder) measure(p *Plane) {
	f.cols, f.rows = (p.W-1)/block, p.H/block
	f.cells = Resize(f.cells, f.cols*f.rows)
	// Each sum has four 16-bit parts.
	add := func(sum, a, b uint64) uint64 {
		const even = 0x00ff00ff00ff00ff
		lo, hi := minMaxBytes(a, b)
		return sum + (hi-lo)&even + (hi-lo)>>8&even
	}
	total := func(sum uint64) uint64 { return sum * 0x0001000100010001 >> 48 }
	for i := range f.cells {
		var across, down, falling, rising uint64
		at := i/f.cols*block*p.Stride + i%f.cols*block
		for range block / 2 {
			a, b := word(p.Pix, at)>>1&low7, word(p.Pix, at+1)>>1&low7
			c, d := word(p.Pix, at+p.Stride)>>1&low7, word(p.Pix, at+p.Stride+1)>>1&low7
			across, down, falling, rising = add(across, a, b), add(down, a, c), add(falling, a, d), add(rising, b, c)
			at += 2 * p.Stride
		}
		f.cells[i] = uint8(min(total(across), total(down), total(falling)*3/4, total(rising)*3/4) / 16)
	}
}

// fill takes the blocks that are joined to the first by ones of some strength, and returns their bounds.
func (f *DetailFinder) fill(first int, least uint8) (area image.Rectangle) {
	f.queue, f.taken[first] = append(f.queue[:0], first), true
	for k := 0; k < len(f.queue); k++ {
		x, y := f.queue[k]%f.cols, f.queue[k]/f.cols
		area = area.Union(image.Rect(x, y, x+1, y+1))
		for _, i := range [...]int{y*f.cols + max(x-1, 0), y*f.cols + min(x+1, f.cols-1), max(y-1, 0)*f.cols + x, min(y+1, f.rows-1)*f.cols + x} {
			if !f.taken[i] && f.cells[i] > least {
				f.queue, f.taken[i] = append(f.queue, i), true
			}
		}
	}
	return area
}

// around returns the strength of the quieter blocks in and around an area, which a quiet zone makes low.
func (f *DetailFinder) around(area image.Rectangle, limit int) float64 {
	var histogram [256]int
	wider := area.Inset(-2).Intersect(image.Rect(0, 0, f.cols, f.rows))
	for y := wider.Min.Y; y < wider.Max.Y; y++ {
		for _, v := range f.cells[y*f.cols:][wider.Min.X:wider.Max.X] {
			histogram[v]++
		}
	}
	strength := 0
	for seen := histogram[0]; seen < wider.Dx()+wider.Dy() && strength < limit; seen += histogram[strength] {
		strength++
	}
	return float64(strength)
}

func (f *DetailFinder) compact(area image.Rectangle) bool {
	cut := 0
	for _, room := range [...]int{area.Min.X, area.Min.Y, f.cols - area.Max.X, f.rows - area.Max.Y} {
		if room == 0 {
			cut++
		}
	}
	return cut <= 1 && max(area.Dx(), area.Dy()) <= 2*min(area.Dx(), area.Dy())
}
