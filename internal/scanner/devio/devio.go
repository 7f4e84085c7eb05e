// Package devio is the low-level I/O that the Linux drivers share: ioctl requests, locks, single
// reads and writes, and access to a USB interface through usbfs. Nothing here calls File.Fd, which
// would disable the file's deadlines.
package devio

import (
	"errors"
	"io"
	"os"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// IOR is the kernel's _IOR macro, as defined on x86 and ARM.
func IOR(group, number, size uintptr) uintptr { return 2<<30 | size<<16 | group<<8 | number }

// IOWR is the kernel's _IOWR.
func IOWR(group, number, size uintptr) uintptr { return 1<<30 | IOR(group, number, size) }

// Ioctl makes a request whose argument is a pointer, and retries it after EINTR.
func Ioctl(file *os.File, request uintptr, argument unsafe.Pointer) (result int, err error) {
	err = WithFD(file, func(fd int) error {
		for {
			r, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), request, uintptr(argument))
			if result = int(r); errno == 0 {
				return nil
			}
			if errno != unix.EINTR {
				return errno
			}
		}
	})
	return result, err
}

// Lock takes the advisory lock that keeps a second daemon off a device.
func Lock(file *os.File) error {
	return WithFD(file, func(fd int) error { return unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB) })
}

// WithFD calls do with the file's descriptor, unless the file is closed.
func WithFD(file *os.File, do func(fd int) error) error {
	raw, err := file.SyscallConn()
	if err != nil {
		return err
	}
	if closed := raw.Control(func(fd uintptr) { err = do(int(fd)) }); closed != nil {
		return closed
	}
	return err
}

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
