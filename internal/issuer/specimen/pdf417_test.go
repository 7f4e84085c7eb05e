package specimen

import (
	"image"
	"image/draw"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/scanner/vision"
)

// Each half of the row indicators must give the shape alone, whatever the number of rows.
func TestPDF417ReadsFromEitherSide(t *testing.T) {
	const guard = (quietZone + 17) * pixelsPerModule
	var reader vision.Reader
	for _, length := range []int{1, 20, 40, 60, 70, 80, 158, 500, 700} {
		text := strings.Repeat("Anna/Zoë 0123;\x00", 70)[:length]
		s := must(Encode(text, PDF417))
		picture := s.picture(s.Size())
		grey := image.NewGray(picture.Rect)
		draw.Draw(grey, grey.Rect, picture, image.Point{}, draw.Src)
		for _, part := range []image.Rectangle{grey.Rect.Add(image.Pt(guard, 0)), grey.Rect.Sub(image.Pt(guard, 0))} {
			if codes := reader.Read(grey.SubImage(part).(*image.Gray)); len(codes) != 1 || string(codes[0].Data) != text {
				t.Errorf("%d bytes in %v: read %.30q", length, part, codes)
			}
		}
	}
	if _, err := Encode(strings.Repeat("ab", 1000), PDF417); err == nil {
		t.Error("a symbol holds 2,000 letters")
	}
}
