package e2e

import (
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

func TestAPIEveryRouteWithEveryRight(t *testing.T) {
	t.Parallel()
	rights := strings.Split(allRights, ", ")
	var clients []string
	for _, right := range rights {
		clients = append(clients, right+": "+right)
	}
	g := newAPIGate(t, "", clients...)
	g.start()
	for _, row := range []struct {
		route, needs, body string
		status             int
	}{
		{"POST /v1/verify", "verify", g.Genuine(), 200},
		{"POST /v1/scans", "scan", g.Genuine(), 200},
		{"GET /v1/status", "read", "", 200},
		{"GET /v1/events", "read", "", 200},
		{"PUT /v1/flight", "flight", `{"flights": ["LH400"]}`, 200},
		{"GET /v1/flight", "flight", "", 200},
		{"DELETE /v1/flight", "flight", "", 204},
		{"POST /v1/override", "override", `{"why": "crew"}`, 200},
		{"POST /v1/release", "override", `{"latest": true}`, 200},
		{"GET /v1/openapi.json", "", "", 200},
	} {
		for _, client := range append([]string{"", "stranger"}, rights...) {
			want := http.StatusForbidden
			switch {
			case row.needs == "", row.needs == client:
				want = row.status
			case client == "", client == "stranger":
				want = http.StatusUnauthorized
			}
			if got, answer := g.call(client, row.route, row.body); got != want {
				t.Errorf("%s as %q: got %d %swant %d", row.route, client, got, answer, want)
			}
		}
		g.expect(row.route, row.body, 403, "api.origins", "Origin", "https://kiosk.example.org.example.net")
	}
	if records := g.command(0, `"by":"override"`, "audit", "--json"); strings.Count(records, `"why":"crew"`) != 1 || strings.Count(records, `"green"`) != 1 {
		t.Errorf("a refused request had an effect:\n%s", records)
	}
	if strings.Contains(g.Output(), gatetest.Token("")) {
		t.Error("a token was logged")
	}
	for origin, want := range map[string]string{"https://kiosk.example.org": "https://kiosk.example.org", g.url: g.url, "null": ""} {
		response := g.open("", "OPTIONS /v1/flight", "", "Origin", origin, "Access-Control-Request-Method", "PUT")
		response.Body.Close()
		if h := response.Header; h.Get("Access-Control-Allow-Origin") != want || strings.Contains(h.Get("Access-Control-Allow-Methods"), "PUT") != (want != "") {
			t.Errorf("the preflight from %s got %d %v", origin, response.StatusCode, h)
		}
	}
}

func TestAPIVerifiesScansAndGivesBack(t *testing.T) {
	t.Parallel()
	g := newAPIGate(t, "policy: {reuse_after: 1h, match_holder: {with: [boarding-pass]}}")
	g.start()
	stream := g.open("all", "GET /v1/events", "")
	defer stream.Body.Close()
	next := g.events(stream)

	code, pass := vaccinee{World: g.World, name: "SPECIMEN ANNA"}.dcc(), boardingPassOf("SPECIMEN/ANNA")
	picture, err := specimen.PNG(code)
	g.must(err)
	g.expectOf("POST /v1/verify", "more_needed", string(picture))
	g.expectOf("POST /v1/verify", "ok", string(picture), pass)
	g.expect("POST /v1/release", code, 409, "nothing_to_release")
	g.expectOf("POST /v1/scans", "ok", pass, code+"\r\n", g.Genuine())
	g.expectOf("POST /v1/verify", "already_used", pass, code)
	g.expectOf("POST /v1/scans", "already_used", code)
	if status := g.expect("GET /v1/status", "", 200, `"reason":"already_used"`); strings.Contains(status, "ANNA") {
		t.Errorf("the status names the traveller: %s", status)
	}
	g.expect("POST /v1/release", string(picture), 200, `"given_back":true`)
	g.expectOf("POST /v1/scans", "ok", code, pass)
	for _, want := range []string{`"more_needed"`, `"green"`, `"already_used"`, `"release"`} {
		event := next()
		for strings.HasPrefix(event, `{"event":"status"`) {
			event = next()
		}
		if !strings.Contains(event, want) {
			t.Fatalf("got %s, want %s", event, want)
		}
	}
	g.command(0, "used again", "release", "--latest")
	g.command(1, "no green", "release", "--latest")
	g.expectOf("POST /v1/scans", "ok", code, pass)

	g.Stop()
	g.start()
	g.must(os.WriteFile(g.Path("codes.txt"), []byte(pass+"\n"+code), 0o600))
	g.command(0, "used again", "release", g.Path("codes.txt"))
	g.expectOf("POST /v1/verify", "ok", code, pass)
}

func TestAPIBadInput(t *testing.T) {
	t.Parallel()
	g := newAPIGate(t, "")
	g.start()
	samples, err := g.World.Samples()
	g.must(err)
	for _, sample := range samples {
		g.expect("POST /v1/verify", sample.Text, 200, `"reason":"`+string(sample.Reason)+`"`)
	}
	picture, err := specimen.PNG("HC1:")
	g.must(err)
	for _, row := range []struct {
		route, body string
		status      int
		text        string
	}{
		{"POST /v1/verify", " \n", 400, "empty"},
		{"POST /v1/verify", strings.Repeat("A", 70<<10), 200, "64 KiB"},
		{"POST /v1/verify", strings.Repeat("A", 1<<20), 413, "512 KiB"},
		{"POST /v1/scans", string(picture) + strings.Repeat("A", 32<<20), 413, "32 MiB"},
		{"POST /v1/verify", "GIF89a\xff\xff\xff\xff\x00\x00\x00", 413, "megapixels"},
		{"POST /v1/verify", string(picture[:60]), 422, "cut short"},
		{"POST /v1/scans", "%PDF-1.7", 422, "PDF"},
		{"PUT /v1/flight", `{"flight": "LH400"}`, 400, "is not known"},
		{"PUT /v1/flight", `{"flights": "LH400"}`, 400, "wrong type"},
		{"PUT /v1/flight", `{"flights": ["LH400"]`, 400, "JSON"},
		{"GET /v1/flight", "", 404, "no flight"},
		{"POST /v1/override", `{"why": "Anna is ill"}`, 400, "paper-proof"},
		{"POST /v1/release", `{"latest": false}`, 400, "nothing"},
		{"POST /v1/release", "hello", 422, "send the proof"},
	} {
		g.expect(row.route, row.body, row.status, row.text)
	}
	g.expect("POST /v1/verify", "--x\r\n\r\nHC1:", 400, "multipart", "Content-Type", "multipart/form-data; boundary=x")
}

func TestAPIFlightAndOverride(t *testing.T) {
	t.Parallel()
	g := newAPIGate(t, "lane: {needs_flight: true}\npolicy: {accept: [boarding-pass], cases: [{name: risk, when: {from: [NBO]}, accept: [vaccination]}]}")
	screen := g.AddWeb()
	g.start()
	const medical = `{"why": "medical"}`
	pass := boardingPassOf("SPECIMEN/ANNA")
	closed := func() {
		t.Helper()
		g.expectOf("POST /v1/scans", "lane_closed", pass)
		g.expectOf("POST /v1/verify", "lane_closed", pass)
	}
	closed()
	g.expect("POST /v1/override", medical, 409, "lane_closed", "Idempotency-Key", "one")
	g.command(1, "no flight is set", "override", "--why", "crew")
	g.expect("PUT /v1/flight", `{"flights": ["LH400"]}`, 400, "risk")
	g.command(0, "LH401 FRA → JFK", "flight", "lh401", "--from", "FRA", "--to", "JFK", "--until", "90m")
	g.expectOf("POST /v1/verify", "policy", pass)
	first := g.expect("POST /v1/override", medical, 200, `"by":"all"`, "Idempotency-Key", "one")

	g.Stop()
	g.start()
	g.expect("POST /v1/override", medical, 200, first, "Idempotency-Key", "one")
	g.expect("POST /v1/override", `{"why": "crew"}`, 422, "key_reused", "Idempotency-Key", "one")
	if records := g.command(0, "", "audit", "--json"); strings.Count(records, `"override"`) != 1 {
		t.Errorf("want one override:\n%s", records)
	}
	g.command(0, "in force", "reload")
	g.expectOf("POST /v1/scans", "policy", pass)
	g.expect("GET /v1/status", "", 200, `"flights":["LH401"]`)
	if _, overview := g.Fetch("GET", screen+"/status", ""); !strings.Contains(overview, "LH401") {
		t.Errorf("the operator's page gets %s", overview)
	}

	gatetest.Eventually(t, "a flight that is about to lapse is set", func() bool {
		status, _ := g.call("all", "PUT /v1/flight", fmt.Sprintf(`{"flights": ["LH400"], "from": "FRA", "until": %q}`, time.Now().Add(time.Second).Format(time.RFC3339Nano)))
		return status == 200
	})
	for socket := g.Connect(); !strings.Contains(socket.Next().Line, `"lane_closed":"flight_lapsed"`); {
		continue
	}
	closed()
	g.expect("GET /v1/flight", "", 200, `"lapsed":true`)
	g.command(0, "No flight", "flight", "--delete")
	g.expect("GET /v1/status", "", 200, `"lane_closed":"no_flight"`)
	g.expect("PUT /v1/flight", `{"flights": ["LH400"], "from": "FRA"}`, 200, "until")
	g.expectOf("POST /v1/scans", "ok", pass)

	g.Stop()
	g.must(os.WriteFile(g.Path("state/flight.json"), []byte(`{"version":1,"fli`), 0o600))
	g.start()
	closed()
	g.expect("GET /v1/flight", "", 404, "flight_unreadable")
	g.command(2, "damaged", "flight")
}

func TestAPIVerifiesWithoutAFlightThatCannotMatter(t *testing.T) {
	t.Parallel()
	g := newAPIGate(t, "lane: {needs_flight: true}")
	g.start()
	g.expectOf("POST /v1/scans", "lane_closed", g.Genuine())
	g.expectOf("POST /v1/verify", "ok", g.Genuine())
}

func TestAPIPulsesTheRelayOnce(t *testing.T) {
	for _, seesPassages := range []bool{true, false} {
		t.Run(fmt.Sprint("passed input ", seesPassages), func(t *testing.T) {
			t.Parallel()
			s := newTurnstile(t, "tcp")
			module := fmt.Sprintf("type: modbus, address: %q, unit: 1, timeout: 3s", s.address)
			g := newAPIGate(t, "lane: {pass_within: 30s}\npolicy: {reuse_after: 1h}")
			if seesPassages {
				g.Extra += "inputs: [{" + module + ", passed: 0}]\n"
			}
			g.Displays = []string{"{" + module + ", green: 0, red: 1, relay: {line: 2, hold: 100ms}}"}
			g.start()
			awaitFree := func() {
				gatetest.Eventually(t, "the lane is free", func() bool {
					return strings.Contains(g.expect("GET /v1/status", "", 200, ""), `"lane":"free"`)
				})
			}
			const crew = `{"why": "crew"}`
			first, second := g.Genuine(), g.Genuine()
			awaitFree()
			answer := g.expect("POST /v1/override", crew, 200, "crew", "Idempotency-Key", "one")
			s.expect("unlocked")
			g.expect("POST /v1/override", crew, 200, answer, "Idempotency-Key", "one")
			if seesPassages {
				g.expect("POST /v1/override", crew, 409, "lane_busy", "Idempotency-Key", "two")
				g.expectOf("POST /v1/scans", "lane_busy", first, second)
				s.set("passed", 1, 0)
				awaitFree()
				g.expect("POST /v1/override", crew, 200, answer, "Idempotency-Key", "one")
			}
			g.expectOf("POST /v1/scans", "ok", first, second)
			g.expectOf("POST /v1/verify", "already_used", first)
			g.expectOf("POST /v1/verify", "ok", second)
			if seesPassages {
				s.expect("unlocked")
				g.expect("POST /v1/override", crew, 409, "lane_busy")
				if s.set("passed", 1, 0); len(s.states) > 0 {
					t.Errorf("the turnstile also went %q", s.states)
				}
			}
			if records := g.command(0, "", "audit", "--json"); strings.Count(records, `"why":"crew"`) != 1 || strings.Count(records, `"green"`) != 1 {
				t.Errorf("want one override and one green:\n%s", records)
			}
		})
	}
}

func TestAPIAloneOverTLSAndReloaded(t *testing.T) {
	t.Parallel()
	g := newAPIGate(t, "", "desk: read")
	g.start()

	// The certificate of a test server is for 127.0.0.1, and its client trusts it.
	other := httptest.NewTLSServer(nil)
	other.Close()
	key, err := x509.MarshalPKCS8PrivateKey(other.TLS.Certificates[0].PrivateKey)
	g.must(err)
	g.must(os.WriteFile(g.Path("key.pem"), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), 0o600))
	g.must(os.WriteFile(g.Path("cert.pem"), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: other.Certificate().Raw}), 0o600))
	config := "state_dir: state\nscanners: []\ntrust: {sources: [{name: local, type: files, path: trust}]}" + strings.Replace(g.Extra, "{", "{tls: {cert: cert.pem, key: key.pem}, ", 1)
	g.must(os.WriteFile(g.Path("sealgate.yaml"), []byte(config), 0o600))
	g.url, g.client = strings.Replace(g.url, "http:", "https:", 1), other.Client()
	g.command(0, g.url, "check-config")
	g.command(0, "in force", "reload")
	g.awaitPort()
	g.expect("GET /v1/status", "", 200, `"ready":true,"scanners":[]`)
	g.expectOf("POST /v1/verify", "ok", g.Genuine())
	if output, _ := g.Run("doctor"); !strings.Contains(output, g.url) {
		t.Errorf("doctor says:\n%s", output)
	}

	stream := g.open("desk", "GET /v1/events", "")
	defer stream.Body.Close()
	g.must(os.WriteFile(g.Path("desk.token"), []byte(gatetest.Token("new")), 0o600))
	g.command(0, "in force", "reload")
	g.expectOf("POST /v1/scans", "ok", g.Genuine())
	next := g.events(stream)
	for event := next(); event != ""; event = next() {
		if strings.Contains(event, "holder") {
			t.Fatalf("a replaced token got %s", event)
		}
	}
	for client, want := range map[string]int{"desk": 401, "new": 200} {
		if got, answer := g.call(client, "GET /v1/status", ""); got != want {
			t.Errorf("%s: got %d %s", client, got, answer)
		}
	}
}
