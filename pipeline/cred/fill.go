package cred

import (
	"crypto/sha256"
	"slices"
	"strings"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/pipeline/verify"
	"github.com/sealgate/sealgate/pipeline/credential"
)

func fillBadge(p *payload, c *credential.Credential) {
	dose := credential.Dose{Product: p.get("product"), Maker: p.get("manuf"), Lot: p.get("lot"), Date: parseDate(p.get("date"))}
	for days := range strings.FieldsFuncSeq(p.get("boosts"), func(r rune) bool { return r == '+' }) {
		dose.Boosts = append(dose.Boosts, integer(days))
	}
	c.Kind, c.Doses = credential.KindVaccination, []credential.Dose{dose}
	c.Holder = credential.Holder{Name: p.get("name"), BirthDate: parseBirthDate(p.get("dob"))}
	c.Passkey = strings.TrimRight(p.get("passkey"), "=")
}

func fillStatus(p *payload, c *credential.Credential) {
	c.Kind, c.Status = credential.KindStatus, integer(p.get("status"))
	c.Holder.Initials = p.get("initials")
	c.Passkey = strings.TrimRight(p.get("passkey"), "=")
}

// fillPasskey hashes the first three fields, as the published examples do, and
// each longer run of fields, as the specification says.
func fillPasskey(p *payload, c *credential.Credential) {
	c.Kind = credential.KindIdentity
	c.Holder = credential.Holder{Name: p.get("name"), BirthDate: parseBirthDate(p.get("dob"))}
	values := slices.Concat(p.values, make([]string, len(p.layout.fields)-len(p.values)))
	for n := p.layout.minFields(); n <= len(values); n++ {
		digest := sha256.Sum256([]byte(strings.ToUpper(strings.Join(values[:n], "\x1e"))))
		c.Unlocks = append(c.Unlocks, unpadded.EncodeToString(digest[:]))
	}
}

// fillDGC sets what the EU's types share. group is "v.", "t." or "r.".
func fillDGC(p *payload, c *credential.Credential, kind credential.Kind, group string) {
	c.Kind, c.ID = kind, p.get(group+"ci")
	c.Issuer = credential.Issuer{Country: country.Alpha2(p.get(group + "co")), Name: p.get(group + "is")}
	if c.Holder.Name = p.get("nam"); c.Holder.Name == "" {
		c.Holder = verify.Named(p.get("nam.fn"), p.get("nam.gn"), p.get("nam.fnt"), p.get("nam.gnt"))
	}
	c.Holder.BirthDate = parseBirthDate(p.get("dob"))
}

func fillDGCVaccination(p *payload, c *credential.Credential) {
	fillDGC(p, c, credential.KindVaccination, "v.")
	c.Doses = []credential.Dose{{
		Disease: p.get("v.tg"),
		Vaccine: p.get("v.vp"),
		Product: p.get("v.mp"),
		Maker:   p.get("v.ma"),
		Number:  integer(p.get("v.dn")),
		Total:   integer(p.get("v.sd")),
		Date:    parseDate(p.get("v.dt")),
		Country: c.Issuer.Country,
	}}
}

func fillDGCTest(p *payload, c *credential.Credential) {
	fillDGC(p, c, credential.KindTest, "t.")
	c.Test = &credential.Test{
		Disease: p.get("t.tg"),
		Type:    p.get("t.tt"),
		Result:  p.get("t.tr"),
		Name:    p.get("t.nm"),
		Device:  p.get("t.ma"),
		Sampled: parseTimestamp(p.get("t.sc")),
		Centre:  p.get("t.tc"),
		Country: c.Issuer.Country,
	}
}

func fillDGCRecovery(p *payload, c *credential.Credential) {
	fillDGC(p, c, credential.KindRecovery, "r.")
	c.Recovery = &credential.Recovery{
		Disease:       p.get("r.tg"),
		FirstPositive: parseDate(p.get("r.fr")),
		From:          parseDate(p.get("r.df")),
		Until:         parseDate(p.get("r.du")),
		Country:       c.Issuer.Country,
	}
}

func icaoHolder(p *payload, document string) credential.Holder {
	return credential.Holder{Name: p.get("pid.n"), BirthDate: parseICAOBirth(p.get("pid.dob")), DocumentNumber: p.get(document)}
}

func fillICAOTest(p *payload, c *credential.Credential) {
	c.Kind, c.ID, c.Holder = credential.KindTest, p.get("utci"), icaoHolder(p, "pid.dn")
	c.Issuer.Country = country.Alpha2(p.get("sp.ctr"))
	c.Test = &credential.Test{
		Disease: credential.COVID19,
		Type:    p.get("tr.tc"),
		Result:  p.get("tr.r"),
		Sampled: parseTimestamp(p.get("dat.sc")),
		Centre:  p.get("sp.spn"),
		Country: c.Issuer.Country,
	}
}

func fillICAOVaccination(p *payload, c *credential.Credential) {
	c.Kind, c.ID, c.Holder = credential.KindVaccination, p.get("uvci"), icaoHolder(p, "pid.i")
	c.Issuer.Country = country.Alpha2(p.get("ve.vd.ctr"))
	c.Doses = []credential.Dose{{
		Disease: p.get("ve.dis"),
		Vaccine: p.get("ve.des"),
		Product: p.get("ve.nam"),
		Number:  integer(p.get("ve.vd.seq")),
		Date:    parseDate(p.get("ve.vd.dvc")),
		Country: c.Issuer.Country,
		Centre:  p.get("ve.vd.adm"),
		Lot:     p.get("ve.vd.lot"),
	}}
}
