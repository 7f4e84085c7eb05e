// Package browser drives pages in headless Chromium, which reaches loopback alone.
package browser

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

var shots = flag.String("shots", "", "a folder for screenshots of the pages")

// Shooting reports whether -shots asks for screenshots.
func Shooting() bool { return *shots != "" }

// Chromium is a browser with a profile of its own. Its first tab starts it.
type Chromium struct {
	// Camera is a .y4m or .mjpeg file that the camera plays in a loop. It is read each time that a
	// page opens the camera.
	Camera string

	once sync.Once
	ctx  context.Context
	stop func()
	err  error
}

// Stop ends the browser, if it was started.
func (c *Chromium) Stop() {
	if c.stop != nil {
		c.stop()
	}
}

func (c *Chromium) start(path string) {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(path), chromedp.DisableGPU,
		chromedp.WSURLReadTimeout(gatetest.Timeout), chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
		chromedp.Flag("autoplay-policy", "no-user-gesture-required"), chromedp.Flag("force-prefers-reduced-motion", true))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	if c.Camera != "" {
		options = append(options, chromedp.Flag("use-fake-device-for-media-stream", true), chromedp.Flag("use-fake-ui-for-media-stream", true),
			chromedp.Flag("use-file-for-fake-video-capture", c.Camera))
	}
	allocator, release := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, quit := chromedp.NewContext(allocator)
	c.ctx, c.stop, c.err = ctx, func() { quit(); release() }, chromedp.Do(ctx)
}

// Tab is a page. The test fails if it throws, or breaks its content security policy.
type Tab struct {
	// Context is for chromedp.Run.
	Context context.Context
	t       *testing.T
	axe     string
}

// NewTab opens a tab until the test ends. It skips the test with -short.
func (c *Chromium) NewTab(t *testing.T) *Tab {
	t.Helper()
	if testing.Short() {
		t.Skip("needs a browser")
	}
	path := testkit.Tool(t, "chromium")
	axe, err := os.ReadFile(filepath.Join(testkit.Root(t), "node_modules", "axe-core", "axe.min.js"))
	if err != nil && os.Getenv("CI") == "" {
		t.Skipf(`run "npm ci" first: %v`, err)
	}
	must(t, err)
	c.once.Do(func() { c.start(path) })
	must(t, c.err)

	ctx, closeTab := chromedp.NewContext(c.ctx)
	messages, heard := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(heard)
		for message, err := range messages {
			if err == nil && (message.IsException() || message.Source == "security") {
				t.Errorf("the page's console: %s", message)
			}
		}
	}()
	t.Cleanup(func() { closeTab(); <-heard })
	return &Tab{ctx, t, string(axe)}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Do runs steps, and fails the test if one fails.
func (p *Tab) Do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.Context, gatetest.Timeout)
	defer cancel()
	must(p.t, chromedp.Do(ctx, steps...))
}

// Open loads a page in a window of that size.
func (p *Tab) Open(url string, width, height int64) {
	p.t.Helper()
	p.Do(chromedp.EmulateViewport(width, height), chromedp.Navigate(url))
}

// Try is Eval, but returns the error.
func (p *Tab) Try(script string) (string, error) {
	ctx, cancel := context.WithTimeout(p.Context, gatetest.Timeout)
	defer cancel()
	return chromedp.Run(ctx, chromedp.Evaluate[string]("(async () => String(await ("+script+")))()", chromedp.EvalAwaitPromise))
}

// Eval returns the value of an expression, as text.
func (p *Tab) Eval(script string) string {
	p.t.Helper()
	value, err := p.Try(script)
	must(p.t, err)
	return value
}

// Text returns the visible text of an element, on one line.
func (p *Tab) Text(selector string) string {
	p.t.Helper()
	return strings.Join(strings.Fields(p.Eval(fmt.Sprintf("document.querySelector(%q).innerText", selector))), " ")
}

// Becomes reports whether a condition comes to hold in time.
func (p *Tab) Becomes(condition string, within time.Duration) bool {
	for retry, deadline := time.Tick(20*time.Millisecond), time.Now().Add(within); time.Now().Before(deadline); <-retry {
		if value, _ := p.Try("Boolean(" + condition + ")"); value == "true" {
			return true
		}
	}
	return false
}

// Await waits until a condition holds.
func (p *Tab) Await(condition string) {
	p.t.Helper()
	if !p.Becomes(condition, gatetest.Timeout) {
		p.t.Fatalf("%s never held; the page says: %s", condition, p.Text("body"))
	}
}

// Says returns the condition that an element holds a text.
func Says(selector, text string) string {
	return fmt.Sprintf("document.querySelector(%q).textContent.includes(%q)", selector, text)
}

// Violations returns what axe-core finds under its default rules and those of WCAG 2.2 AA.
func (p *Tab) Violations() string {
	p.t.Helper()
	if p.Eval("typeof axe") == "undefined" {
		p.Do(chromedp.Evaluate[chromedp.Void](p.axe))
	}
	return p.Eval(`axe.run({iframes: false, preload: false, resultTypes: ["violations"], rules: {"target-size": {enabled: true}}}).then((found) =>
		found.violations.map((v) => v.id + ": " + v.nodes.map((n) => n.target + " " + n.failureSummary)).join("\n"))`)
}

// Accessible fails the test if there are Violations.
func (p *Tab) Accessible() {
	p.t.Helper()
	if found := p.Violations(); found != "" {
		p.t.Errorf("axe-core finds:\n%s", found)
	}
}

// Shoot saves a picture of the page, if -shots asks for that.
func (p *Tab) Shoot(name string) {
	p.t.Helper()
	if !Shooting() {
		return
	}
	picture, err := chromedp.Run(p.Context, chromedp.FullScreenshot(100))
	must(p.t, err)
	must(p.t, os.WriteFile(filepath.Join(*shots, name+".png"), picture, 0o644))
}

// Press clicks a button once it is enabled.
func (p *Tab) Press(selector string) {
	p.t.Helper()
	p.Await(fmt.Sprintf("!document.querySelector(%q).disabled", selector))
	p.Do(chromedp.Click(selector))
}

// Enter sets the value of a field.
func (p *Tab) Enter(selector, text string) {
	p.t.Helper()
	p.Eval(fmt.Sprintf("document.querySelector(%q).value = %q", selector, text))
}

// FitsItsWidth fails the test if the page, or a part of it, must be scrolled sideways.
func (p *Tab) FitsItsWidth() {
	p.t.Helper()
	if wide := p.Eval(`[...document.querySelectorAll("html, .scroll, .card")].filter((each) => each.scrollWidth > each.clientWidth).map((each) => each.id || each.tagName)`); wide != "" {
		p.t.Errorf("too wide: %s", wide)
	}
}
