package camera

import (
	"bytes"
	"context"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"image/jpeg"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/boombuler/barcode"
	"github.com/boombuler/barcode/qr"

	"github.com/sealgate/sealgate/internal/scanner/scannertest"
	"github.com/sealgate/sealgate/scanner"
	"github.com/sealgate/sealgate/scanner/vision"
)

const dcc = "HC1:NCFOXN%TS3DH"

// photo returns a noisy scene with a QR code of the text, if there is any.
func photo(t testing.TB, width, height int, text string, seed uint64) *image.Gray {
	img := image.NewGray(image.Rect(0, 0, width, height))
	draw.Draw(img, img.Rect, image.NewUniform(color.Gray{Y: 230}), image.Point{}, draw.Src)
	if text != "" {
		code, err := qr.Encode(text, qr.M, qr.Auto)
		if err == nil {
			code, err = barcode.Scale(code, 126, 126)
		}
		if err != nil {
			t.Fatal(err)
		}
		draw.Draw(img, code.Bounds().Add(image.Pt(80, 50)), code, image.Point{}, draw.Src)
	}
	noise := rand.New(rand.NewPCG(seed, 0))
	for i, y := range img.Pix {
		img.Pix[i] = uint8(min(255, max(0, float64(y)+4*noise.NormFloat64())))
	}
	return img
}

func compress(t testing.TB, img *image.Gray) []byte {
	var out bytes.Buffer
	if err := jpeg.Encode(&out, img, nil); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func newDevice(url string) *device {
	var config Config
	config.SetDefaults()
	config.URL = url
	return New("eye", config).(*device)
}

// fakeCamera is a camera at 25 frames a second.
type fakeCamera func() frame

func (f fakeCamera) close()             {}
func (f fakeCamera) exposure() *control { return nil }

// fakeReader never leaves anything unread.
type fakeReader func(*image.Gray) []vision.Code

func (f fakeReader) Read(img *image.Gray) []vision.Code { return f(img) }
func (f fakeReader) Unread() image.Rectangle            { return image.Rectangle{} }

func (f fakeCamera) next(context.Context) (frame, error) {
	time.Sleep(40 * time.Millisecond) // on synctest's clock
	return f(), nil
}

func TestStillSceneIsSeldomRead(t *testing.T) {
	for name, shoot := range map[string]func(*image.Gray) frame{
		"grey":  func(img *image.Gray) frame { return frame{data: img.Pix, geometry: geometry{320, 240, 320, 1}} },
		"mjpeg": func(img *image.Gray) frame { return frame{data: compress(t, img)} },
	} {
		var empty, code []frame
		for seed := range uint64(3) {
			empty, code = append(empty, shoot(photo(t, 320, 240, "", seed))), append(code, shoot(photo(t, 320, 240, dcc, seed)))
		}
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), 26*time.Second)
			defer cancel()
			appears := time.Now().Add(20*time.Second + 500*time.Millisecond)
			frames, emptyReads := 0, 0
			var sightings []time.Time
			camera := fakeCamera(func() frame {
				if frames++; time.Now().Before(appears) {
					return empty[frames%3]
				}
				return code[frames%3]
			})
			link := scanner.Link{Connected: func(string) {}, Deliver: func(s scanner.Scan) { sightings = append(sightings, s.At) }}
			_ = newDevice("").readFrames(ctx, camera, "film", link, fakeReader(func(img *image.Gray) []vision.Code {
				if time.Now().Before(appears) {
					emptyReads++
					return nil
				}
				return []vision.Code{{Data: img.Pix[:1]}}
			}))
			if emptyReads > 50 {
				t.Errorf("%s: %d of 512 still frames were read", name, emptyReads)
			}
			// The first frame with the code is read, and it is never out of sight for long.
			for i, at := range append(sightings, time.Now()) {
				if gap := at.Sub(appears); gap > 500*time.Millisecond || i == 0 && gap > 40*time.Millisecond {
					t.Errorf("%s: sighting %d came after %v", name, i, gap)
				}
				appears = at
			}
		})
	}
}

func TestOnlyBadFramesAreAProblem(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		camera := fakeCamera(func() frame { return frame{data: make([]byte, 99), geometry: geometry{320, 240, 640, 2}} })
		scannertest.Contains(t, newDevice("").readFrames(t.Context(), camera, "/dev/video0", scanner.Link{}, nil), "/dev/video0", "99 bytes")
	})
}

func TestNetworkCamera(t *testing.T) {
	scenes := make(chan []byte)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); password != "secret" {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		w.Header().Set("Content-Type", "multipart/x-mixed-replace; boundary=frame")
		for scene := []byte("\xff\xd8broken\xff\xd9"); scene != nil; {
			fmt.Fprintf(w, "--frame\r\nContent-Type: image/jpeg\r\n\r\n%s\r\n", scene)
			w.(http.Flusher).Flush()
			select {
			case scene = <-scenes:
			case <-time.After(20 * time.Millisecond):
			case <-r.Context().Done():
				return
			}
		}
	}))
	t.Cleanup(server.Close)
	d := newDevice(strings.Replace(server.URL, "//", "//gate:secret@", 1) + "/video?token=secret")
	d.config.RepeatAfter = time.Minute
	if where, err := d.Check(t.Context()); err != nil || where != server.URL+"/video" {
		t.Errorf("Check returned %q, %v", where, err)
	}
	w := scannertest.Supervise(t, d)
	scenes <- compress(t, photo(t, 320, 240, dcc, 1))
	w.Await(true)
	if scan := w.Expect(dcc); scan.Symbology != "qr" {
		t.Errorf("got %+v", scan)
	}
	for range 3 { // the code stays in view meanwhile
		preview, err := scanner.Device(d).(scanner.Previewer).Preview(t.Context())
		if size, _ := jpeg.DecodeConfig(bytes.NewReader(preview)); err != nil || size.Width != 320 {
			t.Fatalf("the preview has %+v, %v", size, err)
		}
	}
	scenes <- nil
	scannertest.Contains(t, w.Await(false).Problem, "the stream ended")
	scenes <- compress(t, photo(t, 320, 240, dcc+"0", 1))
	w.Expect(dcc + "0")

	problem := scannertest.Supervise(t, newDevice(strings.Replace(server.URL, "//", "//gate:wrong@", 1))).Await(false).Problem
	if scannertest.Contains(t, problem, "refuses access"); strings.Contains(problem, "wrong") {
		t.Errorf("the password is shown: %s", problem)
	}
}

func TestNotAStream(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/" {
			w.WriteHeader(http.StatusNotFound)
		}
		fmt.Fprint(w, "<html>")
	}))
	t.Cleanup(server.Close)
	scannertest.Contains(t, newDevice(server.URL).Run(t.Context(), scanner.Link{}), "text/html, not a stream")
	scannertest.Contains(t, newDevice(server.URL+"/x").Run(t.Context(), scanner.Link{}), "status 404")
}

func TestRedirectsStayOnTheCamera(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/near":
			http.Redirect(w, r, "/gone", http.StatusFound)
		case "/far": // this very server, by another name
			http.Redirect(w, r, "http://"+strings.Replace(r.Host, "127.0.0.1", "localhost", 1)+"/gone", http.StatusFound)
		default:
			w.WriteHeader(http.StatusGone)
		}
	}))
	t.Cleanup(server.Close)
	scannertest.Contains(t, newDevice(server.URL+"/near").Run(t.Context(), scanner.Link{}), "status 410")
	scannertest.Contains(t, newDevice(server.URL+"/far").Run(t.Context(), scanner.Link{}), "redirects to http://localhost", "not followed")
}

// BenchmarkStillScene compares the cost of a still 720p scene, at 30 frames a second, with reading
// every such frame.
func BenchmarkStillScene(b *testing.B) {
	img := photo(b, 1280, 720, "", 1)
	yuyv := make([]byte, 2*len(img.Pix))
	for i, y := range img.Pix {
		yuyv[2*i] = y
	}
	for name, still := range map[string]frame{"yuyv": {data: yuyv, geometry: geometry{1280, 720, 2560, 2}}, "mjpeg": {data: compress(b, img)}} {
		for _, every := range []bool{false, true} {
			b.Run(fmt.Sprintf("%s/every=%v", name, every), func(b *testing.B) {
				reader := vision.Reader{Video: true}
				now := time.Now()
				selector := frameSelector{repeatAfter: scanner.DefaultRepeatAfter}
				for b.Loop() {
					f := still
					if selector.lastMotion, now = (time.Time{}), now.Add(time.Second/30); every {
						selector.lastMotion = now
					}
					if picture, _ := selector.selectFrame(&f, now); picture != nil {
						selector.recordRead(len(reader.Read(picture)) > 0, now)
					}
				}
			})
		}
	}
}
