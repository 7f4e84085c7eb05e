package source

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/parse"
)

// pathCheckKeys is the trusted list of issuers that the CRED specification names.
const pathCheckKeys = "https://raw.githubusercontent.com/Path-Check/paper-cred/main/keys"

// CREDKeys is the keys of some CRED issuers, each fetched from the place that
// its id stands for.
type CREDKeys struct {
	Keys       []CREDKey `yaml:"keys" required:""`
	DNS        string    `yaml:"dns"`
	Repository string    `yaml:"repository"`
	Network    `yaml:",inline"`
}

// CREDKey is an entry of "keys".
type CREDKey struct {
	ID          string   `yaml:"id" required:""`
	Types       []string `yaml:"types" required:""`
	From        string   `yaml:"from" enum:"dns,https,repository"`
	URL         string   `yaml:"url"`
	Path        string   `yaml:"path" path:""`
	Fingerprint string   `yaml:"fingerprint"`
}

// Validate is called by package yamlconf.
func (k *CREDKey) Validate() error {
	k.Fingerprint = strings.NewReplacer("sha256:", "", ":", "").Replace(strings.ToLower(k.Fingerprint))
	pin, err := hex.DecodeString(k.Fingerprint)
	switch {
	case k.ID == "" || strings.ContainsAny(k.ID, ": \t"):
		return yamlconf.Invalid("id", "write the key id as it stands in a code, such as KEYS.EXAMPLE.ORG, with no https://")
	case k.Fingerprint != "" && (err != nil || len(pin) != len(model.Hash{})):
		return yamlconf.Invalid("fingerprint", `write the 64 hex digits that "sealgate trust list --json" shows`)
	case k.URL != "" && k.Path != "" || k.From != "" && k.URL+k.Path != "":
		return yamlconf.Invalid("id", `give only one of "from", "url" and "path"`)
	case k.From == "repository" && !strings.Contains(k.ID, "."):
		return yamlconf.Invalid("id", "a key in a repository is written ID.FOLDER, as in 1A9.PCF")
	case k.URL != "":
		if err := checkURL(k.URL, k.Fingerprint != ""); err != nil {
			return yamlconf.Invalid("url", "%v", err)
		}
	}
	return cleanTypes(k.Types)
}

func (k *CREDKey) name() string { return strings.ToUpper(k.ID) }

// Validate is called by package yamlconf.
func (c *CREDKeys) Validate() error {
	if len(c.Keys) == 0 {
		return yamlconf.Invalid("keys", "the list is empty; add a key, as in {id: KEYS.EXAMPLE.ORG, types: [BADGE]}")
	}
	if ip, err := netip.ParseAddr(c.DNS); err == nil {
		c.DNS = netip.AddrPortFrom(ip, 53).String()
	} else if _, err := netip.ParseAddrPort(c.DNS); err != nil && c.DNS != "" {
		return yamlconf.Invalid("dns", "write the name server's IP address, with a port if it is not 53")
	}
	if err := checkURL(cmp.Or(c.Repository, pathCheckKeys), false); err != nil {
		return yamlconf.Invalid("repository", "%v", err)
	}
	for i := range c.Keys {
		k := &c.Keys[i]
		if c.find(k.name()) != k {
			return yamlconf.Invalid(fmt.Sprintf("keys.%d.id", i), "%s is listed twice; give it one entry with all its types", k.ID)
		}
		// An id of two labels may be a domain or ID.FOLDER.
		switch twoLabels := strings.Count(k.ID, ".") == 1; {
		case k.From != "" || k.URL != "" || k.Path != "":
		case strings.Contains(k.ID, "/"):
			k.From = "https"
		case twoLabels && (c.Repository != "" || strings.HasSuffix(k.name(), ".PCF")):
			k.From = "repository"
		default:
			k.From = "dns"
		}
	}
	return c.validate()
}

func (c *CREDKeys) find(name string) *CREDKey {
	if i := slices.IndexFunc(c.Keys, func(k CREDKey) bool { return k.name() == name }); i >= 0 {
		return &c.Keys[i]
	}
	return nil
}

func (c *CREDKeys) traits() Traits {
	t := Traits{For: model.FormatsOf("cred")}
	for _, k := range c.Keys {
		if k.Path == "" {
			t.Every = 6 * time.Hour
		} else {
			t.Paths = append(t.Paths, k.Path)
		}
	}
	return t
}

// applySettings drops a key at once if its entry now names another fingerprint or location.
func (c *CREDKeys) applySettings(ref *model.Ref) bool {
	k := c.find(ref.Name)
	if k == nil {
		return false
	}
	ref.Types = k.Types
	if k.Fingerprint != "" {
		return k.Fingerprint == ref.Memo.Stamp
	}
	return ref.Memo.Origin == c.origin(k)
}

// address returns where a key is downloaded from, or "" if it is not.
func (c *CREDKeys) address(k *CREDKey) string {
	switch k.From {
	case "https":
		return "https://" + k.ID
	case "repository":
		dot := strings.LastIndex(k.name(), ".")
		return fmt.Sprintf("%s/%s/%s.pem", strings.TrimSuffix(cmp.Or(c.Repository, pathCheckKeys), "/"), k.name()[dot+1:], k.name()[:dot])
	}
	return k.URL
}

func (c *CREDKeys) origin(k *CREDKey) string { return cmp.Or(k.Path, redactURL(c.address(k)), k.From) }

func (c *CREDKeys) check() ([]string, error) {
	warnings, err := c.Network.check()
	for _, k := range c.Keys {
		if k.From == "dns" && k.Fingerprint == "" {
			warnings = append(warnings, fmt.Sprintf(`%s comes by DNS, which anyone on the path can forge; pin it with "fingerprint"`, k.ID))
		}
	}
	return warnings, err
}

func (c *CREDKeys) sync(ctx context.Context, run *syncRun) error {
	items := make([]item, len(c.Keys))
	for i := range c.Keys {
		k := &c.Keys[i]
		items[i] = item{name: k.name(), label: k.ID, origin: c.origin(k), fetch: func(ctx context.Context, memo model.Memo) (*parse.Document, error) {
			d, err := c.fetch(ctx, run, k, memo)
			if err != nil {
				return nil, fmt.Errorf("key %s: %w", k.ID, err)
			}
			return d, nil
		}}
	}
	return run.syncKeys(ctx, items)
}

func (c *CREDKeys) fetch(ctx context.Context, run *syncRun, k *CREDKey, memo model.Memo) (*parse.Document, error) {
	switch {
	case k.Path != "" && deleted(k.Path):
		return nil, fmt.Errorf("%s: %w", k.Path, errDeleted)
	case k.Path != "":
		data, err := run.readFile(k.Path)
		if err != nil {
			return nil, err
		}
		return k.read(data)
	case k.From == "dns":
		return c.lookUp(ctx, k)
	}
	web, err := c.client(run, k.Fingerprint != "")
	if err != nil {
		return nil, err
	}
	defer web.close()
	return web.fetchDocument(ctx, c.address(k), memo, k.read)
}

func (k *CREDKey) read(data []byte) (*parse.Document, error) {
	keys, err := parse.Anchors(data)
	if err != nil {
		return nil, err
	}
	return k.document(keys)
}

// document returns a document with all the keys, or only the pinned one.
func (k *CREDKey) document(keys []parse.Anchor) (*parse.Document, error) {
	slices.SortFunc(keys, func(a, b parse.Anchor) int { return slices.Compare(a.Key.SPKI(), b.Key.SPKI()) })
	d := new(parse.Document)
	for _, each := range keys {
		if key := model.BareKey(each.Key, model.CRED, "", k.name()); k.Fingerprint == "" || k.Fingerprint == key.Fingerprint.String() {
			d.Add(key)
		}
	}
	if d.Empty() {
		return nil, fmt.Errorf("the published key has the fingerprint %x, not the pinned one", keys[0].Key.Fingerprint())
	}
	if len(d.Part.Keys) == 1 {
		d.Memo.Stamp = d.Part.Keys[0].Fingerprint.String()
	}
	return d, nil
}

func (c *CREDKeys) lookUp(ctx context.Context, k *CREDKey) (*parse.Document, error) {
	ctx, cancel := context.WithTimeout(ctx, min(cmp.Or(c.Timeout, stallTimeout), stallTimeout))
	defer cancel()
	resolver := &net.Resolver{StrictErrors: true}
	if c.DNS != "" {
		resolver.PreferGo = true
		resolver.Dial = func(ctx context.Context, network, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, network, c.DNS)
		}
	}
	// The final dot keeps the host's search domains out of it.
	records, err := resolver.LookupTXT(ctx, strings.ToLower(strings.TrimSuffix(k.ID, "."))+".")
	if dns, ok := errors.AsType[*net.DNSError](err); ok && !dns.IsNotFound {
		return nil, fmt.Errorf("its DNS record cannot be had: %s", dns.Err[strings.LastIndex(dns.Err, ": ")+1:])
	} else if err != nil && !ok {
		return nil, err
	}
	var keys []parse.Anchor
	for _, record := range records {
		if found, err := parse.Anchors([]byte(record)); err == nil { // a name has other records too, such as SPF
			keys = append(keys, found...)
		}
	}
	if keys == nil {
		return nil, fmt.Errorf("DNS TXT: %w", errMissing)
	}
	return k.document(keys)
}
