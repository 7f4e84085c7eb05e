// Package service is how a command talks to the running daemon: HTTP over a
// Unix socket in the state folder, open to the daemon's user alone. Its group
// is the kiosk software's.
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
	"time"

	"golang.org/x/net/netutil"

	"github.com/sealgate/sealgate/internal/platform/unixsock"
)

const (
	socketName = "control.sock"
	// mostConnections keeps a script that leaks them from taking the scanners' descriptors.
	mostConnections = 256
)

// ErrNotRunning means that no daemon serves the state folder.
var ErrNotRunning = errors.New("the daemon is not running")

// Listen opens the control socket of a state folder.
func Listen(stateDir string) (*unixsock.Listener, error) {
	return unixsock.Listen(filepath.Join(stateDir, socketName), 0o600)
}

// Running reports whether a daemon serves a state folder.
func Running(stateDir string) bool {
	conn, err := unixsock.Dial(context.Background(), filepath.Join(stateDir, socketName))
	if err != nil {
		return false
	}
	_ = conn.Close()
	return true
}

// Serve answers commands until ctx ends, and closes the listener.
func Serve(ctx context.Context, listener net.Listener, handler http.Handler) {
	server := &http.Server{
		Handler:           handler,
		ReadHeaderTimeout: 5 * time.Second,
		IdleTimeout:       time.Minute,
		MaxHeaderBytes:    32 << 10,
		BaseContext:       func(net.Listener) context.Context { return ctx },
	}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	_ = server.Serve(netutil.LimitListener(listener, mostConnections)) // it ends only when closed
}

// Call sends a request such as "GET", "/status" to the daemon of a state
// folder, and returns the body of its answer, which the caller closes. Any
// answer but 200 is an error with the body as its text.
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
	case response.StatusCode != http.StatusOK:
		defer response.Body.Close()
		text, _ := io.ReadAll(io.LimitReader(response.Body, 64<<10))
		return nil, errors.New(strings.TrimSpace(string(text)))
	}
	return response.Body, nil
}
