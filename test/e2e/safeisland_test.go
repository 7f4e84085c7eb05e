package e2e

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"image"
	"image/draw"
	"image/png"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/sealgate/sealgate/internal/safeisland/registry/anvil"
	"github.com/sealgate/sealgate/internal/scanner/imagefile"
	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/internal/testkit/browser"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

const (
	islandLab      = "did:elsi:VATUT-LAB1"
	islandPassword = "a long password"
	// islandFamily must stay text on every page.
	islandFamily = "<IMG SRC=X> ÑANDÚ"
)

// island is a registry on anvil with one laboratory, and that laboratory's server.
type island struct {
	t            *testing.T
	dir, address string
	env          []string
	// source is the trust source that reads the registry.
	source string
	server *exec.Cmd
}

func (s *island) command(args ...string) *exec.Cmd {
	command := exec.CommandContext(s.t.Context(), gatetest.Program(s.t, "safeisland"), args...)
	command.Dir, command.Env = s.dir, append(os.Environ(), s.env...)
	return command
}

func (s *island) run(args ...string) string {
	s.t.Helper()
	var complaint strings.Builder
	command := s.command(args...)
	command.Stdin, command.Stderr = strings.NewReader(islandPassword+"\r\n"), &complaint
	output, err := command.Output()
	if err != nil {
		s.t.Fatalf("%v: %v: %s", args, err, &complaint)
	}
	return strings.TrimSpace(string(output))
}

func newIsland(t *testing.T) *island {
	testkit.Tool(t, anvil.Path())
	node := must(anvil.Start(t.Context()))
	t.Cleanup(node.Close)
	s := &island{t: t, dir: t.TempDir(), address: gatetest.FreeAddress(), env: []string{"SAFEISLAND_NODE=" + node.URL, "SAFEISLAND_ACCOUNT=registrar.key"}}
	s.run("registry", "account", "registrar.key")
	registry := s.run("registry", "deploy")
	s.env = append(s.env, "SAFEISLAND_REGISTRY="+registry)
	s.run("registry", "signing-key", "lab.key")
	s.run("registry", "register", "issuer", islandLab, "--key", "lab.pub")

	gatetest.TrackSources(t, "./internal/safeisland/phone/engine")
	build := s.command("module", filepath.Join(s.dir, "module"))
	build.Dir = testkit.Root(t)
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	s.source = fmt.Sprintf("{name: registry, type: ledger, nodes: [%q], chain_id: %d, registry: %q}", node.URL, anvil.ChainID, registry)
	stopOnError(t, os.WriteFile(filepath.Join(s.dir, "island.yaml"), fmt.Appendf(nil,
		"listen: %s\nstate_dir: state\nmodule_dir: module\ntrust: {sources: [%s]}\n"+
			"issuer: {did: %q, key: lab.key, name: Utopia Lab, country: UT, operators: [{name: desk-1, password_hash: %q}]}\n",
		s.address, s.source, islandLab, s.run("password")), 0o600))
	s.run("check-config", "-c", "island.yaml")
	return s
}

func (s *island) start() {
	s.server = s.command("serve", "-c", "island.yaml")
	gatetest.Follow(s.t, s.server).Await("serving")
	s.run("sync", "-c", "island.yaml")
}

func (s *island) stop() { stopOnError(s.t, s.server.Process.Signal(syscall.SIGTERM), s.server.Wait()) }

// phone is a page at a phone's size, in a browser of its own.
type phone struct {
	*browser.Tab
	t      *testing.T
	camera string
}

func newPhone(t *testing.T) *phone {
	chromium := &browser.Chromium{Camera: filepath.Join(t.TempDir(), "camera.y4m")}
	t.Cleanup(chromium.Stop)
	p := &phone{t: t, camera: chromium.Camera}
	p.pointAt([]image.Image{image.NewGray(image.Rect(0, 0, 1, 1))})
	p.Tab = chromium.NewTab(t)
	return p
}

func (p *phone) visit(url string) { p.Open(url, 360, 740) }

func (p *phone) shows(selector string) {
	p.t.Helper()
	p.Await(fmt.Sprintf("document.querySelector(%q).checkVisibility()", selector))
}

// screen waits for an element, and checks the page around it.
func (p *phone) screen(selector, name string) {
	p.t.Helper()
	p.shows(selector)
	p.Await(`document.body.ariaBusy !== "true"`)
	p.Accessible()
	p.FitsItsWidth()
	p.Shoot("island-" + name)
}

func (p *phone) fillIn(values ...string) {
	for i := 0; i < len(values); i += 2 {
		p.Enter(values[i], values[i+1])
		p.Eval(fmt.Sprintf(`document.querySelector(%q).dispatchEvent(new Event("change", {bubbles: true}))`, values[i]))
	}
}

// displayed returns each part of the code on the screen, once it is a series or else a single code.
func (p *phone) displayed(series bool) (parts []image.Image) {
	p.t.Helper()
	p.Await(fmt.Sprintf(`code.dataset.parts && code.dataset.parts > 1 === %t`, series))
	for i := range must(strconv.Atoi(p.Eval("code.dataset.parts"))) {
		p.Await(fmt.Sprintf(`code.dataset.part == %d && (globalThis.picture = code.toDataURL())`, i))
		_, encoded, _ := strings.Cut(p.Eval("picture"), ",")
		parts = append(parts, must(png.Decode(base64.NewDecoder(base64.StdEncoding, strings.NewReader(encoded)))))
	}
	return parts
}

// pointAt has the camera see these pictures in a loop, from when it is next opened.
func (p *phone) pointAt(pictures []image.Image) {
	const width, height = 1280, 720
	video := fmt.Appendf(nil, "YUV4MPEG2 W%d H%d F5:1 Ip A1:1 C420jpeg\n", width, height)
	for _, picture := range pictures {
		frame, side := image.NewGray(image.Rect(0, 0, width, height)), picture.Bounds().Dx()
		draw.Draw(frame, frame.Rect, image.White, image.Point{}, draw.Src)
		for y := range height {
			for x := range height {
				frame.Set(x+(width-height)/2, y, picture.At(x*side/height, y*side/height))
			}
		}
		video = append(append(append(video, "FRAME\n"...), frame.Pix...), bytes.Repeat([]byte{0x80}, width*height/2)...)
	}
	stopOnError(p.t, os.WriteFile(p.camera, video, 0o600))
}

// showToGate scans each part, and expects a reason in the first verdict that is not pending.
func showToGate(t *testing.T, g *gatetest.Gate, verdicts *gatetest.Client, parts []image.Image, reason string) {
	t.Helper()
	for _, part := range parts {
		var file bytes.Buffer
		_ = png.Encode(&file, part) // a buffer cannot fail
		g.Scan(string(must(imagefile.Codes(file.Bytes()))[0]))
		if verdict := verdicts.Verdict(); verdict.Result != "pending" {
			if verdict.Reason != reason {
				t.Fatalf("want %s, got %s", reason, verdict.Line)
			}
			return
		}
	}
	t.Fatal("the gate still waits for a part")
}

// issueTest takes an operator through every screen, and leaves the code showing.
func (p *phone) issueTest(url string) {
	p.visit(url + "/")
	p.screen(`a[href="/issuer"]`, "index")
	p.Press(`a[href="/issuer"]`)
	p.screen("#sign-in", "sign-in")
	p.fillIn("#name", "desk-1", "#password", "not the password")
	p.Press("#sign-in .primary")
	p.screen("#problem .banner", "sign-in-refused")
	p.fillIn("#password", islandPassword)
	p.Press("#sign-in .primary")
	p.screen("#consent", "consent")
	p.Do(chromedp.Click("#identified"), chromedp.Click("#agreed"), chromedp.Click("#consent .primary"))
	p.screen("#details", "details")
	p.fillIn("#kind", "dose", "#product", "Comirnaty", "#family", islandFamily)
	p.Press("#details .primary")
	p.screen(".fault", "details-refused")
	p.fillIn("#kind", "test", "#given", "ANNA", "#born", "1990-01-02", "#document", "X1234567", "#method", "PCR", "#result", "positive")
	p.Press("#details .primary")
	p.screen("#verdict.warn", "review-positive")
	p.Press("#back")
	p.fillIn("#result", "negative")
	p.Press("#details .primary")
	p.screen("#verdict.good", "review")
	p.Await(browser.Says("#summary", islandFamily))
	p.Press("#review .primary")
	p.screen("#hand-over", "split")
}

func (p *phone) verify(parts []image.Image, result string) {
	p.t.Helper()
	p.Await(`"ready" in document.body.dataset`)
	p.pointAt(parts)
	p.Press("#scan")
	p.Await(fmt.Sprintf("verdict.dataset.result === %q", result))
}

func TestSafeIslandFromRegistrationToSuspension(t *testing.T) {
	operator, citizen, agent := newPhone(t), newPhone(t), newPhone(t)
	s, g := newIsland(t), gatetest.New(t)
	url := "http://" + s.address
	s.start()
	g.Sources, g.Extra = []string{s.source}, "safeisland: {relays: ["+url+"]}"
	verdicts := g.Start()
	syncGate := func() {
		if output, status := g.Run("trust", "sync"); status != 0 {
			t.Fatal(output)
		}
	}
	syncGate()

	operator.issueTest(url)
	citizen.visit(url + "/wallet")
	citizen.pointAt(operator.displayed(false))
	citizen.Press("#scan")
	citizen.shows("#save")
	citizen.Press("#save")
	citizen.shows("#cards button")
	citizen.Await(browser.Says("#cards", islandFamily))

	operator.Press("#as-series")
	issuedSeries := operator.displayed(true)
	operator.screen("#pause", "series")
	id := operator.Text("#identifier")
	if log := string(must(os.ReadFile(filepath.Join(s.dir, "state", "issued.jsonl")))); !strings.Contains(log, `"operator":"desk-1","id":"`+id+`"`) {
		t.Errorf("the log lacks %s: %s", id, log)
	}
	operator.Press("#hand-over .primary")
	operator.shows("#consent")
	if left := operator.Eval(`document.body.textContent + [...document.forms.details].map((field) => field.value)`); strings.Contains(left, "X1234567") {
		t.Errorf("the last citizen is still in the page: %s", left)
	}

	citizen.Press("#cards button")
	citizen.Press("#show")
	citizen.Await("code.dataset.parts")
	citizen.fillIn("#way", url)
	showToGate(t, g, verdicts, citizen.displayed(false), "ok")
	agent.visit(url + "/verifier")
	agent.Await(`"offlineReady" in document.body.dataset && "ready" in document.body.dataset`)

	s.stop()
	citizen.fillIn("#way", "")
	series := citizen.displayed(true)
	showToGate(t, g, verdicts, series, "ok")
	agent.visit(url + "/verifier")
	agent.verify(series, "green")
	agent.Await(browser.Says("#holder", islandFamily))

	s.run("registry", "suspend", islandLab)
	syncGate()
	showToGate(t, g, verdicts, series, "unknown_signer")
	before := agent.Eval("trust.dataset.version")
	s.start()
	agent.visit(url + "/verifier")
	agent.Await(fmt.Sprintf("trust.dataset.version && trust.dataset.version !== %q", before))
	s.stop()
	agent.verify(issuedSeries, "red")
	agent.Await(`verdict.dataset.reason === "unknown_signer"`)
}

func TestSafeIslandDemo(t *testing.T) {
	for name, says := range map[string]string{"anvil": "a registry on anvil", "no anvil": "anvil is not installed"} {
		t.Run(name, func(t *testing.T) {
			s := &island{t: t, dir: t.TempDir(), env: []string{"PATH="}} // so it builds no module
			if name == "anvil" {
				s.env[0] += filepath.Dir(testkit.Tool(t, anvil.Path()))
			}
			demo := s.command("demo", "--port", "0")
			output := gatetest.Follow(t, demo)
			url := output.Await("")
			if !strings.HasPrefix(url, "http://127.0.0.1:") {
				t.Fatalf("the first line is %q", url)
			}
			defer func() { stopOnError(t, demo.Process.Signal(syscall.SIGINT), demo.Wait()) }()
			for _, line := range []string{says, "registered  GREEN", "suspended   RED", "reinstated  GREEN"} {
				output.Await(line)
			}
			p := newPhone(t)
			p.visit(url)
			p.screen("#verdict.good", "demo")
			p.Press("#change")
			p.screen("#verdict.bad", "demo-suspended")
		})
	}
}
