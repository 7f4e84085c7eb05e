package demo_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/sealgate/sealgate/internal/testkit/browser"
)

func TestPageInABrowser(t *testing.T) {
	chromium := &browser.Chromium{}
	defer chromium.Stop()
	p := chromium.NewTab(t)
	d := startDemo(t)
	press := func(step int) { p.Press(fmt.Sprintf("#steps li:nth-child(%d) .act", step)) }
	lane := func(state string) string {
		return fmt.Sprintf(`document.getElementById("scene").dataset.lane === %q`, state)
	}
	stepsDone := func(count int) string {
		return fmt.Sprintf(`document.querySelectorAll("#steps .done").length === %d`, count)
	}
	choose := func(name string) {
		p.Press("#journey-" + name)
		p.Await(fmt.Sprintf(`document.getElementById("journey-%s").ariaPressed === "true" && %s`, name, stepsDone(0)))
	}

	p.Open(d.url, 1280, 660)
	p.Await(`document.getElementById("dcc-forged")`)
	for _, j := range []struct{ name, first, second string }{
		{"yellow-card", "boarding pass", "GREEN"},
		{"visa", "passport", "GREEN"},
		{"override", "RED", "overrode"},
	} {
		choose(j.name)
		press(1)
		p.Await(stepsDone(1) + " && " + lane("free") + " && " + browser.Says("#answer", j.first))
		p.Shoot("demo-" + j.name + "-1")
		press(2)
		p.Await(stepsDone(2) + " && " + lane("granted") + " && " + browser.Says("#answer", j.second))
		p.Shoot("demo-" + j.name + "-2")
		press(3)
		p.Await(stepsDone(3) + " && " + lane("free") + " && " + browser.Says("#ending", "is through"))

		// At once again, by clicks on the drawing.
		p.Press("#again")
		for count := range 3 {
			p.Await(stepsDone(count))
			p.Eval(`document.getElementById("turnstile").dispatchEvent(new MouseEvent("click"))`)
		}
		p.Await(stepsDone(3))
	}
	if counts := d.fetch("GET", "../status", ""); !strings.Contains(counts, `"passed":6,"timeout":0,"unauthorised":0,"overrides":2,"closings":0`) {
		t.Errorf("the gate's own status is %s", counts)
	}
	p.Accessible()

	choose("yellow-card")
	p.Press("#steps li:nth-child(2) .thumbnail")
	p.Await(`document.querySelector("#large[open] img.pdf417")?.clientWidth > 600 && ` + browser.Says("#large", "Expect green"))
	p.Accessible()
	p.Shoot("demo-large")
	p.Press("#large button")

	p.Press("#dcc-forged")
	p.Await(browser.Says("#answer", "bad_signature"))
	p.Eval(`fetch("/demo/specimens/vds-nc-vaccination.png").then((answer) => answer.blob()).then((picture) => {
		const dataTransfer = new DataTransfer();
		dataTransfer.items.add(new File([picture], "code.png"));
		document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
	})`)
	p.Await(browser.Says("#answer", "GREEN"))
	p.Enter("#rules", "visa")
	p.Do(chromedp.SetUploadFiles("#file", []string{filepath.Join(d.dir, "specimens", "vds-visa.png")}))
	p.Await(browser.Says("#answer", "PENDING") + ` && frames[0].document.body.dataset.state === "pending"`)
	if loaded := p.Eval(`performance.getEntriesByType("resource").map((each) => new URL(each.name).origin).filter((origin) => origin !== location.origin)`); loaded != "" {
		t.Errorf("the page loads from %s", loaded)
	}

	p.Open(d.url, 375, 740)
	p.Await(`document.getElementById("dcc-forged")`)
	choose("visa")
	press(1)
	p.Await(stepsDone(1))
	p.Eval("scrollTo(0, 0)")
	p.FitsItsWidth()
	p.Shoot("demo-phone")
	p.Accessible()
	p.Press("#steps li:nth-child(2) .thumbnail")
	p.Await(`document.querySelector("#large[open] .zone")?.scrollWidth <= document.getElementById("large-code").clientWidth`)
	p.Shoot("demo-phone-large")
}
