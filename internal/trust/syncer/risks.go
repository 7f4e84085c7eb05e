package syncer

import (
	"slices"
	"strings"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/parse"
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
	if slices.ContainsFunc(s.record.Refs, func(ref model.Ref) bool { return parse.HasMasterList(&ref.Memo) }) && !sy.hasCRLsFor(s) {
		risks = append(risks, "its master list has no CRL source, so a revoked signer stays green; add a source of type crl")
	}
	return risks
}

// isSpecimen recognises the keys of "sealgate demo" and "sealgate issue pki" by their names.
func isSpecimen(key *model.Key) bool {
	return strings.HasPrefix(key.Name, "Utopia specimen ") || strings.HasSuffix(key.ID, ".SPECIMEN.EXAMPLE") ||
		strings.HasPrefix(key.Issuer, "did:elsi:VATUT-SPECIMEN") || key.Issuer == "https://specimen.example"
}

// hasCRLsFor reports whether a source fetches CRLs, or holds one of a country in the list.
func (sy *Syncer) hasCRLsFor(list *sourceState) bool {
	countries := map[string]bool{}
	for _, s := range sy.sources {
		if s.config.Type == "crl" || slices.ContainsFunc(s.record.Refs, func(ref model.Ref) bool { return ref.PendingCRL != "" }) {
			return true
		}
		for _, crls := range s.index.CRLs {
			countries[country.Alpha2(pki.NameOf(crls[0].Issuer.Raw).Country)] = true
		}
	}
	return slices.ContainsFunc(list.index.Entries, func(e model.Entry) bool {
		return countries[e.Country] && parse.HasMasterList(&list.record.Refs[e.Part].Memo)
	})
}
