package service

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/platform/unixsock"
)

// ErrNotRunning means that no daemon serves the state folder.
var ErrNotRunning = errors.New("the daemon is not running")

// Running reports whether a daemon serves a state folder.
func Running(stateDir string) bool {
	conn, err := unixsock.Dial(context.Background(), filepath.Join(stateDir, socketName))
	if err == nil {
		_ = conn.Close()
	}
	return err == nil
}

// Call sends a request such as "GET", "/status" to the daemon of a state folder, and returns
// the response body, which the caller closes. Any status but 200 and 204 becomes an error with the
// body as its text.
func Call(ctx context.Context, stateDir, method, path string, body io.Reader) (io.ReadCloser, error) {
	socket := filepath.Join(stateDir, socketName)
	transport := &http.Transport{
		DisableKeepAlives: true,
		DialContext:       func(ctx context.Context, _, _ string) (net.Conn, error) { return unixsock.Dial(ctx, socket) },
	}
	request, err := http.NewRequestWithContext(ctx, method, "http://sealgate"+path, body)
	if err != nil {
		return nil, err
	}
	response, err := transport.RoundTrip(request)
	switch {
	case errors.Is(err, syscall.ENOENT), errors.Is(err, syscall.ECONNREFUSED), errors.Is(err, syscall.ENOTDIR):
		return nil, ErrNotRunning
	case errors.Is(err, syscall.EACCES):
		return nil, fmt.Errorf("%s: %w; run this with sudo", socket, syscall.EACCES)
	case err != nil:
		return nil, fmt.Errorf("%s: %w", socket, err)
	case response.StatusCode != http.StatusOK && response.StatusCode != http.StatusNoContent:
		defer response.Body.Close()
		text, _ := io.ReadAll(io.LimitReader(response.Body, 64<<10))
		return nil, errors.New(strings.TrimSpace(string(text)))
	}
	return response.Body, nil
}

// Request is Call for an answer in JSON, which it decodes. If into is nil, it discards the answer.
func Request(ctx context.Context, stateDir, method, path string, body io.Reader, into any) error {
	answer, err := Call(ctx, stateDir, method, path, body)
	if err != nil {
		return err
	}
	defer answer.Close()
	if into == nil {
		return nil
	}
	if err := json.UnmarshalRead(answer, into); err != nil {
		return fmt.Errorf("the daemon stopped before it had answered: %w", err)
	}
	return nil
}
