// Package devio is the low-level I/O that the Linux drivers share: ioctl requests, locks, single
// reads and writes, and access to a USB interface through usbfs. Nothing here calls File.Fd, which
// would disable the file's deadlines.
package devio
