package specimen

import (
	"bytes"
	"crypto"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/klauspost/compress/flate"
)

// revokedCard is the rid that a CardKey's revocation list holds.
const revokedCard = "revokedCard"

// CardKey signs SMART Health Cards, with a key on P-256.
type CardKey struct {
	Issuer string
	Key    crypto.Signer
}

func (k *CardKey) jwk() (Object, error) {
	jwk, err := jwkOf(k.Key)
	if err != nil {
		return nil, err
	}
	canonical, err := json.Marshal(jwk, json.Deterministic(true))
	thumbprint := sha256.Sum256(canonical)
	jwk["kid"], jwk["use"], jwk["alg"], jwk["crlVersion"] = base64URL(thumbprint[:]), "sig", "ES256", 1
	return jwk, err
}

// Directory returns a directory that lists this issuer, in the VCI's form.
func (k *CardKey) Directory() ([]byte, error) {
	jwk, err := k.jwk()
	if err != nil {
		return nil, err
	}
	return json.Marshal(Object{"directory": k.Issuer, "issuerInfo": []Object{{
		"issuer": Object{"iss": k.Issuer, "name": "Utopia Clinic"}, "keys": []Object{jwk},
		"crls": []Object{{"kid": jwk["kid"], "method": "rid", "ctr": 1, "rids": []string{revokedCard}}},
	}}}, json.Deterministic(true), jsontext.Multiline(true))
}

// SHC signs claims as a card.
func (k *CardKey) SHC(claims any) (string, error) {
	jwk, err := k.jwk()
	if err != nil {
		return "", err
	}
	var compressed bytes.Buffer
	writer, _ := flate.NewWriter(&compressed, flate.BestCompression) // it fails only for an invalid level
	if err := errors.Join(json.MarshalWrite(writer, claims, json.Deterministic(true)), writer.Close()); err != nil {
		return "", err
	}
	compact, err := JWS(k.Key, Object{"zip": "DEF", "alg": "ES256", "kid": jwk["kid"]}, compressed.Bytes())
	return WrapSHC(compact), err
}

// WrapSHC writes a JWS as a card's digits.
func WrapSHC(compact string) string {
	text := []byte("shc:/")
	for _, c := range []byte(compact) {
		text = fmt.Appendf(text, "%02d", c-'-')
	}
	return string(text)
}

// Chunks returns a card in n parts.
func Chunks(card string, n int) []string {
	digits, chunks := strings.TrimPrefix(card, "shc:/"), make([]string, n)
	for i, pairs := 0, len(digits)/2; i < n; i++ {
		chunks[i] = fmt.Sprintf("shc:/%d/%d/%s", i+1, n, digits[2*(i*pairs/n):2*((i+1)*pairs/n)])
	}
	return chunks
}

// Claims is this issuer's claims for a card with the specimen's Patient and
// further resources.
func (k *CardKey) Claims(issued time.Time, rid string, resources ...Object) Object {
	patient := Object{"resourceType": "Patient", "name": []Object{{"family": FamilyName, "given": []string{GivenName}}}, "birthDate": BirthDate}
	var entries []Object
	for i, resource := range append([]Object{patient}, resources...) {
		entries = append(entries, Object{"fullUrl": fmt.Sprintf("resource:%d", i), "resource": resource})
	}
	return Object{"iss": k.Issuer, "nbf": issued.Unix(), "vc": Object{
		"type": []string{"https://smarthealth.cards#health-card"}, "rid": rid,
		"credentialSubject": Object{"fhirVersion": "4.0.1", "fhirBundle": Object{"resourceType": "Bundle", "type": "collection", "entry": entries}},
	}}
}

// Immunization is a card's resource for a dose of the vaccine with a CVX code.
func Immunization(cvx string, given time.Time) Object {
	return Object{
		"resourceType": "Immunization", "status": "completed", "patient": Object{"reference": "resource:0"},
		"vaccineCode": Object{"coding": []Object{{"system": "http://hl7.org/fhir/sid/cvx", "code": cvx}}}, "occurrenceDateTime": day(given),
		"performer": []Object{{"actor": Object{"display": "Utopia Clinic"}}}, "lotNumber": "L1",
	}
}
