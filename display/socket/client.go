package socket

import (
	"context"
	"io"
	"os"
	"sync"
	"sync/atomic"

	"golang.org/x/sys/unix"
)

// backlog is how many lines a client may fall behind before it is disconnected. Lines are never skipped.
const backlog = 4096

type client struct {
	conn *os.File
	// queued counts the lines that are in lines or being written.
	queued atomic.Int32
	lines  chan []byte
	ctx    context.Context
	drop   context.CancelFunc
}

func newClient(ctx context.Context, conn *os.File, workers *sync.WaitGroup) *client {
	c := &client{conn: conn, lines: make(chan []byte, backlog)}
	c.ctx, c.drop = context.WithCancel(ctx)
	context.AfterFunc(c.ctx, func() { _ = conn.Close() })
	workers.Go(func() {
		defer c.drop()
		c.write()
	})
	workers.Go(func() {
		defer c.drop()
		awaitHangUp(conn)
	})
	return c
}

func (c *client) gone() bool { return c.ctx.Err() != nil }

// send writes what the socket accepts without blocking, and queues the rest. It reports
// whether the client is still connected.
func (c *client) send(line []byte) bool {
	if c.queued.Load() == 0 {
		if line = line[c.writeNow(line):]; len(line) == 0 {
			return !c.gone()
		}
	}
	c.queued.Add(1)
	select {
	case c.lines <- line:
	default:
		c.drop()
	}
	return !c.gone()
}

// writeNow never blocks. It ignores errors, which the next write sees again.
func (c *client) writeNow(line []byte) (n int) {
	if raw, err := c.conn.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { n, _ = unix.SendmsgN(int(fd), line, nil, nil, unix.MSG_DONTWAIT|unix.MSG_NOSIGNAL) })
	}
	return max(n, 0)
}

func (c *client) write() {
	for {
		select {
		case <-c.ctx.Done():
			return
		case line := <-c.lines:
			if _, err := c.conn.Write(line); err != nil {
				return
			}
			c.queued.Add(-1)
		}
	}
}

// awaitHangUp returns when the client has closed the connection. EOF alone does not mean that:
// socat and nc shut down writing and keep reading.
func awaitHangUp(conn *os.File) {
	if _, err := io.Copy(io.Discard, struct{ io.Reader }{conn}); err != nil {
		return
	}
	raw, err := conn.SyscallConn()
	if err != nil {
		return
	}
	_ = raw.Read(func(fd uintptr) (done bool) {
		state := []unix.PollFd{{Fd: int32(fd)}}
		for {
			if _, err := unix.Poll(state, 0); err != unix.EINTR {
				return state[0].Revents != 0
			}
		}
	})
}
