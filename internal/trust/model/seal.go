package model

import (
	"bytes"
	"crypto/sha1"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"

	"github.com/sealgate/sealgate/internal/pki"
)

// The extended key usages of the signers of seals: Doc 9303 part 12, section 7.1.3, and for
// Germany's arrival attestations, BSI TR-03137, table 3.
const (
	UsageSeal        = "2.23.136.1.1.11.1"
	UsageAttestation = "0.4.0.127.0.7.3.5.1.1"
)

// SignsSeals reports whether a certificate has one of those usages.
func SignsSeals(c *pki.Certificate) bool {
	return c.HasUsage(UsageSeal) || c.HasUsage(UsageAttestation)
}

// SerialReference is how a part 13 seal names its signer: by country and big-endian serial number.
func SerialReference(country string, serial []byte) string {
	return country + string(bytes.TrimLeft(serial, "\x00"))
}

// HashReference is how an IDB names its signer: by the last five bytes of the certificate's SHA-1.
func HashReference(der []byte) string {
	sum := sha1.Sum(der)
	return string(sum[len(sum)-5:])
}

// sealReferences returns both references of a key that is not an authority alone or a trust list's. The role
// does not tell, since released gates store a seal's signer with none, and Ref.LoneSealSigners
// can change while the index stays. It is too slow to parse each certificate.
func sealReferences(key *Key) (serial, hash string, ok bool) {
	if key.Bare || key.Role == CSCA || key.Role == CA || key.Parent != nil || key.Barred != "" {
		return "", "", false
	}
	s := cryptobyte.String(key.DER)
	var certificate, signed, number cryptobyte.String
	ok = s.ReadASN1(&certificate, asn1.SEQUENCE) && certificate.ReadASN1(&signed, asn1.SEQUENCE) &&
		signed.SkipOptionalASN1(asn1.Tag(0).Constructed().ContextSpecific()) && signed.ReadASN1(&number, asn1.INTEGER)
	return SerialReference(key.Country, number), HashReference(key.DER), ok
}
