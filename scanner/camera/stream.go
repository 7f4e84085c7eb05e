package camera

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/scanner/mjpeg"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

const dialTimeout = 1500 * time.Millisecond

var errUnauthorized = errors.New(`the camera refuses access; write "url" as http://USER:PASSWORD@HOST/…, and let the camera accept Basic authentication`)

// stream is a network camera. Its goroutine reads all the time and keeps only
// the newest frame, so that no backlog builds up in the connection.
type stream struct {
	where  string
	newest chan []byte
	spare  chan []byte
	held   []byte
	ended  chan struct{}
	cancel context.CancelFunc
}

// redacted returns an address without the parts that may hold a password.
func redacted(u *url.URL) string { return u.Scheme + "://" + u.Host + u.EscapedPath() }

// bareCause removes the wrappers that hold the whole URL, and a local port that differs each time.
func bareCause(err error) error {
	if urlErr, ok := errors.AsType[*url.Error](err); ok {
		err = urlErr.Err
	}
	if netErr, ok := errors.AsType[*net.OpError](err); ok {
		err = netErr.Err
	}
	return err
}

func unreachable(where string, err error) error {
	return fmt.Errorf(`%s: %w; check the camera, the network and "url"`, where, bareCause(err))
}

// checkStream only connects to a web server, since some cameras serve one viewer at a time. Of a raw
// stream it reads a frame.
func checkStream(ctx context.Context, address string) (string, error) {
	u, err := url.Parse(address)
	if err != nil {
		return "", unreachable("camera", err)
	}
	if u.Scheme == "tcp" {
		return redacted(u), checkTCP(ctx, u)
	}
	conn, err := (&net.Dialer{Timeout: stallTimeout}).DialContext(ctx, "tcp", net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), u.Scheme)))
	if err != nil {
		return "", unreachable(redacted(u), err)
	}
	return redacted(u), conn.Close()
}

func openStream(ctx context.Context, address string) (_ source, where string, err error) {
	u, err := url.Parse(address)
	if err != nil {
		return nil, "", unreachable("camera", err)
	}
	connect := connectHTTP
	if u.Scheme == "tcp" {
		connect = connectTCP
	}
	ctx, cancel := context.WithCancel(ctx)
	body, err := connect(ctx, u)
	if err != nil {
		cancel()
		return nil, "", err
	}
	s := &stream{where: redacted(u), newest: make(chan []byte, 1), spare: make(chan []byte, 1), ended: make(chan struct{}), cancel: cancel}
	go func() {
		defer close(s.ended)
		defer body.Close()
		s.receive(body)
	}()
	return s, s.where, nil
}

func connectHTTP(ctx context.Context, u *url.URL) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, u.String(), nil)
	if err != nil {
		return nil, unreachable("camera", err)
	}
	// A camera is on the gate's own network, so no proxy is used.
	client := http.Client{CheckRedirect: checkRedirect, Transport: &http.Transport{
		DialContext:         (&net.Dialer{Timeout: dialTimeout}).DialContext,
		TLSHandshakeTimeout: stallTimeout, ResponseHeaderTimeout: stallTimeout, DisableKeepAlives: true,
	}}
	response, err := client.Do(request)
	if err != nil && strings.Contains(bareCause(err).Error(), "malformed HTTP") { // net/http has no type for it, and quotes the answer
		return nil, fmt.Errorf(`%s: this is no web server; write tcp:// for raw MJPEG, or convert RTSP as %ssealgate-ffmpeg.service does`, redacted(u), examples)
	}
	if err != nil {
		return nil, unreachable(redacted(u), err)
	}
	if err := checkResponse(response); err != nil {
		response.Body.Close()
		return nil, fmt.Errorf("%s: %w", redacted(u), err)
	}
	return response.Body, nil
}

// checkRedirect refuses a redirect to another host or from HTTPS to HTTP, which could leak a
// password in the address.
func checkRedirect(next *http.Request, via []*http.Request) error {
	const maxRedirects = 5
	first := via[0].URL
	leavesTLS := first.Scheme == "https" && next.URL.Scheme != "https"
	if len(via) > maxRedirects || !strings.EqualFold(next.URL.Hostname(), first.Hostname()) || leavesTLS {
		return fmt.Errorf("the camera redirects to %s, which is not followed", sanitize.Short(redacted(next.URL)))
	}
	return nil
}

func checkResponse(response *http.Response) error {
	kind, _, _ := strings.Cut(strings.ToLower(response.Header.Get("Content-Type")), ";")
	switch {
	case response.StatusCode == http.StatusUnauthorized || response.StatusCode == http.StatusForbidden:
		return errUnauthorized
	case response.StatusCode != http.StatusOK:
		return fmt.Errorf(`the camera answers with status %d; check the path in "url"`, response.StatusCode)
	case strings.HasPrefix(kind, "text/") || strings.HasPrefix(kind, "image/") && response.ContentLength >= 0:
		return fmt.Errorf(`this is a single %s, not a stream; set "url" to the camera's MJPEG stream`, sanitize.Short(kind))
	}
	return nil
}

func (s *stream) receive(body io.Reader) {
	frames := mjpeg.NewStream(body)
	var buf []byte
	for {
		data, err := frames.Next(buf)
		if err != nil {
			return
		}
		select {
		case buf = <-s.newest:
		default:
			select {
			case buf = <-s.spare:
			default:
				buf = nil
			}
		}
		s.newest <- data
	}
}

func (s *stream) next(ctx context.Context) (frame, error) {
	select {
	case s.spare <- s.held:
	default:
	}
	s.held = nil
	select {
	case s.held = <-s.newest:
	case <-s.ended:
		if len(s.newest) == 0 {
			return frame{}, fmt.Errorf("%s: the stream ended; it is picked up again as soon as it is back", s.where)
		}
		s.held = <-s.newest
	case <-time.After(time.Second):
		return frame{}, errNoFrame
	case <-ctx.Done():
		return frame{}, ctx.Err()
	}
	return frame{data: s.held}, nil
}

func (s *stream) exposure() *control { return nil }

func (s *stream) close() {
	s.cancel()
	<-s.ended
}
