package snapshot

import (
	"bytes"
	"slices"
	"sync"

	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/trust/model"
)

// maxChains is many times the number of barcode signers in use worldwide.
const maxChains = 2048

// chainCache remembers verified chains. Only a barcode signer that a trusted
// CSCA issued is added, so an attacker cannot flush it with certificates of their own.
type chainCache struct {
	mu    sync.RWMutex
	byDER map[string][]*Signer
}

func (c *chainCache) get(der []byte) []*Signer {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.byDER[string(der)]
}

func (c *chainCache) put(der []byte, signers []*Signer) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.byDER == nil {
		c.byDER = map[string][]*Signer{}
	}
	if len(c.byDER) >= maxChains {
		for evicted := range c.byDER {
			delete(c.byDER, evicted)
			break
		}
	}
	c.byDER[string(der)] = signers
}

// BarcodeSigners chains the certificate in a VDS-NC to the trusted CSCAs, and
// returns a Signer for each that issued it. The error is a *Refusal.
func (s *Snapshot) BarcodeSigners(der []byte) ([]*Signer, error) {
	if signers := s.chains.get(der); signers != nil {
		return signers, nil
	}
	c, err := pki.ParseCertificate(der)
	if err != nil {
		return nil, refuse(reasonMalformed, "The code cannot be read: its signer's %v; scan again", err)
	}
	signers := s.chain(c, map[model.Hash]bool{})
	if signers == nil {
		return nil, s.Unknown("vds-nc")
	}
	return signers, nil
}

// chain returns a Signer for each CSCA that issued a certificate. issued has
// the keys that have been tried, as one often has several certificates.
func (s *Snapshot) chain(c *pki.Certificate, issued map[model.Hash]bool) (signers []*Signer) {
	for _, authority := range s.candidates(c) {
		key := authority.entry.Fingerprint
		if _, tried := issued[key]; !tried {
			issued[key] = c.CheckSignature(authority.Key) == nil
		}
		if issued[key] {
			signers = append(signers, chainedSigner(c, authority))
		}
	}
	if signers = slices.Clip(signers); signers != nil && (c.HasUsage(model.UsageBarcode) || model.SignsSeals(c)) {
		s.chains.put(c.Raw, signers)
	}
	return signers
}

// candidates returns the CSCAs of the issuer's name, narrowed by key
// identifier if that picks any. Many real certificates have none.
func (s *Snapshot) candidates(c *pki.Certificate) []*Signer {
	var named []*Signer
	identified := map[model.Hash]bool{}
	for authority := range s.find(model.BySubject, c.Issuer.Key()) {
		if authority.entry.Role&model.CSCA == 0 || authority.Certificate == nil {
			continue
		}
		named = append(named, authority)
		if len(c.AuthorityKeyID) > 0 && bytes.Equal(c.AuthorityKeyID, authority.Certificate.SubjectKeyID) {
			identified[authority.entry.Fingerprint] = true
		}
	}
	return slices.DeleteFunc(named, func(authority *Signer) bool {
		return len(identified) > 0 && !identified[authority.entry.Fingerprint]
	})
}

// ReferencedSigners returns the stored VDS-NC signers that a cref may mean,
// each chained to a trusted CSCA.
func (s *Snapshot) ReferencedSigners(cref string) []*Signer {
	var signers []*Signer
	for stored := range s.find(model.ByReference, model.CleanReference(cref)) {
		chains, _ := s.BarcodeSigners(stored.entry.DER) // without a CSCA it is simply not found
		for _, known := range chains {
			signer := chainedSigner(known.Certificate, known.authority)
			signer.origins = slices.Concat(known.origins, stored.origins)
			signers = append(signers, signer)
		}
	}
	return signers
}
