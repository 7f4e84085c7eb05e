package sealprofile

import (
	"crypto"
	"crypto/sha256"
	_ "crypto/sha512" // for the larger curves
	"fmt"

	"github.com/sealgate/sealgate/internal/pipeline/verify"
	"github.com/sealgate/sealgate/internal/trust/snapshot"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// Signature is ECDSA's r‖s over some bytes.
type Signature struct {
	Signed, Value []byte
	Hash          crypto.Hash
}

// Check is the Verify method of a seal that one of the signers may have signed. certificate
// describes the one that the seal names.
func (c *Content) Check(v *credential.Verification, s Signature, signers []*snapshot.Signer, certificate func() string) (*credential.Credential, error) {
	signed := *c.Content
	signed.Digest, signed.Holder.BirthDate = sha256.Sum256(s.Signed), birthDate(c.birth, v.At.In(verify.Zone(v)))
	digest := signed.Digest[:]
	if s.Hash != crypto.SHA256 {
		h := s.Hash.New()
		h.Write(s.Signed)
		digest = h.Sum(nil)
	}
	verified, err := verify.Run(v, verify.Input{
		Credential: &signed,
		Signers:    signers,
		DescribeKey: func() string {
			return fmt.Sprintf(`%s; a master list has only its CSCA, so the gate also needs that certificate, from a "files" source `+
				`or a "master-list" source with %s in its "for"`, certificate(), signed.Format)
		},
		SignedBy: func(signer *snapshot.Signer) bool { return signer.Key.VerifyRS(digest, s.Value) },
		Use:      snapshot.Use{Country: c.state, Type: c.code},
		Marks:    snapshot.Identifiers{Signature: s.Value[:len(s.Value)/2]},
	})
	if verified != nil && c.unknown != nil {
		v.Warnings = append(v.Warnings, fmt.Sprintf("The seal has features that are not known, with the tags % X", c.unknown))
	}
	return verified, err
}
