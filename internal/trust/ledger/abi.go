package ledger

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// wordSize is the unit of the Solidity ABI, in bytes.
const wordSize = len(Hash{})

// errNoAnswer means that a call returned no data, as it does for an address with no contract.
var errNoAnswer = errors.New("no contract answers there")

// EncodeCall returns the data of a call to a function such as "subnode(bytes32,uint64)".
func EncodeCall(signature string, args ...any) []byte {
	selector := Keccak([]byte(signature))
	return append(selector[:4], Encode(args...)...)
}

// Encode returns values in the ABI's form. Each is a Hash, Address, uint64, bool or string.
func Encode(values ...any) []byte {
	var head, tail []byte
	for _, value := range values {
		var word Hash
		switch value := value.(type) {
		case Hash:
			word = value
		case Address:
			copy(word[wordSize-len(value):], value[:])
		case uint64:
			binary.BigEndian.PutUint64(word[wordSize-8:], value)
		case bool:
			if value {
				word[wordSize-1] = 1
			}
		case string:
			word = Hash(Encode(uint64(len(values)*wordSize + len(tail))))
			tail = append(append(tail, Encode(uint64(len(value)))...), value...)
			tail = append(tail, make([]byte, -len(value)&(wordSize-1))...)
		default:
			panic(fmt.Sprintf("ledger: %T has no ABI encoding", value))
		}
		head = append(head, word[:]...)
	}
	return append(head, tail...)
}

// decodeResults reads the results of a call into pointers to the types that Encode takes.
func decodeResults(data []byte, into ...any) error {
	if len(data) == 0 {
		return errNoAnswer
	}
	if len(data) < len(into)*wordSize {
		return fmt.Errorf("the contract's answer has %d bytes, too few for %d values", len(data), len(into))
	}
	for i, target := range into {
		word, ok := Hash(data[i*wordSize:]), true
		switch target := target.(type) {
		case *Hash:
			*target = word
		case *Address:
			*target, ok = Address(word[wordSize-len(target):]), word.fits(len(target))
		case *uint64:
			*target, ok = word.number()
		case *bool:
			*target, ok = word[wordSize-1] == 1, word.fits(1) && word[wordSize-1] <= 1
		case *string:
			*target, ok = stringAt(data, word)
		default:
			panic(fmt.Sprintf("ledger: %T has no ABI encoding", target))
		}
		if !ok {
			return fmt.Errorf("value %d of the contract's answer is out of range", i+1)
		}
	}
	return nil
}

// fits reports whether all but the last size bytes are zero.
func (h Hash) fits(size int) bool {
	clear(h[wordSize-size:])
	return h == Hash{}
}

func (h Hash) number() (uint64, bool) { return binary.BigEndian.Uint64(h[wordSize-8:]), h.fits(8) }

// stringAt compares in 64 bits, so that no offset or length can wrap around in a 32-bit int.
func stringAt(data []byte, offset Hash) (string, bool) {
	start, ok := offset.number()
	if !ok || start > uint64(len(data)-wordSize) {
		return "", false
	}
	rest := data[start:]
	length, ok := Hash(rest).number()
	if rest = rest[wordSize:]; !ok || length > uint64(len(rest)) {
		return "", false
	}
	return string(rest[:length]), true
}
