package model

import "github.com/fxamacker/cbor/v2"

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

// storedKey is a Key as it is encoded. Released gates read the role as one byte,
// and reject a whole part for a larger number, but ignore unknown fields. So
// later roles go in a second field, and a key that has only those has no role
// there. Bit 7 goes there too, since those gates compare roles for equality.
type storedKey struct {
	keyFields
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
	keyFields Key
	refFields Ref
)

// MarshalCBOR implements cbor.Marshaler.
func (k Key) MarshalCBOR() ([]byte, error) {
	return encoding.Marshal(storedKey{keyFields(k), uint8(k.Role & 0x7f), uint64(k.Role >> 7)})
}

// UnmarshalCBOR implements cbor.Unmarshaler.
func (k *Key) UnmarshalCBOR(data []byte) error {
	var stored storedKey
	err := Unmarshal(data, &stored)
	*k = Key(stored.keyFields)
	k.Role = Role(stored.Roles) | Role(stored.LaterRoles<<7)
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
