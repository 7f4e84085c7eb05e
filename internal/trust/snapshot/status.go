package snapshot

import (
	"bytes"
	"fmt"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/trust/model"
)

// status is the blocks and revocation lists that apply to a signer. It does not
// depend on the time, so it is computed once for each snapshot.
type status struct {
	refusal     error
	crls        []sourcedCRL // the CRLs of its issuer
	pendingCRLs []origin     // CRLs, not yet fetched, that may be its CSCA's
	kids        []string     // every kid under which its key is listed
	batches     []origin     // the revocation batches of sources that list its key
}

type sourcedCRL struct {
	origin
	model.CRL
}

func (s *Snapshot) statusOf(signer *Signer) *status {
	signer.once.Do(func() {
		st := &signer.status
		if st.refusal = s.checkBlocked(signer); st.refusal != nil || signer.Certificate == nil {
			return
		}
		st.crls, st.refusal = s.searchCRLs(signer.Certificate, s.isCSCA(signer.Certificate.Issuer), "The signer's certificate")
		if authority := signer.authority; authority != nil {
			if st.refusal == nil && !selfSigned(authority.Certificate) {
				_, st.refusal = s.searchCRLs(authority.Certificate, true, "The signer's CSCA")
			}
			st.pendingCRLs = slices.Concat(s.pendingCRLs[s.territory(signer.Certificate.Issuer)], s.pendingCRLs[model.AnyCountry])
			return
		}
		// An HC1 signer may be of a PKI of its own, so a CRL under another name can revoke it, but not make it stale.
		if st.refusal == nil && st.crls != nil {
			st.crls, _ = s.searchCRLs(signer.Certificate, false, "")
		}
		for sameKey := range s.find(model.ByFingerprint, string(signer.entry.Fingerprint[:])) {
			if !slices.Contains(st.kids, sameKey.entry.ID) {
				st.kids = append(st.kids, sameKey.entry.ID)
			}
			if sameKey.origins[0].source.Revokes {
				st.batches = append(st.batches, sameKey.origins[0])
			}
		}
	})
	return &signer.status
}

func selfSigned(c *pki.Certificate) bool {
	return c.Issuer.Equal(c.Subject) && (len(c.AuthorityKeyID) == 0 || bytes.Equal(c.AuthorityKeyID, c.SubjectKeyID))
}

func (s *Snapshot) checkBlocked(signer *Signer) error {
	if by := s.blocks.source(signer); by != "" {
		return refuse(reasonSignerRevoked, "The operator has blocked the signer (in %s)", by)
	}
	if by := s.issuerBlocked(signer); by != "" {
		return refuse(reasonSignerRevoked, "The operator has blocked the signer's CSCA (in %s)", by)
	}
	return nil
}

// issuerBlocked returns the quoted name of the source that blocks the CA which
// issued a signer, or "". The two may come from different sources.
func (s *Snapshot) issuerBlocked(signer *Signer) string {
	switch {
	case signer.authority != nil:
		return s.blocks.source(signer.authority)
	case signer.entry.Parent != nil:
		return s.blocks.keys[signer.entry.Parent.Fingerprint]
	case signer.Certificate == nil || len(s.blocks.keys) == 0:
		return ""
	}
	for ca := range s.find(model.BySubject, signer.Certificate.Issuer.Key()) {
		if by := s.blocks.source(ca); by != "" && signer.Certificate.CheckSignature(ca.Key) == nil {
			return by
		}
	}
	return ""
}

// searchCRLs matches the issuer's name, not its key: a CSCA signs one CRL with
// its newest key for all that it ever issued (Doc 9303 part 12, appendix D).
// If the issuer is a CSCA, the CRLs under its country's other names count too.
func (s *Snapshot) searchCRLs(c *pki.Certificate, ofCSCA bool, subject string) (crls []sourcedCRL, refusal error) {
	if !slices.ContainsFunc(s.sources, func(src *source) bool { return len(src.Index.CRLs) > 0 }) {
		return nil, nil
	}
	serial := model.SerialItem(c.Serial)
	names := s.laterNames(c.Issuer)
	if ofCSCA {
		names = append(names, s.cscaNames()[s.territory(c.Issuer)]...)
	}
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		for _, src := range s.sources {
			for _, crl := range src.Index.CRLs[name] {
				if src.Index.Revokes(model.Serials, "", name, serial, time.Time{}) {
					return nil, refuse(reasonSignerRevoked, "%s is revoked by a CRL of trust source %q", subject, src.Name)
				}
				crls = append(crls, sourcedCRL{src.origin(crl.Part), crl})
			}
		}
	}
	return crls, nil
}

// isCSCA reports whether a CA is trusted as a state's CSCA. The CAs of a list of HC1 signers are not: a
// country may have many, each with its own serial numbers.
func (s *Snapshot) isCSCA(name pki.Name) bool {
	for ca := range s.find(model.BySubject, name.Key()) {
		if ca.entry.Role&model.CSCA != 0 && ca.origins[0].ref.For.Allows(model.CSCA.Formats()) {
			return true
		}
	}
	return false
}

func (s *Snapshot) territory(ca pki.Name) string { return model.Territory(ca, s.Authorities) }

// cscaNames returns, by territory, the names under which CSCAs have issued the CRLs that are held. Such a CRL
// covers all of the territory's signers, whatever name the CSCA had (Doc 9303 part 12, table 10, note 1).
func (s *Snapshot) cscaNames() map[string][]string {
	s.crlNamesOnce.Do(func() {
		s.crlNames = map[string][]string{}
		for _, src := range s.sources {
			for name, crls := range src.Index.CRLs {
				// An issuer that is not held is the anchor of a CRL source, or has left its list.
				issuer := crls[0].Issuer
				if territory := s.territory(issuer); territory != "" && (s.isCSCA(issuer) || s.Authorities(issuer) == nil) {
					s.crlNames[territory] = append(s.crlNames[territory], name)
				}
			}
		}
	})
	return s.crlNames
}

// laterNames returns a CA's name, and those that it took through link
// certificates. A link differs from a subordinate CA in that its key is also
// listed self-signed.
func (s *Snapshot) laterNames(issuer pki.Name) []string {
	names := []string{issuer.Key()}
	for i := 0; i < len(names); i++ {
		for link := range s.find(model.ByLinkFrom, names[i]) {
			name := link.Certificate.Subject.Key()
			if link.Certificate.Subject.Country != issuer.Country || slices.Contains(names, name) {
				continue
			}
			for root := range s.find(model.BySubject, name) {
				if root.Key.Equal(link.Key) && selfSigned(root.Certificate) {
					names = append(names, name)
					break
				}
			}
		}
	}
	return names
}

// checkCRLs checks the age of the signer's CRLs. A stale CRL is ignored if a current
// source has one at least as new, and a pending CRL if a current source has any.
func (st *status) checkCRLs(warnings []string, format model.Formats, at time.Time) ([]string, error) {
	var newest, stale *sourcedCRL
	var refusal error
	var fresh time.Time
	for i := range st.crls {
		crl := &st.crls[i]
		if newest == nil || crl.ThisUpdate.After(newest.ThisUpdate) {
			newest = crl
		}
		warning, err := crl.age(at)
		warnings = addWarning(warnings, warning)
		switch newestStale := stale == nil || crl.ThisUpdate.After(stale.ThisUpdate); {
		case err != nil && crl.ref.For.Allows(format) && newestStale:
			stale, refusal = crl, err
		case err == nil && crl.current(at) && crl.ThisUpdate.After(fresh):
			fresh = crl.ThisUpdate
		}
	}
	if stale != nil && fresh.Before(stale.ThisUpdate) {
		return nil, refusal
	}
	for _, o := range st.pendingCRLs {
		if !fresh.IsZero() || !o.ref.For.Allows(format) {
			continue
		}
		if _, err := o.age(at); err != nil {
			return nil, err
		}
		if o.ref.PendingCRL != model.AnyCountry {
			warnings = addWarning(warnings, fmt.Sprintf("Trust source %q has not yet fetched the CRL of %s", o.source.Name, o.ref.PendingCRL))
		}
	}
	if newest != nil && !newest.NextUpdate.IsZero() && at.After(newest.NextUpdate) {
		warnings = append(warnings, fmt.Sprintf("The CRL of the signer's CSCA was due for renewal on %s", day(newest.NextUpdate)))
	}
	return warnings, nil
}

// current reports whether a network source has recently confirmed the CRL. A
// copy in a file says nothing about what was revoked since.
func (c *sourcedCRL) current(at time.Time) bool {
	return c.source.MaxAge > 0 && c.source.Age(c.ref, at) <= c.source.MaxAge
}

// Withdrawn reports whether a certificate that signs lists, not codes, is on a
// CRL or blocked.
func (s *Snapshot) Withdrawn(c *pki.Certificate) bool {
	_, refusal := s.searchCRLs(c, true, "")
	return refusal != nil || s.blocks.source(chainedSigner(c, new(Signer))) != ""
}
