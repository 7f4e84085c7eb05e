package pki

import (
	"crypto"
	"crypto/ed25519"
	"crypto/rsa"
	_ "crypto/sha1"   // 34 CSCA certificates of the German master list are signed with it
	_ "crypto/sha512" // for crypto.Hash.New
	"errors"
	"fmt"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

const (
	arcPKCS1 oid = "\x2a\x86\x48\x86\xf7\x0d\x01\x01" // 1.2.840.113549.1.1
	arcECDSA oid = "\x2a\x86\x48\xce\x3d\x04"         // 1.2.840.10045.4
	arcSHA2  oid = "\x60\x86\x48\x01\x65\x03\x04\x02" // 2.16.840.1.101.3.4.2
	oidMGF1      = arcPKCS1 + "\x08"
)

// hashes lists each digest's own identifier and those of its signatures
// (RFC 3279, RFC 4055, RFC 5758).
var hashes = []struct {
	hash               crypto.Hash
	digest, rsa, ecdsa oid
}{
	{crypto.SHA256, arcSHA2 + "\x01", arcPKCS1 + "\x0b", arcECDSA + "\x03\x02"},
	{crypto.SHA384, arcSHA2 + "\x02", arcPKCS1 + "\x0c", arcECDSA + "\x03\x03"},
	{crypto.SHA512, arcSHA2 + "\x03", arcPKCS1 + "\x0d", arcECDSA + "\x03\x04"},
	{crypto.SHA224, arcSHA2 + "\x04", arcPKCS1 + "\x0e", arcECDSA + "\x03\x01"},
	{crypto.SHA1, "\x2b\x0e\x03\x02\x1a", arcPKCS1 + "\x05", arcECDSA + "\x01"},
}

// scheme is a signature algorithm with its parameters.
type scheme struct {
	key  keyKind
	hash crypto.Hash
	pss  bool
	salt int
}

func parseDigest(a algorithmID) (crypto.Hash, error) {
	for _, h := range hashes {
		if a.id == h.digest && a.parameters.Empty() {
			return h.hash, nil
		}
	}
	return 0, fmt.Errorf("%w digest algorithm %s", ErrUnsupported, a.id)
}

func parseScheme(a algorithmID) (scheme, error) {
	if a.id == oidPSS {
		return parsePSS(a.parameters)
	}
	if !a.parameters.Empty() {
		return scheme{}, fmt.Errorf("%w signature algorithm %s with parameters", ErrUnsupported, a.id)
	}
	if a.id == oidEd25519 {
		return scheme{key: kindEd25519}, nil
	}
	for _, h := range hashes {
		switch a.id {
		case h.rsa:
			return scheme{key: kindRSA, hash: h.hash}, nil
		case h.ecdsa:
			return scheme{key: kindEC, hash: h.hash}, nil
		}
	}
	return scheme{}, fmt.Errorf("%w signature algorithm %s", ErrUnsupported, a.id)
}

// parsePSS reads RSASSA-PSS-params (RFC 4055 section 3.1).
func parsePSS(parameters cryptobyte.String) (scheme, error) {
	var hashField, maskField cryptobyte.String
	var hasHash, hasMask bool
	var salt, trailer int
	errParameters := malformed("RSA-PSS parameters")
	s, ok := readSingle(parameters, asn1.SEQUENCE)
	ok = ok && s.ReadOptionalASN1(&hashField, &hasHash, tagged+0) && s.ReadOptionalASN1(&maskField, &hasMask, tagged+1)
	ok = ok && s.ReadOptionalASN1Integer(&salt, tagged+2, 20) && s.ReadOptionalASN1Integer(&trailer, tagged+3, 1)
	if inRange := salt >= 0 && salt <= maxRSABits/8 && trailer == 1; !ok || !s.Empty() || !inRange {
		return scheme{}, errParameters
	}
	hash, maskHash := crypto.SHA1, crypto.SHA1
	var digest, mask algorithmID
	var err error
	if hasHash {
		if !readAlgorithm(&hashField, &digest) {
			return scheme{}, errParameters
		}
		if hash, err = parseDigest(digest); err != nil {
			return scheme{}, err
		}
	}
	if hasMask {
		if !readAlgorithm(&maskField, &mask) || mask.id != oidMGF1 || !readAlgorithm(&mask.parameters, &digest) {
			return scheme{}, errParameters
		}
		if maskHash, err = parseDigest(digest); err != nil {
			return scheme{}, err
		}
	}
	if hash != maskHash {
		return scheme{}, fmt.Errorf("%w RSA-PSS with %v and a mask from %v", ErrUnsupported, hash, maskHash)
	}
	return scheme{key: kindRSA, hash: hash, pss: true, salt: salt}, nil
}

func sum(hash crypto.Hash, message []byte) []byte {
	h := hash.New()
	h.Write(message)
	return h.Sum(nil)
}

func (s scheme) verify(key *PublicKey, message, signature []byte) error {
	if key == nil {
		return errors.New("no key to check the signature with")
	}
	if key.kind != s.key {
		return fmt.Errorf("%w: its algorithm is not one for the %s key", ErrSignature, key.Algorithm())
	}
	var ok bool
	switch public := key.prepare().(type) {
	case nil:
		return fmt.Errorf("%w signature by a %s key", ErrUnsupported, key.Algorithm())
	case ed25519.PublicKey:
		ok = ed25519.Verify(public, message, signature)
	case *rsa.PublicKey:
		if s.pss {
			ok = rsa.VerifyPSS(public, s.hash, sum(s.hash, message), signature, &rsa.PSSOptions{SaltLength: s.salt}) == nil
		} else {
			ok = rsa.VerifyPKCS1v15(public, s.hash, sum(s.hash, message), signature) == nil
		}
	default:
		ok = key.VerifyDER(sum(s.hash, message), signature)
	}
	if !ok {
		return ErrSignature
	}
	return nil
}

// envelope is the outer layer of a certificate or a CRL (RFC 5280 sections
// 4.1.1 and 5.1.1).
type envelope struct {
	signed    cryptobyte.String // the whole to-be-signed element
	body      cryptobyte.String // its content
	algorithm algorithmID
	signature []byte
}

func parseEnvelope(der cryptobyte.String) (envelope, error) {
	var e envelope
	var s cryptobyte.String
	if !der.ReadASN1(&s, asn1.SEQUENCE) {
		return e, errors.New("not DER, or cut short")
	}
	if !der.Empty() {
		return e, fmt.Errorf("%d stray bytes after its end", len(der))
	}
	if !s.ReadASN1Element(&e.signed, asn1.SEQUENCE) || !readAlgorithm(&s, &e.algorithm) ||
		!s.ReadASN1BitStringAsBytes(&e.signature) || !s.Empty() {
		return e, malformed("outer structure")
	}
	e.body, _ = readSingle(e.signed, asn1.SEQUENCE)
	return e, nil
}

// checkEnvelope verifies a certificate or a CRL. It parses the envelope again, so that
// parsed values need not keep the fields of their signatures in memory.
func checkEnvelope(der []byte, issuer *PublicKey) error {
	e, err := parseEnvelope(der)
	if err != nil {
		return err
	}
	// Before the signed copy of the algorithm, a certificate has [0] and an
	// INTEGER, and a CRL an optional INTEGER.
	var signedAlgorithm algorithmID
	if !e.body.SkipOptionalASN1(tagged+0) || !e.body.SkipOptionalASN1(asn1.INTEGER) || !readAlgorithm(&e.body, &signedAlgorithm) {
		return malformed("signature algorithm")
	}
	inner, err := parseScheme(signedAlgorithm)
	if err != nil {
		return err
	}
	if outer, err := parseScheme(e.algorithm); err != nil || outer != inner { // RFC 5280 section 4.1.1.2
		return fmt.Errorf("%w: its algorithm is not the one that was signed", ErrSignature)
	}
	return inner.verify(issuer, e.signed, e.signature)
}
