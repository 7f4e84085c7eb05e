package parse

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/model"
)

// ErrNotSigned means that something other than a signed message came, which is
// a fault of the download and not of one entry.
var ErrNotSigned = errors.New("not a signed message")

// GatewayEntry is an entry of the EU gateway's trust list. Only its certificate
// is signed.
type GatewayEntry struct {
	KID, Country, Type     string
	Certificate, Signature []byte // both nil for one that was deleted
	err                    error
}

// UnmarshalJSON records an error in the entry, so that the others are still read.
func (e *GatewayEntry) UnmarshalJSON(data []byte) error {
	var raw struct {
		KID       string `json:"kid"`
		Country   string `json:"country"`
		Type      string `json:"certificateType"`
		RawData   string `json:"rawData"`
		Signature string `json:"signature"`
	}
	err := json.Unmarshal(data, &raw)
	*e = GatewayEntry{KID: raw.KID, Country: country.Alpha2(raw.Country), Type: raw.Type}
	if deleted := raw.RawData == "" && raw.Signature == "" && raw.KID != ""; deleted && err == nil {
		return nil
	}
	if err == nil {
		e.Certificate, err = Base64(raw.RawData)
	}
	if err == nil {
		e.Signature, err = Base64(raw.Signature)
	}
	if err != nil || e.Country == "" || len(e.Certificate) == 0 {
		e.err = errors.New("it is damaged")
	}
	return nil
}

// Deleted reports whether the entry only marks a deleted certificate.
func (e *GatewayEntry) Deleted() bool { return e.err == nil && e.Certificate == nil }

func (d *Document) skip(e *GatewayEntry, err error) {
	d.Note("%s %s of %s: %v", sanitize.Short(e.Type), sanitize.Short(e.KID), cmp.Or(e.Country, "no country"), err)
}

// Gateway is the certificates that the gateway's anchor signed, against
// which all else that it sends is checked (ICAO's guide, section 3.2.2).
type Gateway struct {
	cscas, uploads map[string][]*pki.Certificate // by country
}

// verify checks a CMS message, and returns it with its signer.
func verify(message, detached []byte) (*pki.SignedData, *pki.Certificate, error) {
	if len(message) == 0 {
		return nil, nil, errors.New("it is not signed")
	}
	signed, err := pki.ParseSignedData(message)
	if err != nil {
		return nil, nil, err
	}
	signer, err := signed.Verify(detached)
	return signed, signer, err
}

// NewGateway verifies the CSCA and UPLOAD entries, and returns the CSCAs as a
// document.
func NewGateway(entries []GatewayEntry, anchors []Anchor) (*Gateway, *Document, error) {
	g := &Gateway{cscas: map[string][]*pki.Certificate{}, uploads: map[string][]*pki.Certificate{}}
	d := new(Document)
	for i := range entries {
		if e := &entries[i]; (e.Type == "CSCA" || e.Type == "UPLOAD") && !e.Deleted() {
			if err := g.addEntry(d, e, anchors); err != nil {
				d.skip(e, err)
			}
		}
	}
	if d.Empty() {
		return nil, nil, errors.Join(errors.New("the list has no CSCA that a pinned anchor signed"), firstNote(d))
	}
	return g, d, nil
}

func (g *Gateway) addEntry(d *Document, e *GatewayEntry, anchors []Anchor) error {
	if e.err != nil {
		return e.err
	}
	signed, signer, err := verify(e.Signature, e.Certificate)
	if err != nil {
		return err
	}
	anchor := Pinned(anchors, signer.Key)
	if anchor == nil {
		return fmt.Errorf("it is signed by %q, which is not a pinned anchor", signer.Subject)
	}
	c, err := pki.ParseCertificate(e.Certificate)
	if err != nil {
		return err
	}
	d.recordAnchor(anchor)
	// Only the anchor's times set the earliest valid clock; a member's clock may be wrong.
	if signed.SigningTime.After(d.Signed) {
		d.Signed = signed.SigningTime
	}
	if e.Type == "UPLOAD" {
		g.uploads[e.Country] = append(g.uploads[e.Country], c)
		return nil
	}
	g.cscas[e.Country] = append(g.cscas[e.Country], c)
	key := model.CertificateKey(c, model.CSCA)
	key.Country = e.Country
	d.Add(key)
	return nil
}

// checkUpload requires a country's own UPLOAD key to have signed a message.
func (g *Gateway) checkUpload(code string, signed *pki.SignedData, signer *pki.Certificate) error {
	inDate := func(c *pki.Certificate) bool { return !signed.SigningTime.After(c.NotAfter) }
	if !slices.ContainsFunc(g.uploads[code], func(c *pki.Certificate) bool { return c.Key.Equal(signer.Key) && inDate(c) }) {
		return fmt.Errorf("it is signed by %q, which is not an upload certificate of %s that was in date", signer.Subject, code)
	}
	return nil
}

// Certificates returns the certificates against which a country's entries are verified.
func (g *Gateway) Certificates(code string) []*pki.Certificate {
	return slices.Concat(g.cscas[code], g.uploads[code])
}

// HasCSCA reports whether a country has a CSCA with this key.
func (g *Gateway) HasCSCA(code string, csca model.Hash) bool {
	return slices.ContainsFunc(g.cscas[code], func(c *pki.Certificate) bool { return c.Key.Fingerprint() == csca })
}

// Signers verifies the DSC entries of one country.
func (g *Gateway) Signers(entries []GatewayEntry, progress func() error) (*Document, error) {
	d := new(Document)
	for i := range entries {
		if key, err := g.signer(&entries[i]); err != nil {
			d.skip(&entries[i], err)
		} else {
			d.Add(key)
		}
		if err := progress(); err != nil {
			return nil, err
		}
	}
	return d, nil
}

func (g *Gateway) signer(e *GatewayEntry) (key model.Key, err error) {
	if e.err != nil {
		return key, e.err
	}
	signed, uploader, err := verify(e.Signature, e.Certificate)
	if err == nil {
		err = g.checkUpload(e.Country, signed, uploader)
	}
	if err != nil {
		return key, err
	}
	c, err := pki.ParseCertificate(e.Certificate)
	if err != nil {
		return key, err
	}
	var issuer *pki.Certificate
	for _, ca := range g.cscas[e.Country] {
		if ca.Key.Equal(c.Key) {
			return key, errors.New("it is a CSCA, which may not sign a code")
		}
		better := issuer == nil || ca.NotAfter.After(issuer.NotAfter)
		if better && ca.Subject.Equal(c.Issuer) && c.CheckSignature(ca.Key) == nil {
			issuer = ca
		}
	}
	if issuer == nil {
		return key, fmt.Errorf("no listed CSCA of %s issued it", e.Country)
	}
	key = model.CertificateKey(c, ListedRole(c))
	key.Country, key.Parent = e.Country, &model.Parent{Fingerprint: issuer.Key.Fingerprint(), NotAfter: issuer.NotAfter.Unix()}
	if kid, err := Base64(e.KID); err == nil && len(kid) > 0 {
		key.ID = model.KID(kid)
	}
	return key, nil
}

// ruleNesting leaves room for a rule's logic, which takes two levels for each operator.
const ruleNesting = 8 * limits.Nesting

// open verifies a message in Base64 that carries JSON, and reads that into
// value. code returns the country that the value then names.
func (g *Gateway) open(encoded []byte, value any, code func() string) ([]byte, error) {
	message, err := Base64(encoded)
	if err != nil || len(message) == 0 {
		return nil, fmt.Errorf("%w: %s", ErrNotSigned, Describe(encoded))
	}
	signed, signer, err := verify(message, nil)
	if err != nil {
		return nil, err
	}
	if err := nestedJSON(signed.Content, value, ruleNesting); err != nil {
		return nil, err
	}
	return signed.Content, g.checkUpload(country.Alpha2(code()), signed, signer)
}

var batchKinds = map[string]model.ListKind{"SIGNATURE": model.Signatures, "UCI": model.UCIs, "COUNTRYCODEUCI": model.CountryUCIs}

// Batch verifies a revocation batch.
func (g *Gateway) Batch(data []byte) (*Document, error) {
	var batch struct {
		Country  string `json:"country"`
		KID      string `json:"kid"`
		HashType string `json:"hashType"`
		Entries  []struct {
			Hash string `json:"hash"`
		} `json:"entries"`
	}
	if _, err := g.open(bytes.Trim(data, "\" \r\n"), &batch, func() string { return batch.Country }); err != nil {
		return nil, err
	}
	list := model.List{Country: country.Alpha2(batch.Country), Items: make([]byte, 0, len(batch.Entries)*model.ItemSize)}
	if list.Kind = batchKinds[batch.HashType]; list.Kind == 0 {
		return nil, fmt.Errorf("its hash type %q is not known", sanitize.Short(batch.HashType))
	}
	if kid, err := Base64(batch.KID); err == nil && batch.KID != "UNKNOWN_KID" && list.Kind != model.Signatures {
		list.Scope = []byte(model.KID(kid))
	}
	d := new(Document)
	for i, entry := range batch.Entries {
		if hash, err := Base64(entry.Hash); err != nil || len(hash) < model.ItemSize {
			d.Note("entry %d is not a hash", i+1)
		} else {
			list.Add(model.Item(hash))
		}
	}
	d.Part.Lists = []model.List{list}
	return d, nil
}

// Rules verifies the answer to /rules/{country}. code may be "" for any country.
func (g *Gateway) Rules(data []byte, code string) (*Document, error) {
	var answer map[string][]struct {
		CMS string `json:"cms"`
	}
	if err := JSON(data, &answer); err != nil {
		return nil, err
	}
	d := new(Document)
	for _, id := range slices.Sorted(maps.Keys(answer)) {
		for _, version := range answer[id] {
			var rule struct {
				Country string `json:"Country"`
			}
			signed, err := g.open([]byte(version.CMS), &rule, func() string { return rule.Country })
			if err == nil && code != "" && !country.Same(code, rule.Country) {
				err = fmt.Errorf("it is a rule of %s", sanitize.Short(rule.Country))
			}
			if err != nil {
				d.Note("rule %s: %v", sanitize.Short(id), err)
				continue
			}
			d.Part.Rules = append(d.Part.Rules, signed)
		}
	}
	return d, nil
}

// ValueSet adds the answer to /valuesets/{id}, which is not signed.
func (d *Document) ValueSet(data []byte) error {
	var set struct {
		ID     string                    `json:"valueSetId"`
		Values map[string]jsontext.Value `json:"valueSetValues"`
	}
	if err := JSON(data, &set); err != nil {
		return err
	}
	if set.ID == "" || set.Values == nil {
		return errors.New("not a value set")
	}
	d.Part.ValueSets = append(d.Part.ValueSets, data)
	return nil
}
