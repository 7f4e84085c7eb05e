// Package trusttest publishes trust as the real publishers do, for tests and
// benchmarks: signed lists, and servers to run on loopback. It shares no code
// with what reads them. Its functions panic on an error, as none is expected.
package trusttest

import (
	"archive/zip"
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"math/big"
	"time"

	"golang.org/x/crypto/cryptobyte"
	tag "golang.org/x/crypto/cryptobyte/asn1"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
)

// Must returns the value, or panics.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// JSON returns a value as JSON.
func JSON(value any) []byte { return Must(json.Marshal(value)) }

// Base64 is the padded standard encoding.
func Base64(data []byte) string { return base64.StdEncoding.EncodeToString(data) }

// CA makes a CSCA that is valid by the real clock and by that of testing/synctest.
func CA(country, name string, points ...string) *specimen.Signer {
	key := Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{
		SerialNumber: Must(rand.Int(rand.Reader, big.NewInt(1<<62))), Subject: pkix.Name{Country: []string{country}, CommonName: name},
		NotBefore: time.Date(1990, 1, 1, 0, 0, 0, 0, time.UTC), NotAfter: time.Date(2190, 1, 1, 0, 0, 0, 0, time.UTC),
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign | x509.KeyUsageCRLSign, CRLDistributionPoints: points,
	}
	der := Must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))
	return &specimen.Signer{Key: key, Certificate: Must(x509.ParseCertificate(der))}
}

// Link certifies a CSCA's next key with its old one.
func Link(old, next *specimen.Signer) *specimen.Signer {
	template := *next.Certificate
	template.SerialNumber, template.AuthorityKeyId = Must(rand.Int(rand.Reader, big.NewInt(1<<62))), old.Certificate.SubjectKeyId
	der := Must(x509.CreateCertificate(rand.Reader, &template, old.Certificate, next.Key.Public(), old.Key))
	return &specimen.Signer{Key: next.Key, Certificate: Must(x509.ParseCertificate(der))}
}

// Issue makes a signer in its CA's country.
func Issue(ca *specimen.Signer, p specimen.Profile) *specimen.Signer {
	p.Country = ca.Certificate.Subject.Country[0]
	return Must(ca.Certify(p))
}

// ListSigner makes a master list signer.
func ListSigner(ca *specimen.Signer) *specimen.Signer {
	return Issue(ca, specimen.Profile{Name: "list signer", Usages: []asn1.ObjectIdentifier{{2, 23, 136, 1, 1, 3}}})
}

// PublicPEM returns a key as a SubjectPublicKeyInfo in PEM.
func PublicPEM(key crypto.PublicKey) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: Must(x509.MarshalPKIXPublicKey(key))})
}

// PrivatePEM returns a key as PKCS #8 in PEM.
func PrivatePEM(key crypto.Signer) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: Must(x509.MarshalPKCS8PrivateKey(key))})
}

// Sign returns the DER signature of a message's SHA-256.
func Sign(key crypto.Signer, message []byte) []byte {
	digest := sha256.Sum256(message)
	return Must(key.Sign(rand.Reader, digest[:], crypto.SHA256))
}

func element(t tag.Tag, members ...[]byte) []byte {
	var b cryptobyte.Builder
	b.AddASN1(t, func(b *cryptobyte.Builder) { b.AddBytes(bytes.Join(members, nil)) })
	return b.BytesOrPanic()
}

func sequence(members ...[]byte) []byte { return element(tag.SEQUENCE, members...) }

func der(value any) []byte { return Must(asn1.Marshal(value)) }

func oid(arcs ...int) []byte { return der(asn1.ObjectIdentifier(arcs)) }

// signedData writes RFC 5652 SignedData with an ECDSA signer.
func signedData(signer *specimen.Signer, contentType, content []byte, at time.Time, detached bool) []byte {
	first := tag.Tag(0).ContextSpecific().Constructed()
	attribute := func(arc int, value []byte) []byte {
		return sequence(oid(1, 2, 840, 113549, 1, 9, arc), element(tag.SET, value))
	}
	digest, sha := sha256.Sum256(content), sequence(oid(2, 16, 840, 1, 101, 3, 4, 2, 1))
	attributes := bytes.Join([][]byte{attribute(3, contentType), attribute(5, der(at.UTC())), attribute(4, der(digest[:]))}, nil)
	c := signer.Certificate
	info := sequence(der(1), sequence(c.RawIssuer, der(c.SerialNumber)), sha, element(first, attributes),
		sequence(oid(1, 2, 840, 10045, 4, 3, 2)), der(Sign(signer.Key, element(tag.SET, attributes))))
	encapsulated := sequence(contentType)
	if !detached {
		encapsulated = sequence(contentType, element(first, der(content)))
	}
	return sequence(oid(1, 2, 840, 113549, 1, 7, 2),
		element(first, sequence(der(1), element(tag.SET, sha), encapsulated, element(first, c.Raw), element(tag.SET, info))))
}

// P7B packs certificates and CRLs, each concatenated, with no signer.
func P7B(certificates, crls []byte) []byte {
	first := tag.Tag(0).ContextSpecific().Constructed()
	return sequence(oid(1, 2, 840, 113549, 1, 7, 2), element(first, sequence(der(1), element(tag.SET),
		sequence(oid(1, 2, 840, 113549, 1, 7, 1)), element(first, certificates), element(first+1, crls), element(tag.SET))))
}

// CMS signs plain data, as the EU gateway and its members do.
func CMS(signer *specimen.Signer, content []byte, at time.Time, detached bool) []byte {
	return signedData(signer, oid(1, 2, 840, 113549, 1, 7, 1), content, at, detached)
}

// MasterList signs a list of certificates in DER.
func MasterList(signer *specimen.Signer, at time.Time, certificates ...[]byte) []byte {
	return signedData(signer, oid(2, 23, 136, 1, 1, 2), sequence(der(0), element(tag.SET, certificates...)), at, false)
}

// Raw returns the certificates of some signers.
func Raw(signers ...*specimen.Signer) [][]byte {
	raw := make([][]byte, len(signers))
	for i, s := range signers {
		raw[i] = s.Certificate.Raw
	}
	return raw
}

// LDIFEntry writes one entry of a PKD download, with folded lines.
func LDIFEntry(attribute string, value []byte) []byte {
	var b bytes.Buffer
	b.WriteString("dn: cn=entry,dc=data,dc=download,dc=pkd,dc=icao,dc=int\n")
	line := attribute + ":: " + Base64(value)
	for ; len(line) > 76; line = " " + line[76:] {
		fmt.Fprintln(&b, line[:76])
	}
	fmt.Fprintf(&b, "%s\nobjectClass: top\n\n", line)
	return b.Bytes()
}

// Zip returns an archive of files.
func Zip(files map[string][]byte) []byte {
	var b bytes.Buffer
	archive := zip.NewWriter(&b)
	for name, data := range files {
		Must(Must(archive.Create(name)).Write(data))
	}
	Must(0, archive.Close())
	return b.Bytes()
}
