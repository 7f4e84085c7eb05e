package parse

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/pki"
)

// Anchor is a key that the operator has pinned.
type Anchor struct {
	Key         *pki.PublicKey
	Certificate *pki.Certificate // nil for a bare key
}

// Anchors reads certificates or public keys: PEM, DER, Base64, a .p7b, a JWK, a
// JWK set or a DID document. Unlike in a list, one bad entry is an error.
func Anchors(data []byte) ([]Anchor, error) {
	if bytes.HasPrefix(head(data), []byte("{")) {
		return jsonAnchors(textOf(data))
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

// objectsIn returns at least one DER object from DER, PEM, bare Base64 or a .p7b.
func objectsIn(data []byte) (objects []pemBlock, err error) {
	blocks := []pemBlock{{der: data}}
	if !isDER(data) {
		text := textOf(data)
		if blocks, err = pemBlocks(text); err != nil {
			return nil, err
		}
		if blocks == nil {
			if blocks = []pemBlock{{der: bareDER(text)}}; blocks[0].der == nil {
				return nil, errors.New(Describe(data))
			}
		}
	}
	for _, block := range blocks {
		all, err := unpack(block.der)
		switch {
		case err != nil && block.line == 0:
			return nil, err
		case len(objects)+len(all) > maxObjects:
			return nil, errTooMany
		case block.err != nil || all == nil:
			objects = append(objects, pemBlock{line: block.line, err: cmp.Or(block.err, errTruncated)})
			continue
		}
		for _, block.der = range all {
			objects = append(objects, block)
		}
	}
	return objects, nil
}

// bareDER returns the DER that a text holds in Base64 with no PEM lines, or nil.
func bareDER(text []byte) []byte {
	if der, err := Base64(text); err == nil && isDER(der) {
		return der
	}
	return nil
}

func anchorOf(der []byte) (Anchor, error) {
	switch kindOf(der) {
	case derPrivateKey:
		return Anchor{}, errPrivate
	case derPublicKey, derRSAKey:
		key, err := publicKey(der)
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
	if errors.Is(err, ErrUnknownKind) {
		return jwkAnchors(text)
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

// jwkAnchors reads a JWK, or a set of them (RFC 7517 section 5).
func jwkAnchors(text []byte) ([]Anchor, error) {
	var set struct {
		Keys []jsontext.Value `json:"keys"`
	}
	if JSON(text, &set) != nil || len(set.Keys) == 0 {
		set.Keys = []jsontext.Value{text}
	}
	var anchors []Anchor
	for _, jwk := range set.Keys {
		if key, err := signingJWK(jwk); err == nil {
			anchors = append(anchors, Anchor{Key: key})
		} else if !errors.Is(err, errNotForSigning) {
			return nil, err
		}
	}
	if anchors == nil {
		return nil, errNotForSigning
	}
	return anchors, nil
}

// Pinned returns the anchor with this key, or nil.
func Pinned(anchors []Anchor, key *pki.PublicKey) *Anchor {
	for i := range anchors {
		if anchors[i].Key.Equal(key) {
			return &anchors[i]
		}
	}
	return nil
}
