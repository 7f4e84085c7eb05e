package web_test

import (
	"testing"

	"github.com/sealgate/sealgate/internal/testkit/browser"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

func TestScreenSaysWhatWouldHavePassed(t *testing.T) {
	p, g := newTab(t), gatetest.New(t)
	g.Extra = "policy: {diseases: [yellow-fever], accept: [vaccination], vaccination: {wait: 10d}}"
	url := g.AddWeb("hold: 1m", "holder: name", "second_language: de")
	g.Start()
	p.openScreen(g, url)
	red := inState("red") + " && " + browser.Says("#accepted", "a complete yellow fever vaccination (at least 10 days old)") +
		" && " + browser.Says("#second-text", "gegen Gelbfieber (mindestens 10 Tage alt)") + ` && document.getElementById("holder").hidden`
	p.during(red, func() { g.Scan(g.Genuine()) }, func() {
		p.Accessible()
		p.shootState("accepted")
	})
	if look := p.Eval(`(({backgroundColor, borderWidth}) => [backgroundColor, borderWidth])(getComputedStyle(document.getElementById("advice")))`); look != "rgba(0, 0, 0, 0),0px" {
		t.Errorf("the advice is in a box, like a button: %s", look)
	}
}
