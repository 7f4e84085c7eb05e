package e2e

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/platform/unixsock"
	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

// floodBytes is more than a listener could keep within growthCap.
const floodBytes, growthCap = 64 << 20, 32 << 20

// capGrowth returns a check that a process's peak memory has hardly grown since.
func capGrowth(t *testing.T, pid int) func() {
	peak := func() (kib int) {
		status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
		_, line, _ := strings.Cut(string(status), "VmHWM:")
		_, scanErr := fmt.Sscan(line, &kib)
		stopOnError(t, err, scanErr)
		return kib
	}
	before := peak()
	return func() {
		if grown := peak() - before; grown<<10 > growthCap && !testkit.Racing() {
			t.Errorf("its memory grew by %d KiB", grown)
		}
	}
}

func dialListener(t *testing.T, address string) (conn net.Conn) {
	t.Helper()
	var err error
	if strings.HasPrefix(address, "/") {
		conn, err = unixsock.Dial(t.Context(), address)
	} else {
		conn, err = net.Dial("tcp", address)
	}
	stopOnError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	stopOnError(t, conn.SetDeadline(time.Now().Add(gatetest.Timeout)))
	return conn
}

// flood sends a start and then pouredBytes, and reports whether all was taken.
func flood(conn net.Conn, start string) bool {
	_, err := io.WriteString(conn, start)
	block := []byte(strings.Repeat("a", 64<<10))
	for sent := 0; err == nil && sent < floodBytes; sent += len(block) {
		_, err = conn.Write(block)
	}
	return err == nil
}

func expectStatusLine(t *testing.T, address, request string, want int) {
	t.Helper()
	conn := dialListener(t, address)
	_, _ = io.WriteString(conn, request) // the answer may come before its end
	if line, err := bufio.NewReader(conn).ReadString('\n'); !strings.HasPrefix(line, fmt.Sprint("HTTP/1.1 ", want)) {
		t.Errorf("%s, %.40q: %q, %v; want %d", address, request, line, err, want)
	}
}

// tryHTTPLimits takes a route and its answer, and the limit for a request's head.
func tryHTTPLimits(t *testing.T, address, route string, answer, headLimit int) {
	t.Helper()
	start := "GET " + route + " HTTP/1.1\r\nHost: localhost\r\n"
	head := func(size int) string { return start + "X: " + strings.Repeat("a", size-len(start)-7) + "\r\n\r\n" }
	for _, start := range []string{"GET /", start + "X: ", start + "Content-Length: 1000000000000\r\n\r\n", start + "Transfer-Encoding: chunked\r\n\r\nffffffff\r\n"} {
		if flood(dialListener(t, address), start) {
			t.Errorf("%s takes all that follows %q", address, start)
		}
	}
	expectStatusLine(t, address, head(headLimit+4097), 431) // net/http allows a buffer more
	expectStatusLine(t, address, "\x00\xff\r\n\r\n", 400)
	expectStatusLine(t, address, head(headLimit), answer)
}

// A port scanner or a broken script sends without end, and leaks connections.
func TestAGatesListenersAtTheirLimits(t *testing.T) {
	t.Parallel()
	g := gatetest.New(t)
	pages := g.AddWeb()
	client := g.Start()
	g.Fetch("GET", pages+"/healthz", "")
	defer capGrowth(t, g.PID())()
	for _, address := range []string{strings.TrimPrefix(pages, "http://"), g.Path("state/control.sock")} {
		tryHTTPLimits(t, address, "/healthz", 200, 32<<10)
		for range 300 {
			dialListener(t, address)
		}
		passOnce(g, client)
	}

	if !flood(client.Conn, "") {
		t.Error("the socket of verdicts does not ignore what it is sent")
	}
	for range 255 {
		g.Connect().Next()
	}
	if sent, err := io.ReadAll(dialListener(t, g.Path("verdicts.sock"))); len(sent) > 0 || err != nil {
		t.Errorf("client 257 gets %q, %v", sent, err)
	}
	passOnce(g, client)
	if open, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", g.PID())); err != nil || len(open) > 3*256+40 {
		t.Errorf("%d descriptors, %v", len(open), err)
	}
}

// The same limits at a relay, which anyone may reach.
func TestARelayAtItsLimits(t *testing.T) {
	t.Parallel()
	command := gatetest.Command(t, "relay", "--listen", "127.0.0.1:0", "--max-memory", "1", "--rate", "1000")
	_, address, _ := strings.Cut(gatetest.Follow(t, command).Await("relay started"), "http://")
	defer capGrowth(t, command.Process.Pid)()
	tryHTTPLimits(t, address, "/api/read/a", 404, 8<<10)
	write := func(size int) string {
		return fmt.Sprintf("POST /api/write HTTP/1.1\r\nHost: a\r\nContent-Length: %d\r\n\r\n%q", size, strings.Repeat("a", size-2))
	}
	expectStatusLine(t, address, write(16<<10+1), 413)
	for range 1 << 20 / (16<<10 + 512) {
		expectStatusLine(t, address, write(16<<10), 200)
	}
	expectStatusLine(t, address, write(16<<10), 429)
}

// The same limits at a hub, whose NATS port is open to the whole terminal.
func TestAHubsListenersAtTheirLimits(t *testing.T) {
	t.Parallel()
	f := newSmallFleet(t)
	f.start()
	defer capGrowth(t, f.hub.Process.Pid)()
	tryHTTPLimits(t, f.pages, "/api/fleet", 200, 32<<10)
	tryHTTPLimits(t, f.gate.Path("hub/control.sock"), "/hub/fleet", 200, 32<<10)
	for _, start := range []string{"CONNECT {", "PUB a 1000000000\r\n", "\x16\x03\x01\x40\x00\x01\xff\xff\xff"} {
		if flood(dialListener(t, f.nats), start) {
			t.Errorf("NATS takes all that follows %q", start)
		}
	}
	f.awaitRecovery()
}
