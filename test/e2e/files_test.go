package e2e

import (
	"bytes"
	"fmt"
	"image/jpeg"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

func walletPass(code string) string {
	return string(trusttest.Zip(map[string][]byte{
		"pass.json": fmt.Appendf(nil, `{"barcodes":[{"format":"PKBarcodeFormatQR","message":%q}]}`, code),
		"strip.png": randomBytes(1 << 20), // longer than any text
	}))
}

func randomBytes(n int) []byte {
	data := make([]byte, n)
	must(rand.NewChaCha8([32]byte{}).Read(data))
	return data
}

// scannedPDF has one page that is a photo of a code. It has no table of objects, which poppler rebuilds.
func scannedPDF(code string) string {
	var photo bytes.Buffer
	must(0, jpeg.Encode(&photo, cameraFrame(code, "qr"), nil))
	return fmt.Sprintf(`%%PDF-1.4
1 0 obj <</Type/Catalog/Pages 2 0 R>> endobj
2 0 obj <</Type/Pages/Count 1/Kids[3 0 R]>> endobj
3 0 obj <</Type/Page/Parent 2 0 R/MediaBox[0 0 320 180]/Resources<</XObject<</I 5 0 R>>>>/Contents 4 0 R>> endobj
4 0 obj <</Length 24>> stream
320 0 0 180 0 0 cm /I Do
endstream endobj
5 0 obj <</Subtype/Image/Width 1280/Height 720/ColorSpace/DeviceGray/BitsPerComponent 8/Filter/DCTDecode/Length %d>> stream
%s
endstream endobj
trailer <</Root 1 0 R>>
`, photo.Len(), photo.Bytes())
}

func TestCommandsTellFilesByContent(t *testing.T) {
	testkit.Tool(t, "pdftoppm")
	g := gatetest.New(t)
	g.WriteConfig()
	code, path := g.Genuine(), g.Path("download.txt")
	for kind, file := range map[string]string{"pass": walletPass(code), "PDF": scannedPDF(code)} {
		must(0, os.WriteFile(path, []byte(file), 0o600))
		if output, status := g.Run("verify", path); status != 0 {
			t.Errorf("verify of a %s: %s", kind, output)
		}
		for command, want := range map[string]string{"read": "qr: " + code, "inspect": "Format: EU DCC"} {
			if output, err := gatetest.Command(t, command, path).CombinedOutput(); err != nil || !strings.Contains(string(output), want) {
				t.Errorf("%s of a %s: %v: %.300s", command, kind, err, output)
			}
		}
	}
}

func TestSharedWalletFilesAreGreen(t *testing.T) {
	folder := testkit.SharedPath(t, "testdata/reports")
	for _, name := range []string{"card.pkpass", "card.smart-health-card"} {
		verify := gatetest.Command(t, "verify", "--trust", filepath.Join(folder, "card-trust"), "--at", "2026-12-20T12:00:00Z", filepath.Join(folder, name))
		if output, err := verify.CombinedOutput(); err != nil {
			t.Errorf("%s: %v: %s", name, err, output)
		}
	}
}

func TestTheAPITakesPassesAndRunsNoTool(t *testing.T) {
	g := gatetest.New(t)
	url := g.AddAPI(nil, "desk: verify") + "/v1/verify"
	g.Start()
	for _, c := range []struct {
		body   string
		status int
		want   string
	}{
		{walletPass(g.Genuine()), 200, `"result":"green"`},
		{walletPass(strings.Repeat("A", 1<<20)), 413, "inflates past the limit"},
		{`{"verifiableCredential":["eyJ"]}`, 200, `"format":"shc"`},
		{`{"verifiableCredential":[`, 422, "cut short"},
		{scannedPDF(g.Genuine()), 422, "sealgate read"},
		{"\x00\x00\x00\x18ftypheic", 422, "export it as PNG or JPEG"},
	} {
		if status, answer := g.Fetch(http.MethodPost, url, c.body, "Authorization", "Bearer "+gatetest.Token("desk")); status != c.status || !strings.Contains(answer, c.want) {
			t.Errorf("%.20q: %d %.300s", c.body, status, answer)
		}
	}
}
