package parse

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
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

// healthDomains are the domains whose signers sign vaccination and test certificates. WHO's production
// list has only DCC, and ICVPs are signed under it too.
var healthDomains = []string{"DCC", "PH4H", "ICVP"}

// Selection chooses among the entries of a GDHCN list. The zero value takes them all.
type Selection struct {
	// Domains, if not empty, are the only ones taken, and their signers may sign whatever their purpose.
	Domains []string
	// Allow, if not empty, has the only participants taken. Deny has those left out.
	Allow, Deny []string
	// HadCAs means that an earlier version of the list had entries for CAs.
	HadCAs bool
}

func (s *Selection) takes(e *listEntry) bool {
	named := func(codes []string) bool { return slices.ContainsFunc(codes, e.isOf) }
	inDomain := len(s.Domains) == 0 || slices.ContainsFunc(s.Domains, func(domain string) bool { return strings.EqualFold(domain, e.domain) })
	return inDomain && (len(s.Allow) == 0 || named(s.Allow)) && !named(s.Deny)
}

// listEntry is an entry of a GDHCN list.
type listEntry struct {
	domain, participant string
	key                 model.Key
	certificate         *pki.Certificate
	chain               []*pki.Certificate // the rest of its x5c
}

// isOf reports whether the entry is a participant's. Lists from 2024 name none, so there the country decides.
func (e *listEntry) isOf(participant string) bool {
	return e.participant == participant || country.Same(cmp.Or(e.participant, e.key.Country), participant)
}

// trustList adds the chosen entries. A signer depends on its CA, which must be listed unless the list is
// one of signers alone (WHO's smart-trust, "Certificate governance").
func (d *Document) trustList(doc *didDocument, caRole model.Role, choice Selection) {
	var entries []listEntry
	cas := map[string]model.ListedCAs{} // by participant
	for _, m := range doc.Methods {
		e, err := m.listed(caRole)
		if err != nil {
			if choice.takes(&e) {
				d.Note("key %s: %v", sanitize.Text(m.ID), err)
			}
			continue
		}
		if entries = append(entries, e); e.key.Role == caRole {
			if cas[e.participant] == nil {
				cas[e.participant] = model.ListedCAs{}
			}
			cas[e.participant].Add(e.certificate)
		}
	}
	d.Memo.ListsCAs = choice.HadCAs || len(cas) > 0
	signersAlone := strings.HasSuffix(doc.ID, ":DSC")
	for _, e := range entries {
		if !choice.takes(&e) {
			continue
		}
		if e.key.Role == model.HC1 {
			var listed bool
			e.key.Parent, listed = cas[e.participant].Trace(e.certificate, e.chain)
			switch {
			case len(choice.Domains) == 0 && e.domain != "" && !slices.Contains(healthDomains, e.domain):
				e.key.Bar(fmt.Sprintf(`its domain %s is for other records; to trust it, name it in a did source's "domains"`, sanitize.Short(e.domain)))
			case signersAlone && e.key.Parent == nil, !signersAlone && d.Memo.ListsCAs && !listed:
				e.key.BarOrphan(e.certificate)
			}
		}
		d.Add(e.key)
	}
	for _, code := range slices.Concat(choice.Allow, choice.Deny) {
		if !slices.ContainsFunc(entries, func(e listEntry) bool { return e.isOf(code) }) {
			d.Unmatched = append(d.Unmatched, code)
		}
	}
}

func (m *method) listed(caRole model.Role) (listEntry, error) {
	e := listEntry{domain: m.Domain.name(), participant: m.Participant.name()}
	var jwk struct {
		KID   string   `json:"kid"`
		Chain []string `json:"x5c"`
	}
	if m.link {
		return e, errors.New("it is a link to another document, which is not followed")
	}
	if m.err != nil || json.Unmarshal(m.JWK, &jwk) != nil || len(jwk.Chain) == 0 {
		return e, errors.New("it has no certificate")
	}
	// The JWK's own numbers are unreliable; the certificate is not.
	for _, encoded := range jwk.Chain[:min(len(jwk.Chain), maxLinks)] {
		der, err := Base64(encoded)
		if err != nil {
			return e, errors.New("its certificate is not Base64")
		}
		c, err := pki.ParseCertificate(der)
		if err != nil {
			return e, err
		}
		e.chain = append(e.chain, c)
	}
	e.certificate, e.chain = e.chain[0], e.chain[1:]
	path, fragment, _ := strings.Cut(m.ID, "#")
	usage := m.Usage.name()
	if last := path[strings.LastIndex(path, ":")+1:]; usage == "" && slices.Contains([]string{"DSC", "SCA", "CSCA", "DESC", "DECA"}, last) {
		usage = last
	}
	var role model.Role
	switch {
	case usage == "SCA" || usage == "CSCA" || usage == "" && e.certificate.IsCA:
		role = caRole
	case usage == "DSC" || usage == "":
		role = ListedRole(e.certificate)
	}
	e.key = model.CertificateKey(e.certificate, role)
	e.key.Country = cmp.Or(e.key.Country, country.Alpha2(e.participant))
	if kid, err := Base64(cmp.Or(jwk.KID, fragment)); err == nil && len(kid) > 0 {
		e.key.ID = model.KID(kid) // a participant may choose its own
	}
	return e, nil
}

// TrustList reads a DID document from a configured address, and returns its id.
// A GDHCN list must be signed by an anchor, unless trustedAsIs is set.
func TrustList(data []byte, anchors []Anchor, trustedAsIs bool, choice Selection) (d *Document, id string, err error) {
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
	if !doc.isTrustList() && len(choice.Domains)+len(choice.Allow)+len(choice.Deny) > 0 {
		return nil, "", errors.New("this is one issuer's document, not a trust list with domains and participants")
	}
	return d, doc.ID, d.selectDID(doc, model.CSCA, choice)
}
