package httpserver

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

const token = "0123456789abcdef"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// certify writes a self-signed certificate for gate.example and 127.0.0.1.
func writeCertificate(t *testing.T) (TLS, *x509.CertPool) {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(t, err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), DNSNames: []string{"gate.example"}, IPAddresses: []net.IP{{127, 0, 0, 1}}}
	der, certErr := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	private, keyErr := x509.MarshalPKCS8PrivateKey(key)
	dir, certificate := t.TempDir(), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})
	files := TLS{filepath.Join(dir, "cert.pem"), filepath.Join(dir, "key.pem")}
	must(t, errors.Join(certErr, keyErr, os.WriteFile(files.Cert, certificate, 0o600),
		os.WriteFile(files.Key, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}), 0o600)))
	pool := x509.NewCertPool()
	pool.AppendCertsFromPEM(certificate)
	return files, pool
}

func TestValidate(t *testing.T) {
	files, _ := writeCertificate(t)
	other, _ := writeCertificate(t)
	const exposed = "needs a token and TLS"
	for _, c := range []struct {
		config Config
		want   string
	}{
		{Config{Listen: "8480"}, ""},
		{Config{Listen: "LocalHost:8480"}, ""},
		{Config{Listen: "[::1]:8480"}, ""},
		{Config{Listen: ":8480", Token: token, TLS: files}, ""},
		{Config{Listen: ":8480"}, exposed},
		{Config{Listen: "[::]:8480", Token: token}, exposed},
		{Config{Listen: "192.0.2.1:8480", TLS: files}, exposed},
		{Config{Listen: ":8480", Token: strings.Repeat(" ", 20), TLS: files}, "at least 16"},
		{Config{Listen: "gate.example:8480"}, "not an IP address and a port"},
		{Config{Listen: "127.0.0.1"}, "not an IP address and a port"},
		{Config{Listen: "99999"}, "not an IP address and a port"},
		{Config{Listen: "8480", Token: "secret"}, "at least 16"},
		{Config{Listen: "8480", Token: token, TokenFile: "x"}, "keep one"},
		{Config{Listen: "8480", TokenFile: files.Key + ".absent"}, "token_file: open"},
		{Config{Listen: "8480", TLS: TLS{Cert: files.Cert}}, "both cert and key"},
		{Config{Listen: "8480", TLS: TLS{files.Cert, other.Key}}, "does not match"},
		{Config{Listen: "8480", Hosts: []string{"https://gate.example"}}, "not a host name"},
	} {
		if err := c.config.Validate(); (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: got %v, want %q", c.config, err, c.want)
		}
	}
}

// ask sends a guard an in-memory request, with headers as name, value, name, value.
func ask(g *Server, target string, headers ...string) *httptest.ResponseRecorder {
	request, answer := httptest.NewRequest(http.MethodGet, target, nil), httptest.NewRecorder()
	for i := 0; i+1 < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	g.protect(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})).ServeHTTP(answer, request)
	return answer
}

func TestHostAndOrigin(t *testing.T) {
	files, _ := writeCertificate(t)
	g := &Server{secrets: &secretCache{config: Config{Hosts: []string{"Kiosk.Example"}, TLS: files}}}
	const local = "http://127.0.0.1:8480"
	for _, c := range []struct {
		admitted bool
		target   string
		headers  []string
	}{
		{true, local, nil},
		{true, "http://localhost:9000", nil},
		{true, "http://[::1]:8480", nil},
		{true, "http://kiosk.example", nil},
		{true, "https://gate.example", nil},
		{false, "http://other.example:8480", nil},
		{false, "http://localhost.other.example", nil},
		{false, "http://192.0.2.1:8480", nil},
		{true, local, []string{"Origin", local, "Sec-Fetch-Site", "same-origin"}},
		{false, local, []string{"Origin", "http://127.0.0.1:9000"}},
		{false, local, []string{"Origin", "null"}},
		{false, "https://gate.example", []string{"Origin", "http://gate.example"}},
		{true, local, []string{"Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "document"}},
		{false, local, []string{"Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "image"}},
		{false, local, []string{"Sec-Fetch-Site", "same-site", "Sec-Fetch-Dest", "iframe"}},
	} {
		answer := ask(g, c.target, c.headers...)
		if (answer.Code == http.StatusOK) != c.admitted {
			t.Errorf("%s %v: got %d", c.target, c.headers, answer.Code)
		}
		if policy := answer.Header().Get("Content-Security-Policy"); !strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
			t.Errorf("the policy is %q", policy)
		}
	}
}

func TestTokenFollowsItsFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "token")
	synctest.Test(t, func(t *testing.T) {
		g := &Server{secrets: &secretCache{config: Config{TokenFile: path}}}
		for _, step := range []struct{ content, good, bad string }{
			{"\ufeff" + token + "\r\n", token, token + "0"},
			{"", token, ""}, // half written: the old token stays, and none is never enough
			{"fedcba9876543210\n", "fedcba9876543210", token},
		} {
			must(t, os.WriteFile(path, []byte(step.content), 0o600))
			time.Sleep(rereadInterval)
			good, bad := ask(g, "http://localhost", "Authorization", "bearer "+step.good), ask(g, "http://localhost", "Authorization", "Bearer "+step.bad)
			if good.Code != http.StatusOK || bad.Code != http.StatusUnauthorized {
				t.Errorf("with %q in the file: %d for the token, %d for another", step.content, good.Code, bad.Code)
			}
		}
		if to := ask(g, "http://localhost//other.example/?token=fedcba9876543210").Header().Get("Location"); to != "/other.example/" {
			t.Errorf("signing in leads to %q", to)
		}
	})
}

func TestServeWithTLS(t *testing.T) {
	files, pool := writeCertificate(t)
	server, err := Listen(Config{Listen: "127.0.0.1:0", Token: token, TLS: files})
	must(t, err)
	if _, err := Listen(Config{Listen: server.listener.Addr().String()}); err == nil || !strings.Contains(err.Error(), "choose another") {
		t.Errorf("a port that is taken: %v", err)
	}
	ctx, stop := context.WithCancel(t.Context())
	served := make(chan error)
	go func() { served <- server.Serve(ctx, http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})) }()

	jar, _ := cookiejar.New(nil)
	client := &http.Client{Jar: jar, Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: pool}}}
	for _, step := range []struct {
		url  string
		want int
	}{
		{server.URL(), http.StatusUnauthorized},
		{server.URL() + "?token=wrong", http.StatusUnauthorized},
		{strings.Replace(server.URL(), "https://", "https://any:"+token+"@", 1), http.StatusOK},
		{strings.Replace(server.URL(), "https", "http", 1), http.StatusBadRequest},
		{server.URL() + "?lang=fr&token=" + token, http.StatusOK},
		{server.URL(), http.StatusOK}, // by the cookie
	} {
		response, err := client.Get(step.url)
		must(t, err)
		_ = response.Body.Close()
		if response.StatusCode != step.want || step.want == http.StatusOK && response.Request.URL.Query().Has("token") {
			t.Errorf("%s: got %d at %s, want %d", step.url, response.StatusCode, response.Request.URL, step.want)
		}
	}
	stop()
	must(t, <-served)
}
