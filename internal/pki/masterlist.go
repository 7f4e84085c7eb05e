package pki

import (
	"errors"
	"fmt"

	"golang.org/x/crypto/cryptobyte/asn1"
)

// maxListEntries keeps a list of tiny elements from taking many times its own
// size in memory.
const maxListEntries = 1 << 20

// SplitMasterList returns the certificates in the content of a CSCA master
// list (ICAO Doc 9303 part 12 section 9), unparsed, so that a bad one does not
// invalidate the rest. They refer to content.
func SplitMasterList(content []byte) ([][]byte, error) {
	var list, version, set element
	s := ber(content)
	hasMembers := s.read(&list, asn1.SEQUENCE) && list.content.read(&version, asn1.INTEGER) && list.content.read(&set, asn1.SET)
	if !hasMembers || len(s) > 0 || len(list.content) > 0 {
		return nil, errors.New("master list: the content is not a version and a set of certificates")
	}
	if string(version.content) != "\x00" {
		return nil, fmt.Errorf("master list: %w version; only 0 is defined", ErrUnsupported)
	}
	var certificates [][]byte
	for len(set.content) > 0 {
		var e element
		if len(certificates) == maxListEntries {
			return nil, fmt.Errorf("master list: more entries than the limit of %d", maxListEntries)
		}
		if !set.content.readAny(&e, 0) {
			return nil, fmt.Errorf("master list: entry %d is cut short", len(certificates)+1)
		}
		certificates = append(certificates, e.raw)
	}
	return certificates, nil
}
