package pki_test

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"encoding/asn1"
	"encoding/base64"
	"fmt"
	"math/big"
	"slices"
	"testing"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	k1ecdsa "github.com/decred/dcrd/dcrec/secp256k1/v4/ecdsa"

	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/pki/brainpool"
	"github.com/sealgate/sealgate/internal/pki/brainpool/curvetest"
)

// ecSpecimen is a key on one curve, with a signer from another library.
type ecSpecimen struct {
	params brainpool.Params
	point  []byte
	sign   func(digest []byte) []byte
	nist   bool
}

func ecSpecimens() (list []ecSpecimen) {
	params := func(name string, p *elliptic.CurveParams, a *big.Int, id ...int) brainpool.Params {
		return brainpool.Params{Name: name, OID: id, P: p.P, A: a, B: p.B, Gx: p.Gx, Gy: p.Gy, N: p.N}
	}
	with := func(key crypto.Signer) func([]byte) []byte {
		return func(digest []byte) []byte { return must(key.Sign(rand.Reader, digest, nil)) }
	}
	for c, id := range map[elliptic.Curve][]int{
		elliptic.P256(): {1, 2, 840, 10045, 3, 1, 7}, elliptic.P384(): {1, 3, 132, 0, 34}, elliptic.P521(): {1, 3, 132, 0, 35},
	} {
		key, p := must(ecdsa.GenerateKey(c, rand.Reader)), c.Params()
		list = append(list, ecSpecimen{params(p.Name, p, new(big.Int).Sub(p.P, big.NewInt(3)), id...), must(key.PublicKey.Bytes()), with(key), true})
	}
	for _, c := range brainpool.All() {
		key := curvetest.GenerateKey(c)
		list = append(list, ecSpecimen{c.Params, key.Uncompressed(), with(key), false})
	}
	k1, p := must(secp256k1.GeneratePrivateKey()), secp256k1.Params()
	return append(list, ecSpecimen{
		brainpool.Params{Name: "secp256k1", OID: []int{1, 3, 132, 0, 10}, P: p.P, A: new(big.Int), B: big.NewInt(7), Gx: p.Gx, Gy: p.Gy, N: p.N},
		k1.PubKey().SerializeUncompressed(),
		func(digest []byte) []byte { return k1ecdsa.Sign(k1, digest).Serialize() }, false,
	})
}

var b64 = base64.RawURLEncoding.EncodeToString

func ecJWK(name string, x, y []byte) []byte {
	return fmt.Appendf(nil, `{"kty":"EC","crv":%q,"x":%q,"y":%q,"kid":7,"x5c":["x"]}`, name, b64(x), b64(y))
}

func TestECKeyHasOneFingerprint(t *testing.T) {
	for _, k := range ecSpecimens() {
		c, size := &k.params, k.params.Size()
		x, y := k.point[1:1+size], k.point[1+size:]
		named := curvetest.NamedSPKI(c, k.point)
		for form, key := range map[string]*pki.PublicKey{
			"named":      must(pki.ParsePublicKey(named)),
			"explicit":   must(pki.ParsePublicKey(curvetest.ExplicitSPKI(c, k.point))),
			"compressed": must(pki.ParsePublicKey(curvetest.NamedSPKI(c, append([]byte{2 | y[size-1]&1}, x...)))),
			"JWK":        must(pki.ParseJWK(ecJWK(c.Name, x, y))),
			"signed JWK": must(pki.ParseJWK(ecJWK(c.Name, append([]byte{0}, x...), y))),
		} {
			if key.Fingerprint() != sha256.Sum256(named) || key.Algorithm() != c.Name || (key.Std() != nil) != k.nist {
				t.Errorf("%s, %s: read as %s %x, standard key %T", c.Name, form, key.Algorithm(), key.SPKI(), key.Std())
			}
		}
	}
}

func TestExplicitCurveMustMatchInFull(t *testing.T) {
	for _, k := range ecSpecimens() {
		size, two := k.params.Size(), big.NewInt(2)
		for name, change := range map[string]func(*brainpool.Params){
			"prime":              func(c *brainpool.Params) { c.P = new(big.Int).Sub(c.P, two) },
			"a":                  func(c *brainpool.Params) { c.A = two },
			"b":                  func(c *brainpool.Params) { c.B = two },
			"order":              func(c *brainpool.Params) { c.N = c.P },
			"opposite generator": func(c *brainpool.Params) { c.Gy = new(big.Int).Sub(c.P, c.Gy) },
			"key as generator": func(c *brainpool.Params) {
				c.Gx, c.Gy = new(big.Int).SetBytes(k.point[1:1+size]), new(big.Int).SetBytes(k.point[1+size:])
			},
		} {
			c := k.params
			change(&c)
			_, err := pki.ParsePublicKey(curvetest.ExplicitSPKI(&c, k.point))
			wantError(t, c.Name+" "+name, err, "not those of a known one")
		}
	}
}

func TestECDSA(t *testing.T) {
	for _, k := range ecSpecimens() {
		c := &k.params
		key := must(pki.ParsePublicKey(curvetest.NamedSPKI(c, k.point)))
		for _, size := range []int{20, 32, 64} {
			digest := bytes.Repeat([]byte{0xa7}, size)
			sig := k.sign(digest)
			var n struct{ R, S *big.Int }
			must(asn1.Unmarshal(sig, &n))
			rs := func(r, s *big.Int) []byte { return c.Marshal(r, s)[1:] }
			for claim, holds := range map[string]bool{
				"DER verifies":     key.VerifyDER(digest, sig),
				"r‖s verifies":     key.VerifyRS(digest, rs(n.R, n.S)),
				"N - s verifies":   key.VerifyRS(digest, rs(n.R, new(big.Int).Sub(c.N, n.S))),
				"other digest":     !key.VerifyDER(append([]byte{0}, digest[1:]...), sig),
				"empty digest":     !key.VerifyDER(nil, k.sign([]byte{0})),
				"stray byte":       !key.VerifyDER(digest, append(slices.Clone(sig), 0)),
				"r‖s cut short":    !key.VerifyRS(digest, rs(n.R, n.S)[2:]),
				"zeros":            !key.VerifyRS(digest, make([]byte, 2*c.Size())),
				"s + N":            !key.VerifyDER(digest, must(asn1.Marshal([]*big.Int{n.R, new(big.Int).Add(n.S, c.N)}))),
				"negative r":       !key.VerifyDER(digest, must(asn1.Marshal([]*big.Int{new(big.Int).Neg(n.R), n.S}))),
				"not an ECDSA key": !publicOf(edKey).VerifyDER(digest, sig) && !publicOf(edKey).VerifyRS(digest, rs(n.R, n.S)),
			} {
				if !holds {
					t.Errorf("%s, digest of %d bytes: wrong answer for %q", c.Name, size, claim)
				}
			}
		}
	}
}

func rsaSPKI(algorithm, n, e []byte) []byte {
	return seq(algorithm, bitString(seq(integer(n...), integer(e...))))
}

func TestOtherKeysHaveOneFingerprint(t *testing.T) {
	n, e := append([]byte{0}, rsaKey().N.Bytes()...), []byte{1, 0, 1}
	for form, tt := range map[string]struct {
		got       *pki.PublicKey
		want      crypto.Signer
		algorithm string
	}{
		"RSA":     {publicOf(rsaKey()), rsaKey(), "RSA-2048"},
		"no NULL": {must(pki.ParsePublicKey(rsaSPKI(seq(id("1.2.840.113549.1.1.1")), n, e))), rsaKey(), "RSA-2048"},
		"PSS":     {must(pki.ParsePublicKey(rsaSPKI(seq(id("1.2.840.113549.1.1.10"), seq()), n, e))), rsaKey(), "RSA-2048"},
		"RSA JWK": {must(pki.ParseJWK(fmt.Appendf(nil, `{"kty":"RSA","n":%q,"e":"AQAB"}`, base64.StdEncoding.EncodeToString(n)))), rsaKey(), "RSA-2048"},
		"Ed25519": {publicOf(edKey), edKey, "Ed25519"},
		"OKP":     {must(pki.ParseJWK(fmt.Appendf(nil, `{"kty":"OKP","crv":"Ed25519","x":%q}`, b64(edKey[32:])))), edKey, "Ed25519"},
	} {
		same := tt.want.Public().(interface{ Equal(crypto.PublicKey) bool }).Equal(tt.got.Std())
		if !same || !bytes.Equal(tt.got.SPKI(), spkiOf(tt.want)) || tt.got.Algorithm() != tt.algorithm {
			t.Errorf("%s: read as %s %x", form, tt.got.Algorithm(), tt.got.SPKI())
		}
	}
}

func TestJWKWithShortCoordinate(t *testing.T) {
	for d := byte(1); d != 0; d++ {
		point := secp256k1.PrivKeyFromBytes([]byte{d}).PubKey().SerializeUncompressed()
		if point[1] == 0 {
			if key := must(pki.ParseJWK(ecJWK("P-256K", point[2:33], point[33:]))); !bytes.HasSuffix(key.SPKI(), point) {
				t.Errorf("read as %x, want the point %x", key.SPKI(), point)
			}
			return
		}
	}
	t.Fatal("found no point with a short x")
}

func TestBadKeys(t *testing.T) {
	rsa, odd := seq(id("1.2.840.113549.1.1.1")), func(size int) []byte { return bytes.Repeat([]byte{0x55}, size) }
	c := &brainpool.P256r1.Params
	for name, tt := range map[string]struct {
		spki  []byte
		cause string
	}{
		"empty":          {nil, "malformed"},
		"stray byte":     {append(spkiOf(ecKey), 0), "malformed"},
		"small modulus":  {rsaSPKI(rsa, odd(128), []byte{3}), "1023 bits"},
		"huge modulus":   {rsaSPKI(rsa, odd(60000), []byte{3}), "479999 bits"},
		"even modulus":   {rsaSPKI(rsa, append(odd(256), 2), []byte{3}), "even"},
		"exponent 1":     {rsaSPKI(rsa, odd(256), []byte{1}), "exponent"},
		"even exponent":  {rsaSPKI(rsa, odd(256), []byte{4}), "exponent"},
		"huge exponent":  {rsaSPKI(rsa, odd(256), odd(256)), "exponent"},
		"exponent wraps": {rsaSPKI(rsa, odd(256), []byte{1, 0, 0, 0, 3}), "exponent"},
		"huge OID":       {seq(seq(der(6, odd(60000))), bitString(nil)), "malformed"},
		"DSA":            {seq(seq(id("1.2.840.10040.4.1")), bitString(nil)), "unsupported algorithm 1.2.840.10040.4.1"},
		"P-192":          {seq(seq(id("1.2.840.10045.2.1"), id("1.2.840.10045.3.1.1")), bitString(nil)), "unsupported curve 1.2.840.10045.3.1.1"},
		"no curve":       {seq(seq(id("1.2.840.10045.2.1")), bitString(nil)), "malformed curve"},
		"infinity":       {curvetest.NamedSPKI(c, []byte{0}), "point"},
		"off the curve":  {curvetest.NamedSPKI(c, c.Marshal(c.Gx, c.Gx)), "not on the curve"},
		"short Ed25519":  {seq(seq(id("1.3.101.112")), bitString(odd(31))), "Ed25519"},
	} {
		_, err := pki.ParsePublicKey(tt.spki)
		wantError(t, name, err, tt.cause)
	}
	for jwk, cause := range map[string]string{
		`[]`:                                           "JWK",
		`{"kty":"oct","k":"AA"}`:                       `key type "oct"`,
		`{"KTY":"EC"}`:                                 `key type ""`,
		`{"kty":"EC","kty":"RSA"}`:                     "duplicate",
		`{"kty":"EC","crv":"UNKNOWN CURVE"}`:           `curve "UNKNOWN CURVE"`,
		`{"kty":"OKP","crv":"X25519"}`:                 `curve "X25519"`,
		`{"kty":"RSA","n":"AQAB"}`:                     `"e" is missing`,
		`{"kty":"EC","crv":"P-256","x":"AQ","y":"AQ"}`: "not on the curve",
		string(ecJWK("P-256", odd(33), odd(32))):       `"x" is too long`,
	} {
		_, err := pki.ParseJWK([]byte(jwk))
		wantError(t, jwk, err, cause)
	}
}
