package source

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/net/http/httpproxy"

	"github.com/sealgate/sealgate/internal/platform/weburl"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/parse"
)

const (
	defaultTimeout = 10 * time.Minute
	// stallTimeout ends a request that receives no data.
	stallTimeout = 30 * time.Second
	maxRedirects = 5
)

var errStalled = fmt.Errorf("the server has sent nothing for %v", stallTimeout)

// client makes the requests of one sync.
type client struct {
	run           *syncRun
	http          http.Client
	timeout       time.Duration
	signed        bool        // what it fetches is verified, and so may come by plain HTTP
	usedPlainHTTP atomic.Bool // a request used plain HTTP to a host other than loopback
}

// client reloads the TLS files each time, so a renewed certificate needs no restart.
func (n *Network) client(run *syncRun, signed bool) (*client, error) {
	config, err := n.tlsConfig()
	if err != nil {
		return nil, err
	}
	proxy := httpproxy.FromEnvironment().ProxyFunc()
	c := &client{run: run, timeout: cmp.Or(n.Timeout, defaultTimeout), signed: signed}
	// Over HTTP/2, net/http takes a 304 that states a length for a cut download,
	// keeps a stalled connection for the next request, and cannot renegotiate TLS.
	var protocols http.Protocols
	protocols.SetHTTP1(true)
	c.http.Transport = &http.Transport{
		Proxy: func(r *http.Request) (through *url.URL, err error) { // asked for each hop of a redirect too
			if !isLoopback(r.URL) { // httpproxy knows "localhost" only in lower case
				if r.URL.Scheme != "https" {
					c.usedPlainHTTP.Store(true)
				}
				through, err = proxy(r.URL)
			}
			redirectChainOf(r.Context()).proxied.Store(through != nil)
			return through, err
		},
		DialContext: (&net.Dialer{ControlContext: refuseLoopback}).DialContext,
		OnProxyConnectResponse: func(_ context.Context, _ *url.URL, _ *http.Request, r *http.Response) error {
			if r.StatusCode == http.StatusOK {
				return nil
			}
			// No statusError, or a proxy's 404 would withdraw a key.
			return fmt.Errorf("the proxy answers %d %s; check the login in HTTPS_PROXY, and that the proxy allows this address",
				r.StatusCode, http.StatusText(r.StatusCode))
		},
		TLSClientConfig: config, Protocols: &protocols, MaxIdleConnsPerHost: parallel, MaxResponseHeaderBytes: 256 << 10,
	}
	c.http.CheckRedirect = func(r *http.Request, via []*http.Request) error {
		r.Header.Del("Referer") // net/http puts the last address there, with any token in its query
		switch first := via[0].URL; {
		case len(via) > maxRedirects:
			return fmt.Errorf("the server redirects more often than the limit of %d", maxRedirects)
		case isLoopback(r.URL) && !isLoopback(first):
			return fmt.Errorf("it redirects to %s, which is the gate itself", r.URL.Host)
		case n.ClientCert != "" && !weburl.SameServer(r.URL, first):
			return fmt.Errorf("it redirects to another host, %s, which is not shown the client certificate", r.URL.Host)
		case !signed && r.URL.Scheme != "https" && !isLoopback(r.URL):
			return fmt.Errorf("it redirects to plain HTTP at %s, as a captive portal does", r.URL.Host)
		}
		return nil
	}
	return c, nil
}

// thirdPartyClient returns a client for addresses that come from a list and not from the operator. It sends
// no client certificate, and also accepts public CAs.
func (n *Network) thirdPartyClient(run *syncRun, signed bool) (*client, error) {
	others := Network{CA: n.CA, Timeout: n.Timeout, public: true}
	return others.client(run, signed)
}

func (c *client) close() { c.http.CloseIdleConnections() }

// reply is a complete response with the status 200, 204 or 304.
type reply struct {
	from   string // the redacted address, after any redirects
	status int
	header http.Header
	body   []byte
}

// statusError is any other status.
type statusError struct {
	status  int
	retryAt time.Time
}

func (e *statusError) Error() string {
	text := fmt.Sprintf("the server answers %d %s", e.status, http.StatusText(e.status))
	switch {
	case !e.retryAt.IsZero():
		return text + ", and asks for a pause"
	case e.status == http.StatusUnauthorized || e.status == http.StatusForbidden:
		return text + "; check that this gate, or its client certificate, has access"
	case e.status == http.StatusProxyAuthRequired || e.status == http.StatusNetworkAuthenticationRequired:
		return text + "; the network wants a login first"
	case e.status == http.StatusNotFound:
		return text + "; check the address"
	}
	return text
}

// statusOf returns the HTTP status behind an error, or 0.
func statusOf(err error) int {
	if status, ok := errors.AsType[*statusError](err); ok {
		return status.status
	}
	return 0
}

// RetryAt returns the latest time that a server asked for with Retry-After, or zero.
func RetryAt(err error) time.Time {
	switch err := err.(type) { //nolint:errorlint // errors.As would stop at the first of several
	case *statusError:
		return err.retryAt
	case interface{ Unwrap() error }:
		return RetryAt(err.Unwrap())
	case interface{ Unwrap() []error }:
		var latest time.Time
		for _, each := range err.Unwrap() {
			if at := RetryAt(each); at.After(latest) {
				latest = at
			}
		}
		return latest
	}
	return time.Time{}
}

// retryAfter reads the header of RFC 9110 section 10.2.3. A date is taken
// against the server's own clock, as the gate's may be wrong.
func retryAfter(header http.Header) time.Time {
	value, now := header.Get("Retry-After"), time.Now().Round(0)
	var pause time.Duration
	if seconds, err := strconv.ParseUint(value, 10, 32); err == nil {
		pause = time.Duration(seconds) * time.Second
	} else if at, err := http.ParseTime(value); err == nil {
		pause = at.Sub(now)
		if sent, err := http.ParseTime(header.Get("Date")); err == nil {
			pause = at.Sub(sent)
		}
	}
	if pause <= 0 {
		return time.Time{}
	}
	return now.Add(min(pause, MaxRetryAfter))
}

// MaxRetryAfter bounds what a server can ask for through Retry-After.
const MaxRetryAfter = 6 * time.Hour

// get fetches an address whole. Its error names the address.
func (c *client) get(ctx context.Context, address string, header http.Header) (*reply, error) {
	resp, err := c.request(ctx, address, header)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", redactURL(address), explain(err))
	}
	return resp, nil
}

func (c *client) request(parent context.Context, address string, header http.Header) (_ *reply, err error) {
	if err := checkURL(address, c.signed); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancelCause(parent)
	defer cancel(nil)
	deadline := time.AfterFunc(c.timeout, func() { cancel(fmt.Errorf(`no complete answer within %v; see "timeout"`, c.timeout)) })
	defer deadline.Stop()
	stall := time.AfterFunc(stallTimeout, func() { cancel(errStalled) })
	defer stall.Stop()
	defer func() {
		if err != nil && ctx.Err() != nil {
			err = context.Cause(ctx)
		}
	}()

	request, err := http.NewRequestWithContext(withRedirectChain(ctx), http.MethodGet, address, nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set("User-Agent", "sealgate")
	request.Header.Set("Cache-Control", "no-cache") // a proxy's old copy must not count as a sync
	maps.Copy(request.Header, header)
	response, err := c.http.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	resp := &reply{from: redactURL(response.Request.URL.String()), status: response.StatusCode, header: response.Header}
	c.run.compareClocks(resp.header)
	if resp.status != http.StatusOK && resp.status != http.StatusNoContent && resp.status != http.StatusNotModified {
		return nil, &statusError{resp.status, retryAfter(resp.header)}
	}
	resp.body, err = c.readBody(ctx, response, stall)
	return resp, err
}

// compareClocks notes how far the gate's clock is from the server's. A cache
// keeps the Date of its copy, and adds its Age (RFC 9111 section 5.1).
func (r *syncRun) compareClocks(header http.Header) {
	if sent, err := http.ParseTime(header.Get("Date")); err == nil {
		age, _ := strconv.ParseUint(header.Get("Age"), 10, 31)
		lag := time.Until(sent.Add(time.Duration(age) * time.Second))
		r.mu.Lock()
		defer r.mu.Unlock()
		// Keep the smallest difference: one server that agrees shows that the gate's clock is right.
		if r.result.Lag == nil || lag.Abs() < r.result.Lag.Abs() {
			r.result.Lag = &lag
		}
	}
}

// explain adds the remedy to common network errors.
func explain(err error) error {
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		err = wrapped.Err
	}
	var (
		unknownCA x509.UnknownAuthorityError
		invalid   x509.CertificateInvalidError
		record    tls.RecordHeaderError
		dns       *net.DNSError
		operation *net.OpError
	)
	switch {
	case errors.Is(err, errLoopbackRedirect):
		return errLoopbackRedirect
	case errors.As(err, &unknownCA):
		return errors.New(`the server's certificate is from an unknown CA; if it is your own or your proxy's, name it in "ca"`)
	case errors.As(err, &invalid) && invalid.Reason == x509.Expired:
		return errors.New("the server's certificate is not in date; check the gate's clock")
	case errors.As(err, &record), errors.Is(err, http.ErrSchemeMismatch):
		return errors.New("the server does not speak TLS; check the port")
	case errors.As(err, &dns):
		return fmt.Errorf("the name %s cannot be resolved (%s); check the network, or set HTTPS_PROXY", dns.Name, dns.Err)
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, io.EOF):
		return errors.New("the download was cut short")
	case errors.As(err, &operation) && operation.Op == "remote error":
		return fmt.Errorf("the server refuses the connection (%w); check client_cert", operation.Err)
	case errors.As(err, &operation) && operation.Op == "proxyconnect":
		return errors.New("the proxy cannot be reached; check HTTPS_PROXY and HTTP_PROXY")
	case errors.As(err, &operation) && operation.Op == "dial":
		return fmt.Errorf("%w; check the address, the network and any firewall", operation.Err)
	case errors.As(err, &operation): // without its ports, so that a lasting fault reads the same each time
		return operation.Err
	case strings.HasPrefix(err.Error(), "failed to parse Location header"): // it has no type, and quotes any token
		return errors.New("the server redirects to an address that is not valid")
	}
	return err
}

// getChanged makes a conditional request from memo. It returns nil if nothing has changed.
func (c *client) getChanged(ctx context.Context, address string, memo model.Memo) (*reply, error) {
	header := http.Header{}
	if memo.URL == redactURL(address) && memo.ETag != "" {
		header.Set("If-None-Match", memo.ETag)
	} else if memo.URL == redactURL(address) && memo.Modified != "" {
		header.Set("If-Modified-Since", memo.Modified)
	}
	resp, err := c.get(ctx, address, header)
	switch {
	case err != nil || resp.status != http.StatusNotModified || len(header) == 0:
		return resp, err
	case resp.from != cmp.Or(memo.Target, memo.URL): // a redirect sent the condition to another resource
		return c.get(ctx, address, nil)
	}
	return nil, nil
}

// saveValidators stores in memo what the next getChanged needs.
func (resp *reply) saveValidators(address string, memo *model.Memo) {
	if memo.URL, memo.ETag = redactURL(address), resp.header.Get("ETag"); resp.from != memo.URL {
		memo.Target = resp.from
	}
	// What changed within the second of this answer may change again in it (RFC
	// 9110 section 8.8.2.2), and a date in the future would hide every change until then.
	modified, err := http.ParseTime(resp.header.Get("Last-Modified"))
	if sent, undated := http.ParseTime(resp.header.Get("Date")); err == nil && (undated != nil || modified.Before(sent)) {
		memo.Modified = resp.header.Get("Last-Modified")
	}
}

// getJSON fetches and reads a JSON answer.
func (c *client) getJSON(ctx context.Context, address string, into any) error {
	resp, err := c.get(ctx, address, nil)
	if err != nil {
		return err
	}
	if err := parse.JSON(resp.body, into); err != nil {
		return fmt.Errorf("%s: %w", redactURL(address), err)
	}
	return nil
}
