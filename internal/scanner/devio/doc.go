// Package devio is the low-level I/O that the device drivers share: ioctl
// requests, reads with a deadline, and direct access to a USB interface.
package devio
