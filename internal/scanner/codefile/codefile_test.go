package codefile

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/boombuler/barcode/qr"

	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/testkit"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// drawn returns the PDF operators that draw a QR code, with modules of a size in points.
func drawn(text string, module float64) string {
	code := must(qr.Encode(text, qr.M, qr.Auto))
	out := fmt.Sprintf("q %v 0 0 %v 0 0 cm\n", module, module)
	for y := range code.Bounds().Dy() {
		for x := range code.Bounds().Dx() {
			if r, _, _, _ := code.At(x, y).RGBA(); r == 0 {
				out += fmt.Sprintf("%d %d 1 1 re\n", 10+x, 60-y)
			}
		}
	}
	return out + "f Q"
}

// pdf returns a document with square pages of a side in points, and more entries in its trailer.
func pdf(side int, trailer string, pages ...string) string {
	objects, kids := []string{"<</Type/Catalog/Pages 2 0 R>>", ""}, ""
	for _, page := range pages {
		kids += fmt.Sprintf("%d 0 R ", len(objects)+1)
		objects = append(objects, fmt.Sprintf("<</Type/Page/Parent 2 0 R/MediaBox[0 0 %d %[1]d]/Contents %d 0 R>>", side, len(objects)+2),
			fmt.Sprintf("<</Length %d>>\nstream\n%s\nendstream", len(page), page))
	}
	objects[1] = fmt.Sprintf("<</Type/Pages/Count %d/Kids[%s]>>", len(pages), kids)
	file, table := "%PDF-1.4\n", fmt.Sprintf("xref\n0 %d\n0000000000 65535 f \n", len(objects)+1)
	for i, object := range objects {
		table += fmt.Sprintf("%010d 00000 n \n", len(file))
		file += fmt.Sprintf("%d 0 obj\n%s\nendobj\n", i+1, object)
	}
	return fmt.Sprintf("%s%strailer\n<</Size %d/Root 1 0 R%s>>\nstartxref\n%d\n%%%%EOF\n", file, table, len(objects)+1, trailer, len(file))
}

type fileCase struct{ name, file, want string }

func check(t *testing.T, cases []fileCase) {
	scratch := t.TempDir()
	t.Setenv("TMPDIR", scratch)
	for _, c := range cases {
		codes, err := Codes(t.Context(), []byte(c.file), nil)
		if got := string(bytes.Join(codes, []byte("|"))); err == nil && got != c.want || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %q, %v; want %q", c.name, got, err, c.want)
		}
	}
	if left := must(os.ReadDir(scratch)); len(left) > 0 {
		t.Errorf("%s was left behind", left[0].Name())
	}
}

func TestPDF(t *testing.T) {
	testkit.Tool(t, "pdftoppm")
	one, key := drawn("ONE", 2), "<"+strings.Repeat("ab", 32)+">"
	check(t, []fileCase{
		{"pages", pdf(200, "", one, "", one, drawn("TWO", 1)), "ONE|TWO"},
		{"after a blank line", "\r\n" + pdf(200, "", one), "ONE"},
		{"five metres wide", pdf(14400, "", drawn("ONE", 100)), "ONE"},
		{"modules of 0.1 mm", pdf(340, "", drawn("ONE", 0.28)), "ONE"},
		{"title like a count", pdf(200, `/Info<</Title(x\nPages: 99\nPage 1 size: 1 x 1 pts)>>`, one), "ONE"},
		{"no code", pdf(200, "", ""), "no page of the PDF document shows"},
		{"no code, and a missing font", pdf(200, "", "BT /F 9 Tf (x) Tj ET"), "no page of the PDF document shows"},
		{"too long", pdf(200, "", make([]string, maxPages+1)...), "33 pages, over the limit of 32"},
		{"locked", pdf(200, "/ID[<01><01>]/Encrypt<</Filter/Standard/V 1/R 2/P -4/O"+key+"/U"+key+">>", one), "locked with a password"},
		{"cut short", pdf(200, "", one)[:300], "damaged or cut short"},
		{"garbled page", pdf(200, "", "1 ) garbled"), "damaged or cut short"},
	})
}

func TestHEIC(t *testing.T) {
	encoder, dir := testkit.Tool(t, "heif-enc"), t.TempDir()
	for text, paper := range map[string]color.NRGBA{"ONE": {255, 255, 255, 255}, "TWO": {255, 255, 255, 255}, "CLEAR": {}} {
		code, picture := must(qr.Encode(text, qr.M, qr.Auto)), image.NewNRGBA(image.Rect(0, 0, 128, 128))
		for i := range 128 * 128 {
			module := image.Pt(i%128/4-4, i/128/4-4)
			if picture.Set(i%128, i/128, paper); module.In(code.Bounds()) && color.GrayModel.Convert(code.At(module.X, module.Y)) == (color.Gray{}) {
				picture.Set(i%128, i/128, color.Black)
			}
		}
		var file bytes.Buffer
		must(0, png.Encode(&file, picture))
		must(0, os.WriteFile(filepath.Join(dir, text+".png"), file.Bytes(), 0o600))
	}
	heic := func(pictures ...string) []byte {
		cmd := exec.Command(encoder, append([]string{"-p", "preset=ultrafast", "-o", "out.heic"}, pictures...)...)
		cmd.Dir = dir
		must(cmd.Output())
		return must(os.ReadFile(filepath.Join(dir, "out.heic")))
	}
	one := heic("ONE.png")
	huge := bytes.Clone(one)
	for rest, found := huge, true; found; {
		if _, rest, found = bytes.Cut(rest, []byte("ispe")); found {
			binary.BigEndian.PutUint64(rest[4:], 10_000<<32|8000)
		}
	}
	check(t, []fileCase{
		{"one photo", string(one), "ONE"},
		{"two photos", string(heic("ONE.png", "TWO.png")), "ONE|TWO"},
		{"transparent", string(heic("CLEAR.png")), "CLEAR"},
		{"too large", string(huge), "over the limit of 70 megapixels"},
		{"no pixels", string(one[:len(one)-100]), "damaged or cut short"},
		{"only a header", string(one[:40]), "damaged or cut short"},
	})
}

func TestMissingToolsAreNamed(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	check(t, []fileCase{
		{"PDF", "%PDF-1.7\n", "apt install poppler-utils"},
		{"HEIC", "\x00\x00\x00\x18ftypheic", "apt install libheif-examples"},
		{"a card needs none", `{"verifiableCredential":["eyJ"]}`, "shc:/567629"},
		{"nor does text", "HC1:%PDF-1.4", "HC1:%PDF-1.4"},
	})
}

func TestAToolIsStopped(t *testing.T) {
	j := must(newJob("PDF document", "", nil))
	defer j.close()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := j.run(ctx, "sleep", "600"); err == nil || err.Error() != "interrupted" {
		t.Errorf("got %v", err)
	}
	// The shell waits for its limits, which are set just after it starts.
	out, err := j.run(t.Context(), "sh", "-c", `until [ "$(ulimit -d)" = 2097152 ]; do :; done; echo limited`)
	if string(out) != "limited\n" {
		t.Errorf("got %q, %v", out, err)
	}
	j.timeLeft = 50 * time.Millisecond
	for range 2 { // the time is for the whole file
		if _, err := j.run(t.Context(), "sh", "-c", "sleep 600; :"); err == nil || !strings.Contains(err.Error(), "limit of 30s") {
			t.Errorf("got %v", err)
		}
	}
}

func FuzzToolOutput(f *testing.F) {
	f.Add([]byte("Pages:  2\nPage    1 size: 595.2 x 842 pts (A4)\nPage    2 size: 1e+30 x nan pts\n"))
	f.Add([]byte("P5\n2 1\n255\nab"))
	f.Add([]byte("image: 9248x6936 (id=1), primary"))
	f.Fuzz(func(t *testing.T, data []byte) {
		resolutions, _ := pageResolutions(data)
		for _, dpi := range resolutions {
			if !(dpi > 0 && dpi < limits.Pixels) || len(resolutions) > maxPages {
				t.Fatalf("got %v", resolutions)
			}
		}
		if picture := parsePGM(data); picture != nil && len(picture.Pix) != picture.Stride*picture.Rect.Dy() {
			t.Fatalf("%d bytes for %v", len(picture.Pix), picture.Rect)
		}
		_ = checkPhotos(data)
	})
}
