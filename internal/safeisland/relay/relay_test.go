package relay

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func ask(s *Server, method, path, body string, header ...string) *httptest.ResponseRecorder {
	request, answer := httptest.NewRequest(method, path, strings.NewReader(body)), httptest.NewRecorder()
	for i := 0; i < len(header); i += 2 {
		request.Header.Set(header[i], header[i+1])
	}
	s.ServeHTTP(answer, request)
	return answer
}

func TestRoutes(t *testing.T) {
	s := NewServer(Limits{Object: 100, Memory: 1 << 20, Rate: 100})
	for i, step := range []struct {
		method, path, body string
		status             int
		says               string
	}{
		{"POST", "/api/write/mine", `{"a": "é"}`, 200, `{"id":"mine"}`},
		{"POST", "/api/write/mine", `{"b":2}`, 409, "in use"},
		{"HEAD", "/api/read/mine", "", 405, ""},
		{"OPTIONS", "/api/read/mine", "", 204, ""},
		{"GET", "/api/read/mine", "", 200, `{"payload":{"a": "é"}}`},
		{"GET", "/api/read/mine", "", 404, "read once"},
		{"POST", "/api/write", `1,"id":"x"`, 400, "JSON"},
		{"POST", "/api/write", "", 400, "JSON"},
		{"POST", "/api/write/a%22b", "{}", 400, "an id"},
		{"POST", "/api/write", `"` + strings.Repeat("x", 98) + `"`, 200, "id"},
		{"POST", "/api/write", `"` + strings.Repeat("x", 99) + `"`, 413, "100 bytes"},
		{"GET", "/api/write", "", 405, "POST"},
		{"GET", "/", "", 404, "routes"},
	} {
		got := ask(s, step.method, step.path, step.body)
		if got.Code != step.status || !strings.Contains(got.Body.String(), step.says) ||
			got.Header().Get("Access-Control-Allow-Origin") != "*" || got.Header().Get("Cache-Control") != "no-store" {
			t.Errorf("step %d: %d %s %v", i+1, got.Code, got.Body, got.Header())
		}
	}
	if allowed := ask(s, "OPTIONS", "/api/write", "").Header(); allowed.Get("Access-Control-Allow-Methods") != "POST" ||
		!strings.Contains(allowed.Get("Access-Control-Allow-Headers"), "Content-Type") {
		t.Errorf("preflight: %v", allowed)
	}
	if a, b := ask(s, "POST", "/api/write", "{}").Body.String(), ask(s, "POST", "/api/write", "{}").Body.String(); a == b || len(a) < 26 {
		t.Errorf("one object got the ids %s and %s", a, b)
	}
}

func TestObjectsLastTwoMinutesAndGiveTheirRoomBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := NewServer(Limits{Object: 100, Memory: 2*overhead + 100, Rate: 100})
		expect := func(status int, method, path string) {
			t.Helper()
			synctest.Wait()
			if got := ask(s, method, path, "{}"); got.Code != status {
				t.Fatalf("%s %s: %d, want %d", method, path, got.Code, status)
			}
		}
		expect(200, "POST", "/api/write/a")
		expect(200, "POST", "/api/write/b")
		expect(429, "POST", "/api/write/c")
		time.Sleep(119 * time.Second)
		expect(200, "GET", "/api/read/a")
		expect(200, "POST", "/api/write/a")
		time.Sleep(time.Second)
		expect(404, "GET", "/api/read/b")
		expect(200, "POST", "/api/write/c")
		expect(200, "GET", "/api/read/a")
	})
}

func TestRateIsPerClient(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, behindProxy := range []bool{true, false} {
			s := NewServer(Limits{Object: 100, Memory: 1 << 20, Rate: 1, BehindProxy: behindProxy})
			write := func(from string) int { return ask(s, "POST", "/api/write", "{}", "X-Forwarded-For", from).Code }
			for i := range 5 {
				if status := write(fmt.Sprintf("192.0.2.%d, 2001:db8::%d", i, i)); status != 200 {
					t.Fatalf("write %d of the burst: %d", i+1, status)
				}
			}
			if write("2001:db8::99") != 429 || (write("2001:db8:1::1") == 200) != behindProxy {
				t.Errorf("behind a proxy %v: the wrong client was limited", behindProxy)
			}
			if ask(s, "GET", "/api/read/x", "", "X-Forwarded-For", "2001:db8::1").Code != 404 {
				t.Error("writes used up the allowance for reads")
			}
			if time.Sleep(time.Second); write("2001:db8::1") != 200 {
				t.Error("the allowance did not come back")
			}
		}
	})
}

func liveHeap() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // empties the pools
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

// The smallest objects test the bookkeeping, and the largest the bytes.
func TestLoadStaysInsideTheMemoryCap(t *testing.T) {
	const memory, clients, connectionRoom = 1 << 20, 4, 256 << 10
	for size, writes := range map[int]int{2: 700, 16 << 10: 100} {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		s := NewServer(Limits{Object: 16 << 10, Memory: memory, Rate: 1e6})
		go func() { _ = s.Serve(t.Context(), listener, nil) }()
		before, body := liveHeap(), `"`+strings.Repeat("x", size-2)+`"`
		client := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: clients}}
		var stored, refused atomic.Int32
		var load sync.WaitGroup
		for range clients {
			load.Go(func() {
				for range writes {
					response, err := client.Post("http://"+listener.Addr().String()+"/api/write", "application/json", strings.NewReader(body))
					if err != nil {
						t.Error(err)
						return
					}
					_, _ = io.Copy(io.Discard, response.Body)
					if response.Body.Close(); response.StatusCode == http.StatusOK {
						stored.Add(1)
					} else if response.StatusCode == http.StatusTooManyRequests && response.Header.Get("Retry-After") != "" {
						refused.Add(1)
					}
				}
			})
		}
		load.Wait()
		grown, fit := liveHeap()-before, memory/(max(size, 8)+overhead)
		t.Logf("%d bytes each: %d stored, %d refused, the heap grew by %d KiB", size, stored.Load(), refused.Load(), grown>>10)
		if int(stored.Load()) != fit || int(refused.Load()) != clients*writes-fit || grown > memory+connectionRoom {
			t.Errorf("want %d stored, the rest refused, and at most %d KiB", fit, memory>>10)
		}
	}
}

func TestOnlyOneReaderGetsAnObject(t *testing.T) {
	s := NewServer(Limits{Object: 100, Memory: 1 << 20, Rate: 1e6})
	ask(s, "POST", "/api/write/a", "{}")
	var got atomic.Int32
	var readers sync.WaitGroup
	for range 16 {
		readers.Go(func() {
			if ask(s, "GET", "/api/read/a", "").Code == 200 {
				got.Add(1)
			}
		})
	}
	if readers.Wait(); got.Load() != 1 {
		t.Errorf("%d readers got it", got.Load())
	}
}
