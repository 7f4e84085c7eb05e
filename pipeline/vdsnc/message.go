package vdsnc

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/codec/isodate"
	"github.com/sealgate/sealgate/internal/codec/strictjson"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline/credential"
)

type (
	text  = strictjson.Text
	count = strictjson.Count
)

type dataZone struct {
	Header struct {
		Type    text  `json:"t"`
		Version count `json:"v"`
		State   text  `json:"is"`
	} `json:"hdr"`
	Message message `json:"msg"`
}

// message has the members of all three proofs.
type message struct {
	From   text `json:"cvf"`
	Until  text `json:"cvu"`
	Person struct {
		Name           text `json:"n"`
		BirthDate      text `json:"dob"`
		TravelDocument text `json:"i"`
		DocumentNumber text `json:"dn"`
	} `json:"pid"`

	VaccinationID text          `json:"uvci"`
	Vaccinations  []vaccination `json:"ve"`

	TestID   text `json:"utci"`
	Provider struct {
		Name    text `json:"spn"`
		Country text `json:"ctr"`
	} `json:"sp"`
	Dates struct {
		Sampled text `json:"sc"`
	} `json:"dat"`

	RecoveryID text `json:"urci"`
	Result     struct {
		Type          text `json:"tc"`
		Result        text `json:"r"`
		Country       text `json:"sot"`
		FirstPositive text `json:"dnt"`
	} `json:"tr"`
}

type vaccination struct {
	Vaccine       text `json:"des"`
	Brand         text `json:"nam"`
	Manufacturer  text `json:"mfg"`
	LicenceHolder text `json:"mah"`
	Disease       text `json:"dis"`
	Doses         []struct {
		Date    text  `json:"dvc"`
		Number  count `json:"seq"`
		Total   count `json:"tot"`
		Country text  `json:"ctr"`
		Centre  text  `json:"adm"`
		Lot     text  `json:"lot"`
	} `json:"vd"`
}

func parseData(canonical []byte) (c *credential.Credential, state string, err error) {
	var data dataZone
	if err := strictjson.Unmarshal(canonical, &data); err != nil {
		return nil, "", credential.Malformed("data zone", err)
	}
	header, m := &data.Header, &data.Message
	c = &credential.Credential{
		Format: credential.VDSNC,
		Type:   string(header.Type),
		Issuer: credential.Issuer{Country: country.Alpha2(string(header.State))},
		Holder: credential.Holder{
			Name:           sanitize.CollapseSpaces(string(m.Person.Name)),
			BirthDate:      isodate.Birth(string(m.Person.BirthDate)),
			DocumentNumber: sanitize.CollapseSpaces(string(cmp.Or(m.Person.TravelDocument, m.Person.DocumentNumber))),
		},
	}
	// Doc 9303 separates the family name from the given ones with two fillers, which
	// Australia writes as spaces. With several such runs the boundary is unknown.
	spaced := strings.TrimSpace(strings.ReplaceAll(string(m.Person.Name), "<", " "))
	if family, given, separated := strings.Cut(spaced, "  "); separated && !strings.Contains(strings.TrimSpace(given), "  ") {
		c.Holder.Family, c.Holder.Given, c.Holder.Unsure = sanitize.CollapseSpaces(family), sanitize.CollapseSpaces(given), true
	}
	switch {
	case header.Type == "" || header.Version == 0 || header.State == "":
		err = errors.New("hdr needs t, v and is")
	case header.Type == "icao.vacc" && header.Version <= 2:
		err = m.vaccination(c)
	case header.Type == "icao.test" && header.Version == 1:
		err = m.test(c)
	case header.Type == "icao.rcvy" && header.Version == 1:
		err = m.recovery(c)
	default:
		return nil, "", credential.Faultf(credential.ReasonUnsupported,
			"The VDS-NC is of type %q, version %d, which this gate does not read; it may be ICAO's Digital Travel Authorization", sanitize.Short(c.Type), header.Version)
	}
	if err == nil && c.Holder.Name == "" {
		err = errors.New("pid has no name")
	}
	if err != nil {
		return nil, "", credential.Malformed("data zone", err)
	}
	return c, string(header.State), nil
}

func (m *message) vaccination(c *credential.Credential) (err error) {
	c.Kind, c.ID = credential.KindVaccination, string(m.VaccinationID)
	if c.NotBefore, c.Expires, err = m.period(); err != nil {
		return err
	}
	for _, v := range m.Vaccinations {
		for _, dose := range v.Doses {
			date, err := day("dvc", dose.Date)
			if err != nil {
				return err
			}
			c.Doses = append(c.Doses, credential.Dose{
				Disease: string(v.Disease),
				Vaccine: string(v.Vaccine),
				Product: string(v.Brand),
				Maker:   string(cmp.Or(v.LicenceHolder, v.Manufacturer)),
				Number:  int(dose.Number),
				Total:   int(dose.Total),
				Date:    date,
				Country: country.Alpha2(string(dose.Country)),
				Centre:  string(dose.Centre),
				Lot:     string(dose.Lot),
			})
		}
	}
	if len(c.Doses) == 0 {
		return errors.New("it lists no dose")
	}
	return nil
}

func (m *message) test(c *credential.Credential) error {
	sampled, err := isodate.Parse(string(m.Dates.Sampled))
	if err != nil {
		return errors.New("sc is not a date and time")
	}
	// The specification gives a test no cvf or cvu, but they apply if an issuer signs them.
	if c.NotBefore, c.Expires, err = m.period(); err != nil {
		return err
	}
	c.Kind, c.ID = credential.KindTest, string(m.TestID)
	c.Test = &credential.Test{
		Disease: credential.COVID19,
		Type:    string(m.Result.Type),
		Result:  string(m.Result.Result),
		Sampled: sampled,
		Centre:  string(m.Provider.Name),
		Country: country.Alpha2(string(m.Provider.Country)),
	}
	return nil
}

func (m *message) recovery(c *credential.Credential) (err error) {
	r := &credential.Recovery{Disease: credential.COVID19, Country: country.Alpha2(string(m.Result.Country))}
	c.Kind, c.ID, c.Recovery = credential.KindRecovery, string(m.RecoveryID), r
	if r.From, r.Until, err = m.period(); err != nil {
		return err
	}
	r.FirstPositive, err = day("dnt", m.Result.FirstPositive)
	return err
}

// period returns cvf and cvu, each of which may be absent.
func (m *message) period() (from, until credential.Moment, err error) {
	if m.From != "" {
		from, err = day("cvf", m.From)
	}
	if m.Until != "" && err == nil {
		until, err = day("cvu", m.Until)
	}
	return from, until, err
}

func day(member string, value text) (credential.Moment, error) {
	date, err := isodate.ParseDay(string(value))
	if err != nil {
		return date, fmt.Errorf("%s is not a date", member)
	}
	return date, nil
}
