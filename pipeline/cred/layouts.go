package cred

import (
	"slices"

	"github.com/sealgate/sealgate/pipeline/credential"
)

// layout is the fields of a payload type, in the order of serialisation and
// under the names of its specification.
type layout struct {
	// newest is the last version with these fields. Any version up to it may
	// label them: published codes of version 1 have the fields of version 2.
	newest int
	fields []field
	// check is a rule that spans fields.
	check func(*payload) error
	fill  func(*payload, *credential.Credential)
	// template gives the payload back in the JSON that it came from.
	template func(*payload) any
}

type field struct {
	name     string
	form     form
	required bool
}

func must(name string, f form) field { return field{name, f, true} }
func may(name string, f form) field  { return field{name, f, false} }

var (
	photo   = []field{may("photo-url", base32Text), may("photo-hash", hash)}
	dgcName = []field{may("nam.fn", free), may("nam.gn", free), may("nam.fnt", free), may("nam.gnt", free), may("dob", birthDate)}
	dgcDose = []field{
		must("v.tg", free), may("v.vp", free), may("v.mp", free), may("v.ma", free), must("v.dn", doseNumber),
		must("v.sd", doseNumber), must("v.dt", date), may("v.co", letters), may("v.is", free), must("v.ci", free),
	}
	dgcSample = []field{must("t.tg", free), must("t.tt", free), may("t.nm", free), may("t.ma", free), must("t.sc", timestamp)}
	dgcResult = []field{must("t.tr", free), may("t.tc", free), may("t.co", letters), may("t.is", free), must("t.ci", free)}

	dgcVax = layout{newest: 1, fields: slices.Concat(dgcName, dgcDose), check: named, fill: fillDGCVaccination, template: dgcTemplate}
)

// layouts has each known type. Where there are two, the number of fields decides.
var layouts = map[string][]layout{
	"BADGE": {{newest: 3, check: oneOf("name", "passkey"), fill: fillBadge, fields: slices.Concat([]field{
		must("date", date), must("manuf", free), must("product", free), may("lot", free), may("boosts", boosts),
		may("passkey", hash), may("route", free), may("site", free), may("dose", number), may("name", free), may("dob", birthDate),
	}, photo)}},
	"PASSKEY": {{newest: 3, fill: fillPasskey, fields: slices.Concat([]field{
		must("name", free), must("dob", birthDate), must("salt", free), may("phone", phone),
	}, photo)}},
	"STATUS": {{newest: 3, check: oneOf("initials", "passkey"), fill: fillStatus, fields: slices.Concat([]field{
		must("status", digit), may("passkey", hash), may("initials", free),
	}, photo)}},
	"COUPON": {{newest: 1, fields: []field{
		must("number", number), must("total", number), must("city", free), must("phase", free), must("indicator", free),
	}}},
	"DGC.VAX": {dgcVax},
	"EU.DGC.VAX": {dgcVax, {newest: 1, fill: fillDGCVaccination, fields: slices.Concat([]field{
		must("nam", free), may("dob", birthDate),
	}, dgcDose)}},
	"DGC.TEST": {
		{newest: 1, check: named, fill: fillDGCTest, template: dgcTemplate, fields: slices.Concat(dgcName, dgcSample, []field{may("t.dr", timestamp)}, dgcResult)},
		{newest: 2, check: named, fill: fillDGCTest, template: dgcTemplate, fields: slices.Concat(dgcName, dgcSample, dgcResult)},
	},
	"DGC.RECV": {{newest: 1, check: named, fill: fillDGCRecovery, template: dgcTemplate, fields: slices.Concat(dgcName, []field{
		must("r.tg", free), must("r.fr", date), must("r.df", date), must("r.du", date), may("r.co", letters), may("r.is", free), must("r.ci", free),
	})}},
	"ICAO.TEST": {{newest: 1, fill: fillICAOTest, template: icaoTestTemplate, fields: []field{
		may("utci", free), must("pid.n", free), may("pid.dob", icaoBirth), may("pid.dt", letters), may("pid.dn", free),
		may("sp.spn", free), may("sp.ctr", letters), may("sp.cd.p", free), may("sp.cd.e", free), may("sp.cd.a", free),
		must("dat.sc", timestamp), must("dat.ri", timestamp), must("tr.tc", free), must("tr.r", free), may("tr.m", free), may("opt", free),
	}}},
	"ICAO.VACC": {{newest: 1, fill: fillICAOVaccination, template: icaoVaccinationTemplate, fields: []field{
		may("uvci", free), must("pid.n", free), may("pid.dob", icaoBirth), may("pid.sex", free), may("pid.i", free), may("pid.ai", free),
		must("ve.des", free), must("ve.nam", free), may("ve.dis", free), must("ve.vd.dvc", date), must("ve.vd.seq", doseNumber),
		must("ve.vd.ctr", letters), may("ve.vd.adm", free), must("ve.vd.lot", free), may("ve.vd.dvn", date),
	}}},
}

var named = oneOf("nam.fnt", "nam.fn", "nam.gnt", "nam.gn")

// least is the number of fields up to the last required one. Empty ones after
// it may be left off.
func (l *layout) least() int {
	n := len(l.fields)
	for n > 0 && !l.fields[n-1].required {
		n--
	}
	return n
}
