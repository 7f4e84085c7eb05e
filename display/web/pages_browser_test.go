package web_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/testkit/browser"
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
	p.Open(url+"/operator", 1280, 900)
	for selector, texts := range map[string][]string{
		"#condition": {"Ready, but needs attention", "/dev/sealgate-absent"},
		"#scanners":  {"lane", "Connected", "spare", "Not connected"},
		"#displays":  {"socket", "web", "Working"},
		"#sources":   {"local", "Up to date", "utopia", "Syncing"},
		"#expiring":  {"<b>Utopia</b> signer 3", "in 9 days"},
		"#policy":    {"72 hours"},
		"#reasons":   {"Accepted5", "Signature not genuine2"},
		"#recent":    {"Vaccination complete", "EU DCC", "Signaturefailed", "Signaturepassed"},
		"#links":     {"Metrics"},
	} {
		for _, text := range texts {
			p.Await(browser.Says(selector, text))
		}
	}
	if page := p.Eval("document.body.textContent"); regexp.MustCompile("SPECIMEN|pwned|1990-01-02|X1234567").MatchString(page) {
		t.Errorf("the page names a holder: %s", page)
	}

	if id := regexp.MustCompile(`\w+_\w+`).FindString(p.Text("main")); id != "" {
		t.Errorf("the page shows the id %s", id)
	}
	if first := p.Eval(`[...document.querySelectorAll("main > *")].sort((a, b) => a.offsetTop - b.offsetTop).filter((each) => !each.hidden).slice(0, 2).map((each) => each.id)`); first != "condition,recent-card" {
		t.Errorf("the page starts with %s", first)
	}

	p.Shoot("operator")
	p.Do(chromedp.Click("#recent details:nth-child(2) summary"))
	g.Scan("4006381333931")
	p.Await(browser.Says("#recent details", "Not a supported code") + ` && document.querySelector("#recent details:nth-child(3)").open`)
	p.Accessible()
	p.Shoot("operator-open")
	p.Do(chromedp.EmulateViewport(360, 740))
	p.FitsItsWidth()
	p.Accessible()
	p.Shoot("operator-phone")

	g.Kill()
	p.Await(browser.Says("#condition", "The daemon does not answer"))
	p.Accessible()
	g.Start()
	p.Await(`["recent", "reasons", "flight", "lane"].every((id) => document.getElementById(id + "-card").hidden)`)
}
