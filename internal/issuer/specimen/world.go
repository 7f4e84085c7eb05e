package specimen

import (
	"crypto"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen/k1"
)

// World is a throwaway PKI with a signer for each format, and one for each
// that has since been revoked.
type World struct {
	// Now is the time around which its certificates and samples are valid.
	Now time.Time

	CSCA                          *Signer
	BarcodeSigner, RevokedBarcode *Signer
	// The signers of visas and emergency documents are nil in a world that an earlier version saved.
	SealSigner, RevokedSeal *Signer
	// The DCC signers sign ICVPs too.
	DCCAuthority          *Signer
	DCCSigner, RevokedDCC *Signer
	CREDKey, RevokedCRED  *CREDKey
	DIDKey, RevokedDID    *DIDKey
	CardKey               *CardKey
}

// worldWithoutKeys returns a world with only its key ids and issuer names.
func worldWithoutKeys(now time.Time) *World {
	return &World{
		Now:     now,
		CREDKey: &CREDKey{ID: "1.SPECIMEN.EXAMPLE"}, RevokedCRED: &CREDKey{ID: "2.SPECIMEN.EXAMPLE"},
		DIDKey: &DIDKey{DID: "did:elsi:VATUT-SPECIMEN1", Name: DIDKeyName}, RevokedDID: &DIDKey{DID: "did:elsi:VATUT-SPECIMEN2", Name: DIDKeyName},
		CardKey: &CardKey{Issuer: "https://specimen.example"},
	}
}

// NewWorld makes new keys.
func NewWorld(now time.Time) (*World, error) {
	w := worldWithoutKeys(now)
	period := func(name string) Profile {
		return Profile{Name: name, NotBefore: now.AddDate(-2, 0, 0), NotAfter: now.AddDate(3, 0, 0)}
	}
	var errs [8]error
	w.CSCA, errs[0] = NewCSCA(period("Utopia specimen CSCA"))
	w.DCCAuthority, errs[1] = NewCSCA(period("Utopia specimen DCC CSCA"))
	if err := errors.Join(errs[:]...); err != nil {
		return nil, err
	}
	w.BarcodeSigner, errs[2] = w.CSCA.Certify(BarcodeSigner("01"))
	w.RevokedBarcode, errs[3] = w.CSCA.Certify(BarcodeSigner("02"))
	w.DCCSigner, errs[4] = w.DCCAuthority.Certify(DCCSigner("Utopia specimen DCC signer 1"))
	w.RevokedDCC, errs[5] = w.DCCAuthority.Certify(DCCSigner("Utopia specimen DCC signer 2"))
	w.SealSigner, errs[6] = w.CSCA.Certify(SealSigner("S1"))
	w.RevokedSeal, errs[7] = w.CSCA.Certify(SealSigner("S2"))
	w.CardKey.Key = newP256Key()
	w.CREDKey.Key, w.RevokedCRED.Key, w.DIDKey.Key, w.RevokedDID.Key = k1.Generate(), k1.Generate(), k1.Generate(), k1.Generate()
	return w, errors.Join(errs[:]...)
}

// WriteTrust fills a folder with TrustFiles.
func (w *World) WriteTrust(dir string) error {
	files, err := w.TrustFiles()
	if err := errors.Join(err, os.MkdirAll(dir, 0o755)); err != nil {
		return err
	}
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(dir, name), content, 0o644); err != nil {
			return err
		}
	}
	return nil
}

// TrustFiles returns, by file name, all that a gate needs to give each sample its verdict. A CRED key
// or a DID has no list to be revoked on, so a block list comes with their keys.
func (w *World) TrustFiles() (map[string][]byte, error) {
	issued, next := w.Now.Add(-time.Hour), w.Now.AddDate(3, 0, 0)
	files := map[string][]byte{
		"csca.pem":                w.CSCA.PEM(),
		"barcode-signer.pem":      w.BarcodeSigner.PEM(),
		"dcc-csca.pem":            w.DCCAuthority.PEM(),
		"dcc-signer-1.pem":        w.DCCSigner.PEM(),
		"dcc-signer-2.pem":        w.RevokedDCC.PEM(),
		w.CREDKey.ID + ".pem":     w.CREDKey.PEM(),
		w.RevokedCRED.ID + ".pem": w.RevokedCRED.PEM(),
		"blocked.txt":             []byte("# The revoked specimen signers that have no CRL.\nsigner " + strings.Join(w.BlockedSigners(), "\nsigner ") + "\n"),
	}
	revoked := []*Signer{w.RevokedBarcode}
	if w.SealSigner != nil {
		files["seal-signer-1.pem"], files["seal-signer-2.pem"], revoked = w.SealSigner.PEM(), w.RevokedSeal.PEM(), append(revoked, w.RevokedSeal)
	}
	var errs [5]error
	files["csca.crl"], errs[0] = w.CSCA.CRL(issued, next, revoked...)
	files["dcc-csca.crl"], errs[1] = w.DCCAuthority.CRL(issued, next, w.RevokedDCC)
	files["safeisland-1.did.json"], errs[2] = w.DIDKey.Document()
	files["safeisland-2.did.json"], errs[3] = w.RevokedDID.Document()
	files["shc-directory.json"], errs[4] = w.CardKey.Directory()
	return files, errors.Join(errs[:]...)
}

// BlockedSigners are the revoked signers that no CRL names.
func (w *World) BlockedSigners() []string {
	blocked := []string{w.RevokedCRED.ID}
	if key, err := PublicKey(w.RevokedDID.Key); err == nil {
		blocked = append(blocked, fmt.Sprintf("%x", key.Fingerprint()))
	}
	return blocked
}

// signers and keys name the files of WriteKeys.
func (w *World) signers() map[string]**Signer {
	return map[string]**Signer{
		"csca": &w.CSCA, "vds-nc": &w.BarcodeSigner, "vds-nc-revoked": &w.RevokedBarcode,
		"dcc-csca": &w.DCCAuthority, "dcc": &w.DCCSigner, "dcc-revoked": &w.RevokedDCC,
		"vds": &w.SealSigner, "vds-revoked": &w.RevokedSeal,
	}
}

func (w *World) keys() map[string]*crypto.Signer {
	return map[string]*crypto.Signer{
		"cred": &w.CREDKey.Key, "cred-revoked": &w.RevokedCRED.Key,
		"safeisland": &w.DIDKey.Key, "safeisland-revoked": &w.RevokedDID.Key, "shc": &w.CardKey.Key,
	}
}

// WriteKeys saves each private key as NAME.key, and any certificate as NAME.pem.
func (w *World) WriteKeys(dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	signers := w.signers()
	for _, name := range slices.Sorted(maps.Keys(signers)) {
		if err := WriteKey(filepath.Join(dir, name+".key"), (*signers[name]).Key); err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(dir, name+".pem"), (*signers[name]).PEM(), 0o644); err != nil {
			return err
		}
	}
	for name, key := range w.keys() {
		if err := WriteKey(filepath.Join(dir, name+".key"), *key); err != nil {
			return err
		}
	}
	return nil
}

// ReadWorld reads what WriteKeys saved.
func ReadWorld(dir string, now time.Time) (_ *World, err error) {
	w := worldWithoutKeys(now)
	signers := w.signers()
	if _, err := os.Stat(filepath.Join(dir, "vds.key")); errors.Is(err, os.ErrNotExist) {
		delete(signers, "vds")
		delete(signers, "vds-revoked")
	}
	for name, signer := range signers {
		if *signer, err = ReadSigner(filepath.Join(dir, name+".key"), filepath.Join(dir, name+".pem")); err != nil {
			return nil, err
		}
	}
	for name, key := range w.keys() {
		if *key, err = ReadKey(filepath.Join(dir, name+".key")); err != nil {
			return nil, err
		}
	}
	return w, nil
}
