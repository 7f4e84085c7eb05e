package phone

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"math"
)

// icon is white lines on a colour, in a square of side 32. It keeps to the middle, since a phone may cut the
// corners off.
type icon struct {
	ground color.RGBA
	// lines each have the x and y of their points.
	lines [][]float64
}

var (
	walletIcon = icon{color.RGBA{0x1f, 0x6f, 0xeb, 0xff}, [][]float64{
		{8, 12, 24, 12, 24, 23, 8, 23, 8, 12, 20, 8, 21, 12}, {24, 15.5, 19.5, 15.5, 19.5, 19.5, 24, 19.5},
	}}
	verifierIcon = icon{color.RGBA{0x0b, 0x7a, 0x55, 0xff}, [][]float64{
		{8.5, 12.5, 8.5, 8.5, 12.5, 8.5}, {19.5, 8.5, 23.5, 8.5, 23.5, 12.5}, {23.5, 19.5, 23.5, 23.5, 19.5, 23.5}, {12.5, 23.5, 8.5, 23.5, 8.5, 19.5},
		{12.3, 16.4, 14.8, 18.9, 19.8, 13.2},
	}}
)

func (i icon) png(side int) []byte {
	const shades, halfWidth = 16, 0.8
	var palette color.Palette
	for shade := range shades {
		lighten := func(c uint8) uint8 { return c + uint8(int(0xff-c)*shade/(shades-1)) }
		palette = append(palette, color.RGBA{lighten(i.ground.R), lighten(i.ground.G), lighten(i.ground.B), 0xff})
	}
	picture, scale := image.NewPaletted(image.Rect(0, 0, side, side), palette), float64(side)/32
	for _, line := range i.lines {
		for ; len(line) >= 4; line = line[2:] {
			x0, y0, x1, y1 := line[0]*scale, line[1]*scale, line[2]*scale, line[3]*scale
			box := image.Rect(int(x0), int(y0), int(x1), int(y1)).Inset(-int(scale) - 2)
			for y := box.Min.Y; y < box.Max.Y; y++ {
				for x := box.Min.X; x < box.Max.X; x++ {
					px, py, dx, dy := float64(x)+0.5-x0, float64(y)+0.5-y0, x1-x0, y1-y0
					along := min(max((px*dx+py*dy)/(dx*dx+dy*dy), 0), 1)
					cover := min(max(halfWidth*scale+0.5-math.Hypot(px-along*dx, py-along*dy), 0), 1)
					picture.SetColorIndex(x, y, max(picture.ColorIndexAt(x, y), uint8(cover*(shades-1))))
				}
			}
		}
	}
	var encoded bytes.Buffer
	_ = png.Encode(&encoded, picture) // a buffer takes every write
	return encoded.Bytes()
}
