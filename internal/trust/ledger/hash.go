package ledger

import (
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/crypto/sha3"
)

// Hash is a Keccak-256 hash, or any other 32-byte word.
type Hash [32]byte

// Keccak hashes the concatenation of parts. Ethereum's padding differs from that of SHA3-256.
func Keccak(parts ...[]byte) Hash {
	h := sha3.NewLegacyKeccak256()
	for _, part := range parts {
		h.Write(part)
	}
	return Hash(h.Sum(nil))
}

// NameHash returns the hash under which a registry keeps a name such as in2.ala (EIP-137). That of
// the root, "", is zero.
func NameHash(name string) (hash Hash) {
	if name == "" {
		return hash
	}
	for _, label := range slices.Backward(strings.Split(name, ".")) {
		labelHash := Keccak([]byte(label))
		hash = Keccak(hash[:], labelHash[:])
	}
	return hash
}

// DIDHash returns the hash of a DID's exact text.
func DIDHash(did string) Hash { return Keccak([]byte(did)) }

func (h Hash) String() string { return "0x" + hex.EncodeToString(h[:]) }

// MarshalText writes 0x and 64 hex digits.
func (h Hash) MarshalText() ([]byte, error) { return []byte(h.String()), nil }

// UnmarshalText reads what MarshalText writes.
func (h *Hash) UnmarshalText(text []byte) error {
	var data Bytes
	if data.UnmarshalText(text) != nil || len(data) != len(h) {
		return errors.New("not 0x and 64 hex digits")
	}
	*h = Hash(data)
	return nil
}

// Address is that of an account or a contract.
type Address [20]byte

// String has the checksum of EIP-55 in the case of its letters.
func (a Address) String() string {
	digits := []byte(hex.EncodeToString(a[:]))
	sum := Keccak(digits)
	for i, digit := range digits {
		if nibble := sum[i/2] >> (4 * (1 - i%2)); digit >= 'a' && nibble&8 != 0 {
			digits[i] -= 'a' - 'A'
		}
	}
	return "0x" + string(digits)
}

// MarshalText is String.
func (a Address) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// UnmarshalText checks the checksum, if the address has letters of both cases.
func (a *Address) UnmarshalText(text []byte) error {
	written := strings.TrimSpace(string(text))
	var data Bytes
	if data.UnmarshalText([]byte(strings.ToLower(written))) != nil || len(data) != len(a) {
		return errors.New("this is not an address; write 0x and 40 hex digits")
	}
	digits := written[2:]
	if mixed := digits != strings.ToLower(digits) && digits != strings.ToUpper(digits); mixed && digits != Address(data).String()[2:] {
		return errors.New("the address fails its checksum, so it has a typing error; copy it again")
	}
	*a = Address(data)
	return nil
}

// Bytes is binary data in JSON-RPC.
type Bytes []byte

// MarshalText writes 0x and two hex digits a byte.
func (b Bytes) MarshalText() ([]byte, error) { return hex.AppendEncode([]byte("0x"), b), nil }

// UnmarshalText reads what MarshalText writes.
func (b *Bytes) UnmarshalText(text []byte) error {
	digits, prefixed := strings.CutPrefix(string(text), "0x")
	data, err := hex.DecodeString(digits)
	if !prefixed || err != nil {
		return errors.New("not 0x and pairs of hex digits")
	}
	*b = data
	return nil
}

// Quantity is a number in JSON-RPC. It has 64 bits on every system, as Red T's chain id needs 37.
type Quantity uint64

// MarshalText writes hex with no leading zeros.
func (q Quantity) MarshalText() ([]byte, error) { return fmt.Appendf(nil, "%#x", uint64(q)), nil }

// UnmarshalText reads what MarshalText writes.
func (q *Quantity) UnmarshalText(text []byte) error {
	digits, prefixed := strings.CutPrefix(string(text), "0x")
	number, err := strconv.ParseUint(digits, 16, 64)
	if !prefixed || err != nil {
		return errors.New("not a hex number of at most 64 bits")
	}
	*q = Quantity(number)
	return nil
}
