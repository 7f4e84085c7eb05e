package snapshot

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/model"
)

// clockSkew is how long before its NotBefore a certificate is accepted.
const clockSkew = 5 * time.Minute

// Use is what a signer has signed.
type Use struct {
	Format, Kind string // as in the verdict
	Type         string // of a CRED, or the document code of a seal
	Country      string // in the header of a VDS-NC or a seal
}

// Authorize decides whether a signer of this snapshot, whose signature is valid, may
// sign this at that time. The error is a *Refusal.
func (s *Snapshot) Authorize(signer *Signer, use Use, at time.Time) (warnings []string, err error) {
	own := model.FormatsOf(use.Format)
	format := own
	if own&sealFormats != 0 { // the CRLs of a master list's CSCAs cover all that they issue
		format |= model.Barcode.Formats()
	}
	if err := s.checkComplete(format); err != nil {
		return nil, err
	}
	status := s.statusOf(signer)
	if status.refusal != nil {
		return nil, status.refusal
	}
	var warning string
	if own&sealFormats != 0 {
		warning, err = checkSealUse(signer, use, own)
	} else {
		err = s.checkUse(signer, use, own)
	}
	if err != nil {
		return nil, err
	}
	warnings = addWarning(warnings, warning)
	if err := checkDates(signer, at); err != nil {
		return nil, err
	}
	for _, o := range signer.origins {
		warning, err := o.age(at)
		if err != nil {
			return nil, err
		}
		warnings = addWarning(warnings, warning)
	}
	if warnings, err = status.checkCRLs(warnings, format, at); err != nil {
		return nil, err
	}
	if s.lacksRIDs(signer.entry) {
		warnings = append(warnings, "The issuer's latest revocation list has not been fetched, so the card may be on it")
	}
	for _, src := range s.sources {
		if unsynced := src.Revokes && src.Synced.IsZero(); unsynced && src.For.Allows(format) && signer.Certificate != nil {
			warnings = append(warnings, fmt.Sprintf("Trust source %q has never synced, so its revocations are not known", src.Name))
		}
	}
	return warnings, nil
}

func addWarning(warnings []string, warning string) []string {
	if warning == "" || slices.Contains(warnings, warning) {
		return warnings
	}
	return append(warnings, warning)
}

func (s *Snapshot) checkUse(signer *Signer, use Use, format model.Formats) error {
	for _, o := range signer.origins {
		if !o.ref.For.Allows(format) {
			return refuse(reasonNotAllowed, "Trust source %q knows the signer, but is not trusted for %s", o.source.Name, use.Format)
		}
	}
	switch role := signer.entry.Role & model.RolesFor(use.Format); {
	case role == model.HC1 && use.Format == "dcc": // ICVP signers carry DCC usages too, where they mean nothing
		return checkDCCUsage(signer, use.Kind)
	case role == model.Barcode && signer.authority != nil:
		return checkBarcodeUsage(signer, use)
	case role == model.CRED:
		types, restricted := s.types[signer.entry.Fingerprint]
		if restricted && !slices.Contains(types, strings.ToUpper(use.Type)) {
			return refuse(reasonNotAllowed, "The key may sign only %s, not %s", strings.Join(types, ", "), sanitize.Short(use.Type))
		}
		return nil
	case role == model.HC1, role == model.DID, role == model.JWKS:
		return nil
	case signer.entry.Barred != "":
		return refuse(reasonNotAllowed, "The signer is listed, but %s", sanitize.Text(signer.entry.Barred))
	case signer.entry.Role&(model.CSCA|model.CA) != 0:
		return refuse(reasonNotAllowed, "The signer is listed as a certificate authority, which may not sign a code itself")
	}
	return refuse(reasonNotAllowed, "The signer is listed for another purpose, and may not sign %s", use.Format)
}

func checkDCCUsage(signer *Signer, kind string) error {
	if signer.Certificate == nil {
		return nil
	}
	if kinds := model.DCCKinds(signer.Certificate); kinds != nil && !slices.Contains(kinds, kind) {
		return refuse(reasonNotAllowed, "The signer may sign only %s certificates, not a %s", strings.Join(kinds, " and "), kind)
	}
	return nil
}

var documentTypes = map[string]string{"vaccination": "NV", "test": "NT", "recovery": "NR"}

func checkBarcodeUsage(signer *Signer, use Use) error {
	c := signer.Certificate
	switch {
	case !c.HasUsage(model.UsageBarcode):
		return refuse(reasonNotAllowed, "The signer's certificate is not that of a VDS-NC barcode signer")
	case len(c.UnknownCritical) > 0:
		return refuse(reasonNotAllowed, "The signer's certificate has the critical extension %s, which is not understood", c.UnknownCritical[0])
	}
	if err := checkCountries(signer, use); err != nil || c.DocumentTypes == nil {
		return err
	}
	needed := documentTypes[use.Kind]
	// One letter stands for all types that start with it (Doc 9303 part 12, 7.1.1.6).
	if needed == "" || !slices.Contains(c.DocumentTypes, needed) && !slices.Contains(c.DocumentTypes, "N") {
		return refuse(reasonNotAllowed, "The signer may sign only documents of type %s, not a %s",
			sanitize.Short(strings.Join(c.DocumentTypes, ", ")), use.Kind)
	}
	return nil
}

// checkCountries refuses a signer unless it and any CSCA are of the code's state.
func checkCountries(signer *Signer, use Use) error {
	switch {
	case signer.authority != nil && !country.Same(signer.Country, signer.authority.Country):
		return refuse(reasonNotAllowed, "The signer is of country %q, but its CSCA of %q", signer.Country, signer.authority.Country)
	case !country.Same(signer.Country, use.Country):
		return refuse(reasonNotAllowed, "The code is issued in the name of %q, but signed by %q", sanitize.Short(use.Country), signer.Country)
	}
	return nil
}

func checkDates(signer *Signer, at time.Time) error {
	for each, subject := signer, "The signer's certificate"; each != nil; each, subject = each.authority, "The signer's CSCA" {
		switch c := each.Certificate; {
		case c == nil:
		case at.Unix() > c.NotAfter.Unix():
			return refuse(reasonExpired, "%s expired on %s", subject, day(c.NotAfter))
		case at.Add(clockSkew).Before(c.NotBefore):
			return refuse(reasonNotYetValid, "%s is not valid before %s", subject, minute(c.NotBefore))
		}
	}
	switch parent := signer.entry.Parent; {
	case parent == nil:
	case at.Unix() > parent.NotAfter:
		return refuse(reasonExpired, "The signer's CSCA expired on %s", day(time.Unix(parent.NotAfter, 0)))
	case at.Add(clockSkew).Unix() < parent.NotBefore:
		return refuse(reasonNotYetValid, "The signer's CSCA is not valid before %s", minute(time.Unix(parent.NotBefore, 0)))
	}
	return nil
}
