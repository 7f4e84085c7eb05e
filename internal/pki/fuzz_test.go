package pki_test

import (
	"bytes"
	"math/big"
	"strings"
	"testing"
	"unicode"

	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/pki/brainpool/curvetest"
)

// fuzzKeys checks that whatever parse accepts has a stable canonical form.
func fuzzKeys(f *testing.F, parse func([]byte) (*pki.PublicKey, error)) {
	f.Fuzz(func(t *testing.T, data []byte) {
		key, err := parse(data)
		if err != nil {
			return
		}
		if again, err := pki.ParsePublicKey(key.SPKI()); err != nil || !again.Equal(key) || again.Algorithm() != key.Algorithm() {
			t.Fatalf("the canonical form %x reads differently: %v", key.SPKI(), err)
		}
		if key.VerifyDER([]byte("digest"), seq(integer(1), integer(1))) {
			t.Fatal("verified a made-up signature")
		}
	})
}

func FuzzPublicKey(f *testing.F) {
	for _, k := range ecSpecimens() {
		f.Add(curvetest.ExplicitSPKI(&k.params, k.point))
		f.Add(curvetest.NamedSPKI(&k.params, append([]byte{2}, k.point[1:1+k.params.Size()]...)))
	}
	f.Add(spkiOf(rsaKey()))
	f.Add(spkiOf(edKey))
	fuzzKeys(f, pki.ParsePublicKey)
}

func FuzzJWK(f *testing.F) {
	point := must(ecKey.PublicKey.Bytes())
	f.Add(ecJWK("P-256", point[1:33], point[33:]))
	f.Add([]byte(`{"kty":"RSA","e":"Aw","n":"` + b64(rsaKey().N.Bytes()) + `"}`))
	f.Add([]byte(`{"kty":"OKP","crv":"Ed25519","x":"` + b64(edKey[32:]) + `"}`))
	fuzzKeys(f, pki.ParseJWK)
}

func FuzzSignature(f *testing.F) {
	var keys []*pki.PublicKey
	for _, k := range ecSpecimens() {
		keys = append(keys, must(pki.ParsePublicKey(curvetest.NamedSPKI(&k.params, k.point))))
		f.Add(k.sign([]byte("one digest")))
		f.Add(k.point[1:])
	}
	f.Fuzz(func(t *testing.T, sig []byte) {
		for _, key := range keys {
			if digest := []byte("another digest"); key.VerifyDER(digest, sig) || key.VerifyRS(digest, sig) {
				t.Fatalf("forged on %s", key.Algorithm())
			}
		}
	})
}

func FuzzCertificate(f *testing.F) {
	f.Add(selfSigned(template(), ecKey))
	f.Add(selfSigned(template(), rsaKey()))
	f.Add(draft{
		algorithm:  seq(id("1.2.840.113549.1.1.10"), seq(der(0xa0, seq(id("1.3.14.3.2.26"))), der(0xa2, integer(20)))),
		subject:    seq(set(seq(id("2.5.4.3"), text(30, "\x00\xc9")), seq(id("2.5.4.6"), text(28, "\x00\x00\x00a")))),
		extensions: [][]byte{extension("2.23.136.1.1.6.2", seq(integer(0), set(text(19, "NV"))))},
	}.der())
	stranger := publicOf(edKey)
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := pki.ParseCertificate(data)
		if err != nil {
			return
		}
		if printed := c.Subject.String() + c.Issuer.String(); strings.ContainsFunc(printed, unicode.IsControl) {
			t.Fatalf("a name prints as %q", printed)
		}
		if c.Subject.Equal(c.Issuer) != (c.Subject.Key() == c.Issuer.Key()) || c.CheckSignature(stranger) == nil {
			t.Fatal("names compare in two ways, or a stranger's key verifies")
		}
	})
}

func FuzzCRL(f *testing.F) {
	f.Add(revoking(big.NewInt(1), big.NewInt(-300), big.NewInt(1<<40)))
	stranger := publicOf(edKey)
	f.Fuzz(func(t *testing.T, data []byte) {
		list, err := pki.ParseCRL(data)
		if err != nil {
			return
		}
		distinct := map[string]bool{}
		for serial := range list.Serials() {
			distinct[serial.String()] = true
		}
		if len(distinct) != list.Len() {
			t.Fatalf("%d serial numbers, but Len is %d", len(distinct), list.Len())
		}
		if list.CheckSignature(stranger) == nil {
			t.Fatal("a stranger's key verifies")
		}
	})
}

func FuzzSignedData(f *testing.F) {
	m := newMessage()
	f.Add(m.encode(der))
	m.content = indefinite(0x24, m.content)
	f.Add(m.encode(indefinite))
	f.Add(seq(id("1.2.840.113549.1.7.2"), der(0xa0, seq(integer(1), set(), seq(), der(0xa0, seq()), der(0xa1, seq()), set()))))
	f.Fuzz(func(t *testing.T, data []byte) {
		if _, err := pki.ParseSignedData(data); err == nil && pki.CertsOnlyContent(data) != nil {
			t.Fatal("a signed message passes for a mere carrier")
		}
		if d, _, err := openMessage(data, nil); err == nil && !bytes.Equal(d.Content, cmsContent) {
			t.Fatalf("verified the content %q", d.Content)
		}
	})
}

func FuzzMasterList(f *testing.F) {
	f.Add(seq(integer(0), set(draft{}.der(), seq())))
	f.Add(indefinite(0x30, integer(0), indefinite(0x31, seq(), indefinite(0x30))))
	f.Fuzz(func(t *testing.T, data []byte) {
		if entries, err := pki.SplitMasterList(data); err == nil && !bytes.Contains(data, bytes.Join(entries, nil)) {
			t.Fatal("the entries are not a stretch of the input")
		}
	})
}
