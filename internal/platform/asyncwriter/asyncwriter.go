// Package asyncwriter queues writes to an output that may stall, such as a full pipe, a paused
// terminal or a journal on a failing disk.
package asyncwriter

import (
	"bytes"
	"fmt"
	"io"
	"sync"
	"time"
)

const (
	// backlog is how many writes the output may fall behind.
	backlog = 4096
	// flushTimeout is how long Close waits for a stalled output.
	flushTimeout = 100 * time.Millisecond
)

// Writer never blocks. It forwards writes whole and in order. When its queue is full it drops
// them, and later writes a line with their count.
type Writer struct {
	queue  chan []byte
	failed chan error
	done   chan struct{}

	mu      sync.Mutex
	dropped int
	closed  bool
}

// New returns a Writer to out, which the caller must close.
func New(out io.Writer) *Writer {
	w := &Writer{queue: make(chan []byte, backlog), failed: make(chan error, 1), done: make(chan struct{})}
	go func() {
		defer close(w.done)
		for data := range w.queue {
			if _, err := out.Write(data); err != nil && len(w.failed) == 0 {
				w.failed <- err
			}
		}
	}()
	return w
}

func (w *Writer) Write(data []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	switch {
	case w.closed:
		return 0, io.ErrClosedPipe
	case len(w.queue) >= backlog-1:
		w.dropped++
		return len(data), nil
	case w.dropped > 0:
		w.queue <- fmt.Appendf(nil, "%d messages are lost here, because this output took none for too long\n", w.dropped)
		w.dropped = 0
	}
	w.queue <- bytes.Clone(data)
	return len(data), nil
}

// Failed receives an error when a write to the output fails.
func (w *Writer) Failed() <-chan error { return w.failed }

// Close waits briefly for the queue to drain. A stalled write cannot be cancelled, and is abandoned.
func (w *Writer) Close() {
	w.mu.Lock()
	w.closed = true
	close(w.queue)
	w.mu.Unlock()
	select {
	case <-w.done:
	case <-time.After(flushTimeout):
	}
}
