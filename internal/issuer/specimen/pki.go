// Package specimen signs credentials for demonstrations, tests and
// commissioning. Its keys are made afresh, and no gate trusts them unless their
// public halves are put in its trust folder.
package specimen

import (
	"cmp"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/pem"
	"math/big"
	"time"
)

// Country is Utopia, which ICAO reserves for specimens.
const Country = "UT"

// Signer is a private key and its certificate.
type Signer struct {
	Key         crypto.Signer
	Certificate *x509.Certificate
}

// Profile is what a certificate says. The zero value of a field gives a P-256
// key, Utopia, or the issuer's own period.
type Profile struct {
	Name, Country       string
	NotBefore, NotAfter time.Time
	Key                 crypto.Signer
	// Usages are extended key usages, and DocumentTypes what a barcode signer
	// may sign: NV, NT, NR.
	Usages        []asn1.ObjectIdentifier
	DocumentTypes []string
}

// BarcodeSigner is the profile of a signer of all three VDS-NC proofs.
func BarcodeSigner(name string) Profile {
	return Profile{Name: name, Usages: []asn1.ObjectIdentifier{{2, 23, 136, 1, 1, 14, 2}}, DocumentTypes: []string{"NR", "NT", "NV"}}
}

// DCCSigner is the profile of a signer of all three kinds of DCC.
func DCCSigner(name string) Profile {
	p := Profile{Name: name}
	for kind := 1; kind <= 3; kind++ {
		p.Usages = append(p.Usages, asn1.ObjectIdentifier{1, 3, 6, 1, 4, 1, 1847, 2021, 1, kind})
	}
	return p
}

// NewCSCA makes a self-signed country signing authority.
func NewCSCA(p Profile) (*Signer, error) { return certify(p, nil) }

// Certify makes a signer under this authority.
func (s *Signer) Certify(p Profile) (*Signer, error) { return certify(p, s) }

func newP256Key() *ecdsa.PrivateKey {
	key, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader) // rand.Reader never fails
	return key
}

func certify(p Profile, issuer *Signer) (*Signer, error) {
	if p.Key == nil {
		p.Key = newP256Key()
	}
	template, err := p.template()
	if err != nil {
		return nil, err
	}
	if issuer == nil {
		template.IsCA, template.BasicConstraintsValid, template.MaxPathLenZero = true, true, true
		template.KeyUsage = x509.KeyUsageCertSign | x509.KeyUsageCRLSign
		issuer = &Signer{Key: p.Key, Certificate: template}
	}
	template.NotBefore = cmp.Or(p.NotBefore, issuer.Certificate.NotBefore)
	template.NotAfter = cmp.Or(p.NotAfter, issuer.Certificate.NotAfter)
	der, err := x509.CreateCertificate(rand.Reader, template, issuer.Certificate, p.Key.Public(), issuer.Key)
	if err != nil {
		return nil, err
	}
	certificate, err := x509.ParseCertificate(der)
	return &Signer{Key: p.Key, Certificate: certificate}, err
}

func (p Profile) template() (*x509.Certificate, error) {
	serial, _ := rand.Int(rand.Reader, big.NewInt(1<<62)) // rand.Reader never fails
	template := &x509.Certificate{
		SerialNumber:       serial.Add(serial, big.NewInt(1)),
		Subject:            pkix.Name{Country: []string{cmp.Or(p.Country, Country)}, CommonName: p.Name},
		KeyUsage:           x509.KeyUsageDigitalSignature,
		UnknownExtKeyUsage: p.Usages,
	}
	if p.DocumentTypes != nil {
		value, err := asn1.Marshal(struct { // Doc 9303 part 12, section 7.1.1.6
			Version int
			Types   []string `asn1:"set"`
		}{Types: p.DocumentTypes})
		if err != nil {
			return nil, err
		}
		template.ExtraExtensions = []pkix.Extension{{Id: asn1.ObjectIdentifier{2, 23, 136, 1, 1, 6, 2}, Value: value}}
	}
	return template, nil
}

// PEM returns the signer's certificate.
func (s *Signer) PEM() []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: s.Certificate.Raw})
}

// CRL returns this authority's list of revoked signers, in DER.
func (s *Signer) CRL(issued, next time.Time, revoked ...*Signer) ([]byte, error) {
	list := &x509.RevocationList{Number: big.NewInt(issued.Unix()), ThisUpdate: issued, NextUpdate: next}
	for _, signer := range revoked {
		list.RevokedCertificateEntries = append(list.RevokedCertificateEntries,
			x509.RevocationListEntry{SerialNumber: signer.Certificate.SerialNumber, RevocationTime: issued})
	}
	return x509.CreateRevocationList(rand.Reader, list, s.Certificate, s.Key)
}
