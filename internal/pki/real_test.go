package pki_test

import (
	"bytes"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/testkit"
)

// unarmor returns the first PEM block of data, or data itself.
func unarmor(data []byte) []byte {
	if block, _ := pem.Decode(data); block != nil {
		return block.Bytes
	}
	return data
}

func sharedCertificate(t testing.TB, name string) *pki.Certificate {
	return must(pki.ParseCertificate(unarmor(testkit.ReadShared(t, "testdata/"+name))))
}

func masterList(t testing.TB, name string) [][]byte {
	return must(pki.SplitMasterList(must(pki.ParseSignedData(testkit.ReadShared(t, "testdata/masterlist/"+name))).Content))
}

func TestGermanMasterList(t *testing.T) {
	var all []*pki.Certificate
	keys, countries, algorithms := map[[32]byte]bool{}, map[string]bool{}, map[string]int{}
	for _, der := range masterList(t, "de-2026-05-28.ml") {
		c := must(pki.ParseCertificate(der))
		all = append(all, c)
		keys[c.Key.Fingerprint()], countries[c.Subject.Country] = true, true
		algorithms[c.Key.Algorithm()]++
		agreeWithStandardLibrary(t, c)
		if len(c.UnknownCritical) > 0 {
			t.Errorf("%s: unknown critical extensions %v", c.Subject, c.UnknownCritical)
		}
	}
	var selfSigned, linked, notCA int
	for _, c := range all {
		if !c.IsCA {
			notCA++
		}
		if c.CheckSignature(c.Key) == nil {
			selfSigned++
		} else if slices.ContainsFunc(all, func(parent *pki.Certificate) bool {
			return parent.Subject.Country == c.Issuer.Country && c.CheckSignature(parent.Key) == nil
		}) {
			linked++
		}
	}
	got := [...]int{len(all), len(keys), len(countries), selfSigned, linked, notCA}
	if want := [...]int{588, 375, 112, 375, 201, 8}; got != want {
		t.Errorf("certificates, keys, countries, self-signed, linked, not CA = %v, want %v", got, want)
	}
	want := map[string]int{
		"RSA-2048": 1, "RSA-3072": 60, "RSA-4096": 357, "RSA-6144": 6, "P-256": 20, "P-384": 33, "P-521": 20,
		"brainpoolP256r1": 22, "brainpoolP384r1": 52, "brainpoolP512r1": 17,
	}
	if !maps.Equal(algorithms, want) {
		t.Errorf("keys = %v, want %v", algorithms, want)
	}
}

// agreeWithStandardLibrary compares c with crypto/x509's reading, if it has one.
func agreeWithStandardLibrary(t *testing.T, c *pki.Certificate) {
	t.Helper()
	std, err := x509.ParseCertificate(c.Raw)
	if err != nil {
		return
	}
	for field, same := range map[string]bool{
		"serial":   c.Serial.Cmp(std.SerialNumber) == 0,
		"names":    bytes.Equal(c.Subject.Raw, std.RawSubject) && bytes.Equal(c.Issuer.Raw, std.RawIssuer),
		"validity": c.NotBefore.Equal(std.NotBefore) && c.NotAfter.Equal(std.NotAfter),
		"key ids":  bytes.Equal(c.SubjectKeyID, std.SubjectKeyId) && bytes.Equal(c.AuthorityKeyID, std.AuthorityKeyId),
		"CA":       c.IsCA == std.IsCA && (!std.BasicConstraintsValid || c.MaxPathLen == std.MaxPathLen),
		"usage":    c.KeyUsage == std.KeyUsage && len(c.ExtKeyUsage) == len(std.ExtKeyUsage)+len(std.UnknownExtKeyUsage),
		"key":      std.PublicKey == nil || bytes.Equal(c.Key.SPKI(), must(x509.MarshalPKIXPublicKey(std.PublicKey))),
		"CRL points": !slices.ContainsFunc(std.CRLDistributionPoints, func(uri string) bool {
			uri = strings.TrimSpace(uri)
			return uri != "" && !slices.Contains(c.CRLPoints, uri)
		}),
	} {
		if !same {
			t.Errorf("%s: crypto/x509 differs on %s", c.Subject, field)
		}
	}
}

func TestMasterListSignatures(t *testing.T) {
	for _, tt := range []struct {
		list, anchor string
		usage        bool
	}{
		{"de-2026-05-28.ml", "de-csca.der", true},
		{"icao-health-2022-05-27.ml", "icao-health-ca.der", false},
	} {
		raw := testkit.ReadShared(t, "testdata/masterlist/"+tt.list)
		list := must(pki.ParseSignedData(raw))
		signer := must(list.Verify(nil))
		if err := signer.CheckSignature(sharedCertificate(t, "masterlist/"+tt.anchor).Key); err != nil {
			t.Errorf("%s: %v", tt.list, err)
		}
		if list.ContentType != "2.23.136.1.1.2" || list.SigningTime.IsZero() || signer.HasUsage("2.23.136.1.1.3") != tt.usage {
			t.Errorf("%s: type %s, signed %v, usages %v", tt.list, list.ContentType, list.SigningTime, signer.ExtKeyUsage)
		}
		for _, der := range must(pki.SplitMasterList(list.Content)) {
			must(pki.ParseCertificate(der))
		}
		raw[len(raw)/2] ^= 1
		if _, err := must(pki.ParseSignedData(raw)).Verify(nil); !errors.Is(err, pki.ErrSignature) {
			t.Errorf("%s with a changed byte: %v", tt.list, err)
		}
	}
}

// Certificates lie in the shared data as files, and as base64 within JSON and LDIF.
func TestEverySharedCertificate(t *testing.T) {
	embedded := regexp.MustCompile(`[" ](MII[A-Za-z0-9+/_-]{2}[CDTjz]CC[A-Za-z0-9+/_-]{300,})`)
	count := 0
	err := filepath.WalkDir(testkit.SharedPath(t, "testdata")+"/", func(path string, _ fs.DirEntry, err error) error {
		var found [][]byte
		switch filepath.Ext(path) {
		case ".der":
			found = append(found, must(os.ReadFile(path)))
		case ".pem":
			for block, rest := pem.Decode(must(os.ReadFile(path))); block != nil; block, rest = pem.Decode(rest) {
				switch block.Type {
				case "CERTIFICATE":
					found = append(found, block.Bytes)
				case "PUBLIC KEY":
					must(pki.ParsePublicKey(block.Bytes))
				}
			}
		case ".json", ".ldif":
			text := strings.NewReplacer("\r\n ", "", "\n ", "").Replace(string(must(os.ReadFile(path))))
			for _, match := range embedded.FindAllStringSubmatch(text, -1) {
				found = append(found, must(base64.RawStdEncoding.DecodeString(strings.NewReplacer("-", "+", "_", "/").Replace(match[1]))))
			}
		}
		for _, der := range found {
			count++
			if c, err := pki.ParseCertificate(der); err != nil {
				t.Errorf("%s: %v", path, err)
			} else {
				agreeWithStandardLibrary(t, c)
			}
		}
		return err
	})
	if err != nil || count < 80 {
		t.Errorf("read %d certificates: %v", count, err)
	}
}

func TestGatewayMessages(t *testing.T) {
	for file, anchor := range map[string]string{"trustlist-csca-ee.json": "anchor-eu-tst.pem", "trustlist-demo-nl.json": "anchor-demo.pem"} {
		var entries []struct{ Signature, RawData []byte }
		if err := json.Unmarshal(testkit.ReadShared(t, "testdata/gateway/"+file), &entries); err != nil || len(entries) == 0 {
			t.Fatal(file, err)
		}
		for _, e := range entries {
			message := must(pki.ParseSignedData(e.Signature))
			if signer := must(message.Verify(e.RawData)); !bytes.Equal(signer.Raw, sharedCertificate(t, "gateway/"+anchor).Raw) {
				t.Errorf("%s: signed by %s", file, signer.Subject)
			}
			if _, err := message.Verify(e.RawData[1:]); !errors.Is(err, pki.ErrSignature) {
				t.Errorf("%s with other content: %v", file, err)
			}
		}
	}
	for _, country := range []string{"AT", "DE"} {
		var rules map[string][]struct{ CMS []byte }
		if err := json.Unmarshal(testkit.ReadShared(t, "testdata/gateway/rules-"+country+".json"), &rules); err != nil || len(rules) == 0 {
			t.Fatal(country, err)
		}
		for id, versions := range rules {
			for _, v := range versions {
				message := must(pki.ParseSignedData(v.CMS))
				if signer := must(message.Verify(nil)); signer.Subject.Country != country || !json.Valid(message.Content) {
					t.Errorf("%s: signed by %s, content %q", id, signer.Subject, message.Content)
				}
			}
		}
	}
}

func TestIssuedCRLs(t *testing.T) {
	for country, number := range map[string]int64{"aus": 64, "jpn": 76} {
		list := must(pki.ParseCRL(testkit.ReadShared(t, "testdata/vdsnc-issued/"+country+".crl")))
		csca := sharedCertificate(t, "vdsnc-issued/"+country+"-csca.der")
		if err := list.CheckSignature(csca.Key); err != nil {
			t.Errorf("%s: %v", country, err)
		}
		if list.Number.Int64() != number || list.Len() != 0 || !list.Issuer.Equal(csca.Subject) || !bytes.Equal(list.AuthorityKeyID, csca.SubjectKeyID) {
			t.Errorf("%s: number %v, %d entries, issuer %s", country, list.Number, list.Len(), list.Issuer)
		}
	}
}
