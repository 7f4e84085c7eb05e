package parse

import (
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/trust/model"
)

func (d *Document) crl(der []byte) error {
	crl, err := pki.ParseCRL(der)
	if err == nil {
		d.crls = append(d.crls, crl)
	}
	return err
}

// VerifyCRLs adds each CRL of the document that its CSCA signed, and returns
// why it left the others out.
func (d *Document) VerifyCRLs(authorities Authorities) (refused []error) {
	for _, crl := range d.crls {
		if err := checkCRL(crl, authorities); err != nil {
			refused = append(refused, err)
			continue
		}
		d.AddCRL(model.CRLList(crl))
		if crl.UnknownCritical != nil {
			d.Note("the CRL of %q has the critical extension %s, which is not understood; what it lists is revoked, but it replaces no other CRL",
				crl.Issuer, crl.UnknownCritical[0])
		}
		if name := crlName(crl.Issuer); crl.Number != nil && !crl.Delta && crl.ThisUpdate.Equal(d.Memo.Dates[name]) {
			if d.Memo.Numbers == nil {
				d.Memo.Numbers = map[string]*big.Int{}
			}
			d.Memo.Numbers[name] = crl.Number
		}
	}
	d.crls = nil
	return refused
}

// AddCRL adds a CRL that has been verified.
func (d *Document) AddCRL(crl model.List) {
	d.Part.Lists = append(d.Part.Lists, crl)
	d.Date(crlName(pki.Name{Raw: crl.Scope}), crl.ThisUpdate)
}

// crlName is the name under which the date of an issuer's CRL is recorded.
func crlName(issuer pki.Name) string { return "the CRL of " + issuer.String() }

func checkCRL(crl *pki.CRL, authorities Authorities) error {
	candidates := authorities(crl.Issuer)
	if len(candidates) == 0 {
		return fmt.Errorf("the CRL of %q does not count, as no trusted CSCA has that name; add its CSCA or a master list", crl.Issuer)
	}
	// The likely key goes first, since each try hashes the whole list.
	likely := max(0, slices.IndexFunc(candidates, func(c *pki.Certificate) bool {
		return string(c.SubjectKeyID) == string(crl.AuthorityKeyID)
	}))
	for _, c := range slices.Concat(candidates[likely:], candidates[:likely]) {
		if crl.CheckSignature(c.Key) == nil {
			return nil
		}
	}
	return fmt.Errorf("the CRL of %q does not count, as no trusted key of that CSCA signed it", crl.Issuer)
}

// CRLs reads complete CRLs in DER, PEM or a .p7b, each of which its CSCA must have signed.
func CRLs(data []byte, authorities Authorities) (*Document, error) {
	blocks, err := objectsIn(data)
	if err != nil {
		return nil, fmt.Errorf("not a CRL: %w", err)
	}
	d := new(Document)
	for _, block := range blocks {
		if block.err == nil && kindOf(block.der) == derCRL {
			block.err = d.crl(block.der)
		} else if block.err == nil { // its CSCA may come with it, and counts for nothing
			_, block.err = pki.ParseCertificate(block.der)
		}
		if block.err != nil {
			return nil, fmt.Errorf("not a sound CRL: %w", block.err)
		}
	}
	if d.crls == nil {
		return nil, errors.New("this is a certificate, not a CRL")
	}
	if !slices.ContainsFunc(d.crls, func(crl *pki.CRL) bool { return !crl.Delta }) {
		return nil, errors.New("this is a delta CRL, which lists only changes; name the complete one")
	}
	if refused := d.VerifyCRLs(authorities); refused != nil {
		return nil, refused[0]
	}
	return d, nil
}
