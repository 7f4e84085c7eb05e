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
	"net/url"
	"strings"
	"syscall"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/codec/strictjson"
	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/text/textfile"
)

// DefaultTimeout is how long a traveller waits for a relay.
const DefaultTimeout = 3 * time.Second

// Lifetime is how long a relay keeps an object.
const Lifetime = 2 * time.Minute

// errNotFound means that an object was already read, has expired or never existed.
var errNotFound = errors.New("has no such object")

// ParseBase reads a relay's base URL, which is the address before /api.
func ParseBase(text string) (*url.URL, error) {
	base, err := url.Parse(strings.TrimRight(strings.TrimSpace(text), "/"))
	switch isWeb := err == nil && (base.Scheme == "https" || base.Scheme == "http"); {
	case !isWeb || base.Hostname() == "":
		return nil, fmt.Errorf("%q is not a web address; write it like https://relay.example.org", sanitize.Short(text))
	case base.User != nil || strings.ContainsAny(text, "?#*"):
		return nil, fmt.Errorf("the address of %s has a user, a query or a wildcard; give only the scheme, the host and any path", sanitize.Short(base.Host))
	case strings.Contains(base.Path+"/", readPath) || strings.Contains(base.Path+"/", "/api/write/") || strings.HasSuffix(base.Path, "/api"):
		return nil, fmt.Errorf(`%q is more than the relay's base; leave out "/api" and what follows`, sanitize.Short(text))
	}
	return base, nil
}

// IsID reports whether text can be an object's id. None needs escaping in a URL.
func IsID(text string) bool {
	const alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_"
	return text != "" && len(text) <= 128 && strings.Trim(text, alphabet) == ""
}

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

// Read fetches an object, which the relay then deletes, and returns the whole answer.
func (c *Client) Read(ctx context.Context, base *url.URL, id string) ([]byte, error) {
	return c.do(ctx, http.MethodGet, base.String()+readPath+id, nil)
}

// Write stores an object at a relay, and returns the address to read it from.
func (c *Client) Write(ctx context.Context, base *url.URL, object []byte) (string, error) {
	answer, err := c.do(ctx, http.MethodPost, base.String()+"/api/write", object)
	if errors.Is(err, errNotFound) {
		return "", errors.New("has no /api/write")
	}
	if err != nil {
		return "", err
	}
	var written struct {
		ID strictjson.Text `json:"id"`
	}
	if json.Unmarshal(answer, &written) != nil || !IsID(string(written.ID)) {
		return "", errors.New("answered without an id")
	}
	return base.String() + readPath + string(written.ID), nil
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
	switch status := response.StatusCode; {
	case status == http.StatusNotFound || status == http.StatusGone:
		return nil, errNotFound
	case status/100 == 3:
		return nil, errors.New("answered with a redirect, which is not followed")
	case status/100 != 2:
		return nil, fmt.Errorf("answered with status %d (%s)", status, http.StatusText(status))
	}
	answer, err := io.ReadAll(io.LimitReader(response.Body, limits.Scan+1))
	if err = cmp.Or(ctx.Err(), err); err != nil { // a server may end its answer early when the request is cancelled
		return nil, c.explain(err)
	}
	if len(answer) > limits.Scan {
		return nil, fmt.Errorf("answered with more than the limit of %d KiB", limits.Scan>>10)
	}
	return answer, nil
}

func (c *Client) explain(err error) error {
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	_, isDNS := errors.AsType[*net.DNSError](err)
	network, _ := errors.AsType[net.Error](err)
	switch {
	case errors.Is(err, context.DeadlineExceeded), network != nil && network.Timeout():
		return fmt.Errorf("did not answer within %v", c.timeout)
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
	return errors.New("did not answer: the connection failed")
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
