package httpserver

import (
	"bufio"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/safeisland/relay"
)

// FuzzRequest gives each request to both of the servers that face a network.
func FuzzRequest(f *testing.F) {
	f.Add("GET //x?token=" + token + " HTTP/1.1\r\nHost: [::1]:80\r\nOrigin: http://[::1]:80\r\nSec-Fetch-Site: same-origin\r\n\r\n")
	f.Add("GET /api/read/a HTTP/1.1\r\nHost: gate.example.\r\nAuthorization: Basic eDp5\r\nCookie: a=b\r\n\r\n")
	f.Add("POST /api/write/a HTTP/1.1\r\nHost: localhost\r\nX-Forwarded-For: a, 2001:db8::1\r\nContent-Length: 7\r\n\r\n{\"a\":1}")
	f.Fuzz(func(t *testing.T, text string) {
		request, err := http.ReadRequest(bufio.NewReader(strings.NewReader(text)))
		if err != nil {
			return
		}
		g, answer := &Server{secrets: &secretCache{config: Config{Token: token, Hosts: []string{"gate.example"}}}}, httptest.NewRecorder()
		g.protect(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
			if _, password, _ := request.BasicAuth(); password != token && !strings.Contains(text, token) {
				t.Error("it is admitted without the token")
			}
		})).ServeHTTP(answer, request)
		if target := answer.Header().Get("Location"); strings.HasPrefix(target, "//") || strings.HasPrefix(target, `/\`) {
			t.Errorf("it is sent on to another host: %s", target)
		}

		server, answer := relay.NewServer(relay.Limits{Object: 1 << 10, Memory: 1 << 20, Rate: 10, BehindProxy: true}), httptest.NewRecorder()
		server.ServeHTTP(answer, request)
		if answer.Code >= 500 || answer.Code == http.StatusOK && !jsontext.Value(answer.Body.Bytes()).IsValid() {
			t.Errorf("the relay answers %d %q", answer.Code, answer.Body)
		}
	})
}
