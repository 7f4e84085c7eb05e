package model

import (
	"crypto/sha256"
	"encoding/base64"
	"math/big"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/pki"
)

// ListKind says what the items of a list are hashes of.
type ListKind uint8

// The kinds of list. Their numbers are stored.
const (
	Serials     ListKind = iota + 1 // a CRL; Scope is the issuer's name
	Signatures                      // an EU batch; there is no Scope, as a signature is unique
	UCIs                            // an EU batch; Scope is the kid in base64, or empty for any
	CountryUCIs                     // likewise
	RIDs                            // revocation ids under one key; Scope is the key's fingerprint, or KIDScope
	Blocked                         // the operator's; see BlockItem
)

// ItemSize is the length of an Item, as in the EU's revocation batches.
const ItemSize = 16

// Item is the start of the SHA-256 of something revoked, so the store holds no
// certificate's identifier.
type Item [ItemSize]byte

// ItemOf returns the item for an identifier or a signature.
func ItemOf(data []byte) Item {
	sum := sha256.Sum256(data)
	return Item(sum[:ItemSize])
}

// SerialItem returns the item for a certificate's serial number.
func SerialItem(serial *big.Int) Item { return ItemOf(serial.Append(nil, 16)) }

// KIDScope is the Scope of a list of RIDs that came without its key.
func KIDScope(kid string) Hash { return sha256.Sum256([]byte("kid " + kid)) }

// List is a revocation list of any kind.
type List struct {
	Kind    ListKind `cbor:"1,keyasint"`
	Scope   []byte   `cbor:"2,keyasint,omitempty"`
	Country string   `cbor:"3,keyasint,omitempty"`
	Items   []byte   `cbor:"4,keyasint,omitempty"` // concatenated
	// Before, if set, exempts the credentials issued at or after it.
	Before     time.Time `cbor:"5,keyasint,omitzero"`
	ThisUpdate time.Time `cbor:"6,keyasint,omitzero"`
	NextUpdate time.Time `cbor:"7,keyasint,omitzero"`
	// Partition distinguishes the CRLs of one issuer that each cover only some of
	// its certificates.
	Partition []byte `cbor:"8,keyasint,omitempty"`
	// Version is the counter of a list of RIDs.
	Version int64 `cbor:"9,keyasint,omitempty"`
}

// indexKey returns the country and the scope under which the list is indexed.
func (l *List) indexKey() (country, scope string) {
	switch l.Kind {
	case Serials:
		return "", pki.Name{Raw: l.Scope}.Key()
	case Signatures, UCIs, CountryUCIs:
		return l.Country, string(l.Scope)
	}
	return "", string(l.Scope)
}

// Add appends an item.
func (l *List) Add(item Item) { l.Items = append(l.Items, item[:]...) }

// CRLList returns the list for a CRL whose signature has been checked.
func CRLList(crl *pki.CRL) List {
	l := List{
		Kind: Serials, Scope: crl.Issuer.Raw, Partition: crl.Scope, Country: country.Alpha2(crl.Issuer.Country),
		ThisUpdate: crl.ThisUpdate, NextUpdate: crl.NextUpdate, Items: make([]byte, 0, crl.Len()*ItemSize),
	}
	// Neither of these shows that a certificate is good (RFC 5280 sections 5.2
	// and 5.2.4), so neither may take the place of a complete CRL.
	if crl.Delta || crl.UnknownCritical != nil {
		l.Partition = append([]byte("incomplete"), crl.Scope...)
	}
	for serial := range crl.Serials() {
		l.Add(SerialItem(serial))
	}
	return l
}

// BlockItem returns the item for a certificate that the operator blocks: by a
// revocation hash in base64, or else by its identifier.
func BlockItem(id string) Item {
	if hash, err := base64.StdEncoding.DecodeString(id); err == nil && len(hash) == ItemSize {
		return Item(hash)
	}
	return IdentifierItem(id)
}

// IdentifierItem returns one item for all spellings of a certificate's
// identifier: in any letter case, and with or without a UVCI's optional prefix
// and check character.
func IdentifierItem(id string) Item {
	id = strings.TrimPrefix(strings.ToUpper(strings.TrimSpace(id)), "URN:UVCI:")
	if n := len(id); n > 2 && id[n-2] == '#' {
		id = id[:n-2]
	}
	return ItemOf([]byte("id " + id))
}
