package source

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"runtime"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/platform/limits"
)

const (
	// largeBody is the size past which only one download at a time may go, so
	// that servers which send without end cannot fill the memory between them.
	largeBody = 16 << 20
	// Of the bodies whose length is not stated, most fit in the first chunk.
	firstChunk, lastChunk = 4 << 10, 4 << 20
)

var errTooLarge = fmt.Errorf("the download is larger than the limit of %d MiB", limits.Download>>20)

// readBody puts the stall timer off for as long as bytes arrive.
func (c *client) readBody(ctx context.Context, response *http.Response, stall *time.Timer) (body []byte, err error) {
	if response.ContentLength > limits.Download {
		return nil, errTooLarge
	}
	size := firstChunk
	if response.ContentLength >= 0 {
		size = int(response.ContentLength) + 1 // with room to meet the end
	}
	var chunks [][]byte // a buffer that doubles would hold three times as much
	for total, large := 0, false; err == nil; size = min(2*size, lastChunk) {
		if !large && total+size > largeBody && c.run.Large != nil {
			stall.Stop()
			select {
			case c.run.Large <- struct{}{}:
			case <-ctx.Done():
				return nil, ctx.Err()
			}
			large = true
			defer func() {
				chunks = nil
				runtime.GC() // or the next would come on top of them
				<-c.run.Large
			}()
		}
		chunk, filled := make([]byte, min(size, limits.Download+1-total)), 0
		for filled < len(chunk) && err == nil {
			stall.Reset(stallTimeout)
			var n int
			n, err = response.Body.Read(chunk[filled:])
			filled += n
		}
		if chunks, total = append(chunks, chunk[:filled]), total+filled; total > limits.Download {
			return nil, errTooLarge
		}
	}
	switch {
	case !errors.Is(err, io.EOF):
		return nil, err
	case len(chunks) == 1:
		return chunks[0], nil
	}
	return slices.Concat(chunks...), nil
}

// pager fetches the pages of one list, which counts as one download.
type pager struct {
	web   *client
	most  int // pages
	pages int
	size  int
}

// maxPages is more than maxEntries take at the gateway's page size.
const maxPages = 3000

func (p *pager) get(ctx context.Context, address string, header http.Header) (*answer, error) {
	if p.pages++; p.pages > p.most {
		return nil, fmt.Errorf("%s: the list goes on past the limit of %d pages", shown(address), p.most)
	}
	a, err := p.web.get(ctx, address, header)
	if err != nil {
		return nil, err
	}
	if p.size += len(a.body); p.size > limits.Download {
		return nil, fmt.Errorf("%s: with its earlier pages, %w", shown(address), errTooLarge)
	}
	return a, nil
}
