package dcc

import (
	"cmp"

	"github.com/sealgate/sealgate/internal/codec/isodate"
	"github.com/sealgate/sealgate/internal/pipeline/healthcodes"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// icvp is WHO's International Certificate of Vaccination or Prophylaxis,
// in both layouts. The earlier has the vaccination under "v". The current one has
// it under "vx", and a version under "v".
type icvp struct {
	Name        text          `cbor:"n"`
	BirthDate   text          `cbor:"dob"`
	NationalID  text          `cbor:"nid"`
	ID          text          `cbor:"id"`
	Vaccination versionOrDose `cbor:"v"`
	Details     versionOrDose `cbor:"vx"`
}

// versionOrDose holds a dose, or nil if the member is a version string.
type versionOrDose struct{ *icvpDose }

type icvpDose struct {
	Number  text `cbor:"dn"`
	Disease text `cbor:"tg"`
	Vaccine text `cbor:"vp"`
	Product text `cbor:"mp"`
	Maker   text `cbor:"ma"`
	Date    text `cbor:"dv"`
	OldDate text `cbor:"dt"` // the name of dv until 2026
	Lot     text `cbor:"bo"`
	From    text `cbor:"vls"`
	Until   text `cbor:"vle"`
	Issuer  text `cbor:"is"`
}

func (i *versionOrDose) UnmarshalCBOR(data []byte) error {
	if data[0]>>5 == majorText {
		return nil
	}
	return decoder.Unmarshal(data, &i.icvpDose)
}

func (card *icvp) fill(c *credential.Credential, r *reader) {
	c.Format, c.Kind = credential.ICVP, credential.KindVaccination
	c.Holder = credential.Holder{
		Name:           sanitize.CollapseSpaces(string(card.Name)),
		BirthDate:      isodate.Birth(string(card.BirthDate)),
		DocumentNumber: cmp.Or(sanitize.CollapseSpaces(string(card.NationalID)), sanitize.CollapseSpaces(string(card.ID))),
	}
	if c.Holder.Name == "" {
		r.fail("n", "is empty")
	}
	v := cmp.Or(card.Vaccination.icvpDose, card.Details.icvpDose)
	if v == nil {
		r.fail("it", "holds no vaccination")
		return
	}
	dose := credential.Dose{
		Disease: v.Disease.trim(),
		Vaccine: v.Vaccine.trim(),
		Product: cmp.Or(v.Product.trim(), v.Vaccine.trim()), // since 2025, vp is a product id
		Maker:   v.Maker.trim(),
		Date:    r.day("the day of vaccination (dv or dt)", cmp.Or(v.Date, v.OldDate)),
		Lot:     v.Lot.trim(),
	}
	dose.Number, dose.Booster = healthcodes.DoseNumber(string(v.Number))
	c.Doses, c.Issuer.Name = []credential.Dose{dose}, sanitize.CollapseSpaces(string(v.Issuer))
	c.ValidFrom, c.ValidUntil = r.optionalDay("vls", v.From), r.optionalDay("vle", v.Until)
}
