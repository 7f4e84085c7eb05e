package mjpeg

import (
	"bytes"
	"image"
	"image/jpeg"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

func sample(t testing.TB) []byte {
	img := image.NewRGBA(image.Rect(0, 0, 70, 50))
	_, _ = rand.NewChaCha8([32]byte{}).Read(img.Pix)
	var out bytes.Buffer
	if err := jpeg.Encode(&out, img, nil); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func TestFrameWithNoHuffmanTables(t *testing.T) {
	whole := sample(t)
	bare := slices.Concat(whole[:bytes.Index(whole, []byte{0xff, 0xc4})], whole[bytes.Index(whole, []byte{0xff, 0xda}):])
	if _, err := jpeg.Decode(bytes.NewReader(bare)); err == nil {
		t.Fatal("the specimen still has its tables")
	}
	want, _ := jpeg.Decode(bytes.NewReader(whole))
	if got, err := Decode(bare); err != nil || !bytes.Equal(got.Pix, want.(*image.YCbCr).Y) {
		t.Errorf("the picture differs (%v)", err)
	}
}

func TestBadFrames(t *testing.T) {
	huge := sample(t)
	copy(huge[bytes.Index(huge, []byte{0xff, 0xc0})+5:], "\xff\xff\xff\xff")
	if _, err := Decode(huge); err == nil || !strings.Contains(err.Error(), "70 megapixels") {
		t.Errorf("got %v", err)
	}
	copy(huge[bytes.Index(huge, []byte{0xff, 0xc0}):], "\xff\xc2\x00\x11\x08\x1f\x40\x1f\x40") // 8000×8000
	if _, err := Decode(huge); err == nil || !strings.Contains(err.Error(), "4 megapixels") || !strings.Contains(err.Error(), "progressive") {
		t.Errorf("got %v", err)
	}
	for _, frame := range [][]byte{nil, []byte("<html>"), sample(t)[:900]} {
		if _, err := Decode(frame); err == nil {
			t.Errorf("%.10q was accepted", frame)
		}
	}
}

func TestStream(t *testing.T) {
	plain := sample(t)
	withThumbnail := slices.Concat(plain[:2], []byte("\xff\xe1\x00\x06\xff\xd8\xff\xd9\xff"), plain[2:])
	header := []byte("\r\n--wrong\nContent-Length: 1\n\n")
	s := NewStream(iotest.OneByteReader(bytes.NewReader(slices.Concat(plain[900:], header, plain, header, plain[:900], header, withThumbnail))))
	for i, want := range [][]byte{plain, slices.Concat(plain[:900], header), withThumbnail, nil} {
		if got, err := s.Next(nil); !bytes.Equal(got, want) || (err != nil) != (want == nil) {
			t.Errorf("frame %d: got %d bytes, %v", i, len(got), err)
		}
	}
}

func TestFramesWithOddMarkers(t *testing.T) {
	plain := sample(t)
	want, _ := Decode(plain)
	for name, frame := range map[string][]byte{"no end": plain[:len(plain)-2], "two starts": slices.Concat(plain[:2], plain)} {
		streamed, err := NewStream(bytes.NewReader(slices.Concat(frame, []byte("\r\n--next\r\n\r\n"), frame))).Next(nil)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		last, _ := NewStream(bytes.NewReader(frame)).Next(nil)
		for _, data := range [][]byte{frame, streamed, last} {
			if got, err := Decode(data); err != nil || !bytes.Equal(got.Pix, want.Pix) {
				t.Errorf("%s: the picture differs (%v)", name, err)
			}
		}
	}
}

func FuzzStream(f *testing.F) {
	f.Add(sample(f)[:700])
	f.Add([]byte("\xff\xd8\xff\xe0\x00\x02\xff\xd9"))
	f.Fuzz(func(t *testing.T, data []byte) {
		for s := NewStream(bytes.NewReader(data)); ; {
			frame, err := s.Next(nil)
			if err != nil {
				return
			}
			if !bytes.Contains(data, frame) {
				t.Fatalf("the frame % X is not in the stream", frame)
			}
		}
	})
}
