package api

import (
	"crypto/sha256"
	"crypto/subtle"
	"net/http"
	"slices"
	"strings"
	"time"

	"golang.org/x/time/rate"

	"github.com/sealgate/sealgate/internal/platform/httpserver"
	"github.com/sealgate/sealgate/internal/platform/wait"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

const (
	// After freeGuesses, one wrong token is answered each guessInterval. One that would wait longer than
	// maxGuessDelay waits that long, and gets 429.
	freeGuesses   = 10
	guessInterval = 500 * time.Millisecond
	maxGuessDelay = 2 * time.Second
)

// guesses slows the answers to wrong tokens. A good token never meets it, so one count serves all addresses.
type guesses struct {
	limiter *rate.Limiter
	logged  *rate.Sometimes
}

func newGuesses() guesses {
	return guesses{rate.NewLimiter(rate.Every(guessInterval), freeGuesses), &rate.Sometimes{Interval: time.Minute}}
}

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
	s.guesses.logged.Do(func() {
		s.host.Log.Warn("the API was sent a wrong token; this is logged once a minute", "from", r.RemoteAddr)
	})
	turn := s.guesses.limiter.Reserve()
	if turn.Delay() > maxGuessDelay {
		turn.Cancel()
		wait.For(r.Context(), maxGuessDelay)
		return nil, tooMany.errorf("too many wrong tokens were sent, and this is one; send the content of this client's token_file")
	}
	wait.For(r.Context(), turn.Delay())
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
