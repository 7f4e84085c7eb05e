package issuer

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/codec/isodate"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pipeline/healthcodes"
	"github.com/sealgate/sealgate/internal/pipeline/namematch"
	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// DCC is the content of an EU DCC, in the shape of the EU's JSON schema.
type DCC struct {
	Version      string           `yaml:"ver" json:"ver"`
	Name         DCCName          `yaml:"nam" json:"nam"`
	BirthDate    string           `yaml:"dob" json:"dob"`
	Vaccinations []DCCVaccination `yaml:"v" json:"v,omitempty"`
	Tests        []dccTest        `yaml:"t" json:"t,omitempty"`
	Recoveries   []DCCRecovery    `yaml:"r" json:"r,omitempty"`

	now time.Time
}

// DCCName is a name as written, and as Doc 9303 transliterates it.
type DCCName struct {
	Family    string `yaml:"fn" json:"fn,omitempty"`
	FamilyMRZ string `yaml:"fnt" json:"fnt,omitempty"`
	Given     string `yaml:"gn" json:"gn,omitempty"`
	GivenMRZ  string `yaml:"gnt" json:"gnt,omitempty"`
}

// DCCEvent is what the three kinds of entry share.
type DCCEvent struct {
	Disease string `yaml:"tg" json:"tg"`
	Country string `yaml:"co" json:"co"`
	// A file must give Issuer, but ICAO's conversion of a recovery leaves it empty.
	Issuer string `yaml:"is" json:"is" required:""`
	ID     string `yaml:"ci" json:"ci"`
}

// DCCVaccination is one dose.
type DCCVaccination struct {
	DCCEvent `yaml:",inline"`
	Vaccine  string `yaml:"vp" json:"vp"`
	Product  string `yaml:"mp" json:"mp"`
	Maker    string `yaml:"ma" json:"ma"`
	Number   int    `yaml:"dn" json:"dn"`
	Total    int    `yaml:"sd" json:"sd"`
	Date     string `yaml:"dt" json:"dt"`
}

type dccTest struct {
	DCCEvent `yaml:",inline"`
	Type     string `yaml:"tt" json:"tt"`
	Name     string `yaml:"nm" json:"nm,omitempty"`
	Device   string `yaml:"ma" json:"ma,omitempty"`
	Sampled  string `yaml:"sc" json:"sc"`
	Reported string `yaml:"dr" json:"dr,omitempty"`
	Result   string `yaml:"tr" json:"tr"`
	Centre   string `yaml:"tc" json:"tc,omitempty"`
}

// DCCRecovery is a past infection.
type DCCRecovery struct {
	DCCEvent      `yaml:",inline"`
	FirstPositive string `yaml:"fr" json:"fr"`
	From          string `yaml:"df" json:"df"`
	Until         string `yaml:"du" json:"du"`
}

const maxDCCText = 80 // characters in a field

// Format implements Content.
func (*DCC) Format() credential.Format { return credential.DCC }

// Validate applies the schema. It fills in ver, tg, the transliterations and a
// new identifier where they are left out.
func (d *DCC) Validate() error {
	c := &checker{now: d.now}
	d.Version = cmp.Or(d.Version, "1.3.1")
	c.matches("ver", d.Version, `1\.\d+\.\d+`, "a version such as 1.3.1")
	d.Name.check(c)
	inRange := "1900" <= d.BirthDate && d.BirthDate <= "2099-12-31"
	if d.BirthDate != "" && (isodate.Birth(d.BirthDate) != d.BirthDate || !inRange) {
		c.fail("dob", "write YYYY-MM-DD, YYYY-MM or YYYY, from 1900 to 2099, or nothing")
	}
	if n := len(d.Vaccinations) + len(d.Tests) + len(d.Recoveries); n != 1 {
		c.fail("v", `a DCC holds exactly one entry under "v", "t" or "r", and this has %d`, n)
		return c.err()
	}
	switch d.kind() {
	case credential.KindVaccination:
		d.Vaccinations[0].check(c)
	case credential.KindTest:
		d.Tests[0].check(c)
	default:
		d.Recoveries[0].check(c)
	}
	return c.err()
}

func (d *DCC) kind() credential.Kind {
	switch {
	case len(d.Vaccinations) > 0:
		return credential.KindVaccination
	case len(d.Tests) > 0:
		return credential.KindTest
	}
	return credential.KindRecovery
}

func (n *DCCName) check(c *checker) {
	part := func(path, written string, mrz *string) {
		c.text(path, written, maxDCCText)
		if *mrz == "" {
			var ok bool
			if *mrz, ok = namematch.MRZ(written); !ok {
				c.fail(path+"t", "Doc 9303 does not transliterate this script; give the name as the passport's machine readable zone has it")
			}
		}
		c.matches(path+"t", *mrz, `[A-Z<]{0,80}`, `up to 80 of the capitals A to Z, with "<" between words`)
	}
	part("nam.fn", n.Family, &n.FamilyMRZ)
	part("nam.gn", n.Given, &n.GivenMRZ)
	if n.FamilyMRZ == "" && n.GivenMRZ == "" && len(c.faults) == 0 {
		c.fail("nam", `a name is needed: "fn", "gn" or both`)
	}
}

func (e *DCCEvent) check(c *checker, at string) {
	e.Disease = cmp.Or(e.Disease, credential.COVID19)
	c.oneOf(at+"tg", &e.Disease, credential.COVID19)
	c.country(at+"co", &e.Country, 2)
	c.text(at+"is", e.Issuer, maxDCCText)
	e.ID = cmp.Or(e.ID, UVCI(e.Country, rand.Text()))
	c.text(at+"ci", e.ID, maxDCCText)
}

func (v *DCCVaccination) check(c *checker) {
	v.DCCEvent.check(c, "v.0.")
	c.requiredText("v.0.vp", &v.Vaccine, maxDCCText)
	c.requiredText("v.0.mp", &v.Product, maxDCCText)
	c.requiredText("v.0.ma", &v.Maker, maxDCCText)
	c.count("v.0.dn", v.Number, 99)
	c.count("v.0.sd", v.Total, 99)
	c.day("v.0.dt", &v.Date)
}

func (t *dccTest) check(c *checker) {
	t.DCCEvent.check(c, "t.0.")
	c.oneOf("t.0.tt", &t.Type, healthcodes.EUMolecular, healthcodes.EUAntigen)
	c.oneOf("t.0.tr", &t.Result, healthcodes.EUNegative, healthcodes.EUPositive)
	if c.instant("t.0.sc", &t.Sampled); t.Reported != "" {
		c.instant("t.0.dr", &t.Reported)
	}
	c.text("t.0.nm", t.Name, maxDCCText)
	switch t.Type {
	case healthcodes.EUAntigen:
		c.requiredText("t.0.ma", &t.Device, maxDCCText)
		c.text("t.0.tc", t.Centre, maxDCCText)
	case healthcodes.EUMolecular:
		c.requiredText("t.0.tc", &t.Centre, maxDCCText)
	}
}

func (r *DCCRecovery) check(c *checker) {
	r.DCCEvent.check(c, "r.0.")
	c.day("r.0.fr", &r.FirstPositive)
	c.day("r.0.df", &r.From)
	c.day("r.0.du", &r.Until)
	c.ordered("r.0.df", r.From, "fr", r.FirstPositive)
	c.ordered("r.0.du", r.Until, "df", r.From)
}

// UVCIAlphabet has the characters of an identifier, in the order of their values.
const UVCIAlphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/:"

// UVCI returns a certificate identifier with its check character, which is
// Luhn's modulo the length of the alphabet.
func UVCI(countryCode, id string) string {
	const base = len(UVCIAlphabet)
	text, sum := "URN:UVCI:01:"+countryCode+":"+id, 0
	for i := range len(text) {
		value := max(0, strings.IndexByte(UVCIAlphabet, text[len(text)-1-i])) * (2 - i%2)
		sum += value/base + value%base
	}
	return text + "#" + string(UVCIAlphabet[(base-sum%base)%base])
}

// Sign implements Content.
func (d *DCC) Sign(s Signing) (text string, warnings []string, err error) {
	certificate, warnings, err := s.hc1Certificate("a DCC")
	if err != nil {
		return "", nil, err
	}
	if kinds := model.DCCKinds(certificate); kinds != nil && !slices.Contains(kinds, string(d.kind())) {
		warnings = append(warnings, fmt.Sprintf("the certificate may sign only %s, so a gate will refuse this %s", strings.Join(kinds, " and "), d.kind()))
	}
	expires := cmp.Or(s.Expires, s.Now.AddDate(1, 0, 0))
	if !expires.After(s.Now) {
		return "", nil, errExpiresFirst
	}
	// HCERT section 3.3.5: a code may not outlast its signer's certificate.
	if last := certificate.NotAfter; expires.After(last) && last.After(s.Now) {
		if expires = last; !s.Expires.IsZero() {
			warnings = append(warnings, "the DCC expires with the signer's certificate, on "+last.UTC().Format(time.DateOnly))
		}
	}
	text, err = s.Signer.DCC(d, s.Now, expires)
	return text, warnings, err
}

var errExpiresFirst = errors.New("the code would expire before it is issued; give a later --expires, or an earlier --at")

// hc1Certificate is certificate for a key that can sign an HC1 code.
func (s Signing) hc1Certificate(what string) (*pki.Certificate, []string, error) {
	certificate, warnings, err := s.certificate()
	if err != nil {
		return nil, nil, err
	}
	if algorithm := certificate.Key.Algorithm(); algorithm != "P-256" && !strings.HasPrefix(algorithm, "RSA") {
		return nil, nil, fmt.Errorf("%s needs a key on P-256 or an RSA key, not %s", what, algorithm)
	}
	return certificate, warnings, nil
}

// certificate returns the signer's certificate as a gate reads it.
func (s Signing) certificate() (certificate *pki.Certificate, warnings []string, err error) {
	if s.Signer.Certificate == nil {
		return nil, nil, errors.New("this format names its signer by certificate; give --cert")
	}
	if certificate, err = pki.ParseCertificate(s.Signer.Certificate.Raw); err != nil {
		return nil, nil, fmt.Errorf("a gate cannot read the signer's certificate: %w", err)
	}
	if s.Now.Before(certificate.NotBefore) || s.Now.After(certificate.NotAfter) {
		warnings = append(warnings, fmt.Sprintf("the signer's certificate is valid only from %s to %s",
			certificate.NotBefore.UTC().Format(time.DateOnly), certificate.NotAfter.UTC().Format(time.DateOnly)))
	}
	return certificate, warnings, nil
}

// CountryOf returns the two letters of the country in a signer's certificate, or "".
func CountryOf(signer *specimen.Signer) string {
	if signer.Certificate == nil || len(signer.Certificate.Subject.Country) == 0 {
		return ""
	}
	return country.Alpha2(signer.Certificate.Subject.Country[0])
}
