package source

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/trust/fileset"
)

// largeBody is the size above which only one download runs at a time, so that
// several servers that send without end cannot fill the memory together.
const largeBody = fileset.LargeSize

var errTooLarge = fmt.Errorf("the download is %w", limits.ErrTooLarge)

// readBody reads a response within the download limit. The stall timer is
// stopped while it waits for another large download.
func (c *client) readBody(ctx context.Context, response *http.Response, stall *time.Timer) ([]byte, error) {
	semaphore, held := c.run.LargeDownload, false
	defer func() {
		if held {
			c.run.Collect()
			<-semaphore
		}
	}()
	body, err := limits.ReadAll(stallReader{response.Body, stall}, response.ContentLength, func(total int) error {
		stall.Stop()
		if held || total <= largeBody || semaphore == nil {
			return nil
		}
		select {
		case semaphore <- struct{}{}:
			held = true
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	})
	if errors.Is(err, limits.ErrTooLarge) {
		return nil, errTooLarge
	}
	return body, err
}

// stallReader restarts the stall timer before each read.
type stallReader struct {
	body  io.Reader
	stall *time.Timer
}

func (r stallReader) Read(p []byte) (int, error) {
	r.stall.Reset(stallTimeout)
	return r.body.Read(p)
}

// pager fetches the pages of one list, which counts as one download.
type pager struct {
	web   *client
	limit int // pages
	pages int
	size  int
}

// maxPages is enough for maxEntries at the gateway's page size.
const maxPages = 3000

func (p *pager) get(ctx context.Context, address string, header http.Header) (*reply, error) {
	if p.pages++; p.pages > p.limit {
		return nil, fmt.Errorf("%s: the list goes on past the limit of %d pages", redactURL(address), p.limit)
	}
	resp, err := p.web.get(ctx, address, header)
	if err != nil {
		return nil, err
	}
	if p.size += len(resp.body); p.size > limits.Download {
		return nil, fmt.Errorf("%s: with its earlier pages, %w", redactURL(address), errTooLarge)
	}
	return resp, nil
}
