package specimen

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/internal/issuer/specimen/k1"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// Sample is a code, and the default policy's reason for it at its world's time.
type Sample struct {
	// Name is for a file name, and Title for people.
	Name, Title string
	Format      credential.Format
	Text        string
	Reason      credential.Reason
}

// Result is the sample's expected result.
func (s Sample) Result() credential.Result {
	switch s.Reason {
	case credential.ReasonOK:
		return credential.Green
	case credential.ReasonMoreNeeded:
		return credential.Pending
	}
	return credential.Red
}

// Samples returns genuine, forged, expired and revoked codes of each format.
func (w *World) Samples() ([]Sample, error) {
	var all samples
	w.addDCCs(&all)
	w.addVDSNCs(&all)
	w.addCREDs(&all)
	w.addSafeIslands(&all)
	w.addCards(&all)
	w.addICVPs(&all)
	return all.list, all.err
}

type samples struct {
	list []Sample
	err  error
}

// add returns the function that takes the result of signing the sample.
func (s *samples) add(format credential.Format, name, title string, reason credential.Reason) func(string, error) {
	return func(text string, err error) {
		s.list = append(s.list, Sample{string(format) + "-" + name, formats.Named(format).Title + ", " + title, format, text, reason})
		s.err = errors.Join(s.err, err)
	}
}

func (w *World) daysAgo(days int) time.Time { return w.Now.AddDate(0, 0, -days) }

// impostor has the signer's certificate, but not its key.
func (s *Signer) impostor() *Signer { return &Signer{Key: newP256Key(), Certificate: s.Certificate} }

func (w *World) addDCCs(all *samples) {
	const f = credential.DCC
	issued, expires := w.Now.Add(-time.Hour), w.Now.AddDate(1, 0, 0)
	complete := func() Object { return DCCVaccination(2, 2, w.daysAgo(60)) }
	all.add(f, "vaccination", "genuine vaccination", credential.ReasonOK)(w.DCCSigner.DCC(complete(), issued, expires))
	all.add(f, "test", "genuine test", credential.ReasonOK)(w.DCCSigner.DCC(DCCTest(w.Now.Add(-6*time.Hour)), issued, expires))
	all.add(f, "first-dose", "genuine but one dose of two", credential.ReasonPolicy)(
		w.DCCSigner.DCC(DCCVaccination(1, 2, w.daysAgo(20)), issued, expires))
	all.add(f, "forged", "forged", credential.ReasonBadSignature)(w.DCCSigner.impostor().DCC(complete(), issued, expires))
	all.add(f, "expired", "expired", credential.ReasonExpired)(w.DCCSigner.DCC(complete(), w.daysAgo(60), w.daysAgo(3)))
	all.add(f, "revoked", "from a revoked signer", credential.ReasonSignerRevoked)(w.RevokedDCC.DCC(complete(), issued, expires))
}

func (w *World) addVDSNCs(all *samples) {
	const f = credential.VDSNC
	until := func(expires time.Time) Object { return VDSNCVaccination(expires, w.daysAgo(81), w.daysAgo(60)) }
	nextYear := w.Now.AddDate(1, 0, 0)
	all.add(f, "vaccination", "genuine vaccination", credential.ReasonOK)(w.BarcodeSigner.VDSNC(until(nextYear)))
	all.add(f, "recovery", "genuine recovery", credential.ReasonOK)(w.BarcodeSigner.VDSNCByReference(VDSNCRecovery(w.daysAgo(30))))
	genuine, err := w.BarcodeSigner.VDSNC(until(nextYear))
	all.add(f, "forged", "with the name changed", credential.ReasonBadSignature)(forge(genuine), err)
	all.add(f, "expired", "expired", credential.ReasonExpired)(w.BarcodeSigner.VDSNC(until(w.daysAgo(3))))
	all.add(f, "revoked", "from a revoked signer", credential.ReasonSignerRevoked)(w.RevokedBarcode.VDSNC(until(nextYear)))
}

func (w *World) addCREDs(all *samples) {
	const f = credential.CRED
	complete := func(key *CREDKey) string { return key.CRED("DGC.VAX", 1, CREDVaccination(2, 2, w.daysAgo(60))...) }
	all.add(f, "vaccination", "genuine vaccination", credential.ReasonOK)(complete(w.CREDKey), nil)
	all.add(f, "forged", "with the name changed", credential.ReasonBadSignature)(forge(complete(w.CREDKey)), nil)
	// A CRED has no expiry of its own; the nearest is a recovery that has run out.
	all.add(f, "expired", "expired recovery", credential.ReasonPolicy)(w.CREDKey.CRED("DGC.RECV", 1, CREDRecovery(w.daysAgo(200))...), nil)
	all.add(f, "revoked", "from a blocked key", credential.ReasonSignerRevoked)(complete(w.RevokedCRED), nil)
}

func (w *World) addSafeIslands(all *samples) {
	const f = credential.SafeIsland
	key, nextYear := w.DIDKey, w.Now.AddDate(1, 0, 0)
	complete := func(k *DIDKey, expires time.Time) Object { return k.Vaccination(2, 2, w.daysAgo(60), expires) }
	impostor := &DIDKey{DID: key.DID, Name: key.Name, Key: k1.Generate()}
	all.add(f, "vaccination", "genuine vaccination", credential.ReasonOK)(key.JWT(complete(key, nextYear)))
	all.add(f, "test", "genuine test", credential.ReasonOK)(key.JWT(key.Test(w.Now.Add(-6*time.Hour), nextYear)))
	all.add(f, "forged", "forged", credential.ReasonBadSignature)(impostor.JWT(complete(key, nextYear)))
	all.add(f, "expired", "expired", credential.ReasonExpired)(key.JWT(complete(key, w.daysAgo(3))))
	all.add(f, "revoked", "from a blocked issuer", credential.ReasonSignerRevoked)(w.RevokedDID.JWT(complete(w.RevokedDID, nextYear)))
}

// Card is the claims of a SMART Health Card for two doses of Comirnaty.
func (w *World) Card(rid string) Object {
	return w.CardKey.Claims(w.daysAgo(59), rid, Immunization("208", w.daysAgo(81)), Immunization("208", w.daysAgo(60)))
}

func (w *World) addCards(all *samples) {
	const f = credential.SHC
	all.add(f, "vaccination", "genuine vaccination", credential.ReasonOK)(w.CardKey.SHC(w.Card(serial())))
	// One card's content under the signature of another.
	first, firstErr := w.CardKey.SHC(w.Card(serial()))
	second, err := w.CardKey.SHC(w.Card(serial()))
	if err = errors.Join(firstErr, err); err == nil {
		const signature = 2 * 86 // digits
		first = first[:len(first)-signature] + second[len(second)-signature:]
	}
	all.add(f, "forged", "forged", credential.ReasonBadSignature)(first, err)
	expired := w.Card(serial())
	expired["exp"] = w.daysAgo(3).Unix()
	all.add(f, "expired", "expired", credential.ReasonExpired)(w.CardKey.SHC(expired))
	all.add(f, "revoked", "revoked by its issuer", credential.ReasonRevoked)(w.CardKey.SHC(w.Card(revokedCard)))
}

func (w *World) addICVPs(all *samples) {
	const f = credential.ICVP
	issued, nextYear := w.daysAgo(60), w.Now.AddDate(1, 0, 0)
	until := func(expires time.Time) Object { return ICVPVaccination(issued, expires) }
	all.add(f, "vaccination", "genuine COVID-19 vaccination", credential.ReasonOK)(w.DCCSigner.ICVP(until(nextYear), issued))
	all.add(f, "yellow-fever", "genuine yellow fever vaccination", credential.ReasonPolicy)(w.DCCSigner.ICVP(ICVPYellowFever(issued), issued))
	all.add(f, "forged", "forged", credential.ReasonBadSignature)(w.DCCSigner.impostor().ICVP(until(nextYear), issued))
	all.add(f, "expired", "expired", credential.ReasonExpired)(w.DCCSigner.ICVP(until(w.daysAgo(3)), issued))
	all.add(f, "revoked", "from a revoked signer", credential.ReasonSignerRevoked)(w.RevokedDCC.ICVP(until(nextYear), issued))
}

// YellowFeverProduct is the id of a yellow fever vaccine in WHO's catalogue.
const YellowFeverProduct = "a3K3X000006MihuUAC"

// YellowCards returns ICVPs in the current layout, for the policies that ask for yellow fever or polio.
func (w *World) YellowCards() ([]Sample, error) {
	const yellowFever, polio = YellowFeverProduct, "a3K3X000006Mii6UAC"
	var all samples
	add := func(name, title, product string, days int) {
		all.add(credential.ICVP, name, title, credential.ReasonPolicy)(w.DCCSigner.ICVP(CurrentICVP(product, w.daysAgo(days)), w.daysAgo(1)))
	}
	add("current-yellow-fever", "current layout, yellow fever", yellowFever, 60)
	add("recent-yellow-fever", "yellow fever two days ago", yellowFever, 2)
	add("polio", "current layout, polio", polio, 60)
	add("unlisted", "a product that WHO does not list", "Unlisted yellow fever vaccine", 60)
	return all.list, all.err
}

// forge changes the holder's name in a code that has it in plain text.
func forge(text string) string {
	at := strings.LastIndex(text, ":"+FamilyName+"/") // a CRED's payload
	if at < 0 {
		at = strings.Index(text, `"`+FamilyName)
	}
	return text[:at+1] + "IMPOSTOR" + text[at+1+len(FamilyName):]
}

// ScreenSamples returns codes for the states of the traveller's screen that Samples
// does not reach: a refusal by the policy, and a code in several parts.
func (w *World) ScreenSamples() ([]Sample, error) {
	var all samples
	all.add(credential.DCC, "old-test", "a test five days old", credential.ReasonPolicy)(
		w.DCCSigner.DCC(DCCTest(w.daysAgo(5)), w.Now.Add(-time.Hour), w.Now.AddDate(1, 0, 0)))
	card, err := w.CardKey.SHC(w.Card("parts"))
	for i, part := range Chunks(card, 3) {
		title := fmt.Sprintf("part %d of 3", i+1)
		all.add(credential.SHC, fmt.Sprintf("part-%d", i+1), title, credential.ReasonMoreNeeded)(part, err)
	}
	return all.list, all.err
}
