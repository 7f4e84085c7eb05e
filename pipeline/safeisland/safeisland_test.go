package safeisland_test

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pipeline/pipelinetest"
	"github.com/sealgate/sealgate/pipeline/credential"
)

func TestSafeIsland(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	other := &specimen.DIDKey{DID: "did:elsi:VATES-OTHER", Name: "k", Key: must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))}
	w.Trust(t, "other.json", must(other.Document()))
	payload := must(json.Marshal(w.DIDKey.Test(now.Add(-time.Hour), daysAgo(-3))))
	signed := func(key crypto.Signer, header object) string { return must(specimen.JWS(key, header, payload)) }
	own, unsigned := w.DIDKey.Key, signed(w.DIDKey.Key, object{"alg": "none"})
	analysis := func(name string, value any) string {
		return w.SafeIslandTest(func(_, r object) { pipelinetest.Dig(r, "analysis")[name] = value })
	}
	claim := func(name string, value any) string { return w.SafeIslandTest(func(c, _ object) { c[name] = value }) }
	limits := func(dates object) string {
		return w.SafeIslandTest(func(c, _ object) { maps.Copy(pipelinetest.Dig(c, "vc"), dates) })
	}
	given := func(date any) string {
		claims := w.DIDKey.Vaccination(2, 2, daysAgo(30), daysAgo(-9))
		pipelinetest.Dig(claims, "vc", "credentialSubject", "vaccinationCredential", "vaccination")["date"] = date
		return must(w.DIDKey.JWT(claims))
	}
	w.Run(t, []pipelinetest.Case{
		{"test", w.JWT(), "ok", "Negative molecular"},
		{"high S", pipelinetest.WithHighS(w.JWT()), "ok", ""},
		{"no kid", signed(own, object{"alg": "ES256K"}), "ok", ""},
		{"kid as a fragment", signed(own, object{"alg": "ES256K", "kid": "#key-verification"}), "ok", ""},
		{"other spelling", w.SafeIslandTest(func(_, r object) { r["analisys"] = r["analysis"]; delete(r, "analysis") }), "ok", ""},
		{"ISO date", analysis("date", "2022-03-15T10:18:26.625Z"), "ok", "1 hour"},
		{"milliseconds", analysis("date", now.Add(-2*time.Hour).UnixMilli()), "ok", "2 hours"},
		{"positive", analysis("result", "POSITIVE"), "policy", "positive"},
		{"first dose", must(w.DIDKey.JWT(w.DIDKey.Vaccination(1, 2, daysAgo(30), daysAgo(-9)))), "policy", "dose 1 of 2"},
		{"another credential", w.SafeIslandTest(func(c, _ object) { pipelinetest.Dig(c, "vc")["credentialSubject"] = object{"degree": "BA"} }), "policy", "not a health proof"},
		{"not yet valid", claim("nbf", now.Add(time.Hour).Unix()), "not_yet_valid", ""},
		{"expirationDate", limits(object{"expirationDate": "2022-03-14T00:00:00Z", "validUntil": "2030-01-01"}), "expired", ""},
		{"validUntil", limits(object{"expirationDate": "2030-01-01", "validUntil": "2022-03-14"}), "expired", ""},
		{"issuanceDate", limits(object{"issuanceDate": "2030-01-01", "validFrom": "2022-03-14"}), "not_yet_valid", ""},
		{"inside all four", limits(object{"issuanceDate": "2022-03-01", "validFrom": "2022-03-14", "expirationDate": "2022-03-15", "validUntil": "2030-01-01"}), "ok", ""},
		{"a date with no dashes", given("20220201"), "ok", ""},
		{"such a date in the future", given(20300201), "policy", "future"},
		{"a dose of no date", given(0), "malformed", "not a date"},
		{"a year for a date", given("2030"), "malformed", "not a date"},
		{"exp in milliseconds", claim("exp", daysAgo(1).UnixMilli()), "expired", ""},
		{"exp is a word", claim("exp", "never"), "malformed", "exp"},
		{"both spellings", w.SafeIslandTest(func(_, r object) { r["analisys"] = r["analysis"] }), "malformed", "one analysis"},
		{"no name", w.SafeIslandTest(func(_, r object) { delete(r, "patient") }), "malformed", "no name"},
		{"a login token", w.SafeIslandTest(func(c, _ object) { delete(c, "vc") }), "unsupported", "not a credential"},
		{"alg none", unsigned[:strings.LastIndexByte(unsigned, '.')+1], "malformed", `alg "none"`},
		{"alg none with a signature", unsigned, "malformed", `alg "none"`},
		{"HMAC", signed(own, object{"alg": "HS256"}), "malformed", "HS256"},
		{"alg of another curve", signed(own, object{"alg": "ES256"}), "bad_signature", ""},
		{"critical header", signed(own, object{"alg": "ES256K", "crit": []string{"b64"}}), "malformed", "critical"},
		{"key of another issuer", signed(other.Key, object{"alg": "ES256", "kid": other.DID + "#k"}), "unknown_signer", "another issuer"},
		{"that key by its fragment", signed(other.Key, object{"alg": "ES256", "kid": "k"}), "unknown_signer", `key "k" of`},
		{"that key unnamed", signed(other.Key, object{"alg": "ES256"}), "bad_signature", ""},
		{"two claims of one name", must(specimen.JWS(own, object{"alg": "ES256K"}, append([]byte(`{"exp":1,`), payload[1:]...))), "malformed", "twice"},
	})
	want := credential.Holder{Name: "SPECIMEN/ANNA", Family: "SPECIMEN", Given: "ANNA", BirthDate: "1990-01-02", DocumentNumber: "X1234567"}
	if v := w.Verify(w.JWT()); *v.Holder != want || v.Issuer.Country != "UT" {
		t.Errorf("got %+v from %+v", v.Holder, v.Issuer)
	}
}

func TestSafeIslandSignedByAnotherLibrary(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	_, edwards, _ := ed25519.GenerateKey(rand.Reader)
	for algorithm, key := range map[jose.SignatureAlgorithm]crypto.Signer{jose.EdDSA: edwards, jose.ES256: must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))} {
		issuer := &specimen.DIDKey{DID: "did:web:lab.example", Name: "1", Key: key}
		w.Trust(t, "lab.json", must(issuer.Document()))
		payload := must(json.Marshal(issuer.Test(now.Add(-time.Hour), daysAgo(-1))))
		signer := must(jose.NewSigner(jose.SigningKey{Algorithm: algorithm, Key: key}, nil))
		w.Run(t, []pipelinetest.Case{{string(algorithm), must(must(signer.Sign(payload)).CompactSerialize()), "ok", ""}})
	}
}

// The payload is fuzzed inside a genuine signature, so that it reaches the policy.
func FuzzJWTClaims(f *testing.F) {
	w := pipelinetest.NewWorld(f)
	w.DIDKey.Key = w.CardKey.Key // P-256 signs faster
	w.Trust(f, "safeisland-1.did.json", must(w.DIDKey.Document()))
	f.Add(must(json.Marshal(w.DIDKey.Test(now, daysAgo(-1)))))
	f.Add(must(json.Marshal(w.DIDKey.Vaccination(2, 2, daysAgo(30), daysAgo(-1)))))
	f.Fuzz(func(t *testing.T, payload []byte) {
		w.Check(t, must(specimen.JWS(w.DIDKey.Key, object{"alg": "ES256"}, payload)))
	})
}
