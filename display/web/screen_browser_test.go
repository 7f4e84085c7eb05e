package web_test

import (
	"bytes"
	"fmt"
	"image"
	"image/draw"
	"image/jpeg"
	_ "image/png"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"net/textproto"
	"os"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/testkit/browser"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

const hostileName = "<script>window.pwned=1</script>\x1b[2J<img src=x>"

func inState(state string) string { return fmt.Sprintf("document.body.dataset.state === %q", state) }

// dcc signs a certificate, for a holder of that family name if one is given.
func dcc(t *testing.T, g *gatetest.Gate, content specimen.Object, family string) string {
	t.Helper()
	if family != "" {
		content["nam"] = specimen.Object{"fn": family, "fnt": "X"}
	}
	code, err := g.World.DCCSigner.DCC(content, g.World.Now.Add(-time.Hour), g.World.Now.AddDate(1, 0, 0))
	must(t, err)
	return code
}

func vaccinated(g *gatetest.Gate) specimen.Object {
	return specimen.DCCVaccination(2, 2, g.World.Now.AddDate(0, -2, 0))
}

// during brings the screen to a state and inspects it. On a busy machine the page may time out
// on its daemon meanwhile, and then during starts over.
func (p *tab) during(condition string, cause func(), inspect func()) {
	p.t.Helper()
	for range 8 {
		if cause(); !p.Becomes(condition, 5*time.Second) {
			continue
		}
		if inspect(); p.Eval("Boolean("+condition+")") == "true" {
			return
		}
	}
	p.t.Fatalf("%s did not hold; the page says: %s", condition, p.Text("body"))
}

// openScreen waits until the daemon serves the screen, and the screen is ready.
func (p *tab) openScreen(g *gatetest.Gate, url string) {
	p.t.Helper()
	g.Fetch(http.MethodGet, url, "")
	p.Open(url, 800, 480)
	p.Await(inState("ready"))
}

// shootState saves the state at both extreme sizes, in English and in Arabic.
func (p *tab) shootState(name string) {
	if !browser.Shooting() {
		return
	}
	for _, language := range []string{"ar", "en"} {
		p.Eval(fmt.Sprintf(`document.querySelector("button[lang=%s]").click()`, language))
		for _, size := range [][2]int64{{1080, 1920}, {800, 480}} {
			p.Do(chromedp.EmulateViewport(size[0], size[1]))
			p.Shoot(fmt.Sprintf("%s-%s-%d", name, language, size[0]))
		}
	}
}

func TestScreenShowsEveryState(t *testing.T) {
	p, g := newTab(t), gatetest.New(t)
	g.Extra = "policy: {match_holder: {with: [boarding-pass]}}"
	url := g.AddWeb("hold: 1m")
	g.Start()
	p.openScreen(g, url)

	flights := 0
	boardingPass := func() string {
		flights++
		return fmt.Sprintf("M1%-20sEABC123 FRAJFKLH %04d 032Y012A0001 100", "SPECIMEN/ANNA", flights)
	}
	card, err := g.World.CardKey.SHC(g.World.Card("1"))
	must(t, err)
	// These words name a disease, so the holder is not shown beside them.
	const accepted = "Accepted here: a complete COVID-19 vaccination, a negative COVID-19 test (at most 72 hours old), or a recovery from COVID-19."
	symbols := map[string]string{}
	for _, state := range []struct {
		name, state, words string
		cause              func()
	}{
		{"ready", "ready", "Show your code Hold your code up to the reader, on your phone or on paper.", func() {}},
		{"pending", "pending", "One more step We need to confirm who you are. Now show your boarding pass.", func() { g.Scan(g.Genuine()) }},
		{"green", "green", "Please proceed Your certificate is accepted. Have a good journey. S. A.", func() {
			g.Scan(g.Genuine())
			g.Scan(boardingPass())
		}},
		{"red", "red", "Not accepted Your test is too old. " + accepted + " Please see an agent.", func() {
			g.Scan(dcc(t, g, specimen.DCCTest(g.World.Now.AddDate(0, 0, -5)), ""))
		}},
		{"unread", "red", "Code not read We could not read the whole code. Hold it flat and still. Please scan again, or see an agent.", func() {
			g.Scan(g.Genuine()[:200])
		}},
		{"other", "red", "Another code is needed This is not a code that we can check. " + accepted + " Please show the code on your certificate or document.", func() {
			g.Scan(strconv.FormatInt(time.Now().UnixMilli(), 10))
		}},
		{"fault", "red", "Sorry, we cannot check this This gate cannot reach a service that it needs. It is not your fault. Please see an agent.", func() {
			jwt, err := g.World.DIDKey.JWT(g.World.DIDKey.Test(g.World.Now, g.World.Now.AddDate(1, 0, 0)))
			must(t, err)
			halves, err := specimen.Split(jwt)
			must(t, err)
			g.Scan(halves.Code(url + "/api/read/1")) // a relay that the gate does not list, and so does not ask
		}},
		{"parts", "pending", "Keep going Parts read: 2 of 3. Now show the next part.", func() {
			for _, chunk := range specimen.Chunks(card, 3)[:2] {
				g.Scan(chunk)
			}
		}},
		{"closed", "closed", "Out of service This gate cannot check codes at the moment. Please use another gate, or see an agent.", sync.OnceFunc(g.Unplug)},
	} {
		var words, announced, symbol, violations string
		reached := inState(state.state) + " && " + browser.Says("#title", state.words[:8]) + " && !" + browser.Says("#cause", "1 of 3")
		p.during(reached, state.cause, func() {
			words, announced, symbol = p.Text("#words"), p.Text("[role=alert]"), p.Eval(`document.getElementById("symbol").getAttribute("href")`)
			violations = p.Violations()
			p.shootState(state.name)
		})
		if words != state.words || announced != strings.TrimSuffix(state.words, " S. A.") || violations != "" {
			t.Errorf("%s shows %q and announces %q, want %q\n%s", state.name, words, announced, state.words, violations)
		}
		if other, taken := symbols[symbol]; taken {
			t.Errorf("%s and %s share the symbol %s", state.name, other, symbol)
		}
		symbols[symbol] = state.name
	}
	g.Plug()
	p.Await(inState("ready"))
}

func TestScreenClearsAfterTheHoldAndSounds(t *testing.T) {
	p, g := newTab(t), gatetest.New(t)
	url := g.AddWeb("hold: 1500ms", "holder: full", "sound: true", "language: ar")
	g.Start()
	p.openScreen(g, url)
	p.Eval(`(window.notes = [], OscillatorNode.prototype.start = function () { notes.push(this.frequency.value) }, OscillatorNode.prototype.stop = () => {})`)
	p.during(inState("ready"), func() {}, p.Accessible)
	if got := p.Eval(`[document.documentElement.lang, document.documentElement.dir]`); got != "ar,rtl" {
		t.Errorf("the page is in %s, want Arabic from right to left", got)
	}

	p.Do(chromedp.Click("button[lang=fr]"))
	green := inState("green") + " && " + browser.Says("#title", "Vous pouvez passer") + " && " + browser.Says("#holder", specimen.BirthDate)
	p.during(green+" && notes.at(-1) > notes.at(-2)", func() { p.Do(chromedp.Click("button[lang=fr]")); g.Scan(g.Genuine()) }, func() {})
	p.Await(inState("ready") + ` && document.documentElement.lang === "ar"`)
	if page := p.Eval("document.body.textContent"); strings.Contains(page, specimen.FamilyName) {
		t.Errorf("the holder is still in the page: %s", page)
	}
}

func TestScreenLosesItsDaemon(t *testing.T) {
	p, g := newTab(t), gatetest.New(t)
	url := g.AddWeb("hold: 1m")
	g.Start()
	p.openScreen(g, url)
	p.Eval(`(window.seen = [], new MutationObserver(() => seen.push([document.body.dataset.state, Date.now()])).observe(document.body, {attributeFilter: ["data-state"]}))`)

	for name, outage := range map[string]struct{ begin, end func() }{
		"frozen": {func() { g.Signal(syscall.SIGSTOP) }, func() { g.Signal(syscall.SIGCONT) }},
		"killed": {g.Kill, func() { g.Start() }},
	} {
		// A busy machine can only make the page late, so the best of a few tries counts.
		quickest := time.Hour
		for try := 0; try < 5 && quickest > 2*time.Second; try++ {
			p.during(inState("green"), func() { g.Scan(g.Genuine()) }, func() { p.Eval("seen.length = 0") })
			began := time.Now()
			outage.begin()
			p.Await(inState("closed"))
			closed, err := strconv.ParseInt(p.Eval(`seen.find(([state]) => state === "closed")[1]`), 10, 64)
			must(t, err)
			quickest = min(quickest, time.UnixMilli(closed).Sub(began))
			p.Eval("seen.length = 0")
			outage.end()
			p.Await(inState("ready"))
			if p.Eval(`seen.some(([state]) => state === "green")`) != "false" {
				t.Errorf("%s: the old green came back", name)
			}
		}
		t.Logf("%s: out of service after %v", name, quickest)
		if quickest > 2*time.Second {
			t.Errorf("%s: that is more than 2 s", name)
		}
	}
}

// A browser that was stalled finds an old green in its buffer when it resumes.
func TestScreenIgnoresALateGreen(t *testing.T) {
	p, g := newTab(t), gatetest.New(t)
	url := g.AddWeb()
	g.Start()
	p.openScreen(g, url)
	got := p.Eval(`import("/static/link.js").then(({connect}) => {
		const heard = [];
		let source;
		window.EventSource = class extends EventTarget { constructor() { super(); source = this } close() {} };
		connect({setup() {}, beat: (beat) => heard.push(beat.view.state), lost: () => heard.push("lost")});
		for (const [now, sent_ms, state] of [[100, 0, "ready"], [520, 400, "red"], [9000, 800, "green"]]) {
			performance.now = () => now;
			source.dispatchEvent(new MessageEvent("beat", {data: JSON.stringify({sent_ms, view: {state}})}));
		}
		return heard;
	})`)
	if got != "ready,red,lost" {
		t.Errorf("the page heard %s", got)
	}
}

func TestScreenShowsAHostileNameAsText(t *testing.T) {
	p, g := newTab(t), gatetest.New(t)
	must(t, os.WriteFile(g.Path("logo.svg"), []byte(`<svg xmlns="http://www.w3.org/2000/svg" width="150" height="36">`+
		`<path d="M2 30 34 4 24 32 17 23z" fill="#0a58ca"/><text x="42" y="27" style="font: bold 25px sans-serif; fill: #0b2140">UTOPIA</text></svg>`), 0o644))
	url := g.AddWeb("hold: 1m", "holder: name", "logo: logo.svg", "second_language: ar")
	g.Start()
	p.openScreen(g, url)
	p.Await(`document.getElementById("logo").naturalWidth === 150`)
	p.shootState("bilingual")
	var shown, elements string
	p.during(inState("green"), func() { g.Scan(dcc(t, g, vaccinated(g), hostileName)) }, func() {
		shown, elements = p.Text("#holder"), p.Eval(`document.querySelectorAll("#holder-text :not(bdi)").length`)
		p.Accessible()
		p.shootState("hostile")
	})
	if !strings.HasPrefix(shown, "<script>window.pwned=1</script>") || strings.Contains(shown, "\x1b") || elements != "0" || p.Eval("window.pwned") != "undefined" {
		t.Errorf("the name is shown as %q, with %s elements", shown, elements)
	}
}

func TestScreenSignsInAndFollowsAReload(t *testing.T) {
	p, g := newTab(t), gatetest.New(t)
	must(t, os.Mkdir(g.Path("words"), 0o755))
	write := func(logoWidth int, title string) {
		must(t, os.WriteFile(g.Path("logo.svg"), fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="9"/>`, logoWidth), 0o644))
		must(t, os.WriteFile(g.Path("words/it.yaml"), []byte("name: Italiano\ntitles: {ready: "+title+"}"), 0o644))
	}
	write(20, "Mostri il codice")
	url := g.AddWeb("token: 0123456789abcdef", "logo: logo.svg", "translations: words")
	g.Start()
	p.openScreen(g, url+"/?lang=it&token=0123456789abcdef")
	p.Await(browser.Says("#title [lang=it]", "Mostri il codice") + " && " + browser.Says("#cause [lang=en]", "Hold your"))
	write(30, "Il codice prego")
	g.Signal(syscall.SIGHUP)
	p.Await(browser.Says("#title", "Il codice prego") + ` && document.getElementById("logo").naturalWidth === 30`)
}

// Every cause, with the longest title and advice, in each language, alone and above another.
func TestEveryPhraseFits(t *testing.T) {
	p, g := newTab(t), gatetest.New(t)
	url := g.AddWeb()
	g.Start()
	p.openScreen(g, url)
	for _, size := range [][2]int64{{800, 480}, {1080, 1920}, {1024, 768}} {
		p.Do(chromedp.EmulateViewport(size[0], size[1]))
		if faults := p.Eval(`(async () => {
			const {render} = await import("/static/render.js");
			const source = new EventSource("/events");
			const {book} = await new Promise((resolve) => source.addEventListener("setup", (event) => resolve(JSON.parse(event.data))));
			source.close();
			const faults = [];
			for (const language of book) {
				const locale = {language, fallback: book[0]};
				const byLength = (pattern) => Object.keys(language.words).filter((key) => pattern.test(key)).sort((a, b) => language.words[b].length - language.words[a].length);
				for (const title of byLength(/^titles/).slice(0, 3)) for (const second of [undefined, {...locale, language: book[3]}]) {
					render({state: "red", symbol: "stop", title, cause: byLength(/^(rules|reasons)/)[0], advice: "advice.next_or_agent",
						next: byLength(/^next/).slice(0, 3), holder: ["W".repeat(48), "1990-01-02"]}, locale, second);
					const [words, main, footer] = ["#words", "main", "footer"].map((part) => document.querySelector(part).getBoundingClientRect());
					const size = parseFloat(getComputedStyle(document.getElementById("cause")).fontSize);
					if (words.top < main.top || words.bottom > main.bottom || words.left < 0 || words.right > innerWidth || footer.bottom > innerHeight + 1 ||
						document.documentElement.scrollWidth > innerWidth || size < (second ? 12 : 16)) faults.push([language.tag, title, Boolean(second), size].join(" "));
				}
			}
			return faults.join("\n");
		})()`); faults != "" {
			t.Errorf("at %v these do not fit:\n%s", size, faults)
		}
	}
}

// halfLitCamera streams a picture whose left half is white.
func halfLitCamera(t *testing.T) string {
	picture := image.NewGray(image.Rect(0, 0, 320, 240))
	draw.Draw(picture, image.Rect(0, 0, 160, 240), image.White, image.Point{}, draw.Src)
	var frame bytes.Buffer
	must(t, jpeg.Encode(&frame, picture, nil))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		parts := multipart.NewWriter(w)
		w.Header().Set("Content-Type", "multipart/x-mixed-replace; boundary="+parts.Boundary())
		for tick := time.Tick(100 * time.Millisecond); http.NewResponseController(w).Flush() == nil; <-tick {
			if part, err := parts.CreatePart(textproto.MIMEHeader{"Content-Type": {"image/jpeg"}}); err == nil {
				_, _ = part.Write(frame.Bytes())
			}
		}
	}))
	t.Cleanup(server.Close)
	return server.URL
}

func TestScreenMirrorsTheCamera(t *testing.T) {
	p, camera := newTab(t), halfLitCamera(t)
	g := gatetest.New(t)
	g.Scanners = []string{fmt.Sprintf("{type: camera, url: %q}", camera)}
	url, blind := g.AddWeb("hold: 1m"), g.AddWeb("preview: false")
	g.Start()
	p.openScreen(g, url)
	const shown = `!document.getElementById("preview").hidden`
	var screenshot []byte
	p.during(shown, func() {}, func() {
		var err error
		screenshot, err = chromedp.Run(p.Context, chromedp.Screenshot(".sign"))
		must(t, err)
		p.Accessible()
		p.shootState("camera")
	})
	picture, _, err := image.Decode(bytes.NewReader(screenshot))
	must(t, err)
	size := picture.Bounds().Size()
	left, _, _, _ := picture.At(size.X/4, size.Y/2).RGBA()
	right, _, _, _ := picture.At(3*size.X/4, size.Y/2).RGBA()
	if left > 0x2000 || right < 0xe000 {
		t.Errorf("the camera's bright left is not on the right: left %#x, right %#x", left, right)
	}
	if status, _ := g.Fetch(http.MethodGet, blind+"/preview", ""); status != http.StatusNotFound {
		t.Errorf("with the preview off, /preview answers %d", status)
	}
	p.during(inState("green")+" && !"+shown, func() { g.Scan(g.Genuine()) }, func() {})
}
