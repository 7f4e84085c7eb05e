package recorder

import (
	"crypto/ed25519"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/sealgate/sealgate/internal/platform/atomicfile"
	"github.com/sealgate/sealgate/internal/text/textfile"
)

// secret is what a state folder's keys are derived from. It has a file of its
// own, so that the key behind receipts outlives a damaged store.
type secret [32]byte

var errNoSecret = errors.New("it holds no key")

func secretPath(stateDir string) string { return filepath.Join(stateDir, "records.key") }

func readSecret(stateDir string) (secret, error) {
	text, err := os.ReadFile(secretPath(stateDir))
	if err != nil {
		return secret{}, err
	}
	raw, err := hex.DecodeString(strings.TrimSpace(string(textfile.Clean(text))))
	if err != nil || len(raw) != len(secret{}) {
		return secret{}, fmt.Errorf("%s: %w", secretPath(stateDir), errNoSecret)
	}
	return secret(raw), nil
}

func readOrNewSecret(stateDir string) secret {
	s, err := readSecret(stateDir)
	if err != nil {
		_, _ = rand.Read(s[:]) // it cannot fail
	}
	return s
}

// store writes the secret, unless the folder has a valid one.
func (s secret) store(stateDir string) error {
	held, err := readSecret(stateDir)
	switch {
	case err == nil && held != s:
		return fmt.Errorf("%s could not be read at the start; restart the gate", secretPath(stateDir))
	case errors.Is(err, errNoSecret):
		_ = os.Rename(secretPath(stateDir), secretPath(stateDir)+".damaged") // else it is overwritten
	case !errors.Is(err, fs.ErrNotExist):
		return err
	}
	return atomicfile.WriteFile(secretPath(stateDir), fmt.Appendf(nil, "%x\n", s[:]), 0o600)
}

func (s secret) derive(purpose string) []byte {
	mac := hmac.New(sha256.New, s[:])
	mac.Write([]byte(purpose))
	return mac.Sum(nil)
}

// MakeKey gives a state folder its secret, unless it has one.
func MakeKey(stateDir string) error { return readOrNewSecret(stateDir).store(stateDir) }

// ReceiptKey returns the key that signs the receipts of a state folder.
func ReceiptKey(stateDir string) (ed25519.PrivateKey, error) {
	s, err := readSecret(stateDir)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%s does not exist; the daemon makes it when it first runs", secretPath(stateDir))
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("%s: %w; run this with sudo", secretPath(stateDir), fs.ErrPermission)
	case err != nil:
		return nil, err
	}
	return ed25519.NewKeyFromSeed(s.derive("receipt")), nil
}
