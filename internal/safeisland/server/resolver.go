package server

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/trust/ledger"
	"github.com/sealgate/sealgate/internal/trust/source"
)

// elsiSyntax is that of ETSI EN 319 412-1 section 5.1.4.
var elsiSyntax = regexp.MustCompile(`^did:elsi:[A-Z]{5}-.`)

// failure is why a DID has no document. Its code is from the DID Resolution specification.
type failure struct {
	status       int
	code, detail string
}

var (
	errInvalid     = &failure{http.StatusBadRequest, "INVALID_DID", "This is not a DID such as did:elsi:VATES-B60645900."}
	errNotFound    = &failure{http.StatusNotFound, "NOT_FOUND", "This DID is not registered."}
	errDeactivated = &failure{http.StatusGone, "", "This DID is suspended, or its entry is unsound."}
	errMethod      = &failure{http.StatusNotImplemented, "METHOD_NOT_SUPPORTED", "Only did:elsi is resolved here."}
	errUnreadable  = &failure{http.StatusServiceUnavailable, "INTERNAL_ERROR", "The registry cannot be read now."}
)

// resolver answers for did:elsi from the trust sources that are ledgers or DID files. It gives no answer
// from an old reading, since a gate would take that for a new one.
type resolver struct{ directories []*directory }

func newResolver(ctx context.Context, sources []source.Config, log *slog.Logger) *resolver {
	r := new(resolver)
	for _, s := range sources {
		add := func(read reader, isIssuer func(string) bool) {
			r.directories = append(r.directories, &directory{ctx: ctx, log: log.With("source", s.Name), read: read, isIssuer: isIssuer})
		}
		switch driver := s.Driver.(type) {
		case *source.Ledger:
			add(ledgerReader(driver, driver.Parent), func(did string) bool { return driver.DIDs == nil || slices.Contains(driver.DIDs, did) })
			if driver.Parent == ledger.Issuers {
				add(ledgerReader(driver, ledger.Verifiers), nil)
			}
		case *source.DID:
			if driver.Path != "" {
				add(fileReader(driver.Path), func(string) bool { return true })
			}
		}
	}
	return r
}

func (r *resolver) mount(mux *http.ServeMux) {
	mux.HandleFunc("GET /1.0/identifiers/{did...}", r.serveUniversal)
	mux.HandleFunc("GET /api/did/v1/identifiers/{did...}", r.serveSafeIsland)
	mux.HandleFunc("GET /api/trusted-issuers-registry/v1/issuers", r.serveIssuers)
}

// resolve lets a suspension in any source count, so it needs all of them to give a document.
func (r *resolver) resolve(ctx context.Context, did string) (document jsontext.Value, _ *failure) {
	switch {
	case !source.IsDID(did):
		return nil, errInvalid
	case !strings.HasPrefix(did, "did:elsi:"):
		return nil, errMethod
	case !elsiSyntax.MatchString(did):
		return nil, errInvalid
	}
	var unreadable error
	for _, d := range r.directories {
		all, err := d.entities(ctx)
		unreadable = errors.Join(unreadable, err)
		if e := all.Find(did); e != nil && !e.Trusted() {
			return nil, errDeactivated
		} else if e != nil && document == nil {
			document = e.Document
		}
	}
	switch {
	case unreadable != nil:
		return nil, errUnreadable
	case document == nil:
		return nil, errNotFound
	}
	return document, nil
}

type object = map[string]any

func (r *resolver) serveUniversal(w http.ResponseWriter, request *http.Request) {
	const resolution = "application/did-resolution"
	w.Header().Set("Vary", "Accept")
	accept := strings.Join(request.Header.Values("Accept"), ",")
	document, failed := r.resolve(request.Context(), request.PathValue("did"))
	result := object{"didDocument": nil, "didDocumentMetadata": object{}, "didResolutionMetadata": object{}}
	switch {
	case failed == errDeactivated:
		result["didDocumentMetadata"] = object{"deactivated": true}
		answer(w, failed.status, resolution, result)
	case failed != nil:
		result["didResolutionMetadata"] = object{"error": object{"type": "https://www.w3.org/ns/did#" + failed.code, "title": failed.detail}}
		answer(w, failed.status, resolution, result)
	case strings.Contains(accept, "did-resolution"): // older clients name it as a profile
		result["didDocument"], result["didResolutionMetadata"] = document, object{"contentType": "application/did"}
		answer(w, http.StatusOK, resolution, result)
	default:
		answer(w, http.StatusOK, "application/did", document)
	}
}

// serveSafeIsland has the original's form. The original answers 400 for any failure, from which a gate
// could not tell a suspension.
func (r *resolver) serveSafeIsland(w http.ResponseWriter, request *http.Request) {
	document, failed := r.resolve(request.Context(), request.PathValue("did"))
	answerPayload(w, document, failed)
}

func (r *resolver) serveIssuers(w http.ResponseWriter, request *http.Request) {
	issuers, listed := []object{}, map[string]bool{}
	for _, d := range r.directories {
		if d.isIssuer == nil {
			continue
		}
		all, err := d.entities(request.Context())
		if err != nil {
			answerPayload(w, nil, errUnreadable)
			return
		}
		for _, e := range all {
			if e.Trusted() && d.isIssuer(e.DID) && !listed[e.DID] {
				issuers, listed[e.DID] = append(issuers, object{"DID": e.DID, "name": e.Name, "node_hash": e.NameHash}), true
			}
		}
	}
	answerPayload(w, issuers, nil)
}

func answerPayload(w http.ResponseWriter, payload any, failed *failure) {
	if failed != nil {
		answer(w, failed.status, "application/json", object{"detail": failed.detail})
		return
	}
	answer(w, http.StatusOK, "application/json", object{"payload": payload})
}

func answer(w http.ResponseWriter, status int, contentType string, body any) {
	w.Header().Set("Access-Control-Allow-Origin", "*") // it is all public
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Content-Type", contentType)
	w.WriteHeader(status)
	_ = json.MarshalWrite(w, body, json.Deterministic(true)) // it fails only if the client has gone
}
