package issuer

import (
	"cmp"
	"fmt"
	"time"

	"github.com/sealgate/sealgate/internal/codec/isodate"
	"github.com/sealgate/sealgate/internal/pipeline/healthcodes"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// ICVP is the content of WHO's yellow card. The file may have either layout, and is signed in the one that it has.
type ICVP struct {
	Name      string `yaml:"n" json:"n"`
	BirthDate string `yaml:"dob" json:"dob"`
	Sex       string `yaml:"s" json:"s,omitempty"`
	Guardian  string `yaml:"gn" json:"gn,omitempty"`

	Nationality string `yaml:"nt" json:"nt,omitempty"`
	ID          string `yaml:"id" json:"id,omitempty"`
	IDType      string `yaml:"dt" json:"dt,omitempty"`
	// These three are the earlier layout's names for those above.
	OldNationality string `yaml:"ntl" json:"ntl,omitempty"`
	OldID          string `yaml:"nid" json:"nid,omitempty"`
	OldIDType      string `yaml:"ndt" json:"ndt,omitempty"`

	now time.Time
}

type currentICVP struct {
	ICVP        `yaml:",inline"`
	Version     string   `yaml:"v" json:"v"`
	Vaccination icvpDose `yaml:"vx" json:"vx" required:""`
}

type earlierICVP struct {
	ICVP        `yaml:",inline"`
	Vaccination icvpDose `yaml:"v" json:"v" required:""`
}

type icvpDose struct {
	Product   string `yaml:"vp" json:"vp"`
	Date      string `yaml:"dv" json:"dv,omitempty"`
	OldDate   string `yaml:"dt" json:"dt,omitempty"`
	Lot       string `yaml:"bo" json:"bo"`
	From      string `yaml:"vls" json:"vls,omitempty"`
	Until     string `yaml:"vle" json:"vle,omitempty"`
	Clinician string `yaml:"cn" json:"cn,omitempty"`
	Issuer    string `yaml:"is" json:"is,omitempty"`

	// Cards of 2024 have these too.
	Number  string `yaml:"dn" json:"dn,omitempty"`
	Disease string `yaml:"tg" json:"tg,omitempty"`
	Brand   string `yaml:"mp" json:"mp,omitempty"`
	Maker   string `yaml:"ma" json:"ma,omitempty"`
	MakerID string `yaml:"mid" json:"mid,omitempty"`
}

const maxICVPText = 200 // characters in a field

// Format implements Content.
func (*ICVP) Format() credential.Format { return credential.ICVP }

// Validate is called by package yamlconf.
func (card *currentICVP) Validate() error {
	card.Version = cmp.Or(card.Version, "1.0.0")
	return card.check("vx.", &card.Vaccination)
}

// Validate is called by package yamlconf.
func (card *earlierICVP) Validate() error { return card.check("v.", &card.Vaccination) }

func (card *ICVP) check(at string, v *icvpDose) error {
	c := &checker{now: card.now}
	c.requiredText("n", &card.Name, maxICVPText)
	if c.required("dob", &card.BirthDate) && isodate.Birth(card.BirthDate) != card.BirthDate {
		c.fail("dob", "write YYYY-MM-DD, YYYY-MM or YYYY")
	}
	if card.Nationality != "" {
		c.country("nt", &card.Nationality, 3)
	}
	c.requiredText(at+"vp", &v.Product, maxICVPText)
	c.requiredText(at+"bo", &v.Lot, maxICVPText)
	switch {
	case v.OldDate == "":
		c.day(at+"dv", &v.Date)
	case v.Date == "":
		c.day(at+"dt", &v.OldDate)
	default:
		c.fail(at+"dt", `"dv" is the day of vaccination too; keep one of them`)
	}
	c.optionalDay(at+"vls", &v.From)
	c.optionalDay(at+"vle", &v.Until)
	c.ordered(at+"vle", v.Until, "vls", v.From)
	return c.err()
}

// Sign implements Content.
func (card *currentICVP) Sign(s Signing) (string, []string, error) {
	return signICVP(s, card, &card.Vaccination)
}

// Sign implements Content.
func (card *earlierICVP) Sign(s Signing) (string, []string, error) {
	return signICVP(s, card, &card.Vaccination)
}

func signICVP(s Signing, card any, v *icvpDose) (text string, warnings []string, err error) {
	if _, warnings, err = s.hc1Certificate("an ICVP"); err != nil {
		return "", nil, err
	}
	if !s.Expires.IsZero() && !s.Expires.After(s.Now) {
		return "", nil, errExpiresFirst
	}
	if !healthcodes.New().Listed(&credential.Dose{Vaccine: v.Product, Product: v.Brand}) {
		warnings = append(warnings, fmt.Sprintf("the product %q is not in the built-in part of WHO's catalogue, "+
			"so a gate will refuse it unless its policy adds it", sanitize.Text(v.Product)))
	}
	text, err = s.Signer.ExpiringICVP(card, s.Now, s.Expires)
	return text, warnings, err
}
