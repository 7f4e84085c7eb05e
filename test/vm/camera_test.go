//go:build lab

package vm

import (
	"image/color"
	"strings"
	"testing"
	"time"

	"github.com/boombuler/barcode"
	"github.com/boombuler/barcode/aztec"
	"github.com/boombuler/barcode/datamatrix"
	"github.com/boombuler/barcode/qr"

	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

func TestCamera(t *testing.T) {
	loadVivid(t)
	for _, c := range []struct {
		format string
		encode func(string) (barcode.Barcode, error)
	}{
		{"GREY", func(code string) (barcode.Barcode, error) { return qr.Encode(code, qr.M, qr.Auto) }},
		{"YUYV", func(code string) (barcode.Barcode, error) { return aztec.Encode([]byte(code), 23, 0) }},
		{"NV12", datamatrix.Encode},
	} {
		t.Run(c.format, func(t *testing.T) {
			g, card := newGate(t, ""), openVivid(t)
			present := func(code, reason string) {
				t.Helper()
				symbol, err := c.encode(code)
				must(t, err)
				card.show(symbol)
				g.Expect(reason)
			}
			card.stream(c.format)
			// The card grants 640 by 480 whatever is asked for.
			g.start("{type: camera, device: /dev/video0, format: "+c.format+"}", "")
			present(g.dcc(), "ok")
			if c.format != "GREY" {
				return
			}

			// A second verdict on the code that stays in view would come before this red.
			time.Sleep(3 * time.Second)
			present("https://example.org/menu", "unsupported")

			card.control("Disconnect", 1)
			g.awaitScanners(false)
			card.close()
			g.awaitScanners(true)
			card = openVivid(t)
			card.stream(c.format)
			present(g.dcc(), "ok")
		})
	}
	t.Run("controls", testCameraControls)
}

// smudged is a symbol with all but its top and left edges blank.
type smudged struct{ barcode.Barcode }

func (s smudged) At(x, y int) color.Color {
	if x > 12 && y > 12 {
		return color.White
	}
	return s.Barcode.At(x, y)
}

// vivid has a gain but no exposure or focus, so its gain is what is stepped.
func testCameraControls(t *testing.T) {
	const camera, automatic = "{type: camera, device: /dev/video0, format: grey", "Gain, Automatic"
	g, card := newGate(t, ""), openVivid(t)
	card.stream("GREY")
	g.start(camera+", gain: 42}", "")
	if mode, gain := card.value(automatic), card.value("Gain"); mode != 0 || gain != 42 {
		t.Errorf("the gain is %d, in mode %d", gain, mode)
	}

	g.configure(camera+", gain: 256, focus: 5}", "")
	report, _ := try("sealgate doctor")
	if !strings.Contains(report, "between 0 and 255") || !strings.Contains(report, "no focus control") {
		t.Errorf("doctor says:\n%s", report)
	}

	g.start(camera+"}", "")
	if card.value(automatic) != 1 {
		t.Fatal("the gain stayed manual")
	}
	symbol, err := qr.Encode(g.dcc(), qr.M, qr.Auto)
	must(t, err)
	card.show(smudged{symbol})
	gatetest.Eventually(t, "a step", func() bool { return card.value(automatic) == 0 })
	card.show(symbol)
	g.Expect("ok")
	card.show(nil)
	gatetest.Eventually(t, "the automatic gain is back", func() bool { return card.value(automatic) == 1 })
}
