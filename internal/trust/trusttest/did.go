package trusttest

import (
	"cmp"
	"crypto"
	"crypto/ecdsa"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
)

// Object is a JSON object.
type Object = map[string]any

var base64URL = base64.RawURLEncoding.EncodeToString

// JWK returns a signer's key, which must be on P-256.
func JWK(s *specimen.Signer, kid string) Object {
	point := Must(s.Key.Public().(*ecdsa.PublicKey).Bytes())
	return Object{"kty": "EC", "crv": "P-256", "kid": kid, "x": base64URL(point[1:33]), "y": base64URL(point[33:])}
}

// DIDDocument returns an issuer's document, with the keys key-0, key-1 and so on.
func DIDDocument(id string, signers ...*specimen.Signer) Object {
	methods := []Object{}
	for i, s := range signers {
		kid := fmt.Sprint("key-", i)
		methods = append(methods, Object{"id": id + "#" + kid, "type": "JsonWebKey2020", "controller": id, "publicKeyJwk": JWK(s, kid)})
	}
	return Object{"@context": "https://www.w3.org/ns/did/v1", "id": id, "verificationMethod": methods}
}

// Listed is an entry of a GDHCN list.
type Listed struct {
	Certificate   []byte
	Chain         [][]byte // the CAs that follow it in x5c
	Domain, Usage string
	Participant   string // UTO if empty
	KID           string // if not the usual one
	Link          string
}

// GDHCN signs a version 2 trust list. An entry with a Link is only that.
func GDHCN(key crypto.Signer, id string, created time.Time, entries ...Listed) Object {
	const (
		sec    = "https://w3id.org/security#"
		rdf    = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
		signer = "did:web:signer.invalid"
	)
	var lines []string
	addQuad := func(format string, args ...any) { lines = append(lines, fmt.Sprintf(format, args...)+" .\n") }
	digest := func() string {
		slices.Sort(lines)
		sum := sha256.Sum256([]byte(strings.Join(slices.Compact(lines), "")))
		lines = nil
		return string(sum[:])
	}
	stamp := created.UTC().Format(time.RFC3339)
	addQuad(`_:c14n0 <http://purl.org/dc/terms/created> "%s"^^<http://www.w3.org/2001/XMLSchema#dateTime>`, stamp)
	addQuad("_:c14n0 <%stype> <%sJsonWebSignature2020>", rdf, sec)
	addQuad(`_:c14n0 <%snonce> "n"`, sec)
	addQuad("_:c14n0 <%sproofPurpose> <%[1]sassertionMethod>", sec)
	addQuad("_:c14n0 <%sverificationMethod> <%s>", sec, signer)
	proof := digest()

	methods := []any{}
	addQuad("<%s> <%scontroller> <%[1]s>", id, sec)
	for _, e := range entries {
		if e.Link != "" {
			addQuad("<%s> <%sverificationMethod> <%s>", id, sec, e.Link)
			methods = append(methods, e.Link)
			continue
		}
		sum := sha256.Sum256(e.Certificate)
		kid := cmp.Or(e.KID, Base64(sum[:8]))
		chain := []string{Base64(e.Certificate)}
		for _, ca := range e.Chain {
			chain = append(chain, Base64(ca))
		}
		name, jwk := id+"#"+kid, Object{"kty": "EC", "kid": kid, "x5c": chain}
		method := Object{"id": name, "type": "JsonWebKey2020", "controller": id, "publicKeyJwk": jwk}
		addQuad("<%s> <%sverificationMethod> <%s>", id, sec, name)
		addQuad("<%s> <%stype> <%sJsonWebKey2020>", name, rdf, sec)
		addQuad("<%s> <%scontroller> <%s>", name, sec, id)
		addQuad("<%s> <%spublicKeyJwk> %q^^<%sJSON>", name, sec, JSON(jwk), rdf)
		for _, c := range [][3]string{{"domain", "Domains", e.Domain}, {"participant", "Participants", cmp.Or(e.Participant, "UTO")}, {"keyusage", "KeyUsage", e.Usage}} {
			method[c[0]] = Object{"code": "#" + c[2]}
			addQuad("<%s> <https://smart.who.int/trust/ValueSet-%s.jsonld> <https://smart.who.int/trust/ValueSet-%[2]s.jsonld#%s>", name, c[1], c[2])
		}
		methods = append(methods, method)
	}
	header := base64URL([]byte(`{"b64":false,"crit":["b64"],"alg":"ES256"}`))
	return Object{
		"@context": []string{"https://www.w3.org/ns/did/v1", "https://w3id.org/security/suites/jws-2020/v1", "https://smart.who.int/trust/tng-context/v1.jsonld"},
		"id":       id, "controller": id, "verificationMethod": methods,
		"proof": Object{
			"type": "JsonWebSignature2020", "created": stamp, "nonce": "n", "proofPurpose": "assertionMethod", "verificationMethod": signer,
			"jws": header + ".." + base64URL(Sign(key, []byte(header+"."+proof+digest()))),
		},
	}
}
