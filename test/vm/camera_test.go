//go:build lab

package vm

import (
	"testing"
	"time"

	"github.com/boombuler/barcode"
	"github.com/boombuler/barcode/aztec"
	"github.com/boombuler/barcode/datamatrix"
	"github.com/boombuler/barcode/qr"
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
}
