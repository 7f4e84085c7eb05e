package dcc

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"

	"github.com/fxamacker/cbor/v2"
	"github.com/veraison/go-cose"

	"github.com/sealgate/sealgate/internal/trust/snapshot"
)

// sign1 is a COSE_Sign1 message (RFC 9052 section 4.2). It is parsed
// here, because go-cose refuses forms that member states issue: a CWT tag
// around it, and the algorithm outside the protected header.
type sign1 struct {
	protected cbor.RawMessage // the byte string, with its CBOR header
	algorithm cose.Algorithm
	keyID     []byte
	payload   []byte
	signature []byte
}

type header struct {
	Algorithm cose.Algorithm `cbor:"1,keyasint"`
	Critical  []int          `cbor:"2,keyasint"`
	KeyID     keyID          `cbor:"4,keyasint"`
}

// keyID should be bytes, and may be their Base64 as trust lists print it.
type keyID []byte

func (id *keyID) UnmarshalCBOR(data []byte) error {
	var written text
	err := written.UnmarshalCBOR(data)
	*id = keyID(written)
	if data[0]>>5 == majorText {
		if decoded, err := base64.StdEncoding.DecodeString(string(written)); err == nil {
			*id = decoded
		}
	}
	return err
}

const (
	tagCWT   = "\xd8\x3d"
	tagSign1 = "\xd2"
)

func parseSign1(encoded []byte) (*sign1, error) {
	var message struct {
		_           struct{} `cbor:",toarray"`
		Protected   cbor.RawMessage
		Unprotected header
		Payload     []byte
		Signature   []byte
	}
	encoded = bytes.TrimPrefix(bytes.TrimPrefix(encoded, []byte(tagCWT)), []byte(tagSign1))
	if len(encoded) == 0 || encoded[0]>>5 != majorArray {
		return nil, errors.New("it is not a COSE_Sign1 message")
	}
	if err := unmarshal(encoded, &message); err != nil {
		return nil, err
	}
	h, err := mergeHeaders(message.Protected, message.Unprotected)
	if err != nil {
		return nil, err
	}
	return &sign1{message.Protected, h.Algorithm, h.KeyID, message.Payload, message.Signature}, nil
}

// mergeHeaders gives the protected header precedence.
func mergeHeaders(protected cbor.RawMessage, unprotected header) (h header, err error) {
	var encoded []byte
	if err := unmarshal(protected, &encoded); err != nil {
		return h, err
	}
	if len(encoded) > 0 {
		if err := unmarshal(encoded, &h); err != nil {
			return h, err
		}
	}
	h.Algorithm = cmp.Or(h.Algorithm, unprotected.Algorithm)
	if len(h.KeyID) == 0 {
		h.KeyID = unprotected.KeyID
	}
	for _, label := range h.Critical {
		if label := int64(label); label != cose.HeaderLabelAlgorithm && label != cose.HeaderLabelKeyID {
			return h, fmt.Errorf("header %d is critical and unknown", label)
		}
	}
	isPSS := cose.AlgorithmPS512 <= h.Algorithm && h.Algorithm <= cose.AlgorithmPS256
	switch {
	case len(h.KeyID) == 0:
		return h, errors.New("it names no key")
	case !isECDSA(h.Algorithm) && !isPSS:
		return h, fmt.Errorf("algorithm %d is neither ECDSA nor RSA-PSS", h.Algorithm)
	}
	return h, nil
}

func isECDSA(algorithm cose.Algorithm) bool {
	return algorithm == cose.AlgorithmES256 || algorithm == cose.AlgorithmES384 || algorithm == cose.AlgorithmES512
}

func (m *sign1) signedBy(signer *snapshot.Signer) bool {
	verifier, err := cose.NewVerifier(m.algorithm, signer.Key.Std())
	if err != nil {
		return false
	}
	message := cose.Sign1Message{
		Headers: cose.Headers{
			RawProtected: m.protected,
			Protected:    cose.ProtectedHeader{cose.HeaderLabelAlgorithm: m.algorithm},
		},
		Payload:   m.payload,
		Signature: m.signature,
	}
	return message.Verify(nil, verifier) == nil
}

// fixedSignature returns the part of the signature that a revocation list
// hashes: r alone for ECDSA, since anyone can turn s into n-s.
func (m *sign1) fixedSignature() []byte {
	if isECDSA(m.algorithm) {
		return m.signature[:len(m.signature)/2]
	}
	return m.signature
}
