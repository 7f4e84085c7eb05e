package imagefile

import (
	"image"
	"image/color"
	"image/draw"
)

// grey returns the brightness of img, laid over a background where it is transparent.
func grey(img image.Image) *image.Gray {
	switch img := img.(type) {
	case *image.Gray:
		return img
	case *image.YCbCr:
		return &image.Gray{Pix: img.Y, Stride: img.YStride, Rect: img.Rect}
	}
	bounds := img.Bounds()
	width := bounds.Dx()
	out := image.NewGray(image.Rect(0, 0, width, bounds.Dy()))
	read := rowReader(img)
	alpha := make([]uint8, width)
	var edges edgeStats
	for y := range bounds.Dy() {
		row := out.Pix[y*width:][:width]
		read(bounds.Min.Y+y, row, alpha)
		edges.add(row, alpha)
	}
	// The rows are premultiplied, so they are already composited over black.
	if !edges.transparent || edges.light() {
		return out
	}
	for y := range bounds.Dy() {
		row := out.Pix[y*width:][:width]
		read(bounds.Min.Y+y, row, alpha)
		for x, a := range alpha {
			row[x] = min(row[x], a) + (255 - a)
		}
	}
	return out
}

// edgeStats sums the brightness of the pixels next to transparency. A code has far more such edges
// than a logo or a card beside it, so the code decides the background colour.
type edgeStats struct {
	transparent          bool
	brightness, coverage int64
}

func (e *edgeStats) add(row, alpha []uint8) {
	previous := alpha[0]
	for x, a := range alpha {
		e.transparent = e.transparent || a != 255
		if a != previous {
			e.brightness += max(int64(row[x])-int64(row[x-1]), int64(row[x-1])-int64(row[x]))
			e.coverage += max(int64(a)-int64(previous), int64(previous)-int64(a))
		}
		previous = a
	}
}

// light reports whether the opaque content is light. The threshold is 2/3 because a black and white
// code with only a transparent margin has half-light edges, and needs a white margin.
func (e *edgeStats) light() bool { return 3*e.brightness > 2*e.coverage }

func luma(r, g, b uint8) uint8 {
	return uint8((19595*uint32(r) + 38470*uint32(g) + 7471*uint32(b) + 1<<15) >> 16)
}

// rowReader returns a function that fills in one row's premultiplied brightness and its alpha.
func rowReader(img image.Image) func(y int, row, alpha []uint8) {
	bounds := img.Bounds()
	if paletted, ok := img.(*image.Paletted); ok {
		var shades, alphas [256]uint8
		for i, c := range paletted.Palette[:min(len(paletted.Palette), 256)] {
			p := color.RGBAModel.Convert(c).(color.RGBA)
			shades[i], alphas[i] = luma(p.R, p.G, p.B), p.A
		}
		return func(y int, row, alpha []uint8) {
			for x, index := range paletted.Pix[paletted.PixOffset(bounds.Min.X, y):][:len(row)] {
				row[x], alpha[x] = shades[index], alphas[index]
			}
		}
	}
	line := image.NewRGBA(image.Rect(0, 0, bounds.Dx(), 1))
	return func(y int, row, alpha []uint8) {
		draw.Draw(line, line.Rect, img, image.Pt(bounds.Min.X, y), draw.Src)
		for x := range row {
			p := line.Pix[4*x:][:4]
			row[x], alpha[x] = luma(p[0], p[1], p[2]), p[3]
		}
	}
}
