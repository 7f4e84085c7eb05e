package e2e

import (
	"bytes"
	"image"
	"image/draw"
	"image/jpeg"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

func TestAPassAndAProofInOneFrame(t *testing.T) {
	for _, c := range []struct {
		pass, proof string
		passOnTop   bool
	}{{specimen.PDF417, specimen.QR, true}, {specimen.PDF417, specimen.DataMatrix, false}, {specimen.Aztec, specimen.QR, false}} {
		t.Run(c.pass+" and "+c.proof, func(t *testing.T) {
			g := gatetest.New(t)
			top, bottom := cameraFrame(g.Genuine(), c.proof), cameraFrame(specimen.BoardingPass(g.World.Now), c.pass)
			if c.passOnTop {
				top, bottom = bottom, top
			}
			frame := image.NewGray(image.Rect(0, 0, top.Rect.Dx(), 2*top.Rect.Dy()))
			draw.Draw(frame, frame.Rect, top, image.Point{}, draw.Src)
			draw.Draw(frame, frame.Rect.Add(image.Pt(0, top.Rect.Dy())), bottom, image.Point{}, draw.Src)
			var picture bytes.Buffer
			must(0, jpeg.Encode(&picture, frame, nil))

			g.Scanners = []string{`{type: camera, repeat_after: 1m, url: "tcp://` + streamFrame(t, picture.Bytes()) + `"}`}
			g.Extra = "policy: {match_holder: {with: [boarding-pass]}, timeout: 2m}"
			client := g.Start()
			if first, second := client.Verdict(), client.Verdict(); first.Result != "pending" || second.Result != "green" {
				t.Errorf("the camera gives\n%s\n%s", first.Line, second.Line)
			}
			file := filepath.Join(t.TempDir(), "both.jpg")
			must(0, os.WriteFile(file, picture.Bytes(), 0o600))
			if report, status := g.Run("verify", file); status != 0 || !strings.Contains(report, "GREEN") {
				t.Errorf("verify exits %d:\n%s", status, report)
			}
		})
	}
}

// streamFrame serves one JPEG as a raw stream to the first client, and returns the address.
func streamFrame(t *testing.T, picture []byte) string {
	listener, stopped := must(net.Listen("tcp", "127.0.0.1:0")), make(chan struct{})
	t.Cleanup(func() { _ = listener.Close(); <-stopped })
	go func() {
		defer close(stopped)
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		defer conn.Close()
		for frames := time.Tick(200 * time.Millisecond); err == nil && t.Context().Err() == nil; <-frames {
			_, err = conn.Write(picture)
		}
	}()
	return listener.Addr().String()
}
