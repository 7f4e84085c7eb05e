package unixsock

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestListenDialClose(t *testing.T) {
	for name, folder := range map[string]string{"new folder": "run", "long path": strings.Repeat("d", 150)} {
		t.Run(name, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), folder, "a.sock")
			listener, err := Listen(path, 0o660)
			must(t, err)
			info, err := os.Stat(path)
			must(t, err)
			if info.Mode() != fs.ModeSocket|0o660 {
				t.Errorf("the mode is %v", info.Mode())
			}
			conn, err := Dial(t.Context(), path)
			must(t, err)
			must(t, errors.Join(conn.Close(), listener.Close()))
			if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
				t.Errorf("Close left the file: %v", err)
			}
		})
	}
}

func TestListenReplacesOnlyAStaleSocket(t *testing.T) {
	listen := func(path string) *Listener {
		listener, err := Listen(path, 0o600)
		must(t, err)
		t.Cleanup(func() { _ = listener.Close() })
		return listener
	}
	for _, tc := range []struct {
		name    string
		prepare func(path string)
		wantErr string
	}{
		{"stale", func(path string) { must(t, listen(path).UnixListener.Close()) }, ""},
		{"live", func(path string) { listen(path) }, "in use by another program"},
		{"file", func(path string) { must(t, os.WriteFile(path, nil, 0o600)) }, "is not a socket"},
		{strings.Repeat("n", 120), func(string) {}, "too long for a socket"},
	} {
		path := filepath.Join(t.TempDir(), tc.name)
		tc.prepare(path)
		listener, err := Listen(path, 0o600)
		if err == nil {
			must(t, listener.Close())
		}
		if (err == nil) != (tc.wantErr == "") || err != nil && !strings.Contains(err.Error(), tc.wantErr) {
			t.Errorf("%s: got %v, want %q", tc.name, err, tc.wantErr)
		}
	}
}
