package api

import (
	"bufio"
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"log/slog"
	"mime/multipart"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/gate/lane"
	"github.com/sealgate/sealgate/internal/platform/httpserver"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/scanner"
)

const goodToken = "the-token-of-the-desk"

// newServer has one client with every right. Its verdict's message is the codes that it was given.
func newServer(t *testing.T, change func(*Host)) *Server {
	host := Host{
		StateDir: t.TempDir(), Log: slog.New(slog.DiscardHandler), Lane: lane.New(func(*display.LaneEvent) {}),
		Basis: func() pipeline.Basis { return pipeline.Basis{} },
		Verify: func(_ context.Context, codes [][]byte, _ func(func())) pipeline.Verdict {
			return pipeline.Verdict{Message: fmt.Sprintf("%x", codes)}
		},
	}
	if change != nil {
		change(&host)
	}
	s := New(host)
	s.SetAccess(&Access{callers: []*caller{{"desk", allRights, sha256.Sum256([]byte(goodToken))}}})
	return s
}

func post(s *Server, token, path, body string, headers ...string) *httptest.ResponseRecorder {
	r, w := httptest.NewRequest(http.MethodPost, path, strings.NewReader(body)), httptest.NewRecorder()
	r.Header.Set("Authorization", "Bearer "+token)
	for pair := range slices.Chunk(headers, 2) {
		r.Header.Set(pair[0], pair[1])
	}
	s.ServeHTTP(w, r)
	return w
}

func form(parts ...string) (body, contentType string) {
	var buffer bytes.Buffer
	w := multipart.NewWriter(&buffer)
	for _, part := range parts {
		_ = w.WriteField("code", part)
	}
	_ = w.Close()
	return buffer.String(), w.FormDataContentType()
}

func TestDocumentListsTheRoutes(t *testing.T) {
	var described struct {
		Paths map[string]map[string]struct {
			Security []map[string][]Right `json:"security"`
		} `json:"paths"`
	}
	if err := json.Unmarshal(document, &described); err != nil {
		t.Fatal(err)
	}
	var got, want []string
	for path, operations := range described.Paths {
		for method, operation := range operations {
			var needs Right
			if len(operation.Security) > 0 {
				needs = operation.Security[0]["token"][0]
			}
			got = append(got, fmt.Sprintln(strings.ToUpper(method), path, needs))
		}
	}
	for _, r := range routes {
		want = append(want, fmt.Sprintln(r.method, r.path, r.needs))
	}
	slices.Sort(got)
	if slices.Sort(want); !slices.Equal(got, want) {
		t.Errorf("the document has\n%vand the code has\n%v", got, want)
	}
	for _, list := range [][]string{overrideReasons, Right("").Enum()} {
		if enum := `["` + strings.Join(list, `", "`) + `"]`; !bytes.Contains(document, []byte(enum)) {
			t.Errorf("the document lacks %s", enum)
		}
	}
}

func TestConfig(t *testing.T) {
	dir := t.TempDir()
	for name, token := range map[string]string{"a": "\ufeff" + goodToken + "\r\n", "same": goodToken, "short": "secret"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(token), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	const clients = "clients: [{name: a, token_file: a, may: [read]}]\n"
	for text, want := range map[string]string{
		clients + "origins: [HTTPS://Kiosk.example.org:443/]": "",
		clients + "listen: 0.0.0.0:8482":                      "needs TLS",
		clients + `origins: ["*"]`:                            "not an origin",
		clients + `origins: ["null"]`:                         "not an origin",
		clients + "origins: [https://a.example/app]":          "not an origin",
		"clients: []": "empty",
		"clients: [{name: a, token_file: a, may: [open]}]":                                           "open",
		"clients: [{name: a, token_file: short, may: [read]}]":                                       "at least 16",
		"clients: [{name: a, token_file: absent, may: [read]}]":                                      "no such file",
		"clients: [{name: a, token_file: a, may: [read]}, {name: b, token_file: same, may: [scan]}]": "same token",
		"clients: [{name: a, token_file: a, may: [read]}, {name: a, token_file: same, may: [scan]}]": "earlier client",
	} {
		var c Config
		err := yamlconf.Decode(filepath.Join(dir, "api.yaml"), []byte(text), &c)
		switch {
		case want == "" && (err != nil || c.Origins[0] != "https://kiosk.example.org"):
			t.Errorf("%s: %v, %v", text, c.Origins, err)
		case want != "" && (err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), goodToken)):
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestCodesReachTheVerifierAsSent(t *testing.T) {
	s := newServer(t, nil)
	for body, want := range map[string]string{
		"HC1:AB C\r\n":           "HC1:AB C",
		"M1PASS   \n":            "M1PASS   ",
		"\xdc\x03\x00\r\n\xff\n": "\xdc\x03\x00\r\n\xff\n",
	} {
		several, contentType := form(body, "", body)
		if got := post(s, goodToken, "/v1/verify", body).Body.String(); !strings.Contains(got, fmt.Sprintf("[%x]", want)) {
			t.Errorf("%q: %s", body, got)
		}
		if got := post(s, goodToken, "/v1/verify", several, "Content-Type", contentType).Body.String(); !strings.Contains(got, fmt.Sprintf("[%x %[1]x]", want)) {
			t.Errorf("%q twice: %s", body, got)
		}
	}
}

func TestPanicIsRed(t *testing.T) {
	s := newServer(t, func(h *Host) {
		h.Verify = func(context.Context, [][]byte, func(func())) pipeline.Verdict { panic("fault") }
	})
	if got := post(s, goodToken, "/v1/verify", "x").Body.String(); !strings.HasPrefix(got, `{"result":"red","valid":false,"reason":"internal"`) {
		t.Error(got)
	}
}

func TestScanStopsAtTheFirstGreen(t *testing.T) {
	reasons := map[string]credential.Reason{"green": credential.ReasonOK, "red": credential.ReasonExpired, "url": credential.ReasonUnsupported}
	for codes, want := range map[string]string{"url green green": "2 ok", "red url": "2 expired", "url red": "2 expired"} {
		scans, count := make(chan scanner.Scan), 0
		go func() {
			for scan := range scans {
				count++
				o := pipeline.Outcome{Verdict: pipeline.Verdict{Result: credential.Result(scan.Data), Reason: reasons[string(scan.Data)]}}
				scan.Answer(scanner.Answer{Result: string(o.Result), JSON: o.Event})
			}
		}()
		body, contentType := form(strings.Fields(codes)...)
		var verdict pipeline.Verdict
		err := json.UnmarshalRead(post(newServer(t, func(h *Host) { h.Scans = scans }), goodToken, "/v1/scans", body, "Content-Type", contentType).Body, &verdict)
		if close(scans); err != nil || fmt.Sprint(count, " ", verdict.Reason) != want {
			t.Errorf("%s: %d scans, %s, %v; want %s", codes, count, verdict.Reason, err, want)
		}
	}
}

func TestWrongTokensAreSlowedAndGoodOnesNot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, start := newServer(t, nil), time.Now()
		for range httpserver.FreeGuesses + 4 {
			if w := post(s, "wrong", "/v1/verify", "x"); w.Code != http.StatusUnauthorized {
				t.Fatal(w.Code)
			}
		}
		if took := time.Since(start); took != 4*httpserver.GuessInterval {
			t.Errorf("the guesses took %s", took)
		}
		var guessers sync.WaitGroup
		statuses := make([]int, 50)
		for i := range statuses {
			guessers.Go(func() { statuses[i] = post(s, "wrong", "/v1/verify", "x").Code })
		}
		synctest.Wait()
		start = time.Now()
		if w := post(s, goodToken, "/v1/verify", "x"); w.Code != http.StatusOK || time.Since(start) != 0 {
			t.Errorf("the good token got %d after %s", w.Code, time.Since(start))
		}
		if guessers.Wait(); !slices.Contains(statuses, http.StatusTooManyRequests) {
			t.Errorf("no guess got 429: %v", statuses)
		}
	})
}

func TestRequestsBeyondTheCoresWaitAndThenGet429(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		finish := make(chan struct{})
		s := newServer(t, func(h *Host) {
			h.Verify = func(context.Context, [][]byte, func(func())) (v pipeline.Verdict) { <-finish; return v }
		})
		for range cap(s.cores) {
			go post(s, goodToken, "/v1/verify", "x")
		}
		synctest.Wait()
		if w := post(s, goodToken, "/v1/verify", "x"); w.Code != http.StatusTooManyRequests || w.Header().Get("Retry-After") == "" {
			t.Error(w.Code, w.Header())
		}
		close(finish)
	})
}

func TestConcurrentRetriesOpenOnce(t *testing.T) {
	s := newServer(t, nil)
	var retries sync.WaitGroup
	for range 8 {
		retries.Go(func() {
			if w := post(s, goodToken, "/v1/override", `{"why": "crew"}`, "Idempotency-Key", "one"); w.Code != http.StatusOK {
				t.Error(w.Body)
			}
		})
	}
	if retries.Wait(); s.host.Lane.Status().Counts.Overrides != 1 {
		t.Errorf("%+v", s.host.Lane.Status().Counts)
	}
}

// pipeListener accepts the connections that are sent to it.
type pipeListener chan net.Conn

func (l pipeListener) Accept() (net.Conn, error) {
	if conn, open := <-l; open {
		return conn, nil
	}
	return nil, net.ErrClosed
}
func (l pipeListener) Close() error   { close(l); return nil }
func (l pipeListener) Addr() net.Addr { return &net.TCPAddr{} }

func TestSlowClientsHoldNothingUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, listener := newServer(t, nil), make(pipeListener)
		go func() { _ = s.serve(t.Context(), listener) }()
		send := func(text string) net.Conn {
			ours, theirs := net.Pipe()
			listener <- theirs
			_, _ = io.WriteString(ours, text)
			t.Cleanup(func() { ours.Close() })
			return ours
		}
		statusOf := func(conn net.Conn) string {
			line, _ := bufio.NewReader(conn).ReadString('\n')
			return line
		}
		const head = "POST /v1/verify HTTP/1.1\r\nHost: gate\r\nAuthorization: Bearer " + goodToken + "\r\nContent-Length: "
		start, stalled := time.Now(), send(head+"100\r\n\r\nHC1:")
		synctest.Wait()
		for range 2 * maxConnections {
			send("POST /v1/ver")
		}
		if got := statusOf(send(head + "1\r\n\r\nx")); !strings.Contains(got, "200") || time.Since(start) != 0 {
			t.Errorf("a good request got %q after %s", got, time.Since(start))
		}
		if got := statusOf(stalled); !strings.Contains(got, "408") || time.Since(start) != maxPause {
			t.Errorf("a stalled body got %q after %s", got, time.Since(start))
		}
	})
}

func FuzzReadFiles(f *testing.F) {
	several, multipartType := form("HC1:A", "\x89PNG", "")
	f.Add(several, multipartType)
	f.Add("\r\n", "text/plain")
	f.Fuzz(func(t *testing.T, body, contentType string) {
		files, err := readFiles(strings.NewReader(body), contentType)
		if err != nil {
			return
		}
		if len(files) == 0 || len(files) > maxParts {
			t.Fatalf("%d files", len(files))
		}
		for _, data := range files {
			if isOneLine(data) && isBinary(data) {
				t.Fatalf("%q is both text and binary", data)
			}
		}
	})
}
