package socket

import (
	"context"
	"io"
	"os"
	"sync"

	"golang.org/x/sys/unix"
)

// backlog is how many lines a client may fall behind before it is cut off. A
// client is never sent a stream with a gap in it.
const backlog = 4096

type client struct {
	lines chan []byte
	ctx   context.Context
	drop  context.CancelFunc
}

func newClient(ctx context.Context, conn *os.File, workers *sync.WaitGroup) *client {
	c := &client{lines: make(chan []byte, backlog)}
	c.ctx, c.drop = context.WithCancel(ctx)
	context.AfterFunc(c.ctx, func() { _ = conn.Close() })
	workers.Go(func() {
		defer c.drop()
		c.write(conn)
	})
	workers.Go(func() {
		defer c.drop()
		awaitHangUp(conn)
	})
	return c
}

func (c *client) gone() bool { return c.ctx.Err() != nil }

// send queues a line, and reports whether the client is still served.
func (c *client) send(line []byte) bool {
	select {
	case c.lines <- line:
	default:
		c.drop()
	}
	return !c.gone()
}

func (c *client) write(conn io.Writer) {
	for {
		select {
		case <-c.ctx.Done():
			return
		case line := <-c.lines:
			if _, err := conn.Write(line); err != nil {
				return
			}
		}
	}
}

// awaitHangUp returns once the client has closed its end. The end of its input
// is not that: socat and nc shut down writing and go on listening.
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
