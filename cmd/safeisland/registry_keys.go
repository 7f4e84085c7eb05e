package main

import (
	"crypto"
	"encoding/asn1"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/issuer/specimen/k1"
	"github.com/sealgate/sealgate/internal/safeisland/registry"
	"github.com/sealgate/sealgate/internal/trust/bundle"
	"github.com/sealgate/sealgate/internal/trust/fileset"
	"github.com/sealgate/sealgate/internal/trust/parse"
)

type registryAccount struct {
	File string `arg:"" help:"The key's file. It is made if it does not exist."`
}

func (cmd *registryAccount) Run(c *console) error {
	account, err := registry.ReadAccount(cmd.File)
	if errors.Is(err, fs.ErrNotExist) {
		account = registry.NewAccount()
		if err = account.Save(cmd.File); err == nil {
			fmt.Fprintf(c.err, "Made a new account key in %s. Keep it secret, and back it up.\n", cmd.File)
		}
	}
	if err == nil {
		_, err = fmt.Fprintln(c.out, account.Address())
	}
	return err
}

type registrySigningKey struct {
	File string `arg:"" help:"The new key's file, such as lab.key. Its public half goes in lab.pub."`
}

func (cmd *registrySigningKey) Run(c *console) error {
	key, publicPath := k1.Generate(), bundle.PublicPath(cmd.File)
	public, err := specimen.PublicKey(key)
	if err != nil {
		return err
	}
	for _, path := range []string{cmd.File, publicPath} {
		if _, err := os.Lstat(path); err == nil {
			return fmt.Errorf("%s exists, and a key is never overwritten; name another file", path)
		}
	}
	if err := specimen.WriteKey(cmd.File, key); err != nil {
		return err
	}
	if err := os.WriteFile(publicPath, pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: public.SPKI()}), 0o644); err != nil {
		return err
	}
	_, err = fmt.Fprintf(c.out, "Keep %s on the issuer's server, and give %s to the registrar.\n", cmd.File, publicPath)
	return err
}

// readPublicKey takes a public key, a certificate or a private key. It returns nil for no path.
func readPublicKey(path string) (crypto.PublicKey, error) {
	if path == "" {
		return nil, nil
	}
	data, err := fileset.Read(path)
	if err != nil {
		return nil, err
	}
	if private, err := specimen.ReadKey(path); err == nil {
		return private.Public(), nil
	}
	if _, err := registry.ReadAccount(path); err == nil {
		return nil, fmt.Errorf(`%s is an account key, which must not sign credentials; make a key with "safeisland registry signing-key"`, path)
	}
	keys, err := parse.Anchors(data)
	if err != nil {
		return nil, parse.At(path, err)
	}
	if len(keys) != 1 {
		return nil, fmt.Errorf("%s has %d keys; name a file with one", path, len(keys))
	}
	key := keys[0].Key
	if key.Algorithm() == "P-256" {
		return key.Std(), nil
	}
	var info struct {
		Algorithm asn1.RawValue
		Point     asn1.BitString
	}
	if _, err := asn1.Unmarshal(key.SPKI(), &info); err != nil || key.Algorithm() != "secp256k1" {
		return nil, fmt.Errorf("%s is a key of type %s; use secp256k1 or P-256", path, key.Algorithm())
	}
	return secp256k1.ParsePubKey(info.Point.Bytes)
}
