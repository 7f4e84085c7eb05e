package web_test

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

// chromium is started by the first test that needs it.
var chromium struct {
	once sync.Once
	ctx  context.Context
	stop func()
	err  error
}

func TestMain(m *testing.M) {
	m.Run()
	if chromium.stop != nil {
		chromium.stop()
	}
}

func startChromium(path string) {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(path), chromedp.DisableGPU,
		chromedp.WSURLReadTimeout(gatetest.Timeout), chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
		chromedp.Flag("autoplay-policy", "no-user-gesture-required"), chromedp.Flag("force-prefers-reduced-motion", true))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	allocator, release := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, quit := chromedp.NewContext(allocator)
	chromium.ctx, chromium.stop, chromium.err = ctx, func() { quit(); release() }, chromedp.Do(ctx)
}

// tab is a page. The test fails if it throws, or breaks its content security policy.
type tab struct {
	t   *testing.T
	ctx context.Context
	axe string
}

func newTab(t *testing.T) *tab {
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
	chromium.once.Do(func() { startChromium(path) })
	must(t, chromium.err)

	ctx, closeTab := chromedp.NewContext(chromium.ctx)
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
	return &tab{t, ctx, string(axe)}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (p *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.ctx, gatetest.Timeout)
	defer cancel()
	must(p.t, chromedp.Do(ctx, steps...))
}

func (p *tab) open(url string, width, height int64) {
	p.t.Helper()
	p.do(chromedp.EmulateViewport(width, height), chromedp.Navigate(url))
}

func (p *tab) try(script string) (string, error) {
	ctx, cancel := context.WithTimeout(p.ctx, gatetest.Timeout)
	defer cancel()
	return chromedp.Run(ctx, chromedp.Evaluate[string]("(async () => String(await ("+script+")))()", chromedp.EvalAwaitPromise))
}

// eval returns the value of an expression, as text.
func (p *tab) eval(script string) string {
	p.t.Helper()
	value, err := p.try(script)
	must(p.t, err)
	return value
}

func (p *tab) text(selector string) string {
	p.t.Helper()
	return strings.Join(strings.Fields(p.eval(fmt.Sprintf("document.querySelector(%q).innerText", selector))), " ")
}

// becomes reports whether a condition comes to hold in time.
func (p *tab) becomes(condition string, within time.Duration) bool {
	for retry, deadline := time.Tick(20*time.Millisecond), time.Now().Add(within); time.Now().Before(deadline); <-retry {
		if value, _ := p.try("Boolean(" + condition + ")"); value == "true" {
			return true
		}
	}
	return false
}

func (p *tab) await(condition string) {
	p.t.Helper()
	if !p.becomes(condition, gatetest.Timeout) {
		p.t.Fatalf("%s never held; the page says: %s", condition, p.text("body"))
	}
}

func says(selector, text string) string {
	return fmt.Sprintf("document.querySelector(%q).textContent.includes(%q)", selector, text)
}

// violations returns what axe-core finds under its default rules and those of WCAG 2.2 AA.
func (p *tab) violations() string {
	p.t.Helper()
	if p.eval("typeof axe") == "undefined" {
		p.do(chromedp.Evaluate[chromedp.Void](p.axe))
	}
	return p.eval(`axe.run({iframes: false, preload: false, resultTypes: ["violations"], rules: {"target-size": {enabled: true}}}).then((found) =>
		found.violations.map((v) => v.id + ": " + v.nodes.map((n) => n.target + " " + n.failureSummary)).join("\n"))`)
}

func (p *tab) accessible() {
	p.t.Helper()
	if found := p.violations(); found != "" {
		p.t.Errorf("axe-core finds:\n%s", found)
	}
}

// shoot saves a picture of the page, if -shots asks for that.
func (p *tab) shoot(name string) {
	p.t.Helper()
	if *shots == "" {
		return
	}
	picture, err := chromedp.Run(p.ctx, chromedp.FullScreenshot(100))
	must(p.t, err)
	must(p.t, os.WriteFile(filepath.Join(*shots, name+".png"), picture, 0o644))
}
