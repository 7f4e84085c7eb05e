package splitcode

import (
	"context"
	"crypto/x509"
	"errors"
	"syscall/js"
	"time"

	"github.com/sealgate/sealgate/internal/platform/limits"
)

// Client talks to relays through the browser's fetch, since net/http would add a megabyte to the
// download. It follows no redirect. Its errors complete the sentence "The relay …".
type Client struct{ timeout time.Duration }

// newClientTrusting leaves the choice of authorities to the browser.
func newClientTrusting(timeout time.Duration, _ *x509.CertPool) *Client { return &Client{timeout} }

func (c *Client) do(ctx context.Context, method, address string, body []byte) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	abort := js.Global().Get("AbortController").New()
	defer context.AfterFunc(ctx, func() { abort.Call("abort") })()
	options := map[string]any{
		"method": method, "signal": abort.Get("signal"),
		"redirect": "error", "credentials": "omit", "cache": "no-store", "referrerPolicy": "no-referrer",
	}
	if body != nil {
		options["body"], options["headers"] = string(body), map[string]any{"Content-Type": "application/json"}
	}
	response, err := c.await(ctx, js.Global().Call("fetch", address, options))
	if err != nil {
		return nil, err
	}
	if err := checkStatus(response.Get("status").Int(), "refused"); err != nil || response.Get("body").IsNull() {
		return nil, err
	}
	var answer []byte
	for reader := response.Get("body").Call("getReader"); ; {
		read, err := c.await(ctx, reader.Call("read"))
		if err != nil || read.Get("done").Bool() {
			return answer, err
		}
		piece := make([]byte, read.Get("value").Length())
		js.CopyBytesToGo(piece, read.Get("value"))
		if answer = append(answer, piece...); len(answer) > limits.Scan {
			return nil, errTooLong
		}
	}
}

// await waits for a promise that the end of ctx rejects.
func (c *Client) await(ctx context.Context, promise js.Value) (js.Value, error) {
	settled := make(chan js.Value, 1)
	done := js.FuncOf(func(_ js.Value, args []js.Value) any {
		settled <- args[0].Index(0)
		return nil
	})
	defer done.Release()
	js.Global().Get("Promise").Call("allSettled", []any{promise}).Call("then", done)
	switch outcome := <-settled; {
	case outcome.Get("status").String() == "fulfilled":
		return outcome.Get("value"), nil
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		return js.Value{}, c.errTimeout()
	}
	return js.Value{}, errConnection
}
