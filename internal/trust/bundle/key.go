package bundle

import (
	"crypto/ed25519"
	"crypto/sha256"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/parse"
)

// PublicPath returns the name of the public key that goes with a private one.
func PublicPath(path string) string { return strings.TrimSuffix(path, ".key") + ".pub" }

// LoadKey reads the key that signs bundles: Ed25519, as PKCS #8 in PEM.
func LoadKey(path string) (ed25519.PrivateKey, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	if block, _ := pem.Decode(parse.StrictPEM(data)); block != nil {
		if parsed, err := x509.ParsePKCS8PrivateKey(block.Bytes); err == nil {
			if key, ok := parsed.(ed25519.PrivateKey); ok {
				return key, nil
			}
		}
	}
	return nil, fmt.Errorf(`%s: not an Ed25519 private key in PEM; make one with "openssl genpkey -algorithm ed25519"`, path)
}

// CreateKey makes a key and its PublicPath. It never replaces a key.
func CreateKey(path string) (ed25519.PrivateKey, error) {
	public, key, _ := ed25519.GenerateKey(nil) // the system's random source cannot fail
	privateDER, privateErr := x509.MarshalPKCS8PrivateKey(key)
	publicDER, publicErr := x509.MarshalPKIXPublicKey(public)
	if err := errors.Join(privateErr, publicErr, os.MkdirAll(filepath.Dir(path), 0o750)); err != nil {
		return nil, err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return LoadKey(path)
	} else if err != nil {
		return nil, err
	}
	err = errors.Join(pem.Encode(file, &pem.Block{Type: "PRIVATE KEY", Bytes: privateDER}), file.Sync(), file.Close(),
		os.WriteFile(PublicPath(path), pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: publicDER}), 0o644))
	if err != nil {
		_ = os.Remove(path) // a partial key file would make the next attempt fail
		return nil, err
	}
	return key, nil
}

// Fingerprint returns the SHA-256 of the public key as a SubjectPublicKeyInfo,
// which operators compare to confirm the key.
func Fingerprint(key ed25519.PrivateKey) model.Hash {
	der, _ := x509.MarshalPKIXPublicKey(key.Public()) // it cannot fail for Ed25519
	return sha256.Sum256(der)
}
