package parse

import (
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/text/textfile"
	"github.com/sealgate/sealgate/internal/trust/model"
)

const (
	typeMasterList  = "2.23.136.1.1.2"
	usageListSigner = "2.23.136.1.1.3"
	maxLinks        = 8
)

// Pins are what a download is checked against.
type Pins struct {
	Anchors     []Anchor
	Now         time.Time
	Authorities Authorities // those that the gate trusts already
	// Withdrawn reports whether a list's signer is revoked or blocked.
	Withdrawn func(*pki.Certificate) bool
	// Insecure means that anyone on the network path could have changed the download.
	Insecure bool
}

// MasterLists reads a master list, a PKD LDIF or the certificates of seals' signers, any of which may be in a
// zip. It accepts only what chains to an anchor or a trusted CSCA.
// With no anchors, a list need only match its own signature.
func MasterLists(data []byte, pins Pins) (*Document, error) {
	d := new(Document)
	errOther := errors.New("not a master list or an LDIF")
	read := func(data []byte) error {
		if !isDER(data) && isLDIF(textfile.Clean(data[:min(len(data), sampleSize)])) {
			if pins.Insecure {
				return errors.New("an LDIF is not signed as a whole, so a CRL could be cut out of it; fetch it by https://")
			}
			return d.ldif(textOf(data), &pins)
		}
		blocks, err := objectsIn(data)
		switch {
		case errors.Is(err, errTruncated), errors.Is(err, errTooMany):
			return err
		case err != nil:
			return fmt.Errorf("%w: %w", errOther, err)
		case kindOf(blocks[0].der) != derCMS && d.sealSigners(blocks, &pins):
			return nil
		case blocks[0].err != nil || kindOf(blocks[0].der) != derCMS:
			return fmt.Errorf("%w, and so not signed as one; for plain certificates use a files source", errOther)
		}
		return d.masterList(blocks[0].der, &pins)
	}
	var err error
	if isZip(data) {
		err = eachInZip(data, func(_ string, data []byte) error {
			if err := read(data); !errors.Is(err, errOther) {
				return err
			}
			return nil
		})
	} else {
		err = read(data)
	}
	if err != nil {
		return nil, err
	}
	for _, refused := range d.VerifyCRLs(pins.Authorities.With(d)) {
		d.Note("%v", refused)
		d.NeedsCAs = true
	}
	if d.Empty() {
		return d, errors.Join(errors.New("it holds no certificate that can be trusted"), firstNote(d))
	}
	return d, nil
}

func firstNote(d *Document) error {
	if len(d.Memo.Notes) == 0 {
		return nil
	}
	return errors.New(d.Memo.Notes[0])
}

// masterList follows ICAO Doc 9303 part 12, section 9.
func (d *Document) masterList(der []byte, pins *Pins) error {
	message, err := pki.ParseSignedData(der)
	if err != nil {
		return fmt.Errorf("master list: %w", err)
	}
	if message.ContentType != typeMasterList {
		return fmt.Errorf("a signed message of type %s, not a master list", message.ContentType)
	}
	signer, err := message.Verify(nil)
	if err != nil {
		return fmt.Errorf("the master list fails its own signature: %w", err)
	}
	if message.SigningTime.IsZero() && pins != nil {
		return errors.New("the master list has no signing time, so it cannot be told from an older one")
	}
	elements, err := pki.SplitMasterList(message.Content)
	if err != nil {
		return err
	}
	var certificates []*pki.Certificate
	var unreadable []string
	for i, element := range elements {
		if c, err := pki.ParseCertificate(element); err != nil {
			unreadable = append(unreadable, fmt.Sprintf("entry %d of the master list: %v", i+1, err))
		} else {
			certificates = append(certificates, c)
		}
	}
	if len(certificates) == 0 {
		return errors.New("the master list is empty")
	}
	end := signer.NotAfter
	if pins != nil && pins.Anchors != nil {
		if end, err = d.checkListSigner(signer, message.SigningTime, slices.Concat(message.Certificates, certificates), pins); err != nil {
			return err
		}
		d.Memo.Signers = append(d.Memo.Signers, signer.Raw)
	}
	if pins != nil && end.After(d.Memo.Expires) {
		d.Memo.Expires = end
	}
	for _, note := range unreadable {
		d.Note("%s", note)
	}
	d.addListed(certificates)
	d.Date("the master list of "+signer.Subject.Country, message.SigningTime)
	return nil
}

func (d *Document) addListed(certificates []*pki.Certificate) {
	issues := func(c *pki.Certificate) bool { return c.IsCA || c.KeyUsage&x509.KeyUsageCertSign != 0 }
	authorities := map[model.Hash]bool{}
	for _, c := range certificates {
		if issues(c) {
			authorities[c.Key.Fingerprint()] = true
		}
	}
	for _, c := range certificates {
		role, marked := travelDocumentRole(c)
		switch {
		case marked:
		case authorities[c.Key.Fingerprint()]: // some link certificates are not marked as CAs
			role = model.CSCA
		case model.DCCKinds(c) != nil: // the health list has such signers
			role = model.HC1
		}
		d.Add(model.CertificateKey(c, role))
	}
}

// checkListSigner returns when the signer expires, or else the CA that issued it.
func (d *Document) checkListSigner(signer *pki.Certificate, signed time.Time, pool []*pki.Certificate, pins *Pins) (end time.Time, err error) {
	// A clock that lags must still be able to learn the time from a list.
	now := pins.Now
	if signed.After(now) {
		now = signed
	}
	switch {
	case pins.Withdrawn(signer):
		return end, fmt.Errorf("the master list's signer %q is revoked or blocked", signer.Subject)
	case signed.Add(model.ClockTolerance).Before(signer.NotBefore) || signed.After(signer.NotAfter):
		return end, fmt.Errorf("the master list was signed on %s, when its signer's certificate was not valid", signed.Format(time.DateOnly))
	}
	// A CSCA that is pinned as an anchor is not thereby a list signer.
	if pinned := Pinned(pins.Anchors, signer.Key); pinned != nil && (!signer.IsCA || signer.HasUsage(usageListSigner)) {
		d.recordAnchor(pinned)
		return signer.NotAfter, nil
	}
	anchor, issuer := traceAnchor(signer, pool, pins.Anchors, now)
	switch {
	case anchor == nil:
		if _, expired := traceAnchor(signer, pool, pins.Anchors, time.Time{}); expired != nil {
			return end, fmt.Errorf(`the anchor %q expired on %s; check the gate's clock, or get the publisher's current CSCA and a list signed under it`,
				expired.Subject, expired.NotAfter.Format(time.DateOnly))
		}
		return end, fmt.Errorf("the master list's signer %q was not issued by a pinned anchor; its issuer is %q", signer.Subject, signer.Issuer)
	case !signer.HasUsage(usageListSigner):
		return end, fmt.Errorf("the list's signer %q is not marked as a master list signer; if it is ICAO's health list, pin that signer itself in anchors", signer.Subject)
	case now.After(signer.NotAfter):
		return end, fmt.Errorf("the master list's signer expired on %s; get a newer list", signer.NotAfter.Format(time.DateOnly))
	}
	d.recordAnchor(anchor)
	if issuer != nil && issuer.NotAfter.Before(signer.NotAfter) {
		return issuer.NotAfter, nil
	}
	return signer.NotAfter, nil
}

// traceAnchor finds the anchor that issued a certificate, directly or through
// the link certificates by which a CSCA passes trust to its next key. It works
// outwards from the anchors, so unrelated certificates cost little. Only the
// last key need be in date: an older one only had to sign the link.
// issuer is the certificate of that last key, or nil if it is a bare anchor.
func traceAnchor(c *pki.Certificate, pool []*pki.Certificate, anchors []Anchor, now time.Time) (anchor *Anchor, issuer *pki.Certificate) {
	for i := range anchors {
		reached := []Anchor{anchors[i]}
		for next := 0; next < len(reached) && next < maxLinks; next++ {
			holder := reached[next]
			inDate := holder.Certificate == nil || !now.After(holder.Certificate.NotAfter)
			if inDate && issuedBy(c, holder) {
				return &anchors[i], holder.Certificate
			}
			for _, link := range pool {
				domesticCA := link.IsCA && link.Subject.Country == link.Issuer.Country && link.Subject.Country == c.Issuer.Country
				if domesticCA && Pinned(reached, link.Key) == nil && issuedBy(link, holder) {
					reached = append(reached, Anchor{link.Key, link})
				}
			}
		}
	}
	return nil, nil
}

func issuedBy(c *pki.Certificate, issuer Anchor) bool {
	if ca := issuer.Certificate; ca != nil && (!ca.IsCA || !ca.Subject.Equal(c.Issuer)) {
		return false
	}
	return c.CheckSignature(issuer.Key) == nil
}
