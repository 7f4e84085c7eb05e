package jws

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/base64"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/pki"
)

func TestParseCheckAndVerify(t *testing.T) {
	private := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	der, err := x509.MarshalPKIXPublicKey(private.Public())
	if err != nil {
		t.Fatal(err)
	}
	key, err := pki.ParsePublicKey(der)
	if err != nil {
		t.Fatal(err)
	}
	encode := base64.RawURLEncoding.EncodeToString
	sign := func(header string) string {
		signed := encode([]byte(header)) + ".e30"
		return signed + "." + encode(ed25519.Sign(private, []byte(signed)))
	}
	judge := func(text string) string {
		token, err := Parse([]byte(text))
		if err == nil {
			err = token.Check("EdDSA", "ES256")
		}
		switch {
		case err != nil:
			return err.Error()
		case token.SignedBy(key):
			return "genuine"
		}
		return "forged"
	}
	good := sign(`{"alg":"EdDSA"}`)
	for _, c := range []struct{ name, text, want string }{
		{"plain", good, "genuine"},
		{"wrapped", good[:9] + "\r\n" + good[9:], "genuine"},
		{"padded", good + "==", "genuine"},
		{"changed payload", strings.Replace(good, ".e30.", ".W10.", 1), "forged"},
		{"another key's algorithm", sign(`{"alg":"ES256"}`), "forged"},
		{"alg none", sign(`{"alg":"NONE"}`), "it is not signed"},
		{"HMAC", sign(`{"alg":"HS256"}`), `alg "HS256" is not EdDSA or ES256`},
		{"two algorithms", sign(`{"alg":"none","alg":"EdDSA"}`), "there twice"},
		{"critical", sign(`{"alg":"EdDSA","crit":["b64"]}`), "critical extensions"},
		{"no signature", good[:len(good)-86], "it is not signed"},
		{"short signature", good[:len(good)-2], "cut short"},
		{"four parts", good + ".e30", "with dots between"},
		{"bad payload", strings.Replace(good, ".e30.", ".e*0.", 1), "the payload is not base64url"},
	} {
		if got := judge(c.text); !strings.Contains(got, c.want) {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestTime(t *testing.T) {
	for text, want := range map[string]time.Time{
		"1300819380":   time.Date(2011, 3, 22, 18, 43, 0, 0, time.UTC), // RFC 7519 section 3.1
		"1300819380.5": time.Date(2011, 3, 22, 18, 43, 0, 5e8, time.UTC),
		"-1":           {},
		"NaN":          {},
		"1e12":         {},
		"":             {},
	} {
		if got, ok := Time(text); !got.Equal(want) || ok == want.IsZero() {
			t.Errorf("%q: got %v and %t, want %v", text, got, ok, want)
		}
	}
}
