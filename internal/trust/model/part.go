package model

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"math/big"
	"time"
)

// Hash is a SHA-256: the address of a part, or the fingerprint of a key.
type Hash [sha256.Size]byte

func (h Hash) String() string { return hex.EncodeToString(h[:]) }

// Part is what one file, list or batch contributes, once it has been verified.
type Part struct {
	Keys      []Key    `cbor:"-"` // key 1; see storedPart
	Lists     []List   `cbor:"2,keyasint,omitempty"`
	Blocks    []string `cbor:"3,keyasint,omitempty"` // signers, as the operator named them
	Rules     [][]byte `cbor:"4,keyasint,omitempty"`
	ValueSets [][]byte `cbor:"5,keyasint,omitempty"`
}

// Count is the size of a part or a source.
type Count struct {
	Signers     int `cbor:"1,keyasint,omitempty"`
	Authorities int `cbor:"2,keyasint,omitempty"`
	Revoked     int `cbor:"3,keyasint,omitempty"`
	Lists       int `cbor:"4,keyasint,omitempty"`
	Other       int `cbor:"5,keyasint,omitempty"` // blocked signers, rules and value sets
}

// Entries returns the number that an operator is shown.
func (c Count) Entries() int { return c.Signers + c.Authorities + c.Revoked + c.Other }

// Count returns the part's size.
func (p *Part) Count() Count {
	c := Count{Lists: len(p.Lists), Other: len(p.Blocks) + len(p.Rules) + len(p.ValueSets)}
	for i := range p.Keys {
		if p.Keys[i].Role&(CSCA|CA) != 0 {
			c.Authorities++
		} else {
			c.Signers++
		}
	}
	for i := range p.Lists {
		c.Revoked += len(p.Lists[i].Items) / ItemSize
	}
	return c
}

// Ref describes a part within its source.
type Ref struct {
	Name  string `cbor:"1,keyasint"`
	Hash  Hash   `cbor:"2,keyasint"`
	Size  int    `cbor:"3,keyasint"`
	Count Count  `cbor:"4,keyasint"`

	// Signed is the newest verified signing time. A clock well before it is wrong.
	Signed time.Time `cbor:"5,keyasint,omitzero"`
	// Confirmed is when the part was last known to be current, if that is not
	// its source's last sync.
	Confirmed time.Time `cbor:"6,keyasint,omitzero"`
	For       Formats   `cbor:"-"` // keys 7 and 12; see storedRef
	// Types are the only CRED types that the part's keys may sign.
	Types []string `cbor:"8,keyasint,omitempty"`
	// Advisory means that the part's age causes a warning, never a refusal.
	Advisory bool `cbor:"9,keyasint,omitempty"`
	// PendingCRL is the Territory of a CRL that has never been fetched, or AnyCountry.
	PendingCRL string `cbor:"10,keyasint,omitempty"`

	// LoneSealSigners means that the operator has named the part's certificates as signers of seals, so
	// that they need no usage and no CSCA.
	LoneSealSigners bool `cbor:"30,keyasint,omitempty"`
	// CertifiesSeals means that For is only a master list's default. Its CSCAs then count for a seal's
	// signer that another source supplies.
	CertifiesSeals bool `cbor:"31,keyasint,omitempty"`

	Memo Memo `cbor:"11,keyasint,omitzero"`
}

// NoKeyBlock is a blocked signer that matches no key. It is the only content of a part whose name ends in
// NoKeyPart, which a bundle with no key carries because receivers refuse one with no entry.
const (
	NoKeyBlock = "(every key is withdrawn)"
	NoKeyPart  = "//no-key"
)

// AnyCountry is the country of a CRL whose issuer is not known.
const AnyCountry = "*"

// Memo is what a source records about a part for its next sync.
type Memo struct {
	// Stamp changes when the input does: a file's size and times, or a hash.
	Stamp    string `cbor:"1,keyasint,omitempty"`
	URL      string `cbor:"2,keyasint,omitempty"`
	ETag     string `cbor:"3,keyasint,omitempty"`
	Modified string `cbor:"4,keyasint,omitempty"`
	// Dates has the signing time of each list in the part, by its publisher.
	Dates map[string]time.Time `cbor:"5,keyasint,omitempty"`
	// Anchors are the pinned keys against which the part was verified.
	Anchors []Hash `cbor:"6,keyasint,omitempty"`
	// Missing is when its server first said that the part does not exist.
	Missing time.Time `cbor:"7,keyasint,omitzero"`
	// Notes describe entries that were skipped.
	Notes []string `cbor:"8,keyasint,omitempty"`
	// Expires is when the list's signer expires, or its CA if that is earlier.
	Expires time.Time `cbor:"9,keyasint,omitzero"`
	// Signers are the certificates that signed the part's master lists.
	Signers [][]byte `cbor:"10,keyasint,omitempty"`
	// Numbers has the number of each CRL in Dates, which orders two of one date.
	Numbers map[string]*big.Int `cbor:"11,keyasint,omitempty"`
	// Origin is where the part came from, in a source that has one for each.
	Origin string `cbor:"12,keyasint,omitempty"`
	// Daily means that its publisher signs the list again about once a day.
	Daily bool `cbor:"13,keyasint,omitempty"`
	// Target is where URL redirected to, which ETag and Modified refer to.
	Target string `cbor:"14,keyasint,omitempty"`
	// ListsCAs means that this or an earlier version of a GDHCN list had entries for CAs.
	ListsCAs bool `cbor:"20,keyasint,omitempty"`
}

// Total returns the size of several parts.
func Total(refs []Ref) Count {
	var total Count
	for i := range refs {
		c := refs[i].Count
		total.Signers += c.Signers
		total.Authorities += c.Authorities
		total.Revoked += c.Revoked
		total.Lists += c.Lists
		total.Other += c.Other
	}
	return total
}

// Encode returns the part's bytes, which are the same for the same content,
// and a reference to them.
func (p *Part) Encode(name string) (Ref, []byte) {
	data := Marshal(p)
	return Ref{Name: name, Hash: sha256.Sum256(data), Size: len(data), Count: p.Count()}, data
}

// Reader returns the bytes of a part. They are valid until its next call.
type Reader func(Hash) ([]byte, error)

// Read returns the part, once its bytes have been checked against the reference.
func (r *Ref) Read(read Reader) (*Part, error) {
	data, err := read(r.Hash)
	if err != nil {
		return nil, err
	}
	var p Part
	if sha256.Sum256(data) != r.Hash || Unmarshal(data, &p) != nil || p.Count() != r.Count {
		return nil, &DamageError{Part: r.Name}
	}
	return &p, nil
}

// DamageError means that a part is not what its reference says.
type DamageError struct{ Part string }

func (e *DamageError) Error() string { return fmt.Sprintf("the part %q fails its checksum", e.Part) }

// Source is a source as a snapshot sees it.
type Source struct {
	Name  string
	For   Formats
	Refs  []Ref
	Index *Index // compiled from Refs

	Synced time.Time // zero if it never has
	// AgeFrom is when Synced was found to be in the future. Age counts from then.
	AgeFrom time.Time
	// WarnAge and MaxAge are zero for a source that does not age.
	WarnAge, MaxAge time.Duration
	// Revokes means that the source is expected to supply revocations.
	Revokes bool
	// Lost means that its content was in a damaged store, and has not synced since.
	Lost bool
	// Earliest, if set, is a time before the program was built.
	Earliest time.Time
}

// ClockTolerance is how far the clock may lag behind a time known to have passed.
const ClockTolerance = 10 * time.Minute

// Age returns how long a part has not been confirmed as current.
func (s *Source) Age(r *Ref, at time.Time) time.Duration {
	since := s.Synced
	if !r.Confirmed.IsZero() {
		since = r.Confirmed
	}
	if since.Sub(at) > ClockTolerance && !s.AgeFrom.IsZero() {
		since = s.AgeFrom
	}
	return max(at.Round(0).Sub(since), 0) // by the wall clock, which runs on through a suspend
}
