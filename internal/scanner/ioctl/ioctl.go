// Package ioctl makes requests of device drivers. Unlike File.Fd, it leaves a
// file's deadlines working. Requests are numbered as on x86 and ARM.
package ioctl

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Read is the kernel's _IOR.
func Read(group, number, size uintptr) uintptr { return 2<<30 | size<<16 | group<<8 | number }

// ReadWrite is the kernel's _IOWR.
func ReadWrite(group, number, size uintptr) uintptr { return 1<<30 | Read(group, number, size) }

// Do makes a request that takes a pointer.
func Do(file *os.File, request uintptr, argument unsafe.Pointer) (result int, err error) {
	err = With(file, func(fd int) error {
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
	return With(file, func(fd int) error { return unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB) })
}

// With calls do with the file's descriptor, unless the file is closed.
func With(file *os.File, do func(fd int) error) error {
	raw, err := file.SyscallConn()
	if err != nil {
		return err
	}
	if closed := raw.Control(func(fd uintptr) { err = do(int(fd)) }); closed != nil {
		return closed
	}
	return err
}
