package serial

import (
	"errors"
	"io"
	"os"
	"sync/atomic"
	"syscall"
	"time"
	"unsafe"

	tarm "github.com/tarm/serial"
	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/scanner/devio"
)

// port is a serial line. tarm/serial sets it up and reads it, but can neither
// lock it, nor be interrupted, nor tell an unplug from silence. A second
// descriptor, which never blocks, does those and the writing.
type port struct {
	line        *tarm.Port
	watch       *os.File
	raw         syscall.RawConn
	interrupted atomic.Bool
	overruns    int32
}

func openPort(path string, c Config) (_ *port, err error) {
	p := &port{}
	if p.watch, err = os.OpenFile(path, os.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK, 0); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			p.close()
		}
	}()
	if p.raw, err = p.watch.SyscallConn(); err != nil {
		return nil, err
	}
	if err := devio.Lock(p.watch); err != nil {
		return nil, err
	}
	parity := map[string]tarm.Parity{"even": tarm.ParityEven, "odd": tarm.ParityOdd}[c.Parity]
	p.line, err = tarm.OpenPort(&tarm.Config{
		Name: path, Baud: c.Baud, Size: byte(c.DataBits), Parity: parity, StopBits: tarm.StopBits(c.StopBits),
		ReadTimeout: 100 * time.Millisecond,
	})
	if err != nil {
		return nil, err
	}
	if err := devio.WithFD(p.watch, keepOthersOut); err != nil {
		return nil, err
	}
	p.overran() // the counts run from boot
	// A scan from before the port was open must not open the gate now.
	return p, p.line.Flush()
}

// keepOthersOut makes further opens fail. A pseudo-terminal is spared: it keeps
// the flag after a crash, and would lock the restarted daemon out.
func keepOthersOut(fd int) error {
	const firstPTYMajor, lastPTYMajor = 136, 143
	var info unix.Stat_t
	if err := unix.Fstat(fd, &info); err != nil {
		return err
	}
	if major := unix.Major(info.Rdev); firstPTYMajor <= major && major <= lastPTYMajor {
		return nil
	}
	return unix.IoctlSetInt(fd, unix.TIOCEXCL, 0)
}

// read returns bytes as soon as there are any, or none at the deadline. A zero
// deadline is none.
func (p *port) read(buf []byte, deadline time.Time) (int, error) {
	if err := p.watch.SetReadDeadline(deadline); err != nil {
		return 0, err
	}
	if p.interrupted.Load() {
		return 0, os.ErrClosed
	}
	var events int16
	ready := func(fd uintptr) bool {
		fds := []unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}
		for {
			if _, err := unix.Poll(fds, 0); !errors.Is(err, unix.EINTR) {
				events = fds[0].Revents
				return events != 0
			}
		}
	}
	err := p.raw.Read(ready)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		// On a busy machine the deadline can pass while bytes are waiting.
		err = p.raw.Control(func(fd uintptr) { ready(fd) })
	}
	if err != nil || events == 0 {
		return 0, err
	}
	n, err := p.line.Read(buf)
	if errors.Is(err, io.EOF) && events == unix.POLLIN {
		return 0, nil
	}
	return n, err
}

// counters is the kernel's serial_icounter_struct.
type counters struct {
	_             [7]int32
	overrun       int32
	_             [2]int32
	bufferOverrun int32
	_             [9]int32
}

// overran reports whether the UART or the kernel has dropped bytes since the
// last call. Nothing in the bytes that are left shows it. Not every driver counts.
func (p *port) overran() bool {
	var c counters
	if _, err := devio.Ioctl(p.watch, unix.TIOCGICOUNT, unsafe.Pointer(&c)); err != nil {
		return false
	}
	before := p.overruns
	p.overruns = c.overrun + c.bufferOverrun
	return p.overruns != before
}

// write sends a command if the line has room for it, and never waits.
func (p *port) write(command []byte) error {
	return devio.WithFD(p.watch, func(fd int) error {
		_, err := unix.Write(fd, command)
		return err
	})
}

// interrupt makes this read and all later ones fail.
func (p *port) interrupt() {
	p.interrupted.Store(true)
	_ = p.watch.SetReadDeadline(time.Now())
}

func (p *port) close() {
	if p.line != nil {
		// Closing waits up to 30 s for output that the scanner has not taken.
		_ = devio.WithFD(p.watch, func(fd int) error {
			if queued, _ := unix.IoctlGetInt(fd, unix.TIOCOUTQ); queued > 0 {
				_ = unix.IoctlSetInt(fd, unix.TCFLSH, unix.TCOFLUSH)
			}
			return unix.IoctlSetInt(fd, unix.TIOCNXCL, 0)
		})
		p.line.Close()
	}
	p.watch.Close()
}
