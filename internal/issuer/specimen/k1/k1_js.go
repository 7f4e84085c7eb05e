package k1

import (
	"crypto"
	"errors"
	"io"
)

var errNoSigner = errors.New("a browser's build cannot sign on secp256k1")

// Key cannot sign here. The phones' module only draws codes with package specimen, and the signer's table
// would add half a megabyte to its download.
type Key struct{}

// Generate returns a key whose Sign fails.
func Generate() *Key { return new(Key) }

// New fails.
func New([]byte) (*Key, error) { return nil, errNoSigner }

// Secret returns nil.
func (*Key) Secret() []byte { return nil }

// Public returns nil.
func (*Key) Public() crypto.PublicKey { return nil }

// Sign fails.
func (*Key) Sign(io.Reader, []byte, crypto.SignerOpts) ([]byte, error) { return nil, errNoSigner }
