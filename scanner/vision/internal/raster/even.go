package raster

import "encoding/binary"

// Even removes patches of light and shade with sharp borders. It puts each pixel on a scale between the
// image's opening and closing over 13×13 pixels, which follow ink and paper and keep such borders in place.
func (p *Plane) Even(src *Plane) {
	const reach = 6
	stride := src.W + 4*reach
	size := stride * (src.H + 4*reach)
	// The result and two envelopes share p's buffer. Each envelope is followed by the rows that its last ones look at.
	padded := size + 2*reach*stride + 16
	all := Resize(p.Pix, src.W*src.H+2*padded)
	*p = Plane{all[:src.W*src.H], src.W, src.H, src.W}
	light, dark := all[len(p.Pix):][:padded], all[len(p.Pix)+padded:]
	for y := range src.H + 4*reach {
		in, l := src.row(min(max(y-2*reach, 0), src.H-1)), light[y*stride:][:stride]
		copy(l[2*reach:], in)
		for x := range 2 * reach {
			l[x], l[stride-1-x] = in[0], in[len(in)-1]
		}
	}
	for i := 0; i < size; i += 8 {
		v := word(light, i) >> 1 & low7
		binary.LittleEndian.PutUint64(light[i:], v)
		binary.LittleEndian.PutUint64(dark[i:], v^low7)
	}
	for _, envelope := range [...][]uint8{light, dark} {
		clear(envelope[size:])
		for range 2 { // the maximum, then the minimum as the maximum of the inverse
			for _, step := range [...]int{1, 2, 4, 5, stride, 2 * stride, 4 * stride, 5 * stride} {
				fastRaise(envelope[:(size+7)&^7], envelope[step:])
			}
			for i := 0; i < size; i += 8 {
				binary.LittleEndian.PutUint64(envelope[i:], word(envelope, i)^low7)
			}
		}
	}
	// Multiplying by these divides exactly, and is much faster.
	const shift = 22
	var gains [128]int64
	var floors [128]int64 // less contrast than this is noise
	for i := range int64(128) {
		gains[i], floors[i] = 255*(1<<shift/max(i, 1)+1), 6+i/6
	}
	for y := range p.H {
		in := src.row(y)
		out, l, d := p.row(y)[:len(in)], light[y*stride:][:len(in)], dark[y*stride:][:len(in)]
		for x, v := range in {
			paper, ink := int64(l[x]&127), int64(d[x]^127)
			out[x] = uint8(255 - (paper-int64(v>>1))*gains[max(paper-ink, floors[paper])&127]>>shift)
		}
	}
}
