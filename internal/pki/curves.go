package pki

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	encasn1 "encoding/asn1"
	"fmt"
	"math/big"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"

	"github.com/sealgate/sealgate/internal/pki/brainpool"
)

const oidPrimeField oid = "\x2a\x86\x48\xce\x3d\x01\x01" // 1.2.840.10045.1.1

// namedCurve is a known curve, with the library that implements it, if any.
type namedCurve struct {
	*brainpool.Params
	identifier string // the OID as a whole DER element
	nist       elliptic.Curve
	brainpool  *brainpool.Curve
	koblitz    bool
}

var namedCurves = listCurves()

func listCurves() []*namedCurve {
	k1 := secp256k1.Params()
	from := func(c elliptic.Curve, id ...int) *brainpool.Params {
		p := c.Params()
		return &brainpool.Params{Name: p.Name, OID: id, P: p.P, A: new(big.Int).Sub(p.P, big.NewInt(3)), B: p.B, Gx: p.Gx, Gy: p.Gy, N: p.N}
	}
	list := []*namedCurve{
		{Params: from(elliptic.P224(), 1, 3, 132, 0, 33), nist: elliptic.P224()},
		{Params: from(elliptic.P256(), 1, 2, 840, 10045, 3, 1, 7), nist: elliptic.P256()},
		{Params: from(elliptic.P384(), 1, 3, 132, 0, 34), nist: elliptic.P384()},
		{Params: from(elliptic.P521(), 1, 3, 132, 0, 35), nist: elliptic.P521()},
		{koblitz: true, Params: &brainpool.Params{
			Name: "secp256k1", OID: []int{1, 3, 132, 0, 10}, P: k1.P, A: new(big.Int), B: big.NewInt(7), Gx: k1.Gx, Gy: k1.Gy, N: k1.N,
		}},
	}
	for _, c := range brainpool.All() {
		list = append(list, &namedCurve{Params: &c.Params, brainpool: c})
	}
	for _, c := range list {
		identifier, err := encasn1.Marshal(c.OID)
		if err != nil {
			panic(err)
		}
		c.identifier = string(identifier)
	}
	return list
}

// prepare returns point as a key of the library that implements the curve.
func (c *namedCurve) prepare(point []byte) (any, error) {
	switch {
	case c.nist != nil:
		return ecdsa.ParseUncompressedPublicKey(c.nist, point)
	case c.brainpool != nil:
		return c.brainpool.NewPublicKey(point)
	case c.koblitz:
		return secp256k1.ParsePubKey(point)
	}
	return nil, ErrUnsupported
}

// parseCurve reads EcpkParameters (RFC 3279 section 2.3.5).
func parseCurve(parameters cryptobyte.String) (*namedCurve, error) {
	if explicit, ok := readSingle(parameters, asn1.SEQUENCE); ok {
		return parseExplicitCurve(explicit)
	}
	for _, c := range namedCurves {
		if c.identifier == string(parameters) {
			return c, nil
		}
	}
	var id oid
	if !readOID(&parameters, &id) || !parameters.Empty() {
		return nil, malformed("curve parameters")
	}
	return nil, fmt.Errorf("%w curve %s", ErrUnsupported, id)
}

// parseExplicitCurve finds the curve that ECParameters spell out, as ICAO Doc
// 9303 part 12 has CSCAs do. Every value must match: whoever may choose the
// generator knows a private key for any public point (CVE-2020-0601).
func parseExplicitCurve(s cryptobyte.String) (*namedCurve, error) {
	var field, equation cryptobyte.String
	var fieldType oid
	var p, a, b, generator, order []byte
	cofactor := 1
	if !s.SkipASN1(asn1.INTEGER) || !s.ReadASN1(&field, asn1.SEQUENCE) || !readOID(&field, &fieldType) {
		return nil, malformed("curve parameters")
	}
	if fieldType != oidPrimeField {
		return nil, fmt.Errorf("%w curve over the field type %s", ErrUnsupported, fieldType)
	}
	hasEquation := s.ReadASN1(&equation, asn1.SEQUENCE) &&
		equation.ReadASN1Bytes(&a, asn1.OCTET_STRING) && equation.ReadASN1Bytes(&b, asn1.OCTET_STRING)
	hasGroup := hasEquation && s.ReadASN1Bytes(&generator, asn1.OCTET_STRING) && s.ReadASN1Bytes(&order, asn1.INTEGER)
	cofactorOK := hasGroup && (!s.PeekASN1Tag(asn1.INTEGER) || s.ReadASN1Integer(&cofactor))
	if !cofactorOK || !s.Empty() || !field.ReadASN1Bytes(&p, asn1.INTEGER) {
		return nil, malformed("curve parameters")
	}
	for _, c := range namedCurves {
		sameEquation := sameNumber(p, c.P) && sameNumber(a, c.A) && sameNumber(b, c.B)
		if !sameEquation || cofactor != 1 || !sameNumber(order, c.N) {
			continue
		}
		want := c.Marshal(c.Gx, c.Gy)
		if len(generator) < len(want) {
			want = want[:1+c.Size()]
			want[0] = 2 + byte(c.Gy.Bit(0))
		}
		if bytes.Equal(generator, want) {
			return c, nil
		}
	}
	return nil, fmt.Errorf("%w curve: its explicit parameters are not those of a known one", ErrUnsupported)
}

func sameNumber(encoded []byte, n *big.Int) bool {
	var buffer [66]byte // P-521
	return bytes.Equal(magnitude(encoded), magnitude(n.FillBytes(buffer[:])))
}
