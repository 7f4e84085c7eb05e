// Package issuerapp is the Issuer page and its routes. An operator signs in, records a citizen's
// consent, has a form checked, and issues it. Each consent is good for one credential.
//
// The signing key never leaves the server. Personal data is held only while a request is answered:
// the log has the operator, the times and the credential's random identifier.
package issuerapp

import (
	"cmp"
	"embed"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"mime"
	"net/http"
	"sync"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/issuer"
	"github.com/sealgate/sealgate/internal/platform/connlimit"
	"github.com/sealgate/sealgate/internal/platform/httpserver"
	"github.com/sealgate/sealgate/pipeline"
)

const maxBody = 16 << 10

//go:embed page
var page embed.FS

// Host is what the app needs from its server.
type Host struct {
	StateDir string
	// URL is the base of the server's relay. If it is empty, the page's own origin is.
	URL         string
	BehindProxy bool
	// Verify judges a code as the server's verifiers would now.
	Verify func(code string) pipeline.Verdict
	Log    *slog.Logger
}

// App serves one issuer's page.
type App struct {
	config  Config
	host    Host
	signing issuer.Signing
	log     issueLog
	signIns connlimit.Throttle
	guesses httpserver.Guesses

	mu       sync.Mutex
	accounts []*account
}

// New reads the key, and makes sure that the log can be written. config must be validated.
func New(config Config, host Host) (a *App, err error) {
	a = &App{
		config: config, host: host, log: issueLog{dir: host.StateDir}, guesses: httpserver.NewGuesses(),
		signIns: connlimit.Throttle{Rate: 1 / signInInterval.Seconds(), Burst: signInBurst},
	}
	if a.signing, err = config.signing(); err != nil {
		return nil, err
	}
	if err := a.log.append(nil); err != nil {
		return nil, fmt.Errorf("the log of issued credentials: %w; let the server's user write to state_dir", err)
	}
	for _, operator := range config.Operators {
		a.accounts = append(a.accounts, &account{operator, tickets[time.Time]{}, tickets[struct{}]{}})
	}
	return a, nil
}

// Mount serves the page at /issuer, and its files and routes below that. The page also needs
// package pagestyle, and the relay at its origin.
func (a *App) Mount(mux *http.ServeMux) {
	for pattern, name := range map[string]string{"/issuer": "", "/issuer/{$}": "", "/issuer/{file}": "file"} {
		mux.HandleFunc("GET "+pattern, func(w http.ResponseWriter, r *http.Request) {
			httpserver.SetSafeHeaders(w.Header())
			http.ServeFileFS(w, r, page, "page/"+cmp.Or(r.PathValue(name), "issuer.html"))
		})
	}
	mux.Handle("POST /issuer/api/session", a.route(a.signIn))
	for pattern, serve := range map[string]handler{
		"GET /issuer/api/session":    a.describe,
		"DELETE /issuer/api/session": a.signOut,
		"POST /issuer/api/consent":   a.recordConsent,
		"POST /issuer/api/check":     a.check,
		"POST /issuer/api/issue":     a.issue,
	} {
		mux.Handle(pattern, a.route(func(c *call) (any, error) {
			if c.who = a.signedIn(c.Request); c.who == nil {
				return nil, refuse(http.StatusUnauthorized, "Sign in to go on.")
			}
			return serve(c)
		}))
	}
}

// call is a request from the page's own origin.
type call struct {
	*http.Request
	w   http.ResponseWriter
	who *account
}

// handler returns the answer, to be sent as JSON.
type handler func(*call) (any, error)

// refusal is an error that the operator can act on.
type refusal struct {
	status  int
	Message string `json:"error"`
	// Fields has a message for each field of the form that is wrong.
	Fields map[string]string `json:"fields,omitempty"`
}

func (r *refusal) Error() string { return r.Message }

func refuse(status int, format string, args ...any) error {
	return &refusal{status: status, Message: fmt.Sprintf(format, args...)}
}

func (a *App) route(serve handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		httpserver.SetSafeHeaders(w.Header())
		w.Header().Set("Content-Type", "application/json")
		var answer any
		err := refuse(http.StatusForbidden, "A page from another origin may not use the issuer. A proxy must pass the Host header on.")
		if httpserver.SameOrigin(r) {
			answer, err = serve(&call{Request: r, w: w})
		}
		if err != nil {
			refused, ok := errors.AsType[*refusal](err)
			if !ok {
				a.host.Log.Error("nothing was issued", "error", err)
				refused = &refusal{status: http.StatusInternalServerError, Message: "Nothing was issued, because of a fault of the server. Its log has the cause."}
			}
			w.WriteHeader(refused.status)
			answer = refused
		}
		_ = json.MarshalWrite(w, answer, json.Deterministic(true)) // it fails only if the client has gone
	})
}

// decode insists on the type of JSON, which no form on another site can send.
func (c *call) decode(into any) error {
	if kind, _, _ := mime.ParseMediaType(c.Header.Get("Content-Type")); kind != "application/json" {
		return refuse(http.StatusUnsupportedMediaType, "Send the body as application/json.")
	}
	body, err := io.ReadAll(http.MaxBytesReader(c.w, c.Body, maxBody))
	if err != nil {
		return refuse(http.StatusRequestEntityTooLarge, "The body is cut short, or over the limit of %d KiB.", maxBody>>10)
	}
	if json.Unmarshal(body, into, json.RejectUnknownMembers(true)) != nil {
		return refuse(http.StatusBadRequest, "The body is not the JSON object that this route takes.")
	}
	return nil
}

// origin is the server's address as the browser has it, which a proxy may have given TLS.
func (c *call) origin() string {
	scheme := "http://"
	if c.TLS != nil {
		scheme = "https://"
	}
	return cmp.Or(c.Header.Get("Origin"), scheme+c.Host)
}

// describe returns what the page shows before any citizen comes.
func (a *App) describe(c *call) (any, error) {
	return map[string]any{"operator": c.who.Name, "issuer": a.config.Name, "consent": a.config.Consent, "products": products()}, nil
}
