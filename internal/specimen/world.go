package specimen

import (
	"errors"
	"os"
	"path/filepath"
	"time"
)

// World is a throwaway PKI with a signer for each format, and one for each
// that has since been revoked.
type World struct {
	// Now is the time around which its certificates and samples are valid.
	Now time.Time

	CSCA                          *Signer
	BarcodeSigner, RevokedBarcode *Signer
	DCCAuthority                  *Signer
	DCCSigner, RevokedDCC         *Signer
	CREDKey, RevokedCRED          *CREDKey
}

// NewWorld makes new keys.
func NewWorld(now time.Time) (*World, error) {
	w := &World{Now: now}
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
	w.CREDKey, errs[6] = NewCREDKey("1.SPECIMEN.EXAMPLE")
	w.RevokedCRED, errs[7] = NewCREDKey("2.SPECIMEN.EXAMPLE")
	return w, errors.Join(errs[:]...)
}

// WriteTrust fills a folder with what a gate needs to trust this world. A CRED
// key has no list to be revoked on, so the gate must also block BlockedSigners.
func (w *World) WriteTrust(dir string) error {
	issued, next := w.Now.Add(-time.Hour), w.Now.AddDate(1, 0, 0)
	barcodeCRL, err := w.CSCA.CRL(issued, next, w.RevokedBarcode)
	if err != nil {
		return err
	}
	dccCRL, err := w.DCCAuthority.CRL(issued, next, w.RevokedDCC)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	for name, content := range map[string][]byte{
		"csca.pem":                w.CSCA.PEM(),
		"csca.crl":                barcodeCRL,
		"barcode-signer.pem":      w.BarcodeSigner.PEM(),
		"dcc-csca.pem":            w.DCCAuthority.PEM(),
		"dcc-csca.crl":            dccCRL,
		"dcc-signer-1.pem":        w.DCCSigner.PEM(),
		"dcc-signer-2.pem":        w.RevokedDCC.PEM(),
		w.CREDKey.ID + ".pem":     w.CREDKey.PEM(),
		w.RevokedCRED.ID + ".pem": w.RevokedCRED.PEM(),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), content, 0o644); err != nil {
			return err
		}
	}
	return nil
}

// BlockedSigners are the revoked signers that no file in the trust folder names.
func (w *World) BlockedSigners() []string { return []string{w.RevokedCRED.ID} }
