package specimen

import (
	"crypto"
	"fmt"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// DIDKeyName is the fragment by which SafeIsland's issuers name their key.
const DIDKeyName = "key-verification"

// DIDKey signs SafeIsland credentials. Name is the fragment of its id.
type DIDKey struct {
	DID, Name string
	Key       crypto.Signer
}

func (k *DIDKey) id() string { return k.DID + "#" + k.Name }

// JWT signs claims, in the algorithm that the key's curve has.
func (k *DIDKey) JWT(claims any) (string, error) {
	algorithm, err := algorithmOf(k.Key)
	if err != nil {
		return "", err
	}
	payload, err := json.Marshal(claims, json.Deterministic(true))
	if err != nil {
		return "", err
	}
	return JWS(k.Key, Object{"alg": algorithm, "kid": k.id(), "typ": "JWT"}, payload)
}

// Document returns the issuer's DID document.
func (k *DIDKey) Document() ([]byte, error) {
	jwk, err := jwkOf(k.Key)
	if err != nil {
		return nil, err
	}
	return json.Marshal(Object{
		"@context": []string{"https://www.w3.org/ns/did/v1"}, "id": k.DID, "assertionMethod": []string{k.id()},
		"verificationMethod": []Object{{"id": k.id(), "type": "JsonWebKey2020", "controller": k.DID, "publicKeyJwk": jwk}},
	}, json.Deterministic(true), jsontext.Multiline(true))
}

// SafeIslandContexts is the @context of a SafeIsland credential.
func SafeIslandContexts() []string {
	return []string{
		"https://www.w3.org/2018/credentials/v1", "https://alastria.github.io/identity/credentials/v1",
		"https://safeisland.org/.well-known/w3c-covid-test/v1",
	}
}

// SafeIslandTypes is the type of a SafeIsland test or vaccination.
func SafeIslandTypes(test bool) []string {
	own := "SafeIslandVaccinationCredential"
	if test {
		own = "SafeIslandCovidTestResult"
	}
	return []string{"VerifiableCredential", "AlastriaVerifiableCredential", own}
}

func (k *DIDKey) claims(schema string, proof Object, issued, expires time.Time) Object {
	proof["patient"] = Object{"name": FamilyName + "/" + GivenName, "dob": "02-01-1990", "idnumber": DocumentNumber}
	return Object{
		"iss": k.DID, "sub": DocumentNumber, "iat": issued.Unix(), "exp": expires.Unix(), "uuid": serial(),
		"vc": Object{
			"@context": SafeIslandContexts(), "type": SafeIslandTypes(schema == "covidTestResult"),
			"credentialSubject": Object{schema: proof, "issuedAt": []string{"redt.alastria"}, "levelOfAssurance": 2},
		},
	}
}

// Test is this issuer's claims for a negative PCR test.
func (k *DIDKey) Test(sampled, expires time.Time) Object {
	return k.claims("covidTestResult", Object{
		"analysis": Object{"id": serial(), "ver": "1", "date": sampled.Unix(), "type": "PCR", "result": "FREE"},
		"lab":      Object{"name": "Utopia Lab", "address": "1 Test Way", "phone": "+000123"},
	}, sampled, expires)
}

// Vaccination is this issuer's claims for a dose of Comirnaty.
func (k *DIDKey) Vaccination(number, total int, given, expires time.Time) Object {
	return k.claims("vaccinationCredential", Object{"vaccination": Object{
		"disease": "COVID19", "vaccine": mRNA, "product": "Comirnaty", "auth_holder": "BioNTech", "batch": "L1",
		"dose_number": fmt.Sprint(number), "total_doses": fmt.Sprint(total), "date": given.Unix(), "center": "Utopia Clinic", "country": Country,
	}}, given, expires)
}
