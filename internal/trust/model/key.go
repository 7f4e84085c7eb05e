package model

import (
	"cmp"
	"encoding/base64"
	"math/big"
	"strings"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/internal/pki"
)

// Role is the set of purposes for which a key is listed. A key with no role is
// known, but signs nothing.
type Role uint32

// The roles. Their values are stored, so a new one goes last. Only a CA that the
// operator supplies by itself has two: HC1 and either CSCA or CA.
const (
	HC1     Role = 1 << iota // signs a DCC or an ICVP
	CSCA                     // issues VDS-NC signers and CRLs
	CA                       // issues CRLs for the signers of a trust list
	Barcode                  // signs a VDS-NC, if a CSCA issued it
	CRED                     // a bare key, found by its key id
	DID                      // a key in an issuer's DID document
	JWKS                     // a key in the JWK set at an issuer's URL
	Seal                     // signs a visa or another seal, if a CSCA issued it

	knownRoles Role = 1<<iota - 1
)

// kindRoles has the roles that take part in signing with each kind of key.
var kindRoles = [...]Role{
	formats.HC1Certificate: HC1, formats.BarcodeSigner: CSCA | Barcode,
	formats.CREDKey: CRED, formats.DIDKey: DID, formats.JWKSKey: JWKS, formats.SealSigner: CSCA | Seal,
}

// RolesFor returns the roles that take part in signing a format, or 0 for an
// unknown format.
func RolesFor(format string) Role { return kindRoles[formats.Named(format).SignedBy] }

// Formats returns the formats that a key in this role takes part in signing.
func (r Role) Formats() Formats {
	var f Formats
	for _, row := range formatRows {
		if r&kindRoles[row.SignedBy] != 0 {
			f |= 1 << row.Bit
		}
	}
	return f
}

// Key is a certificate or a bare public key.
type Key struct {
	DER         []byte `cbor:"1,keyasint"`
	Fingerprint Hash   `cbor:"2,keyasint"` // of the public key
	// ID is a certificate's kid in base64, a CRED key id in upper case, the
	// fragment of a DID's key, or the kid of a JWK.
	ID       string  `cbor:"3,keyasint,omitempty"`
	Issuer   string  `cbor:"4,keyasint,omitempty"` // a DID or an iss
	Name     string  `cbor:"5,keyasint,omitempty"`
	Country  string  `cbor:"6,keyasint,omitempty"`
	NotAfter int64   `cbor:"7,keyasint,omitempty"` // Unix time
	Parent   *Parent `cbor:"8,keyasint,omitempty"`
	Role     Role    `cbor:"-"`                     // keys 9 and 12; see storedKey
	Bare     bool    `cbor:"10,keyasint,omitempty"` // DER is a SubjectPublicKeyInfo
	// Announced is the version of the revocation list that a JWKS key announces.
	Announced int64 `cbor:"11,keyasint,omitempty"`
	// Barred says why a key that is listed as a signer has no role.
	Barred string `cbor:"14,keyasint,omitempty"`
}

// KID writes the key id of an HC1 code as trust lists do.
func KID(kid []byte) string { return base64.StdEncoding.EncodeToString(kid) }

// CertificateKey returns the entry for a certificate, under its usual kid.
func CertificateKey(c *pki.Certificate, role Role) Key {
	thumbprint := c.Fingerprint()
	return Key{
		DER: c.Raw, Fingerprint: c.Key.Fingerprint(), ID: KID(thumbprint[:8]), Role: role,
		Name:    cmp.Or(c.Subject.CommonName, c.Subject.Organization),
		Country: country.Alpha2(c.Subject.Country), NotAfter: c.NotAfter.Unix(),
	}
}

// BareKey returns the entry for a key with no certificate.
func BareKey(key *pki.PublicKey, role Role, issuer, id string) Key {
	return Key{DER: key.SPKI(), Bare: true, Fingerprint: key.Fingerprint(), Role: role, Issuer: issuer, ID: id}
}

// Reference returns the cref of a VDS-NC signer: country and serial number.
func Reference(c *pki.Certificate) string {
	return c.Subject.Country + strings.ToUpper(c.Serial.Text(16))
}

// CleanReference normalizes a cref to the form of Reference, since issuers may differ
// in letter case and leading zeros. It returns "" for an invalid cref.
func CleanReference(cref string) string {
	if len(cref) < 3 || len(cref) > 130 {
		return ""
	}
	serial, ok := new(big.Int).SetString(cref[2:], 16)
	if !ok {
		return ""
	}
	return strings.ToUpper(cref[:2] + serial.Text(16))
}

// UsageBarcode is the extended key usage of a VDS-NC signer.
const UsageBarcode = "2.23.136.1.1.14.2"

// DCCKinds returns the kinds of DCC to which a certificate is limited, or nil.
func DCCKinds(c *pki.Certificate) []string {
	var kinds []string
	for _, usage := range c.ExtKeyUsage {
		// The first version of the specification had the arc with a stray 0.
		switch usage {
		case "1.3.6.1.4.1.1847.2021.1.1", "1.3.6.1.4.1.0.1847.2021.1.1":
			kinds = append(kinds, "test")
		case "1.3.6.1.4.1.1847.2021.1.2", "1.3.6.1.4.1.0.1847.2021.1.2":
			kinds = append(kinds, "vaccination")
		case "1.3.6.1.4.1.1847.2021.1.3", "1.3.6.1.4.1.0.1847.2021.1.3":
			kinds = append(kinds, "recovery")
		}
	}
	return kinds
}
