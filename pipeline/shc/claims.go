package shc

import (
	"errors"
	"slices"

	"github.com/sealgate/sealgate/internal/codec/jws"
	"github.com/sealgate/sealgate/internal/codec/strictjson"
	"github.com/sealgate/sealgate/pipeline/credential"
)

const (
	typeHealthCard = "https://smarthealth.cards#health-card"
	typeCOVID19    = "https://smarthealth.cards#covid19"
)

type claims struct {
	Issuer   string          `json:"iss"`
	IssuedAt strictjson.Text `json:"nbf"`
	Expires  strictjson.Text `json:"exp"`
	Card     struct {
		Types        []string `json:"type"`
		RevocationID string   `json:"rid"`
		Subject      struct {
			Bundle bundle `json:"fhirBundle"`
		} `json:"credentialSubject"`
	} `json:"vc"`
}

func parseClaims(payload []byte) (issuer string, c *credential.Credential, err error) {
	var token claims
	if err := strictjson.Unmarshal(payload, &token); err != nil {
		return "", nil, credential.Malformed("claims", err)
	}
	if c, err = token.credential(); err != nil {
		return "", nil, credential.Malformed("claims", err)
	}
	if err := token.Card.Subject.Bundle.fill(c, slices.Contains(token.Card.Types, typeCOVID19)); err != nil {
		return "", nil, credential.Malformed("FHIR", err)
	}
	return token.Issuer, c, nil
}

func (token *claims) credential() (*credential.Credential, error) {
	issued, dated := jws.Time(string(token.IssuedAt))
	switch {
	case token.Issuer == "":
		return nil, errors.New("iss is missing")
	case !dated: // revocation by date depends on it
		return nil, errors.New("nbf is not a time")
	case !slices.Contains(token.Card.Types, typeHealthCard):
		return nil, errors.New("its type is not that of a health card")
	}
	c := &credential.Credential{Format: credential.SHC, Kind: credential.KindOther, ID: token.Card.RevocationID, IssuedAt: credential.Instant(issued)}
	if token.Expires != "" {
		expires, ok := jws.Time(string(token.Expires))
		if !ok {
			return nil, errors.New("exp is not a time")
		}
		c.Expires = credential.Instant(expires)
	}
	return c, nil
}
