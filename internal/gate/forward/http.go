package forward

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/platform/wait"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/text/textfile"
)

const (
	// probeInterval is how often a connection is tried, so that a dead server shows before a pass is lost.
	probeInterval = 2 * time.Second
	// orderWait is how long a request waits for the answer to the one before. So codes arrive
	// in order, but a slow answer makes none late.
	orderWait = 200 * time.Millisecond
)

// HTTP is a server that gets each code as the body of a POST.
type HTTP struct {
	URL string `yaml:"url" required:""`
	// TokenFile holds a bearer token. It is read for each request.
	TokenFile string `yaml:"token_file" path:""`
}

// Validate names each setting that cannot work.
func (h *HTTP) Validate() error {
	if u, err := url.Parse(h.URL); err != nil || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https" {
		return yamlconf.Invalid("url", "this is not a web address; write it as in https://dcs.example.org/scans")
	}
	if _, err := h.token(); err != nil {
		return yamlconf.Invalid("token_file", "%v", err)
	}
	return nil
}

func (h *HTTP) token() (string, error) {
	if h.TokenFile == "" {
		return "", nil
	}
	data, err := textfile.ReadSmall(h.TokenFile)
	if err != nil {
		return "", fmt.Errorf("%w; name a file that the daemon's user can read", err)
	}
	if words := strings.Fields(string(textfile.Clean(data))); len(words) == 1 {
		return words[0], nil
	}
	return "", fmt.Errorf("%s does not hold one token; put the token alone in it", h.TokenFile)
}

func (h *HTTP) address() *url.URL {
	u, _ := url.Parse(h.URL) // Validate has checked it
	return u
}

func (h *HTTP) where() string {
	u := h.address()
	return (&url.URL{Scheme: u.Scheme, Host: u.Host, Path: u.Path}).String()
}

func (h *HTTP) check(ctx context.Context) error {
	u := h.address()
	conn, err := (&net.Dialer{Timeout: probeInterval}).DialContext(ctx, "tcp", net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), u.Scheme)))
	if err != nil {
		return h.explain(err)
	}
	_ = conn.Close()
	return nil
}

// explain leaves out the query and the local port, which are secret or change each time.
func (h *HTTP) explain(err error) error {
	if timeout, ok := errors.AsType[net.Error](err); ok && timeout.Timeout() {
		return fmt.Errorf("%s: no answer in time; look at the receiving software and the network", h.where())
	}
	if name, ok := errors.AsType[*net.DNSError](err); ok {
		return fmt.Errorf(`%s: the name %s is not found; check "url" and the network`, h.where(), name.Name)
	}
	return fmt.Errorf(`%s: %s; check "url", and that the receiving software runs`, h.where(), sanitize.Text(humanize.RootCause(err).Error()))
}

func (h *HTTP) post(ctx context.Context, m message) error {
	ctx, cancel := context.WithDeadline(ctx, m.deadline)
	defer cancel()
	token, err := h.token()
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, h.URL, bytes.NewReader(m.data))
	if err != nil {
		return h.explain(err)
	}
	request.Header.Set("Content-Type", "text/plain")
	request.Header.Set("Date", m.queued.UTC().Format(http.TimeFormat))
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	// A new connection each time, and no proxy or redirect: the pass goes to this server, once.
	client := http.Client{
		Transport:     &http.Transport{DisableKeepAlives: true},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	response, err := client.Do(request)
	if err != nil {
		return h.explain(err)
	}
	_ = response.Body.Close()
	if response.StatusCode/100 != 2 {
		return fmt.Errorf(`%s: the last code was answered with status %d; check "url" and "token_file", and the receiver's log`, h.where(), response.StatusCode)
	}
	return nil
}

func (h *HTTP) run(ctx context.Context, messages <-chan message, report func(error)) {
	state := httpState{report: report}
	var tasks sync.WaitGroup
	defer tasks.Wait()
	tasks.Go(func() {
		for err := h.check(ctx); ctx.Err() == nil; err = h.check(ctx) {
			state.probed(err)
			wait.For(ctx, probeInterval)
		}
	})
	for {
		select {
		case <-ctx.Done():
			return
		case m := <-messages:
			if m.stale() {
				m.lost(errBehind)
				state.posted(errBehind)
				continue
			}
			unanswered, answered := context.WithCancel(ctx)
			tasks.Go(func() {
				defer answered()
				err := h.post(ctx, m)
				if err != nil {
					m.lost(err)
				}
				state.posted(err)
			})
			wait.For(unanswered, max(orderWait-time.Since(m.queued), 0))
		}
	}
}

// httpState joins the results of probes and requests into one problem.
type httpState struct {
	report func(error)

	mu sync.Mutex
	// A failed request stays a problem until one succeeds, or the server has been away and is back.
	unreachable, failed error
}

func (s *httpState) probed(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err == nil && s.unreachable != nil {
		s.failed = nil
	}
	s.unreachable = err
	s.report(cmp.Or(s.unreachable, s.failed))
}

func (s *httpState) posted(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.failed = err; err == nil {
		s.unreachable = nil
	}
	s.report(cmp.Or(s.unreachable, s.failed))
}
