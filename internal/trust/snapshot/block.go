package snapshot

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/sealgate/sealgate/internal/trust/model"
)

// blocks are the signers that the operator has blocked, each with the name of
// the source that says so.
type blocks struct {
	keys      map[model.Hash]string // by the fingerprint of the key, however it was named
	names     map[string]string     // for the signers whose certificate is inside a barcode
	unmatched []string              // names that match no stored key
}

// resolveBlocks turns each name into the fingerprints of the keys that have
// it, so that a key is also blocked under its other names.
func resolveBlocks(sources []*source) blocks {
	b := blocks{keys: map[model.Hash]string{}, names: map[string]string{}}
	for _, src := range sources {
		for _, name := range src.Index.Blocks {
			for _, spelling := range spellings(name) {
				b.names[spelling] = fmt.Sprintf("%q", src.Name)
			}
		}
	}
	if len(b.names) == 0 {
		return b
	}
	matched := map[string]bool{}
	for _, src := range sources {
		for i := range src.Index.Entries {
			e := &src.Index.Entries[i]
			names := namesOf(&e.Key)
			if e.Role == model.Barcode || e.Role == model.Seal || e.Role == 0 || src.Refs[e.Part].LoneSealSigners {
				if _, c := e.Parse(); c != nil {
					names = append(names, model.Reference(c))
				}
			}
			for _, name := range names {
				if by := b.names[name]; by != "" {
					b.keys[e.Fingerprint], matched[name] = by, true
				}
			}
		}
	}
	for _, src := range sources {
		for _, name := range src.Index.Blocks {
			if name != model.NoKeyBlock && !slices.ContainsFunc(spellings(name), func(s string) bool { return matched[s] }) {
				b.unmatched = append(b.unmatched, name)
			}
		}
	}
	return b
}

// spellings returns what an operator's name for a signer may stand for, in the
// forms of namesOf.
func spellings(name string) []string {
	all := []string{name, strings.ToUpper(name), strings.TrimSuffix(name, "/")}
	if cref := model.CleanReference(name); cref != "" {
		all = append(all, cref)
	}
	digits := strings.NewReplacer("sha256:", "", ":", "", " ", "").Replace(strings.ToLower(name))
	if raw, err := hex.DecodeString(digits); err == nil {
		all = append(all, digits, model.KID(raw))
	}
	unpadded := strings.NewReplacer("+", "-", "/", "_", "=", "").Replace(name)
	if raw, err := base64.RawURLEncoding.DecodeString(unpadded); err == nil {
		all = append(all, model.KID(raw))
	}
	return slices.DeleteFunc(all, func(s string) bool { return s == "" })
}

func namesOf(key *model.Key) []string {
	names := []string{key.Fingerprint.String()}
	if key.Role != model.DID { // a fragment such as "key-1" means nothing alone
		names = append(names, key.ID)
	}
	if key.Issuer != "" {
		names = append(names, key.Issuer, key.Issuer+"#"+key.ID)
	}
	if !key.Bare {
		names = append(names, model.Hash(sha256.Sum256(key.DER)).String())
	}
	return names
}

// source returns the quoted name of the source that blocks a signer, or "".
func (b *blocks) source(signer *Signer) string {
	if by := b.keys[signer.entry.Fingerprint]; by != "" || signer.authority == nil || len(b.names) == 0 {
		return by
	}
	for _, name := range append(namesOf(signer.entry), model.Reference(signer.Certificate)) {
		if by := b.names[name]; by != "" {
			return by
		}
	}
	return ""
}

// Blocked reports whether the operator has blocked a stored key, given by the
// SHA-256 of its SubjectPublicKeyInfo.
func (s *Snapshot) Blocked(fingerprint [32]byte) bool { return s.blocks.keys[fingerprint] != "" }

// UnmatchedBlocks returns the blocked signers that match no stored key. Each is a
// typo, a key that is no longer listed, or a signer that is inside a barcode.
func (s *Snapshot) UnmatchedBlocks() []string { return s.blocks.unmatched }
