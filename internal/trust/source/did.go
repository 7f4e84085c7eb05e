package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/parse"
)

// didSyntax is that of DID Core section 3.1.
var didSyntax = regexp.MustCompile(`^did:[a-z0-9]+:[A-Za-z0-9._:%-]*[A-Za-z0-9._-]$`)

// IsDID reports whether text is a DID, with no path or #key.
func IsDID(text string) bool { return didSyntax.MatchString(text) }

// DID is one DID document by address or file, which may be a GDHCN trust list,
// or else the documents of a list of issuers.
type DID struct {
	Location     `yaml:",inline"`
	Pinned       `yaml:",inline"`
	Domains      []string     `yaml:"domains"`
	Participants Participants `yaml:"participants"`
	DIDs         []string     `yaml:"dids"`
	Resolver     string       `yaml:"resolver"`

	named string // the did:web that was given as the url
	// unanchored is the fault of a trust list with no anchor. Such a list never syncs, but that does not stop
	// a gate, whose other sources still work.
	unanchored error
}

// Validate is called by package yamlconf.
func (d *DID) Validate() error {
	if address := webAddress(d.URL); address != "" && didSyntax.MatchString(d.URL) {
		d.named, d.URL = d.URL, address
	}
	faults := []error{d.validate(false, d.isPinned()), d.load()}
	fail := func(key, format string, args ...any) { faults = append(faults, yamlconf.Invalid(key, format, args...)) }
	switch {
	case d.isSet() == (len(d.DIDs) > 0):
		fail("dids", `give either "url" or "path" for one document or trust list, or "dids" for a list of issuers`)
	case !d.isSet() && (d.isPinned() || d.selects()):
		fail("dids", `"anchors", "domains" and "participants" are for a trust list; give its address as "url", in a source of its own`)
	case d.Resolver != "" && d.isSet():
		fail("resolver", `it serves only "dids"; remove it`)
	case d.Resolver != "":
		if err := checkURL(d.Resolver, false); err != nil {
			fail("resolver", "%v", err)
		}
	}
	for i, id := range d.DIDs {
		if key := fmt.Sprintf("dids.%d", i); !didSyntax.MatchString(id) {
			fail(key, "%q is not a DID; write one such as did:web:example.org, with no #key", sanitize.Short(id))
		} else if address := webAddress(id); address != "" && checkURL(address, false) != nil {
			fail(key, "%s names no host; write it like did:web:example.org, or did:web:example.org%%3A8443 with a port", id)
		} else if address != "" && strings.Contains(id, ":"+keysTree) {
			d.unanchored = yamlconf.Tolerated(key, `%s is a trust list; give it as "url" in a source of its own, with its signer in "anchors"`, id)
			faults = append(faults, d.unanchored)
		} else if d.Resolver == "" && address == "" {
			fail(key, `%s needs a Universal Resolver; add its address as "resolver"`, id)
		}
	}
	d.DIDs = slices.Compact(slices.Sorted(slices.Values(d.DIDs)))
	return errors.Join(faults...)
}

// selects reports whether the settings choose among the entries of a trust list.
func (d *DID) selects() bool { return len(d.Domains) > 0 || d.Participants.isSet() }

// checkAnchored reports a url with no anchor, if the settings show that it is a trust list's. formats are
// those that the source is for.
func (d *DID) checkAnchored(formats model.Formats) error {
	isList := d.selects() || strings.Contains(strings.ToLower(d.URL), keysTree) || !formats.Allows(model.DID.Formats())
	if d.URL != "" && isList && !d.isPinned() {
		d.unanchored = yamlconf.Tolerated("anchors", "none is given, and a trust list must be checked; name the DID document of its signer, or use {preset: who-gdhcn}")
		return d.unanchored
	}
	return nil
}

func (d *DID) check() ([]string, error) {
	warnings, err := d.Network.check()
	return warnings, errors.Join(d.unanchored, err)
}

func (d *DID) traits() Traits {
	t := Traits{For: model.FormatsOf("safeisland"), Every: 6 * time.Hour, Anchors: d.anchors}
	switch hc1 := model.FormatsOf("dcc", "icvp"); {
	case d.Participants.isSet(): // only a trust list has participants
		t.For = hc1
	case d.isSet():
		t.For |= hc1 // each key's role picks among them
	}
	if t = d.withLocation(t); len(d.Domains) > 0 {
		t.Origin += strings.ToUpper(fmt.Sprint(" ", slices.Sorted(slices.Values(d.Domains))))
	}
	if d.Participants.isSet() {
		t.Origin += fmt.Sprint(" allow ", d.Participants.Allow, " deny ", d.Participants.denied())
	}
	return t
}

func (d *DID) applySettings(ref *model.Ref) bool {
	if d.isSet() {
		return ref.Name == partList
	}
	return slices.Contains(d.DIDs, ref.Name) && ref.Memo.Origin == d.origin(ref.Name)
}

// origin returns the address that a DID's document comes from: its own host, or the resolver.
func (d *DID) origin(id string) string {
	return cmp.Or(webAddress(id), strings.TrimSuffix(redactURL(d.Resolver), "/"))
}

// webAddress returns the address of a did:web, or "" for any other DID.
func webAddress(id string) string {
	rest, ok := strings.CutPrefix(id, "did:web:")
	if !ok {
		return ""
	}
	host, path, found := strings.Cut(rest, ":")
	if !found {
		path = ".well-known"
	}
	host = strings.NewReplacer("%3A", ":", "%3a", ":").Replace(host)
	return "https://" + host + "/" + strings.ReplaceAll(path, ":", "/") + "/did.json"
}

func (d *DID) sync(ctx context.Context, run *syncRun) error {
	if d.Path != "" || d.anchors != nil {
		return d.list(ctx, run)
	}
	web, err := d.client(run, false)
	if err != nil {
		return err
	}
	defer web.close()
	items := make([]item, len(d.DIDs))
	for i, id := range d.DIDs {
		items[i] = item{name: id, label: id, origin: d.origin(id), fetch: func(ctx context.Context, memo model.Memo) (*parse.Document, error) {
			return d.resolve(ctx, web, id, memo)
		}}
	}
	if d.URL != "" {
		items = []item{{name: partList, label: d.label(), fetch: func(ctx context.Context, memo model.Memo) (*parse.Document, error) {
			return noKeysAsMissing(web.fetchDocument(ctx, d.URL, memo, func(data []byte) (*parse.Document, error) { return d.issuer(run, data) }))
		}}}
	}
	return run.syncKeys(ctx, items)
}

// issuer parses the unsigned document at the url. If the url was given as a did:web, the document must be
// that DID's.
func (d *DID) issuer(run *syncRun, data []byte) (*parse.Document, error) {
	if d.named != "" {
		return parse.DID(data, d.named)
	}
	document, id, err := parse.TrustList(data, nil, false, parse.Selection{})
	if err == nil {
		err = d.checkID(run, id)
	}
	return document, err
}

// noKeysAsMissing treats a document with no keys as a missing one. That holds only for the issuer's own host,
// since a resolver may just have lost its upstream.
func noKeysAsMissing(d *parse.Document, err error) (*parse.Document, error) {
	if errors.Is(err, parse.ErrNoKeys) {
		err = fmt.Errorf("%w; %w", err, errMissing)
	}
	return d, err
}

// list syncs the one document that is a file, or signed.
func (d *DID) list(ctx context.Context, run *syncRun) error {
	linked, held := false, run.previous[partList]
	choice := parse.Selection{Domains: d.Domains, Allow: d.Participants.Allow, Deny: d.Participants.denied()}
	choice.HadCAs = held != nil && !run.OriginChanged && (held.Memo.ListsCAs || held.Count.Authorities > 0)
	err := d.syncDocument(ctx, run, d.anchors != nil, func(web *client, data []byte) (*parse.Document, error) {
		document, id, err := parse.TrustList(data, d.anchors, d.Path != "", choice)
		if linked = errors.Is(err, parse.ErrLinks) && strings.Contains(d.URL, "/"+linksTree); linked {
			document, err = d.fetchKeyList(ctx, web, id, choice)
		}
		// A signed list that has lost its last chosen key withdraws the earlier ones. The whole list is never empty.
		if errors.Is(err, parse.ErrNoKeys) && d.URL != "" && held != nil && document.Memo.Daily && (d.selects() || d.isPartial(run)) {
			document.Note("%v", err)
			err = nil
		}
		if err == nil {
			d.noteUnmatched(document)
			err = d.checkID(run, id)
		}
		return document, err
	})
	if err == nil && linked { // the keys change while the links stay as they are
		run.result.Refs[0].Memo.ETag, run.result.Refs[0].Memo.Modified = "", ""
	}
	if status := statusOf(err); (status == http.StatusNotFound || status == http.StatusGone) && held != nil && d.isPartial(run) {
		run.keysFailed(partList, err)
		run.result.Confirmed = time.Time{}
		return nil
	}
	return err
}

// noteUnmatched warns of the operator's participants that the list does not have, as each may be a typo.
func (d *DID) noteUnmatched(document *parse.Document) {
	for _, code := range document.Unmatched {
		if slices.Contains(d.Participants.Allow, code) || slices.Contains(d.Participants.Deny, code) {
			document.Note(`the list has no participant %s; check "participants"`, code)
		}
	}
}

// partialList matches the id or address of a GDHCN list of one domain or participant.
var partialList = regexp.MustCompile(`[:/]trustlist(-ref)?([:/]-)*[:/][A-Za-z0-9-]{2,}($|[:/])`)

// isPartial reports whether the list is one that WHO deletes when it becomes empty. The whole list never
// is, so its absence is a fault of the server.
func (d *DID) isPartial(run *syncRun) bool {
	return partialList.Match(run.LastCursor) || partialList.MatchString(d.URL)
}

// The two trees of GDHCN lists.
const (
	linksTree = "trustlist-ref"
	keysTree  = "trustlist"
)

// fetchKeyList fetches the list with the keys that a list of links refers to. It has the same path in the
// other tree, and is signed as a whole. Following the links would take a request for each key, some to
// third-party hosts.
func (d *DID) fetchKeyList(ctx context.Context, web *client, links string, choice parse.Selection) (*parse.Document, error) {
	address := strings.Replace(d.URL, "/"+linksTree, "/"+keysTree, 1)
	resp, err := web.get(ctx, address, nil)
	if err != nil {
		return nil, fmt.Errorf("it holds only links, and its keys cannot be had: %w", err)
	}
	document, id, err := parse.TrustList(resp.body, d.anchors, false, choice)
	if (err == nil || errors.Is(err, parse.ErrNoKeys)) && id != strings.Replace(links, ":"+linksTree, ":"+keysTree, 1) {
		err = fmt.Errorf("the document is that of another address: %s", sanitize.Text(id))
	}
	if err != nil {
		return document, fmt.Errorf("its keys at %s: %w", redactURL(address), err)
	}
	return document, nil
}

// checkID refuses one list in place of another. WHO signs hundreds with the
// same key, so the signature alone does not show that this is the one asked for.
func (d *DID) checkID(run *syncRun, id string) error {
	if d.Path != "" {
		return nil
	}
	asked, _ := url.Parse(d.URL) // Validate has parsed it
	own, err := url.Parse(webAddress(id))
	if err == nil && strings.EqualFold(own.Host, asked.Host) && own.Path != asked.Path {
		return fmt.Errorf("the document is that of another address: %s", sanitize.Text(id))
	}
	held := string(run.result.Cursor)
	if swapped := held != "" && held != id && !run.OriginChanged; swapped && !run.Accept {
		return fmt.Errorf("the document is now %s, and was %s; if that is right, sync with --accept", sanitize.Text(id), sanitize.Text(held))
	}
	run.result.Cursor = []byte(id)
	return nil
}

func (d *DID) resolve(ctx context.Context, web *client, id string, memo model.Memo) (*parse.Document, error) {
	base, escaped := strings.TrimSuffix(d.Resolver, "/"), strings.ReplaceAll(id, "%", "%25")
	read := func(data []byte) (*parse.Document, error) { return parse.DID(data, id) }
	var addresses []string
	switch {
	case webAddress(id) != "":
		return noKeysAsMissing(web.fetchDocument(ctx, webAddress(id), memo, read))
	case strings.Contains(base, "{did}"):
		addresses = []string{strings.ReplaceAll(base, "{did}", escaped)}
	case strings.HasSuffix(base, "/identifiers"):
		addresses = []string{base + "/" + escaped}
	default: // SafeIsland's route, and then the DIF's
		addresses = []string{base + "/api/did/v1/identifiers/" + escaped, base + "/1.0/identifiers/" + escaped}
	}
	var first error
	for _, address := range addresses {
		document, err := web.fetchDocument(ctx, address, memo, read)
		if statusOf(err) != http.StatusNotFound {
			return document, err
		}
		first = cmp.Or(first, err)
	}
	return nil, first
}
