package source

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
)

// One server is the proxy and every site. Its second spelling, 0.0.0.0, stands
// for a name that resolves to loopback, and needs no resolver.
func TestARedirectDoesNotComeBackToLoopback(t *testing.T) {
	var arrived atomic.Bool
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Connection", "close") // so that each hop dials
		if to := r.FormValue("to"); to != "" {
			http.Redirect(w, r, to, http.StatusFound)
			return
		}
		arrived.Store(true)
	}))
	defer server.Close()
	t.Setenv("HTTP_PROXY", server.URL)
	t.Setenv("http_proxy", server.URL)
	t.Setenv("NO_PROXY", "0.0.0.0")
	t.Setenv("no_proxy", "0.0.0.0")
	const outside = "http://lists.invalid"
	alias := strings.Replace(server.URL, "127.0.0.1", "0.0.0.0", 1)
	for _, c := range []struct {
		name string
		hops []string
		want error
	}{
		{"from outside", []string{outside, alias}, errLoopbackRedirect},
		{"out and back", []string{server.URL, outside, server.URL}, errLoopbackRedirect},
		{"the operator's own source", []string{alias, alias}, nil},
		{"within loopback", []string{server.URL, alias}, nil},
		{"twice through a local proxy", []string{outside, "http://mirror.invalid"}, nil},
	} {
		var address string
		for i := len(c.hops) - 1; i >= 0; i-- {
			address = c.hops[i] + "/?to=" + url.QueryEscape(address)
		}
		web, err := new(Network).client(new(syncRun), true)
		if err != nil {
			t.Fatal(err)
		}
		arrived.Store(false)
		if _, err = web.get(t.Context(), address, nil); !errors.Is(err, c.want) || arrived.Load() != (c.want == nil) {
			t.Errorf("%s: got %v, and arrived is %v", c.name, err, arrived.Load())
		}
	}
}
