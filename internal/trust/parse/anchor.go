package parse

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/textfile"
)

// Anchor is a key that the operator has pinned.
type Anchor struct {
	Key         *pki.PublicKey
	Certificate *pki.Certificate // nil for a bare key
}

// Anchors reads certificates or public keys: PEM, DER, Base64, a JWK or a DID
// document. Unlike a list, the file must be sound throughout.
func Anchors(data []byte) ([]Anchor, error) {
	if text := bytes.TrimSpace(textfile.Clean(data)); !isDER(data) && len(text) > 0 && text[0] == '{' {
		return jsonAnchors(text)
	}
	blocks, err := objectsIn(data)
	if err != nil {
		return nil, fmt.Errorf("not a certificate or a public key: %w", err)
	}
	anchors := make([]Anchor, len(blocks))
	for i, block := range blocks {
		if block.err == nil {
			anchors[i], block.err = anchorOf(block.der)
		}
		if block.err != nil && block.line > 0 {
			return nil, &LineError{block.line, block.err}
		} else if block.err != nil {
			return nil, block.err
		}
	}
	return anchors, nil
}

// objectsIn returns at least one DER object from DER, PEM or bare Base64.
func objectsIn(data []byte) ([]pemBlock, error) {
	if !isDER(data) {
		text := textfile.Clean(data)
		if blocks := pemBlocks(text); len(blocks) > 0 {
			return blocks, nil
		}
		der, err := Base64(string(text))
		if err != nil || !isDER(der) {
			return nil, errors.New(Describe(data))
		}
		data = der
	}
	objects, err := splitDER(data)
	blocks := make([]pemBlock, len(objects))
	for i, object := range objects {
		blocks[i].der = object
	}
	return blocks, err
}

func anchorOf(der []byte) (Anchor, error) {
	switch kindOf(der) {
	case derPrivateKey:
		return Anchor{}, errPrivate
	case derPublicKey:
		key, err := pki.ParsePublicKey(der)
		return Anchor{Key: key}, err
	case derCRL, derCMS:
		return Anchor{}, errors.New("this is a list, not a certificate or a public key; supply its signer's or its CA's")
	}
	c, err := pki.ParseCertificate(der)
	if err != nil {
		return Anchor{}, err
	}
	return Anchor{c.Key, c}, nil
}

func jsonAnchors(text []byte) ([]Anchor, error) {
	did, err := readDID(text)
	if errors.Is(err, ErrStray) {
		key, err := pki.ParseJWK(text)
		return []Anchor{{Key: key}}, err
	}
	if err != nil {
		return nil, err
	}
	if did.isTrustList() {
		return nil, errors.New("this is a trust list; the anchor is the DID document of the key that signs it")
	}
	var anchors []Anchor
	for _, m := range did.assertionMethods() {
		key, err := m.key()
		if err != nil {
			return nil, err
		}
		anchors = append(anchors, Anchor{Key: key})
	}
	if anchors == nil {
		return nil, errors.New("the DID document has no key")
	}
	return anchors, nil
}

// Pinned returns the anchor that is this very key, or nil.
func Pinned(anchors []Anchor, key *pki.PublicKey) *Anchor {
	for i := range anchors {
		if anchors[i].Key.Equal(key) {
			return &anchors[i]
		}
	}
	return nil
}
