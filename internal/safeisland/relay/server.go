// Package relay is SafeIsland's Secure Messaging Server. A wallet writes an
// object, the non-personal half of a credential, and a gate reads it. An object
// is deleted by its first read or after two minutes. It is only ever in memory,
// and is never logged.
package relay

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/pipeline/splitcode"
	"github.com/sealgate/sealgate/internal/platform/connlimit"
)

// burstTime is the burst size, as seconds of the allowed rate.
const burstTime = 5 * time.Second

// Limits bound a server's memory and request rate.
type Limits struct {
	// Object is the maximum size of one object in bytes, and Memory that of all
	// objects with their overhead.
	Object, Memory int
	// Rate is one client's sustained writes a second, and separately its reads.
	Rate float64
	// BehindProxy takes a client's address from the end of X-Forwarded-For.
	BehindProxy bool
}

// Server is the relay's HTTP handler.
type Server struct {
	limits Limits
	store  store
	routes http.ServeMux
}

// NewServer returns an empty relay.
func NewServer(limits Limits) *Server {
	s := &Server{limits: limits, store: store{freeBytes: limits.Memory, objects: map[string]*object{}}}
	burst := max(1, int(limits.Rate*burstTime.Seconds()))
	writes, reads := &connlimit.Throttle{Rate: limits.Rate, Burst: burst}, &connlimit.Throttle{Rate: limits.Rate, Burst: burst}
	s.routes.HandleFunc("/api/write", s.guard(http.MethodPost, writes, s.write))
	s.routes.HandleFunc("/api/write/{id}", s.guard(http.MethodPost, writes, s.write))
	s.routes.HandleFunc("/api/read/{id}", s.guard(http.MethodGet, reads, s.read))
	s.routes.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) {
		writeError(w, http.StatusNotFound, "the routes are POST /api/write, POST /api/write/{id} and GET /api/read/{id}")
	})
	return s
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	// No request carries credentials, so any wallet's origin may ask.
	header.Set("Access-Control-Allow-Origin", "*")
	header.Set("Access-Control-Expose-Headers", "Retry-After")
	header.Set("Cache-Control", "no-store")
	header.Set("Content-Type", "application/json")
	header.Set("X-Content-Type-Options", "nosniff")
	s.routes.ServeHTTP(w, r)
}

// guard matches the method exactly: a HEAD must not delete an object.
func (s *Server) guard(method string, t *connlimit.Throttle, handle http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.Method == http.MethodOptions:
			w.Header().Set("Access-Control-Allow-Methods", method)
			w.Header().Set("Access-Control-Allow-Headers", "Content-Type, *")
			w.Header().Set("Access-Control-Max-Age", "7200")
			w.WriteHeader(http.StatusNoContent)
		case r.Method != method:
			w.Header().Set("Allow", method+", OPTIONS")
			writeError(w, http.StatusMethodNotAllowed, "use "+method)
		case !t.Allow(connlimit.ClientOf(r, s.limits.BehindProxy), time.Now()):
			writeRetryAfter(w, 1, "too many requests from this address")
		default:
			handle(w, r)
		}
	}
}

func (s *Server) write(w http.ResponseWriter, r *http.Request) {
	id := r.PathValue("id")
	if id == "" {
		id = rand.Text()
	} else if !splitcode.IsID(id) {
		writeError(w, http.StatusBadRequest, `an id has up to 128 letters, digits, "-" and "_"`)
		return
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, int64(s.limits.Object)))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		writeError(w, http.StatusRequestEntityTooLarge, fmt.Sprintf("the limit for an object is %d bytes", s.limits.Object))
		return
	}
	if err != nil || !jsontext.Value(body).IsValid() {
		writeError(w, http.StatusBadRequest, "the body must be JSON")
		return
	}
	switch err := s.store.put(id, body); {
	case errors.Is(err, errFull):
		writeRetryAfter(w, 10, err.Error())
	case err != nil:
		writeError(w, http.StatusConflict, err.Error())
	default:
		fmt.Fprintf(w, "{\"id\":%q}\n", id)
	}
}

func (s *Server) read(w http.ResponseWriter, r *http.Request) {
	body := s.store.take(r.PathValue("id"))
	if body == nil {
		writeError(w, http.StatusNotFound, "no such object: each is read once, and is gone after two minutes")
		return
	}
	fmt.Fprintf(w, "{\"payload\":%s}\n", body)
}

func writeRetryAfter(w http.ResponseWriter, seconds int, message string) {
	w.Header().Set("Retry-After", strconv.Itoa(seconds))
	writeError(w, http.StatusTooManyRequests, message)
}

func writeError(w http.ResponseWriter, status int, message string) {
	w.WriteHeader(status)
	_ = json.MarshalWrite(w, map[string]string{"error": message}) // it fails only if the client has gone
}
