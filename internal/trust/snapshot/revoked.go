package snapshot

import (
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/trust/model"
)

// Marks are what a single credential can be revoked by. Any may be empty.
type Marks struct {
	Format string // as in the verdict
	KeyID  []byte // the kid of an HC1 code
	// Signature is r alone for ECDSA, since anyone can replace s.
	Signature []byte
	ID        string   // the UVCI, or the rid of a SMART Health Card
	Countries []string // as the credential writes them: its issuer's and its event's
	IssuedAt  time.Time
}

// items are the hashes of a credential's marks, in the EU's three forms.
type items struct {
	signature, id []model.Item // none or one
	countryID     []model.Item
}

func (m *Marks) items() items {
	var it items
	if len(m.Signature) > 0 {
		it.signature = []model.Item{model.ItemOf(m.Signature)}
	}
	if m.ID == "" {
		return it
	}
	it.id = []model.Item{model.ItemOf([]byte(m.ID))}
	for i, code := range m.Countries {
		if !slices.Contains(m.Countries[:i], code) {
			it.countryID = append(it.countryID, model.ItemOf([]byte(code+m.ID)))
		}
	}
	return it
}

// CheckRevoked refuses a credential that its issuer has revoked or the
// operator blocked, or whose revocation lists are too old to tell. The error is
// a *Refusal.
func (s *Snapshot) CheckRevoked(signer *Signer, m Marks, at time.Time) error {
	format := model.FormatsOf(m.Format)
	hc1 := format == model.ForDCC || format == model.ForICVP
	var it items
	var hashed bool
	var stale error
	checkAge := func(o origin) {
		if stale == nil && o.ref.For.Allows(format) {
			_, stale = o.age(at)
		}
	}
	for _, src := range s.sources {
		x := src.Index
		if !x.HasBlocked && (!hc1 || len(x.Batches) == 0) && (format != model.ForSHC || len(x.RIDs) == 0) {
			continue
		}
		if !hashed {
			it, hashed = m.items(), true
		}
		if x.HasBlocked && blocked(x, m.ID, it) {
			return refuse(reasonRevoked, "The operator has blocked this certificate (in %q)", src.Name)
		}
		revoked := false
		if part, ok := x.RIDs[signer.listed.Fingerprint]; ok && format == model.ForSHC {
			revoked = m.ID != "" && x.Lists(model.RIDs, "", string(signer.listed.Fingerprint[:]), it.id[0], m.IssuedAt)
			if signer.Source == src.Name || !hasRIDs(signer) {
				checkAge(src.origin(part))
			}
		}
		if format == model.ForSHC && m.ID != "" && !revoked {
			scope := model.KIDScope(signer.listed.ID)
			revoked = x.Lists(model.RIDs, "", string(scope[:]), it.id[0], m.IssuedAt)
		}
		for _, code := range revokers(signer, m, hc1) {
			if part, ok := x.Batches[code]; ok {
				revoked = revoked || inBatches(x, code, s.kidsOf(signer, m), it)
				checkAge(src.origin(part))
			}
		}
		if revoked {
			return refuse(reasonRevoked, "The issuer has revoked this certificate (trust source %q)", src.Name)
		}
	}
	if hc1 {
		for _, o := range s.standingOf(signer).batches {
			checkAge(o)
		}
	}
	return stale
}

// hasRIDs reports whether a signer's own source brings its revocation list.
func hasRIDs(signer *Signer) bool {
	src := signer.origins[0].source
	_, ok := src.Index.RIDs[signer.listed.Fingerprint]
	return ok && src.MaxAge > 0
}

// lacksRIDs reports whether no source has the revocation list that a key
// announces. Like a distribution point, its address is not the operator's
// choice and may be dead for good, so that only warns.
func (s *Snapshot) lacksRIDs(key *model.Key) bool {
	return key.Announced > 0 && !slices.ContainsFunc(s.sources, func(src *source) bool {
		held := src.Index.RIDVersions
		return held[key.Fingerprint] >= key.Announced || held[model.KIDScope(key.ID)] >= key.Announced
	})
}

// revokers returns the countries whose batches count for a credential.
func revokers(signer *Signer, m Marks, hc1 bool) []string {
	if !hc1 {
		return nil
	}
	codes := append(make([]string, 0, 3), signer.Country)
	for _, code := range m.Countries {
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
func (s *Snapshot) kidsOf(signer *Signer, m Marks) []string {
	kids := append(append(make([]string, 0, 3), ""), s.standingOf(signer).kids...)
	if kid := model.KID(m.KeyID); !slices.Contains(kids, kid) {
		kids = append(kids, kid)
	}
	return kids
}

func inBatches(x *model.Index, code string, kids []string, it items) bool {
	if listsAny(x, model.Signatures, code, "", it.signature) {
		return true
	}
	return slices.ContainsFunc(kids, func(kid string) bool {
		return listsAny(x, model.UCIs, code, kid, it.id) || listsAny(x, model.CountryUCIs, code, kid, it.countryID)
	})
}

func blocked(x *model.Index, id string, it items) bool {
	all := slices.Concat(it.signature, it.id, it.countryID)
	if id != "" {
		all = append(all, model.IdentifierItem(id))
	}
	return listsAny(x, model.Blocked, "", "", all)
}

func listsAny(x *model.Index, kind model.ListKind, code, scope string, items []model.Item) bool {
	return slices.ContainsFunc(items, func(item model.Item) bool { return x.Lists(kind, code, scope, item, time.Time{}) })
}
