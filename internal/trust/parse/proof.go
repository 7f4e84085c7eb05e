package parse

import (
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/text/sanitize"
)

const (
	whoTrust = "https://smart.who.int/trust/"
	security = "https://w3id.org/security#"
	rdf      = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
)

type proof struct {
	Type    string `json:"type"`
	Created string `json:"created"`
	Nonce   string `json:"nonce"`
	Purpose string `json:"proofPurpose"`
	Method  string `json:"verificationMethod"`
	JWS     string `json:"jws"`
}

// checkProof verifies a JsonWebSignature2020. It signs canonical RDF, which for
// this one shape can be written down without a JSON-LD processor, and so
// without fetching any context.
func (d *Document) checkProof(doc *didDocument, anchors []Anchor) error {
	var p proof
	if doc.Proof == nil {
		return errors.New("the list is not signed")
	}
	if json.Unmarshal(doc.Proof, &p) != nil || p.Type != "JsonWebSignature2020" || p.Purpose != "assertionMethod" {
		return errors.New("the list's proof is not a JsonWebSignature2020 assertion")
	}
	created, err := time.Parse(time.RFC3339, p.Created)
	if err != nil {
		return errors.New("the list's proof has no time of creation")
	}
	header, encoded, detached := strings.Cut(p.JWS, "..")
	signature, err := base64.RawURLEncoding.Strict().DecodeString(encoded)
	if !detached || err != nil {
		return errors.New("the list's signature is damaged")
	}
	var options, statements quads
	options.proof(&p)
	statements.document(doc)
	if err := cmp.Or(options.err, statements.err); err != nil {
		return fmt.Errorf("the list's proof cannot be checked: %w", err)
	}
	// The header is signed, and the pinned key alone decides the algorithm.
	digest := sha256.Sum256(slices.Concat([]byte(header+"."), options.digest(), statements.digest()))
	for i, anchor := range anchors {
		// WHO sends DER, where a JWS should have r‖s.
		if anchor.Key.VerifyDER(digest[:], signature) || anchor.Key.VerifyRS(digest[:], signature) {
			d.recordAnchor(&anchors[i])
			d.Date("the trust list", created)
			d.Memo.Daily = doc.isTrustList()
			return nil
		}
	}
	return fmt.Errorf("the list was changed, or no pinned anchor signed it; it names its signer as %s", sanitize.Text(p.Method))
}

// quads gathers N-Quads, and the first reason why they could be ambiguous.
type quads struct {
	lines []string
	err   error
}

func (q *quads) iri(text string) string {
	if text == "" || strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r == '<' || r == '>' || r == '"' || r == 0x7f }) {
		q.err = cmp.Or(q.err, fmt.Errorf("%q is not an identifier", sanitize.Short(text)))
	}
	return "<" + text + ">"
}

var literalEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`, "\r", `\r`)

func literal(text string) string { return `"` + literalEscapes.Replace(text) + `"` }

func (q *quads) add(subject, predicate, object string) {
	q.lines = append(q.lines, subject+" <"+predicate+"> "+object+" .\n")
}

func (q *quads) digest() []byte {
	slices.Sort(q.lines)
	sum := sha256.Sum256([]byte(strings.Join(slices.Compact(q.lines), "")))
	return sum[:]
}

func (q *quads) proof(p *proof) {
	const node = "_:c14n0"
	q.add(node, "http://purl.org/dc/terms/created", literal(p.Created)+"^^<http://www.w3.org/2001/XMLSchema#dateTime>")
	q.add(node, rdf+"type", q.iri(security+p.Type))
	if p.Nonce != "" {
		q.add(node, security+"nonce", literal(p.Nonce))
	}
	q.add(node, security+"proofPurpose", q.iri(security+p.Purpose))
	q.add(node, security+"verificationMethod", q.iri(p.Method))
}

// environment returns the suffix of WHO's vocabulary, and whether it is in use.
func (q *quads) environment(doc *didDocument) (suffix string, present bool) {
	var contexts []string
	twoOrThree := json.Unmarshal(doc.Context, &contexts) == nil && len(contexts) >= 2 && len(contexts) <= 3
	if twoOrThree && contexts[0] == "https://www.w3.org/ns/did/v1" && contexts[1] == "https://w3id.org/security/suites/jws-2020/v1" {
		if len(contexts) == 2 {
			return "", false
		}
		for _, suffix := range []string{"", "-UAT", "-DEV"} {
			if contexts[2] == whoTrust+"tng-context/v1"+suffix+".jsonld" {
				return suffix, true
			}
		}
	}
	q.err = errors.New("its @context is not that of a version 2 GDHCN list")
	return "", false
}

func (q *quads) document(doc *didDocument) {
	suffix, hasVocabulary := q.environment(doc)
	id := q.iri(doc.ID)
	if doc.Controller != nil {
		var controller string
		_ = json.Unmarshal(doc.Controller, &controller) // iri refuses what stays empty
		q.add(id, security+"controller", q.iri(controller))
	}
	for _, m := range doc.Methods {
		subject := q.iri(m.ID)
		q.add(id, security+"verificationMethod", subject)
		if m.link {
			continue
		}
		jwk := m.JWK.Clone()
		if m.err != nil || jwk.Canonicalize() != nil {
			q.err = cmp.Or(q.err, fmt.Errorf("the entry %s has no JWK", sanitize.Short(m.ID)))
		}
		q.add(subject, rdf+"type", q.iri(security+m.Type))
		q.add(subject, security+"controller", q.iri(m.Controller))
		q.add(subject, security+"publicKeyJwk", literal(string(jwk))+"^^<"+rdf+"JSON>")
		for name, value := range map[string]*code{"Domains": m.Domain, "Participants": m.Participant, "KeyUsage": m.Usage} {
			if value == nil {
				continue
			}
			if !hasVocabulary {
				q.err = cmp.Or(q.err, errors.New("it has members that its @context does not sign"))
			}
			vocabulary := whoTrust + "ValueSet-" + name + suffix + ".jsonld"
			q.add(subject, vocabulary, q.iri(vocabulary+value.Code))
		}
		// Statements about one id merge, so a copy that leaves a member out
		// would not change what is signed.
		if incomplete := m.Domain == nil || m.Participant == nil || m.Usage == nil; incomplete && hasVocabulary {
			q.err = cmp.Or(q.err, fmt.Errorf("the entry %s lacks its domain, participant or usage", sanitize.Short(m.ID)))
		}
	}
}
