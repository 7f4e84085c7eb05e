package specimen

import (
	"image"
	"image/color"
	"image/draw"
	"slices"

	"github.com/boombuler/barcode/datamatrix"
	"github.com/makiuchi-d/gozxing/datamatrix/encoder"
)

// The largest DataMatrix, which a VDS-NC with its certificate often needs.
const (
	largestSide      = 144
	largestRegion    = 22
	largestBlocks    = 10
	largestCodewords = 1558
)

// encodeDataMatrix redraws the largest symbol. Its codewords are interleaved over
// ten blocks, and its data ends in the eighth. Both libraries start the check words
// at the first block, while readers such as ZXing expect them to go on in the ninth.
func encodeDataMatrix(text string) (image.Image, error) {
	frame, err := datamatrix.Encode(text)
	if err != nil || frame.Bounds().Dx() != largestSide {
		return frame, err
	}
	size, err := encoder.SymbolInfo_Lookup(largestCodewords, encoder.SymbolShapeHint_FORCE_SQUARE, nil, nil, true)
	if err != nil {
		return nil, err
	}
	codewords, err := encoder.ErrorCorrection_EncodeECC200(asciiCodewords(text), size)
	if err != nil {
		return nil, err
	}
	for round := range slices.Chunk(codewords[largestCodewords:], largestBlocks) {
		const next = largestCodewords % largestBlocks
		copy(round, slices.Concat(round[next:], round[:next]))
	}
	side := size.GetSymbolDataWidth()
	placement := encoder.NewDefaultPlacement(codewords, side, side)
	placement.Place()
	symbol := image.NewPaletted(frame.Bounds(), color.Palette{color.White, color.Black})
	draw.Draw(symbol, symbol.Rect, frame, image.Point{}, draw.Src)
	module := func(i int) int { return 1 + i + 2*(i/largestRegion) } // past the regions' borders
	for y := range side {
		for x := range side {
			if symbol.SetColorIndex(module(x), module(y), 0); placement.GetBit(x, y) {
				symbol.SetColorIndex(module(x), module(y), 1)
			}
		}
	}
	return symbol, nil
}

// asciiCodewords is the ASCII encodation of ISO/IEC 16022, padded for the largest symbol.
func asciiCodewords(text string) (codewords []byte) {
	const pad, digitPairs, upperShift = 129, 130, 235
	digit := func(i int) bool { return i < len(text) && '0' <= text[i] && text[i] <= '9' }
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case digit(i) && digit(i+1):
			i++
			codewords = append(codewords, digitPairs+10*(c-'0')+text[i]-'0')
		case c >= 128:
			codewords = append(codewords, upperShift, c-127)
		default:
			codewords = append(codewords, c+1)
		}
	}
	if len(codewords) < largestCodewords {
		codewords = append(codewords, pad)
	}
	for len(codewords) < largestCodewords {
		scrambled := pad + 149*(len(codewords)+1)%253 + 1
		codewords = append(codewords, byte((scrambled-1)%254+1))
	}
	return codewords
}
