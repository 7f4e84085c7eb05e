package release

import (
	"bufio"
	"encoding/json"
	"io"
	"io/fs"
	"net/http"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

func TestGateOutputsRemain(t *testing.T) { checkSurface(t, "gate.txt", collectGate) }

func TestFleetOutputsRemain(t *testing.T) { checkSurface(t, "fleet.txt", collectFleet) }

func TestToolOutputsRemain(t *testing.T) { checkSurface(t, "tools.txt", collectTools) }

// unstable matches the fields whose presence depends on timing, and the insides
// of maps whose keys are data.
var unstable = regexp.MustCompile(`\.sources\[\]\.progress(_done|_total)?$|\.(dropped|words)\.`)

// addFields adds the path and the type of each field in a decoded JSON value.
func (s surface) addFields(origin, path string, value any) {
	if unstable.MatchString(path) {
		return
	}
	kind := ""
	switch value := value.(type) {
	case object:
		kind = "object"
		for name, member := range value {
			s.addFields(origin, path+"."+name, member)
		}
	case []any:
		kind = "array"
		for _, item := range value {
			s.addFields(origin, path+"[]", item)
		}
	case string:
		kind = "string"
	case float64:
		kind = "number"
	case bool:
		kind = "boolean"
	}
	// A list of warnings or problems may be empty in the next run.
	if kind != "" && path != "" && !strings.HasSuffix(path, "[]") {
		s.add("%s: %s %s", origin, path, kind)
	}
}

// addJSON is addFields for each value in a text.
func (s surface) addJSON(t *testing.T, origin, text string) {
	t.Helper()
	for values := json.NewDecoder(strings.NewReader(text)); values.More(); {
		var value any
		if err := values.Decode(&value); err != nil {
			t.Fatalf("%s: %v in %q", origin, err, text)
		}
		s.addFields(origin, "", value)
	}
}

// addCommand adds the fields that a command prints with --json.
func (s surface) addCommand(n *node, command string, args ...string) {
	n.t.Helper()
	stdout, stderr, _ := n.try(slices.Concat(strings.Fields(command), args, []string{"--json"})...)
	if stdout == "" {
		n.t.Errorf("%s: %s printed nothing: %s", n, command, stderr)
	}
	s.addJSON(n.t, command+" --json", stdout)
}

// addEvents adds the fields of each line in a stream, up to the first of a kind.
func (s surface) addEvents(t *testing.T, origin string, lines *bufio.Reader, last string) {
	t.Helper()
	for {
		line, err := lines.ReadString('\n')
		check(t, err)
		if line == "\n" { // a keep-alive
			continue
		}
		event := decode(t, line)
		if kind, _ := event["event"].(string); kind == last {
			s.addFields(origin+" "+kind, "", event)
			return
		}
	}
}

var (
	metricType   = regexp.MustCompile(`(?m)^# TYPE (sealgate_\w+ \w+)`)
	metricSeries = regexp.MustCompile(`(?m)^(sealgate_\w+)\{(.*)\}`)
	metricLabel  = regexp.MustCompile(`(\w+)="`)
)

// server is an HTTP server whose answers are added to a surface.
type server struct {
	t         *testing.T
	name, url string
	client    *http.Client
	found     surface
}

func (s surface) webServer(t *testing.T, name, url string) server {
	client := &http.Client{
		Timeout:       gatetest.Timeout,
		Transport:     &http.Transport{DisableKeepAlives: true},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	gatetest.Eventually(t, name+" listens", func() bool {
		response, err := client.Head(url)
		return err == nil && response.Body.Close() == nil
	})
	return server{t, name, url, client, s}
}

func (s surface) controlServer(n *node, name string) server {
	return server{n.t, name, "http://localhost", n.control(), s}
}

// open sends a request such as "GET /status", and adds the answer's status and type.
func (s server) open(route, body string) io.ReadCloser {
	s.t.Helper()
	method, path, _ := strings.Cut(route, " ")
	request, err := http.NewRequestWithContext(s.t.Context(), method, s.url+path, strings.NewReader(body))
	check(s.t, err)
	response, err := s.client.Do(request)
	check(s.t, err)
	if response.StatusCode != http.StatusNotFound {
		s.found.add("%s %s: status %d", s.name, route, response.StatusCode)
	}
	// The type of a static file depends on the machine's mime.types.
	media, _, _ := strings.Cut(response.Header.Get("Content-Type"), ";")
	if strings.HasSuffix(media, "json") || media == "text/event-stream" {
		s.found.add("%s %s: type %s", s.name, route, media)
	}
	return response.Body
}

// send is open, and also adds the JSON fields or the metrics in the answer.
func (s server) send(route, body string) {
	s.t.Helper()
	answer := s.open(route, body)
	defer answer.Close()
	data, err := io.ReadAll(answer)
	check(s.t, err)
	origin := s.name + " " + route
	if json.Valid(data) {
		s.found.addJSON(s.t, origin, string(data))
	}
	for _, match := range metricType.FindAllSubmatch(data, -1) {
		s.found.add("%s: %s", origin, match[1])
	}
	for _, series := range metricSeries.FindAllSubmatch(data, -1) {
		for _, label := range metricLabel.FindAllSubmatch(series[2], -1) {
			s.found.add("%s: %s label %s", origin, series[1], label[1])
		}
	}
}

func (s server) visit(routes ...string) {
	s.t.Helper()
	for _, route := range routes {
		s.send(route, "")
	}
}

// collectGate uses each output of a gate on its own.
func collectGate(t *testing.T, with program) surface {
	found, p, address := surface{}, newPublisher(t), gatetest.FreeAddress()
	// A key that expires soon, a missing scanner and a display that cannot open add optional fields.
	profile := specimen.DCCSigner("expiring")
	profile.NotAfter = time.Now().AddDate(0, 0, 7)
	expiring, err := p.world.DCCAuthority.Certify(profile)
	check(t, err)
	writeFile(t, filepath.Join(p.folder, "expiring.pem"), string(expiring.PEM()))
	gate := newGate(t, with, "A")
	gate.write("logo.svg", `<svg xmlns="http://www.w3.org/2000/svg"/>`)
	gate.configure("  - {name: missing, type: serial, device: "+gate.path("missing")+"}",
		"displays:",
		"  - {type: socket, path: verdicts.sock}",
		"  - {type: socket, path: logo.svg/verdicts.sock}",
		`  - {type: web, listen: "`+address+`", logo: logo.svg, hold: 1m}`,
		p.section, nationalPolicy)
	found.addCommand(gate, "trust sync")
	gate.start()
	gate.awaitStatus("has tried each device", func(status object) bool {
		return field(status, "scanners", 1, "problem") != nil && field(status, "displays", 1, "problem") != nil &&
			field(status, "displays", 0, "working") == true
	})
	web, control := found.webServer(t, "web", "http://"+address), found.controlServer(gate, "control")

	socket := gate.dial("verdicts.sock")
	defer socket.Close()
	watch := control.open("GET /watch", "")
	defer watch.Close()
	socketLines, watchLines := bufio.NewReader(socket), bufio.NewReader(watch)
	found.addEvents(t, "socket", socketLines, "status")
	found.addEvents(t, "control GET /watch", watchLines, "status")
	command := gatetest.Follow(t, with.command(t, gate.dir, "watch", "--json", "--config", "config.yaml"))
	found.addJSON(t, "watch --json status", command.Await(`"event":"status"`))

	card, err := p.world.CardKey.SHC(p.world.Card("another"))
	check(t, err)
	part := specimen.Chunks(card, 2)[0]
	for _, code := range append(p.codes(), testCode{text: part}) {
		found.addFields("socket scanner", "", gate.scan(code.text))
		found.addEvents(t, "socket", socketLines, "verdict")
		found.addEvents(t, "control GET /watch", watchLines, "verdict")
		found.addJSON(t, "watch --json verdict", command.Await(`"event":"verdict"`))
	}
	collectScreen(web, gate, p.genuine())

	// A route that answers 404 without its device shows itself by refusing another method.
	web.visit("GET /", "GET /logo", "POST /preview", "GET /languages/en.yaml", "GET /static/screen.css", "GET /style/icon.svg",
		"GET /operator", "GET /operator/", "GET /operator/links", "GET /status", "GET /healthz", "GET /readyz", "GET /metrics")
	control.visit("GET /status", "GET /healthz", "GET /readyz", "GET /metrics", "GET /trust/status", "POST /trust/sync",
		"POST /trust/import", "POST /audit/flush", "POST /reload")
	gate.write("receipt.json", gate.run("audit", "receipt", "--since", "24h", "--gate", gate.name))
	gate.write("forged.json", strings.Replace(readFile(t, gate.path("receipt.json")), `"A"`, `"B"`, 1))
	found.addJSON(t, "audit receipt", readFile(t, gate.path("receipt.json")))
	found.addCommand(gate, "audit check-receipt", "receipt.json")
	found.addCommand(gate, "audit check-receipt", "forged.json")
	for _, name := range []string{"status", "doctor", "trust status", "trust list", "audit list", "audit summary", "audit export", "audit verify"} {
		found.addCommand(gate, name)
	}
	header, _, _ := strings.Cut(gate.run("audit", "export", "--csv"), "\n")
	for i, column := range strings.Split(strings.TrimSpace(header), ",") {
		found.add("audit export --csv: column %d is %s", i+1, column)
	}
	found.addCommand(gate, "trust export", "trust.bundle")
	offline := newGate(t, with, "B", "trust: {sources: [{type: bundle, anchors: ["+gate.path("state/export.pub")+"]}]}")
	found.addCommand(offline, "trust import", gate.path("trust.bundle"))
	gate.stop()
	found.addJSON(t, "watch --json lost", command.Await(`"event":"lost"`))
	return found
}

// collectScreen adds the events of the traveller's screen, up to a green.
func collectScreen(web server, gate *node, genuine string) {
	events := web.open("GET /events", "")
	defer events.Close()
	kind := ""
	for lines := bufio.NewReader(events); ; {
		line, err := lines.ReadString('\n')
		check(web.t, err)
		switch name, value, _ := strings.Cut(strings.TrimSpace(line), ": "); {
		case name == "event":
			kind = value
		case name == "data" && kind == "setup":
			web.found.addJSON(web.t, "web GET /events setup", value)
			gate.expect(genuine, "ok")
		case name == "data" && field(decode(web.t, value), "view", "state") == "green":
			web.found.addJSON(web.t, "web GET /events "+kind, value)
			return
		}
	}
}

// collectFleet uses each output of a hub, and those that a gate has only in a fleet.
func collectFleet(t *testing.T, with program) surface {
	found, p := surface{}, newPublisher(t)
	hub := newHub(t, with, p.section, nationalPolicy)
	gate := hub.enroll(with, "A")
	hub.run("trust", "sync")
	hub.start()
	gate.join()
	gate.expect(p.genuine(), "ok")
	hub.awaitStatus("has the gate's report", func(status object) bool {
		return field(status, "gates", 0, "report", "verdicts", "green") == 1.0
	})
	found.addCommand(hub, "hub gates")
	found.webServer(t, "hub", "http://"+hub.web).visit("GET /", "GET /fleet.js", "GET /fleet.css", "GET /api/fleet", "GET /metrics")
	found.controlServer(hub, "hub control").visit("GET /hub/fleet", "GET /trust/status", "POST /trust/sync", "POST /trust/import",
		"POST /audit/flush", "POST /hub/register", "POST /reload")
	found.addFields("status --json", ".fleet", gate.query("status")["fleet"])
	found.controlServer(gate, "control").visit("GET /metrics")
	return found
}

// collectTools uses the commands that need no gate, the relay and the demonstration.
func collectTools(t *testing.T, with program) surface {
	found, dir := surface{}, t.TempDir()
	world, err := specimen.NewWorld(time.Now())
	check(t, err)
	check(t, world.WriteTrust(filepath.Join(dir, "trust")))
	samples, err := world.Samples()
	check(t, err)
	addCommand := func(name string, args ...string) {
		stdout, _, _ := with.run(t, dir, append([]string{name, "--json"}, args...)...)
		found.addJSON(t, name+" --json", stdout)
	}
	for _, sample := range samples {
		if strings.HasSuffix(sample.Name, "vaccination") {
			writeFile(t, filepath.Join(dir, "code.txt"), sample.Text)
			addCommand("verify", "--trust", "trust", "code.txt")
			addCommand("inspect", "code.txt")
		}
	}
	writeFile(t, filepath.Join(dir, "broken.txt"), "HC1:BROKEN")
	addCommand("inspect", "broken.txt")
	picture, err := specimen.PNG(samples[0].Text)
	check(t, err)
	writeFile(t, filepath.Join(dir, "code.png"), string(picture))
	addCommand("read", "code.png", "broken.txt")

	address := gatetest.FreeAddress()
	gatetest.Follow(t, with.command(t, dir, "relay", "--listen", address))
	relay := found.webServer(t, "relay", "http://"+address)
	relay.send("POST /api/write", "{}")
	relay.send("POST /api/write/example", "{}")
	relay.visit("GET /api/read/example")

	command := with.command(t, dir, "demo", "--port", "0", "--dir", "demo")
	_, err = command.StdinPipe() // the demonstration runs while this is open
	check(t, err)
	url := regexp.MustCompile(`http://[\d.:]+`).FindString(gatetest.Follow(t, command).Await("http://127.0.0.1"))
	demo := found.webServer(t, "demo", url)
	demo.visit("GET /demo/", "GET /demo/demo.js", "GET /demo/specimens", "GET /demo/specimens/dcc-vaccination.png")
	demo.send("POST /demo/scan", samples[0].Text)
	return found
}

// rareFields lists JSON fields that appear only with a device, a slow server or a
// failing disk. Some struct in the source must have all the fields of a row.
var rareFields = map[string]string{
	"devices --json":      "type device usb serial_number product model likely yaml problem",
	"a GPIO chip":         "path label lines problem",
	"a GPIO line":         "line name used used_by",
	"a verdict":           "result holder next progress",
	"a verdict's origin":  "scanner time late",
	"a verdict in status": "time scanner result checks late",
	"a trust source":      "synced_at held_back progress",
	"an audit record":     "seq notes cause lost until resume",
	"a code in a picture": "text symbology bytes_base64",
	"the screen's view":   "symbol advice next progress",
}

var (
	structType = regexp.MustCompile(`(?ms)struct \{$.*?^\t?\}`)
	jsonTag    = regexp.MustCompile("[` ]json:\"(\\w+)")
)

func TestRareFieldsRemainInTheSource(t *testing.T) {
	t.Parallel()
	var structs []surface
	for _, top := range []string{"cmd", "display", "internal", "pipeline", "scanner", "trust"} {
		check(t, filepath.WalkDir(filepath.Join(testkit.Root(t), top), func(path string, _ fs.DirEntry, err error) error {
			if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
				return err
			}
			for _, body := range structType.FindAllString(readFile(t, path), -1) {
				names := surface{}
				for _, match := range jsonTag.FindAllStringSubmatch(body, -1) {
					names[match[1]] = true
				}
				structs = append(structs, names)
			}
			return nil
		}))
	}
	for what, fields := range rareFields {
		hasAll := func(names surface) bool {
			return !slices.ContainsFunc(strings.Fields(fields), func(name string) bool { return !names[name] })
		}
		if !slices.ContainsFunc(structs, hasAll) {
			t.Errorf("%s: no struct has all of the released fields %s", what, fields)
		}
	}
}
