package specimen

import (
	"bytes"
	"crypto"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/jws"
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

// Frames returns a JWT as an animated series of n parts.
func Frames(jwt string, n int) []string {
	frames := cut(jwt, n)
	for i, piece := range frames {
		frames[i] = fmt.Sprintf("multi|w3cvc|%02d|%02d|%s", n, i, piece)
	}
	return frames
}

// Halves are a JWT split for a relay.
type Halves struct {
	// Object goes to the relay.
	Object []byte
	// Lines are the signature and the personal values.
	Lines []string
}

// Code returns the barcode's text, given where the object can be read.
func (h Halves) Code(address string) string { return address + "\n" + strings.Join(h.Lines, "\n") }

// shared lists the members whose values are the same for many holders. Any other
// may be personal, results and comments included, and stays off the relay.
var shared = []string{
	"/iss", "/vc/@context", "/vc/type", "/vc/credentialSchema", "/vc/credentialSubject/issuedAt", "/vc/credentialSubject/levelOfAssurance",
	"/vc/credentialSubject/covidTestResult/lab",
}

// Split takes the personal values out of a JWT, and leaves each other byte as it is.
func Split(jwt string) (Halves, error) {
	token, err := jws.Parse([]byte(jwt))
	if err != nil {
		return Halves{}, err
	}
	parts := strings.Split(jwt, ".")
	h := Halves{Lines: []string{parts[2]}}
	var template []byte
	copied := 0
	err = eachValue(token.Payload, func(path string, start, end int) {
		piece := string(token.Payload[start:end])
		isShared := slices.ContainsFunc(shared, func(member string) bool { return strings.HasPrefix(path+"/", member+"/") })
		if piece == "" || isShared && !strings.Contains(piece, "[[") {
			return
		}
		if piece != strings.TrimSpace(piece) { // quotes keep a scanner from trimming it
			start, end, piece = start-1, end+1, `"`+piece+`"`
		}
		if !slices.Contains(h.Lines[1:], piece) {
			h.Lines = append(h.Lines, piece)
		}
		template = fmt.Appendf(template, "%s[[%d]]", token.Payload[copied:start], slices.Index(h.Lines[1:], piece)+1)
		copied = end
	})
	if err != nil {
		return Halves{}, err
	}
	template = append(template, token.Payload[copied:]...)
	h.Object, err = json.Marshal(map[string]string{"header": parts[0], "payload": base64URL(template)}, json.Deterministic(true))
	return h, err
}

// eachValue gives the place of each number in a JSON text, and of each string
// within its quotes.
func eachValue(text []byte, visit func(path string, start, end int)) error {
	decoder := jsontext.NewDecoder(bytes.NewReader(text))
	for {
		kind := decoder.PeekKind()
		if kind != '"' && kind != '0' {
			if _, err := decoder.ReadToken(); errors.Is(err, io.EOF) {
				return nil
			} else if err != nil {
				return err
			}
			continue
		}
		value, err := decoder.ReadValue()
		if err != nil {
			return err
		}
		end := int(decoder.InputOffset())
		switch within, read := decoder.StackIndex(decoder.StackDepth()); {
		case within == '{' && read%2 == 1: // a member's name
		case kind == '"':
			visit(string(decoder.StackPointer()), end-len(value)+1, end-1)
		default:
			visit(string(decoder.StackPointer()), end-len(value), end)
		}
	}
}
