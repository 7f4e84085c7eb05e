package issuer

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// safeIsland is the claims of a JWT, as SafeIsland's reference issuer writes them.
type safeIsland struct {
	Issuer    string  `yaml:"iss" json:"iss"`
	Subject   string  `yaml:"sub" json:"sub,omitempty"`
	UUID      string  `yaml:"uuid" json:"uuid"`
	IssuedAt  seconds `yaml:"iat" json:"iat"`
	NotBefore seconds `yaml:"nbf" json:"nbf,omitzero"`
	Expires   seconds `yaml:"exp" json:"exp"`
	Content   struct {
		Contexts []string          `yaml:"@context" json:"@context"`
		Types    []string          `yaml:"type" json:"type"`
		Schema   map[string]string `yaml:"credentialSchema" json:"credentialSchema,omitempty"`
		Subject  struct {
			Test        *safeIslandTest        `yaml:"covidTestResult" json:"covidTestResult,omitzero"`
			Vaccination *safeIslandVaccination `yaml:"vaccinationCredential" json:"vaccinationCredential,omitzero"`
			Networks    []string               `yaml:"issuedAt" json:"issuedAt,omitempty"`
			Assurance   int                    `yaml:"levelOfAssurance" json:"levelOfAssurance,omitzero"`
		} `yaml:"credentialSubject" json:"credentialSubject"`
	} `yaml:"vc" json:"vc"`

	now time.Time
}

// seconds is a time as the file has it, and once checked the number to sign.
type seconds string

func (s seconds) MarshalJSON() ([]byte, error) { return []byte(s), nil }

// seconds takes a date as its start, or with end set as its last second.
func (c *checker) seconds(path string, value *seconds, end bool) int64 {
	number, err := strconv.ParseInt(string(*value), 10, 64)
	if err != nil {
		moment := c.moment(path, (*string)(value))
		if number = moment.Start(time.UTC).Unix(); end {
			number = moment.End(time.UTC).Unix()
		}
	} else if number < 1e9 || number >= 1e10 {
		c.fail(path, "%d is not a time in seconds since 1970; write it like 1636000000, 2021-11-01T12:00:00Z or now-6h", number)
	}
	*value = seconds(strconv.FormatInt(number, 10))
	return number
}

type patient struct {
	Name      string `yaml:"name" json:"name"`
	BirthDate string `yaml:"dob" json:"dob,omitempty"`
	IDType    string `yaml:"idtype" json:"idtype,omitempty"`
	Number    string `yaml:"idnumber" json:"idnumber"`
}

type safeIslandTest struct {
	Patient  patient           `yaml:"patient" json:"patient"`
	Analysis *analysis         `yaml:"analysis" json:"analysis,omitzero"`
	Misspelt *analysis         `yaml:"analisys" json:"analisys,omitzero"`
	Lab      map[string]string `yaml:"lab" json:"lab,omitempty"`
	Comments string            `yaml:"comments" json:"comments,omitempty"`
}

type analysis struct {
	ID      string  `yaml:"id" json:"id,omitempty"`
	Version string  `yaml:"ver" json:"ver,omitempty"`
	Date    seconds `yaml:"date" json:"date"`
	Type    string  `yaml:"type" json:"type"`
	Result  string  `yaml:"result" json:"result"`
}

type safeIslandVaccination struct {
	Patient patient `yaml:"patient" json:"patient"`
	Dose    struct {
		Disease      string  `yaml:"disease" json:"disease"`
		Vaccine      string  `yaml:"vaccine" json:"vaccine,omitempty"`
		Product      string  `yaml:"product" json:"product"`
		Maker        string  `yaml:"auth_holder" json:"auth_holder,omitempty"`
		Number       int     `yaml:"dose_number" json:"dose_number,string"`
		Total        int     `yaml:"total_doses" json:"total_doses,string"`
		Lot          string  `yaml:"batch" json:"batch,omitempty"`
		Date         seconds `yaml:"date" json:"date"`
		Next         seconds `yaml:"next_date" json:"next_date,omitzero"`
		Centre       string  `yaml:"center" json:"center,omitempty"`
		Professional string  `yaml:"professional" json:"professional,omitempty"`
		Country      string  `yaml:"country" json:"country"`
	} `yaml:"vaccination" json:"vaccination"`
	Comments string `yaml:"comments" json:"comments,omitempty"`
}

const maxSafeIslandText = 200

func (*safeIsland) Format() credential.Format { return credential.SafeIsland }

// Validate fills in iat, uuid, @context and type where they are left out.
func (s *safeIsland) Validate() error {
	c, vc := &checker{now: s.now}, &s.Content
	if s.Issuer != "" {
		c.matches("iss", s.Issuer, `did:[a-z0-9]+:[\w.:%-]+`, "a DID such as did:elsi:VATES-A86212420")
	}
	s.IssuedAt, s.UUID = cmp.Or(s.IssuedAt, "now"), cmp.Or(s.UUID, rand.Text())
	from := c.seconds("iat", &s.IssuedAt, false)
	if s.NotBefore != "" {
		from = max(from, c.seconds("nbf", &s.NotBefore, false))
	}
	if c.seconds("exp", &s.Expires, true) <= from && len(c.faults) == 0 {
		c.fail("exp", "it is not after iat and nbf")
	}
	switch subject := &vc.Subject; {
	case (subject.Test == nil) == (subject.Vaccination == nil):
		c.fail("vc.credentialSubject", `exactly one of "covidTestResult" and "vaccinationCredential" is needed`)
	case subject.Test != nil:
		subject.Test.check(c, "vc.credentialSubject.covidTestResult.")
	default:
		subject.Vaccination.check(c, "vc.credentialSubject.vaccinationCredential.")
	}
	if contexts := specimen.SafeIslandContexts(); vc.Contexts == nil {
		vc.Contexts = contexts
	} else if slices.Index(vc.Contexts, contexts[0]) != 0 {
		c.fail("vc.@context", "the first must be %s", contexts[0])
	}
	if types := specimen.SafeIslandTypes(vc.Subject.Test != nil); vc.Types == nil {
		vc.Types = types
	} else if !slices.Contains(vc.Types, types[0]) {
		c.fail("vc.type", "it must hold %s", types[0])
	}
	return c.err()
}

func (p *patient) check(c *checker, at string) {
	const dayFirst = "02-01-2006"
	c.requiredText(at+"patient.name", &p.Name, maxSafeIslandText)
	c.requiredText(at+"patient.idnumber", &p.Number, maxSafeIslandText)
	if born, err := time.Parse(time.DateOnly, p.BirthDate); err == nil {
		p.BirthDate = born.Format(dayFirst)
	} else if _, err := time.Parse(dayFirst, p.BirthDate); err != nil && p.BirthDate != "" {
		c.fail(at+"patient.dob", "write DD-MM-YYYY or YYYY-MM-DD")
	}
}

func (t *safeIslandTest) check(c *checker, at string) {
	t.Patient.check(c, at)
	a, name := t.Analysis, "analysis"
	if a == nil && t.Misspelt != nil {
		a, name = t.Misspelt, "analisys"
	} else if a == nil || t.Misspelt != nil {
		c.fail(at+name, "exactly one is needed")
		return
	}
	c.seconds(at+name+".date", &a.Date, false)
	c.requiredText(at+name+".type", &a.Type, maxSafeIslandText)
	c.requiredText(at+name+".result", &a.Result, maxSafeIslandText)
}

func (v *safeIslandVaccination) check(c *checker, at string) {
	v.Patient.check(c, at)
	d := &v.Dose
	at += "vaccination."
	c.requiredText(at+"disease", &d.Disease, maxSafeIslandText)
	c.requiredText(at+"product", &d.Product, maxSafeIslandText)
	c.count(at+"dose_number", d.Number, 99)
	c.count(at+"total_doses", d.Total, 99)
	c.country(at+"country", &d.Country, 2)
	if c.seconds(at+"date", &d.Date, false); d.Next != "" {
		c.seconds(at+"next_date", &d.Next, false)
	}
}

func (s *safeIsland) Sign(by Signing) (text string, warnings []string, err error) {
	if s.Issuer = cmp.Or(s.Issuer, by.DID); s.Issuer == "" {
		return "", nil, errors.New(`the credential names no issuer; add "iss", with the DID whose document holds the key`)
	}
	if by.DID != "" && by.DID != s.Issuer {
		warnings = append(warnings, fmt.Sprintf("the key is that of %s, not of iss, so a gate will refuse this credential", by.DID))
	}
	name := strings.TrimPrefix(strings.TrimPrefix(cmp.Or(by.KeyID, specimen.DIDKeyName), s.Issuer), "#")
	if strings.Contains(name, "#") {
		return "", nil, errors.New("--key-id names a key of another DID than iss")
	}
	text, err = (&specimen.DIDKey{DID: s.Issuer, Name: name, Key: by.Signer.Key}).JWT(s)
	return text, warnings, err
}
