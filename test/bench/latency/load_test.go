package latency

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"image"
	"image/jpeg"
	"math/rand/v2"
	"net/http"
	"os"
	"testing"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/platform/service"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
	"github.com/sealgate/sealgate/internal/trust/syncer"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

const signers = 5000

// gateway is an EU gateway with a further upload certificate at each sync, which
// has the gate verify every signer again. It serves its own anchor too.
func gateway() http.Handler {
	gateway := trusttest.NewGateway()
	member := gateway.Join("AT")
	gateway.Change(func() {
		for i := range signers {
			_, entry := member.Signer(fmt.Sprint("Document signer ", i))
			gateway.Entries = append(gateway.Entries, entry)
		}
	})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.URL.Path == "/anchor.pem":
			must(w.Write(gateway.Anchor.PEM()))
			return
		case r.URL.Path == "/trustList/CSCA" && r.FormValue("page") == "0":
			upload := trusttest.NewEntry("UPLOAD", trusttest.CA(member.Country, "next upload"), gateway.Anchor)
			gateway.Change(func() { gateway.Entries = append(gateway.Entries, upload) })
		}
		gateway.ServeHTTP(w, r)
	})
}

func addGateway(b *testing.B, g *gatetest.Gate) {
	address := startServer(b, "gateway")
	_, anchor := g.Fetch(http.MethodGet, address+"/anchor.pem", "")
	must(0, os.WriteFile(g.Path("anchor.pem"), []byte(anchor), 0o644))
	g.Sources = []string{"{type: dcc-gateway, anchors: anchor.pem, url: " + address + "}"}
}

// keepSyncing runs one sync after another, until stop, which returns their number.
func keepSyncing(b *testing.B, g *gatetest.Gate) (stop func() int) {
	ctx, cancel := context.WithCancel(b.Context())
	done := make(chan int, 1)
	go func() {
		syncs := 0
		for ; ctx.Err() == nil; syncs++ {
			if err := syncOnce(b, g); err != nil {
				b.Error(err)
				break
			}
		}
		done <- syncs
	}()
	return func() int {
		cancel()
		return <-done
	}
}

// syncOnce asks as "trust sync" does. A scheduled sync starts no process, so nor does this.
func syncOnce(b *testing.B, g *gatetest.Gate) error {
	answer, err := service.Call(b.Context(), g.Path("state"), http.MethodPost, "/trust/sync", nil)
	if err != nil {
		return err
	}
	defer answer.Close()
	var report syncer.Report
	if err := json.UnmarshalRead(answer, &report); err != nil {
		return err
	}
	for _, source := range report.Sources {
		if source.Error != "" {
			return errors.New(source.Error)
		}
	}
	return nil
}

// camera is an MJPEG stream of 30 frames a second.
func camera() http.Handler {
	frames := make([][]byte, 16)
	for i := range frames {
		frames[i] = frame(i)
	}
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "multipart/x-mixed-replace; boundary=frame")
		for i, tick := 0, time.Tick(time.Second/30); ; i++ {
			next := frames[i%len(frames)]
			if _, err := fmt.Fprintf(w, "--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%s\r\n", len(next), next); err != nil {
				return
			}
			w.(http.Flusher).Flush()
			<-tick
		}
	})
}

// frame has sensor noise, and a moving patch that looks like a barcode and is
// none, so that every frame is searched to the end.
func frame(n int) []byte {
	const module, modules = 6, 70
	random := rand.New(rand.NewPCG(uint64(n), 0))
	dark := make([]bool, modules*modules)
	for i := range dark {
		dark[i] = random.IntN(2) == 0
	}
	picture := image.NewGray(image.Rect(0, 0, 1280, 720))
	patch := image.Rect(0, 0, module*modules, module*modules).Add(image.Pt(100+40*n, 150))
	for i := range picture.Pix {
		at, level := image.Pt(i%picture.Stride, i/picture.Stride), 190
		if cell := at.Sub(patch.Min).Div(module); at.In(patch) && dark[cell.Y*modules+cell.X] {
			level = 40
		}
		picture.Pix[i] = uint8(level + random.IntN(12))
	}
	var file bytes.Buffer
	must(0, jpeg.Encode(&file, picture, nil))
	return file.Bytes()
}
