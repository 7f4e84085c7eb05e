// Package phone serves the wallet and the verifier: one web app that works offline, the WebAssembly
// module that it runs, and the signed trust and policy that it judges by. No route takes a credential.
package phone

import (
	"bytes"
	"cmp"
	"crypto/ed25519"
	"errors"
	"log/slog"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/sealgate/sealgate/internal/pipeline/policydata"
	"github.com/sealgate/sealgate/internal/pipeline/splitcode"
	"github.com/sealgate/sealgate/internal/platform/httpserver"
	"github.com/sealgate/sealgate/internal/trust/bundle"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// Trust is the server's trust. A *syncer.Syncer is one.
type Trust interface {
	Standalone(held string) (*bundle.Standalone, error)
}

// Config is what an App serves.
type Config struct {
	// Module is called once, in the background. Until it returns, the pages say that they are waiting.
	Module func() (*Module, error)
	// Key signs the trust. Its public half is one of the app's files.
	Key    ed25519.PrivateKey
	Trust  Trust
	Policy policy.Config
	// Relays are the base URLs that phones may read from, besides the server's own, and that the wallet offers.
	Relays []string
	// Log may be nil.
	Log *slog.Logger
}

// App is the handler of the wallet and the verifier.
type App struct {
	config Config
	policy []byte
	files  files

	// loaded is closed once the next two are set.
	loaded      chan struct{}
	moduleFiles files
	moduleErr   error

	// exporting lets one request at a time copy the trust, which may be large.
	exporting sync.Mutex
}

// New checks the configuration, and starts to load the module.
func New(config Config) (*App, error) {
	if config.Module == nil || config.Trust == nil || len(config.Key) != ed25519.PrivateKeySize {
		return nil, errors.New("the phone app needs a module, trust and a key")
	}
	for _, relay := range config.Relays {
		if _, err := splitcode.ParseBase(relay); err != nil {
			return nil, err
		}
	}
	config.Log = cmp.Or(config.Log, slog.New(slog.DiscardHandler))
	a := &App{config: config, loaded: make(chan struct{})}
	var err error
	if _, a.policy, err = policydata.Publish(config.Policy); err != nil {
		return nil, err
	}
	if a.files, err = appFiles(config.Key); err != nil {
		return nil, err
	}
	go func() {
		defer close(a.loaded)
		module, err := config.Module()
		if a.moduleErr = err; err != nil {
			config.Log.Error("the wallet and the verifier will not work", "error", err)
			return
		}
		a.moduleFiles = a.files.moduleFiles(module)
	}()
	return a, nil
}

// Mount serves /wallet, /verifier and /app/.
func (a *App) Mount(mux *http.ServeMux) {
	mux.Handle("GET /app/", a)
	for _, page := range pages {
		mux.Handle("GET "+page.path, a)
		mux.Handle("GET "+page.path+"/{$}", http.RedirectHandler(page.path, http.StatusFound))
	}
}

func (a *App) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	httpserver.SetSafeHeaders(w.Header())
	w.Header().Set("Content-Security-Policy", contentPolicy(r.URL.Path))
	w.Header().Set("Permissions-Policy", "camera=(self), microphone=(), geolocation=()")
	switch path := r.URL.Path; path {
	case trustPath:
		a.serveTrust(w, r)
	case wasmPath, gluePath, serviceWorkerPath:
		a.serveModuleFile(w, r)
	default:
		a.files[path].serve(w, r)
	}
}

// contentPolicy lets a page reach nothing but its own server. Only the worker, which has no document for
// a code's text to get into, may run WebAssembly and reach the relay that a holder chooses.
func contentPolicy(path string) string {
	if path == workerPath {
		return "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; connect-src 'self' https: http://localhost:* http://127.0.0.1:*"
	}
	return "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; worker-src 'self'; " +
		"manifest-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
}

// CanReach reports whether the worker's content policy lets it use a relay at another origin.
func CanReach(relay *url.URL) bool {
	return relay.Scheme == "https" || relay.Hostname() == "localhost" || relay.Hostname() == "127.0.0.1"
}

func (a *App) serveModuleFile(w http.ResponseWriter, r *http.Request) {
	select {
	case <-a.loaded:
	case <-time.After(2 * time.Second):
		w.Header().Set("Retry-After", "1")
		http.Error(w, "The server is still preparing the app.", http.StatusServiceUnavailable)
		return
	}
	if a.moduleErr != nil {
		http.Error(w, "The server has no WebAssembly module. Its log says why.", http.StatusInternalServerError)
		return
	}
	w.Header().Set("Service-Worker-Allowed", "/")
	a.moduleFiles[r.URL.Path].serve(w, r)
}

func (a *App) serveTrust(w http.ResponseWriter, r *http.Request) {
	file, err := a.signedTrust(r.URL.Query().Get("have"))
	if err != nil {
		a.config.Log.Error("trust cannot be sent to phones", "error", err)
		http.Error(w, "The server cannot read its trust.", http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "application/cbor")
	_, _ = w.Write(file) // it fails only if the phone has gone
}

func (a *App) signedTrust(held string) ([]byte, error) {
	a.exporting.Lock()
	defer a.exporting.Unlock()
	b, err := a.config.Trust.Standalone(held)
	if err != nil {
		return nil, err
	}
	b.Policy, b.Relays = a.policy, a.config.Relays
	b.Sign(a.config.Key)
	return b.File(held), nil
}

func (f *file) serve(w http.ResponseWriter, r *http.Request) {
	if f == nil {
		http.NotFound(w, r)
		return
	}
	header := w.Header()
	header.Set("Content-Type", f.contentType)
	header.Set("Cache-Control", "no-cache")
	header.Set("ETag", `W/"`+f.integrity()+`"`)
	if f.compressed {
		if header.Set("Vary", "Accept-Encoding"); !strings.Contains(r.Header.Get("Accept-Encoding"), "gzip") {
			_ = inflate(w, f.content) // it was checked when it was read
			return
		}
		header.Set("Content-Encoding", "gzip")
		header.Set("Content-Length", strconv.Itoa(len(f.content)))
	}
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(f.content))
}
