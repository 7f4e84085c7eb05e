package pki_test

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/cryptobyte/asn1"

	"github.com/sealgate/sealgate/internal/pki"
)

func TestCertificateFields(t *testing.T) {
	raw := selfSigned(template(), ecKey)
	c := must(pki.ParseCertificate(raw))
	clear(raw)
	if err := c.CheckSignature(c.Key); err != nil {
		t.Errorf("after its input was overwritten: %v", err)
	}
	agreeWithStandardLibrary(t, c)
	if s := c.Subject; s.Country != "UT" || s.Organization != "Utopia" || s.CommonName != "CSCA" || s.String() != "C=ut, O=Utopia, CN=CSCA" {
		t.Errorf("subject %s has %q, %q, %q", s, s.Country, s.Organization, s.CommonName)
	}
	if !c.HasUsage("1.3.6.1.5.5.7.3.2") || c.HasUsage("1.3.6.1.5.5.7.3") || !c.Allows(x509.KeyUsageCRLSign) || c.Allows(x509.KeyUsageDigitalSignature) {
		t.Errorf("usages %v and %b", c.ExtKeyUsage, c.KeyUsage)
	}
}

func TestNoChangedByteVerifies(t *testing.T) {
	for algorithm, key := range map[x509.SignatureAlgorithm]crypto.Signer{
		x509.SHA1WithRSA: rsaKey(), x509.SHA256WithRSA: rsaKey(), x509.SHA512WithRSA: rsaKey(), x509.SHA384WithRSAPSS: rsaKey(),
		x509.ECDSAWithSHA1: ecKey, x509.ECDSAWithSHA256: ecKey, x509.ECDSAWithSHA512: ecKey, x509.PureEd25519: edKey,
	} {
		c := template()
		c.SignatureAlgorithm = algorithm
		raw, public := selfSigned(c, key), publicOf(key)
		if err := must(pki.ParseCertificate(raw)).CheckSignature(public); err != nil {
			t.Errorf("%v: %v", algorithm, err)
		}
		for i := range raw {
			changed := bytes.Clone(raw)
			changed[i] ^= 1 << (i % 8)
			if c, err := pki.ParseCertificate(changed); err == nil && c.CheckSignature(public) == nil {
				t.Errorf("%v: verifies with byte %d changed", algorithm, i)
			}
		}
	}
}

func TestSignatureRefusals(t *testing.T) {
	c := draft{}.parsed()
	if err := c.CheckSignature(publicOf(edKey)); !errors.Is(err, pki.ErrSignature) {
		t.Errorf("another kind of key: %v", err)
	}
	wantError(t, "no key", c.CheckSignature(nil), "no key")
	pss := func(fields ...[]byte) []byte { return seq(id("1.2.840.113549.1.1.10"), seq(fields...)) }
	for cause, algorithm := range map[string][]byte{
		"not the one that was signed":                          seq(id("1.2.840.10045.4.3.3")),
		"unsupported signature algorithm 1.2.840.113549.1.1.4": seq(id("1.2.840.113549.1.1.4")), // MD5
		"SHA-256 and a mask from SHA-1":                        pss(der(0xa0, seq(id("2.16.840.1.101.3.4.2.1")))),
		"malformed RSA-PSS":                                    pss(der(0xa2, integer(0xff))),
	} {
		wantError(t, cause, draft{algorithm: algorithm}.parsed().CheckSignature(c.Key), cause)
	}
}

func TestCertificateOddities(t *testing.T) {
	types := func(list ...[]byte) *pki.Certificate {
		return withExtensions(extension("2.23.136.1.1.6.2", seq(integer(0), set(list...)))).parsed()
	}
	notAfter := func(tag asn1.Tag, s string) string {
		return draft{notAfter: text(tag, s)}.parsed().NotAfter.Format(time.RFC3339)
	}
	plain, ca := draft{}.parsed(), extension("2.5.29.19", seq([]byte{1, 1, 1}))
	unknown := withExtensions(criticalExtension("2.5.29.30", seq()), extension("1.2.3", nil), criticalExtension("2.5.29.17", seq())).parsed()
	for name, tt := range map[string]struct{ got, want any }{
		"negative serial":      {draft{serial: integer(0xff, 0x7f)}.parsed().Serial.Int64(), int64(-129)},
		"padded serial":        {draft{serial: integer(0, 0, 0x80)}.parsed().Serial.Int64(), int64(128)},
		"TRUE as 1":            {withExtensions(ca).parsed().IsCA, true},
		"FALSE written out":    {withExtensions(extension("2.5.29.19", seq([]byte{1, 1, 0}))).parsed().IsCA, false},
		"the same twice":       {withExtensions(ca, ca).parsed().IsCA, true},
		"year 49":              {notAfter(asn1.UTCTime, "491231235959Z"), "2049-12-31T23:59:59Z"},
		"year 50":              {notAfter(asn1.UTCTime, "500101000000Z"), "1950-01-01T00:00:00Z"},
		"offset, no seconds":   {notAfter(asn1.UTCTime, "3001010100+0100"), "2030-01-01T00:00:00Z"},
		"fraction":             {notAfter(asn1.GeneralizedTime, "99991231235959.5Z"), "9999-12-31T23:59:59Z"},
		"document types":       {strings.Join(types(text(asn1.PrintableString, "NT"), text(asn1.UTF8String, "NV")).DocumentTypes, " "), "NT NV"},
		"empty document types": {types().DocumentTypes == nil, false},
		"no document types":    {plain.DocumentTypes == nil, true},
		"no key usage":         {plain.Allows(x509.KeyUsageCertSign), true},
		"empty key usage":      {withExtensions(extension("2.5.29.15", bitString(nil))).parsed().Allows(x509.KeyUsageCertSign), false},
		"undecodable usage":    {len(withExtensions(extension("2.5.29.37", seq(der(6)))).parsed().ExtKeyUsage), 1},
		"unknown critical":     {strings.Join(unknown.UnknownCritical, " "), "2.5.29.30"},
		"damaged CRL points":   {len(withExtensions(extension("2.5.29.31", []byte("?"))).parsed().CRLPoints), 0},
	} {
		if tt.got != tt.want {
			t.Errorf("%s: got %v, want %v", name, tt.got, tt.want)
		}
	}
}

func TestBadCertificates(t *testing.T) {
	good := draft{}.der()
	var many [][]byte
	for i := range 65 {
		many = append(many, extension(fmt.Sprint("1.2.", i), nil))
	}
	for cause, raw := range map[string][]byte{
		"cut short":                  good[:len(good)-1],
		"1 stray bytes":              append(slices.Clone(good), 0),
		"limit of 64 KiB":            withExtensions(extension("1.2.3", make([]byte, 64<<10))).der(),
		"extensions than the limit":  withExtensions(many...).der(),
		"serial":                     draft{serial: integer(make([]byte, 65)...)}.der(),
		"validity":                   draft{notAfter: text(asn1.UTCTime, "240231120000Z")}.der(),
		"subject":                    draft{subject: seq(set(seq(id("2.5.4.3"), der(asn1.UTF8String, make([]byte, 5000)))))}.der(),
		"comes twice":                withExtensions(extension("2.5.29.19", seq()), extension("2.5.29.19", seq([]byte{1, 1, 1}))).der(),
		"extension 2.5.29.15":        withExtensions(extension("2.5.29.15", seq())).der(),
		"extension 2.5.29.19":        withExtensions(extension("2.5.29.19", seq(integer(0xff)))).der(),
		"extension 2.5.29.37":        withExtensions(extension("2.5.29.37", seq(bytes.Repeat(der(6), 20000)))).der(),
		"extension 2.23.136.1.1.6.2": withExtensions(extension("2.23.136.1.1.6.2", seq())).der(),
	} {
		_, err := pki.ParseCertificate(raw)
		wantError(t, cause, err, cause)
	}
}

func TestNames(t *testing.T) {
	cn := func(tag asn1.Tag, s string) []byte { return seq(id("2.5.4.3"), text(tag, s)) }
	name := func(relative ...[]byte) pki.Name { return draft{subject: seq(relative...)}.parsed().Subject }
	const utf8, bmp, universal = asn1.UTF8String, 30, 28
	a, b := cn(utf8, "a"), seq(id("2.5.4.10"), text(utf8, "a"))
	// Names in one group are equal, and differ from those of every other.
	groups := [][]pki.Name{
		{name(set(cn(utf8, "Csca  One "))), name(set(cn(asn1.PrintableString, " CSCA ONE")))},
		{name(set(cn(utf8, "cscaone")))},
		{
			name(set(cn(utf8, "É"))), name(set(cn(utf8, "e\u0301"))), name(set(cn(asn1.T61String, "\xe9"))),
			name(set(cn(bmp, "\x00\xc9"))), name(set(cn(universal, "\x00\x00\x00\xe9"))),
		},
		{name(set(a, b)), name(set(b, a))},
		{name(set(a), set(b))}, {name(set(b), set(a))}, {name(set(a))}, {name(set(b))},
		{name(set(cn(utf8, "a, O=a")))}, {name(set(cn(asn1.INTEGER, "a")))}, {name(), {}},
	}
	for i, group := range groups {
		for j, others := range groups {
			for _, x := range group {
				for _, y := range others {
					if x.Equal(y) != (i == j) || (x.Key() == y.Key()) != (i == j) {
						t.Errorf("%q and %q: equal should be %v", x, y, i == j)
					}
				}
			}
		}
	}
	if got, want := name(set(cn(utf8, "é,\x1b[2J\n\u202e"), b)).String(), `CN=é\,\x1b[2J\n\u202e+O=a`; got != want {
		t.Errorf("printed as %s, want %s", got, want)
	}
}

func BenchmarkParseCertificate(b *testing.B) {
	raw := selfSigned(template(), ecKey)
	b.Run("pki", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			must(pki.ParseCertificate(raw))
		}
	})
	b.Run("x509", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			must(x509.ParseCertificate(raw))
		}
	})
}
