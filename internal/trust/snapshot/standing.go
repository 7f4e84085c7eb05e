package snapshot

import (
	"bytes"
	"fmt"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/trust/model"
)

// standing is what a snapshot holds against a signer, whatever the time. It is
// worked out once, and goes with the snapshot.
type standing struct {
	refusal error
	crls    []heldCRL // those that would list it
	awaited []origin  // sources that owe a CRL which may be its CSCA's
	kids    []string  // every kid under which its key is listed
	batches []origin  // the revocation batches of sources that list its key
}

type heldCRL struct {
	origin
	model.CRL
}

func (s *Snapshot) standingOf(signer *Signer) *standing {
	signer.once.Do(func() {
		st := &signer.standing
		if st.refusal = s.checkBlocked(signer); st.refusal != nil || signer.Certificate == nil {
			return
		}
		st.crls, st.refusal = s.searchCRLs(signer.Certificate, "The signer's certificate")
		if authority := signer.authority; authority != nil {
			if st.refusal == nil && !selfSigned(authority.Certificate) {
				_, st.refusal = s.searchCRLs(authority.Certificate, "The signer's CSCA")
			}
			st.awaited = slices.Concat(s.awaited[signer.Country], s.awaited[model.AnyCountry])
			return
		}
		for twin := range s.find(model.ByFingerprint, string(signer.listed.Fingerprint[:])) {
			if !slices.Contains(st.kids, twin.listed.ID) {
				st.kids = append(st.kids, twin.listed.ID)
			}
			if twin.origins[0].source.Revokes {
				st.batches = append(st.batches, twin.origins[0])
			}
		}
	})
	return &signer.standing
}

func selfSigned(c *pki.Certificate) bool {
	return c.Issuer.Equal(c.Subject) && (len(c.AuthorityKeyID) == 0 || bytes.Equal(c.AuthorityKeyID, c.SubjectKeyID))
}

func (s *Snapshot) checkBlocked(signer *Signer) error {
	if by := s.blocks.source(signer); by != "" {
		return refuse(reasonWithdrawn, "The operator has blocked the signer (in %s)", by)
	}
	if by := s.issuerBlocked(signer); by != "" {
		return refuse(reasonWithdrawn, "The operator has blocked the signer's CSCA (in %s)", by)
	}
	return nil
}

// issuerBlocked returns the quoted name of the source that blocks the CA which
// issued a signer, or "". The two may come from different sources.
func (s *Snapshot) issuerBlocked(signer *Signer) string {
	switch {
	case signer.authority != nil:
		return s.blocks.source(signer.authority)
	case signer.listed.Parent != nil:
		return s.blocks.keys[signer.listed.Parent.Fingerprint]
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

// searchCRLs goes by the issuer's name, not its key: a CSCA signs one CRL with
// its newest key for all that it ever issued (Doc 9303 part 12, appendix D).
func (s *Snapshot) searchCRLs(c *pki.Certificate, whose string) (crls []heldCRL, refusal error) {
	if !slices.ContainsFunc(s.sources, func(src *source) bool { return len(src.Index.CRLs) > 0 }) {
		return nil, nil
	}
	serial := model.SerialItem(c.Serial)
	for _, name := range s.laterNames(c.Issuer) {
		for _, src := range s.sources {
			for _, crl := range src.Index.CRLs[name] {
				if src.Index.Lists(model.Serials, "", name, serial, time.Time{}) {
					return nil, refuse(reasonWithdrawn, "%s is revoked by a CRL of trust source %q", whose, src.Name)
				}
				crls = append(crls, heldCRL{src.origin(crl.Part), crl})
			}
		}
	}
	return crls, nil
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

// checkCRLs judges the age of the signer's CRLs. A stale one does no harm if a
// source in good order has one as new, nor an awaited one if it has any.
func (st *standing) checkCRLs(warnings []string, format model.Formats, at time.Time) ([]string, error) {
	var newest, stale *heldCRL
	var refusal error
	var fresh time.Time
	for i := range st.crls {
		crl := &st.crls[i]
		if newest == nil || crl.ThisUpdate.After(newest.ThisUpdate) {
			newest = crl
		}
		warning, err := crl.age(at)
		warnings = addWarning(warnings, warning)
		switch {
		case err != nil && crl.ref.For.Allows(format) && (stale == nil || crl.ThisUpdate.After(stale.ThisUpdate)):
			stale, refusal = crl, err
		case err == nil && crl.current(at) && crl.ThisUpdate.After(fresh):
			fresh = crl.ThisUpdate
		}
	}
	if stale != nil && fresh.Before(stale.ThisUpdate) {
		return nil, refusal
	}
	for _, o := range st.awaited {
		if !fresh.IsZero() || !o.ref.For.Allows(format) {
			continue
		}
		if _, err := o.age(at); err != nil {
			return nil, err
		}
		if o.ref.Awaits != model.AnyCountry {
			warnings = addWarning(warnings, fmt.Sprintf("Trust source %q has not yet fetched the CRL of %s", o.source.Name, o.ref.Awaits))
		}
	}
	if newest != nil && !newest.NextUpdate.IsZero() && at.After(newest.NextUpdate) {
		warnings = append(warnings, fmt.Sprintf("The CRL of the signer's CSCA was due for renewal on %s", day(newest.NextUpdate)))
	}
	return warnings, nil
}

// current reports whether a network source has lately confirmed the CRL. A
// copy in a file says nothing about what was revoked since.
func (c *heldCRL) current(at time.Time) bool {
	return c.source.MaxAge > 0 && c.source.Age(c.ref, at) <= c.source.MaxAge
}

// Withdrawn reports whether a certificate that signs lists, not codes, is on a
// CRL or blocked.
func (s *Snapshot) Withdrawn(c *pki.Certificate) bool {
	_, refusal := s.searchCRLs(c, "")
	return refusal != nil || s.blocks.source(chained(c, new(Signer))) != ""
}
