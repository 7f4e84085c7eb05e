package source

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sealgate/sealgate/internal/setting"
	"github.com/sealgate/sealgate/internal/trust/content"
	"github.com/sealgate/sealgate/internal/trust/parse"
)

const (
	// parallel is how many requests a source has in flight.
	parallel = 4
	// Notice is how long before its end an operator hears of a certificate.
	Notice = 30 * 24 * time.Hour
)

// Network is the settings of a type that can download.
type Network struct {
	CA         string        `yaml:"ca" path:""`
	ClientCert string        `yaml:"client_cert" path:""`
	ClientKey  string        `yaml:"client_key" path:""`
	Timeout    time.Duration `yaml:"timeout"`
}

func (n *Network) validate() error {
	if n.ClientKey != "" && n.ClientCert == "" {
		return setting.Invalid("client_key", `it needs its certificate; add "client_cert"`)
	}
	if _, err := n.roots(); err != nil {
		return setting.Invalid("ca", "%v", err)
	}
	return nil
}

// roots returns the CAs that replace the system's, or nil.
func (n *Network) roots() (*x509.CertPool, error) {
	if n.CA == "" {
		return nil, nil
	}
	data, err := readFile(n.CA)
	if err != nil {
		return nil, err
	}
	anchors, err := parse.Anchors(data)
	if err != nil {
		return nil, parse.At(n.CA, err)
	}
	pool := x509.NewCertPool()
	for _, anchor := range anchors {
		if anchor.Certificate == nil {
			return nil, fmt.Errorf("%s: TLS needs a certificate, not a bare key", n.CA)
		}
		c, err := x509.ParseCertificate(anchor.Certificate.Raw)
		if err != nil {
			return nil, fmt.Errorf("%s: not usable for TLS: %w", n.CA, err)
		}
		pool.AddCert(c)
	}
	return pool, nil
}

func (n *Network) tlsConfig() (*tls.Config, error) {
	roots, err := n.roots()
	config := &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}
	if err != nil || n.ClientCert == "" {
		return config, err
	}
	certificate, err := readFile(n.ClientCert)
	key := certificate // one file may hold both
	if err == nil && n.ClientKey != "" {
		key, err = readFile(n.ClientKey)
	}
	if err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair(parse.StrictPEM(certificate), parse.StrictPEM(key))
	if err != nil {
		return nil, fmt.Errorf("%s: %w; client_cert and client_key must be a matching pair in PEM or DER, with no password", n.ClientCert, err)
	}
	// Go would withhold it from a server that names other CAs, and the EU's
	// are self-signed.
	config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &pair, nil }
	config.Renegotiation = tls.RenegotiateOnceAsClient // some load balancers ask for it only then
	config.Certificates = []tls.Certificate{pair}
	return config, nil
}

// check is Config.Check for every type that embeds a Network. The client's key
// is read no sooner, as not every user of the configuration may read it.
func (n *Network) check() ([]string, error) { return n.checkClient() }

func (n *Network) checkClient() ([]string, error) {
	if n.ClientCert == "" {
		return nil, nil
	}
	config, err := n.tlsConfig()
	if err != nil {
		return nil, err
	}
	if end := config.Certificates[0].Leaf.NotAfter; time.Until(end) < Notice {
		return []string{fmt.Sprintf("%s is valid only until %s; renew it", n.ClientCert, end.Format(time.DateOnly))}, nil
	}
	return nil, nil
}

func isLoopback(u *url.URL) bool {
	ip, err := netip.ParseAddr(u.Hostname())
	return err == nil && ip.IsLoopback() || strings.EqualFold(u.Hostname(), "localhost")
}

func checkURL(address string, signed bool) error {
	u, err := url.Parse(address)
	switch {
	case err != nil || u.Hostname() == "" || u.Scheme != "https" && u.Scheme != "http":
		return errors.New(`this is not an address that starts with https://; for a file, use "path"`)
	case u.Scheme == "http" && !signed && !isLoopback(u):
		return errors.New("plain HTTP is allowed only for signed content that an anchor checks, or on loopback; use https://")
	}
	return nil
}

// shown returns an address without the password or token that it may hold.
func shown(address string) string {
	u, err := url.Parse(address)
	if err != nil {
		return "(an invalid address)"
	}
	u.User, u.RawQuery, u.Fragment = nil, "", ""
	return u.String()
}

// Place is the settings of a type that reads from an address or from a file.
type Place struct {
	URL     string `yaml:"url"`
	Path    string `yaml:"path" path:""`
	Network `yaml:",inline"`
}

func (p *Place) given() bool { return p.URL != "" || p.Path != "" }

// validate lets both url and path be absent, unless required.
func (p *Place) validate(required, signed bool) error {
	switch {
	case p.URL != "" && p.Path != "":
		return setting.Invalid("path", `give "url" or "path", not both`)
	case required && !p.given():
		return setting.Invalid("url", `none is given; add the address, or "path" for a file`)
	case p.URL != "":
		if err := checkURL(p.URL, signed); err != nil {
			return setting.Invalid("url", "%v", err)
		}
	}
	return p.Network.validate()
}

func (p *Place) label() string {
	if p.Path != "" {
		return p.Path
	}
	return shown(p.URL)
}

// traitsOf fills in what follows from the place.
func (p *Place) traitsOf(t Traits) Traits {
	if t.Origin = strings.TrimSuffix(p.label(), "/"); p.Path != "" {
		t.Every, t.Paths = 0, []string{p.Path}
	}
	if len(t.Anchors) == 0 { // what came unchecked must not outlast the first anchor
		t.Origin += " unchecked"
	}
	return t
}

// partList is the name of a source's only document.
const partList = "list"

// document syncs a part that is one file or download, and that read verifies.
func (p *Place) document(ctx context.Context, run *Run, signed bool, read func(*client, []byte) (*parse.Document, error)) error {
	c, err := p.client(run, signed)
	if err != nil {
		return err
	}
	defer c.close()
	a := new(answer)
	if p.Path != "" {
		if a.body, err = readFile(p.Path); err != nil && len(run.Previous) > 0 && deleted(p.Path) {
			run.Faults = append(run.Faults, err)
			return nil
		}
	} else {
		run.Progress("downloading")
		a, err = c.getChanged(ctx, p.URL, run.memo(partList))
	}
	if err != nil {
		return err
	}
	if a == nil {
		run.confirm(partList)
		return nil
	}
	run.Progress("verifying")
	d, err := read(c, a.body)
	if errors.Is(err, parse.ErrDeactivated) && !signed || errors.Is(err, parse.ErrNoKeys) && p.Path != "" {
		run.Faults, run.Withdrawn = append(run.Faults, parse.At(p.label(), err)), []string{partList}
		return nil
	}
	if err == nil {
		err = run.checkNotOlder(partList, &d.Memo)
	}
	if err == nil && p.Path == "" {
		err = run.checkNotSwapped(partList, d)
	}
	if err != nil {
		return parse.At(p.label(), err)
	}
	if err := run.keepSkippedCRLs(partList, d); err != nil {
		return err
	}
	if p.Path == "" && !run.WantsCAs {
		a.remember(p.URL, &d.Memo)
	}
	run.put(partList, p.label(), d)
	return nil
}

// item is one of several things that a source fetches, each of which can fail
// by itself.
type item struct {
	name, label string
	origin      string // see content.Memo
	// fetch returns nil if the part is as the memo has it.
	fetch func(context.Context, content.Memo) (*parse.Document, error)

	document *parse.Document
	err      error
}

// fetchAll fills in the outcome of each item.
func (r *Run) fetchAll(ctx context.Context, items []item) error {
	var group errgroup.Group
	group.SetLimit(parallel)
	var done atomic.Int32
	for i := range items {
		it := &items[i]
		group.Go(func() error {
			it.err = contain(func() (err error) {
				it.document, err = it.fetch(ctx, r.memo(it.name))
				return err
			})
			if it.err == nil && it.document != nil {
				if err := r.checkNotOlder(it.name, &it.document.Memo); err != nil {
					it.err = parse.At(it.label, err)
				}
			}
			r.Progress(fmt.Sprintf("%d of %d fetched", done.Add(1), len(items)))
			return nil
		})
	}
	_ = group.Wait() // each item keeps its own error
	return ctx.Err()
}

// take adds the part of an item that was fetched, valid as with put.
func (r *Run) take(it *item) *content.Ref {
	if it.document == nil {
		r.confirm(it.name)
		return &r.Refs[len(r.Refs)-1]
	}
	return r.put(it.name, it.label, it.document)
}

// fetchDocument is the usual item.fetch.
func (c *client) fetchDocument(ctx context.Context, address string, memo content.Memo, read func([]byte) (*parse.Document, error)) (*parse.Document, error) {
	a, err := c.getChanged(ctx, address, memo)
	if a == nil {
		return nil, err
	}
	d, err := read(a.body)
	if err != nil {
		return nil, parse.At(shown(address), err)
	}
	a.remember(address, &d.Memo)
	return d, nil
}

// withdrawnAfter is how long a key must be missing before that is believed.
const withdrawnAfter = time.Hour

var (
	// errMissing means that a name server has no key for a name.
	errMissing = errors.New("no key is published there")
	// errDeleted means that the operator has taken a key's file away.
	errDeleted = errors.New("there is no such file")
)

// syncKeys syncs items that are each one issuer's keys. An issuer withdraws a
// key by ceasing to publish it, but so does a server with a passing fault.
func (r *Run) syncKeys(ctx context.Context, items []item) error {
	if err := r.fetchAll(ctx, items); err != nil {
		return err
	}
	r.Confirmed = time.Time{}
	for i := range items {
		it := &items[i]
		if it.err == nil {
			r.take(it).Memo.Origin = it.origin
			r.Confirmed = r.Now
			continue
		}
		held := r.previous[it.name]
		missing := statusOf(it.err) == http.StatusNotFound || errors.Is(it.err, errMissing)
		switch {
		case held == nil:
		case statusOf(it.err) == http.StatusGone || errors.Is(it.err, parse.ErrDeactivated) || errors.Is(it.err, errDeleted),
			missing && (r.Accept || !held.Memo.Missing.IsZero() && r.Now.Sub(held.Memo.Missing) >= withdrawnAfter):
			it.err = fmt.Errorf("%w; it is no longer trusted", it.err)
			r.Withdrawn = append(r.Withdrawn, it.name)
		case missing:
			if kept := r.carry(it.name); kept.Memo.Missing.IsZero() || kept.Memo.Missing.After(r.Now) {
				kept.Memo.Missing = r.Now
			}
			it.err = fmt.Errorf("%w; it is dropped if that lasts an hour", it.err)
		default:
			r.carry(it.name)
		}
		r.Faults = append(r.Faults, it.err)
	}
	return nil
}
