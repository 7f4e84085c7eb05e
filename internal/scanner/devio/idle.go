package devio

import (
	"errors"
	"io"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// Line is a file or a socket that does not block.
type Line interface {
	io.Reader
	syscall.Conn
	SetReadDeadline(time.Time) error
}

// ReadUntil returns bytes as soon as there are any, or none at the deadline. A zero
// deadline is none.
func ReadUntil(line Line, buf []byte, deadline time.Time) (int, error) {
	if err := line.SetReadDeadline(deadline); err != nil {
		return 0, err
	}
	n, err := line.Read(buf)
	if !errors.Is(err, os.ErrDeadlineExceeded) {
		return n, err
	}
	// On a busy machine the deadline can pass while bytes are waiting.
	raw, err := line.SyscallConn()
	if err == nil {
		err = raw.Control(func(fd uintptr) { n, _ = unix.Read(int(fd), buf) })
	}
	return max(n, 0), err
}
