package e2e

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"image"
	"image/color"
	"image/draw"
	"image/gif"
	"image/png"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zlib"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/testkit"
)

// rawPNG writes kinds of PNG that image/png does not, a row at a time. With no
// fill it has no pixels.
func rawPNG(width, height int, depth, colourType byte, interlaced bool, fill func(row []byte, y int)) []byte {
	file := []byte("\x89PNG\r\n\x1a\n")
	chunk := func(kind string, content []byte) {
		body := append([]byte(kind), content...)
		file = append(binary.BigEndian.AppendUint32(file, uint32(len(content))), body...)
		file = binary.BigEndian.AppendUint32(file, crc32.ChecksumIEEE(body))
	}
	header := append(binary.BigEndian.AppendUint64(nil, uint64(width)<<32|uint64(height)), depth, colourType, 0, 0, 0)
	passes := [][4]int{{0, 0, 1, 1}} // the first column and row, and the steps
	if interlaced {
		header[12], passes = 1, [][4]int{{0, 0, 8, 8}, {4, 0, 8, 8}, {0, 4, 4, 8}, {2, 0, 4, 4}, {0, 2, 2, 4}, {1, 0, 2, 2}, {0, 1, 1, 2}}
	}
	chunk("IHDR", header)
	var packed bytes.Buffer
	packer := must(zlib.NewWriterLevel(&packed, zlib.BestSpeed))
	for _, pass := range passes {
		for y, row := pass[1], []byte(nil); y < height && fill != nil; y += pass[3] {
			if row == nil {
				samples := map[byte]int{0: 1, 2: 3, 6: 4}[colourType] * ((width - pass[0] + pass[2] - 1) / pass[2])
				row = make([]byte, 1+(samples*int(depth)+7)/8)
			}
			fill(row[1:], y)
			must(packer.Write(row))
		}
	}
	must(0, packer.Close())
	chunk("IDAT", packed.Bytes())
	chunk("IEND", nil)
	return file
}

// flatJPEG is a grey picture with no subsampling. With no scans it is sequential,
// and otherwise progressive, with all but the first scan refining nothing.
func flatJPEG(side, components, scans int) []byte {
	file := []byte("\xff\xd8")
	segment := func(marker byte, content ...byte) {
		file = append(binary.BigEndian.AppendUint16(append(file, 0xff, marker), uint16(2+len(content))), content...)
	}
	frame, first := []byte{8, byte(side >> 8), byte(side), byte(side >> 8), byte(side), byte(components)}, []byte{byte(components)}
	for i := range byte(components) {
		frame, first = append(frame, i+1, 0x11, 0), append(first, i+1, 0)
	}
	// Each table has one code, a zero bit: for no change, and for the end of one block or of 16,384.
	table := func(class, symbol byte) {
		segment(0xc4, slices.Concat([]byte{class, 1}, make([]byte, 15), []byte{symbol})...)
	}
	if components == 4 {
		segment(0xee, []byte("Adobe\x00\x64\x00\x00\x00\x00\x00")...)
	}
	segment(0xdb, append([]byte{0}, bytes.Repeat([]byte{1}, 64)...)...)
	blocks := (side + 7) / 8 * ((side + 7) / 8)
	marker, end, last, bits := byte(0xc2), byte(0xe0), byte(0), 1
	if scans == 0 {
		marker, end, last, bits = 0xc0, 0, 63, 2
	}
	segment(marker, frame...)
	table(0, 0)
	table(0x10, end)
	segment(0xda, append(first, 0, last, 0)...)
	file = append(file, make([]byte, blocks*components*bits/8+1)...)
	for range scans - 1 {
		segment(0xda, 1, 1, 0, 1, 63, 0x10)
		file = append(file, make([]byte, blocks/8192+2)...)
	}
	return append(file, 0xff, 0xd9)
}

// flatWebP is lossless, with one colour that takes no bits a pixel (RFC 9649, section 3).
func flatWebP(width, height int) []byte {
	const fiveCodesOfOneSymbol = 0x11111 << 3
	content := binary.LittleEndian.AppendUint32([]byte{0x2f}, uint32(width-1|(height-1)<<14))
	return append([]byte("RIFF\x16\x00\x00\x00WEBPVP8L\x0a\x00\x00\x00"), append(binary.LittleEndian.AppendUint32(content, fiveCodesOfOneSymbol), 0)...)
}

func TestLimitsOfAPicture(t *testing.T) {
	const side, none = 8366, "no QR, Aztec, DataMatrix or PDF417 code found"
	blank := func([]byte, int) {}
	random := rand.NewChaCha8([32]byte{})
	noise := func(row []byte, _ int) { must(random.Read(row)) }
	// bitmap has one bit a pixel.
	bitmap := func(width, height int, dark func(x, y int) bool) func() []byte {
		return func() []byte {
			return rawPNG(width, height, 1, 0, false, func(row []byte, y int) {
				clear(row)
				for x := range width {
					if !dark(x, y) {
						row[x/8] |= 0x80 >> (x % 8)
					}
				}
			})
		}
	}
	symbol := func(symbology string) (dark func(x, y int) bool, modules int) {
		s := must(specimen.Encode("LIMIT", symbology))
		drawn := must(png.Decode(bytes.NewReader(must(s.PNG()))))
		grey := image.NewGray(drawn.Bounds())
		draw.Draw(grey, grey.Rect, drawn, image.Point{}, draw.Src)
		modules = s.Side()
		pitch := grey.Rect.Dx() / modules
		return func(x, y int) bool { return grey.Pix[y%modules*pitch*grey.Stride+x%modules*pitch] < 128 }, modules
	}
	tiled := func(symbology string) func() []byte {
		dark, _ := symbol(symbology)
		return bitmap(side, side, func(x, y int) bool { return dark(x/3, y/3) })
	}
	qr, modules := symbol("qr")
	oneCode := func(x, y int) bool { return x < 3*modules && y < 3*modules && qr(x/3, y/3) }
	ring := func(x, y, period int) int {
		return max(x%period-period/2, period/2-x%period, y%period-period/2, period/2-y%period)
	}
	finders := func(x, y int) bool { r := ring(x/3, y/3, 11); return r < 2 || r == 3 }
	rawFile := func(width, height int, depth, colourType byte, interlaced bool, fill func([]byte, int)) func() []byte {
		return func() []byte { return rawPNG(width, height, depth, colourType, interlaced, fill) }
	}
	jpegFile := func(side, components, scans int) func() []byte {
		return func() []byte { return flatJPEG(side, components, scans) }
	}
	fixed := func(file []byte) func() []byte { return func() []byte { return file } }

	for _, c := range []struct {
		name      string
		file      func() []byte
		mebibytes int
		slow      bool
		want      string
	}{
		{"a small code in 70 megapixels", bitmap(side, side, oneCode), 256, false, "qr: LIMIT"},
		{"PNG of two rows more", rawFile(side, side+2, 1, 0, false, blank), textCap, false, "limit of 70 megapixels"},
		{"JPEG of a row and a column more", jpegFile(side+1, 1, 1), textCap, false, "limit of 70 megapixels"},
		{"GIF of two rows more", fixed([]byte("GIF89a\xae\x20\xb0\x20\x00\x00\x00")), textCap, false, "limit of 70 megapixels"},
		{"WebP of two rows more", fixed(flatWebP(side, side+2)), textCap, false, "limit of 70 megapixels"},
		{"65,535 wide", bitmap(65_535, 100, oneCode), textCap, false, "qr: LIMIT"},
		{"65,535 high and 1 wide", rawFile(1, 65_535, 8, 0, false, blank), textCap, false, none},
		{"65,536 high", rawFile(1, 65_536, 8, 0, false, blank), textCap, false, "limit of 65535 pixels a side"},
		{"70 million wide", rawFile(side*side, 1, 16, 6, false, nil), textCap, false, "limit of 65535 pixels a side"},
		{"PNG that only declares 70 megapixels", rawFile(side, side, 16, 6, true, nil), textCap, false, "cut short"},
		{"JPEG that only declares them", fixed(flatJPEG(side, 3, 1)[:1000]), textCap, false, "cut short"},
		{"JPEG of 32 scans", jpegFile(800, 3, 32), textCap, false, none},
		{"JPEG of 33 scans", jpegFile(side, 3, 33), textCap, false, "limit of 32"},
		{"4 megapixels of noise", rawFile(2000, 2000, 8, 0, false, noise), textCap, false, none},
		{"4 megapixels of finder patterns", bitmap(2000, 2000, finders), textCap, false, none},

		{"colour PNG", rawFile(side, side, 8, 2, false, blank), 512, true, none},
		{"16-bit interlaced PNG", rawFile(side, side, 16, 6, true, blank), 1280, true, none},
		{"sequential JPEG", jpegFile(side, 3, 0), 384, true, none},
		{"progressive JPEG", jpegFile(side, 3, 10), 1280, true, none},
		{"progressive CMYK JPEG of 32 scans", jpegFile(side, 4, 32), 2048, true, none},
		{"GIF", func() []byte {
			var file bytes.Buffer
			must(0, gif.Encode(&file, image.NewPaletted(image.Rect(0, 0, side, side), color.Palette{color.White, color.Black}), nil))
			return file.Bytes()
		}, 320, true, none},
		{"WebP", fixed(flatWebP(side, side)), 512, true, none},
		{"noise", rawFile(side, side, 8, 0, false, noise), 384, true, none},
		{"noise in a strip", rawFile(65_535, 1068, 1, 0, false, noise), 384, true, none},
		{"finder patterns", bitmap(side, side, finders), 384, true, none},
		{"bull's-eyes", bitmap(side, side, func(x, y int) bool { return ring(x/3, y/3, 15)%2 == 0 }), 384, true, none},
		{"corners", bitmap(side, side, func(x, y int) bool { return x%48 < 40 && y%48 < 40 && (x%48 < 3 || y%48 < 3) }), 384, true, none},
		{"QR codes all over", tiled("qr"), 384, true, "qr: LIMIT"},
		{"DataMatrix codes all over", tiled("datamatrix"), 384, true, "datamatrix: LIMIT"},
	} {
		if c.slow && !*measureLimits || testkit.Racing() && c.mebibytes > textCap {
			continue
		}
		t.Run(c.name, func(t *testing.T) {
			if output, _ := runCapped(t, c.mebibytes, bytes.NewReader(c.file()), "read", "-"); !strings.Contains(output, c.want) {
				t.Errorf("want %s in %.400s", c.want, output)
			}
		})
	}
}
