package specimen

import (
	"bytes"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"errors"
	"time"

	"github.com/fxamacker/cbor/v2"
	"github.com/klauspost/compress/zlib"
	"github.com/veraison/go-cose"

	"github.com/sealgate/sealgate/internal/codec/base45"
)

// Object is a JSON object or a CBOR map.
type Object = map[string]any

// KeyID is the id by which an HC1 code names the signer.
func (s *Signer) KeyID() []byte {
	digest := sha256.Sum256(s.Certificate.Raw)
	return digest[:8]
}

// DCC signs the content of an EU DCC, in the shape of the EU's JSON schema.
func (s *Signer) DCC(certificate any, issued, expires time.Time) (string, error) {
	return s.hcert(map[int]any{4: expires.Unix(), 6: issued.Unix(), -260: map[int]any{1: certificate}})
}

// ICVP signs the content of WHO's yellow card. Like WHO's specimens, it has no exp.
func (s *Signer) ICVP(card Object, issued time.Time) (string, error) {
	return s.ExpiringICVP(card, issued, time.Time{})
}

// ExpiringICVP is ICVP with an exp, unless expires is zero.
func (s *Signer) ExpiringICVP(card any, issued, expires time.Time) (string, error) {
	claims := map[int]any{6: issued.Unix(), -260: map[int]any{-6: card}}
	if !expires.IsZero() {
		claims[4] = expires.Unix()
	}
	return s.hcert(claims)
}

func (s *Signer) hcert(claims map[int]any) (string, error) {
	if countries := s.Certificate.Subject.Country; len(countries) > 0 {
		claims[1] = countries[0]
	}
	return s.HC1(claims)
}

// HC1 signs any claims as an HC1 barcode.
func (s *Signer) HC1(claims any) (string, error) {
	encoder, _ := cbor.CoreDetEncOptions().EncMode() // the library's own options are valid
	payload, err := encoder.Marshal(claims)
	if err != nil {
		return "", err
	}
	algorithm := cose.AlgorithmES256
	if _, ok := s.Key.Public().(*rsa.PublicKey); ok {
		algorithm = cose.AlgorithmPS256
	}
	signer, err := cose.NewSigner(algorithm, s.Key)
	if err != nil {
		return "", err
	}
	headers := cose.Headers{Protected: cose.ProtectedHeader{cose.HeaderLabelAlgorithm: algorithm, cose.HeaderLabelKeyID: s.KeyID()}}
	message, err := cose.Sign1(rand.Reader, signer, headers, payload, nil)
	if err != nil {
		return "", err
	}
	return WrapHC1(message)
}

// WrapHC1 compresses and encodes a COSE message as an HC1 barcode.
func WrapHC1(message []byte) (string, error) {
	var compressed bytes.Buffer
	writer, _ := zlib.NewWriterLevel(&compressed, zlib.BestCompression) // it fails only for an invalid level
	_, err := writer.Write(message)
	err = errors.Join(err, writer.Close())
	return "HC1:" + base45.Encode(compressed.Bytes()), err
}
