package api

import (
	"crypto/sha256"
	"crypto/subtle"
	"net/http"
	"slices"
	"strings"

	"github.com/sealgate/sealgate/internal/platform/httpserver"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

func bearerToken(r *http.Request) string {
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return strings.TrimSpace(token)
	}
	return ""
}

// find takes the same time for every token.
func (a *Access) find(digest [sha256.Size]byte) (found *caller) {
	for _, c := range a.callers {
		if subtle.ConstantTimeCompare(digest[:], c.digest[:]) == 1 {
			found = c
		}
	}
	return found
}

func (s *Server) authenticate(access *Access, r *http.Request) (*caller, error) {
	token := bearerToken(r)
	if token == "" {
		return nil, unauthorized.errorf(`the request has no token; send the header "Authorization: Bearer TOKEN"`)
	}
	if c := access.find(sha256.Sum256([]byte(token))); c != nil {
		return c, nil
	}
	// A good token is never slowed, so one count serves all addresses.
	s.guesses.Logged.Do(func() {
		s.host.Log.Warn("the API was sent a wrong token; this is logged once a minute", "from", r.RemoteAddr)
	})
	if !s.guesses.Wait(r.Context()) {
		return nil, tooMany.errorf("too many wrong tokens were sent, and this is one; send the content of this client's token_file")
	}
	return nil, unauthorized.errorf("the token is wrong; send the content of this client's token_file, and reload the gate if that has changed")
}

// checkOrigin refuses the pages of other origins, and lets those that are listed read the answer.
func (a *Access) checkOrigin(header http.Header, r *http.Request) error {
	header.Set("Vary", "Origin")
	origins := r.Header.Values("Origin")
	for _, origin := range origins {
		if !slices.Contains(a.origins, strings.ToLower(origin)) && !httpserver.IsOwnOrigin(r, origin) {
			return originNotAllowed.errorf("a page from %q may not use this API; add that to api.origins in the gate's configuration", sanitize.Short(origin))
		}
	}
	if len(origins) > 0 {
		header.Set("Access-Control-Allow-Origin", origins[0])
		header.Set("Access-Control-Expose-Headers", "Retry-After")
	}
	return nil
}

func answerPreflight(w http.ResponseWriter, r *http.Request) {
	header, methods := w.Header(), methodsOf(r.URL.Path)
	header.Set("Allow", methods)
	header.Set("Access-Control-Allow-Methods", methods)
	header.Set("Access-Control-Allow-Headers", "Authorization, Content-Type, Idempotency-Key, Cache-Control, Last-Event-ID")
	header.Set("Access-Control-Max-Age", "600")
	if r.Header.Get("Access-Control-Request-Private-Network") == "true" { // a public page calls its kiosk's own gate
		header.Set("Access-Control-Allow-Private-Network", "true")
	}
	w.WriteHeader(http.StatusNoContent)
}
