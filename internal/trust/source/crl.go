package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/parse"
)

// The addresses of section 3.1.2 of ICAO's guide.
const (
	icaoCRLs   = "https://pkddownload1.icao.int/CRLs/{country}.crl"
	icaoMirror = "https://pkddownload2.icao.int/CRLs/{country}.crl"
)

// The names of a CRL source's parts.
const (
	partCRL     = "crl"
	partAwaited = "awaited" // stands in for partCRL until the first successful download
	partCountry = "country/"
	partPoint   = "point/"
)

// CRL is revocation lists of CSCAs: one by address or file, one for each of
// some countries, or those that the trusted CSCAs point to.
type CRL struct {
	Location           `yaml:",inline"`
	Pinned             `yaml:",inline"`
	Mirrors            []string `yaml:"mirrors"`
	Countries          []string `yaml:"countries"`
	DistributionPoints bool     `yaml:"distribution_points"`

	list string // if set, the only source whose distribution points are used
}

// Validate is called by package yamlconf.
func (c *CRL) Validate() error {
	if len(c.Countries) > 0 && !c.isSet() {
		if c.URL = icaoCRLs; c.Mirrors == nil {
			c.Mirrors = []string{icaoMirror}
		}
	}
	faults := []error{c.validate(false, true), c.load()}
	fail := func(key, format string, args ...any) { faults = append(faults, yamlconf.Invalid(key, format, args...)) }
	switch pattern := strings.Contains(c.URL, "{country}"); {
	case !c.isSet() && !c.DistributionPoints:
		fail("url", `none is given; add the CRL's address, or "path", "countries" or "distribution_points: true"`)
	case pattern != (len(c.Countries) > 0):
		fail("url", `"countries" and an address with {country} in it go together; give both, or "countries" alone for ICAO's address`)
	case c.Path != "" && (c.DistributionPoints || len(c.Mirrors) > 0):
		fail("path", "a file goes with no other setting; give the downloads a source of their own")
	}
	for i, mirror := range c.Mirrors {
		if err := checkURL(mirror, true); err != nil {
			fail(fmt.Sprintf("mirrors.%d", i), "%v", err)
		} else if c.URL == "" || strings.Contains(mirror, "{country}") != (len(c.Countries) > 0) {
			fail(fmt.Sprintf("mirrors.%d", i), `a mirror stands in for "url", and has {country} in it if that has`)
		}
	}
	for i, code := range c.Countries {
		if c.Countries[i] = country.Alpha3(cmp.Or(model.CRLTerritory(code), code)); c.Countries[i] == "" {
			fail(fmt.Sprintf("countries.%d", i), "%q is no country code; write one such as AUS, DE or HKG", code)
		}
	}
	c.Countries = slices.Compact(slices.Sorted(slices.Values(c.Countries)))
	return errors.Join(faults...)
}

func (c *CRL) traits() Traits {
	return c.withLocation(Traits{Every: 6 * time.Hour, Anchors: c.anchors, Revokes: c.isSet(), OnlyCRLs: true})
}

func (c *CRL) applySettings(ref *model.Ref) bool {
	if code, ok := strings.CutPrefix(ref.Name, partCountry); ok {
		return slices.Contains(c.Countries, code)
	}
	if ref.Name == partCRL || ref.Name == partAwaited {
		return c.isSet() && len(c.Countries) == 0
	}
	return c.DistributionPoints
}

func (c *CRL) sync(ctx context.Context, run *syncRun) error {
	web, err := c.client(run, true)
	if err != nil {
		return err
	}
	defer web.close()
	items := c.configuredItems(web, run)
	named := len(items)
	if c.DistributionPoints {
		others, err := c.thirdPartyClient(run, true)
		if err != nil {
			return err
		}
		defer others.close()
		run.result.WantsCAs = true
		items = append(items, c.distributionPoints(others, run)...)
	}
	if err := run.fetchAll(ctx, items); err != nil {
		return err
	}
	run.result.Confirmed = time.Time{}
	for i := range items {
		it, advisory := &items[i], i >= named
		if it.err == nil && it.document != nil {
			if err := c.keepOtherIssuers(run, it); err != nil {
				return err
			}
		}
		switch {
		case it.err == nil && advisory:
			// Ignore its date, or any one country could turn the gate red by dating a CRL in the future.
			ref := run.addItem(it)
			ref.Advisory, ref.Signed = true, time.Time{}
		case it.err == nil:
			run.addItem(it)
		case advisory:
			run.carryOver(it.name)
			run.note("%v", it.err)
		default:
			run.result.Faults, run.result.WantsCAs = append(run.result.Faults, it.err), true
			c.keepOrAwait(run, it)
		}
		if it.err == nil && (!advisory || named == 0) {
			run.result.Confirmed = run.Now
		}
	}
	switch {
	case len(items) == 0:
		run.result.Confirmed = run.Now
		run.note("no trusted CSCA names a distribution point")
	case c.list != "": // the operator chose none of these addresses, and each failure has its warning
		run.result.Confirmed = run.Now
	case named == 0 && run.result.Confirmed.IsZero():
		run.fault(fmt.Errorf("no distribution point gave a CRL: %w", items[0].err))
	}
	return nil
}

// keepOrAwait keeps the earlier CRL of an item that failed. If there is none, it adds an empty placeholder,
// which goes stale as the CRL would.
func (c *CRL) keepOrAwait(run *syncRun, it *item) {
	await := func(name, code string) {
		ref := run.addPart(name, it.label, new(parse.Document))
		if ref.PendingCRL, ref.Confirmed = code, run.Now; run.previous[name] != nil {
			ref.Confirmed = run.previous[name].Confirmed
		}
	}
	held := run.previous[it.name]
	has := held != nil && held.PendingCRL == ""
	if has {
		run.carryOver(it.name)
	}
	switch code, byCountry := strings.CutPrefix(it.name, partCountry); {
	case byCountry && !has:
		await(it.name, country.Alpha2(code))
	case !byCountry && c.URL != "" && (!has || run.OriginChanged):
		await(partAwaited, c.likelyCountry(run))
	}
}

// likelyCountry guesses the country of the CRL at the url, from the anchors or from ICAO's file naming.
func (c *CRL) likelyCountry(run *syncRun) string {
	var codes []string
	for _, anchor := range c.anchors {
		if anchor.Certificate != nil {
			codes = append(codes, c.territory(run, anchor.Certificate.Subject))
		}
	}
	if name, ok := strings.CutSuffix(path.Base(redactURL(c.URL)), ".crl"); ok && strings.EqualFold(name, country.Alpha3(name)) {
		codes = append(codes, country.Alpha2(name))
	} else if territory := model.CRLTerritory(name); territory != "" {
		codes = append(codes, territory)
	}
	if codes = slices.Compact(codes); len(codes) != 1 || codes[0] == "" {
		return model.AnyCountry
	}
	return codes[0]
}

// configuredItems returns an item for each CRL that the settings name.
func (c *CRL) configuredItems(web *client, run *syncRun) []item {
	addresses := append([]string{c.URL}, c.Mirrors...)
	var items []item
	for _, code := range c.Countries {
		var own []string
		for _, name := range model.CRLNames(code) {
			for _, pattern := range addresses {
				own = append(own, strings.ReplaceAll(pattern, "{country}", name))
			}
		}
		items = append(items, c.item(web, run, partCountry+code, code, own))
	}
	switch {
	case c.Path != "":
		items = append(items, item{name: partCRL, label: c.Path, fetch: func(context.Context, model.Memo) (*parse.Document, error) {
			data, err := run.readFile(c.Path)
			if err != nil {
				return nil, err
			}
			d, err := c.read(run, data, "")
			if err != nil {
				return nil, parse.At(c.Path, err)
			}
			return d, nil
		}})
	case c.URL != "" && items == nil:
		items = append(items, c.item(web, run, partCRL, "", addresses))
	}
	return items
}

// distributionPoints returns an item for each name of an unexpired, trusted CSCA, with the addresses from
// its certificates, newest first.
func (c *CRL) distributionPoints(web *client, run *syncRun) []item {
	byName := map[string][]*pki.Certificate{}
	for _, src := range run.Sources {
		if c.list != "" && src.Name != c.list {
			continue
		}
		for i := range src.Index.Entries {
			e := &src.Index.Entries[i]
			if e.Role&(model.CSCA|model.CA) == 0 || e.NotAfter < run.Now.Unix() || run.Trust.Blocked(e.Fingerprint) {
				continue
			}
			if ca, err := pki.ParseCertificate(e.DER); err == nil {
				name := strings.ToUpper(ca.Subject.String())
				byName[name] = append(byName[name], ca)
			}
		}
	}
	var items []item
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		cas := byName[name]
		slices.SortFunc(cas, func(a, b *pki.Certificate) int { return b.NotBefore.Compare(a.NotBefore) })
		var addresses []string
		for _, ca := range cas {
			for _, point := range ca.CRLPoints {
				if checkURL(point, true) == nil && !slices.Contains(addresses, point) {
					addresses = append(addresses, point)
				}
			}
		}
		if addresses != nil {
			items = append(items, c.item(web, run, partPoint+name, c.territory(run, cas[0].Subject), addresses[:min(len(addresses), 4)]))
		}
	}
	return items
}

// item tries each address in turn, until one has a good CRL that is not older
// than the one held.
func (c *CRL) item(web *client, run *syncRun, name, code string, addresses []string) item {
	read := func(data []byte) (*parse.Document, error) {
		d, err := c.read(run, data, code)
		if err == nil {
			err = run.checkNotOlder(name, &d.Memo)
		}
		return d, err
	}
	return item{name: name, label: redactURL(addresses[0]), fetch: func(ctx context.Context, memo model.Memo) (*parse.Document, error) {
		var faults []error
		for _, address := range addresses {
			d, err := web.fetchDocument(ctx, address, memo, read)
			if err == nil {
				return d, nil
			}
			faults = append(faults, err)
		}
		return nil, errors.Join(faults...)
	}}
}

// authorities finds the CAs that may sign the source's CRLs.
func (c *CRL) authorities(run *syncRun) parse.Authorities {
	return func(name pki.Name) []*pki.Certificate {
		found := run.Trust.Authorities(name)
		for _, anchor := range c.anchors {
			if anchor.Certificate != nil && anchor.Certificate.Subject.Equal(name) {
				found = append(found, anchor.Certificate)
			}
		}
		return found
	}
}

func (c *CRL) territory(run *syncRun, ca pki.Name) string {
	return model.Territory(ca, c.authorities(run))
}

// read verifies a CRL, which must be of the territory if one is given.
func (c *CRL) read(run *syncRun, data []byte, code string) (*parse.Document, error) {
	d, err := parse.CRLs(data, c.authorities(run))
	if err != nil {
		return nil, err
	}
	for _, list := range d.Part.Lists {
		if territory := c.territory(run, pki.NameOf(list.Scope)); code != "" && !country.Same(territory, code) {
			return nil, fmt.Errorf("the CRL is that of %s, not %s", cmp.Or(territory, "no country"), code)
		}
	}
	return d, nil
}

// keepOtherIssuers guards against a genuine CRL of another CSCA, served in
// place of the right one to make its revocations vanish. That of another
// country is refused. A CSCA may be renamed, so within a country both count.
func (c *CRL) keepOtherIssuers(run *syncRun, it *item) error {
	if run.OriginChanged && it.name == partCRL || run.Accept {
		return nil
	}
	code := c.territory(run, pki.NameOf(it.document.Part.Lists[0].Scope))
	orphans, err := run.crlsWithoutSuccessor(it.name, it.document)
	for _, old := range orphans {
		if was := c.territory(run, pki.NameOf(old.Scope)); was != code {
			it.err = fmt.Errorf("%s: the CRL is now that of %s, and was that of %s; if that is right, sync with --accept", it.label, code, was)
		}
		it.document.AddCRL(old)
	}
	return err
}
