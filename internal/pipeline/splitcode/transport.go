//go:build !js

package splitcode

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"syscall"
	"time"

	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/text/textfile"
)

// Client talks to relays. It follows no redirect. Its errors complete the
// sentence "The relay …", and quote neither an id nor an answer.
type Client struct {
	http    http.Client
	timeout time.Duration
}

// NewClient returns a client whose timeout covers a whole request and its answer.
func NewClient(timeout time.Duration, config *tls.Config) *Client {
	return &Client{timeout: timeout, http: http.Client{
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Transport: &http.Transport{
			Proxy: http.ProxyFromEnvironment, TLSClientConfig: config,
			// A dial outlives the request that began it, so it has its own limits.
			DialContext: (&net.Dialer{Timeout: timeout}).DialContext, TLSHandshakeTimeout: timeout,
			MaxConnsPerHost: 8, IdleConnTimeout: 5 * time.Second, MaxResponseHeaderBytes: 16 << 10,
		},
	}}
}

func newClientTrusting(timeout time.Duration, roots *x509.CertPool) *Client {
	return NewClient(timeout, &tls.Config{RootCAs: roots})
}

func (c *Client) do(ctx context.Context, method, address string, body []byte) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, method, address, bytes.NewReader(body))
	if err != nil {
		return nil, errors.New("has an address that cannot be used")
	}
	request.Header.Set("User-Agent", "sealgate")
	if body != nil {
		request.Header.Set("Content-Type", "application/json")
	}
	response, err := c.http.Do(request)
	if err != nil {
		return nil, c.explain(err)
	}
	defer response.Body.Close()
	if err := checkStatus(response.StatusCode, http.StatusText(response.StatusCode)); err != nil {
		return nil, err
	}
	answer, err := io.ReadAll(io.LimitReader(response.Body, limits.Scan+1))
	if err = cmp.Or(ctx.Err(), err); err != nil { // a server may end its answer early when the request is cancelled
		return nil, c.explain(err)
	}
	if len(answer) > limits.Scan {
		return nil, errTooLong
	}
	return answer, nil
}

func (c *Client) explain(err error) error {
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	_, isDNS := errors.AsType[*net.DNSError](err)
	network, _ := errors.AsType[net.Error](err)
	switch {
	case errors.Is(err, context.DeadlineExceeded), network != nil && network.Timeout():
		return c.errTimeout()
	case errors.Is(err, context.Canceled):
		return errors.New("had not answered when the wait was given up")
	case untrusted:
		return errors.New("has a TLS certificate that is not trusted")
	case isDNS:
		return errors.New("did not answer: its name was not found in the DNS")
	case errors.Is(err, syscall.ECONNREFUSED):
		return errors.New("did not answer: the connection was refused")
	case errors.Is(err, http.ErrSchemeMismatch):
		return errors.New("speaks http, not https")
	}
	return errConnection
}

// Roots returns the system's authorities and those in a PEM file, or nil for no file.
func Roots(file string) (*x509.CertPool, error) {
	if file == "" {
		return nil, nil
	}
	data, err := textfile.ReadSmall(file)
	if err != nil {
		return nil, err
	}
	roots, err := x509.SystemCertPool()
	if err != nil {
		roots = x509.NewCertPool()
	}
	if !roots.AppendCertsFromPEM(data) {
		return nil, fmt.Errorf("%s holds no certificate in PEM", file)
	}
	return roots, nil
}
