package pki

import (
	"golang.org/x/crypto/cryptobyte/asn1"
)

const maxBERDepth = 32

// ber reads the Basic Encoding Rules (X.690 section 8.1), which the EU gateway
// uses for CMS and cryptobyte does not know. Nothing is re-encoded, so the
// signed parts within keep their bytes.
type ber []byte

// element is one BER value.
type element struct {
	tag     asn1.Tag
	content ber // without the end-of-contents mark
	raw     []byte
}

func (s ber) peek(tag asn1.Tag) bool { return len(s) > 0 && asn1.Tag(s[0]) == tag }

func (s *ber) read(out *element, tag asn1.Tag) bool { return s.peek(tag) && s.readAny(out, 0) }

// readOptional leaves out empty if the next element has another tag.
func (s *ber) readOptional(out *element, tag asn1.Tag) bool {
	*out = element{}
	return !s.peek(tag) || s.readAny(out, 0)
}

func (s *ber) readAny(out *element, depth int) bool {
	in := *s
	if len(in) < 2 || in[0] == 0 || in[0]&0x1f == 0x1f || depth > maxBERDepth {
		return false
	}
	tag, first, rest := asn1.Tag(in[0]), in[1], in[2:]
	var content ber
	if first == 0x80 {
		if tag&constructed == 0 {
			return false
		}
		content = rest
		for len(rest) < 2 || rest[0] != 0 || rest[1] != 0 {
			if !rest.readAny(out, depth+1) {
				return false
			}
		}
		content, rest = content[:len(content)-len(rest)], rest[2:]
	} else {
		length := uint64(first)
		if first > 0x80 {
			count := int(first & 0x7f)
			if count > 8 || count > len(rest) {
				return false
			}
			length = 0
			for _, b := range rest[:count] {
				length = length<<8 | uint64(b)
			}
			rest = rest[count:]
		}
		if length > uint64(len(rest)) {
			return false
		}
		content, rest = rest[:length], rest[length:]
	}
	*out, *s = element{tag, content, in[:len(in)-len(rest)]}, rest
	return true
}

// readOctets reads an OCTET STRING, whole or in pieces (X.690 section 8.7).
// The result is never nil.
func (s *ber) readOctets(out *[]byte) bool {
	var e element
	if s.read(&e, asn1.OCTET_STRING) {
		*out = e.content
		return true
	}
	if !s.read(&e, asn1.OCTET_STRING|constructed) {
		return false
	}
	*out = make([]byte, 0, len(e.content))
	return e.content.joinOctets(out, 1)
}

func (s ber) joinOctets(out *[]byte, depth int) bool {
	for len(s) > 0 {
		var piece element
		switch {
		case !s.readAny(&piece, depth):
			return false
		case piece.tag == asn1.OCTET_STRING:
			*out = append(*out, piece.content...)
		case piece.tag != asn1.OCTET_STRING|constructed || !piece.content.joinOctets(out, depth+1):
			return false
		}
	}
	return true
}

func (s *ber) readOID(out *oid) bool {
	var e element
	if !s.read(&e, asn1.OBJECT_IDENTIFIER) || len(e.content) > maxOIDBytes {
		return false
	}
	*out = oid(e.content)
	return true
}

func (s *ber) readAlgorithm(out *algorithmID) bool {
	var e element
	if !s.read(&e, asn1.SEQUENCE) || !e.content.readOID(&out.id) {
		return false
	}
	out.setParameters(e.content)
	return true
}
