package safeisland

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/codec/isodate"
	"github.com/sealgate/sealgate/internal/codec/jws"
	"github.com/sealgate/sealgate/internal/codec/strictjson"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline/credential"
)

type text = strictjson.Text

type claims struct {
	Issuer    string `json:"iss"`
	Subject   text   `json:"sub"`
	TokenID   text   `json:"jti"`
	UUID      text   `json:"uuid"`
	IssuedAt  text   `json:"iat"`
	NotBefore text   `json:"nbf"`
	Expires   text   `json:"exp"`
	Content   *struct {
		// The data model's own dates also apply, if the issuer includes them.
		ValidFrom      text `json:"validFrom"`
		IssuanceDate   text `json:"issuanceDate"`
		ValidUntil     text `json:"validUntil"`
		ExpirationDate text `json:"expirationDate"`
		Subject        struct {
			Test        *testResult  `json:"covidTestResult"`
			Vaccination *vaccination `json:"vaccinationCredential"`
		} `json:"credentialSubject"`
	} `json:"vc"`
}

type patient struct {
	Name      text `json:"name"`
	BirthDate text `json:"dob"`
	Number    text `json:"idnumber"`
}

type testResult struct {
	Patient patient `json:"patient"`
	// The specification has one spelling, and its reference issuer the other.
	Analysis *analysis `json:"analysis"`
	Misspelt *analysis `json:"analisys"`
	Lab      struct {
		Name text `json:"name"`
	} `json:"lab"`
}

type analysis struct {
	Date   text `json:"date"`
	Type   text `json:"type"`
	Result text `json:"result"`
}

type vaccination struct {
	Patient patient `json:"patient"`
	Dose    *struct {
		Disease text             `json:"disease"`
		Vaccine text             `json:"vaccine"`
		Product text             `json:"product"`
		Maker   text             `json:"auth_holder"`
		Number  strictjson.Count `json:"dose_number"`
		Total   strictjson.Count `json:"total_doses"`
		Date    text             `json:"date"`
		Lot     text             `json:"batch"`
		Centre  text             `json:"center"`
		Country text             `json:"country"`
	} `json:"vaccination"`
}

func parseClaims(payload []byte) (issuer string, c *credential.Credential, err error) {
	var token claims
	if err := strictjson.Unmarshal(payload, &token); err != nil {
		return "", nil, credential.Malformed("claims", err)
	}
	if token.Content == nil {
		return "", nil, credential.Faultf(credential.ReasonUnsupported, `The code is a JWT but not a credential: it has no "vc"`)
	}
	c = &credential.Credential{
		Format: credential.SafeIsland, Kind: credential.KindOther, ID: string(cmp.Or(token.TokenID, token.UUID)),
		Issuer: credential.Issuer{Country: countryOf(token.Issuer)},
	}
	if err := token.fill(c); err != nil {
		return "", nil, credential.Malformed("claims", err)
	}
	return token.Issuer, c, nil
}

func (token *claims) fill(c *credential.Credential) (err error) {
	if token.Issuer == "" {
		return errors.New("iss is missing")
	}
	if err := token.fillDates(c); err != nil {
		return err
	}
	var holder *patient
	switch subject := token.Content.Subject; {
	case subject.Test != nil && subject.Vaccination != nil:
		return errors.New("it holds both a test and a vaccination")
	case subject.Test != nil:
		holder, err = &subject.Test.Patient, subject.Test.fill(c)
	case subject.Vaccination != nil:
		holder, err = &subject.Vaccination.Patient, subject.Vaccination.fill(c)
	default:
		return nil
	}
	if c.Holder = holder.holder(token.Subject); err == nil && c.Holder.Name == "" {
		return errors.New("the patient has no name")
	}
	return err
}

// fillDates keeps the narrowest of the limits that a credential states twice.
func (token *claims) fillDates(c *credential.Credential) error {
	vc := token.Content
	for _, date := range [...]struct {
		name  string
		value text
		into  *credential.Moment
		end   bool
	}{
		{"iat", token.IssuedAt, &c.IssuedAt, false}, {"nbf", token.NotBefore, &c.NotBefore, false}, {"exp", token.Expires, &c.Expires, true},
		{"validFrom", vc.ValidFrom, &c.ValidFrom, false}, {"issuanceDate", vc.IssuanceDate, &c.ValidFrom, false},
		{"validUntil", vc.ValidUntil, &c.ValidUntil, true}, {"expirationDate", vc.ExpirationDate, &c.ValidUntil, true},
	} {
		switch limit := moment(date.value); {
		case date.value == "":
		case limit.IsZero():
			return fmt.Errorf("%s is not a time", date.name)
		case date.into.IsZero(),
			date.end && limit.End(time.UTC).Before(date.into.End(time.UTC)),
			!date.end && limit.Start(time.UTC).After(date.into.Start(time.UTC)):
			*date.into = limit
		}
	}
	return nil
}

func (t *testResult) fill(c *credential.Credential) error {
	if (t.Analysis == nil) == (t.Misspelt == nil) {
		return errors.New("the test must have exactly one analysis")
	}
	a := cmp.Or(t.Analysis, t.Misspelt)
	c.Kind, c.Issuer.Name = credential.KindTest, sanitize.CollapseSpaces(string(t.Lab.Name))
	c.Test = &credential.Test{
		Disease: credential.COVID19, Type: string(a.Type), Result: string(a.Result),
		Sampled: eventTime(a.Date), Centre: c.Issuer.Name, Country: c.Issuer.Country,
	}
	if c.Test.Sampled.IsZero() {
		return errors.New("the date of the analysis is not a time")
	}
	return nil
}

func (v *vaccination) fill(c *credential.Credential) error {
	d := v.Dose
	if d == nil {
		return errors.New("it lists no dose")
	}
	c.Kind, c.Issuer.Name = credential.KindVaccination, sanitize.CollapseSpaces(string(d.Centre))
	c.Doses = []credential.Dose{{
		Disease: string(d.Disease), Vaccine: string(d.Vaccine), Product: string(d.Product), Maker: string(d.Maker),
		Number: int(d.Number), Total: int(d.Total), Date: eventTime(d.Date),
		Country: country.Alpha2(string(d.Country)), Centre: string(d.Centre), Lot: string(d.Lot),
	}}
	if c.Doses[0].Date.IsZero() {
		return errors.New("the date of the vaccination is not a date")
	}
	return nil
}

// holder reads a name as airlines write it, with a slash after the surnames.
func (p *patient) holder(subject text) credential.Holder {
	h := credential.Holder{Name: sanitize.CollapseSpaces(string(p.Name)), DocumentNumber: sanitize.CollapseSpaces(string(p.Number))}
	if family, given, separated := strings.Cut(h.Name, "/"); separated {
		h.Family, h.Given = strings.TrimSpace(family), strings.TrimSpace(given)
	}
	if h.DocumentNumber == "" && !strings.Contains(string(subject), ":") { // not a DID or other URI
		h.DocumentNumber = sanitize.CollapseSpaces(string(subject))
	}
	h.BirthDate = isodate.Birth(yearFirst(string(p.BirthDate)))
	return h
}

// yearFirst turns DD-MM-YYYY into ISO 8601, and leaves other text as it is.
func yearFirst(date string) string {
	if len(date) != len("DD-MM-YYYY") || date[2] != date[5] || !strings.ContainsRune("-/.", rune(date[2])) {
		return date
	}
	return date[6:] + "-" + date[3:5] + "-" + date[:2]
}

// moment reads seconds since 1970, the milliseconds that a JavaScript issuer
// may write instead, or a date. It returns zero for anything else.
func moment(value text) credential.Moment {
	if value == "" {
		return credential.Moment{}
	}
	if day, err := time.Parse("20060102", string(value)); err == nil { // as seconds, it would be in 1970
		return credential.Day(day.Date())
	}
	if len(value) == len("1613057756000") {
		if milliseconds, err := strconv.ParseInt(string(value), 10, 64); err == nil {
			return credential.Instant(time.UnixMilli(milliseconds).UTC())
		}
	}
	if at, ok := jws.Time(string(value)); ok {
		return credential.Instant(at)
	}
	parsed, _ := isodate.Parse(yearFirst(string(value)))
	return parsed
}

// eventTime is moment for a test or a dose. A small number, such as 0 or a year,
// is refused: it would date a dose that was never given to 1970.
func eventTime(value text) credential.Moment {
	if at := moment(value); at.Start(time.UTC).Year() >= 1980 {
		return at
	}
	return credential.Moment{}
}

// countryOf returns the country in a DID such as did:elsi:VATES-A86212420,
// which follows ETSI EN 319 412-1.
func countryOf(did string) string {
	id, ok := strings.CutPrefix(did, "did:elsi:")
	if !ok || len(id) < len("VATES-") || id[5] != '-' {
		return ""
	}
	if id[:5] == "VATEL" { // Greece, in VAT numbers
		return "GR"
	}
	return country.Alpha2(id[3:5])
}
