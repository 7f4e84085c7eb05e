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

// port is a serial line. tarm/serial configures and reads it, but cannot lock it, interrupt a read, or tell an
// unplug from an idle line. A second, non-blocking descriptor does those, and the writing.
type port struct {
	line        *tarm.Port
	control     *os.File
	raw         syscall.RawConn
	interrupted atomic.Bool
	overruns    int32
}

func openPort(path string, c Config) (_ *port, err error) {
	p := &port{}
	if p.control, err = os.OpenFile(path, os.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK, 0); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			p.close()
		}
	}()
	if p.raw, err = p.control.SyscallConn(); err != nil {
		return nil, err
	}
	if err := devio.Lock(p.control); err != nil {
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
	if err := devio.WithFD(p.control, setExclusive); err != nil {
		return nil, err
	}
	p.overran() // reset the baseline, since the counters start at boot
	// A scan from before the port was open must not open the gate now.
	return p, p.line.Flush()
}

// setExclusive makes further opens fail. A pseudo-terminal is skipped: it keeps the flag after a
// crash, and would lock the restarted daemon out.
func setExclusive(fd int) error {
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

// read returns as soon as there are bytes, or with 0 bytes at the deadline. A zero deadline means no deadline.
func (p *port) read(buf []byte, deadline time.Time) (int, error) {
	if err := p.control.SetReadDeadline(deadline); err != nil {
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

// overran reports whether the UART or the kernel has dropped bytes since the last call. The
// remaining bytes do not show the loss. Not every driver has these counters.
func (p *port) overran() bool {
	var c counters
	if _, err := devio.Ioctl(p.control, unix.TIOCGICOUNT, unsafe.Pointer(&c)); err != nil {
		return false
	}
	before := p.overruns
	p.overruns = c.overrun + c.bufferOverrun
	return p.overruns != before
}

// write sends a command if the output buffer has room, and never blocks.
func (p *port) write(command []byte) error { return devio.WriteOnce(p.control, command) }

// lowerRTS ignores a failure, since not every port has the line.
func (p *port) lowerRTS() {
	_ = devio.WithFD(p.control, func(fd int) error { return unix.IoctlSetPointerInt(fd, unix.TIOCMBIC, unix.TIOCM_RTS) })
}

// interrupt makes this read and all later ones fail.
func (p *port) interrupt() {
	p.interrupted.Store(true)
	_ = p.control.SetReadDeadline(time.Now())
}

func (p *port) close() {
	if p.line != nil {
		// Closing waits up to 30 s for output that the scanner has not taken.
		_ = devio.WithFD(p.control, func(fd int) error {
			if queued, _ := unix.IoctlGetInt(fd, unix.TIOCOUTQ); queued > 0 {
				_ = unix.IoctlSetInt(fd, unix.TCFLSH, unix.TCOFLUSH)
			}
			return unix.IoctlSetInt(fd, unix.TIOCNXCL, 0)
		})
		p.line.Close()
	}
	p.control.Close()
}
