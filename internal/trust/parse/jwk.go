package parse

import (
	"errors"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/pki"
)

var errNotForSigning = errors.New(`the JWK is not for signatures, as its "use" shows`)

// signingJWK reads a JWK for checking signatures. It rejects one that includes the
// private key, since anyone who has seen that could sign.
func signingJWK(raw []byte) (*pki.PublicKey, error) {
	var header struct {
		Use     string `json:"use"`
		Private string `json:"d"`
	}
	switch err := json.Unmarshal(raw, &header); {
	case header.Private != "":
		return nil, errPrivate
	case err == nil && header.Use != "" && header.Use != "sig":
		return nil, errNotForSigning
	}
	return pki.ParseJWK(raw)
}
