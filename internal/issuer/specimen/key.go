package specimen

import (
	"crypto"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"strings"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"

	"github.com/sealgate/sealgate/internal/issuer/specimen/k1"
	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/text/textfile"
)

var (
	oidECKey     = asn1.ObjectIdentifier{1, 2, 840, 10045, 2, 1}
	oidSecp256k1 = asn1.ObjectIdentifier{1, 3, 132, 0, 10}
)

// The structures of RFC 5915 and RFC 5208, for the curve that x509 lacks.
type (
	sec1Key struct {
		Version int
		Secret  []byte
		Curve   asn1.RawValue `asn1:"optional,explicit,tag:0"`
	}
	pkcs8Key struct {
		Version   int
		Algorithm pkix.AlgorithmIdentifier
		Key       []byte
	}
)

func secp256k1Algorithm() pkix.AlgorithmIdentifier {
	curve, _ := asn1.Marshal(oidSecp256k1) // a constant cannot fail to encode
	return pkix.AlgorithmIdentifier{Algorithm: oidECKey, Parameters: asn1.RawValue{FullBytes: curve}}
}

// PublicKey returns a key's public half as a gate holds it.
func PublicKey(key crypto.Signer) (*pki.PublicKey, error) {
	der, err := x509.MarshalPKIXPublicKey(key.Public())
	if public, ok := key.Public().(*secp256k1.PublicKey); ok {
		point := public.SerializeUncompressed()
		der, err = asn1.Marshal(struct {
			Algorithm pkix.AlgorithmIdentifier
			Point     asn1.BitString
		}{secp256k1Algorithm(), asn1.BitString{Bytes: point, BitLength: 8 * len(point)}})
	}
	if err != nil {
		return nil, err
	}
	return pki.ParsePublicKey(der)
}

// WriteKey saves a private key in PKCS #8, for its owner alone. It never
// replaces a file.
func WriteKey(path string, key crypto.Signer) error {
	der, err := x509.MarshalPKCS8PrivateKey(key)
	if key, ok := key.(*k1.Key); ok {
		if der, err = asn1.Marshal(sec1Key{Version: 1, Secret: key.Secret()}); err == nil {
			der, err = asn1.Marshal(pkcs8Key{Algorithm: secp256k1Algorithm(), Key: der})
		}
	}
	if err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists, and a private key is never overwritten; name another folder", path)
	}
	if err != nil {
		return err
	}
	return errors.Join(pem.Encode(file, &pem.Block{Type: "PRIVATE KEY", Bytes: der}), file.Sync(), file.Close())
}

var lineMargins = regexp.MustCompile(`(?m)^[ \t]+|[ \t]+$`)

// readDER returns the content of a file in DER, or of its first PEM block whose
// type ends in kind.
func readDER(path, kind string) ([]byte, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, textfile.Cause(err))
	}
	if rest, err := asn1.Unmarshal(data, new(asn1.RawValue)); err == nil && len(rest) == 0 && data[0] == 0x30 {
		return data, nil
	}
	for rest := lineMargins.ReplaceAll(textfile.Clean(data), nil); ; {
		var block *pem.Block
		switch block, rest = pem.Decode(rest); {
		case block == nil:
			return nil, fmt.Errorf("%s holds no %s in PEM or DER", path, strings.ToLower(kind))
		case !strings.HasSuffix(block.Type, kind):
		case strings.Contains(block.Type+block.Headers["Proc-Type"], "ENCRYPTED"):
			return nil, fmt.Errorf(`%s is encrypted; pass it through "openssl pkey" first`, path)
		default:
			return block.Bytes, nil
		}
	}
}

// ReadKey reads a private key in PKCS #8, SEC 1 or PKCS #1. It accepts only keys
// that can sign in constant time.
func ReadKey(path string) (crypto.Signer, error) {
	der, err := readDER(path, "PRIVATE KEY")
	if err != nil {
		return nil, err
	}
	if key, err := x509.ParsePKCS8PrivateKey(der); err == nil {
		if signer, ok := key.(crypto.Signer); ok {
			return signer, nil
		}
	}
	if key, err := x509.ParseECPrivateKey(der); err == nil {
		return key, nil
	}
	if key, err := x509.ParsePKCS1PrivateKey(der); err == nil {
		return key, nil
	}
	switch curve, secret := ecSecret(der); {
	case curve.Equal(oidSecp256k1):
		key, err := k1.New(secret)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		return key, nil
	case strings.HasPrefix(curve.String(), "1.3.36.3.3.2.8."):
		return nil, fmt.Errorf("%s is a brainpool key, for which there is no constant-time signer; use P-256, P-384 or P-521", path)
	}
	return nil, fmt.Errorf("%s is not a key that can sign here; use P-256, P-384, P-521 or secp256k1 as a named curve, Ed25519 or RSA", path)
}

func ecSecret(der []byte) (curve asn1.ObjectIdentifier, secret []byte) {
	var outer pkcs8Key
	var inner sec1Key
	if _, err := asn1.Unmarshal(der, &outer); err == nil {
		der = outer.Key
	}
	if _, err := asn1.Unmarshal(der, &inner); err != nil {
		return nil, nil
	}
	for _, name := range [][]byte{outer.Algorithm.Parameters.FullBytes, inner.Curve.Bytes} {
		if _, err := asn1.Unmarshal(name, &curve); err == nil {
			break
		}
	}
	return curve, inner.Secret
}

// ReadSigner reads a private key and its certificate.
func ReadSigner(keyPath, certificatePath string) (*Signer, error) {
	key, err := ReadKey(keyPath)
	if err != nil {
		return nil, err
	}
	der, err := readDER(certificatePath, "CERTIFICATE")
	if err != nil {
		return nil, err
	}
	certificate, err := x509.ParseCertificate(der)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", certificatePath, err)
	}
	if public, ok := key.Public().(interface{ Equal(crypto.PublicKey) bool }); !ok || !public.Equal(certificate.PublicKey) {
		return nil, fmt.Errorf("%s is not the certificate of the key in %s; name the two halves of one signer", certificatePath, keyPath)
	}
	return &Signer{Key: key, Certificate: certificate}, nil
}
