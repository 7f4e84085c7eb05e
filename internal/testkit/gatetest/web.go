package gatetest

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"
)

// AddWeb adds a web display on a free port, with further keys such as
// "hold: 1s", and returns its address with no slash at the end.
func (g *Gate) AddWeb(keys ...string) string {
	address := FreeAddress()
	keys = append([]string{"type: web", fmt.Sprintf("listen: %q", address)}, keys...)
	g.Displays = append(g.Displays, "{"+strings.Join(keys, ", ")+"}")
	return "http://" + address
}

// Fetch sends a request with headers given as name, value, name, value. It waits
// for the port to open, which may be a moment after the gate is ready.
func (g *Gate) Fetch(method, url, body string, headers ...string) (status int, answer string) {
	g.t.Helper()
	client := &http.Client{Timeout: Timeout, Transport: &http.Transport{DisableKeepAlives: true}}
	for retry, deadline := time.Tick(10*time.Millisecond), time.Now().Add(Timeout); ; <-retry {
		request, err := http.NewRequestWithContext(g.t.Context(), method, url, strings.NewReader(body))
		g.must(err)
		for i := 0; i+1 < len(headers); i += 2 {
			request.Header.Set(headers[i], headers[i+1])
		}
		request.Host = request.Header.Get("Host")
		response, err := client.Do(request)
		if err != nil && time.Now().Before(deadline) {
			continue
		}
		g.must(err)
		defer response.Body.Close()
		data, err := io.ReadAll(response.Body)
		g.must(err)
		return response.StatusCode, string(data)
	}
}
