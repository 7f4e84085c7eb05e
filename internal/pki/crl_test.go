package pki_test

import (
	"crypto/rand"
	"crypto/x509"
	"math/big"
	mathrand "math/rand/v2"
	"slices"
	"testing"

	"github.com/sealgate/sealgate/internal/pki"
)

func revoking(serials ...*big.Int) []byte {
	list := &x509.RevocationList{Number: big.NewInt(200), ThisUpdate: issued, NextUpdate: issued.AddDate(0, 3, 0)}
	for i, serial := range serials {
		list.RevokedCertificateEntries = append(list.RevokedCertificateEntries,
			x509.RevocationListEntry{SerialNumber: serial, RevocationTime: issued, ReasonCode: i % 2})
	}
	return must(x509.CreateRevocationList(rand.Reader, list, template(), ecKey))
}

func TestCRLListsExactlyItsSerials(t *testing.T) {
	random := mathrand.New(mathrand.NewPCG(1, 2))
	var serials []*big.Int
	listed := map[string]bool{}
	for i := range 2000 {
		serial := big.NewInt(random.Int64N(600) - 300)
		serials = append(serials, serial.Lsh(serial, uint(i%8*20)))
		listed[serial.String()] = true
	}
	list := must(pki.ParseCRL(revoking(serials...)))
	if err := list.CheckSignature(publicOf(ecKey)); err != nil {
		t.Error(err)
	}
	clear(list.Raw)
	if list.Number.Int64() != 200 || !list.ThisUpdate.Equal(issued) || !list.NextUpdate.Equal(issued.AddDate(0, 3, 0)) || list.Delta ||
		list.Issuer.String() != "C=ut, O=Utopia, CN=CSCA" || !slices.Equal(list.AuthorityKeyID, template().SubjectKeyId) {
		t.Errorf("read as number %v of %s, from %v to %v", list.Number, list.Issuer, list.ThisUpdate, list.NextUpdate)
	}
	all := slices.Collect(list.Serials())
	if list.Len() != len(listed) || len(all) != len(listed) || slices.ContainsFunc(all, func(n *big.Int) bool { return !listed[n.String()] }) {
		t.Errorf("Len is %d and Serials gives %d, want the %d listed", list.Len(), len(all), len(listed))
	}
}

func TestCRLOddities(t *testing.T) {
	build := func(entry []byte, extensions ...[]byte) (*pki.CRL, error) {
		return pki.ParseCRL(sealed(integer(1), ecdsaSHA256, plainName, plainTime, seq(entry), der(0xa0, seq(extensions...))))
	}
	entry := func(extensions ...[]byte) []byte { return seq(integer(0, 0, 5), plainTime, seq(extensions...)) }
	release, delta := extension("2.5.29.21", []byte{10, 1, 8}), criticalExtension("2.5.29.27", integer(1))
	five := big.NewInt(5)

	v1 := must(pki.ParseCRL(sealed(ecdsaSHA256, plainName, plainTime)))
	if v1.CheckSignature(publicOf(ecKey)) != nil || v1.Number != nil || !v1.NextUpdate.IsZero() || lists(v1, five) {
		t.Errorf("version 1 read as %+v", v1)
	}
	if l := must(build(entry(release), delta)); !l.Delta || lists(l, five) {
		t.Errorf("a release in a delta read as %+v", l)
	}
	if l := must(build(entry(release), criticalExtension("1.2.3", nil))); !lists(l, five) || !slices.Equal(l.UnknownCritical, []string{"1.2.3"}) {
		t.Errorf("a release in a complete list read as %+v", l)
	}
	if l := must(build(entry(criticalExtension("2.5.29.29", seq(der(0xa4, plainName)))))); !lists(l, five) {
		t.Error("an entry that names the list's own issuer is not listed")
	}
	if l := must(build(entry(criticalExtension("1.2.4", nil)))); !lists(l, five) || !slices.Equal(l.UnknownCritical, []string{"1.2.4"}) {
		t.Errorf("an entry with an unknown critical extension read as %+v", l)
	}
	_, err := build(entry(criticalExtension("2.5.29.29", seq(der(0xa4, seq())))))
	wantError(t, "another issuer", err, "indirect")
	_, err = build(seq(integer(5)))
	wantError(t, "no date", err, "entry 1: malformed revocation date")
	_, err = pki.ParseCRL(draft{}.der())
	wantError(t, "a certificate", err, "malformed")
	_, err = pki.ParseCertificate(revoking(five))
	wantError(t, "a CRL as a certificate", err, "malformed")
}

func BenchmarkCRLOfAMillion(b *testing.B) {
	serials := make([]*big.Int, 1_000_000)
	for i := range serials {
		serials[i] = must(rand.Int(rand.Reader, big.NewInt(1<<62)))
	}
	raw := revoking(serials...)
	b.Run("parse/pki", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			must(pki.ParseCRL(raw))
		}
	})
	b.Run("parse/x509", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			must(x509.ParseRevocationList(raw))
		}
	})
}

func lists(l *pki.CRL, serial *big.Int) bool {
	return slices.ContainsFunc(slices.Collect(l.Serials()), func(n *big.Int) bool { return n.Cmp(serial) == 0 })
}
