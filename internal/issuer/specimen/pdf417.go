package specimen

import (
	"image"
	"image/color"

	"github.com/boombuler/barcode/pdf417"

	"github.com/sealgate/sealgate/internal/codec/pdf417bars"
)

// encodePDF417 draws text with as many check words as the standard recommends, or more, if they fit.
func encodePDF417(text string) (image.Image, error) {
	const libraryRowHeight, rowHeight = 2, 3 // the standard asks for at least three modules
	level := byte(3)
	switch {
	case len(text) > 400:
		level = 5
	case len(text) > 100:
		level = 4
	}
	code, err := pdf417.Encode(text, level)
	for ; err != nil && level > 2; level-- {
		code, err = pdf417.Encode(text, level-1)
	}
	if err != nil {
		return nil, err
	}
	width, rows := code.Bounds().Dx(), code.Bounds().Dy()/libraryRowHeight
	modules := image.NewGray(image.Rect(0, 0, width, rows*rowHeight))
	for y := range rows * rowHeight {
		row := y / rowHeight
		for x := range width {
			modules.Set(x, y, code.At(x, row*libraryRowHeight))
		}
		if row%3 != 0 {
			continue
		}
		// The library's left row indicator has the wrong row count, unless that is a multiple of three.
		indicator := pdf417bars.Pattern(row, row/3*30+(rows-1)/3)
		for i := range pdf417bars.Width {
			modules.SetGray(2*pdf417bars.Width-1-i, y, color.Gray{Y: 255 * uint8(^indicator>>i&1)})
		}
	}
	return modules, nil
}
