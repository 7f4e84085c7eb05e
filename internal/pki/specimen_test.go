package pki_test

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"math/big"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"

	"github.com/sealgate/sealgate/internal/pki"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func wantError(t *testing.T, name string, err error, cause string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), cause) {
		t.Errorf("%s: got the error %v, want one with %q", name, err, cause)
	}
}

var (
	rsaKey = sync.OnceValue(func() *rsa.PrivateKey { return must(rsa.GenerateKey(rand.Reader, 2048)) })
	ecKey  = must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	edKey  = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	issued = time.Date(2024, 3, 1, 12, 0, 0, 0, time.UTC)
)

func spkiOf(key crypto.Signer) []byte           { return must(x509.MarshalPKIXPublicKey(key.Public())) }
func publicOf(key crypto.Signer) *pki.PublicKey { return must(pki.ParsePublicKey(spkiOf(key))) }

func template() *x509.Certificate {
	return &x509.Certificate{
		SerialNumber: big.NewInt(0x80), Subject: pkix.Name{Country: []string{"ut"}, Organization: []string{"Utopia"}, CommonName: "CSCA"},
		NotBefore: issued, NotAfter: issued.AddDate(40, 0, 0), SubjectKeyId: []byte{1, 2, 3},
		IsCA: true, BasicConstraintsValid: true, MaxPathLenZero: true, KeyUsage: x509.KeyUsageCertSign | x509.KeyUsageCRLSign,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth}, CRLDistributionPoints: []string{"https://crl.example/ut.crl"},
	}
}

func selfSigned(c *x509.Certificate, key crypto.Signer) []byte {
	return must(x509.CreateCertificate(rand.Reader, c, c, key.Public(), key))
}

// The rest builds what crypto/x509 will not write.

func der(tag asn1.Tag, parts ...[]byte) []byte {
	var b cryptobyte.Builder
	b.AddASN1(tag, func(b *cryptobyte.Builder) { b.AddBytes(bytes.Join(parts, nil)) })
	return b.BytesOrPanic()
}

func indefinite(tag asn1.Tag, parts ...[]byte) []byte {
	return append(append([]byte{byte(tag), 0x80}, bytes.Join(parts, nil)...), 0, 0)
}

func seq(parts ...[]byte) []byte            { return der(asn1.SEQUENCE, parts...) }
func set(parts ...[]byte) []byte            { return der(asn1.SET, parts...) }
func octets(content []byte) []byte          { return der(asn1.OCTET_STRING, content) }
func bitString(content []byte) []byte       { return der(asn1.BIT_STRING, []byte{0}, content) }
func integer(content ...byte) []byte        { return der(asn1.INTEGER, content) }
func text(tag asn1.Tag, text string) []byte { return der(tag, []byte(text)) }

func id(dotted string) []byte {
	return der(asn1.OBJECT_IDENTIFIER, must(must(x509.ParseOID(dotted)).MarshalBinary()))
}

func extension(dotted string, value []byte) []byte { return seq(id(dotted), octets(value)) }

func criticalExtension(dotted string, value []byte) []byte {
	return seq(id(dotted), []byte{1, 1, 0xff}, octets(value))
}

var (
	ecdsaSHA256 = seq(id("1.2.840.10045.4.3.2"))
	plainName   = seq(set(seq(id("2.5.4.3"), text(asn1.UTF8String, "CSCA"))))
	plainTime   = text(asn1.UTCTime, "240301120000Z")
)

func signEC(message []byte) []byte {
	digest := sha256.Sum256(message)
	return must(ecdsa.SignASN1(rand.Reader, ecKey, digest[:]))
}

func sealed(fields ...[]byte) []byte {
	body := seq(fields...)
	return seq(body, ecdsaSHA256, bitString(signEC(body)))
}

// draft is a certificate of ecKey, signed by it, with plain values for the
// fields left out.
type draft struct {
	serial, algorithm, subject, notAfter []byte
	extensions                           [][]byte
}

func (d draft) der() []byte {
	or := func(value, plain []byte) []byte {
		if value == nil {
			return plain
		}
		return value
	}
	return sealed(der(0xa0, integer(2)), or(d.serial, integer(7)), or(d.algorithm, ecdsaSHA256), plainName,
		seq(plainTime, or(d.notAfter, plainTime)), or(d.subject, plainName), spkiOf(ecKey), der(0xa3, seq(d.extensions...)))
}

func (d draft) parsed() *pki.Certificate { return must(pki.ParseCertificate(d.der())) }

func withExtensions(list ...[]byte) draft { return draft{extensions: list} }
