package parse

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/trust/model"
)

func isLDIF(text []byte) bool {
	for line := range bytes.Lines(text[:min(len(text), sampleSize)]) {
		if line[0] == '#' || line[0] == ' ' || len(bytes.TrimSpace(line)) == 0 {
			continue
		}
		name, _, _ := bytes.Cut(line, []byte(":"))
		if !bytes.EqualFold(name, []byte("version")) {
			return bytes.EqualFold(name, []byte("dn"))
		}
	}
	return false
}

// eachAttribute visits the attributes of an LDIF (RFC 2849). A name comes in
// lower case and without options such as ";binary". A value is still folded; one
// in Base64 starts with a colon, and a line with no colon has a nil one.
func eachAttribute(text []byte, visit func(line int, name string, value []byte) error) error {
	for number := 1; len(text) > 0; {
		start, size := number, 0
		for line := range bytes.Lines(text) {
			if size > 0 && line[0] != ' ' {
				break
			}
			number, size = number+1, size+len(line)
		}
		attribute := bytes.TrimSpace(text[:size])
		if text = text[size:]; len(attribute) == 0 || attribute[0] == '#' {
			continue
		}
		name, value, _ := bytes.Cut(attribute, []byte(":"))
		name, _, _ = bytes.Cut(name[:min(len(name), 64)], []byte(";"))
		if err := visit(start, strings.ToLower(string(bytes.Join(bytes.Fields(name), nil))), value); err != nil {
			return err
		}
	}
	return nil
}

// ldif reads a download of the ICAO PKD. The file is not signed, so with pins
// each object is verified separately.
func (d *Document) ldif(text []byte, pins *Pins) error {
	var standalone []*pki.Certificate
	var lastErr error // of the last attribute, where a truncated file ends
	var lastLine, others int
	err := eachAttribute(text, func(line int, name string, value []byte) error {
		if lastErr, lastLine = nil, line; name == "dn" || value == nil {
			lastErr = errTruncated
		}
		if name == "changetype" && !bytes.Contains(bytes.ToLower(value), []byte("add")) {
			return &LineError{line, errors.New("this LDIF lists changes; use the complete download")}
		}
		if !slices.Contains([]string{"pkdmasterlistcontent", "cscamasterlistdata", "certificaterevocationlist", "usercertificate", "cacertificate"}, name) {
			return nil
		}
		der := decodeObject(value)
		if der == nil {
			lastErr = errTruncated
			d.Note("line %d: %v", line, errTruncated)
			return nil
		}
		var err error
		switch name {
		case "certificaterevocationlist":
			err = d.crl(der)
		case "usercertificate", "cacertificate":
			var c *pki.Certificate
			if c, err = pki.ParseCertificate(der); err == nil && (c.IsCA || c.HasUsage(model.UsageBarcode) || model.SignsSeals(c)) {
				standalone = append(standalone, c)
			} else {
				others, err = others+1, nil
			}
		default:
			err = d.masterList(der, pins)
		}
		if err != nil {
			d.Note("line %d: %v", line, err)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if lastErr != nil {
		return &LineError{lastLine, fmt.Errorf("the LDIF ends within an entry: %w", lastErr)}
	}
	d.addStandalone(standalone, pins)
	if d.Empty() {
		d.Note("the LDIF has no master list, CRL or barcode signer; its %d other certificates sign no barcode", others)
	}
	return nil
}

// decodeObject returns the DER in an attribute's value, or nil if it is truncated or damaged.
func decodeObject(value []byte) []byte {
	der, err := Base64(bytes.TrimPrefix(bytes.TrimSpace(value), []byte(":")))
	if _, cut := splitDER(der); err != nil || cut != nil || len(der) == 0 {
		return nil
	}
	return der
}

// addStandalone adds the barcode signers and link certificates that are outside
// any master list, if a trusted CSCA of their country issued them.
func (d *Document) addStandalone(standalone []*pki.Certificate, pins *Pins) {
	var authorities Authorities
	if pins != nil {
		authorities = pins.Authorities.With(d)
	}
	for _, c := range standalone {
		role, _ := travelDocumentRole(c)
		if role == 0 {
			role = model.CSCA
		}
		switch {
		case pins == nil:
		case role == model.CSCA && !d.linksToAnchor(c, standalone, pins):
			d.Note("the CA %q is in no master list, and no link leads to it from an anchor", c.Subject)
			continue
		case role != model.CSCA && !slices.ContainsFunc(authorities(c.Issuer), func(ca *pki.Certificate) bool { return c.CheckSignature(ca.Key) == nil }):
			d.Note("the barcode signer %s was issued by no trusted CSCA", model.Reference(c))
			d.NeedsCAs = true
			continue
		}
		d.Add(model.CertificateKey(c, role))
	}
}

// sealSigners reads the signers of seals that a state publishes as plain certificates, and reports
// whether there were any. An anchor that issued one is trusted as its CSCA.
func (d *Document) sealSigners(blocks []pemBlock, pins *Pins) bool {
	var signers []*pki.Certificate
	for _, b := range blocks {
		if c, err := pki.ParseCertificate(b.der); err == nil && model.SignsSeals(c) {
			signers = append(signers, c)
		}
	}
	for i := range pins.Anchors {
		anchor := &pins.Anchors[i]
		issued := func(c *pki.Certificate) bool { return c.CheckSignature(anchor.Key) == nil }
		if ca := anchor.Certificate; ca != nil && ca.IsCA && slices.ContainsFunc(signers, issued) {
			d.Add(model.CertificateKey(ca, model.CSCA))
			d.recordAnchor(anchor)
		}
	}
	d.addStandalone(signers, pins)
	return signers != nil
}

// linksToAnchor checks a link against the anchors only. If stored CAs counted, a
// stored link would keep itself trusted after its CSCA was removed.
func (d *Document) linksToAnchor(c *pki.Certificate, pool []*pki.Certificate, pins *Pins) bool {
	anchor, _ := traceAnchor(c, pool, pins.Anchors, c.NotBefore)
	if anchor == nil || c.Subject.Country != c.Issuer.Country {
		return false
	}
	d.recordAnchor(anchor)
	return true
}
