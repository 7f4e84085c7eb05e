package pki

import (
	"bytes"
	"crypto"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"math/big"
	"math/bits"
	"slices"
	"strconv"
	"sync"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

const (
	oidRSA     oid = "\x2a\x86\x48\x86\xf7\x0d\x01\x01\x01" // 1.2.840.113549.1.1.1
	oidPSS     oid = "\x2a\x86\x48\x86\xf7\x0d\x01\x01\x0a" // 1.2.840.113549.1.1.10
	oidEC      oid = "\x2a\x86\x48\xce\x3d\x02\x01"         // 1.2.840.10045.2.1
	oidEd25519 oid = "\x2b\x65\x70"                         // 1.3.101.112
)

// The upper limit bounds the work that a key from a barcode can cause.
const (
	minRSABits = 2047 // two primes of 1024 bits may multiply to one bit short of 2048
	maxRSABits = 8192
)

type keyKind uint8

const (
	kindRSA keyKind = iota + 1
	kindEC
	kindEd25519
)

// PublicKey is a checked RSA, elliptic-curve or Ed25519 public key.
type PublicKey struct {
	spki     []byte
	material []byte // within spki: the modulus, the uncompressed point or the Ed25519 key
	curve    *namedCurve
	exponent int32
	kind     keyKind

	// Most keys of a store never verify anything, so the form that does is
	// made on first use.
	once     sync.Once
	prepared any
}

// ParsePublicKey reads a SubjectPublicKeyInfo (RFC 5280 section 4.1.2.7). The
// result does not refer to spki.
func ParsePublicKey(spki []byte) (*PublicKey, error) {
	key, err := parseSPKI(spki)
	if err != nil {
		return nil, fmt.Errorf("public key: %w", err)
	}
	return key, nil
}

func parseSPKI(spki []byte) (*PublicKey, error) {
	var algorithm algorithmID
	var material []byte
	s, ok := readSingle(spki, asn1.SEQUENCE)
	if !ok || !readAlgorithm(&s, &algorithm) || !s.ReadASN1BitStringAsBytes(&material) || !s.Empty() {
		return nil, malformed("SubjectPublicKeyInfo")
	}
	switch algorithm.id {
	case oidRSA, oidPSS: // RFC 4055 section 1.2
		return ParseRSAKey(material)
	case oidEC:
		c, err := parseCurve(algorithm.parameters)
		if err != nil {
			return nil, err
		}
		return newECKey(c, material)
	case oidEd25519:
		return newEd25519Key(material)
	}
	return nil, fmt.Errorf("%w algorithm %s", ErrUnsupported, algorithm.id)
}

// ParseRSAKey reads an RSAPublicKey (RFC 8017 appendix A.1.1).
func ParseRSAKey(der []byte) (*PublicKey, error) {
	var n, e []byte
	s, ok := readSingle(der, asn1.SEQUENCE)
	if !ok || !s.ReadASN1Bytes(&n, asn1.INTEGER) || !s.ReadASN1Bytes(&e, asn1.INTEGER) || !s.Empty() {
		return nil, malformed("RSA key")
	}
	return newRSAKey(n, e)
}

func newRSAKey(n, e []byte) (*PublicKey, error) {
	n, e = magnitude(n), magnitude(e)
	if size := bitLen(n); size < minRSABits || size > maxRSABits {
		return nil, fmt.Errorf("%w RSA key of %d bits; the limits are %d and %d", ErrUnsupported, size, minRSABits, maxRSABits)
	}
	if n[len(n)-1]&1 == 0 {
		return nil, errors.New("the RSA modulus is even")
	}
	var exponent int32
	if bitLen(e) < 32 {
		for _, b := range e {
			exponent = exponent<<8 | int32(b)
		}
	}
	if exponent < 3 || exponent&1 == 0 {
		return nil, fmt.Errorf("%w RSA exponent; it must be odd, from 3 to %d", ErrUnsupported, math.MaxInt32)
	}
	b := cryptobyte.NewBuilder(make([]byte, 0, len(n)+len(e)+16))
	b.AddASN1(asn1.SEQUENCE, func(b *cryptobyte.Builder) {
		addUnsigned(b, n)
		addUnsigned(b, e)
	})
	spki := marshalSPKI(oidRSA, "\x05\x00", b.BytesOrPanic())
	start := bytes.LastIndex(spki, n)
	return &PublicKey{kind: kindRSA, spki: spki, material: spki[start : start+len(n)], exponent: exponent}, nil
}

// bitLen returns the size of a number that has no leading zero byte.
func bitLen(n []byte) int64 {
	if len(n) == 0 {
		return 0
	}
	return 8*int64(len(n)-1) + int64(bits.Len8(n[0]))
}

func newECKey(c *namedCurve, point []byte) (*PublicKey, error) {
	point, err := c.Uncompressed(point)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", c.Name, err)
	}
	spki := marshalSPKI(oidEC, c.identifier, point)
	return &PublicKey{kind: kindEC, spki: spki, material: spki[len(spki)-len(point):], curve: c}, nil
}

func newEd25519Key(key []byte) (*PublicKey, error) {
	if len(key) != ed25519.PublicKeySize {
		return nil, malformed("Ed25519 key")
	}
	spki := marshalSPKI(oidEd25519, "", key)
	return &PublicKey{kind: kindEd25519, spki: spki, material: spki[len(spki)-len(key):]}, nil
}

func marshalSPKI(algorithm oid, parameters string, key []byte) []byte {
	const headers = 13
	b := cryptobyte.NewBuilder(make([]byte, 0, headers+len(algorithm)+len(parameters)+len(key)))
	b.AddASN1(asn1.SEQUENCE, func(b *cryptobyte.Builder) {
		b.AddASN1(asn1.SEQUENCE, func(b *cryptobyte.Builder) {
			b.AddBytes([]byte{byte(asn1.OBJECT_IDENTIFIER), byte(len(algorithm))})
			b.AddBytes([]byte(algorithm))
			b.AddBytes([]byte(parameters))
		})
		b.AddASN1BitString(key)
	})
	return slices.Clip(b.BytesOrPanic())
}

// SPKI returns the canonical SubjectPublicKeyInfo: a named curve with an
// uncompressed point, or rsaEncryption with NULL parameters.
func (k *PublicKey) SPKI() []byte { return k.spki }

// Fingerprint returns the SHA-256 of SPKI, which is the same for one key
// however it was encoded.
func (k *PublicKey) Fingerprint() [32]byte { return sha256.Sum256(k.spki) }

// Equal reports whether both are the same key.
func (k *PublicKey) Equal(other *PublicKey) bool {
	return k != nil && other != nil && bytes.Equal(k.spki, other.spki)
}

// Algorithm names the curve or the size: "P-256", "brainpoolP256r1",
// "secp256k1", "RSA-2048", "Ed25519".
func (k *PublicKey) Algorithm() string {
	switch k.kind {
	case kindRSA:
		return "RSA-" + strconv.FormatInt(bitLen(k.material), 10)
	case kindEC:
		return k.curve.Name
	default:
		return "Ed25519"
	}
}

// Std returns the key as the standard library holds it: an *ecdsa.PublicKey on
// a NIST curve, an *rsa.PublicKey or an ed25519.PublicKey. For any other key it
// returns nil.
func (k *PublicKey) Std() crypto.PublicKey {
	if k.kind == kindEC && k.curve.nist == nil {
		return nil
	}
	return k.prepare()
}

func (k *PublicKey) prepare() any {
	k.once.Do(func() {
		switch k.kind {
		case kindRSA:
			k.prepared = &rsa.PublicKey{N: new(big.Int).SetBytes(k.material), E: int(k.exponent)}
		case kindEC:
			if key, err := k.curve.prepare(k.material); err == nil {
				k.prepared = key
			}
		case kindEd25519:
			k.prepared = ed25519.PublicKey(k.material)
		}
	})
	return k.prepared
}
