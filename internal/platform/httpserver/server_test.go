package httpserver

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"testing"
	"testing/synctest"
	"time"
)

// onePipe is a listener in memory.
type onePipe struct {
	net.Listener
	waiting chan net.Conn
}

func (p onePipe) Close() error { close(p.waiting); return nil }

func (p onePipe) Accept() (net.Conn, error) {
	if conn, open := <-p.waiting; open {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func TestOnlyAStreamKeepsItsConnection(t *testing.T) {
	const host = " HTTP/1.1\r\nHost: localhost\r\n"
	for name, c := range map[string]struct {
		request     string
		reads, kept bool
	}{
		"a body that never comes":      {"POST /" + host + "Content-Length: 9\r\n\r\n", true, false},
		"an answer that is never read": {"GET /" + host + "\r\n", false, false},
		"a stream":                     {"GET /" + host + "Authorization: Bearer " + token + "\r\n\r\n", true, true},
	} {
		synctest.Test(t, func(t *testing.T) {
			listener := onePipe{waiting: make(chan net.Conn)}
			server := &Server{listener, &secretCache{config: Config{Token: token}}}
			go func() {
				_ = server.Serve(t.Context(), http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
					w.Header().Set("Connection", "close")
					for stream := http.NewResponseController(w); ; {
						_ = stream.SetWriteDeadline(time.Now().Add(time.Second))
						fmt.Fprint(w, "beat")
						_ = stream.Flush()
						select {
						case <-r.Context().Done():
							return
						case <-time.After(time.Second):
						}
					}
				}))
			}()
			client, served := net.Pipe()
			defer client.Close()
			listener.waiting <- served
			fmt.Fprint(client, c.request)
			if c.reads {
				go func() { _, _ = io.Copy(io.Discard, client) }()
			}
			time.Sleep(time.Hour)
			if closed := client.SetDeadline(time.Time{}) != nil; closed == c.kept {
				t.Errorf("%s: after an hour, closed is %v", name, closed)
			}
		})
	}
}
