package registry

import (
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"gitlab.com/yawning/secp256k1-voi/secec"

	"github.com/sealgate/sealgate/internal/platform/atomicfile"
	"github.com/sealgate/sealgate/internal/text/textfile"
	"github.com/sealgate/sealgate/internal/trust/ledger"
)

// Account signs transactions. It is no crypto.Signer, and its file is no PEM, so that it cannot be
// mistaken for a key that signs credentials.
type Account struct{ key *secec.PrivateKey }

// NewAccount returns an account with a new key.
func NewAccount() *Account {
	for {
		var secret [secec.PrivateKeySize]byte
		_, _ = rand.Read(secret[:]) // it never fails
		if key, err := secec.NewPrivateKey(secret[:]); err == nil {
			return &Account{key}
		}
	}
}

// ReadAccount reads a secret of 64 hex digits, as Ethereum's tools export it.
func ReadAccount(path string) (*Account, error) {
	text, err := textfile.ReadSmall(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, textfile.Cause(err))
	}
	if strings.Contains(string(text), "-----BEGIN") {
		return nil, fmt.Errorf(`%s is a signing key, and an account needs a key of its own; make one with "safeisland registry account"`, path)
	}
	if secret, err := hex.DecodeString(strings.TrimPrefix(strings.ToLower(strings.TrimSpace(string(text))), "0x")); err == nil {
		if key, err := secec.NewPrivateKey(secret); err == nil {
			return &Account{key}, nil
		}
	}
	return nil, fmt.Errorf(`%s is not an account key, which is 64 hex digits; make one with "safeisland registry account"`, path)
}

// Save writes the key for its owner alone. It never replaces a file.
func (a *Account) Save(path string) error {
	return createSecret(path, append(hex.AppendEncode(nil, a.key.Bytes()), '\n'))
}

// Address returns the account's public address.
func (a *Account) Address() ledger.Address { return addressOf(a.key.PublicKey().Bytes()) }

// addressOf takes an uncompressed secp256k1 point.
func addressOf(point []byte) ledger.Address {
	hash := ledger.Keccak(point[1:])
	return ledger.Address(hash[len(hash)-len(ledger.Address{}):])
}

// createSecret durably writes a new file that only its owner can read.
func createSecret(path string, data []byte) error {
	err := atomicfile.Create(path, data, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists, and is never overwritten; name another file", path)
	}
	return err
}
