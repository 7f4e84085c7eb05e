package fleet

import (
	"crypto/ed25519"
	"encoding/hex"
	"slices"
)

// MaxRevoked is how many of the latest revocations an Announcement lists.
const MaxRevoked = 256

// KeyID returns the short name under which a gate's credential is listed as revoked.
func KeyID(key ed25519.PublicKey) string { return hex.EncodeToString(key[:min(len(key), 8)]) }

// Forgets reports whether the announcement lacks a revocation that an earlier one listed.
func (a *Announcement) Forgets(earlier *Announcement) bool {
	return len(a.Revoked) < MaxRevoked && slices.ContainsFunc(earlier.Revoked, func(id string) bool { return !slices.Contains(a.Revoked, id) })
}
