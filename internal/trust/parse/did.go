package parse

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/model"
)

// ErrDeactivated means that a DID's controller has withdrawn it permanently.
var ErrDeactivated = errors.New("the DID is deactivated")

// ErrNoKeys means that a DID document is well formed, but lists no key that may sign.
var ErrNoKeys = errors.New("it lists no key")

// maxMethods bounds the memory that an unverified document with many tiny methods can take.
const maxMethods = 1 << 16

type didDocument struct {
	Context    jsontext.Value `json:"@context"`
	ID         string         `json:"id"`
	Controller jsontext.Value `json:"controller"`
	Methods    methods        `json:"verificationMethod"`
	PublicKeys methods        `json:"publicKey"` // the name in early drafts, which did:elsi keeps
	Assertion  *methods       `json:"assertionMethod"`
	Proof      jsontext.Value `json:"proof"`

	// A resolver wraps the document in one of these.
	Payload  *didDocument `json:"payload"`
	Resolved *didDocument `json:"didDocument"`
	Metadata struct {
		Deactivated bool `json:"deactivated"`
	} `json:"didDocumentMetadata"`
}

type methods []method

// UnmarshalJSONFrom stops at maxMethods.
func (all *methods) UnmarshalJSONFrom(in *jsontext.Decoder) error {
	switch open, err := in.ReadToken(); {
	case err != nil || open.Kind() == 'n':
		return err
	case open.Kind() != '[':
		return errors.New("not a list")
	}
	for in.PeekKind() != ']' {
		if len(*all) == maxMethods {
			return fmt.Errorf("the document has more keys %w of %d", errLimit, maxMethods)
		}
		*all = append(*all, method{})
		if err := json.UnmarshalDecode(in, &(*all)[len(*all)-1]); err != nil {
			return err
		}
	}
	_, err := in.ReadToken()
	return err
}

// method is a verification method, or a link to one.
type method struct {
	ID         string         `json:"id"`
	Type       string         `json:"type"`
	Controller string         `json:"controller"`
	JWK        jsontext.Value `json:"publicKeyJwk"`
	PEM        string         `json:"publicKeyPem"`
	Hex        string         `json:"publicKeyHex"`
	Base58     string         `json:"publicKeyBase58"`
	Multibase  string         `json:"publicKeyMultibase"`

	Domain      *code `json:"domain"`
	Participant *code `json:"participant"`
	Usage       *code `json:"keyusage"`

	link bool
	err  error
}

type code struct {
	Code string `json:"code"`
}

func (c *code) name() string {
	if c == nil {
		return ""
	}
	return strings.ToUpper(strings.TrimPrefix(c.Code, "#"))
}

// UnmarshalJSON records an error in the method, so that the others are still read.
func (m *method) UnmarshalJSON(data []byte) error {
	type members method
	if m.link = data[0] == '"'; m.link {
		return json.Unmarshal(data, &m.ID)
	}
	if json.Unmarshal(data, (*members)(m)) != nil {
		m.err = errors.New("its members are not those of a verification method")
	}
	return nil
}

func readDID(text []byte) (*didDocument, error) {
	outer := new(didDocument)
	if err := JSON(text, outer); err != nil {
		if !errors.Is(err, errLimit) && jsontext.Value(text).IsValid() && !bytes.Contains(text, []byte(`"did:`)) {
			return nil, ErrUnknownKind
		}
		return nil, err
	}
	if outer.Metadata.Deactivated {
		return nil, ErrDeactivated
	}
	doc := cmp.Or(outer.Payload, outer.Resolved, outer)
	if !strings.HasPrefix(doc.ID, "did:") {
		return nil, ErrUnknownKind
	}
	return doc, nil
}

// assertionMethods returns the keys that may sign credentials: all, unless the
// document names some for that (DID Core section 5.3.2).
func (doc *didDocument) assertionMethods() []method {
	all := slices.Concat(doc.Methods, doc.PublicKeys)
	if doc.Assertion != nil {
		named := map[string]bool{}
		for _, a := range *doc.Assertion {
			if a.link {
				named[doc.fragment(a.ID)] = true
			}
		}
		all = append(slices.DeleteFunc(all, func(m method) bool { return !named[doc.fragment(m.ID)] }), *doc.Assertion...)
	}
	return slices.DeleteFunc(all, func(m method) bool { return m.link })
}

func (doc *didDocument) fragment(id string) string {
	if id == doc.ID {
		return ""
	}
	return strings.TrimPrefix(strings.TrimPrefix(id, doc.ID+"#"), "#")
}

// did adds an issuer's keys, or the entries of a trust list with its CAs in the
// given role.
func (d *Document) did(doc *didDocument, caRole model.Role) error {
	return d.selectDID(doc, caRole, Selection{})
}

func (d *Document) selectDID(doc *didDocument, caRole model.Role, choice Selection) error {
	before, skipped := len(d.Part.Keys), d.skipped
	if doc.isTrustList() {
		if doc.onlyLinks() {
			return ErrLinks
		}
		d.trustList(doc, caRole, choice)
	} else {
		d.issuer(doc)
	}
	if len(d.Part.Keys) > before {
		return nil
	}
	cause := ErrNoKeys
	if d.skipped > skipped {
		cause = firstNote(d)
	} else if doc.isTrustList() {
		cause = fmt.Errorf("%w, or none of the chosen domains and participants", ErrNoKeys)
	}
	return fmt.Errorf("the DID document %s is of no use: %w", sanitize.Text(doc.ID), cause)
}

func (d *Document) issuer(doc *didDocument) {
	for _, m := range doc.assertionMethods() {
		fragment := doc.fragment(m.ID)
		key, err := m.key()
		if strings.HasPrefix(fragment, "did:") {
			err = errors.New("it belongs to another DID")
		}
		if err != nil {
			d.Note("key %s: %v", sanitize.Text(m.ID), err)
			continue
		}
		d.Add(model.BareKey(key, model.DID, doc.ID, fragment))
	}
}

// DID reads the document of one issuer, bare or as a resolver wraps it.
func DID(data []byte, id string) (*Document, error) {
	doc, err := readDID(data)
	switch {
	case errors.Is(err, ErrUnknownKind):
		return nil, errors.New("not a DID document")
	case err != nil:
		return nil, err
	case doc.ID != id:
		return nil, fmt.Errorf("the document is that of %s", sanitize.Text(doc.ID))
	case doc.isTrustList():
		return nil, errors.New(`this is a trust list; give its address as "url", with its signer in "anchors"`)
	}
	d := new(Document)
	return d, d.did(doc, 0)
}
