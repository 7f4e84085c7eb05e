package snapshot

import (
	"crypto/x509"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/model"
)

var sealFormats = model.Seal.Formats()

// SealSigners returns the stored signers that a part 13 seal may mean. The serial number is in
// hex. The common name counts only if the certificate's has two characters too.
func (s *Snapshot) SealSigners(state, name, serial string) (signers []*Signer) {
	number, err := hex.DecodeString(strings.Repeat("0", len(serial)%2) + serial)
	if err != nil {
		return nil
	}
	for stored := range s.find(model.BySealSerial, model.SerialReference(country.Alpha2(state), number)) {
		// Small serial numbers are common, so a signer for another purpose is not taken for the missing one.
		own := stored.Certificate.Subject.CommonName
		if strings.EqualFold(own, name) || len(own) != 2 && (model.SignsSeals(stored.Certificate) || stored.origins[0].ref.LoneSealSigners) {
			signers = append(signers, s.asSealSigner(stored)...)
		}
	}
	return signers
}

// IDBSigners returns the signers that an IDB's reference may mean: stored ones, and the
// certificate that it carries, if any, when a trusted CSCA issued that.
func (s *Snapshot) IDBSigners(reference, carried []byte) (signers []*Signer) {
	for stored := range s.find(model.BySealHash, string(reference)) {
		signers = append(signers, s.asSealSigner(stored)...)
	}
	if carried != nil && model.HashReference(carried) == string(reference) {
		chained, _ := s.BarcodeSigners(carried) // without a CSCA it is simply not found
		signers = append(signers, chained...)
	}
	return signers
}

// asSealSigner returns a stored certificate under each CSCA that issued it. With no CSCA it
// returns the certificate alone, unless that is only waiting for its CSCA.
func (s *Snapshot) asSealSigner(stored *Signer) []*Signer {
	stored.sealOnce.Do(func() {
		chains, _ := s.BarcodeSigners(stored.entry.DER)
		for _, known := range chains {
			if !known.authority.Key.Equal(stored.Key) {
				signer := chainedSigner(known.Certificate, known.authority)
				signer.origins, signer.stored = slices.Concat(stored.origins, known.origins), true
				stored.asSeal = append(stored.asSeal, signer)
			}
		}
		if stored.asSeal == nil && (stored.origins[0].ref.LoneSealSigners || !model.SignsSeals(stored.Certificate)) {
			stored.asSeal = []*Signer{stored}
		}
	})
	return stored.asSeal
}

// checkSealUse is checkUse for a seal. It goes by the certificate, and not by the stored role.
func checkSealUse(signer *Signer, use Use, format model.Formats) (warning string, err error) {
	for i, o := range signer.origins {
		if ofCSCA := signer.stored && i > 0; !o.ref.For.Allows(format) && (!ofCSCA || !o.ref.CertifiesSeals) {
			return "", refuse(reasonNotAllowed, `Trust source %q knows the signer or its CSCA, but is not trusted for %[2]s; to trust it, add %[2]s to its "for"`, o.source.Name, use.Format)
		}
	}
	c, authority := signer.Certificate, signer.authority
	hasUsage := c.HasUsage(model.UsageSeal) || c.HasUsage(model.UsageAttestation) && use.Kind == "identity"
	switch {
	case !hasUsage && (authority != nil || len(c.ExtKeyUsage) > 0 || !c.Allows(x509.KeyUsageDigitalSignature)):
		return "", refuse(reasonNotAllowed, "The signer's certificate is not that of a signer of such seals")
	case authority == nil && !signer.origins[0].ref.LoneSealSigners:
		return "", refuse(reasonNotAllowed, "The signer has neither the usage for seals nor a trusted CSCA, and its source does not say for: [%s]", use.Format)
	case len(c.UnknownCritical) > 0:
		return "", refuse(reasonNotAllowed, "The signer's certificate has the critical extension %s, which is not understood", c.UnknownCritical[0])
	case !signsType(c, use.Type):
		return "", refuse(reasonNotAllowed, "The signer may sign only documents of type %s, not %s", sanitize.Short(strings.Join(c.DocumentTypes, ", ")), use.Type)
	case c.DocumentTypes != nil && !codeFitsKind(use):
		return "", refuse(reasonNotAllowed, "The signer may sign documents of type %s, but that is not the code of a %s", use.Type, strings.ReplaceAll(use.Kind, "-", " "))
	case authority == nil && !hasUsage && !country.Same(signer.Country, use.Country):
		return fmt.Sprintf("The seal is issued in the name of %q, but signed by %q", use.Country, signer.Country), nil
	case authority != nil && !signer.stored && signsHC1(authority) && !authority.origins[0].ref.LoneSealSigners:
		return "", refuse(reasonNotAllowed, "The signer's CSCA may sign health certificates itself, and its source does not say for: [%s]", use.Format)
	}
	return "", checkCountries(signer, use)
}

// signsHC1 reports whether an authority may be a DCC signer that is marked as a CA, as real
// ones are. It could otherwise give itself a signer of visas.
func signsHC1(authority *Signer) bool {
	return authority.entry.Role&model.HC1 != 0 && authority.Certificate.Allows(x509.KeyUsageDigitalSignature)
}

// signsType compares a document code with the signer's list, in which one letter stands for all
// codes that start with it (Doc 9303 part 12, 7.1.1.6). A seal without a code is no travel document.
func signsType(c *pki.Certificate, code string) bool {
	return c.DocumentTypes == nil || code == "" || slices.ContainsFunc(c.DocumentTypes, func(listed string) bool {
		return listed == code[:1] || strings.TrimRight(listed, "< ") == code
	})
}

// codeFitsKind reports whether a visa's code starts with V, and a travel document's does not. A signer
// chooses the code, so it could otherwise sign either under a type that it is allowed.
func codeFitsKind(use Use) bool {
	visaCode := strings.HasPrefix(use.Type, "V")
	return visaCode && use.Kind != "travel-document" || !visaCode && use.Kind != "visa"
}
