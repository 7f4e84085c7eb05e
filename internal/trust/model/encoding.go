package model

import (
	"slices"

	"github.com/fxamacker/cbor/v2"
)

var (
	encoding = must(cbor.EncOptions{Sort: cbor.SortCoreDeterministic, Time: cbor.TimeRFC3339NanoUTC}.EncMode())
	// A file name or a server's text need not be UTF-8.
	decoding = must(cbor.DecOptions{MaxArrayElements: 1 << 24, UTF8: cbor.UTF8DecodeInvalid}.DecMode())
)

// Marshal returns the deterministic CBOR of a value built from this package's
// types, all of which can be encoded.
func Marshal(value any) []byte { return must(encoding.Marshal(value)) }

// Unmarshal is the inverse of Marshal. The result does not refer to data.
func Unmarshal(data []byte, into any) error { return decoding.Unmarshal(data, into) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// storedPart is a Part as it is encoded.
type storedPart struct {
	partFields
	StoredKeys []storedKey `cbor:"1,keyasint,omitempty"`
}

// storedKey is a Key as it is encoded. Released gates read the role as one byte,
// and reject a whole part for a larger number, but ignore unknown fields. So
// later roles go in a second field, and a key that has only those has no role
// there. Bit 7 goes there too, since those gates compare roles for equality.
type storedKey struct {
	Key
	Roles      uint8  `cbor:"9,keyasint,omitempty"`
	LaterRoles uint64 `cbor:"12,keyasint,omitempty"`
}

// storedRef is a Ref as it is encoded, with its limit split like the role of
// storedKey. Released gates read a first byte of 0 as "no limit", so a limit
// with only later formats has forNothing there.
type storedRef struct {
	refFields
	Formats      uint8  `cbor:"7,keyasint,omitempty"`
	LaterFormats uint64 `cbor:"12,keyasint,omitempty"`
}

// These types have the fields without the methods, to avoid recursion.
type (
	partFields Part
	refFields  Ref
)

// MarshalCBOR implements cbor.Marshaler.
func (p *Part) MarshalCBOR() ([]byte, error) {
	stored := storedPart{partFields(*p), make([]storedKey, len(p.Keys))}
	for i, key := range p.Keys {
		stored.StoredKeys[i] = storedKey{key, uint8(key.Role & 0x7f), uint64(key.Role >> 7)}
	}
	return encoding.Marshal(stored)
}

// UnmarshalCBOR implements cbor.Unmarshaler.
func (p *Part) UnmarshalCBOR(data []byte) error {
	var stored storedPart
	err := Unmarshal(data, &stored)
	*p = Part(stored.partFields)
	p.Keys = slices.Grow(p.Keys, len(stored.StoredKeys))
	for _, key := range stored.StoredKeys {
		key.Role = Role(key.Roles) | Role(key.LaterRoles<<7)
		p.Keys = append(p.Keys, key.Key)
	}
	return err
}

// MarshalCBOR implements cbor.Marshaler.
func (r Ref) MarshalCBOR() ([]byte, error) {
	stored := storedRef{refFields(r), uint8(r.For), uint64(r.For >> 8)}
	if stored.Formats == 0 && r.For != 0 {
		stored.Formats = uint8(forNothing)
	}
	return encoding.Marshal(stored)
}

// UnmarshalCBOR implements cbor.Unmarshaler.
func (r *Ref) UnmarshalCBOR(data []byte) error {
	var stored storedRef
	err := Unmarshal(data, &stored)
	*r = Ref(stored.refFields)
	r.For = Formats(stored.Formats)
	if later := Formats(stored.LaterFormats << 8); later != 0 {
		r.For = r.For&^forNothing | later
	}
	return err
}
