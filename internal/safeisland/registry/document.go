package registry

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"encoding/base64"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/ledger"
)

var (
	// legalPerson is a did:elsi: an organizationIdentifier of ETSI EN 319 412-1, section 5.1.4.
	legalPerson = regexp.MustCompile(`^did:elsi:(VAT[A-Z]{2}-[A-Z0-9]{2,20}|LEI[A-Z]{2}-[A-Z0-9]{20})$`)
	// naturalPerson matches an organisation whose tax number has a form that only a person's has.
	naturalPerson = regexp.MustCompile(`^VAT(` + strings.Join([]string{
		`BG-[0-9]{10}`,                  // the EGN
		`CZ-([0-5][0-9]{8}|[0-9]{10})`,  // the birth number
		`ES-[0-9KLMXYZ][0-9]{5,8}[A-Z]`, // the DNI, the NIE, and K, L and M numbers, with or without leading zeros
		`IT-[A-Z]{6}[A-Z0-9]{10}`,       // the codice fiscale
		`LV-[0-3][0-9]{10}`,             // the personal code
		`PT-[1-3][0-9]{8}`,              // a person's NIF
		`RO-[1-8][0-9]{12}`,             // the CNP
	}, "|") + `)$`)
)

// organisation returns the same text for the DIDs of one number: an LEI under any country, or a VAT number
// with or without its own country prefix.
func organisation(did string) string {
	scheme, number, _ := strings.Cut(strings.TrimPrefix(did, "did:elsi:"), "-")
	if strings.HasPrefix(scheme, "LEI") {
		return "LEI-" + number
	}
	return scheme + "-" + strings.TrimPrefix(number, strings.TrimPrefix(scheme, "VAT"))
}

func checkDID(did string) error {
	switch {
	case !legalPerson.MatchString(did):
		return fmt.Errorf("%q is not the DID of a legal person; write its VAT number or LEI in capitals, like did:elsi:VATES-B60645900", sanitize.Short(did))
	case naturalPerson.MatchString(organisation(did)):
		return errors.New("the DID holds the tax number of a natural person, and nothing personal may go on the ledger; register the organisation")
	}
	return nil
}

// document is all that is ever written about an entity. It has no member for free text.
type document struct {
	Context   []string  `json:"@context"`
	ID        string    `json:"id"`
	Methods   []method  `json:"verificationMethod"`
	Assertion []string  `json:"assertionMethod"`
	Services  []service `json:"service,omitempty"`
}

type method struct {
	ID         string `json:"id"`
	Type       string `json:"type"`
	Controller string `json:"controller"`
	JWK        jwk    `json:"publicKeyJwk"`
}

type jwk struct {
	Type  string `json:"kty"`
	Curve string `json:"crv"`
	X     string `json:"x"`
	Y     string `json:"y"`
}

type service struct {
	ID       string `json:"id"`
	Type     string `json:"type"`
	Endpoint string `json:"serviceEndpoint"`
}

// serviceKind is a service's type, the fragment of its id, and the path of its endpoint.
type serviceKind struct{ name, fragment, path string }

var (
	website  = serviceKind{"EntityCommercialInfo", "info", ""}
	relay    = serviceKind{"SecureMessagingService", "sms", "/api"}
	contexts = []string{"https://www.w3.org/ns/did/v1", "https://w3id.org/security/suites/jws-2020/v1"}
)

// maxHost is the longest DNS name, with a port.
const maxHost = 253 + len(":65535")

func blankDocument(did string) (*document, error) {
	if err := checkDID(did); err != nil {
		return nil, err
	}
	return &document{Context: contexts, ID: did}, nil
}

func newDocument(e *Registration) (*document, error) {
	d, err := blankDocument(e.DID)
	if err != nil {
		return nil, err
	}
	err = errors.Join(d.addService(website, e.Website), d.addService(relay, e.Relay))
	switch {
	case err != nil:
	case e.Parent == ledger.Issuers && e.Key == nil:
		err = errors.New("an issuer needs a signing key")
	case e.Parent == ledger.Issuers:
		_, err = d.addKey(e.Key, specimen.DIDKeyName)
	case e.Key != nil:
		err = errVerifierKey
	}
	return d, err
}

var errVerifierKey = errors.New("a verifier signs no credentials, so it has no signing key")

// readDocument refuses members that it does not know, since writing the document back would drop them.
func readDocument(e *ledger.Entity) (*document, error) {
	d := new(document)
	if e.Fault != nil || json.Unmarshal(e.Document, d, json.RejectUnknownMembers(true)) != nil {
		return nil, fmt.Errorf("the document of %s was written by another tool; change it with that, or replace all its keys", e.Label())
	}
	return d, nil
}

// addService takes only a host, as a path, query or login could name a person.
func (d *document) addService(kind serviceKind, address string) error {
	if address == "" {
		return nil
	}
	u, err := url.Parse(address)
	if err != nil || u.Hostname() == "" || len(u.Host) > maxHost ||
		!slices.Contains([]string{"", "/", kind.path, kind.path + "/"}, strings.TrimPrefix(address, "https://"+u.Host)) {
		return fmt.Errorf("%q may be only https:// and a host, so that nothing personal goes on the ledger", sanitize.Short(address))
	}
	d.Services = append(d.Services, service{d.ID + "#" + kind.fragment, kind.name, "https://" + strings.ToLower(u.Host) + kind.path})
	return nil
}

// addKey returns the fragment of the key's id. If name is empty it comes from the key, so that no id is
// used for two keys.
func (d *document) addKey(key crypto.PublicKey, name string) (string, error) {
	public, err := jwkOf(key)
	if err != nil {
		return "", err
	}
	if held := d.nameOf(public); held != "" {
		return "", fmt.Errorf("the document already has this key, as %s", sanitize.Short(held))
	}
	if name == "" {
		hash := ledger.Keccak([]byte(public.X + public.Y))
		name = fmt.Sprintf("key-%x", hash[:4])
	}
	d.Methods = append(d.Methods, method{d.ID + "#" + name, "JsonWebKey2020", d.ID, public})
	d.Assertion = append(d.Assertion, d.ID+"#"+name)
	return name, nil
}

// rotate returns the name of the added key.
func (d *document) rotate(change Rotation) (name string, err error) {
	held, asserted := len(d.Methods), len(d.Assertion)
	if change.Add != nil { // first, so that a key that is being retired cannot be added again
		if name, err = d.addKey(change.Add, ""); err != nil {
			return "", err
		}
	}
	if change.RetireAll {
		d.Methods, d.Assertion = d.Methods[held:], d.Assertion[asserted:]
		d.dropForeign()
	}
	for _, old := range change.Retire {
		if err := d.removeKey(old); err != nil {
			return "", err
		}
	}
	if len(d.Methods) == 0 {
		return "", errors.New("that would leave the issuer with no key; add a new one, or suspend the issuer")
	}
	return name, nil
}

// dropForeign removes the contexts and services that our tools would not write. Whoever stole the account
// may have added personal text there, or so much that no key fits.
func (d *document) dropForeign() {
	services := d.Services
	d.Context, d.Services = contexts, nil
	for _, kind := range []serviceKind{website, relay} {
		if i := slices.IndexFunc(services, func(s service) bool { return s.Type == kind.name }); i >= 0 {
			_ = d.addService(kind, services[i].Endpoint) // one that is refused is dropped
		}
	}
}

func (d *document) removeKey(name string) error {
	id := d.ID + "#" + strings.TrimPrefix(strings.TrimPrefix(name, d.ID), "#")
	i := slices.IndexFunc(d.Methods, func(m method) bool { return m.ID == id })
	if i < 0 {
		return fmt.Errorf(`the document has no key %q; "safeisland registry list" shows its keys`, sanitize.Short(name))
	}
	d.Methods = slices.Delete(d.Methods, i, i+1)
	d.Assertion = slices.DeleteFunc(d.Assertion, func(other string) bool { return other == id })
	return nil
}

func (d *document) nameOf(key jwk) string {
	if i := slices.IndexFunc(d.Methods, func(m method) bool { return m.JWK == key }); i >= 0 {
		return strings.TrimPrefix(d.Methods[i].ID, d.ID+"#")
	}
	return ""
}

// checkApart refuses a document in which a signing key is also the key of one of the accounts.
func (d *document) checkApart(accounts ...ledger.Address) error {
	for _, m := range d.Methods {
		x, _ := base64.RawURLEncoding.DecodeString(m.JWK.X) // a damaged key is no account's
		y, _ := base64.RawURLEncoding.DecodeString(m.JWK.Y)
		if address := addressOf(slices.Concat([]byte{4}, x, y)); slices.Contains(accounts, address) {
			return fmt.Errorf("the signing key is also the key of account %s; keep the two apart, so that a stolen signing key cannot change the registry", address)
		}
	}
	return nil
}

func jwkOf(key crypto.PublicKey) (jwk, error) {
	var curve string
	var point []byte
	switch key := key.(type) {
	case *secp256k1.PublicKey:
		curve, point = "secp256k1", key.SerializeUncompressed()
	case *ecdsa.PublicKey:
		if key.Curve == elliptic.P256() {
			curve = "P-256"
			point, _ = key.Bytes() // it is nil for an invalid key
		}
	}
	if point == nil {
		return jwk{}, errors.New(`the signing key must be on secp256k1 or P-256; make one with "safeisland registry signing-key"`)
	}
	return jwk{"EC", curve, base64.RawURLEncoding.EncodeToString(point[1:33]), base64.RawURLEncoding.EncodeToString(point[33:])}, nil
}
