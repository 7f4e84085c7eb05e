package issuer

import (
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// The folders of a test PKI. Only TrustFolder goes to a gate.
const (
	PrivateFolder = "private"
	TrustFolder   = "trust"
)

// WritePKI makes a test PKI in a new or empty folder.
func WritePKI(dir string, now time.Time) error {
	if entries, _ := os.ReadDir(dir); len(entries) > 0 { // a folder that cannot be read fails at the first write
		return fmt.Errorf("%s is not empty, and a private key is never overwritten; name a new folder", dir)
	}
	world, err := specimen.NewWorld(now)
	if err != nil {
		return err
	}
	if err := world.WriteTrust(filepath.Join(dir, TrustFolder)); err != nil {
		return err
	}
	return world.WriteKeys(filepath.Join(dir, PrivateFolder))
}

// ReadPKI reads what WritePKI made.
func ReadPKI(dir string, now time.Time) (*specimen.World, error) {
	world, err := specimen.ReadWorld(filepath.Join(dir, PrivateFolder), now)
	if err != nil {
		return nil, fmt.Errorf(`%w; name a folder that "sealgate issue pki" made`, err)
	}
	return world, nil
}

// SigningIn returns a test PKI's signer for a format.
func SigningIn(world *specimen.World, format credential.Format) Signing {
	s := Signing{Now: world.Now, Signer: world.DCCSigner}
	switch format {
	case credential.VDSNC:
		s.Signer = world.BarcodeSigner
	case credential.VDS, credential.IDB:
		s.Signer = world.SealSigner
	case credential.CRED:
		s.Signer, s.KeyID = &specimen.Signer{Key: world.CREDKey.Key}, world.CREDKey.ID
	case credential.SafeIsland:
		s.Signer, s.DID = &specimen.Signer{Key: world.DIDKey.Key}, world.DIDKey.DID
	}
	return s
}
