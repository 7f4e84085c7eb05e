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
		in, l, d := src.row(min(max(y-2*reach, 0), src.H-1)), light[y*stride:][:stride], dark[y*stride:][:stride]
		for x := range l {
			v := in[min(max(x-2*reach, 0), len(in)-1)] >> 1
			l[x], d[x] = v, v^127
		}
	}
	for _, envelope := range [...][]uint8{light, dark} {
		clear(envelope[size:])
		for range 2 { // the maximum, then the minimum as the maximum of the inverse
			for _, step := range [...]int{1, 2, 4, 5, stride, 2 * stride, 4 * stride, 5 * stride} {
				for i := 0; i < size; i += 8 {
					binary.LittleEndian.PutUint64(envelope[i:], maxBytes(word(envelope, i), word(envelope, i+step)))
				}
			}
			for i := 0; i < size; i += 8 {
				binary.LittleEndian.PutUint64(envelope[i:], word(envelope, i)^low7)
			}
		}
	}
	for y := range p.H {
		out, l, d := p.row(y), light[y*stride:], dark[y*stride:]
		for x, v := range src.row(y) {
			paper, ink := int32(l[x]), int32(d[x]^127)
			out[x] = uint8(255 - (paper-int32(v>>1))*255/max(paper-ink, 6+paper/6)) // less contrast than that is noise
		}
	}
}
