// Package shc reads SMART Health Cards: a FHIR bundle in a JWS, written as
// digits. The pipeline joins the chunks of a card before it comes here.
package shc

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/internal/codec/inflate"
	"github.com/sealgate/sealgate/internal/codec/jws"
	"github.com/sealgate/sealgate/internal/codec/strictjson"
	"github.com/sealgate/sealgate/internal/pipeline/verify"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/snapshot"
	"github.com/sealgate/sealgate/pipeline/credential"
)

var format = formats.Named(credential.SHC)

// Claims reports whether text is meant as a SMART Health Card.
func Claims(text []byte) bool { return format.HasPrefix(text) }

// Decode unwraps a card. Nothing in the result is trusted until Verify.
func Decode(text []byte) (credential.Seal, error) {
	token, err := parseToken(text)
	if err != nil {
		return nil, err
	}
	payload, err := payloadOf(token)
	if err != nil {
		return nil, err
	}
	issuer, content, err := parseClaims(payload)
	if err != nil {
		return nil, err
	}
	content.Digest = sha256.Sum256(token.Payload)
	return &seal{token: token, issuer: issuer, Unverified: verify.Unverified{Content: content}}, nil
}

// Inspect returns the layers of a card, as far as they can be read.
func Inspect(text []byte) ([]credential.Layer, error) {
	token, err := parseToken(text)
	if err != nil {
		return nil, err
	}
	layers := []credential.Layer{{Name: "JWS header", Value: jsontext.Value(token.RawHeader)}, {Name: "signature", Value: token.Signature}}
	payload, err := payloadOf(token)
	if err != nil {
		return layers, err
	}
	if strictjson.Valid(payload) {
		layers = append(layers, credential.Layer{Name: "claims", Value: jsontext.Value(payload)})
	}
	_, _, err = parseClaims(payload)
	return layers, err
}

func parseToken(text []byte) (*jws.Token, error) {
	if !Claims(text) {
		return nil, credential.Faultf(credential.ReasonUnsupported, "The code does not start with %s", format.Prefix)
	}
	compact, err := decodeDigits(jws.Unwrap(text[len(format.Prefix):]))
	if err != nil {
		return nil, credential.Malformed("digits", err)
	}
	token, err := jws.Parse(compact)
	if err == nil {
		err = token.Check("ES256")
	}
	if err != nil {
		return nil, credential.Malformed("JWS", err)
	}
	return token, nil
}

// decodeDigits turns each pair of digits into the character 45 above it.
func decodeDigits(digits []byte) ([]byte, error) {
	out := make([]byte, len(digits)/2)
	for i := decodeWords(out, digits); i < len(out); i++ {
		tens, units := digits[2*i]-'0', digits[2*i+1]-'0'
		if tens > 9 || units > 9 || tens*10+units > 'z'-'-' {
			return nil, fmt.Errorf("pair %d is not a number from 00 to 77", i+1)
		}
		out[i] = tens*10 + units + '-'
	}
	if len(digits)%2 != 0 {
		return nil, errors.New("their number is odd")
	}
	return out, nil
}

// decodeWords takes eight digits at a time, and returns how many characters it
// has written. It stops before any that are not four valid pairs.
func decodeWords(out, digits []byte) (n int) {
	const bytewise, pairwise = 0x0101010101010101, 0x0001000100010001
	for ; len(digits) >= 8; digits, n = digits[8:], n+4 {
		word := binary.LittleEndian.Uint64(digits) ^ '0'*bytewise
		pairs := word&(0xff*pairwise)*10 + word>>8&(0xff*pairwise) + '-'*pairwise
		if (word|(word+(0x7f-9)*bytewise)|(pairs+(0x7f-'z')*pairwise))&(0x80*bytewise) != 0 {
			break
		}
		pairs |= pairs >> 8
		binary.LittleEndian.PutUint32(out[n:], uint32(pairs&0xffff|pairs>>16&0xffff0000))
	}
	return n
}

func payloadOf(token *jws.Token) ([]byte, error) {
	switch zip := token.Header.Compression; zip {
	case "":
		return token.Payload, nil
	case "DEF":
		payload, err := inflate.Raw(token.Payload)
		if err != nil {
			return nil, credential.Malformed("DEFLATE", err)
		}
		return payload, nil
	default:
		return nil, credential.Malformed("JWS", fmt.Errorf("zip %q is not DEF", sanitize.Short(zip)))
	}
}

type seal struct {
	verify.Unverified
	token  *jws.Token
	issuer string
}

func (s *seal) Verify(v *credential.Verification) (*credential.Credential, error) {
	c, keyID := *s.Content, s.token.Header.KeyID
	signers := verify.Trust(v).IssuerSigners(string(credential.SHC), s.issuer, keyID)
	if len(signers) > 0 {
		c.Issuer.Name = signers[0].Name
	}
	return verify.Run(v, verify.Input{
		Credential:  &c,
		Signers:     signers,
		DescribeKey: func() string { return fmt.Sprintf("key %q of %q", sanitize.Short(keyID), sanitize.Short(s.issuer)) },
		SignedBy:    func(signer *snapshot.Signer) bool { return s.token.SignedBy(signer.Key) },
		Marks:       snapshot.Identifiers{Signature: s.token.FixedSignature(), IssuedAt: c.IssuedAt.Start(verify.Zone(v))},
	})
}
