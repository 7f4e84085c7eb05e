package phone_test

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"encoding/json"
	"fmt"
	"image"
	"image/draw"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	xdraw "golang.org/x/image/draw"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pipeline/policydata"
	"github.com/sealgate/sealgate/internal/safeisland/phone"
	"github.com/sealgate/sealgate/internal/scanner/imagefile"
	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/internal/trust/bundle"
	"github.com/sealgate/sealgate/internal/trust/syncer"
	"github.com/sealgate/sealgate/pipeline/policy"
)

var (
	key    = ed25519.NewKeyFromSeed(bytes.Repeat([]byte{1}, ed25519.SeedSize))
	public = []byte(key[ed25519.SeedSize:])

	// scratch lasts for all of the tests.
	scratch string
)

func TestMain(m *testing.M) {
	scratch = must(os.MkdirTemp("", "phone-test-"))
	defer os.RemoveAll(scratch)
	m.Run()
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

var buildOnce = sync.OnceValue(func() error { return phone.BuildModule(context.Background(), filepath.Join(scratch, "module")) })

// moduleFolder builds the real module.
func moduleFolder(t testing.TB) string {
	t.Helper()
	if testing.Short() {
		t.Skip("builds the module")
	}
	testkit.Tool(t, "go")
	check(t, buildOnce())
	return filepath.Join(scratch, "module")
}

// trustOf returns a server's trust, with a source for each path.
func trustOf(t testing.TB, paths ...string) *syncer.Syncer {
	t.Helper()
	sources := []any{}
	for i, path := range paths {
		sources = append(sources, map[string]string{"name": fmt.Sprint("files", i), "type": "files", "path": path})
	}
	var config syncer.Config
	check(t, yamlconf.Decode("trust.yaml", must(json.Marshal(map[string]any{"sources": sources})), &config))
	sy, err := syncer.Read(t.Context(), config, filepath.Join(scratch, "no-state"), nil)
	check(t, err)
	return sy
}

func policyOf(t testing.TB, yaml string) policy.Config {
	t.Helper()
	config, err := policy.DecodeConfig("policy.yaml", []byte(yaml))
	check(t, err)
	return config
}

func signed(t testing.TB, b *bundle.Standalone, config policy.Config) []byte {
	t.Helper()
	var err error
	_, b.Policy, err = policydata.Publish(config)
	check(t, err)
	b.Sign(key)
	return b.File("")
}

// world has a genuine and a forged code of each format.
type world struct {
	*specimen.World
	folder  string
	samples []specimen.Sample
}

var theWorld = sync.OnceValue(func() *world {
	w := &world{World: must(specimen.NewWorld(time.Now())), folder: filepath.Join(scratch, "trust")}
	w.samples = append(must(w.Samples()), must(w.Seals())...)
	return must(w, w.WriteTrust(w.folder))
})

func (w *world) code(name string) string {
	for _, s := range w.samples {
		if s.Name == name {
			return s.Text
		}
	}
	panic("no sample " + name)
}

const frameWidth, frameHeight = 1280, 720

// frameOf returns a camera's view of a picture.
func frameOf(png []byte) *image.Gray {
	frame := image.NewGray(image.Rect(0, 0, frameWidth, frameHeight))
	draw.Draw(frame, frame.Rect, image.White, image.Point{}, draw.Src)
	if png != nil {
		picture := must(imagefile.Decode(png))
		xdraw.ApproxBiLinear.Scale(frame, image.Rect(310, 30, 970, 690), picture, picture.Rect, draw.Src, nil)
	}
	return frame
}

func frameWith(code string) *image.Gray { return frameOf(must(specimen.PNG(code))) }
