package snapshot

import (
	"cmp"
	"iter"
	"strings"
	"sync"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/trust/model"
)

// Signer is a key, in one of the ways that a snapshot knows it. Finding it
// does not mean that it may sign: see Snapshot.Authorize.
type Signer struct {
	Key         *pki.PublicKey
	Certificate *pki.Certificate // nil for a bare key
	Country     string           // two letters, or ""
	Name        string           // may hold any character
	Source      string           // the name of the trust source

	entry     *model.Key
	origins   []origin // every part that its trust depends on
	authority *Signer  // the CSCA of a VDS-NC's or a seal's signer
	stored    bool     // it has an authority, and the first origin is its own

	sealOnce sync.Once
	asSeal   []*Signer // see asSealSigner

	once   sync.Once
	status status
}

// Fingerprint returns the SHA-256 of the public key in hex, by which an
// operator can block it.
func (s *Signer) Fingerprint() string { return s.entry.Fingerprint.String() }

// maxSigners bounds the parsed signers that a source keeps, at up to 3 kB each.
const maxSigners = 1024

// signer parses an entry on first use, as most are never asked for.
func (src *source) signer(position int) *Signer {
	if known := src.signers[position].Load(); known != nil {
		return known
	}
	key, certificate := src.Index.Entries[position].Parse()
	if key == nil {
		return nil
	}
	return src.cache(position, key, certificate)
}

func (src *source) cache(position int, key *pki.PublicKey, certificate *pki.Certificate) *Signer {
	e := &src.Index.Entries[position]
	signer := &Signer{
		Key: key, Certificate: certificate, Country: e.Country, Name: cmp.Or(e.Name, e.Issuer, e.ID), Source: src.Name,
		entry: &e.Key, origins: []origin{src.origin(e.Part)},
	}
	slot := &src.signers[position]
	if oldest := src.cached[src.next.Add(1)%maxSigners].Swap(slot); oldest != nil {
		oldest.Store(nil)
	}
	slot.Store(signer)
	return signer
}

func (s *Snapshot) find(by model.By, text string) iter.Seq[*Signer] {
	return func(yield func(*Signer) bool) {
		for _, src := range s.sources {
			for position := range src.Index.Find(by, text) {
				if signer := src.signer(position); signer != nil && !yield(signer) {
					return
				}
			}
		}
	}
}

// HC1Signers returns the certificates with the key id of a DCC or an ICVP.
// Those that cannot sign one, such as CSCAs, come last, so that Authorize can say why.
func (s *Snapshot) HC1Signers(kid []byte) []*Signer {
	var signers, others []*Signer
	for signer := range s.find(model.ByKID, model.KID(kid)) {
		if signer.entry.Role&model.HC1 != 0 {
			signers = append(signers, signer)
		} else {
			others = append(others, signer)
		}
	}
	return append(signers, others...)
}

// CREDSigners returns the keys with a CRED key id, in any letter case.
func (s *Snapshot) CREDSigners(keyID string) []*Signer {
	var signers []*Signer
	for signer := range s.find(model.ByCREDID, strings.ToUpper(keyID)) {
		signers = append(signers, signer)
	}
	return signers
}

// IssuerSigners returns an issuer's keys for a format. If the issuer is a DID,
// keyID is a full id, a fragment, or "" for all its keys. Otherwise it is the
// kid in the issuer's JWK set.
func (s *Snapshot) IssuerSigners(format, issuer, keyID string) []*Signer {
	role := model.RolesFor(format)
	if role == model.DID {
		if keyID == issuer {
			keyID = ""
		}
		keyID = strings.TrimPrefix(strings.TrimPrefix(keyID, issuer+"#"), "#")
	}
	var signers []*Signer
	for signer := range s.find(model.ByIssuer, issuer) {
		key := signer.entry
		named := key.ID == keyID || keyID == "" && role == model.DID
		if named && key.Role == role && key.Issuer == issuer {
			signers = append(signers, signer)
		}
	}
	return signers
}

// Authorities returns the trusted CA certificates with a subject name.
func (s *Snapshot) Authorities(name pki.Name) []*pki.Certificate {
	var found []*pki.Certificate
	for authority := range s.find(model.BySubject, name.Key()) {
		if authority.Certificate != nil && s.blocks.source(authority) == "" {
			found = append(found, authority.Certificate)
		}
	}
	return found
}

// chainedSigner returns a VDS-NC signer as issued by one CSCA.
func chainedSigner(c *pki.Certificate, authority *Signer) *Signer {
	key := model.CertificateKey(c, model.Barcode)
	return &Signer{
		Key: c.Key, Certificate: c, Country: country.Alpha2(c.Subject.Country), Name: key.Name, Source: authority.Source,
		entry: &key, origins: authority.origins, authority: authority,
	}
}
