package specimen

import (
	"cmp"
	"crypto"
	"crypto/ecdsa"
	"crypto/rand"
	_ "crypto/sha512" // for ES384 and ES512
	"encoding/asn1"
	"encoding/base64"
	"errors"
	"fmt"
	"math/big"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// VDSNC signs a data zone, with its hdr and msg, and embeds the certificate.
func (s *Signer) VDSNC(data any) (string, error) {
	return s.seal(data, "cer", base64.URLEncoding.EncodeToString(s.Certificate.Raw))
}

// VDSNCByReference signs a data zone, and names the certificate by cref.
func (s *Signer) VDSNCByReference(data any) (string, error) {
	countries := s.Certificate.Subject.Country
	if len(countries) == 0 {
		return "", errors.New("the signer's certificate names no country")
	}
	return s.seal(data, "cref", fmt.Sprintf("%s%X", countries[0], s.Certificate.SerialNumber))
}

func (s *Signer) seal(data any, member, signer string) (string, error) {
	key, ok := s.Key.Public().(*ecdsa.PublicKey)
	if !ok {
		return "", errors.New("a VDS-NC needs a key on P-256, P-384 or P-521")
	}
	size := (key.Params().BitSize + 7) / 8
	hash := cmp.Or(map[int]crypto.Hash{32: crypto.SHA256, 48: crypto.SHA384}[size], crypto.SHA512)
	encoded, err := json.Marshal(data)
	if err != nil {
		return "", err
	}
	canonical := jsontext.Value(encoded)
	if err := canonical.Canonicalize(); err != nil {
		return "", err
	}
	signature, err := signRS(s.Key, hash, canonical, size)
	if err != nil {
		return "", err
	}
	return fmt.Sprintf(`{"data":%s,"sig":{"alg":"ES%d",%q:%q,"sigvl":%q}}`,
		canonical, hash.Size()*8, member, signer, base64.URLEncoding.EncodeToString(signature)), nil
}

// signRS returns an ECDSA signature as r and s, each of size bytes.
func signRS(key crypto.Signer, hash crypto.Hash, message []byte, size int) ([]byte, error) {
	der, err := crypto.SignMessage(key, rand.Reader, message, hash)
	if err != nil {
		return nil, err
	}
	var pair struct{ R, S *big.Int }
	if _, err := asn1.Unmarshal(der, &pair); err != nil {
		return nil, err
	}
	return append(pair.R.FillBytes(make([]byte, size)), pair.S.FillBytes(make([]byte, size))...), nil
}
