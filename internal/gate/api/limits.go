package api

import (
	"context"
	"errors"
	"io"
	"net/http"
	"os"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/sealgate/sealgate/internal/scanner/textinput"
)

const (
	maxBodyBytes = 32 << 20
	// maxTextBytes is for all that is not a picture.
	maxTextBytes = textinput.MaxBytes
	maxJSONBytes = 16 << 10
	maxParts     = 128
	// maxHeldBytes is for all requests together, beyond the first freeBytes of each.
	maxHeldBytes = 3 * maxBodyBytes
	freeBytes    = 64 << 10

	maxPictures     = 4
	maxRelayFetches = 32
	maxQueuedScans  = 8
	maxStreams      = 64

	// maxPause is how long a client may send nothing, or fall behind minBytesPerSecond.
	maxPause          = 5 * time.Second
	minBytesPerSecond = 256 << 10
	// drainFor is how long the rest of a refused body is taken.
	drainFor = time.Second
	// maxWait is how long a request waits for its turn.
	maxWait = 10 * time.Second
)

// slots bounds how much of some work is done at once.
type slots chan struct{}

// do runs work when its turn comes. what names the work, in the plural.
func (s slots) do(ctx context.Context, what string, work func() error) error {
	select {
	case s <- struct{}{}:
	default:
		select {
		case s <- struct{}{}:
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(maxWait):
			return tooMany.errorf("too many %s are waiting; send fewer at once, and try again", what)
		}
	}
	defer func() { <-s }()
	return work()
}

// freeDuring is for work that do runs. It frees the work's slot during wait, and then takes one again.
func (s slots) freeDuring(wait func()) {
	<-s
	defer func() { s <- struct{}{} }()
	wait()
}

// body reads a request's body within the limits on size, pace and memory. Memory is counted as the
// bytes arrive, so a slow client holds only what it has sent.
type body struct {
	from       io.Reader
	control    *http.ResponseController
	memory     *semaphore.Weighted
	began      time.Time
	read, held int64
	ended      bool
}

func errBodyTooLarge() error {
	return tooLarge.errorf("the body is over the limit of %d MiB; scale the picture down, or send fewer", maxBodyBytes>>20)
}

// setDeadline gives the next read maxPause, less the time by which the client has fallen behind.
func (b *body) setDeadline(now time.Time) {
	behind := max(now.Sub(b.began)-time.Duration(b.read)*time.Second/minBytesPerSecond, 0)
	_ = b.control.SetReadDeadline(now.Add(maxPause - behind)) // if it fails, so does the read
}

func (b *body) Read(p []byte) (int, error) {
	if b.ended {
		return 0, io.EOF
	}
	if b.read > 0 {
		b.setDeadline(time.Now())
	}
	n, err := b.from.Read(p)
	if b.read += int64(n); b.read > maxBodyBytes {
		return 0, errBodyTooLarge()
	}
	if more := b.read - freeBytes - b.held; more > 0 {
		if !b.memory.TryAcquire(more) {
			return 0, tooMany.errorf("too many pictures are being sent or waiting; send fewer at once, and try again")
		}
		b.held += more
	}
	switch {
	case errors.Is(err, io.EOF):
		b.ended = true
		_ = b.control.SetReadDeadline(time.Time{}) // the deadline would end the request's context
	case errors.Is(err, os.ErrDeadlineExceeded):
		err = tooSlow.errorf("the body stopped for %s, or came at less than %d KiB a second; send it without a pause", maxPause, minBytesPerSecond>>10)
	case err != nil:
		err = badRequest.errorf("the body is cut short or wrongly chunked; send as many bytes as Content-Length says")
	}
	return n, err
}

func (b *body) free() {
	if b.held > 0 {
		b.memory.Release(b.held)
		b.held = 0
	}
}
