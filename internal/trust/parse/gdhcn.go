package parse

import (
	"bytes"
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/model"
)

// isTrustList distinguishes a list of WHO's Global Digital Health Certification Network
// from one issuer's document. Lists from 2024 show it only by their id.
func (doc *didDocument) isTrustList() bool {
	return bytes.Contains(doc.Context, []byte("smart.who.int")) || strings.Contains(doc.ID, ":trustlist") ||
		slices.ContainsFunc(doc.Methods, func(m method) bool { return m.Usage != nil })
}

// ErrLinks means that a trust list is of the kind that names other lists.
var ErrLinks = errors.New(`this trust list holds links, not keys; WHO has the keys at the same address with "trustlist" in place of "trustlist-ref"`)

func (doc *didDocument) onlyLinks() bool {
	return len(doc.Methods) > 0 && !slices.ContainsFunc(doc.Methods, func(m method) bool { return !m.link })
}

func (d *Document) trustList(doc *didDocument, caRole model.Role) {
	for _, m := range doc.Methods {
		if key, err := m.listed(caRole); err != nil {
			d.Note("key %s: %v", sanitize.Text(m.ID), err)
		} else {
			d.Add(key)
		}
	}
}

func (m *method) listed(caRole model.Role) (model.Key, error) {
	var jwk struct {
		KID   string   `json:"kid"`
		Chain []string `json:"x5c"`
	}
	if m.link {
		return model.Key{}, errors.New("it is a link to another document, which is not followed")
	}
	if m.err != nil || json.Unmarshal(m.JWK, &jwk) != nil || len(jwk.Chain) == 0 {
		return model.Key{}, errors.New("it has no certificate")
	}
	// The JWK's own numbers are unreliable; the certificate is not.
	der, err := Base64(jwk.Chain[0])
	if err != nil {
		return model.Key{}, errors.New("its certificate is not Base64")
	}
	c, err := pki.ParseCertificate(der)
	if err != nil {
		return model.Key{}, err
	}
	path, fragment, _ := strings.Cut(m.ID, "#")
	usage := m.Usage.name()
	if last := path[strings.LastIndex(path, ":")+1:]; usage == "" && slices.Contains([]string{"DSC", "SCA", "CSCA", "DESC", "DECA"}, last) {
		usage = last
	}
	var role model.Role
	switch {
	case usage == "SCA" || usage == "CSCA" || usage == "" && c.IsCA:
		role = caRole
	case usage == "DSC" || usage == "":
		role = ListedRole(c)
	}
	key := model.CertificateKey(c, role)
	key.Country = cmp.Or(key.Country, country.Alpha2(m.Participant.name()))
	if kid, err := Base64(cmp.Or(jwk.KID, fragment)); err == nil && len(kid) > 0 {
		key.ID = model.KID(kid) // a participant may choose its own
	}
	return key, nil
}

// TrustList reads a DID document from a configured address, and returns its id.
// A GDHCN list must be signed by an anchor, unless trustedAsIs is set.
// domains, if not empty, selects among its entries.
func TrustList(data []byte, anchors []Anchor, trustedAsIs bool, domains []string) (d *Document, id string, err error) {
	doc, err := readDID(data)
	if errors.Is(err, ErrUnknownKind) {
		err = errors.New("not a DID document")
	}
	if err != nil {
		return nil, "", err
	}
	d = new(Document)
	switch {
	case anchors != nil:
		if err := d.checkProof(doc, anchors); err != nil {
			return nil, "", err
		}
		// The proof covers no other member that could bring a key.
		doc.PublicKeys, doc.Assertion = nil, nil
	case doc.isTrustList() && !trustedAsIs:
		return nil, "", errors.New(`a trust list must be checked: add the DID document of its signer to "anchors"`)
	}
	if len(domains) > 0 && !doc.onlyLinks() {
		doc.Methods = slices.DeleteFunc(doc.Methods, func(m method) bool {
			return !slices.ContainsFunc(domains, func(domain string) bool { return strings.EqualFold(domain, m.Domain.name()) })
		})
	}
	return d, doc.ID, d.did(doc, model.CSCA)
}
