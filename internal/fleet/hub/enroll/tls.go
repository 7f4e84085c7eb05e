package enroll

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"net"
	"time"
)

// ServerName is in the certificate of each of the fleet's servers. Gates ask
// for this name under the fleet's own authority, so a server can move.
const ServerName = "nats.sealgate.internal"

// certificateTemplate returns a template that is always valid: a gate with a wrong clock must still be able to report
// that, and a forgotten expiry must not stop a terminal.
func certificateTemplate(name string) *x509.Certificate {
	return &x509.Certificate{
		Subject:   pkix.Name{CommonName: name},
		NotBefore: time.Unix(0, 0), NotAfter: time.Date(9999, 12, 31, 23, 59, 59, 0, time.UTC), // RFC 5280, 4.1.2.5
		BasicConstraintsValid: true,
	}
}

func newCA() (keyDER, certificateDER []byte, err error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, nil, err
	}
	template := certificateTemplate("sealgate fleet " + rand.Text()[:8])
	template.IsCA, template.MaxPathLenZero, template.KeyUsage = true, true, x509.KeyUsageCertSign
	if certificateDER, err = x509.CreateCertificate(rand.Reader, template, template, key.Public(), key); err != nil {
		return nil, nil, err
	}
	keyDER, err = x509.MarshalPKCS8PrivateKey(key)
	return keyDER, certificateDER, err
}

func pemOf(kind string, der []byte) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})
}

// CAPEM returns the certificate of the fleet's authority for TLS.
func (a *Authority) CAPEM() []byte { return pemOf("CERTIFICATE", a.CA) }

// Certify returns a new certificate and key for a server, as PEM. The hosts are
// those by which the other servers of a cluster call it.
func (a *Authority) Certify(hosts ...string) (certificate, key []byte, err error) {
	ca, caErr := x509.ParseCertificate(a.CA)
	caKey, keyErr := x509.ParsePKCS8PrivateKey(a.CAKey)
	if errors.Join(caErr, keyErr) != nil {
		return nil, nil, a.damaged(identityFile)
	}
	private, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, nil, err
	}
	template := certificateTemplate(ServerName)
	template.DNSNames, template.KeyUsage = []string{ServerName}, x509.KeyUsageDigitalSignature
	template.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth}
	for _, host := range hosts {
		if ip := net.ParseIP(host); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else {
			template.DNSNames = append(template.DNSNames, host)
		}
	}
	der, err := x509.CreateCertificate(rand.Reader, template, ca, private.Public(), caKey)
	if err != nil {
		return nil, nil, err
	}
	keyDER, err := x509.MarshalPKCS8PrivateKey(private)
	return pemOf("CERTIFICATE", der), pemOf("PRIVATE KEY", keyDER), err
}
