package devio

import (
	"os"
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
