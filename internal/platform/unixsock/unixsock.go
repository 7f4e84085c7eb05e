// Package unixsock listens on and dials Unix stream sockets. It sets their mode, replaces
// stale ones, and accepts paths longer than the kernel's limit.
package unixsock

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"
)

// Listen creates a socket with the given mode, and its folder if needed. It replaces a socket
// left by a killed process, but never a live one or another file.
func Listen(path string, mode os.FileMode) (*Listener, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		return nil, fmt.Errorf("%w; make the folder for %s, or choose another path", err, path)
	}
	if err := removeStale(path); err != nil {
		return nil, err
	}
	address, release, err := shorten(path)
	if err != nil {
		return nil, err
	}
	defer release()
	// Linux gives the socket's file the mode of its descriptor less the umask,
	// so the file is never open to others, not even for a moment.
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		return raw.Control(func(fd uintptr) { _ = unix.Fchmod(int(fd), uint32(mode)) })
	}}
	inner, err := config.Listen(context.Background(), "unix", address)
	if errno := syscall.Errno(0); errors.As(err, &errno) {
		return nil, fmt.Errorf("%s: %w; choose a folder that this user can write to", path, errno)
	}
	if err != nil {
		return nil, err
	}
	l := &Listener{UnixListener: inner.(*net.UnixListener), remove: sync.OnceFunc(func() { _ = os.Remove(path) })}
	l.SetUnlinkOnClose(false)
	if err := os.Chmod(path, mode); err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

// Listener is an open socket.
type Listener struct {
	*net.UnixListener
	remove func()
}

// Close closes the socket and removes its file.
func (l *Listener) Close() error {
	l.remove()
	return l.UnixListener.Close()
}

// Dial connects to a socket.
func Dial(ctx context.Context, path string) (net.Conn, error) {
	address, release, err := shorten(path)
	if err != nil {
		return nil, err
	}
	defer release()
	return new(net.Dialer).DialContext(ctx, "unix", address)
}

func removeStale(path string) error {
	info, err := os.Lstat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case info.Mode().Type() != fs.ModeSocket:
		return fmt.Errorf("%s exists and is not a socket; remove it or choose another path", path)
	}
	conn, err := Dial(context.Background(), path)
	if errors.Is(err, syscall.ECONNREFUSED) {
		return os.Remove(path)
	}
	if err == nil {
		_ = conn.Close()
	}
	return fmt.Errorf("%s is in use by another program; stop that, or choose another path", path)
}

func fits(address string) bool { return len(address) < len(unix.RawSockaddrUnix{}.Path) }

// shorten returns an address for path that fits the kernel's 108 bytes.
func shorten(path string) (address string, release func(), err error) {
	if fits(path) {
		return path, func() {}, nil
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return "", nil, err
	}
	if address = fmt.Sprintf("/proc/self/fd/%d/%s", dir.Fd(), filepath.Base(path)); !fits(address) {
		return "", nil, errors.Join(fmt.Errorf("%s: the name is too long for a socket; choose a shorter one", path), dir.Close())
	}
	return address, func() { _ = dir.Close() }, nil
}
