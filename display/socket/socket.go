// Package socket is the display for kiosk software: a Unix stream socket that
// writes one JSON object a line to every client.
package socket

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/plain"
	"github.com/sealgate/sealgate/internal/unixsock"
)

// Config is a display of type "socket".
type Config struct {
	Path string `yaml:"path" path:""`
}

// SetDefaults gives every key its default.
func (c *Config) SetDefaults() { c.Path = "/run/sealgate/verdicts.sock" }

// New returns the display. It opens nothing until it is run.
func New(config Config) display.Display { return &server{path: config.Path} }

const (
	mostClients = 256
	// checkEvery is how often the socket's file is looked for, since a cleaner
	// of /run or /tmp may remove it.
	checkEvery = 2 * time.Second
)

type server struct{ path string }

func (s *server) Run(ctx context.Context, events <-chan display.Event, opened func()) error {
	listener, err := unixsock.Listen(s.path)
	if err != nil {
		return err
	}
	var workers sync.WaitGroup
	ctx, cancel := context.WithCancel(ctx)
	defer workers.Wait()
	defer listener.Close()
	defer cancel()
	arrivals := make(chan net.Conn)
	opened()

	var clients []*client
	var status []byte
	check := time.NewTicker(checkEvery)
	defer check.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-check.C:
			if _, err := os.Lstat(s.path); errors.Is(err, os.ErrNotExist) {
				return fmt.Errorf("%s was removed; keep the socket where nothing cleans up", s.path)
			}
		case conn := <-arrivals:
			clients = slices.DeleteFunc(clients, (*client).gone)
			if len(clients) >= mostClients {
				_ = conn.Close()
				continue
			}
			c := newClient(ctx, conn.(*net.UnixConn), &workers)
			c.send(status)
			clients = append(clients, c)
		case event := <-events:
			line := encode(event)
			if event.Status != nil {
				if status == nil {
					workers.Go(func() { accept(ctx, listener, arrivals) })
				}
				status = line
			}
			clients = slices.DeleteFunc(clients, func(c *client) bool { return !c.send(line) })
		}
	}
}

func accept(ctx context.Context, listener net.Listener, arrivals chan<- net.Conn) {
	for ctx.Err() == nil {
		conn, err := listener.Accept()
		if err != nil { // closed, or out of descriptors for now
			select {
			case <-ctx.Done():
			case <-time.After(100 * time.Millisecond):
			}
			continue
		}
		select {
		case arrivals <- conn:
		case <-ctx.Done():
			_ = conn.Close()
		}
	}
}

func encode(event display.Event) []byte {
	if event.Outcome != nil {
		return event.Outcome.Event()
	}
	line, _ := json.Marshal(struct { // strings and booleans cannot fail
		Event string `json:"event"`
		*display.Status
	}{"status", event.Status}, jsontext.AllowInvalidUTF8(true))
	return append(plain.JSON(line), '\n')
}
