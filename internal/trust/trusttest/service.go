package trusttest

import (
	"crypto/sha256"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"sync"
)

// Service serves the routes of a national verifier service.
type Service struct {
	mu     sync.Mutex
	last   int
	tokens map[int][]byte
}

// List makes these the valid certificates. One that is new, or back, gets a new token.
func (s *Service) List(certificates ...[]byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	tokens := map[int][]byte{}
next:
	for _, c := range certificates {
		for token, known := range s.tokens {
			if string(known) == string(c) {
				tokens[token] = c
				continue next
			}
		}
		s.last++
		tokens[s.last] = c
	}
	s.tokens = tokens
}

func (s *Service) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	after, _ := strconv.Atoi(r.Header.Get("X-RESUME-TOKEN"))
	kids := []string{}
	for _, token := range slices.Sorted(maps.Keys(s.tokens)) {
		sum := sha256.Sum256(s.tokens[token])
		kids = append(kids, Base64(sum[:8]))
		if r.URL.Path == "/signercertificateUpdate" && token > after {
			w.Header().Set("X-KID", Base64(sum[:8]))
			w.Header().Set("X-RESUME-TOKEN", strconv.Itoa(token))
			_, _ = w.Write([]byte(Base64(s.tokens[token])))
			return
		}
	}
	switch r.URL.Path {
	case "/signercertificateUpdate":
		w.WriteHeader(http.StatusNoContent)
	case "/signercertificateStatus":
		_, _ = w.Write(JSON(kids))
	default:
		http.NotFound(w, r)
	}
}
