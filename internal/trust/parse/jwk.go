package parse

import (
	"errors"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/pki"
)

var errNotForSigning = errors.New(`the JWK is not for signatures, as its "use" shows`)

// signingJWK reads a JWK that signatures may be checked with. If its private
// half came with it, anyone who has seen it could make them.
func signingJWK(raw []byte) (*pki.PublicKey, error) {
	var about struct {
		Use     string `json:"use"`
		Private string `json:"d"`
	}
	switch err := json.Unmarshal(raw, &about); {
	case about.Private != "":
		return nil, errPrivate
	case err == nil && about.Use != "" && about.Use != "sig":
		return nil, errNotForSigning
	}
	return pki.ParseJWK(raw)
}
