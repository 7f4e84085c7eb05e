package gatetest

import (
	"bufio"
	"net"
	"testing"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/platform/unixsock"
)

// Event is a line from the socket. Its members are spelled out again here, so
// that a test fails if the product renames one.
type Event struct {
	Event string `json:"event"`

	Scanner  string    `json:"scanner"`
	Time     time.Time `json:"time"`
	Result   string    `json:"result"`
	Valid    bool      `json:"valid"`
	Reason   string    `json:"reason"`
	Message  string    `json:"message"`
	Format   string    `json:"format"`
	Kind     string    `json:"kind"`
	Warnings []string  `json:"warnings"`
	Holder   struct {
		Name string `json:"name"`
	} `json:"holder"`

	Ready    bool `json:"ready"`
	Scanners []struct {
		Name      string `json:"name"`
		Connected bool   `json:"connected"`
	} `json:"scanners"`
	Problems []string `json:"problems"`

	Line string `json:"-"`
}

// Client reads the socket display.
type Client struct {
	Conn  net.Conn
	t     testing.TB
	lines *bufio.Reader
}

// Connect waits for the daemon's socket, and connects to it.
func (g *Gate) Connect() *Client {
	g.t.Helper()
	retry, deadline := time.Tick(5*time.Millisecond), time.After(Timeout)
	for {
		conn, err := unixsock.Dial(g.t.Context(), g.Path("verdicts.sock"))
		if err == nil {
			g.t.Cleanup(func() { _ = conn.Close() })
			return &Client{Conn: conn, t: g.t, lines: bufio.NewReader(conn)}
		}
		select {
		case <-retry:
		case <-deadline:
			g.t.Fatalf("no socket: %v", err)
		case err := <-g.exited:
			g.process = nil
			g.t.Fatalf("the daemon ended: %v", err)
		}
	}
}

// Next returns the next event.
func (c *Client) Next() (event Event) {
	c.t.Helper()
	_ = c.Conn.SetReadDeadline(time.Now().Add(Timeout))
	line, err := c.lines.ReadBytes('\n')
	if err == nil {
		err = json.Unmarshal(line, &event)
	}
	if err != nil {
		c.t.Fatalf("reading the socket: %v", err)
	}
	event.Line = string(line)
	return event
}

// Verdict returns the next verdict.
func (c *Client) Verdict() Event {
	c.t.Helper()
	for {
		if event := c.Next(); event.Event == "verdict" {
			return event
		}
	}
}

// Expect returns the next verdict, and fails the test unless it has that reason.
func (c *Client) Expect(reason string) Event {
	c.t.Helper()
	verdict := c.Verdict()
	if verdict.Reason != reason || (verdict.Result == "green") != (reason == "ok") {
		c.t.Fatalf("want a verdict with reason %s, got %s", reason, verdict.Line)
	}
	return verdict
}

// Status returns the first status that is wanted. A verdict before it fails the test.
func (c *Client) Status(wanted func(Event) bool) Event {
	c.t.Helper()
	for {
		event := c.Next()
		if event.Event != "status" {
			c.t.Fatalf("want a status, got %s", event.Line)
		}
		if wanted(event) {
			return event
		}
	}
}
