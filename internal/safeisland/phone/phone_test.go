package phone_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/sealgate/sealgate/internal/safeisland/phone"
)

func handlerOf(t *testing.T, config phone.Config) *http.ServeMux {
	t.Helper()
	if config.Key == nil {
		config.Key = key
	}
	app, err := phone.New(config)
	check(t, err)
	mux := http.NewServeMux()
	app.Mount(mux)
	return mux
}

func request(handler http.Handler, method, path, encoding string) *httptest.ResponseRecorder {
	r, answer := httptest.NewRequest(method, path, nil), httptest.NewRecorder()
	r.Header.Set("Accept-Encoding", encoding)
	handler.ServeHTTP(answer, r)
	return answer
}

func TestPagesAreServedWhileTheModuleIsNot(t *testing.T) {
	trust := trustOf(t)
	synctest.Test(t, func(t *testing.T) {
		fail := make(chan error)
		handler := handlerOf(t, phone.Config{Trust: trust, Module: func() (*phone.Module, error) { return nil, <-fail }})
		for path, want := range map[string]int{
			"/wallet": 200, "/verifier": 200, "/wallet/": 302, "/app/trust": 200, "/app/wallet-512.png": 200, "/app/none.js": 404,
			"/app/sealgate.wasm": 503, "/app/sw.js": 503,
		} {
			answer := request(handler, "GET", path, "")
			policy := answer.Header().Get("Content-Security-Policy")
			if answer.Code != want || want == 200 && (!strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") || strings.Contains(policy, "http")) {
				t.Errorf("%s: %d under %q", path, answer.Code, policy)
			}
		}
		if answer := request(handler, "POST", "/app/trust", ""); answer.Code != http.StatusMethodNotAllowed {
			t.Errorf("POST: %d", answer.Code)
		}
		fail <- errors.New("no Go in /secret/path")
		if answer := request(handler, "GET", "/app/sealgate.wasm", ""); answer.Code != 500 || strings.Contains(answer.Body.String(), "secret") {
			t.Errorf("%d %s", answer.Code, answer.Body)
		}
	})
}

func TestModuleIsServedCompressed(t *testing.T) {
	module := must(phone.LoadModule(t.Context(), moduleFolder(t), nil))
	handler := handlerOf(t, phone.Config{Trust: trustOf(t), Module: func() (*phone.Module, error) { return module, nil }})
	for encoding, start := range map[string]string{"gzip": "\x1f\x8b", "": "\x00asm"} {
		answer := request(handler, "GET", "/app/sealgate.wasm", encoding)
		if header := answer.Header(); header.Get("Content-Encoding") != encoding || header.Get("Content-Type") != "application/wasm" || !strings.HasPrefix(answer.Body.String(), start) {
			t.Errorf("%q: %v", encoding, header)
		}
	}
}
