package devio

import (
	"errors"
	"io"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// Conn is a non-blocking file or socket.
type Conn interface {
	io.Reader
	syscall.Conn
	SetReadDeadline(time.Time) error
}

// ReadUntil returns as soon as there are bytes to read, or with 0 bytes at the deadline. A zero
// deadline means no deadline.
func ReadUntil(conn Conn, buf []byte, deadline time.Time) (int, error) {
	if err := conn.SetReadDeadline(deadline); err != nil {
		return 0, err
	}
	n, err := conn.Read(buf)
	if !errors.Is(err, os.ErrDeadlineExceeded) {
		return n, err
	}
	// On a busy machine the deadline can pass while bytes are waiting.
	raw, err := conn.SyscallConn()
	if err == nil {
		err = raw.Control(func(fd uintptr) { n, _ = unix.Read(int(fd), buf) })
	}
	return max(n, 0), err
}

// WriteOnce makes a single write system call. File.Write would wait for room, and would send the
// remainder of a short write as a separate message.
func WriteOnce(file *os.File, data []byte) error {
	return WithFD(file, func(fd int) error {
		_, err := unix.Write(fd, data)
		return err
	})
}
