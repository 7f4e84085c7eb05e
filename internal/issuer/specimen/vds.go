package specimen

import (
	"cmp"
	"crypto"
	"crypto/ecdsa"
	"crypto/sha1"
	"encoding/asn1"
	"encoding/base32"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/codec/sealdata"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// SealSigner is the profile of a signer of visas and emergency travel documents. Its name has two characters.
func SealSigner(name string) Profile {
	return Profile{Name: name, Usages: []asn1.ObjectIdentifier{{2, 23, 136, 1, 1, 11, 1}}, DocumentTypes: []string{"I", "P", "V"}}
}

// Zone is the content of a machine readable zone. The zero value of a field gives the specimen
// holder's, or Utopia.
type Zone struct {
	Code, State, Family, Given, Number, Nationality, Sex string
	Born, Expires                                        time.Time
}

// Lines returns the two lines of a zone that is 36 or 44 characters wide. A code that starts
// with V gives a visa's, which has no composite check digit.
func (z Zone) Lines(width int) (upper, lower string) {
	if z.Family == "" {
		z.Family, z.Given = FamilyName, GivenName
	}
	born, _ := time.Parse(time.DateOnly, BirthDate) // a constant
	upper = fill(cmp.Or(z.Code, "P"), 2) + fill(cmp.Or(z.State, "UTO"), 3) + fill(z.Family+"<<"+z.Given, width-5)
	number, birth := checked(fill(cmp.Or(z.Number, DocumentNumber), 9)), checked(cmp.Or(z.Born, born).Format("060102"))
	expiry := checked(z.Expires.Format("060102"))
	lower = number + fill(cmp.Or(z.Nationality, "UTO"), 3) + birth + fill(cmp.Or(z.Sex, "F"), 1) + expiry
	if upper[0] == 'V' {
		return upper, fill(lower, width)
	}
	composite := checked(number + birth + expiry)
	return upper, fill(lower, width-1) + composite[len(composite)-1:]
}

func fill(field string, width int) string {
	return (strings.ReplaceAll(field, " ", "<") + strings.Repeat("<", width))[:width]
}

// checked adds a field's check digit.
func checked(field string) string {
	sum := 0
	for i := range len(field) {
		sum += max(0, strings.IndexByte("0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ", field[i])) * [...]int{7, 3, 1}[i%3]
	}
	return fmt.Sprint(field, sum%10)
}

// Seal is the content of a Doc 9303 part 13 seal or an IDB.
type Seal struct {
	// State is the header's, in three letters. It defaults to Utopia.
	State  string
	Issued time.Time
	// Profile is the feature definition, then the document category.
	Profile  uint16
	Features []sealdata.Element

	err error
}

// The profiles of ICAO.
const (
	profileVisa      = 0x5d01
	profileEmergency = 0x5e03
)

// Visa is a visa. The zero value of a field gives an MRV-B for the specimen holder's passport, with
// unlimited entries. The zero Stay lasts until the zone's date.
type Visa struct {
	Zone
	Issued   time.Time
	Passport string
	Entries  byte
	// Stay is days, months and years.
	Stay [3]byte
	// Large makes it an MRV-A.
	Large bool
}

// Printed returns the two lines that the visa's sticker shows.
func (v Visa) Printed() (upper, lower string) {
	v.Code, v.Number = cmp.Or(v.Code, "VC"), cmp.Or(v.Number, "V00000001")
	if v.Large {
		return v.Lines(44)
	}
	return v.Lines(36)
}

// Seal returns the visa as the content of a seal.
func (v Visa) Seal() Seal {
	s, tag := Seal{State: v.State, Issued: v.Issued, Profile: profileVisa}, byte(2)
	if v.Large {
		tag = 1
	}
	upper, lower := v.Printed()
	s.AddText(tag, upper+lower[:28])
	s.Features = append(s.Features, sealdata.Element{Tag: 3, Value: []byte{v.Entries}}, sealdata.Element{Tag: 4, Value: v.Stay[:]})
	s.AddText(5, fill(cmp.Or(v.Passport, DocumentNumber), 9))
	return s
}

// Emergency returns the seal of an emergency travel document. What is printed on it is z.Lines(36).
func Emergency(z Zone, issued time.Time) Seal {
	s := Seal{State: z.State, Issued: issued, Profile: profileEmergency}
	upper, lower := z.Lines(36)
	s.AddText(2, upper+lower)
	return s
}

// AddText adds a feature in C40. Text that C40 cannot hold is an error when the seal is signed.
func (s *Seal) AddText(tag byte, text string) {
	value, err := sealdata.EncodeText(text)
	s.Features, s.err = append(s.Features, sealdata.Element{Tag: tag, Value: value}), cmp.Or(s.err, err)
}

// VDS signs a seal with a header of version 4. The result is bytes, not text.
func (s *Signer) VDS(content Seal) (string, error) {
	size, hash, err := s.sealKey()
	subject, serial := s.Certificate.Subject, fmt.Sprintf("%X", s.Certificate.SerialNumber)
	if len(subject.Country) == 0 || len(subject.CommonName) < 2 {
		return "", errors.New("the signer's certificate needs a country and a common name")
	}
	header, headerErr := sealdata.EncodeText(fill(cmp.Or(content.State, "UTO"), 3) +
		strings.ToUpper(fmt.Sprintf("%s%s%02X%s", subject.Country[0], subject.CommonName[:2], len(serial), serial)))
	if err := cmp.Or(err, headerErr, content.err); err != nil {
		return "", err
	}
	date := sealdata.EncodeDate(content.Issued)
	signed := slices.Concat([]byte{sealdata.Magic, sealdata.Version4}, header, date, date, []byte{byte(content.Profile >> 8), byte(content.Profile)})
	signed = sealdata.Append(signed, content.Features...)
	signature, err := signRS(s.Key, hash, signed, size)
	return string(sealdata.Append(signed, sealdata.Element{Tag: sealdata.TagSignature, Value: signature})), err
}

// IDB signs a seal as an ICAO Datastructure for Barcode, with the signer's certificate if
// carry is set. The features of any but ICAO's two profiles are taken for its messages.
func (s *Signer) IDB(content Seal, carry bool) (string, error) {
	size, hash, err := s.sealKey()
	state, stateErr := sealdata.EncodeText(fill(cmp.Or(content.State, "UTO"), 3))
	if err := cmp.Or(err, stateErr, content.err); err != nil {
		return "", err
	}
	messages := sealdata.Append(nil, content.Features...)
	if tag := map[uint16]byte{profileVisa: 1, profileEmergency: 2}[content.Profile]; tag != 0 {
		messages = sealdata.Append(nil, sealdata.Element{Tag: tag, Value: messages})
	}
	hash = max(hash, crypto.SHA256)
	thumbprint := sha1.Sum(s.Certificate.Raw)
	data := slices.Concat(state, []byte{byte(hash - crypto.SHA224)}, thumbprint[15:], []byte{0}, sealdata.EncodeDate(content.Issued))
	data = sealdata.Append(data, sealdata.Element{Tag: 0x61, Value: messages})
	signature, err := signRS(s.Key, hash, data, size)
	if carry {
		data = sealdata.Append(data, sealdata.Element{Tag: 0x7e, Value: s.Certificate.Raw})
	}
	data = sealdata.Append(data, sealdata.Element{Tag: 0x7f, Value: signature})
	return "RDB1B" + base32.StdEncoding.WithPadding(base32.NoPadding).EncodeToString(data), err
}

// sealKey returns the size of the signer's key in bytes, and the hash that goes with it.
func (s *Signer) sealKey() (size int, hash crypto.Hash, err error) {
	key, ok := s.Key.Public().(*ecdsa.PublicKey)
	if !ok {
		return 0, 0, errors.New("a seal needs a key on P-224, P-256, P-384 or P-521")
	}
	size = (key.Params().BitSize + 7) / 8
	return size, cmp.Or(map[int]crypto.Hash{28: crypto.SHA224, 32: crypto.SHA256, 48: crypto.SHA384}[size], crypto.SHA512), nil
}

// Visa returns a visa for one stay of 90 days, which is valid for a year from the world's time.
func (w *World) Visa() Visa {
	return Visa{Zone: Zone{Expires: w.Now.AddDate(1, 0, 0)}, Issued: w.daysAgo(10), Entries: 1, Stay: [3]byte{90}}
}

// Seals is Samples for visas and emergency documents. The default policy refuses the genuine ones.
func (w *World) Seals() ([]Sample, error) {
	if w.SealSigner == nil {
		return nil, nil
	}
	var all samples
	const f = credential.VDS
	visa, transit, expired := w.Visa(), w.Visa(), w.Visa()
	transit.Stay, expired.Expires = [3]byte{0xfe, 0xfe, 0xfe}, w.daysAgo(3)
	all.add(f, "visa", "genuine visa", credential.ReasonPolicy)(w.SealSigner.VDS(visa.Seal()))
	all.add(f, "transit", "genuine visa for transit only", credential.ReasonPolicy)(w.SealSigner.VDS(transit.Seal()))
	all.add(f, "emergency", "genuine emergency travel document", credential.ReasonPolicy)(w.SealSigner.VDS(Emergency(w.EmergencyZone(), visa.Issued)))
	all.add(f, "forged", "forged visa", credential.ReasonBadSignature)(w.SealSigner.impostor().VDS(visa.Seal()))
	all.add(f, "expired", "expired visa", credential.ReasonExpired)(w.SealSigner.VDS(expired.Seal()))
	all.add(f, "revoked", "visa from a revoked signer", credential.ReasonSignerRevoked)(w.RevokedSeal.VDS(visa.Seal()))
	all.add(credential.IDB, "visa", "genuine visa", credential.ReasonPolicy)(w.SealSigner.IDB(visa.Seal(), false))
	all.add(credential.IDB, "forged", "forged visa", credential.ReasonBadSignature)(w.SealSigner.impostor().IDB(visa.Seal(), false))
	return all.list, all.err
}

// EmergencyZone returns the zone of the emergency travel document among Seals.
func (w *World) EmergencyZone() Zone {
	return Zone{Code: "I", Number: "E00000001", Expires: w.Now.AddDate(1, 0, 0)}
}
