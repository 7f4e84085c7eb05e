package issuer

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/codec/isodate"
	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// The types of VDS-NC.
const (
	TypeVaccination = "icao.vacc"
	TypeTest        = "icao.test"
	TypeRecovery    = "icao.rcvy"
)

// VDSNC is the data zone of a VDS-NC.
type VDSNC struct {
	Header struct {
		Type    string `yaml:"t" json:"t"`
		Version int    `yaml:"v" json:"v"`
		State   string `yaml:"is" json:"is"`
	} `yaml:"hdr" json:"hdr"`
	Message Message `yaml:"msg" json:"msg"`

	now time.Time
}

// Message has the members of all three proofs.
type Message struct {
	VaccinationID string `yaml:"uvci" json:"uvci,omitempty"`
	TestID        string `yaml:"utci" json:"utci,omitempty"`
	RecoveryID    string `yaml:"urci" json:"urci,omitempty"`
	From          string `yaml:"cvf" json:"cvf,omitempty"`
	Until         string `yaml:"cvu" json:"cvu,omitempty"`
	Person        Person `yaml:"pid" json:"pid"`

	Events   []Event  `yaml:"ve" json:"ve,omitempty"`
	Provider provider `yaml:"sp" json:"sp,omitzero"`
	Times    struct {
		Sampled  string `yaml:"sc" json:"sc"`
		Reported string `yaml:"ri" json:"ri"`
	} `yaml:"dat" json:"dat,omitzero"`
	Result   Result `yaml:"tr" json:"tr,omitzero"`
	Optional string `yaml:"opt" json:"opt,omitempty"`
}

// Person is the holder.
type Person struct {
	Name      string `yaml:"n" json:"n"`
	BirthDate string `yaml:"dob" json:"dob,omitempty"`
	// These three are a vaccination's.
	Sex            string `yaml:"sex" json:"sex,omitempty"`
	TravelDocument string `yaml:"i" json:"i,omitempty"`
	OtherDocument  string `yaml:"ai" json:"ai,omitempty"`
	// These two are a test's or a recovery's.
	DocumentType   string `yaml:"dt" json:"dt,omitempty"`
	DocumentNumber string `yaml:"dn" json:"dn,omitempty"`
}

// Event is the doses of one vaccine.
type Event struct {
	Vaccine       string `yaml:"des" json:"des"`
	Brand         string `yaml:"nam" json:"nam"`
	Manufacturer  string `yaml:"mfg" json:"mfg,omitempty"`
	LicenceHolder string `yaml:"mah" json:"mah,omitempty"`
	Disease       string `yaml:"dis" json:"dis,omitempty"`
	Doses         []Dose `yaml:"vd" json:"vd"`
}

// Dose is one of an Event's.
type Dose struct {
	Date    string `yaml:"dvc" json:"dvc"`
	Number  int    `yaml:"seq" json:"seq"`
	Total   int    `yaml:"tot" json:"tot,omitzero"`
	Country string `yaml:"ctr" json:"ctr"`
	Centre  string `yaml:"adm" json:"adm"`
	Lot     string `yaml:"lot" json:"lot"`
	Next    string `yaml:"dvn" json:"dvn,omitempty"`
}

type provider struct {
	Name    string `yaml:"spn" json:"spn"`
	Country string `yaml:"ctr" json:"ctr"`
	Contact struct {
		Phone   string `yaml:"p" json:"p"`
		Email   string `yaml:"e" json:"e"`
		Address string `yaml:"a" json:"a"`
	} `yaml:"cd" json:"cd"`
}

// Result is that of a test, or the positive one behind a recovery.
type Result struct {
	Type          string `yaml:"tc" json:"tc,omitempty"`
	Outcome       string `yaml:"r" json:"r,omitempty"`
	Method        string `yaml:"m" json:"m,omitempty"`
	Country       string `yaml:"sot" json:"sot,omitempty"`
	FirstPositive string `yaml:"dnt" json:"dnt,omitempty"`
}

// maxVDSNCText bounds free text. ICAO's own examples break the report's tighter lengths.
const maxVDSNCText = 160

// readSeal reads a whole seal, whose signature is to be replaced.
func readSeal(path string, data []byte, now time.Time) (Content, error) {
	seal := struct {
		Data      VDSNC             `yaml:"data"`
		Signature map[string]string `yaml:"sig"`
	}{Data: VDSNC{now: now}}
	return &seal.Data, yamlconf.DecodeLenient(path, data, &seal)
}

// Format implements Content.
func (*VDSNC) Format() credential.Format { return credential.VDSNC }

// Validate applies the rules for the header's type, and makes a new identifier
// where there is none.
func (v *VDSNC) Validate() error {
	c, h, m := &checker{now: v.now}, &v.Header, &v.Message
	c.oneOf("hdr.t", &h.Type, TypeVaccination, TypeTest, TypeRecovery)
	c.country("hdr.is", &h.State, 3)
	if h.Type == TypeVaccination {
		c.count("hdr.v", h.Version, 2)
	} else if h.Version != 1 {
		c.fail("hdr.v", "the version must be 1")
	}
	if len(c.faults) > 0 {
		return c.err()
	}
	v.checkMembers(c)
	m.Person.check(c, h.Type == TypeVaccination)
	c.text("msg.opt", m.Optional, maxVDSNCText)
	c.optionalDay("msg.cvf", &m.From)
	c.optionalDay("msg.cvu", &m.Until)
	c.ordered("msg.cvu", m.Until, "cvf", m.From)
	id := &m.VaccinationID
	switch h.Type {
	case TypeVaccination:
		m.checkVaccination(c, h.Version)
	case TypeTest:
		id = &m.TestID
		m.checkTest(c)
	default:
		id = &m.RecoveryID
		c.country("msg.tr.sot", &m.Result.Country, 3)
		c.day("msg.tr.dnt", &m.Result.FirstPositive)
	}
	*id = cmp.Or(*id, rand.Text()[:12])
	c.text("msg", *id, maxVDSNCText)
	return c.err()
}

// checkMembers refuses the members of another proof or version.
func (v *VDSNC) checkMembers(c *checker) {
	m, p, r := &v.Message, &v.Message.Person, &v.Message.Result
	vaccination, test, recovery := v.Header.Type == TypeVaccination, v.Header.Type == TypeTest, v.Header.Type == TypeRecovery
	version2 := v.Header.Version == 2
	only := func(allowed bool, members ...string) {
		for i := 0; i < len(members) && !allowed; i += 2 {
			if members[i+1] != "" {
				c.fail("msg."+members[i], "version %d of %s has no such member; remove it", v.Header.Version, v.Header.Type)
			}
		}
	}
	only(vaccination, "uvci", m.VaccinationID, "pid.sex", p.Sex, "pid.i", p.TravelDocument, "pid.ai", p.OtherDocument, "ve", strings.Repeat("*", len(m.Events)))
	only(!vaccination, "pid.dt", p.DocumentType, "pid.dn", p.DocumentNumber)
	only(test, "utci", m.TestID, "dat", m.Times.Sampled+m.Times.Reported, "tr.tc", r.Type, "tr.r", r.Outcome, "tr.m", r.Method,
		"sp", m.Provider.Name+m.Provider.Country+m.Provider.Contact.Phone+m.Provider.Contact.Email+m.Provider.Contact.Address)
	only(recovery, "urci", m.RecoveryID, "tr.sot", r.Country, "tr.dnt", r.FirstPositive)
	only(recovery || version2, "cvf", m.From, "cvu", m.Until)
	only(!vaccination || version2, "opt", m.Optional)
	for i, e := range m.Events {
		at := fmt.Sprintf("ve.%d.", i)
		only(version2, at+"mfg", e.Manufacturer, at+"mah", e.LicenceHolder)
		for j, dose := range e.Doses {
			only(version2 || dose.Total == 0, fmt.Sprintf("%svd.%d.tot", at, j), "*")
		}
	}
}

func (p *Person) check(c *checker, vaccination bool) {
	c.requiredText("msg.pid.n", &p.Name, maxVDSNCText)
	known := strings.TrimSuffix(strings.TrimSuffix(p.BirthDate, "-XX"), "-XX")
	switch {
	case p.BirthDate == "" && vaccination && p.TravelDocument != "":
	case len(p.BirthDate) != len(time.DateOnly) || known != "XXXX" && isodate.Birth(known) != known:
		c.fail("msg.pid.dob", "a date of birth is needed, as YYYY-MM-DD with XX for an unknown day or month")
	}
	if p.Sex != "" {
		c.oneOf("msg.pid.sex", &p.Sex, "F", "M", "X")
	}
	c.text("msg.pid.i", p.TravelDocument, maxVDSNCText)
	c.text("msg.pid.ai", p.OtherDocument, maxVDSNCText)
	if !vaccination {
		c.oneOf("msg.pid.dt", &p.DocumentType, "P", "A", "C", "I", "AC", "V", "D")
		c.requiredText("msg.pid.dn", &p.DocumentNumber, maxVDSNCText)
	}
}

func (m *Message) checkVaccination(c *checker, version int) {
	if len(m.Events) == 0 {
		c.fail("msg.ve", "at least one vaccine is needed")
	}
	for i := range m.Events {
		e, at := &m.Events[i], fmt.Sprintf("msg.ve.%d.", i)
		e.Vaccine = strings.ToUpper(strings.TrimSpace(e.Vaccine))
		c.matches(at+"des", e.Vaccine, `XM[0-9A-Z]{4}`, "an ICD-11 code for a vaccine, such as XM8NQ0")
		c.requiredText(at+"nam", &e.Brand, maxVDSNCText)
		if e.Disease = strings.ToUpper(e.Disease); e.Disease != "" {
			c.matches(at+"dis", e.Disease, `[0-9A-Z]{4,6}(\.[0-9A-Z]{1,2})?`, "an ICD-11 code for a disease, such as RA01.0")
		}
		if version == 2 && e.Manufacturer == "" && e.LicenceHolder == "" {
			c.fail(at+"mah", `version 2 needs "mah", "mfg" or both`)
		}
		c.text(at+"mah", e.LicenceHolder, maxVDSNCText)
		c.text(at+"mfg", e.Manufacturer, maxVDSNCText)
		if len(e.Doses) == 0 {
			c.fail(at+"vd", "at least one dose is needed")
		}
		for j := range e.Doses {
			e.Doses[j].check(c, fmt.Sprintf("%svd.%d.", at, j))
		}
	}
}

func (d *Dose) check(c *checker, at string) {
	c.day(at+"dvc", &d.Date)
	if c.count(at+"seq", d.Number, 99); d.Total != 0 {
		c.count(at+"tot", d.Total, 99)
	}
	c.country(at+"ctr", &d.Country, 3)
	c.requiredText(at+"adm", &d.Centre, maxVDSNCText)
	c.text(at+"lot", d.Lot, maxVDSNCText)
	c.optionalDay(at+"dvn", &d.Next)
	c.ordered(at+"dvn", d.Next, "dvc", d.Date)
}

func (m *Message) checkTest(c *checker) {
	p := &m.Provider
	c.requiredText("msg.sp.spn", &p.Name, maxVDSNCText)
	c.country("msg.sp.ctr", &p.Country, 3)
	c.requiredText("msg.sp.cd.p", &p.Contact.Phone, maxVDSNCText)
	c.requiredText("msg.sp.cd.e", &p.Contact.Email, maxVDSNCText)
	c.requiredText("msg.sp.cd.a", &p.Contact.Address, maxVDSNCText)
	c.instant("msg.dat.sc", &m.Times.Sampled)
	c.instant("msg.dat.ri", &m.Times.Reported)
	c.ordered("msg.dat.ri", m.Times.Reported, "sc", m.Times.Sampled)
	c.oneOf("msg.tr.tc", &m.Result.Type, "molecular(PCR)", "molecular(other)", "antigen", "antibody")
	c.oneOf("msg.tr.r", &m.Result.Outcome, "negative", "positive", "normal", "abnormal")
	if m.Result.Method != "" {
		c.oneOf("msg.tr.m", &m.Result.Method, "nasopharyngeal", "oropharyngeal", "saliva", "blood", "other")
	}
}

// Sign implements Content.
func (v *VDSNC) Sign(s Signing) (text string, warnings []string, err error) {
	certificate, warnings, err := s.certificate()
	if err != nil {
		return "", nil, err
	}
	refused := func(format string, args ...any) {
		warnings = append(warnings, fmt.Sprintf(format, args...)+", so a gate will refuse this seal")
	}
	if !certificate.HasUsage(model.UsageBarcode) {
		refused("the certificate is not that of a barcode signer")
	}
	if own := CountryOf(s.Signer); !country.Same(own, v.Header.State) {
		refused("the header names %s, but the certificate %q", v.Header.State, own)
	}
	needed := map[string]string{TypeVaccination: "NV", TypeTest: "NT", TypeRecovery: "NR"}[v.Header.Type]
	if types := certificate.DocumentTypes; types != nil && !slices.Contains(types, needed) && !slices.Contains(types, "N") {
		refused("the certificate may not sign documents of type %s", needed)
	}
	if s.ByReference {
		text, err = s.Signer.VDSNCByReference(v)
	} else {
		text, err = s.Signer.VDSNC(v)
	}
	return text, warnings, err
}
