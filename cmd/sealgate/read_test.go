package main

import (
	"bytes"
	"image"
	"image/png"
	"math/rand/v2"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
)

// finePass returns a grainy picture of a PDF417 code at one pixel a module, which only a still is searched for.
func finePass(t *testing.T, width, height int) []byte {
	t.Helper()
	symbol, err := specimen.Encode("M1SPECIMEN/ANNA", specimen.PDF417)
	if err != nil {
		t.Fatal(err)
	}
	data, err := symbol.PNG()
	if err != nil {
		t.Fatal(err)
	}
	large, err := png.Decode(bytes.NewReader(data))
	if err != nil {
		t.Fatal(err)
	}
	scale, random := large.Bounds().Dx()/symbol.Side(), rand.New(rand.NewPCG(1, 2))
	picture := image.NewGray(image.Rect(0, 0, width, height))
	for i := range picture.Pix {
		picture.Pix[i] = uint8(200 + random.IntN(12))
		if at := image.Pt(i%width-300, i/width-300).Mul(scale); at.In(large.Bounds()) {
			if shade, _, _, _ := large.At(at.X, at.Y).RGBA(); shade == 0 {
				picture.Pix[i] -= 160
			}
		}
	}
	var encoded bytes.Buffer
	if err := png.Encode(&encoded, picture); err != nil {
		t.Fatal(err)
	}
	return encoded.Bytes()
}

func TestReadCommand(t *testing.T) {
	draw := func(text string) []byte {
		data, err := specimen.PNG(text)
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	plain := draw("HC1:6BF")
	dir := t.TempDir() + "/"
	for name, data := range map[string][]byte{
		"plain.png":  plain,
		"latin.png":  draw("M\xfcller"),
		"escape.png": draw("\x1b[2J\u009b"),
		"cut.png":    plain[:20],
		"notes.txt":  []byte("HC1:6BF"),
		"blank.gif":  []byte("GIF89a\x01\x00\x01\x00\x80\x00\x00\xff\xff\xff\x00\x00\x00,\x00\x00\x00\x00\x01\x00\x01\x00\x00\x02\x02D\x01\x00;"),
		"fine.png":   finePass(t, 1280, 720),
		"odd.png":    finePass(t, 1278, 720),
	} {
		if err := os.WriteFile(dir+name, data, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	for _, c := range []struct {
		args        string
		status      int
		out, errors string
	}{
		{"@plain.png -", 0, "plain.png: qr: HC1:6BF\n-: qr: HC1:6BF\n", ""},
		// The flag decides whether an image is a frame, and its size does not.
		{"@fine.png @odd.png", 0, "fine.png: pdf417: M1SPECIMEN/ANNA\nodd.png: pdf417: M1SPECIMEN/ANNA\n", ""},
		{"--video @fine.png @odd.png @plain.png", 1, "fine.png: no QR, Aztec, DataMatrix or PDF417 code found\n" +
			"odd.png: no QR, Aztec, DataMatrix or PDF417 code found\nplain.png: qr: HC1:6BF\n", ""},
		{"@latin.png", 0, "latin.png: qr: Müller\n  bytes: 4dfc6c6c6572\n", ""},
		{"@escape.png", 0, `escape.png: qr: \x1b[2J\u009b` + "\n", ""},
		{"@blank.gif @plain.png", 1, "blank.gif: no QR, Aztec, DataMatrix or PDF417 code found\nplain.png: qr: HC1:6BF\n", ""},
		{"@gone.png @notes.txt @ @blank.gif", 2, "blank.gif: no QR, Aztec, DataMatrix or PDF417 code found\n",
			"gone.png: no such file or directory\nnotes.txt: not a PNG, JPEG, GIF or WebP image, nor a PDF, a HEIC photo, a wallet pass or a health card file\n: is a directory\n"},
		{"--json @cut.png @latin.png @plain.png @blank.gif", 2,
			`{"input":"cut.png","codes":[],"elapsed_us":0,"error":"the PNG image is cut short; copy or save it again"}
{"input":"latin.png","codes":[{"text":"Müller","symbology":"qr","bytes_base64":"TfxsbGVy"}],"elapsed_us":0}
{"input":"plain.png","codes":[{"text":"HC1:6BF","symbology":"qr"}],"elapsed_us":0}
{"input":"blank.gif","codes":[],"elapsed_us":0}
`, "cut.png: the PNG image is cut short; copy or save it again\n"},
	} {
		args := []string{"read"}
		for arg := range strings.FieldsSeq(c.args) {
			args = append(args, strings.Replace(arg, "@", dir, 1))
		}
		var out, errors bytes.Buffer
		status := run(args, &console{in: bytes.NewReader(plain), out: &out, err: &errors})
		tidy := func(b *bytes.Buffer) string {
			return regexp.MustCompile(`_us":\d+`).ReplaceAllString(strings.ReplaceAll(b.String(), dir, ""), `_us":0`)
		}
		if status != c.status || tidy(&out) != c.out || tidy(&errors) != c.errors {
			t.Errorf("read %s: status %d\n%s%s\nwant %d\n%s%s", c.args, status, tidy(&out), tidy(&errors), c.status, c.out, c.errors)
		}
	}
}
