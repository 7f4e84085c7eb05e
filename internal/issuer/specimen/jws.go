package specimen

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/codec/jws"
)

func base64URL(data []byte) string { return base64.RawURLEncoding.EncodeToString(data) }

// JWS signs any header and payload. It does not look at the header's alg.
func JWS(key crypto.Signer, header any, payload []byte) (string, error) {
	encoded, err := json.Marshal(header, json.Deterministic(true))
	if err != nil {
		return "", err
	}
	signed := base64URL(encoded) + "." + base64URL(payload)
	var signature []byte
	if _, edwards := key.Public().(ed25519.PublicKey); edwards {
		signature, err = key.Sign(rand.Reader, []byte(signed), crypto.Hash(0))
	} else {
		signature, err = signRS(key, crypto.SHA256, []byte(signed), jws.SignatureSize/2)
	}
	return signed + "." + base64URL(signature), err
}

func algorithmOf(key crypto.Signer) (string, error) {
	public, err := PublicKey(key)
	if err != nil {
		return "", err
	}
	if algorithm := jws.AlgorithmFor(public.Algorithm()); algorithm != "" {
		return algorithm, nil
	}
	return "", fmt.Errorf("a JWT needs a key on secp256k1, P-256 or Ed25519, not %s", public.Algorithm())
}

// jwkOf returns the members that RFC 7638 hashes.
func jwkOf(key crypto.Signer) (_ Object, err error) {
	var curve string
	var point []byte
	switch public := key.Public().(type) {
	case ed25519.PublicKey:
		return Object{"kty": "OKP", "crv": "Ed25519", "x": base64URL(public)}, nil
	case *secp256k1.PublicKey:
		curve, point = "secp256k1", public.SerializeUncompressed()
	case *ecdsa.PublicKey:
		curve = public.Params().Name
		point, err = public.Bytes()
	default:
		err = errors.New("the key is not on an elliptic curve")
	}
	if err != nil {
		return nil, err
	}
	half := 1 + len(point)/2
	return Object{"kty": "EC", "crv": curve, "x": base64URL(point[1:half]), "y": base64URL(point[half:])}, nil
}
