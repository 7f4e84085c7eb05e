package source

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/text/textfile"
	"github.com/sealgate/sealgate/internal/trust/fileset"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/parse"
)

const pageSize = 100

// The names of a gateway's parts.
const (
	partCSCAs     = "cscas"
	partSigners   = "signers/"
	partBatch     = "batch/"
	partRules     = "rules/"
	partValueSets = "value-sets"
)

// Gateway is the EU DCC Gateway, or a folder of its saved answers.
type Gateway struct {
	Location    `yaml:",inline"`
	Pinned      `yaml:",inline"`
	Revocations bool `yaml:"revocations"`
	Rules       bool `yaml:"rules"`
}

// SetDefaults is called by package yamlconf.
func (g *Gateway) SetDefaults() { g.Revocations, g.Rules = true, true }

// Validate is called by package yamlconf. That a list is complete rests on TLS
// alone, so the gateway does not count as signed content.
func (g *Gateway) Validate() error {
	err := errors.Join(g.validate(true, false), g.require("the gateway's trust anchor certificate"))
	u, _ := url.Parse(g.URL)
	remote := err == nil && g.URL != "" && !isLoopback(u)
	if remote && g.ClientCert == "" {
		return yamlconf.Invalid("client_cert", "none is given; the gateway admits only a client with its registered AUTHENTICATION certificate")
	}
	return err
}

func (g *Gateway) traits() Traits {
	return g.withLocation(Traits{For: model.FormatsOf("dcc"), Every: time.Hour, Anchors: g.anchors, Revokes: g.Revocations})
}

func (g *Gateway) applySettings(ref *model.Ref) bool {
	rules := strings.HasPrefix(ref.Name, partRules) || ref.Name == partValueSets
	return (g.Revocations || !strings.HasPrefix(ref.Name, partBatch)) && (g.Rules || !rules)
}

// gatewaySync is one sync with the gateway.
type gatewaySync struct {
	*syncRun
	web     *client
	base    string
	trusted *parse.Gateway
}

// sync fetches each list in full. A delta would miss what was deleted during an outage of more than 14
// days, and never reports a removed CSCA.
func (g *Gateway) sync(ctx context.Context, run *syncRun) error {
	s := &gatewaySync{syncRun: run, base: strings.TrimSuffix(g.URL, "/")}
	if g.Path != "" {
		return s.syncSaved(ctx, g)
	}
	var err error
	if s.web, err = g.client(run, false); err != nil {
		return err
	}
	defer s.web.close()
	cas, err := s.list(ctx, "CSCA", "UPLOAD")
	if err == nil {
		err = s.addCAs(cas, g.anchors)
	}
	if err != nil {
		return err
	}
	dscs, err := s.list(ctx, "DSC")
	if err == nil {
		err = s.addSigners(ctx, dscs)
	}
	if err == nil && g.Revocations {
		err = s.batches(ctx)
	}
	if err == nil && g.Rules {
		err = s.rules(ctx)
	}
	return err
}

// list returns the entries of some types. A deletion between two page requests shifts the list and hides
// an entry, so a list of several pages that has changed is read twice, and the results are merged.
func (s *gatewaySync) list(ctx context.Context, kinds ...string) ([]parse.GatewayEntry, error) {
	digests := map[string]model.Hash{}
	_ = model.Unmarshal(s.result.Cursor, &digests) // there is none at first
	var all []parse.GatewayEntry
	for _, kind := range kinds {
		entries := map[model.Hash]parse.GatewayEntry{}
		pages, err := s.readPages(ctx, kind, entries)
		order := func() []model.Hash {
			return slices.SortedFunc(maps.Keys(entries), func(a, b model.Hash) int { return bytes.Compare(a[:], b[:]) })
		}
		if err == nil && pages > 1 && digests[kind] != sha256.Sum256(model.Marshal(order())) {
			_, err = s.readPages(ctx, kind, entries)
		}
		if err != nil {
			return nil, err
		}
		sorted := order()
		digests[kind] = sha256.Sum256(model.Marshal(sorted))
		for _, id := range sorted {
			all = append(all, entries[id])
		}
	}
	s.result.Cursor = model.Marshal(digests)
	return all, nil
}

func entryID(e *parse.GatewayEntry) model.Hash {
	h := sha256.New()
	fmt.Fprintf(h, "%q %q %q %d ", e.KID, e.Country, e.Type, len(e.Certificate))
	h.Write(e.Certificate)
	h.Write(e.Signature)
	return model.Hash(h.Sum(nil))
}

// maxEntries is more signers than fit in a download.
const maxEntries = 1 << 18

// readPages goes on until a page repeats what is known, or two in a row are
// empty, and returns how many brought something. A server may have a smaller
// page size, or leave out what was deleted, so a short page need not be the last.
func (s *gatewaySync) readPages(ctx context.Context, kind string, into map[model.Hash]parse.GatewayEntry) (pages int, err error) {
	seen := map[model.Hash]bool{}
	for list, empty := (pager{web: s.web, limit: maxPages}), 0; empty < 2; {
		var page []parse.GatewayEntry
		address := fmt.Sprintf("%s/trustList/%s?page=%d&pagesize=%d", s.base, kind, list.pages, pageSize)
		resp, err := list.get(ctx, address, http.Header{"Accept": {"application/json"}})
		if err != nil {
			return 0, err
		}
		if err := parse.JSON(resp.body, &page); err != nil {
			return 0, fmt.Errorf("%s: %w", redactURL(address), err)
		}
		if empty++; len(page) == 0 {
			continue
		}
		before := len(seen)
		for _, e := range page {
			if e.Type == "" {
				e.Type = kind
			}
			id := entryID(&e)
			if seen[id] = true; len(seen) > maxEntries {
				return 0, fmt.Errorf("%s: more entries than the limit of %d", redactURL(address), maxEntries)
			}
			if e.Type == kind && !e.Deleted() {
				into[id] = e
			}
		}
		if len(seen) == before {
			break
		}
		pages, empty = pages+1, 0
		s.reportStep(fmt.Sprintf("%d %s entries listed", len(into), kind))
	}
	return pages, nil
}

func (s *gatewaySync) addCAs(entries []parse.GatewayEntry, anchors []parse.Anchor) (err error) {
	var d *parse.Document
	if s.trusted, d, err = parse.NewGateway(entries, anchors); err == nil {
		s.addPart(partCSCAs, "trust list", d)
	}
	return err
}

// addSigners makes a part for each country, and verifies only those whose
// entries, CSCAs or upload certificates have changed.
func (s *gatewaySync) addSigners(ctx context.Context, entries []parse.GatewayEntry) error {
	byCountry := map[string][]parse.GatewayEntry{}
	for _, e := range entries {
		if e.Type == "DSC" && !e.Deleted() {
			byCountry[e.Country] = append(byCountry[e.Country], e)
		}
	}
	done := 0
	for _, code := range slices.Sorted(maps.Keys(byCountry)) {
		name, stamp := partSigners+code, s.verifierHash(code)
		for _, e := range byCountry[code] {
			id := entryID(&e)
			stamp = sha256.Sum256(append(stamp[:], id[:]...))
		}
		if s.memo(name).Stamp == stamp.String() {
			s.confirm(name)
			done += len(byCountry[code])
			continue
		}
		d, err := s.trusted.Signers(byCountry[code], func() error {
			if done++; done%100 == 0 {
				s.reportCount("%d of %d signers verified", done, len(entries))
			}
			return ctx.Err()
		})
		if err != nil {
			return err
		}
		d.Memo.Stamp = stamp.String()
		s.addPart(name, "trust list", d)
	}
	noneDownloaded := s.web != nil && model.Total(s.result.Refs).Signers == 0
	if noneDownloaded && !s.Accept && s.holdsSignersOfListedCSCA() {
		return fmt.Errorf("the gateway lists %d signers, of which none is usable; if that is right, sync with --accept", len(entries))
	}
	return nil
}

// holdsSignersOfListedCSCA reports whether a stored signer's CSCA is still listed, so that removed CSCAs
// cannot explain the loss of every signer.
func (s *gatewaySync) holdsSignersOfListedCSCA() bool {
	return slices.ContainsFunc(s.keysInUse(), func(e model.Entry) bool {
		return e.Parent != nil && s.trusted.HasCSCA(e.Country, e.Parent.Fingerprint)
	})
}

// verifierHash returns a hash of the certificates that verify a country's entries.
func (s *gatewaySync) verifierHash(code string) model.Hash {
	h := sha256.New()
	for _, c := range s.trusted.Certificates(code) {
		h.Write(c.Raw)
	}
	return model.Hash(h.Sum(nil))
}

func (s *gatewaySync) rules(ctx context.Context) error {
	s.reportStep("fetching rules")
	var countries, sets []string
	err := s.web.getJSON(ctx, s.base+"/countrylist", &countries)
	if err == nil {
		err = s.web.getJSON(ctx, s.base+"/valuesets", &sets)
	}
	held := slices.ContainsFunc(s.Previous, func(r model.Ref) bool { return strings.HasPrefix(r.Name, partRules) && r.Count.Other > 0 })
	heldSets := s.previous[partValueSets] != nil && s.previous[partValueSets].Count.Other > 0 && !s.OriginChanged
	switch {
	case statusOf(err) == http.StatusNotFound && !held:
		s.note(`the gateway serves no rules; "rules: false" stops the asking`)
		return nil
	case err != nil:
		return err
	case len(countries) == 0 && held && !s.Accept:
		return errors.New("the gateway's list of countries is empty; if its rules are really gone, sync with --accept")
	case len(sets) == 0 && heldSets && !s.Accept:
		return errors.New("the gateway's list of value sets is empty; if that is right, sync with --accept")
	}
	for _, code := range slices.Compact(slices.Sorted(slices.Values(countries))) {
		if country.Alpha2(code) == "" {
			continue
		}
		if err := s.rulesOf(ctx, code); err != nil {
			return err
		}
	}
	values := new(parse.Document)
	all := pager{web: s.web, limit: maxPages}
	for _, id := range slices.Compact(slices.Sorted(slices.Values(sets))) {
		resp, err := all.get(ctx, s.base+"/valuesets/"+url.PathEscape(id), nil)
		if err != nil {
			return err
		}
		if err := values.ValueSet(resp.body); err != nil {
			return fmt.Errorf("value set %q: %w", id, err)
		}
	}
	s.addPart(partValueSets, "value sets", values)
	return nil
}

func (s *gatewaySync) rulesOf(ctx context.Context, code string) error {
	name := partRules + code
	resp, err := s.web.get(ctx, s.base+"/rules/"+url.PathEscape(code), nil)
	if statusOf(err) == http.StatusNotFound && s.readable(name) == nil {
		return nil
	} else if err != nil {
		return err
	}
	verifierHash := s.verifierHash(country.Alpha2(code))
	stamp := model.Hash(sha256.Sum256(append(verifierHash[:], resp.body...))).String()
	if s.memo(name).Stamp == stamp {
		s.confirm(name)
		return nil
	}
	d, err := s.trusted.Rules(resp.body, code)
	if err != nil {
		return fmt.Errorf("the rules of %s: %w", code, err)
	}
	d.Memo.Stamp = stamp
	s.addPart(name, "rules of "+code, d)
	return nil
}

// syncSaved reads gateway responses that were saved as files, and recognises each by its content.
func (s *gatewaySync) syncSaved(ctx context.Context, g *Gateway) error {
	var entries []parse.GatewayEntry
	others := map[string][]byte{}
	for _, file := range fileset.Walk(g.Path) {
		data, err := s.readFile(file.Path)
		if file.Err != nil {
			err = fileset.Error(file.Path, file.Err)
		}
		if err != nil && string(s.result.Cursor) == "." && deleted(g.Path) {
			s.fault(err)
			return nil
		} else if err != nil {
			return err
		}
		s.result.Cursor = []byte(file.Name) // to tell a deleted file from an unmounted folder next time
		var list []parse.GatewayEntry
		if data = bytes.TrimSpace(textfile.Clean(data)); !bytes.HasPrefix(data, []byte("[")) && file.Name != "." {
			others[file.Path] = data
		} else if err := parse.JSON(data, &list); err != nil {
			return parse.At(file.Path, err)
		}
		entries = append(entries, list...)
	}
	if err := s.addCAs(entries, g.anchors); err != nil {
		return parse.At(g.Path, err)
	}
	values := new(parse.Document)
	for _, path := range slices.Sorted(maps.Keys(others)) {
		var d *parse.Document
		var err error
		data, name := others[path], partBatch+path
		switch {
		case bytes.HasPrefix(bytes.TrimPrefix(data, []byte(`"`)), []byte("MI")):
			d, err = s.trusted.Batch(data)
		case !bytes.HasPrefix(data, []byte("{")):
			s.note("%s: not an answer of the gateway; it is ignored", path)
		case bytes.Contains(data, []byte(`"valueSetId"`)):
			err = values.ValueSet(data)
		default:
			name = partRules + path
			d, err = s.trusted.Rules(data, "")
		}
		if err != nil {
			s.fault(parse.At(path, err))
			s.carryOver(name)
		} else if d != nil {
			s.addPart(name, path, d)
		}
	}
	s.addPart(partValueSets, "value sets", values)
	return s.addSigners(ctx, entries)
}
