package pki

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"math/big"
	"slices"
	"time"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

// CRL is a certificate revocation list (RFC 5280 section 5). Parsing it proves
// nothing: see CheckSignature.
type CRL struct {
	// Raw is the input of ParseCRL, not a copy. Only CheckSignature reads it,
	// so the holder of a large list may set it to nil afterwards.
	Raw             []byte
	Issuer          Name
	AuthorityKeyID  []byte
	ThisUpdate      time.Time
	NextUpdate      time.Time // zero when absent
	Number          *big.Int  // nil when absent
	Delta           bool      // lists only the changes since a complete CRL
	Scope           []byte    // the encoded issuing distribution point of a partial CRL, or nil
	UnknownCritical []string  // dotted OIDs of critical extensions, its own or an entry's, that were not understood

	// serials[n] holds the serial numbers of n bytes, sorted and concatenated,
	// so a list costs no more memory than its numbers.
	serials [][]byte
}

// ParseCRL reads one DER revocation list.
func ParseCRL(der []byte) (*CRL, error) {
	l := &CRL{Raw: der}
	if err := l.parse(); err != nil {
		return nil, fmt.Errorf("CRL: %w", err)
	}
	return l, nil
}

func (l *CRL) parse() error {
	e, err := parseEnvelope(l.Raw)
	if err != nil {
		return err
	}
	s := e.body
	var entries, extensions cryptobyte.String
	var hasExtensions bool
	switch {
	case !s.SkipOptionalASN1(asn1.INTEGER) || !s.SkipASN1(asn1.SEQUENCE):
		return malformed("version or signature algorithm")
	case !readName(&s, &l.Issuer):
		return malformed("issuer name")
	case !readTime(&s, &l.ThisUpdate) || peekTime(s) && !readTime(&s, &l.NextUpdate):
		return malformed("update time")
	case !s.ReadOptionalASN1(&entries, nil, asn1.SEQUENCE):
		return malformed("list of entries")
	case !s.ReadOptionalASN1(&extensions, &hasExtensions, tagged+0) || !s.Empty():
		return malformed("extensions")
	}
	l.Issuer.Raw = bytes.Clone(l.Issuer.Raw)
	if hasExtensions {
		if err := walkExtensions(extensions, l.readExtension); err != nil {
			return err
		}
	}
	for i := 1; !entries.Empty(); i++ {
		if err := l.readEntry(&entries); err != nil {
			return fmt.Errorf("entry %d: %w", i, err)
		}
	}
	for width, packed := range l.serials {
		if len(packed) > 0 {
			l.serials[width] = sortPacked(packed, width)
		}
	}
	return nil
}

func (l *CRL) readExtension(e extension) bool {
	switch oid(e.id) {
	case oidAuthorityKeyID:
		l.AuthorityKeyID = bytes.Clone(authorityKeyID(e.value))
	case oidCRLNumber:
		var number []byte
		if !readSerial(&e.value, &number) {
			return false
		}
		l.Number = new(big.Int).SetBytes(number) // never negative: RFC 5280 section 5.2.3
	case oidDeltaIndicator:
		l.Delta = true
	case oidIssuingPoint:
		l.Scope = bytes.Clone(e.value)
	case oidIssuerAltName:
	default:
		if e.critical {
			l.UnknownCritical = append(l.UnknownCritical, oid(e.id).String())
		}
	}
	return true
}

func (l *CRL) readEntry(entries *cryptobyte.String) error {
	var entry, date cryptobyte.String
	var serial []byte
	if !entries.ReadASN1(&entry, asn1.SEQUENCE) || !readSerial(&entry, &serial) {
		return malformed("serial number")
	}
	if !peekTime(entry) || !entry.ReadAnyASN1(&date, nil) {
		return malformed("revocation date")
	}
	var removed, indirect bool
	if !entry.Empty() {
		err := walkExtensions(entry, func(e extension) bool {
			const removeFromCRL = "\x0a\x01\x08" // only in a delta: RFC 5280 section 5.3.1
			removed = removed || l.Delta && oid(e.id) == oidReasonCode && string(e.value) == removeFromCRL
			indirect = indirect || oid(e.id) == oidCertificateIssuer && !l.namesIssuer(e.value)
			known := oid(e.id) == oidReasonCode || oid(e.id) == oidCertificateIssuer || oid(e.id) == oidInvalidityDate
			if e.critical && !known && l.UnknownCritical == nil {
				l.UnknownCritical = []string{oid(e.id).String()}
			}
			return true
		})
		if err != nil {
			return err
		}
	}
	if indirect {
		return errors.New("it revokes for another issuer, and indirect CRLs are not accepted")
	}
	if !removed {
		for len(l.serials) <= len(serial) {
			l.serials = append(l.serials, nil)
		}
		l.serials[len(serial)] = append(l.serials[len(serial)], serial...)
	}
	return nil
}

// namesIssuer reports whether GeneralNames start with the list's own issuer.
func (l *CRL) namesIssuer(value cryptobyte.String) bool {
	var directoryName cryptobyte.String
	var name Name
	s, ok := readSingle(value, asn1.SEQUENCE)
	return ok && s.ReadASN1(&directoryName, tagged+4) && readName(&directoryName, &name) && name.Equal(l.Issuer)
}

// sortPacked returns the records of packed in order, without repeats or spare
// capacity.
func sortPacked(packed []byte, width int) []byte {
	record := func(i int32) []byte { return packed[int(i)*width:][:width] }
	order := make([]int32, len(packed)/width)
	for i := range order {
		order[i] = int32(i)
	}
	slices.SortFunc(order, func(a, b int32) int { return bytes.Compare(record(a), record(b)) })
	order = slices.CompactFunc(order, func(a, b int32) bool { return bytes.Equal(record(a), record(b)) })
	sorted := make([]byte, 0, len(order)*width)
	for _, i := range order {
		sorted = append(sorted, record(i)...)
	}
	return sorted
}

// CheckSignature returns nil if issuer signed the list.
func (l *CRL) CheckSignature(issuer *PublicKey) error { return checkEnvelope(l.Raw, issuer) }

// Len returns the number of distinct serial numbers listed.
func (l *CRL) Len() int {
	count := 0
	for width, packed := range l.serials {
		count += len(packed) / max(width, 1)
	}
	return count
}

// Serials yields, once each, the serial numbers that are revoked or on hold,
// whatever the dates of their entries.
func (l *CRL) Serials() iter.Seq[*big.Int] {
	return func(yield func(*big.Int) bool) {
		for width, packed := range l.serials {
			for serial := range slices.Chunk(packed, max(width, 1)) {
				if !yield(signedInt(serial)) {
					return
				}
			}
		}
	}
}
