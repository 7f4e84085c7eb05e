package specimen

import (
	"bytes"
	"encoding/base64"
	"image"
	"image/draw"
	"image/png"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/makiuchi-d/gozxing"
	"github.com/makiuchi-d/gozxing/aztec"
	"github.com/makiuchi-d/gozxing/datamatrix"
	"github.com/makiuchi-d/gozxing/qrcode"

	"github.com/sealgate/sealgate/internal/pipeline/splitcode"
	"github.com/sealgate/sealgate/scanner/vision"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestPicturesReadBack(t *testing.T) {
	w := must(NewWorld(time.Now()))
	seal := func(doses int) string {
		return must(w.BarcodeSigner.VDSNC(VDSNCVaccination(w.Now, make([]time.Time, doses)...)))
	}
	texts := []string{
		seal(1), seal(4), seal(7), strings.Replace(seal(7), GivenName, "Zoë Łucja", 1),
		must(w.DCCSigner.DCC(DCCTest(w.Now), w.Now, w.Now)), must(w.CardKey.SHC(w.Card("a"))),
		must(Split(must(w.DIDKey.JWT(w.DIDKey.Test(w.Now, w.Now))))).Code("https://relay.example/api/read/1"),
	}
	peers := map[string]gozxing.Reader{QR: qrcode.NewQRCodeReader(), Aztec: aztec.NewAztecReader(), DataMatrix: datamatrix.NewDataMatrixReader()}
	for symbology, peer := range peers {
		for _, text := range texts {
			picture := must(png.Decode(bytes.NewReader(must(must(Encode(text, symbology)).PNG()))))
			grey := image.NewGray(picture.Bounds())
			draw.Draw(grey, grey.Rect, picture, image.Point{}, draw.Src)
			if codes := new(vision.Reader).Read(grey); len(codes) != 1 || string(codes[0].Data) != text {
				t.Errorf("%s of %d bytes: the gate reads %d codes, and not this one", symbology, len(text), len(codes))
			}
			hints := map[gozxing.DecodeHintType]any{gozxing.DecodeHintType_PURE_BARCODE: true}
			result, err := peer.Decode(must(gozxing.NewBinaryBitmapFromImage(grey)), hints)
			if err != nil || result.GetText() != text && !strings.Contains(text, "Zoë") { // it guesses the character set
				t.Errorf("%s of %d bytes: ZXing reads another text: %v", symbology, len(text), err)
			}
		}
		if _, err := Encode(strings.Repeat(seal(2), 4), symbology); err == nil {
			t.Errorf("%s holds four seals", symbology)
		}
	}
}

func TestSplitKeepsThePersonalOffTheRelay(t *testing.T) {
	w := must(NewWorld(time.Now()))
	for _, comment := range []string{"has asthma", ` "quoted"\ é` + "\n", "[[1]]", "ends in a space "} {
		claims := w.DIDKey.Test(w.Now, w.Now)
		claims["zz"] = comment
		jwt := must(w.DIDKey.JWT(claims))
		split := must(Split(jwt))
		var object map[string]string
		if err := json.Unmarshal(split.Object, &object); err != nil {
			t.Fatal(err)
		}
		template := string(must(base64.RawURLEncoding.DecodeString(object["payload"])))
		for _, personal := range []string{FamilyName + "/", DocumentNumber, "1990", "FREE", "asthma", claims["uuid"].(string)} {
			if strings.Contains(template, personal) {
				t.Errorf("the relay would see %q in %s", personal, template)
			}
		}
		code := strings.TrimSpace(split.Code("https://relay.example/api/read/1"))
		if merged, err := must(splitcode.Parse([]byte(code))).Merge(split.Object); string(merged) != jwt {
			t.Errorf("with %q the halves do not make the whole: %v", comment, err)
		}
	}
}
