package socket

import (
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/platform/unixsock"
	"github.com/sealgate/sealgate/internal/scanner/scannertest"
	"github.com/sealgate/sealgate/scanner"
)

const dcc = "HC1:NCFOXN%TS3DH"

func answer(scan scanner.Scan, line string) {
	scan.Answer(scanner.Answer{Result: "red", JSON: func() []byte { return []byte(line + "\n") }})
}

// ask writes text and no more. The function returns all that comes back.
func ask(t *testing.T, path, text string) func() string {
	t.Helper()
	conn, err := unixsock.Dial(t.Context(), path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(scannertest.Timeout))
	if _, err := io.WriteString(conn, text); err != nil {
		t.Fatal(err)
	}
	_ = conn.(*net.UnixConn).CloseWrite()
	return func() string {
		got, err := io.ReadAll(conn)
		if err != nil {
			t.Error(err)
		}
		return string(got)
	}
}

func TestEachClientGetsItsOwnVerdictsInOrder(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "s.sock")
	device := New("kiosk", Config{Path: path})
	if _, err := device.Check(t.Context()); err != nil {
		t.Error(err)
	}
	w := scannertest.Supervise(t, device)
	w.Await(true)

	one := ask(t, path, dcc+"\n"+dcc+"\r\n{\n\"data\":1\n}\n")
	first, second, third := w.Expect(dcc), w.Expect(dcc), w.Expect("{\n\"data\":1\n}")
	two := ask(t, path, strings.Repeat("A", 70_000)+"\nNR")
	long := w.Scan()
	scannertest.Contains(t, long.Damage, "64 KiB")
	answer(long, "long")
	answer(w.Expect("NR"), "other")
	if got := two(); got != "long\nother\n" {
		t.Errorf("the second client got %q", got)
	}
	answer(third, "3")
	answer(first, "1")
	answer(second, "2")
	if got := one(); got != "1\n2\n3\n" {
		t.Errorf("the first client got %q", got)
	}

	waiting := ask(t, path, dcc+"\n")
	w.Expect(dcc)
	w.Stop()
	if got := waiting(); got != "" {
		t.Errorf("an unanswered client got %q", got)
	}
}

func TestAFileIsNotReplaced(t *testing.T) {
	path := filepath.Join(t.TempDir(), "notes")
	if err := os.WriteFile(path, []byte("kept"), 0o600); err != nil {
		t.Fatal(err)
	}
	device := New("kiosk", Config{Path: path})
	_, err := device.Check(t.Context())
	scannertest.Contains(t, err, "in the way")
	scannertest.Contains(t, scannertest.Supervise(t, device).Await(false).Problem, path)
	if data, _ := os.ReadFile(path); string(data) != "kept" {
		t.Error("the file is gone")
	}
}
