package dcc

import (
	"fmt"
	"slices"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/codec/isodate"
	"github.com/sealgate/sealgate/internal/pipeline/verify"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// claims is the CBOR Web Token of the HCERT specification, section 3.3.
type claims struct {
	Issuer    text `cbor:"1,keyasint"`
	Expires   text `cbor:"4,keyasint"`
	NotBefore text `cbor:"5,keyasint"`
	IssuedAt  text `cbor:"6,keyasint"`
	Health    struct {
		DCC  *certificate `cbor:"1,keyasint"`
		ICVP *icvp        `cbor:"-6,keyasint"`
	} `cbor:"-260,keyasint"`
}

func parseClaims(payload []byte) (*credential.Credential, error) {
	var token claims
	if err := unmarshal(payload, &token); err != nil {
		return nil, issuerFault("CWT", err)
	}
	var r reader
	c := &credential.Credential{
		Issuer:    credential.Issuer{Country: country.Alpha2(string(token.Issuer))},
		IssuedAt:  r.seconds("iat", token.IssuedAt),
		NotBefore: r.seconds("nbf", token.NotBefore),
		Expires:   r.seconds("exp", token.Expires),
	}
	switch health := token.Health; {
	case health.DCC != nil:
		health.DCC.fill(c, &r)
	case health.ICVP != nil:
		health.ICVP.fill(c, &r)
	default:
		return nil, otherContent(payload)
	}
	if r.err != nil {
		return nil, issuerFault("certificate", r.err)
	}
	return c, nil
}

// otherContent returns the fault for a token with neither a DCC nor an ICVP, which names what it holds.
func otherContent(payload []byte) error {
	var token struct {
		Health map[any]any `cbor:"-260,keyasint"`
	}
	var all map[any]any
	_, _ = unmarshal(payload, &token), unmarshal(payload, &all) // what cannot be read is not named
	has := func(key uint64) bool { return token.Health[key] != nil }
	onlyText := len(all) > 0
	for key := range all {
		_, isText := key.(string)
		onlyText = onlyText && isText
	}
	switch {
	case has(5):
		return credential.Faultf(credential.ReasonUnsupported, "This is a signed health link, which leads to a medical record and is not a certificate; the gate visits none")
	case has(3), has(4), onlyText:
		return credential.Faultf(credential.ReasonUnsupported, "This is a WHO DDCC, a trial format that the gate does not verify")
	}
	return credential.Faultf(credential.ReasonUnsupported, "The HC1 code holds neither an EU DCC nor an ICVP")
}

// certificate follows the EU's JSON schema, versions 1.0.0 to 1.3.
type certificate struct {
	Version text `cbor:"ver"`
	Name    struct {
		Family    text `cbor:"fn"`
		Given     text `cbor:"gn"`
		FamilyMRZ text `cbor:"fnt"`
		GivenMRZ  text `cbor:"gnt"`
	} `cbor:"nam"`
	BirthDate    text    `cbor:"dob"`
	Vaccinations []event `cbor:"v"`
	Tests        []event `cbor:"t"`
	Recoveries   []event `cbor:"r"`
}

// event has the members of all three kinds of entry.
type event struct {
	Disease text `cbor:"tg"`
	Country text `cbor:"co"`
	Issuer  text `cbor:"is"`
	ID      text `cbor:"ci"`
	Maker   text `cbor:"ma"`

	Vaccine text `cbor:"vp"`
	Product text `cbor:"mp"`
	Number  text `cbor:"dn"`
	Total   text `cbor:"sd"`
	Date    text `cbor:"dt"`

	TestType text `cbor:"tt"`
	TestName text `cbor:"nm"`
	Sampled  text `cbor:"sc"`
	Result   text `cbor:"tr"`
	Centre   text `cbor:"tc"`

	FirstPositive text `cbor:"fr"`
	From          text `cbor:"df"`
	Until         text `cbor:"du"`
}

func (cert *certificate) fill(c *credential.Credential, r *reader) {
	c.Format, c.Schema = credential.DCC, cert.Version.trim()
	name := &cert.Name
	c.Holder = verify.Named(string(name.Family), string(name.Given), name.FamilyMRZ.trim(), name.GivenMRZ.trim())
	c.Holder.BirthDate = isodate.Birth(string(cert.BirthDate))
	for _, group := range [...]*[]event{&cert.Vaccinations, &cert.Tests, &cert.Recoveries} {
		*group = slices.DeleteFunc(*group, func(e event) bool { return e == event{} }) // [null] and [{}] count as empty
	}
	if events := len(cert.Vaccinations) + len(cert.Tests) + len(cert.Recoveries); events != 1 {
		r.fail("it", fmt.Sprintf("holds %d events, and must hold exactly one", events))
		return
	}
	if c.Holder.Name == "" {
		r.fail("nam", "is empty")
	}
	var e *event
	switch {
	case len(cert.Vaccinations) == 1:
		e = &cert.Vaccinations[0]
		c.Kind, c.Doses = credential.KindVaccination, []credential.Dose{e.dose(r)}
	case len(cert.Tests) == 1:
		e = &cert.Tests[0]
		c.Kind, c.Test = credential.KindTest, e.test(r)
	default:
		e = &cert.Recoveries[0]
		c.Kind, c.Recovery = credential.KindRecovery, e.recovery(r)
	}
	// The identifier stays untrimmed: revocation lists hash it as written.
	c.ID, c.Issuer.Name = string(e.ID), sanitize.CollapseSpaces(string(e.Issuer))
}

func (e *event) dose(r *reader) credential.Dose {
	return credential.Dose{
		Disease: e.Disease.trim(),
		Vaccine: e.Vaccine.trim(),
		Product: e.Product.trim(),
		Maker:   e.Maker.trim(),
		Number:  r.count("dn", e.Number),
		Total:   r.count("sd", e.Total),
		Date:    r.day("dt", e.Date),
		Country: country.Alpha2(string(e.Country)),
	}
}

func (e *event) test(r *reader) *credential.Test {
	return &credential.Test{
		Disease: e.Disease.trim(),
		Type:    e.TestType.trim(),
		Result:  e.Result.trim(),
		Name:    e.TestName.trim(),
		Device:  e.Maker.trim(),
		Sampled: r.moment("sc", e.Sampled),
		Centre:  e.Centre.trim(),
		Country: country.Alpha2(string(e.Country)),
	}
}

func (e *event) recovery(r *reader) *credential.Recovery {
	return &credential.Recovery{
		Disease:       e.Disease.trim(),
		FirstPositive: r.day("fr", e.FirstPositive),
		From:          r.day("df", e.From),
		Until:         r.day("du", e.Until),
		Country:       country.Alpha2(string(e.Country)),
	}
}
