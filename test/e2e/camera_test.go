package e2e

import (
	"bytes"
	"image"
	"image/draw"
	"image/png"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

// cameraFrame returns a symbol in the middle of a 720p picture.
func cameraFrame(text, symbology string) *image.Gray {
	symbol := must(png.Decode(bytes.NewReader(must(must(specimen.Encode(text, symbology)).PNG()))))
	frame := image.NewGray(image.Rect(0, 0, 1280, 720))
	draw.Draw(frame, frame.Rect, image.White, image.Point{}, draw.Src)
	draw.Draw(frame, symbol.Bounds().Add(frame.Rect.Size().Sub(symbol.Bounds().Size()).Div(2)), symbol, image.Point{}, draw.Src)
	return frame
}

// ffmpeg reads pictures from the test in place of an RTSP camera. Its output options are the example unit's,
// with a longer wait for the gate, since nothing restarts it here.
func TestAPassAndAProofFromFFmpeg(t *testing.T) {
	program, g, address := testkit.Tool(t, "ffmpeg"), gatetest.New(t), gatetest.FreeAddress()
	unit := string(must(os.ReadFile(filepath.Join(testkit.Root(t), "systemd/examples/sealgate-ffmpeg.service"))))
	_, output, _ := strings.Cut(unit, "${CAMERA} \\\n")
	output, _, _ = strings.Cut(strings.NewReplacer("127.0.0.1:8495", address, "listen_timeout=", "listen_timeout=9").Replace(output), "\n")
	ffmpeg := exec.CommandContext(t.Context(), program, strings.Fields("-loglevel error -probesize 32 -re -f rawvideo -pixel_format gray -video_size 1280x720 -framerate 5 -i - "+output)...)
	ffmpeg.Stderr = t.Output()
	camera := must(ffmpeg.StdinPipe())
	must(0, ffmpeg.Start())
	scenes, stopped := make(chan []byte, 1), make(chan struct{})
	t.Cleanup(func() { <-stopped })
	go func() {
		defer close(stopped)
		for scene, err := make([]byte, 1280*720), error(nil); err == nil; _, err = camera.Write(scene) {
			select {
			case scene = <-scenes:
			default:
			}
		}
		_ = ffmpeg.Wait() // it is killed when the test ends
	}()

	g.Scanners = []string{`{name: eye, type: camera, repeat_after: 1m, url: "tcp://` + address + `"}`}
	g.Extra = "policy: {match_holder: {with: [boarding-pass]}, timeout: 2m}"
	client := g.Start()
	scenes <- cameraFrame(specimen.BoardingPass(g.World.Now), specimen.PDF417).Pix
	if v := client.Verdict(); v.Result != "pending" || v.Scanner != "eye" {
		t.Fatalf("the pass alone: %s", v.Line)
	}
	scenes <- cameraFrame(g.Genuine(), "qr").Pix
	if v := client.Verdict(); v.Result != "green" || v.Scanner != "eye" {
		t.Fatalf("the proof: %s", v.Line)
	}
	// ffmpeg serves one client, so doctor must not try to be a second.
	if report, _ := g.Run("doctor"); !strings.Contains(report, address) || strings.Contains(report, "refused") {
		t.Errorf("doctor says:\n%s", report)
	}
}

func TestDoctorNamesTheCauseForRTSP(t *testing.T) {
	g := gatetest.New(t)
	g.Scanners = []string{`{type: camera, url: "rtsp://gate:secret@` + gatetest.FreeAddress() + `/live"}`}
	g.WriteConfig()
	if report, status := g.Run("doctor"); status != 1 || !strings.Contains(report, "an RTSP camera") || !strings.Contains(report, "sealgate-ffmpeg.service") || strings.Contains(report, "secret") {
		t.Errorf("status %d:\n%s", status, report)
	}
}
