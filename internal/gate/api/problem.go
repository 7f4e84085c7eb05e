package api

import (
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/text/sanitize"
)

// kind is a kind of error: its HTTP status, and its name for programs.
type kind struct {
	status int
	code   string
}

var (
	badRequest       = kind{http.StatusBadRequest, "bad_request"}
	unauthorized     = kind{http.StatusUnauthorized, "unauthorized"}
	forbidden        = kind{http.StatusForbidden, "forbidden"}
	originNotAllowed = kind{http.StatusForbidden, "origin_not_allowed"}
	notFound         = kind{http.StatusNotFound, "not_found"}
	noFlight         = kind{http.StatusNotFound, "no_flight"}
	flightUnreadable = kind{http.StatusNotFound, "flight_unreadable"}
	methodNotAllowed = kind{http.StatusMethodNotAllowed, "method_not_allowed"}
	tooSlow          = kind{http.StatusRequestTimeout, "too_slow"}
	laneBusy         = kind{http.StatusConflict, "lane_busy"}
	laneClosed       = kind{http.StatusConflict, "lane_closed"}
	nothingToRelease = kind{http.StatusConflict, "nothing_to_release"}
	tooLarge         = kind{http.StatusRequestEntityTooLarge, "too_large"}
	unreadable       = kind{http.StatusUnprocessableEntity, "unreadable"}
	keyReused        = kind{http.StatusUnprocessableEntity, "key_reused"}
	tooMany          = kind{http.StatusTooManyRequests, "too_many_requests"}
	unavailable      = kind{http.StatusServiceUnavailable, "unavailable"}
)

// Problem is an error as RFC 9457 describes it.
type Problem struct {
	Type   string `json:"type"`
	Title  string `json:"title"`
	Status int    `json:"status"`
	Detail string `json:"detail"`
	Code   string `json:"code"`
	Remedy string `json:"remedy"`
}

func (p *Problem) Error() string { return p.Detail }

// errorf returns a *Problem. The text has the form "cause; remedy".
func (k kind) errorf(format string, args ...any) error {
	detail := fmt.Sprintf(format, args...)
	remedy := "correct the request, and send it again"
	if at := strings.LastIndex(detail, "; "); at >= 0 {
		remedy = detail[at+2:]
	}
	return &Problem{"about:blank", http.StatusText(k.status), k.status, detail, k.code, remedy}
}

func writeProblem(w http.ResponseWriter, err error) {
	p, ok := errors.AsType[*Problem](err)
	if !ok { // only the end of the request's context is no Problem
		writeProblem(w, unavailable.errorf("the gate is stopping; try again when it has started"))
		return
	}
	switch p.Status {
	case http.StatusUnauthorized:
		w.Header().Set("WWW-Authenticate", `Bearer realm="sealgate"`)
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		w.Header().Set("Retry-After", "1")
	}
	write(w, p.Status, "application/problem+json", encode(p))
}

// encode returns a line of JSON that is safe to print in a terminal.
func encode(value any) []byte {
	line, _ := json.Marshal(value, jsontext.AllowInvalidUTF8(true)) // only a year past 9999 can fail
	return append(sanitize.JSON(line), '\n')
}

func write(w http.ResponseWriter, status int, contentType string, body []byte) {
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	w.WriteHeader(status)
	_, _ = w.Write(body) // a client that has gone needs no answer
}
