package forward

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sys/unix"
)

// pollInterval is how often a port is checked, or opened again after a failure.
const pollInterval = 100 * time.Millisecond

var errBehind = errors.New("it is too slow to take each code; look at the receiving software")

// port is an open serial port or pseudo-terminal. No method blocks.
type port interface {
	// descriptor returns the non-blocking descriptor to write to.
	descriptor() int
	// hungUp explains why nobody is at the other end, and whether to open the port again.
	hungUp() (reopen bool, cause error)
	// unread returns how many bytes the other end has not taken, and discard drops them.
	unread() (n int, known bool)
	discard()
	// transmitTime is how long n bytes take on the line.
	transmitTime(n int) time.Duration
	close()
}

// portWriter keeps a port open, and takes back what the other end does not read in time.
type portWriter struct {
	where string
	open  func() (port, error)

	port port
	// written has the messages that may still be unread.
	written []message
	// absent is set while there is no receiver, and stalled from a code that it did not read until one that it did.
	absent, stalled error
}

func (w *portWriter) run(ctx context.Context, messages <-chan message, report func(error)) {
	defer w.close()
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	w.poll()
	for {
		report(cmp.Or(w.absent, w.stalled))
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			w.poll()
		case m := <-messages:
			w.poll()
			w.write(m)
		}
	}
}

func (w *portWriter) close() {
	if w.port != nil {
		w.port.discard() // closing a serial port would wait for its output
		w.port.close()
		w.port = nil
	}
}

func (w *portWriter) poll() {
	if w.port == nil {
		if w.port, w.absent = w.open(); w.absent != nil {
			return
		}
	}
	// Software sends its old reader commands, and would block if nobody read them.
	var ignored [4096]byte
	_, _ = unix.Read(w.port.descriptor(), ignored[:])

	fds := []unix.PollFd{{Fd: int32(w.port.descriptor())}}
	if _, err := unix.Poll(fds, 0); err != nil {
		return
	}
	if fds[0].Revents&(unix.POLLHUP|unix.POLLERR) == 0 {
		w.absent = nil
		w.expire()
		return
	}
	reopen, cause := w.port.hungUp()
	if len(w.written) > 0 {
		unread, _ := w.port.unread()
		w.forgetRead(unread)
		w.takeBack(cause)
	}
	if w.absent, w.stalled = cause, nil; reopen {
		w.close()
	}
}

func (w *portWriter) write(m message) {
	switch {
	case w.absent != nil:
		m.lost(w.absent)
	case m.stale():
		m.lost(errBehind)
	default:
		n, _ := unix.Write(w.port.descriptor(), m.data)
		m.deadline = m.deadline.Add(w.port.transmitTime(len(m.data)))
		if w.written = append(w.written, m); n < len(m.data) {
			w.stall()
		}
	}
}

// expire takes back the unread messages once the oldest is overdue.
func (w *portWriter) expire() {
	if len(w.written) == 0 {
		return
	}
	now, newest := time.Now(), w.written[len(w.written)-1]
	// A terminal takes a moment to pass bytes on, and until then counts none as unread.
	if now.Sub(newest.queued) < pollInterval/2 && now.Before(w.written[0].deadline) {
		return
	}
	unread, known := w.port.unread()
	if !known {
		if now.After(newest.deadline) {
			w.port.discard()
			w.written = nil
		}
		return
	}
	if w.forgetRead(unread); len(w.written) == 0 {
		w.stalled = nil
	} else if now.After(w.written[0].deadline) {
		w.stall()
	}
}

// forgetRead keeps only the messages that the last unread bytes belong to.
func (w *portWriter) forgetRead(unread int) {
	keep := len(w.written)
	for unread > 0 && keep > 0 {
		keep--
		unread -= len(w.written[keep].data)
	}
	clear(w.written[:keep])
	w.written = w.written[keep:]
}

func (w *portWriter) stall() {
	w.stalled = fmt.Errorf("%s: the last code was not read in time; look at the receiving software", w.where)
	w.takeBack(w.stalled)
}

func (w *portWriter) takeBack(cause error) {
	w.port.discard()
	for _, m := range w.written {
		m.lost(cause)
	}
	w.written = nil
}
