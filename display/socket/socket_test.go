package socket_test

import (
	"bufio"
	"context"
	"io"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/display/socket"
	"github.com/sealgate/sealgate/internal/platform/unixsock"
	"github.com/sealgate/sealgate/pipeline"
)

func serve(t *testing.T, path string) chan<- display.Event {
	events, opened, done := make(chan display.Event), make(chan struct{}), make(chan error, 1)
	go func() {
		done <- socket.New(socket.Config{Path: path}).Run(t.Context(), events, func() { close(opened) })
	}()
	select {
	case <-opened:
	case err := <-done:
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := <-done; err != nil {
			t.Error(err)
		}
		if _, err := os.Lstat(path); err == nil {
			t.Error("the socket is left behind")
		}
	})
	events <- display.Event{Status: &display.Status{Ready: true}}
	return events
}

func connect(t *testing.T, path string) (*net.UnixConn, *bufio.Reader) {
	conn, err := unixsock.Dial(t.Context(), path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(time.Minute))
	lines := bufio.NewReader(conn)
	if line, err := lines.ReadString('\n'); line != `{"event":"status","ready":true,"scanners":[],"problems":[]}`+"\n" {
		t.Fatalf("greeted with %q, %v", line, err)
	}
	return conn.(*net.UnixConn), lines
}

func TestStalledAndDeadClientsDelayNobody(t *testing.T) {
	path := filepath.Join(t.TempDir(), strings.Repeat("long", 30), "verdicts.sock")
	events := serve(t, path)
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o660 {
		t.Fatal(info, err)
	}
	_, stalled := connect(t, path)
	dead, _ := connect(t, path)
	_ = dead.Close()
	listener, lines := connect(t, path)
	_ = listener.CloseWrite() // as socat does

	const count = 7000
	for i := range count {
		events <- display.Event{Outcome: &pipeline.Outcome{Scanner: strconv.Itoa(i)}}
		if line, err := lines.ReadString('\n'); !strings.Contains(line, `"scanner":"`+strconv.Itoa(i)+`"`) {
			t.Fatalf("verdict %d: %q, %v", i, line, err)
		}
	}
	if rest, err := io.ReadAll(stalled); err != nil || strings.Count(string(rest), "\n") >= count {
		t.Errorf("the stalled client was not cut off: %v", err)
	}
}

func TestClientGetsEveryVerdictAfterConnect(t *testing.T) {
	path := filepath.Join(t.TempDir(), "s")
	events := serve(t, path)
	for range 200 {
		conn, err := unixsock.Dial(t.Context(), path)
		if err != nil {
			t.Fatal(err)
		}
		events <- display.Event{Outcome: &pipeline.Outcome{Scanner: "first"}}
		_ = conn.SetDeadline(time.Now().Add(time.Minute))
		lines := bufio.NewReader(conn)
		status, _ := lines.ReadString('\n')
		events <- display.Event{Outcome: &pipeline.Outcome{Scanner: "second"}}
		verdict, _ := lines.ReadString('\n')
		if !strings.Contains(status, `"event":"status"`) || !strings.Contains(verdict, `"scanner":"first"`) {
			t.Fatalf("got %s%s", status, verdict)
		}
		if verdict, _ = lines.ReadString('\n'); !strings.Contains(verdict, `"scanner":"second"`) {
			t.Fatalf("then got %s", verdict)
		}
		_ = conn.Close()
	}
}

func TestPathMustNotBeAFolder(t *testing.T) {
	if err := (&socket.Config{Path: t.TempDir()}).Validate(); err == nil || !strings.Contains(err.Error(), "is a folder") {
		t.Errorf("got %v", err)
	}
}

func TestClientsThatLeftMakeRoom(t *testing.T) {
	path := filepath.Join(t.TempDir(), "s")
	serve(t, path)
	for range 1000 {
		conn, _ := connect(t, path)
		_ = conn.Close()
	}
}

func TestOnlyAStaleSocketIsReplaced(t *testing.T) {
	dir := t.TempDir()
	stale, file := filepath.Join(dir, "s"), filepath.Join(dir, "f")
	listener, err := net.ListenUnix("unix", &net.UnixAddr{Name: stale})
	if err != nil {
		t.Fatal(err)
	}
	listener.SetUnlinkOnClose(false)
	_ = listener.Close()
	serve(t, stale)
	if err := os.WriteFile(file, nil, 0o644); err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]string{stale: "in use", file: "not a socket"} {
		if err := socket.New(socket.Config{Path: path}).Run(context.Background(), nil, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
