package cred

import (
	"slices"

	"github.com/sealgate/sealgate/pipeline/credential"
)

// layout is the fields of a payload type, in the order of serialisation and
// under the names of its specification.
type layout struct {
	// maxVersion is the last version with these fields. Any version up to it may
	// label them: published codes of version 1 have the fields of version 2.
	maxVersion int
	fields     []field
	// check is a rule that spans fields.
	check func(*payload) error
	fill  func(*payload, *credential.Credential)
	// template rebuilds the JSON that the payload was made from.
	template func(*payload) any
}

type field struct {
	name     string
	syntax   syntax
	required bool
}

func required(name string, f syntax) field { return field{name, f, true} }
func optional(name string, f syntax) field { return field{name, f, false} }

var (
	photo   = []field{optional("photo-url", base32Text), optional("photo-hash", hash)}
	dgcName = []field{optional("nam.fn", anyText), optional("nam.gn", anyText), optional("nam.fnt", anyText), optional("nam.gnt", anyText), optional("dob", birthDate)}
	dgcDose = []field{
		required("v.tg", anyText), optional("v.vp", anyText), optional("v.mp", anyText), optional("v.ma", anyText), required("v.dn", doseNumber),
		required("v.sd", doseNumber), required("v.dt", date), optional("v.co", letters), optional("v.is", anyText), required("v.ci", anyText),
	}
	dgcSample = []field{required("t.tg", anyText), required("t.tt", anyText), optional("t.nm", anyText), optional("t.ma", anyText), required("t.sc", timestamp)}
	dgcResult = []field{required("t.tr", anyText), optional("t.tc", anyText), optional("t.co", letters), optional("t.is", anyText), required("t.ci", anyText)}

	dgcVax = layout{maxVersion: 1, fields: slices.Concat(dgcName, dgcDose), check: hasName, fill: fillDGCVaccination, template: dgcTemplate}
)

// layouts has each known type. Where there are two, the number of fields decides.
var layouts = map[string][]layout{
	"BADGE": {{maxVersion: 3, check: oneOf("name", "passkey"), fill: fillBadge, fields: slices.Concat([]field{
		required("date", date), required("manuf", anyText), required("product", anyText), optional("lot", anyText), optional("boosts", boosts),
		optional("passkey", hash), optional("route", anyText), optional("site", anyText), optional("dose", number), optional("name", anyText), optional("dob", birthDate),
	}, photo)}},
	"PASSKEY": {{maxVersion: 3, fill: fillPasskey, fields: slices.Concat([]field{
		required("name", anyText), required("dob", birthDate), required("salt", anyText), optional("phone", phone),
	}, photo)}},
	"STATUS": {{maxVersion: 3, check: oneOf("initials", "passkey"), fill: fillStatus, fields: slices.Concat([]field{
		required("status", digit), optional("passkey", hash), optional("initials", anyText),
	}, photo)}},
	"COUPON": {{maxVersion: 1, fields: []field{
		required("number", number), required("total", number), required("city", anyText), required("phase", anyText), required("indicator", anyText),
	}}},
	"DGC.VAX": {dgcVax},
	"EU.DGC.VAX": {dgcVax, {maxVersion: 1, fill: fillDGCVaccination, fields: slices.Concat([]field{
		required("nam", anyText), optional("dob", birthDate),
	}, dgcDose)}},
	"DGC.TEST": {
		{maxVersion: 1, check: hasName, fill: fillDGCTest, template: dgcTemplate, fields: slices.Concat(dgcName, dgcSample, []field{optional("t.dr", timestamp)}, dgcResult)},
		{maxVersion: 2, check: hasName, fill: fillDGCTest, template: dgcTemplate, fields: slices.Concat(dgcName, dgcSample, dgcResult)},
	},
	"DGC.RECV": {{maxVersion: 1, check: hasName, fill: fillDGCRecovery, template: dgcTemplate, fields: slices.Concat(dgcName, []field{
		required("r.tg", anyText), required("r.fr", date), required("r.df", date), required("r.du", date), optional("r.co", letters), optional("r.is", anyText), required("r.ci", anyText),
	})}},
	"ICAO.TEST": {{maxVersion: 1, fill: fillICAOTest, template: icaoTestTemplate, fields: []field{
		optional("utci", anyText), required("pid.n", anyText), optional("pid.dob", icaoBirth), optional("pid.dt", letters), optional("pid.dn", anyText),
		optional("sp.spn", anyText), optional("sp.ctr", letters), optional("sp.cd.p", anyText), optional("sp.cd.e", anyText), optional("sp.cd.a", anyText),
		required("dat.sc", timestamp), required("dat.ri", timestamp), required("tr.tc", anyText), required("tr.r", anyText), optional("tr.m", anyText), optional("opt", anyText),
	}}},
	"ICAO.VACC": {{maxVersion: 1, fill: fillICAOVaccination, template: icaoVaccinationTemplate, fields: []field{
		optional("uvci", anyText), required("pid.n", anyText), optional("pid.dob", icaoBirth), optional("pid.sex", anyText), optional("pid.i", anyText), optional("pid.ai", anyText),
		required("ve.des", anyText), required("ve.nam", anyText), optional("ve.dis", anyText), required("ve.vd.dvc", date), required("ve.vd.seq", doseNumber),
		required("ve.vd.ctr", letters), optional("ve.vd.adm", anyText), required("ve.vd.lot", anyText), optional("ve.vd.dvn", date),
	}}},
}

var hasName = oneOf("nam.fnt", "nam.fn", "nam.gnt", "nam.gn")

// minFields is the number of fields up to the last required one. Empty ones after
// it may be left off.
func (l *layout) minFields() int {
	n := len(l.fields)
	for n > 0 && !l.fields[n-1].required {
		n--
	}
	return n
}
