package web_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/internal/testkit/browser"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

func (p *tab) signIn(token string) {
	p.t.Helper()
	p.Await(visible("#token"))
	p.Enter("#token", token)
	p.Press("#sign-in button")
}

func visible(selector string) string {
	return fmt.Sprintf("document.querySelector(%q).checkVisibility()", selector)
}

// openConsole starts a gate, and opens its console at a tablet's size.
func openConsole(t *testing.T, g *gatetest.Gate, p *tab) (client *gatetest.Client, url string) {
	t.Helper()
	url = g.AddAPI([]string{"https://kiosk.example.org"}, "desk: read, override, flight", "watcher: read", "kiosk: verify")
	client = g.Start()
	g.Fetch(http.MethodGet, url, "")
	p.Open(url, 1024, 768)
	return client, url
}

func TestConsoleSignsIn(t *testing.T) {
	p, g := newTab(t), gatetest.New(t)
	_, url := openConsole(t, g, p)
	for token, complaint := range map[string]string{"a-wrong-token": "does not know this token", "jeton-é€": "plain letters", gatetest.Token("kiosk"): "read"} {
		p.signIn(token)
		p.Await(browser.Says("#sign-in-answer", complaint) + " && sessionStorage.length === 0")
	}
	p.Accessible()
	p.Shoot("console-sign-in")

	p.signIn(" " + gatetest.Token("watcher") + " ")
	p.Await(browser.Says("#lane", "Lane free") + " && !" + visible("#let-through") + " && !" + visible("#edit-flight"))
	p.Open(url+"/console", 1024, 768)
	p.Await(browser.Says("#client", "watcher"))

	// Each id in the API's description has words, and each reason for an override a button.
	if missing := p.Eval(`Promise.all([import("/style/words.js"), fetch("/v1/openapi.json").then((answer) => answer.json())]).then(([words, {components: {schemas}}]) => [
		...schemas.Reason.enum.filter((id) => !words.REASONS[id]),
		...schemas.Override.properties.why.enum.filter((id) => !document.querySelector("#why [value=" + id + "]"))])`); missing != "" {
		t.Errorf("the console lacks %s", missing)
	}

	g.Kill()
	p.Await(browser.Says("#lane", "does not answer"))
	p.Accessible()
	g.Start()
	p.Await(browser.Says("#lane", "Lane free"))
	p.Press("#sign-out")
	p.Await(visible("#token") + " && !" + visible("#desk") + " && sessionStorage.length === 0")
}

func TestConsoleHelpsATraveller(t *testing.T) {
	p, g := newTab(t), gatetest.New(t)
	g.Extra = "policy: {reuse_after: 1h, vaccination: {products: [comirnaty]}}"
	operator := g.AddWeb() + "/operator"
	client, _ := openConsole(t, g, p)
	p.signIn(gatetest.Token("desk"))
	p.Await(browser.Says("#red", "Nobody has been turned away"))

	code := dcc(t, g, vaccinated(g), hostileName)
	scan := func(code, reason string) {
		t.Helper()
		g.Scan(code)
		client.Expect(reason)
	}
	scan(code, "ok")
	scan("4006381333931", "unsupported")
	p.Await(browser.Says("#red", "Not a supported code"))
	scan(code, "already_used")
	p.Await(browser.Says("#red", "Already used"))
	p.Press("#release")
	p.Accessible()
	p.Press("#yes")
	p.Await(browser.Says("#release-answer", "Given back"))
	scan("4006381333948", "unsupported")
	scan(code, "ok")

	marked := vaccinated(g)
	dose := marked["v"].([]specimen.Object)[0]
	dose["mp"], dose["ma"] = "<img src=x>", "ORG-0"
	scan(dcc(t, g, marked, ""), "policy")
	p.Await(browser.Says("#red", "<img src=x>") + ` && !document.querySelector("#red img")`)

	partly := specimen.DCCVaccination(1, 2, g.World.Now.AddDate(0, -2, 0))
	scan(dcc(t, g, partly, hostileName), "policy")
	p.Await(browser.Says("#red", "Rules not met") + " && " + browser.Says("#accepted", "negative COVID-19"))
	if kept := p.Eval("document.documentElement.outerHTML + JSON.stringify([sessionStorage, localStorage])"); strings.Contains(kept, "pwned") || strings.Contains(kept, "1990") {
		t.Errorf("the console keeps the holder: %s", kept)
	}

	// The first answer is lost on its way, so the agent presses again.
	p.Eval(`((real) => window.fetch = async (path, request) => {
		const answer = await real(path, request);
		if (path !== "/v1/override") return answer;
		window.fetch = real;
		throw new TypeError("Failed to fetch");
	})(window.fetch)`)
	if p.Eval(`document.getElementById("let-through").disabled`) != "true" {
		t.Error("the button works without a reason")
	}
	p.Press("#why [value=paper-proof]")
	p.Press("#let-through")
	p.Await(browser.Says("#override-answer", "did not answer"))
	p.Press("#let-through")
	p.Await(browser.Says("#override-answer", "Opened for one person"))
	p.Await(browser.Says("#lane", "Lane free"))
	p.Press("#why [value=crew]")
	p.Press("#let-through")
	p.Await(browser.Says("#override-answer", "Opened for one person"))

	p.Press("#edit-flight")
	p.Enter("#flights", "<b>x</b>")
	p.Press("#save-flight")
	p.Await(browser.Says("#flight-form-answer", "<B>X<"))
	p.Accessible()
	p.Shoot("console-flight")
	p.Enter("#flights", "lh 400 UA8841")
	p.Enter("#from", "fra")
	p.Enter("#to", "JFK")
	p.Press("#save-flight")
	p.Await(browser.Says("#flight", "LH400, UA8841 from FRA to JFK") + " && " + browser.Says("#lane", "Lane free"))
	p.Press("#why [value=medical]")
	p.Accessible()
	p.Shoot("console")
	for _, size := range [][2]int64{{360, 740}, {768, 1024}} {
		p.Do(chromedp.EmulateViewport(size[0], size[1]))
		p.FitsItsWidth()
	}
	p.Shoot("console-upright")

	watching := newTab(t)
	watching.Open(operator, 1280, 900)
	watching.Await(browser.Says("#flight", "LH400, UA8841 from FRA to JFK") + " && " + browser.Says("#lane-counts", "overrides 2.") + " && " + browser.Says("#lane", "desk · Paper proof"))
	watching.Accessible()

	p.Do(chromedp.Navigate(p.Eval("location.href")))
	p.Await(visible("#delete-flight"))
	p.Press("#delete-flight")
	p.Press("#yes")
	p.Await(browser.Says("#flight", "None is set"))
}

func TestConsoleOfAClosedLane(t *testing.T) {
	p, g := newTab(t), gatetest.New(t)
	g.Extra = "lane: {needs_flight: true}"
	url := g.AddAPI([]string{"https://kiosk.example.org"}, "desk: read, override, flight")
	g.Launch()
	g.Fetch(http.MethodGet, url, "")
	p.Open(url, 1024, 768)
	p.signIn(gatetest.Token("desk"))
	p.Await(browser.Says("#lane", "Lane closed") + " && " + browser.Says("#lane", "No flight is set"))
	p.Press("#why [value=crew]")
	p.Await(`document.getElementById("let-through").disabled`)
	p.Press("#release")
	p.Press("#yes")
	p.Await(browser.Says("#release-answer", "no green"))
	p.Accessible()
	p.Shoot("console-closed")

	p.Press("#edit-flight")
	p.Enter("#flights", "LH400")
	p.Enter("#until", p.Eval(`new Date(Date.now() + 7200e3).toLocaleString("sv").slice(0, 16).replace(" ", "T")`))
	p.Press("#save-flight")
	p.Await(browser.Says("#lane", "Lane free") + ` && !document.getElementById("let-through").disabled`)
}

func TestGeneratedClientOnAnotherOrigin(t *testing.T) {
	p, g, root, dir := newTab(t), gatetest.New(t), testkit.Root(t), t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS(filepath.Join(root, "examples", "web-kiosk"))))
	types := fmt.Sprintf(`{"extends": %q, "include": ["kiosk.js"]}`, filepath.Join(root, "tsconfig.json"))
	must(t, os.WriteFile(filepath.Join(dir, "tsconfig.json"), []byte(types), 0o644))
	for _, args := range [][]string{{"run", "client", dir}, {"exec", "--no", "--", "tsc", "-p", dir}} {
		command := exec.CommandContext(t.Context(), testkit.Tool(t, "npm"), args...)
		command.Dir, command.Env = root, append(os.Environ(), "npm_config_update_notifier=false")
		if output, err := command.CombinedOutput(); err != nil {
			t.Fatalf("npm %s: %v\n%s", args, err, output)
		}
	}
	listed, unlisted := httptest.NewServer(http.FileServer(http.Dir(dir))), httptest.NewServer(http.FileServer(http.Dir(dir)))
	t.Cleanup(listed.Close)
	t.Cleanup(unlisted.Close)
	g.Extra = "policy: {reuse_after: 1h}"
	url := g.AddAPI([]string{listed.URL}, "kiosk: verify, scan, read, flight")
	client := g.Start()
	g.Fetch(http.MethodGet, url, "")
	try := func(button, answer string) {
		t.Helper()
		p.Press(button)
		p.Await(browser.Says("#answer", answer))
	}

	p.Open(unlisted.URL, 800, 900)
	p.Enter("#address", url)
	p.Enter("#token", gatetest.Token("kiosk"))
	try("#status", "api.origins")

	p.Open(listed.URL, 800, 900)
	p.Enter("#address", url)
	p.Enter("#token", "a-wrong-token")
	try("#status", "token")
	p.Enter("#token", gatetest.Token("kiosk"))
	try("#status", "Gate test is ready, and its lane is free")
	p.Enter("#flight", "LH400")
	try("#set-flight", "Boarding LH400 until")
	try("#delete-flight", "No flight is set")

	code := dcc(t, g, vaccinated(g), hostileName)
	p.Enter("#codes", code)
	try("#verify", "pwned")
	if p.Eval(`document.getElementById("answer").childElementCount`) != "0" {
		t.Error("a holder's name became markup")
	}
	try("#scan", "green")
	client.Expect("ok")
	try("#verify", "red:")

	picture, err := specimen.PNG(g.Genuine())
	must(t, err)
	must(t, os.WriteFile(g.Path("code.png"), picture, 0o644))
	p.Enter("#codes", "")
	p.Do(chromedp.SetUploadFiles("#pictures", []string{g.Path("code.png")}))
	try("#verify", "green:")
	p.Accessible()
}
