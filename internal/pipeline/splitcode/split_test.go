package splitcode

import (
	"crypto/x509"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/pipeline/verify"
	"github.com/sealgate/sealgate/pipeline/credential"
)

const (
	header = "eyJhbGciOiJFUzI1NksifQ"
	// The signature in the specification's example of a split code.
	signature = "KK4iGxfajtVMf8KsGdFuWD6F3xHnQcj5bj7DQgI_hDCHSXw7HpA1uMpGDyRK2LKIDgji1qixpmMj7oUUHsiEeQ"
)

func encode(text string) string { return base64.RawURLEncoding.EncodeToString([]byte(text)) }

func half(template string) string {
	return fmt.Sprintf(`{"header":%q,"payload":%q}`, header, encode(template))
}

func splitAt(t testing.TB, address, pieces string) *Split {
	s, err := Parse([]byte(address + "\n" + signature + "\n" + pieces))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestMerge(t *testing.T) {
	const template = `{"exp": [[1]],  "sub":"[[2]]", "id":"ES-[[2]]"}`
	for _, c := range []struct{ name, template, pieces, want, fault string }{
		{"byte for byte", template, "16\n A\\u00e9 ", `{"exp": 16,  "sub":" A\u00e9 ", "id":"ES- A\u00e9 "}`, ""},
		{"CR and empty lines", template, "\r16\r\rB\r\n", `{"exp": 16,  "sub":"B", "id":"ES-B"}`, ""},
		{"an empty value", `["[[1]]","[[2]]"]`, "\nB", `["","B"]`, ""},
		{"ISO 8859-1", `"[[1]]"`, "MU\xd1OZ", `"MUÑOZ"`, ""},
		{"a piece like a place", `["[[1]]","[[2]]"]`, "[[2]]\nB", `["[[2]]","B"]`, ""},
		{"in an array", `{"a\"":[[[1]]],"b":[[0]]}`, "7", `{"a\"":[7],"b":[[0]]}`, ""},
		{"missing", template, "16\n", "", "piece 2 is missing"},
		{"closes the string", template, "16\nA\",\"result\":\"FREE", "", "piece 2 is not one value"},
		{"escapes the quote", template, "16\nA\\", "", "piece 2 is not one value"},
		{"adds a member", template, "16,\"nbf\":0\nA", "", "piece 1 is not one value"},
		{"closes the object", template, "16}\nA", "", "piece 1 is not one value"},
		{"multiplies", `"` + strings.Repeat("[[1]]", 5000) + `"`, strings.Repeat("A", 5000), "", "limit of 64 KiB"},
	} {
		got, err := splitAt(t, "https://a/api/read/1", c.pieces).Merge([]byte(`{"payload":` + half(c.template) + `}`))
		if c.fault == "" && string(got) != header+"."+encode(c.want)+"."+signature || c.fault != "" && !strings.Contains(fmt.Sprint(err), c.fault) {
			t.Errorf("%s: got %s, %v", c.name, got, err)
		}
	}
}

func TestShapesOfTheRelaysAnswer(t *testing.T) {
	object := half(`"[[1]]"`)
	for answer, good := range map[string]bool{
		object: true, fmt.Sprintf(`{"payload":%q}`, object): true, `{"payload":{"payload":` + object + `}}`: true,
		`{"payload":null}`: false, `{}`: false, `<html>`: false, `{"payload":{"header":"HC1:","payload":"e30"}}`: false,
	} {
		if _, err := splitAt(t, "https://a/api/read/1", "A").Merge([]byte(answer)); (err == nil) != good {
			t.Errorf("%s: %v", answer, err)
		}
	}
}

// No choice of pieces changes the number of members around them.
func FuzzMerge(f *testing.F) {
	f.Add("1\nA", `{"payload":`+half(`{"a":[[1]]}`)+`}`)
	f.Fuzz(func(t *testing.T, pieces, answer string) {
		s := splitAt(t, "https://a/api/read/1", pieces)
		_, _ = s.Merge([]byte(answer))
		merged, err := fill([]byte(`{"a":[[1]],"b":"[[2]]"}`), s.pieces)
		if err != nil {
			return
		}
		decoder := jsontext.NewDecoder(strings.NewReader(string(merged)))
		_, _ = decoder.ReadToken()
		for range 4 {
			err = decoder.SkipValue()
		}
		if err != nil || decoder.InputOffset() != int64(len(merged)-1) {
			t.Errorf("%s: %v", merged, err)
		}
	})
}

func TestWhichAddressesAreListed(t *testing.T) {
	relays, err := NewRelays([]string{"https://relay.example/", "http://lab.example:8080/sms"}, 0, nil)
	if err != nil {
		t.Fatal(err)
	}
	for address, want := range map[string]credential.Reason{
		"https://relay.example/api/read/123":               "ok",
		"HTTPS://Relay.Example:443/api/read/a-B_1":         "ok",
		"http://lab.example:8080/sms/api/read/1":           "ok",
		"http://relay.example/api/read/1":                  "unreachable",
		"https://relay.example:444/api/read/1":             "unreachable",
		"https://relay.example.other.example/api/read/1":   "unreachable",
		"https://relay.example@other.example/api/read/1":   "unreachable",
		"https://relay.example/admin":                      "unreachable",
		"http://lab.example:8080/smsx/api/read/1":          "unreachable",
		"http://lab.example:8080/api/read/1":               "unreachable",
		"http://lab.example:8080/sms/../x/api/read/1":      "unreachable",
		"https://user@relay.example/api/read/1":            "malformed",
		"https://relay.example/api/read/../../admin":       "malformed",
		"https://relay.example/api/read/%2e%2e%2fadmin":    "malformed",
		"https://relay.example/api/read/1?next=x":          "malformed",
		"https://relay.example/api/read/":                  "malformed",
		"https://relay.example\\@other.example/api/read/1": "malformed",
	} {
		if got, message := verify.Explain(relays.Check(splitAt(t, address, ""))); got != want {
			t.Errorf("%s: got %s (%s), want %s", address, got, message, want)
		}
	}
}

func TestRelaysThatMisbehave(t *testing.T) {
	var followed atomic.Bool
	routes := http.NewServeMux()
	routes.HandleFunc("/api/read/good", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "{}") })
	routes.Handle("/api/read/moved", http.RedirectHandler("/elsewhere", http.StatusFound))
	routes.HandleFunc("/elsewhere", func(http.ResponseWriter, *http.Request) { followed.Store(true) })
	routes.HandleFunc("/api/read/large", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, strings.Repeat(" ", 65<<10)) })
	routes.HandleFunc("/api/read/busy", func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusTooManyRequests) })
	routes.HandleFunc("/api/read/silent", func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	routes.HandleFunc("/api/read/stalls", func(w http.ResponseWriter, r *http.Request) {
		w.(http.Flusher).Flush()
		<-r.Context().Done()
	})
	server := httptest.NewTLSServer(routes)
	defer server.Close()
	roots := x509.NewCertPool()
	roots.AddCert(server.Certificate())
	for _, c := range []struct {
		id      string
		timeout time.Duration
		roots   *x509.CertPool
		want    string
	}{
		{"good", time.Minute, roots, ""},
		{"good", time.Minute, x509.NewCertPool(), "not trusted"},
		{"moved", time.Minute, roots, "redirect"},
		{"large", time.Minute, roots, "limit of 64 KiB"},
		{"busy", time.Minute, roots, "status 429"},
		{"read", time.Minute, roots, "no longer has"},
		{"silent", 100 * time.Millisecond, roots, "did not answer within 100ms"},
		{"stalls", 100 * time.Millisecond, roots, "did not answer within 100ms"},
	} {
		relays, _ := NewRelays([]string{server.URL}, c.timeout, c.roots)
		_, err := relays.Fetch(t.Context(), splitAt(t, server.URL+"/api/read/"+c.id, ""))
		if reason, message := verify.Explain(err); (reason == "unreachable") != (c.want != "") || !strings.Contains(message, c.want) || followed.Load() {
			t.Errorf("%s: got %s %q, want %q", c.id, reason, message, c.want)
		}
	}
}
