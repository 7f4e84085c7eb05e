// Package bundle transfers trust from one machine to another. A bundle is a small
// signed manifest, and the parts that it lists by hash. So a receiver fetches
// only the parts that it lacks, and the channel need not be trusted.
package bundle

import (
	"crypto/ed25519"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/trust/model"
)

const (
	format = 1
	// purpose separates these signatures from any others that the key makes.
	purpose = "sealgate trust bundle\x00"
)

// Manifest says what a bundle holds.
type Manifest struct {
	Format int `cbor:"1,keyasint"`
	// Made orders the bundles of one origin.
	Made time.Time `cbor:"2,keyasint"`
	// Refs are named "source/part". Each has the time at which the origin last
	// confirmed it, from which its age counts.
	Refs []model.Ref `cbor:"3,keyasint"`
	// History is empty if the origin is of an older version, or cannot write to its state folder.
	History History `cbor:"4,keyasint,omitzero"`
	// Doubtful means that the origin may be behind its other receivers, so no key is to be gained from it.
	Doubtful bool `cbor:"5,keyasint,omitempty"`
}

// Sign returns the manifest as it is sent: the signature, then the CBOR.
func (m Manifest) Sign(key ed25519.PrivateKey) []byte {
	m.Format = format
	body := model.Marshal(m)
	return append(ed25519.Sign(key, append([]byte(purpose), body...)), body...)
}

// Verify returns the manifest, and which of the keys signed it.
func Verify(signed []byte, keys []*pki.PublicKey) (*Manifest, *pki.PublicKey, error) {
	if len(signed) <= ed25519.SignatureSize {
		return nil, nil, errors.New("the bundle is not signed")
	}
	signature, body := signed[:ed25519.SignatureSize], signed[ed25519.SignatureSize:]
	message := append([]byte(purpose), body...)
	for _, key := range keys {
		if public, ok := key.Std().(ed25519.PublicKey); ok && ed25519.Verify(public, message, signature) {
			m, err := decode(body)
			return m, key, err
		}
	}
	return nil, nil, ErrUnknownSigner
}

// ErrUnknownSigner means that none of the keys signed a bundle.
var ErrUnknownSigner = errors.New("the bundle was changed, or no pinned anchor signed it")

func decode(body []byte) (*Manifest, error) {
	m := new(Manifest)
	if err := model.Unmarshal(body, m); err != nil || m.Format != format {
		return nil, errors.New("the bundle is of an unknown format; upgrade sealgate on this machine")
	}
	size, names := int64(0), map[string]bool{}
	for _, ref := range m.Refs {
		// The counts size the index, so they must be possible.
		c := ref.Count
		possible := ref.Size > 0 && min(c.Signers, c.Authorities, c.Revoked) >= 0 && max(c.Signers, c.Authorities, c.Revoked) <= ref.Size/model.ItemSize
		if size += int64(ref.Size); !possible || names[ref.Name] || ref.Confirmed.IsZero() {
			return nil, fmt.Errorf("the bundle's entry %q makes no sense", ref.Name)
		}
		if names[ref.Name] = true; ref.Size > limits.Download || size > limits.Download {
			return nil, fmt.Errorf("the bundle is larger than the limit of %d MiB", limits.Download>>20)
		}
	}
	if model.Total(m.Refs).Entries() == 0 {
		return nil, errors.New("the bundle is empty")
	}
	return m, nil
}

// Bundle is a signed manifest and a function that returns its parts.
type Bundle struct {
	Manifest []byte
	// Part may fetch over a network. What it returns is kept, and is checked
	// against the hash.
	Part func(model.Hash) ([]byte, error)
}

// Unverified returns the manifest without checking its signature, for showing it to a person.
func (b *Bundle) Unverified() (*Manifest, error) {
	return decode(b.Manifest[min(len(b.Manifest), ed25519.SignatureSize):])
}

// Fetch returns the bytes of a part, if they match its size and hash.
func (b *Bundle) Fetch(ref *model.Ref) ([]byte, error) {
	data, err := b.Part(ref.Hash)
	if err != nil {
		return nil, fmt.Errorf("the bundle's part %q: %w", ref.Name, err)
	}
	if len(data) != ref.Size || sha256.Sum256(data) != ref.Hash {
		return nil, fmt.Errorf("the bundle's part %q is not the one that was signed", ref.Name)
	}
	return data, nil
}
