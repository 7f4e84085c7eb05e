package web_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

func TestOperatorsPage(t *testing.T) {
	p := newTab(t)
	slow := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }))
	t.Cleanup(slow.Close)
	g := gatetest.New(t)
	profile := specimen.DCCSigner("<b>Utopia</b> signer 3")
	profile.NotBefore, profile.NotAfter = g.World.Now.AddDate(-1, 0, 0), g.World.Now.AddDate(0, 0, 10)
	ending, err := g.World.DCCAuthority.Certify(profile)
	must(t, err)
	must(t, os.WriteFile(g.Path("trust/ending.pem"), ending.PEM(), 0o644))
	g.Scanners = []string{"{name: spare, type: serial, device: /dev/sealgate-absent}"}
	g.Sources = []string{fmt.Sprintf("{name: utopia, type: crl, url: %q}", slow.URL)}
	url := g.AddWeb()
	client := g.Start()
	samples, err := g.World.Samples()
	must(t, err)
	for _, sample := range samples[:11] {
		g.Scan(sample.Text)
		client.Verdict()
	}
	g.Scan(dcc(t, g, vaccinated(g), hostileName))
	client.Expect("ok")

	g.Fetch(http.MethodGet, url, "")
	p.open(url+"/operator", 1280, 900)
	for selector, texts := range map[string][]string{
		"#condition": {"Ready, but needs attention", "/dev/sealgate-absent"},
		"#scanners":  {"lane", "Connected", "spare", "Not connected"},
		"#displays":  {"socket", "web", "Working"},
		"#sources":   {"local", "Up to date", "utopia", "Syncing"},
		"#expiring":  {"<b>Utopia</b> signer 3", "in 9 days"},
		"#policy":    {"72 hours"},
		"#reasons":   {"ok5", "bad_signature2"},
		"#recent":    {"Vaccination complete", "signaturefailed", "signaturepassed"},
		"#links":     {"Metrics"},
	} {
		for _, text := range texts {
			p.await(says(selector, text))
		}
	}
	if page := p.eval("document.body.textContent"); regexp.MustCompile("SPECIMEN|pwned|1990-01-02|X1234567").MatchString(page) {
		t.Errorf("the page names a holder: %s", page)
	}

	p.do(chromedp.Click("#recent details:nth-child(2) summary"))
	g.Scan("4006381333931")
	p.await(says("#recent details", "unsupported") + ` && document.querySelector("#recent details:nth-child(3)").open`)
	p.accessible()
	p.shoot("operator")
	p.do(chromedp.EmulateViewport(420, 800))
	if p.eval("document.documentElement.scrollWidth > innerWidth") != "false" {
		t.Error("the page is wider than a phone")
	}
	p.shoot("operator-phone")

	g.Kill()
	p.await(says("#condition", "The daemon does not answer"))
	p.accessible()
	g.Start()
	p.await(says("#recent", "Nothing has been scanned"))
}

func TestDemoPage(t *testing.T) {
	p, dir := newTab(t), t.TempDir()
	demo := gatetest.Command(t, "demo", "--port", "0", "--dir", dir)
	input, err := demo.StdinPipe()
	must(t, err)
	url := regexp.MustCompile(`http://\S+`).FindString(gatetest.Follow(t, demo).Await("/demo/"))

	p.open(url, 1280, 900)
	screen := func(state string) string { return "frames[0]." + inState(state) }
	p.await(screen("ready") + ` && document.getElementById("dcc-forged")`)
	p.during(screen("red")+" && "+says("#answer", "bad_signature"), func() { p.do(chromedp.Click("#dcc-forged")) }, func() {})
	p.during(screen("green")+" && "+says("#answer", "GREEN"), func() {
		p.eval(`fetch("/demo/specimens/vds-nc-vaccination.png").then((answer) => answer.blob()).then((picture) => {
			const dataTransfer = new DataTransfer();
			dataTransfer.items.add(new File([picture], "code.png"));
			document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
		})`)
	}, func() { p.shoot("demo") })
	p.do(chromedp.SetUploadFiles("#file", []string{filepath.Join(dir, "specimens", "dcc-expired.png")}))
	p.await(says("#answer", "expired"))
	p.accessible()
	if loaded := p.eval(`performance.getEntriesByType("resource").map((each) => new URL(each.name).origin).filter((origin) => origin !== location.origin)`); strings.TrimSpace(loaded) != "" {
		t.Errorf("the page loads from %s", loaded)
	}

	must(t, input.Close())
	must(t, demo.Wait())
}
