package syncer

import (
	"slices"
	"strings"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/trust/model"
)

// risks returns the ways in which a working source can still give a wrong green. The caller holds mu.
func (sy *Syncer) risks(s *sourceState) (risks []string) {
	current := sy.Snapshot()
	for i := range s.index.Entries {
		if key := &s.index.Entries[i].Key; isSpecimen(key) && !current.Blocked(key.Fingerprint) {
			risks = append(risks, "specimen keys are trusted, so anyone with a test code can open the gate; remove them before the gate goes into service")
			break
		}
	}
	if listed := s.masterListCountries(); len(listed) > 0 && !sy.hasCRLs(listed) {
		risks = append(risks, "its master list has no CRL source, so a revoked signer stays green; add a source of type crl beside the master list's")
	}
	return risks
}

// isSpecimen recognises the keys of "sealgate demo" and "sealgate issue pki" by their names.
func isSpecimen(key *model.Key) bool {
	return strings.HasPrefix(key.Name, "Utopia specimen ") || strings.HasSuffix(key.ID, ".SPECIMEN.EXAMPLE") ||
		strings.HasPrefix(key.Issuer, "did:elsi:VATUT-SPECIMEN") || key.Issuer == "https://specimen.example"
}

// masterListCountries returns the countries that a source has from a master list. They are told by
// their role, which a hub's bundle keeps: a CSCA that the operator supplies by itself has a second one.
func (s *sourceState) masterListCountries() map[string]bool {
	countries, seals := map[string]bool{}, model.CSCA.Formats()
	for i := range s.index.Entries {
		if e := &s.index.Entries[i]; e.Role == model.CSCA && s.traits.For.Allows(seals) && s.record.Refs[e.Part].For.Allows(seals) {
			countries[e.Country] = true
		}
	}
	return countries
}

// hasCRLs reports whether a source fetches CRLs, or holds one of any of the countries.
func (sy *Syncer) hasCRLs(countries map[string]bool) bool {
	for _, s := range sy.sources {
		if s.config.Type == "crl" || slices.ContainsFunc(s.record.Refs, func(ref model.Ref) bool { return ref.PendingCRL != "" }) {
			return true
		}
		for _, crls := range s.index.CRLs {
			if countries[country.Alpha2(pki.NameOf(crls[0].Issuer.Raw).Country)] {
				return true
			}
		}
	}
	return false
}
