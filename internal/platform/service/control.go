package service

import (
	"context"
	"net"
	"net/http"
	"path/filepath"
	"time"

	"golang.org/x/net/netutil"

	"github.com/sealgate/sealgate/internal/platform/unixsock"
)

const (
	socketName = "control.sock"
	// maxConnections keeps a script that leaks connections from using up the scanners' descriptors.
	maxConnections = 256
)

// Listen opens the control socket of a state folder.
func Listen(stateDir string) (*unixsock.Listener, error) {
	return unixsock.Listen(filepath.Join(stateDir, socketName), 0o600)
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
	_ = server.Serve(netutil.LimitListener(listener, maxConnections)) // it ends only when closed
}

// ReloadRequests is the handler of "POST /reload". For each request, the daemon's main loop receives
// a buffered channel, reloads, and sends the result on it.
type ReloadRequests chan chan<- error

func (reloads ReloadRequests) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	outcome := make(chan error, 1)
	select {
	case <-r.Context().Done():
		http.Error(w, "the daemon is stopping", http.StatusServiceUnavailable)
	case reloads <- outcome:
		if err := <-outcome; err != nil {
			http.Error(w, err.Error(), http.StatusUnprocessableEntity)
		}
	}
}
