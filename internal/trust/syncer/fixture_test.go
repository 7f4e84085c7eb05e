package syncer_test

import (
	"context"
	"crypto/sha256"
	"crypto/tls"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/trust/syncer"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/trust"
)

type (
	signer = specimen.Signer
	object = trusttest.Object
)

// longAgo is before the real clock and that of synctest, which starts in 2000.
var longAgo = time.Date(1999, 1, 1, 0, 0, 0, 0, time.UTC)

func must[T any](value T, err error) T { return trusttest.Must(value, err) }

// fixture is a gate's folder, and a syncer on it.
type fixture struct {
	*syncer.Syncer
	t      *testing.T
	dir    string
	config syncer.Config
}

func newFixture(t *testing.T) *fixture { return &fixture{t: t, dir: t.TempDir()} }

func (r *fixture) path(name string) string { return filepath.Join(r.dir, name) }

func (r *fixture) write(name string, data []byte) *fixture {
	must(0, os.MkdirAll(filepath.Dir(r.path(name)), 0o755))
	must(0, os.WriteFile(r.path(name), data, 0o644))
	return r
}

func (r *fixture) decode(yaml string) (config syncer.Config, err error) {
	err = yamlconf.Decode(r.path("trust.yaml"), []byte(yaml), &config)
	config.AllowAnyYear()
	return config, err
}

func (r *fixture) configure(format string, args ...any) *fixture {
	r.t.Helper()
	var err error
	if r.config, err = r.decode(fmt.Sprintf(format, args...)); err != nil {
		r.t.Fatal(err)
	}
	return r
}

// open starts a syncer, as after a restart.
func (r *fixture) open(format string, args ...any) *fixture {
	r.t.Helper()
	return r.configure(format, args...).restart()
}

func (r *fixture) restart() *fixture {
	r.t.Helper()
	if r.Syncer != nil {
		_ = r.Close()
	}
	var err error
	if r.Syncer, err = syncer.Open(r.config, r.path("state"), nil, nil); err != nil {
		r.t.Fatal(err)
	}
	return r
}

func (r *fixture) reload(format string, args ...any) {
	r.t.Helper()
	r.configure(format, args...)
	if err := r.Reconfigure(r.config); err != nil {
		r.t.Fatal(err)
	}
}

// run runs the syncer until the test ends.
func (r *fixture) run(changed func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var done sync.WaitGroup
	k := r.Syncer
	done.Go(func() { k.Run(ctx, changed) })
	r.t.Cleanup(func() {
		cancel()
		done.Wait()
	})
}

// last returns the status of the last source, which is the one under test.
func (r *fixture) last() syncer.SourceStatus {
	all := r.Status(time.Now())
	return all[len(all)-1]
}

func (r *fixture) sync(accept bool) syncer.SourceStatus {
	must(r.Sync(r.t.Context(), accept))
	return r.last()
}

func (r *fixture) mustSync() syncer.SourceStatus {
	r.t.Helper()
	status := r.sync(false)
	if status.Error != "" || status.SyncedAt == nil {
		r.t.Fatalf("the sync failed: %+v", status)
	}
	return status
}

// wantRefusal requires a sync to fail with these words, and to change nothing.
func (r *fixture) wantRefusal(words string) {
	r.t.Helper()
	version, before := r.Snapshot().Version(), r.last()
	after := r.sync(false)
	if after.Error == "" || !strings.Contains(after.Error, words) {
		r.t.Errorf("the error is %q, want one with %q", after.Error, words)
	}
	stored := must(syncer.Read(r.t.Context(), r.config, r.path("state"), nil))
	if r.Snapshot().Version() != version || stored.Snapshot().Version() != version || after.Entries != before.Entries {
		r.t.Errorf("a sync that failed with %q changed the trust", after.Error)
	}
}

func (r *fixture) verdict(code string, at time.Time) pipeline.Verdict {
	return pipeline.Verify([]byte(code), pipeline.Basis{Trust: (*trust.Snapshot)(r.Snapshot()), Policy: policy.Default()}, at)
}

// wantReason requires a code to have this reason now.
func (r *fixture) wantReason(code, reason string) pipeline.Verdict {
	r.t.Helper()
	v := r.verdict(code, time.Now())
	if string(v.Reason) != reason {
		r.t.Errorf("the verdict is %s (%s), want %s", v.Reason, v.Message, reason)
	}
	return v
}

func (r *fixture) wantProblem(words string) {
	r.t.Helper()
	wantText(r.t, r.Problems(time.Now()), words)
}

func wantText(t *testing.T, texts []string, words string) {
	t.Helper()
	if !slices.ContainsFunc(texts, func(text string) bool { return strings.Contains(text, words) }) {
		t.Errorf("nothing in %q has %q", texts, words)
	}
}

func dccWithID(s *signer) (code, id string) {
	now := time.Now()
	content := specimen.DCCVaccination(2, 2, now.AddDate(0, -2, 0))
	event := content["v"].([]object)[0]
	event["co"] = s.Certificate.Subject.Country[0]
	return must(s.DCC(content, now.Add(-time.Hour), now.AddDate(1, 0, 0))), event["ci"].(string)
}

func dcc(s *signer) string {
	code, _ := dccWithID(s)
	return code
}

func seal() object {
	now := time.Now()
	return specimen.VDSNCVaccination(now.AddDate(1, 0, 0), now.AddDate(0, -3, 0), now.AddDate(0, -2, 0))
}

func vds(s *signer) string { return must(s.VDSNC(seal())) }

func cred(k *specimen.CREDKey) string {
	return k.CRED("DGC.VAX", 1, specimen.CREDVaccination(2, 2, time.Now().AddDate(0, -2, 0))...)
}

func barcodeSigner(ca *signer) *signer { return trusttest.Issue(ca, specimen.BarcodeSigner("01")) }

func dccSigner(ca *signer) *signer { return trusttest.Issue(ca, specimen.DCCSigner("DSC")) }

func crl(ca *signer, issued time.Time, revoked ...*signer) []byte {
	return must(ca.CRL(issued, issued.AddDate(100, 0, 0), revoked...))
}

// site is a loopback server of files, with ETags, or of another handler. A
// fault stands between it and the client.
type site struct {
	*httptest.Server
	mu       sync.Mutex
	files    map[string][]byte
	handler  http.Handler
	fault    fault
	requests []*http.Request
}

// fault gets the right answer, and sends what it likes.
type fault func(w http.ResponseWriter, r *http.Request, right *httptest.ResponseRecorder)

func unstarted(t *testing.T, handler http.Handler) *site {
	s := &site{files: map[string][]byte{}, handler: handler}
	s.Server = httptest.NewUnstartedServer(s)
	s.Config.ErrorLog = log.New(io.Discard, "", 0)
	t.Cleanup(s.Close)
	return s
}

func newSite(t *testing.T, handler http.Handler) *site {
	s := unstarted(t, handler)
	s.Start()
	return s
}

// newTLSSite puts its certificate in the rig as tls.pem.
func newTLSSite(r *fixture, handler http.Handler, config *tls.Config) *site {
	s := unstarted(r.t, handler)
	s.TLS = config
	s.StartTLS()
	r.write("tls.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: s.Certificate().Raw}))
	return s
}

func (s *site) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	data, found := s.files[r.URL.Path]
	fault := s.fault
	s.requests = append(s.requests, r)
	s.mu.Unlock()
	w.Header()["Date"] = nil // the site's clock is not that of synctest
	right := httptest.NewRecorder()
	switch tag := fmt.Sprintf(`"%x"`, sha256.Sum256(data)); {
	case !found && s.handler != nil:
		s.handler.ServeHTTP(right, r)
	case !found:
		right.WriteHeader(http.StatusNotFound)
	case r.Header.Get("If-None-Match") == tag:
		right.WriteHeader(http.StatusNotModified)
	default:
		right.Header().Set("ETag", tag)
		_, _ = right.Write(data)
	}
	if fault == nil {
		fault = send
	}
	fault(w, r, right)
}

func send(w http.ResponseWriter, _ *http.Request, right *httptest.ResponseRecorder) {
	for name, values := range right.Header() {
		w.Header()[name] = values
	}
	w.WriteHeader(right.Code)
	_, _ = w.Write(right.Body.Bytes())
}

func status(code int, header ...string) fault {
	return func(w http.ResponseWriter, _ *http.Request, _ *httptest.ResponseRecorder) {
		if header != nil {
			w.Header().Set(header[0], header[1])
		}
		w.WriteHeader(code)
	}
}

// under limits a fault to the paths with a prefix.
func under(prefix string, f fault) fault {
	return func(w http.ResponseWriter, r *http.Request, right *httptest.ResponseRecorder) {
		if strings.HasPrefix(r.URL.Path, prefix) {
			f(w, r, right)
		} else {
			send(w, r, right)
		}
	}
}

func (s *site) put(path string, data []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.files[path] = data; data == nil {
		delete(s.files, path)
	}
}

func (s *site) fail(f fault) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.fault = f
}

// takeRequests returns the requests under a prefix since the last call.
func (s *site) takeRequests(prefix string) []*http.Request {
	s.mu.Lock()
	defer s.mu.Unlock()
	requests := slices.DeleteFunc(s.requests, func(r *http.Request) bool { return !strings.HasPrefix(r.URL.Path, prefix) })
	s.requests = nil
	return requests
}
