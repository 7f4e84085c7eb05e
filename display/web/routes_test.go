package web_test

import (
	"bufio"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

func TestRoutes(t *testing.T) {
	g := gatetest.New(t)
	url, monitoring := g.AddWeb("hold: 1m"), g.AddWeb("serve: monitoring", "token: 0123456789abcdef")
	client := g.Start()
	expect := func(method, url string, want int, headers ...string) string {
		t.Helper()
		status, body := g.Fetch(method, url, "", headers...)
		if status != want {
			t.Errorf("%s %s %v: got %d, want %d: %s", method, url, headers, status, want, body)
		}
		return body
	}

	for _, path := range []string{"/", "/operator", "/status", "/healthz", "/readyz", "/metrics", "/static/screen.js", "/languages/en.yaml"} {
		expect(http.MethodGet, url+path, http.StatusOK)
		expect(http.MethodPost, url+path, http.StatusMethodNotAllowed)
		expect(http.MethodGet, url+path, http.StatusForbidden, "Host", "elsewhere.example")
		expect(http.MethodGet, url+path, http.StatusForbidden, "Origin", "https://elsewhere.example")
	}
	for _, path := range []string{"/demo/", "/demo/scan", "/trust/sync", "/watch"} {
		expect(http.MethodGet, url+path, http.StatusNotFound)
		expect(http.MethodPost, url+path, http.StatusNotFound)
	}
	bearer := []string{"Authorization", "Bearer 0123456789abcdef"}
	expect(http.MethodGet, monitoring+"/metrics", http.StatusUnauthorized)
	expect(http.MethodGet, monitoring+"/metrics", http.StatusOK, bearer...)
	for _, path := range []string{"/", "/events", "/preview", "/operator", "/status"} {
		expect(http.MethodGet, monitoring+path, http.StatusNotFound, bearer...)
	}

	// Of the holder, only the initials leave the daemon, and only for the screen.
	personal := regexp.MustCompile("SPECIMEN|ANNA|1990|X1234567")
	stream := events(t, url)
	stream(`"state":"ready"`)
	g.Scan(g.Genuine())
	client.Expect("ok")
	if heartbeat := stream(`"state":"green"`); personal.MatchString(heartbeat[strings.Index(heartbeat, `"view"`):]) || !strings.Contains(heartbeat, `["S. A."]`) {
		t.Errorf("the screen is sent %s", heartbeat)
	}
	if heartbeat := events(t, url)(`"state":`); !strings.Contains(heartbeat, `"state":"ready"`) {
		t.Errorf("a page that connects during a green is sent %s", heartbeat)
	}
	g.Scan("4006381333931")
	client.Expect("unsupported") // by now the green is counted
	for path, want := range map[string]string{
		"/status":  `"message":"Vaccination complete`,
		"/metrics": `sealgate_verdicts_total{format="dcc",reason="ok",result="green"} 1`,
	} {
		if body := expect(http.MethodGet, url+path, http.StatusOK); !strings.Contains(body, want) || strings.Contains(body, "SPECIMEN") || strings.Contains(body, "1990-") {
			t.Errorf("%s lacks %s, or names the holder:\n%s", path, want, body)
		}
	}

	g.Unplug()
	client.Status(func(status gatetest.Event) bool { return !status.Ready })
	expect(http.MethodGet, url+"/healthz", http.StatusOK)
	if body := expect(http.MethodGet, url+"/readyz", http.StatusServiceUnavailable); !strings.Contains(body, `scanner "lane"`) {
		t.Errorf("/readyz does not say why: %s", body)
	}
	g.Stop() // with pages connected
}

// events connects as a screen, and returns the function that waits for a line.
func events(t *testing.T, url string) func(containing string) string {
	t.Helper()
	response, err := (&http.Client{Timeout: gatetest.Timeout}).Get(url + "/events")
	must(t, err)
	t.Cleanup(func() { _ = response.Body.Close() })
	lines := bufio.NewReader(response.Body)
	return func(containing string) string {
		t.Helper()
		for {
			line, err := lines.ReadString('\n')
			if must(t, err); strings.Contains(line, containing) {
				return line
			}
		}
	}
}
