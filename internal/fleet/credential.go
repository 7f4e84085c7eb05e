package fleet

import (
	"bytes"
	"crypto/ed25519"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/text/textfile"
)

const (
	credentialFormat = 1
	credentialLabel  = "sealgate-credential:"
)

// Credential is all that a gate needs to join a fleet.
type Credential struct {
	Format int    `json:"format"`
	Gate   string `json:"gate"`
	Access Access `json:"access"`
	// Hub is the key that verifies what the hub publishes.
	Hub ed25519.PublicKey `json:"hub"`
	// Seed is the seed of the gate's signing key. Pass is a Pass signed by the hub, with which other gates
	// verify this gate's claims.
	Seed []byte `json:"seed"`
	Pass []byte `json:"pass"`
	// ClaimKey keys the hashes of proofs. All gates of a fleet share it.
	ClaimKey []byte `json:"claim_key"`
}

// PurposePass is the purpose under which a Pass is signed.
const PurposePass = "pass"

// Pass binds a gate's name to its public key, like a certificate.
type Pass struct {
	Gate string            `json:"gate"`
	Key  ed25519.PublicKey `json:"key"`
}

// Key returns the gate's signing key.
func (c *Credential) Key() ed25519.PrivateKey { return ed25519.NewKeyFromSeed(c.Seed) }

// Encode returns the credential as a text file. The hub's key is in it as PEM
// too, so that the file serves as the anchor of a trust source.
func (c Credential) Encode() ([]byte, error) {
	c.Format = credentialFormat
	body, err := json.Marshal(c)
	if err != nil {
		return nil, err
	}
	der, err := x509.MarshalPKIXPublicKey(c.Hub)
	if err != nil {
		return nil, err
	}
	text := fmt.Appendf(nil, "# The sealgate fleet credential of gate %s. Keep it secret.\n", c.Gate)
	text = append(append(text, pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der})...), credentialLabel+"\n"...)
	for line := range slices.Chunk(base64.StdEncoding.AppendEncode(nil, body), 64) {
		text = append(append(text, line...), '\n')
	}
	return text, nil
}

// ParseCredential is the reverse of Encode.
func ParseCredential(text []byte) (*Credential, error) {
	_, encoded, found := bytes.Cut(textfile.Clean(text), []byte(credentialLabel))
	if !found {
		return nil, errors.New(`it is no fleet credential; make one at the hub with "sealgate hub enroll"`)
	}
	body, err := base64.StdEncoding.AppendDecode(nil, bytes.Join(bytes.Fields(encoded), nil))
	var c Credential
	var pass Pass
	switch {
	case err != nil || json.Unmarshal(body, &c) != nil:
	case c.Format != credentialFormat:
		return nil, errors.New("a newer sealgate made it; upgrade this gate")
	case len(c.Seed) != ed25519.SeedSize || len(c.ClaimKey) == 0 || len(c.Access.URLs) == 0:
	case Verify(c.Hub, PurposePass, c.Pass, MaxMessageSize, &pass) == nil && pass.Gate == c.Gate && pass.Key.Equal(c.Key().Public()):
		return &c, nil
	}
	return nil, errors.New("it is damaged or cut short; copy it from the hub again")
}

// LoadCredential reads a credential's file.
func LoadCredential(path string) (*Credential, error) {
	text, err := textfile.ReadSmall(path)
	if err != nil {
		return nil, fmt.Errorf(`%s: %w; name a file from "sealgate hub enroll" that the daemon's user can read`, path, textfile.Cause(err))
	}
	c, err := ParseCredential(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return c, nil
}
