package snapshot

import (
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/trust/model"
)

// Identifiers are the values by which one credential can be revoked. Any may be empty.
type Identifiers struct {
	Format string // as in the verdict
	KeyID  []byte // the kid of an HC1 code
	// Signature is r alone for ECDSA, since anyone can replace s.
	Signature []byte
	ID        string   // a UVCI, or the id on the revocation list of the signer's key
	Countries []string // as the credential writes them: its issuer's and its event's
	IssuedAt  time.Time
}

// itemHashes are the hashes of a credential's identifiers, in the EU's three forms.
type itemHashes struct {
	signature, id []model.Item // none or one
	countryID     []model.Item
}

func (ids *Identifiers) itemHashes() itemHashes {
	var hashes itemHashes
	if len(ids.Signature) > 0 {
		hashes.signature = []model.Item{model.ItemOf(ids.Signature)}
	}
	if ids.ID == "" {
		return hashes
	}
	hashes.id = []model.Item{model.ItemOf([]byte(ids.ID))}
	for i, code := range ids.Countries {
		if !slices.Contains(ids.Countries[:i], code) {
			hashes.countryID = append(hashes.countryID, model.ItemOf([]byte(code+ids.ID)))
		}
	}
	return hashes
}

// CheckRevoked refuses a credential that its issuer has revoked or the
// operator blocked, or whose revocation lists are too old to tell. The error is
// a *Refusal.
func (s *Snapshot) CheckRevoked(signer *Signer, ids Identifiers, at time.Time) error {
	format, roles := model.FormatsOf(ids.Format), model.RolesFor(ids.Format)
	// The EU's batches apply to HC1 signers, and lists by key and id to JWKS keys.
	hc1, byKey := roles == model.HC1, roles == model.JWKS
	var hashes itemHashes
	var hashed bool
	var stale error
	checkAge := func(o origin) {
		if stale == nil && o.ref.For.Allows(format) {
			_, stale = o.age(at)
		}
	}
	for _, src := range s.sources {
		x := src.Index
		hasBatches, hasKeyLists := hc1 && len(x.Batches) > 0, byKey && len(x.RIDs) > 0
		if !x.HasBlocked && !hasBatches && !hasKeyLists {
			continue
		}
		if !hashed {
			hashes, hashed = ids.itemHashes(), true
		}
		if x.HasBlocked && blocked(x, ids.ID, hashes) {
			return refuse(reasonRevoked, "The operator has blocked this certificate (in %q)", src.Name)
		}
		revoked := false
		if part, ok := x.RIDs[signer.entry.Fingerprint]; ok && byKey {
			revoked = ids.ID != "" && x.Revokes(model.RIDs, "", string(signer.entry.Fingerprint[:]), hashes.id[0], ids.IssuedAt)
			if signer.Source == src.Name || !hasRIDs(signer) {
				checkAge(src.origin(part))
			}
		}
		if byKey && ids.ID != "" && !revoked {
			scope := model.KIDScope(signer.entry.ID)
			revoked = x.Revokes(model.RIDs, "", string(scope[:]), hashes.id[0], ids.IssuedAt)
		}
		for _, code := range revokingCountries(signer, ids, hc1) {
			if part, ok := x.Batches[code]; ok {
				revoked = revoked || inBatches(x, code, s.kidsOf(signer, ids), hashes)
				checkAge(src.origin(part))
			}
		}
		if revoked {
			return refuse(reasonRevoked, "The issuer has revoked this certificate (trust source %q)", src.Name)
		}
	}
	if hc1 {
		for _, o := range s.statusOf(signer).batches {
			checkAge(o)
		}
	}
	return stale
}

// hasRIDs reports whether a signer's own source supplies its revocation list.
func hasRIDs(signer *Signer) bool {
	src := signer.origins[0].source
	_, ok := src.Index.RIDs[signer.entry.Fingerprint]
	return ok && src.MaxAge > 0
}

// lacksRIDs reports whether no source has the revocation list that a key
// announces. Like a distribution point, its address is not the operator's
// choice and may never answer, so a missing list is only a warning.
func (s *Snapshot) lacksRIDs(key *model.Key) bool {
	return key.Announced > 0 && !slices.ContainsFunc(s.sources, func(src *source) bool {
		held := src.Index.RIDVersions
		return held[key.Fingerprint] >= key.Announced || held[model.KIDScope(key.ID)] >= key.Announced
	})
}

// revokingCountries returns the countries whose batches count for a credential.
func revokingCountries(signer *Signer, ids Identifiers, hc1 bool) []string {
	if !hc1 {
		return nil
	}
	codes := append(make([]string, 0, 3), signer.Country)
	for _, code := range ids.Countries {
		if code != signer.Country {
			if code = country.Alpha2(code); !slices.Contains(codes, code) {
				codes = append(codes, code)
			}
		}
	}
	return codes
}

// kidsOf returns the scopes of the batches that can name a credential. Its kid
// may be unsigned, so every kid of the same key counts, as does none at all.
func (s *Snapshot) kidsOf(signer *Signer, ids Identifiers) []string {
	kids := append(append(make([]string, 0, 3), ""), s.statusOf(signer).kids...)
	if kid := model.KID(ids.KeyID); !slices.Contains(kids, kid) {
		kids = append(kids, kid)
	}
	return kids
}

func inBatches(x *model.Index, code string, kids []string, hashes itemHashes) bool {
	return listsAny(x, model.Signatures, code, "", hashes.signature) || slices.ContainsFunc(kids, func(kid string) bool {
		return listsAny(x, model.UCIs, code, kid, hashes.id) || listsAny(x, model.CountryUCIs, code, kid, hashes.countryID)
	})
}

func blocked(x *model.Index, id string, hashes itemHashes) bool {
	all := slices.Concat(hashes.signature, hashes.id, hashes.countryID)
	if id != "" {
		all = append(all, model.IdentifierItem(id))
	}
	return listsAny(x, model.Blocked, "", "", all)
}

func listsAny(x *model.Index, kind model.ListKind, code, scope string, items []model.Item) bool {
	return slices.ContainsFunc(items, func(item model.Item) bool { return x.Revokes(kind, code, scope, item, time.Time{}) })
}
