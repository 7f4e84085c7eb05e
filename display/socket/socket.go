// Package socket is the display for kiosk software: a Unix stream socket that
// writes one JSON object a line to every client.
package socket

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

// Config is a display of type "socket".
type Config struct {
	Path string `yaml:"path" path:""`
}

// SetDefaults gives every key its default.
func (c *Config) SetDefaults() { c.Path = "/run/sealgate/verdicts.sock" }

// Validate refuses a path that is a folder.
func (c *Config) Validate() error {
	if info, err := os.Stat(c.Path); err == nil && info.IsDir() {
		return yamlconf.Invalid("path", "%s is a folder; name the socket in it, such as %s", c.Path, filepath.Join(c.Path, "verdicts.sock"))
	}
	return nil
}

// New returns the display. It opens nothing until it is run.
func New(config Config) display.Display { return &server{path: config.Path} }

const (
	maxClients = 256
	// checkInterval is how often the socket file's existence is checked, since a cleaner of /run
	// or /tmp may remove it.
	checkInterval = 2 * time.Second
)

type server struct{ path string }

func (s *server) Run(ctx context.Context, events <-chan display.Event, opened func()) error {
	var workers sync.WaitGroup
	defer workers.Wait()
	listener, err := newAcceptor(s.path, &workers)
	if err != nil {
		return err
	}
	defer listener.close()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	opened()

	var clients []*client
	var status []byte
	addClients := func() {
		if status == nil {
			return
		}
		for conn := range listener.acceptPending {
			if clients = slices.DeleteFunc(clients, (*client).gone); len(clients) >= maxClients {
				_ = conn.Close()
				continue
			}
			c := newClient(ctx, conn, &workers)
			c.send(status)
			clients = append(clients, c)
		}
	}
	check := time.NewTicker(checkInterval)
	defer check.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-check.C:
			if _, err := os.Lstat(s.path); errors.Is(err, os.ErrNotExist) {
				return fmt.Errorf("%s was removed; keep the socket where nothing cleans up", s.path)
			}
		case <-listener.pending:
		case event := <-events:
			if event.Lane != nil && event.Lane.Kind == display.LaneStop {
				continue
			}
			addClients() // a client must get every event sent after its connect returned
			line := encode(event)
			if event.Status != nil {
				status = line
			}
			clients = slices.DeleteFunc(clients, func(c *client) bool { return !c.send(line) })
		}
		addClients()
	}
}

func encode(event display.Event) []byte {
	if event.Outcome != nil {
		return event.Outcome.Event()
	}
	var value any = event.Lane
	if event.Status != nil {
		value = struct {
			Event string `json:"event"`
			*display.Status
		}{"status", event.Status}
	}
	line, _ := json.Marshal(value, jsontext.AllowInvalidUTF8(true)) // only a year past 9999 can fail
	return append(sanitize.JSON(line), '\n')
}
