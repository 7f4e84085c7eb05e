package splitcode

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"net/url"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/platform/weburl"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// Relays are the servers that a gate may ask for the other half of a split
// code. They are safe for concurrent use. nil lists none.
type Relays struct {
	bases  []*url.URL
	client *Client
}

// NewRelays takes base URLs, a timeout, and the authorities
// of their TLS certificates. Zero and nil give 3 s and the system's authorities.
func NewRelays(bases []string, timeout time.Duration, roots *x509.CertPool) (*Relays, error) {
	r := &Relays{client: newClientTrusting(cmp.Or(timeout, DefaultTimeout), roots)}
	for _, base := range bases {
		parsed, err := ParseBase(base)
		if err != nil {
			return nil, err
		}
		r.bases = append(r.bases, parsed)
	}
	return r, nil
}

// Check returns the error with which Fetch would refuse a code without asking
// any server.
func (r *Relays) Check(s *Split) error {
	_, _, err := r.locate(s)
	return err
}

// Fetch returns the relay's answer, for [Split.Merge]. A relay gives it once.
func (r *Relays) Fetch(ctx context.Context, s *Split) ([]byte, error) {
	base, id, err := r.locate(s)
	if err != nil {
		return nil, err
	}
	answer, err := r.client.Read(ctx, base, id)
	if errors.Is(err, errNotFound) {
		return nil, unreachable("The relay %s no longer has the other half of this code, which lasts for one scan or two minutes; show a new code", base.Host)
	}
	if err != nil {
		return nil, unreachable("The relay %s %v; show the code in another form, or a new one", base.Host, err)
	}
	return answer, nil
}

// Store writes an object to the first relay, and returns the address to read it from.
func (r *Relays) Store(ctx context.Context, object []byte) (string, error) {
	address, err := r.client.Write(ctx, r.bases[0], object)
	if err != nil {
		return "", unreachable("The relay %s %v", r.bases[0].Host, err)
	}
	return address, nil
}

// locate finds the listed relay that a code names. The request is built from
// that entry: the code gives the id and nothing else.
func (r *Relays) locate(s *Split) (base *url.URL, id string, err error) {
	named, err := url.Parse(s.address)
	if err != nil || named.Host == "" {
		return nil, "", credential.Malformed("split code", errors.New("the first line is not a web address"))
	}
	if r != nil {
		for _, base := range r.bases {
			id, under := strings.CutPrefix(named.EscapedPath(), base.EscapedPath()+readPath)
			if !under || base.Scheme != named.Scheme || !weburl.SameServer(base, named) {
				continue
			}
			if !IsID(id) || named.User != nil || strings.ContainsAny(s.address, "?#") {
				return nil, "", credential.Malformed("split code", errors.New("the address holds more than a relay and an id"))
			}
			return base, id, nil
		}
	}
	where := named.Scheme + "://" + named.Host
	if folder, _, found := strings.Cut(named.EscapedPath(), readPath); found {
		where += folder
	}
	return nil, "", unreachable("The code's other half is at %s, which is not listed in safeisland.relays", sanitize.Short(where))
}

func unreachable(format string, args ...any) error {
	return credential.Faultf(credential.ReasonUnreachable, format, args...)
}
