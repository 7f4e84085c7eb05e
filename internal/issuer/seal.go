package issuer

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// travelSeal is the content of a visa or an emergency travel document.
type travelSeal struct {
	Document    string `yaml:"document"`
	Code        string `yaml:"code"`
	State       string `yaml:"state"`
	Number      string `yaml:"number"`
	Family      string `yaml:"family_name"`
	Given       string `yaml:"given_names"`
	Nationality string `yaml:"nationality"`
	BirthDate   string `yaml:"birth_date"`
	Sex         string `yaml:"sex"`
	Issued      string `yaml:"issued"`
	Expires     string `yaml:"expires"`

	// These are a visa's.
	Passport string `yaml:"passport"`
	Stay     string `yaml:"stay"`
	Entries  string `yaml:"entries"`
	Size     string `yaml:"size"`

	format credential.Format
	now    time.Time
	visa   specimen.Visa // of an emergency document, the zone and the day of issue
}

const documentNumber = `[A-Z0-9]{1,9}`

// Format implements Content.
func (t *travelSeal) Format() credential.Format { return t.format }

// Validate is called by package yamlconf.
func (t *travelSeal) Validate() error {
	c := &checker{now: t.now}
	c.oneOf("document", &t.Document, "visa", "emergency")
	for _, value := range []*string{&t.Code, &t.Number, &t.Family, &t.Given, &t.Passport} {
		*value = strings.ToUpper(sanitize.CollapseSpaces(strings.NewReplacer("-", " ", "'", "").Replace(*value)))
	}
	t.State, t.Sex, t.Issued = cmp.Or(t.State, "UTO"), cmp.Or(t.Sex, "X"), cmp.Or(t.Issued, "today")
	c.country("state", &t.State, 3)
	c.country("nationality", &t.Nationality, 3)
	c.oneOf("sex", &t.Sex, "F", "M", "X")
	const asPrinted = "a name as a passport's zone has it, in the letters A to Z"
	if c.required("family_name", &t.Family) {
		c.matches("family_name", t.Family, `[A-Z ]+`, asPrinted)
	}
	c.matches("given_names", t.Given, `[A-Z ]*`, asPrinted)
	if c.required("number", &t.Number) {
		c.matches("number", t.Number, documentNumber, "a number of up to nine letters and digits")
	}
	day := func(path string, value *string) time.Time {
		c.day(path, value)
		date, _ := time.Parse(time.DateOnly, *value) // day has recorded any fault
		return date
	}
	t.visa = specimen.Visa{Issued: day("issued", &t.Issued), Zone: specimen.Zone{
		State: country.Alpha3(t.State), Nationality: country.Alpha3(t.Nationality), Number: t.Number, Family: t.Family, Given: t.Given,
		Sex: strings.ReplaceAll(t.Sex, "X", "<"), Born: day("birth_date", &t.BirthDate), Expires: day("expires", &t.Expires),
	}}
	c.ordered("issued", t.Issued, "birth_date", t.BirthDate)
	c.ordered("expires", t.Expires, "issued", t.Issued)
	if len(c.faults) == 0 && t.visa.Expires.Year()/100 != 20 {
		c.fail("expires", "a zone can hold only the years 2000 to 2099")
	}
	if t.Document == "visa" {
		t.checkVisa(c)
		return c.err()
	}
	t.visa.Code = cmp.Or(t.Code, "I")
	c.matches("code", t.visa.Code, `[PIAC][A-Z]?`, "the code of a travel document, such as I or PU")
	for _, key := range [][2]string{{"passport", t.Passport}, {"stay", t.Stay}, {"entries", t.Entries}, {"size", t.Size}} {
		if key[1] != "" && t.Document == "emergency" {
			c.fail(key[0], "only a visa has this; remove it")
		}
	}
	return c.err()
}

var (
	specialStays = map[string][3]byte{"until-expiry": {}, "set-at-border": {0xff, 0xff, 0xff}, "transit": {0xfe, 0xfe, 0xfe}}
	stayLength   = regexp.MustCompile(`^(?:(\d+) ?d(?:ays?)?)?[ ,]*(?:(\d+) ?m(?:onths?)?)?[ ,]*(?:(\d+) ?y(?:ears?)?)?$`)
)

func (t *travelSeal) checkVisa(c *checker) {
	v := &t.visa
	t.Size = cmp.Or(t.Size, "B")
	c.oneOf("size", &t.Size, "A", "B")
	v.Code, v.Passport, v.Large = cmp.Or(t.Code, "VC"), t.Passport, t.Size == "A"
	c.matches("code", v.Code, `V[A-Z]?`, "the code of a visa, such as V or VC")
	if c.required("passport", &t.Passport) {
		c.matches("passport", t.Passport, documentNumber, "a number of up to nine letters and digits")
	}
	if t.Entries = cmp.Or(t.Entries, "1"); !strings.EqualFold(t.Entries, "unlimited") {
		entries, _ := strconv.ParseUint(t.Entries, 10, 16) // 0 or too large, if it is no such number
		if v.Entries = byte(entries); entries < 1 || entries > 255 {
			c.fail("entries", `write a number from 1 to 255, or "unlimited"`)
		}
	}
	var ok bool
	if v.Stay, ok = parseStay(strings.ToLower(strings.TrimSpace(t.Stay))); !ok {
		c.fail("stay", `write a length such as "90 days" or "6 months", with numbers up to 253, or until-expiry, set-at-border or transit`)
	}
}

func parseStay(text string) (stay [3]byte, ok bool) {
	match := stayLength.FindStringSubmatch(text)
	if match == nil {
		stay, ok = specialStays[text]
		return stay, ok
	}
	for i, digits := range match[1:] {
		n, err := strconv.ParseUint(cmp.Or(digits, "0"), 10, 8)
		if stay[i] = byte(n); err != nil || n >= 0xfe {
			return stay, false
		}
	}
	return stay, stay != [3]byte{}
}

// Sign implements Content.
func (t *travelSeal) Sign(s Signing) (text string, warnings []string, err error) {
	if s.Signer == nil {
		return "", nil, errors.New(`this test PKI has no signer of seals; make a new one with "sealgate issue pki"`)
	}
	c, err := pki.ParseCertificate(s.Signer.Certificate.Raw)
	if err != nil {
		return "", nil, err
	}
	if !c.HasUsage(model.UsageSeal) {
		warnings = append(warnings, "the certificate lacks the usage "+model.UsageSeal+", so a gate may refuse the seal")
	}
	if !country.Same(c.Subject.Country, t.State) {
		warnings = append(warnings, fmt.Sprintf("the signer is of %q and not of %s, so a gate may refuse the seal", sanitize.Short(c.Subject.Country), t.State))
	}
	if code, types := t.visa.Code, c.DocumentTypes; types != nil && !slices.Contains(types, code) && !slices.Contains(types, code[:1]) {
		warnings = append(warnings, "the certificate's document types do not include "+code+", so a gate will refuse the seal")
	}
	content := t.visa.Seal()
	if t.Document == "emergency" {
		content = specimen.Emergency(t.visa.Zone, t.visa.Issued)
	}
	if t.format == credential.IDB {
		text, err = s.Signer.IDB(content, false)
	} else {
		text, err = s.Signer.VDS(content)
	}
	return text, warnings, err
}
