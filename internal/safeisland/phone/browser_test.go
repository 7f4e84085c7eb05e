package phone_test

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"encoding/base64"
	"fmt"
	"image"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/safeisland/phone"
	"github.com/sealgate/sealgate/internal/safeisland/relay"
	"github.com/sealgate/sealgate/internal/scanner/imagefile"
	"github.com/sealgate/sealgate/internal/testkit/browser"
	"github.com/sealgate/sealgate/internal/trust/bundle"
)

// handset is a browser at a phone's size, with a server of its own.
type handset struct {
	*browser.Tab
	t           *testing.T
	url, camera string
	config      phone.Config
	handler     atomic.Pointer[http.ServeMux] // nil while the server is down
}

func newHandset(t *testing.T, policy string) *handset {
	t.Helper()
	module := must(phone.LoadModule(t.Context(), moduleFolder(t), nil))
	h := &handset{t: t, camera: filepath.Join(t.TempDir(), "camera.y4m")}
	h.config = phone.Config{Trust: trustOf(t, theWorld().folder), Policy: policyOf(t, policy), Module: func() (*phone.Module, error) { return module, nil }}
	h.serve()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet && r.URL.Path != "/api/write" {
			t.Errorf("the app sent %s %s", r.Method, r.URL)
		}
		handler := h.handler.Load()
		if handler == nil {
			panic(http.ErrAbortHandler)
		}
		handler.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	h.film(frameOf(nil))
	chromium := &browser.Chromium{Camera: h.camera}
	t.Cleanup(chromium.Stop)
	h.Tab, h.url = chromium.NewTab(t), server.URL
	return h
}

// serve starts the server again, with the configuration as it is now.
func (h *handset) serve() {
	mux := handlerOf(h.t, h.config)
	mux.Handle("/api/", relay.NewServer(relay.Limits{Object: 1 << 16, Memory: 1 << 20, Rate: 100}))
	h.handler.Store(mux)
}

func (h *handset) open(path string) {
	h.t.Helper()
	h.Open(h.url+path, 390, 780)
	h.Await(`"ready" in document.body.dataset && "offlineReady" in document.body.dataset`)
}

func (h *handset) film(frames ...*image.Gray) {
	film := fmt.Appendf(nil, "YUV4MPEG2 W%d H%d F3:1 Ip A1:1 C420jpeg\n", frameWidth, frameHeight)
	for _, frame := range frames {
		film = fmt.Appendf(film, "FRAME\n%s%s", frame.Pix, bytes.Repeat([]byte{0x80}, len(frame.Pix)/2))
	}
	check(h.t, os.WriteFile(h.camera+".new", film, 0o600))
	check(h.t, os.Rename(h.camera+".new", h.camera))
}

func (h *handset) filmCodes(codes ...string) {
	var frames []*image.Gray
	for _, code := range codes {
		frames = append(frames, frameWith(code))
	}
	h.film(frames...)
}

func (h *handset) upload(selector string, contents ...string) {
	h.t.Helper()
	var files []string
	for _, content := range contents {
		files = append(files, fmt.Sprintf("%q", base64.StdEncoding.EncodeToString([]byte(content))))
	}
	h.Eval(fmt.Sprintf(`(() => {
		const chosen = new DataTransfer(), input = document.querySelector(%q);
		for (const text of [%s]) chosen.items.add(new File([Uint8Array.from(atob(text), (c) => c.charCodeAt(0))], "file"));
		input.files = chosen.files;
		input.dispatchEvent(new Event("change"));
	})()`, selector, strings.Join(files, ",")))
}

func (h *handset) sees(selector, text string) {
	h.t.Helper()
	h.Await(fmt.Sprintf("document.querySelector(%q)?.checkVisibility() && %s", selector, browser.Says(selector, text)))
}

func command[P, R any](h *handset, c cdp.Command[P, R], parameters P) R {
	h.t.Helper()
	result, err := chromedp.Run(h.Context, func(ctx context.Context, target *chromedp.Target) (R, error) {
		return cdp.Call(ctx, target, c, parameters)
	})
	check(h.t, err)
	return result
}

// look checks a screen in both colour schemes.
func (h *handset) look(name string) {
	h.t.Helper()
	for _, scheme := range []string{"dark", "light"} {
		command(h, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}})
		h.Accessible()
		h.Shoot(name + "-" + scheme)
	}
	h.FitsItsWidth()
}

func (h *handset) shownCode() string {
	h.t.Helper()
	_, picture, _ := strings.Cut(h.Eval(`document.querySelector("#code").toDataURL()`), ",")
	return string(must(imagefile.Codes(must(base64.StdEncoding.DecodeString(picture))))[0])
}

func (h *handset) wantCards(count int) {
	h.t.Helper()
	h.Await(fmt.Sprintf(`document.querySelectorAll("#cards button").length === %d`, count))
}

const markup = `<img src=x onerror=alert(1)>`

func markedUpDCC() string {
	w, content := theWorld(), specimen.DCCVaccination(2, 2, time.Now().AddDate(0, 0, -60))
	content["nam"] = specimen.Object{"fn": markup, "gn": "<b>Zoë</b>", "fnt": "MARKUP", "gnt": "ZOE"}
	return must(w.DCCSigner.DCC(content, w.Now.AddDate(0, 0, -1), w.Now.AddDate(0, 6, 0)))
}

func TestWalletInABrowser(t *testing.T) {
	h, w := newHandset(t, anyPolicy), theWorld()
	h.open("/wallet")
	h.look("wallet-empty")
	jwt := w.code("safeisland-test")
	parts := specimen.Frames(jwt, 3)

	h.filmCodes(parts[0])
	h.Press("#scan")
	h.sees("#hint", "1 of the code's 3 parts")
	h.look("wallet-scanning")
	h.Press("#scanning [data-home]")

	h.handler.Store(nil)
	h.open("/wallet")
	h.filmCodes(parts...)
	h.Press("#scan")
	h.sees("#offers", "SPECIMEN")
	h.look("wallet-received")
	h.Press("#save")
	h.wantCards(1)

	h.upload("#file", w.code("dcc-forged"), "\x89PNG\r\n\x1a\ncut short")
	h.sees("#refusal", "Signature not genuine")
	h.look("wallet-forged")
	if h.Eval(`document.querySelector("#save").hidden`) != "true" {
		t.Error("a forged code can be saved")
	}
	h.upload("#file", w.code("vds-visa"), string(must(specimen.PNG(markedUpDCC()))), specimen.BoardingPass(time.Now()), jwt, "https://example.org")
	h.sees("#received-title", "Save 4 credentials?")
	h.Press("#save")
	h.sees("#notice", "Saved 3 credentials")
	h.open("/wallet")
	h.wantCards(4)
	if h.sees("#cards", markup); h.Eval(`document.querySelector("#cards img, #cards b")`) != "null" {
		t.Error("a name became markup")
	}
	if holders := h.Eval(`document.querySelectorAll("#cards h3").length`); holders != "2" {
		t.Errorf("%s holders", holders)
	}
	h.look("wallet-list")

	h.Press(`#cards [data-kind="visa"]`)
	h.sees("#details", "Genuine")
	h.look("wallet-credential")
	h.Press("#show")
	if h.sees("#code-hint", "Hold it"); h.shownCode() != w.code("vds-visa") {
		t.Error("the seal's bytes changed")
	}
	h.look("wallet-seal")
	h.Eval("history.back()")
	h.sees("#cards", "Test")

	h.Press(`#cards [data-kind="test"]`)
	h.sees("#details", "Negative")
	h.Press("#show")
	if h.Await(`document.querySelector("#code").dataset.part > 0`); !strings.HasPrefix(h.shownCode(), "multi|w3cvc|") {
		t.Error("no series is shown")
	}
	h.look("wallet-series")
	h.Enter("#way", h.url)
	h.Eval(`document.querySelector("#way").dispatchEvent(new Event("change"))`)
	h.sees("#code-problem", "did not answer")
	h.look("wallet-no-relay")
	h.serve()
	h.Press("#renew")
	h.sees("#code-hint", "Good for one scan")
	h.look("wallet-split")
	h.upload("#file", h.shownCode())
	h.sees("#offers", "SPECIMEN")
	h.Press("#save")
	h.sees("#notice", "You already have that")

	testBackup(h)
}

func testBackup(h *handset) {
	const password = "größer als zehn"
	h.Press("#open-settings")
	h.Eval(`(URL.createObjectURL = (file) => ((window.backup = file), "#"), HTMLAnchorElement.prototype.click = () => {})`)
	h.Enter("#export-password", password)
	h.Enter("#export-repeat", password)
	h.Press("#export button")
	h.sees("#export-result", "has 4 credentials")
	backup := h.Eval("backup.text()")
	h.Press("#settings [data-home]")
	h.Press(`#cards [data-kind="visa"]`)
	h.sees("#details", "Visa")
	h.Press("#remove")
	h.look("wallet-remove")
	h.Press("#confirm-remove")
	h.wantCards(3)

	h.Press("#open-settings")
	for _, c := range []struct{ file, password, want string }{
		{backup, "another password", "The password is wrong"},
		{backup[:len(backup)/2], password, "is incomplete"},
		{"\ufeff" + backup + "\r\n", strings.Replace(password, "ö", "o\u0308", 1), "Restored 1 credential; 3 already here"},
	} {
		h.wantCards(3)
		h.upload("#import-file", c.file)
		h.Enter("#import-password", c.password)
		h.Press("#import button")
		h.sees("#import-result", c.want)
	}
	h.Enter("#relay-address", "https://Relay.example.org/sms/api/")
	h.Press("#relay button")
	h.Await(`document.querySelector("#relay-address").value === "https://relay.example.org/sms"`)
	h.look("wallet-settings")
	h.Press("#settings [data-home]")
	h.wantCards(4)
}

func (h *handset) wantVerdict(reason string) {
	h.t.Helper()
	h.Await(fmt.Sprintf(`document.querySelector("#verdict").dataset.reason === %q`, reason))
}

// aged is trust whose sources synced long ago.
type aged struct{ phone.Trust }

func (a aged) Standalone(held string) (*bundle.Standalone, error) {
	b, err := a.Trust.Standalone(held)
	for i := range b.Sources {
		b.Sources[i].Synced = b.Made.AddDate(0, 0, -4)
	}
	return b, err
}

// replayed is trust that was made an hour ago.
type replayed struct{ phone.Trust }

func (r replayed) Standalone(held string) (*bundle.Standalone, error) {
	b, err := r.Trust.Standalone(held)
	b.Made = b.Made.Add(-time.Hour)
	return b, err
}

func TestVerifierInABrowser(t *testing.T) {
	h, w := newHandset(t, "match_holder: {with: boarding-pass}\ntimeout: 5m"), theWorld()
	h.open("/verifier")
	h.look("verifier-start")
	h.handler.Store(nil)
	h.open("/verifier")

	h.filmCodes(specimen.Frames(w.code("safeisland-test"), 3)...)
	h.Press("#scan")
	h.sees("#verdict", "Now scan: boarding pass")
	h.upload("#file", specimen.BoardingPass(time.Now()))
	h.wantVerdict("ok")
	h.look("verifier-green")
	h.Press("#next")

	h.filmCodes(markedUpDCC())
	h.Press("#scan")
	h.sees("#holder", markup)
	h.look("verifier-pending")
	h.upload("#file", w.code("dcc-forged"))
	h.wantVerdict("bad_signature")
	h.look("verifier-red")
	h.Press("#next")
	h.Press("#open-settings")
	h.sees("#rules", "boarding pass")
	h.look("verifier-settings")

	current := h.config.Trust
	h.config.Trust = aged{current}
	h.serve()
	h.open("/verifier")
	h.sees("#trust", "4 days ago")
	h.config.Trust = replayed{current}
	h.serve()
	h.open("/verifier")
	h.sees("#trust", "older than the trust that is held")
	h.upload("#file", w.code("dcc-test"))
	h.wantVerdict("trust_stale")
	h.look("verifier-stale")
}

// A new key changes one of the app's files, so it makes a new version.
func TestAnUpdateWaitsForTheUserAndWorksOffline(t *testing.T) {
	h := newHandset(t, anyPolicy)
	h.open("/verifier")
	const keyInUse = `fetch("/app/key.txt").then((answer) => answer.text())`
	before := h.Eval(keyInUse)
	h.config.Key = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	h.serve()
	h.open("/verifier")
	h.sees("#update", "new version")
	h.sees("#trust", "refused")
	if h.look("verifier-update"); h.Eval(keyInUse) != before {
		t.Error("the new version was taken unasked")
	}
	h.handler.Store(nil)
	h.Eval("window.earlier = true")
	h.Press("#take-update")
	h.Await(`!window.earlier && "ready" in document.body.dataset`)
	if caches := h.Eval("caches.keys()"); h.Eval(keyInUse) == before || strings.Contains(caches, ",") {
		t.Errorf("the old version stays: %s", caches)
	}
	h.upload("#file", theWorld().code("dcc-test"))
	h.wantVerdict("ok")
	for _, fault := range command(h, page.GetInstallabilityErrors, cdp.Empty{}).InstallabilityErrors {
		t.Errorf("it cannot be installed: %s", fault.ErrorID)
	}
}
