package policy_test

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pipeline/pipelinetest"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/trust/files"
)

func must[T any](value T, err error) T { return trusttest.Must(value, err) }

// issuer signs one history in each format that can express it. A format may
// need several codes.
type issuer struct {
	*specimen.World
	zone *time.Location
}

type codes = map[string][]string

func (w issuer) three(dcc, vds specimen.Object, credType string, version int, cred []string) codes {
	return codes{
		"DCC":    {must(w.DCCSigner.DCC(dcc, w.Now.AddDate(0, 0, -1), w.Now.AddDate(1, 0, 0)))},
		"VDS-NC": {must(w.BarcodeSigner.VDSNC(vds))},
		credType: {w.CREDKey.CRED(credType, version, cred...)},
	}
}

func (w issuer) safeIsland(claims specimen.Object) []string {
	claims["iat"] = w.Now.Add(-time.Hour).Unix()
	return []string{must(w.DIDKey.JWT(claims))}
}

func (w issuer) card(resources ...specimen.Object) []string {
	return []string{must(w.CardKey.SHC(w.CardKey.Claims(w.Now.Add(-time.Hour), "card", resources...)))}
}

func (w issuer) sign(history string) codes {
	kind, dates, _ := strings.Cut(history, " ")
	var times []time.Time
	for date := range strings.FieldsSeq(dates) {
		times = append(times, on(date).Start(time.UTC))
	}
	last, expires := times[len(times)-1], w.Now.AddDate(1, 0, 0)
	switch kind {
	case "tested":
		all := w.three(specimen.DCCTest(last), pipelinetest.VDSNCTest(last), "DGC.TEST", 2, specimen.CREDTest(last))
		all["SafeIsland"] = w.safeIsland(w.DIDKey.Test(last, expires))
		all["SHC"] = w.card(pipelinetest.Observation("94500-6", negative, last))
		return all
	case "recovered":
		return w.three(specimen.DCCRecovery(last), specimen.VDSNCRecovery(last), "DGC.RECV", 1, specimen.CREDRecovery(last))
	}
	number, total := len(times), max(len(times), 2)
	all := w.three(specimen.DCCVaccination(number, total, last), specimen.VDSNCVaccination(expires, times...),
		"DGC.VAX", 1, specimen.CREDVaccination(number, total, last))
	// SafeIsland dates a dose by an instant, which the gate's zone turns into a day.
	all["SafeIsland"] = w.safeIsland(w.DIDKey.Vaccination(number, total, credential.Day(last.Date()).Start(w.zone), expires))
	var immunizations []specimen.Object
	for _, given := range times {
		immunizations = append(immunizations, specimen.Immunization("208", given))
	}
	all["SHC"] = w.card(immunizations...)
	all["ICVP"] = []string{must(w.DCCSigner.ICVP(specimen.Object{"n": "ANNA SPECIMEN", "dob": specimen.BirthDate, "v": specimen.Object{
		"dn": strconv.Itoa(number), "tg": "RA01", "vp": "XM8NQ0", "mp": "Comirnaty", "dt": last.Format(time.DateOnly),
	}}, w.Now.AddDate(0, 0, -1)))}
	// One badge alone is pending, where the other formats are red.
	if number > 1 && !last.After(w.Now) {
		for _, given := range times {
			all["BADGE"] = append(all["BADGE"], w.CREDKey.CRED("BADGE", 2,
				given.Format("20060102"), "PFIZER", "COVID19", "L1", "21", "", "C28161", "RA", "300", "ANNA SPECIMEN", "19900102"))
		}
	}
	return all
}

func TestEveryFormatGivesOneVerdict(t *testing.T) {
	const (
		rules    = "\nvaccination: {wait: 14d, valid_for: 270d, booster_valid_for: forever}\ntest: {types: {molecular: 48h}}"
		berlin   = "time_zone: Europe/Berlin" + rules
		auckland = "time_zone: Pacific/Auckland" + rules
		saoPaulo = "time_zone: America/Sao_Paulo" + rules
		boarding = "match_holder: {with: boarding-pass}"
		national = "national_rules: {country: DE}"
	)
	waits := rule(`{"not-before":[{"plusTime":[{"var":"external.validationClock"},0,"day"]},{"plusTime":[{"var":"payload.v.0.dt"},15,"day"]}]}`)
	for _, c := range []struct{ name, yaml, history, at, rule string }{
		{"complete", "", "doses 2021-05-01 2021-06-01", "2022-02-01T12:00:00Z", policy.RuleVaccinated},
		{"half", "", "doses 2021-05-01", "2022-02-01T12:00:00Z", policy.RuleIncomplete},
		{"dose tomorrow", "", "doses 2022-01-01 2022-02-02", "2022-02-01T23:59:59Z", policy.RuleFuture},
		{"fresh booster", berlin, "doses 2021-01-01 2021-02-01 2022-02-01", "2022-02-01T12:00:00Z", policy.RuleBoosted},

		{"before midnight", berlin, "doses 2021-12-01 2022-01-18", "2022-01-31T23:59:59+01:00", policy.RuleTooRecent},
		{"at midnight", berlin, "doses 2021-12-01 2022-01-18", "2022-02-01T00:00:00+01:00", policy.RuleVaccinated},
		{"midnight far east", auckland, "doses 2021-12-01 2022-01-18", "2022-01-31T11:00:00Z", policy.RuleVaccinated},
		{"last second", berlin, "doses 2021-04-01 2021-05-07", "2022-02-01T23:59:59+01:00", policy.RuleVaccinated},
		{"lapsed at midnight", berlin, "doses 2021-04-01 2021-05-07", "2022-02-02T00:00:00+01:00", policy.RuleLapsed},

		{"wait with a short day", berlin, "doses 2022-02-01 2022-03-14", "2022-03-28T00:00:00+02:00", policy.RuleVaccinated},
		{"wait with a long day", berlin, "doses 2021-09-01 2021-10-18", "2021-10-31T23:30:00+01:00", policy.RuleTooRecent},
		{"a day with no midnight", saoPaulo, "doses 2018-09-01 2018-10-21", "2018-11-04T01:00:00-02:00", policy.RuleVaccinated},
		{"the second before it", saoPaulo, "doses 2018-09-01 2018-10-21", "2018-11-03T23:59:59-03:00", policy.RuleTooRecent},
		{"48 hours, 49 by the clock", berlin, "tested 2022-03-25T12:00:00+01:00", "2022-03-27T13:00:00+02:00", policy.RuleTested},
		{"49 hours, 48 by the clock", berlin, "tested 2021-10-29T12:00:00+02:00", "2021-10-31T12:00:00+01:00", policy.RuleTestTooOld},

		{"wait ends on leap day", berlin, "doses 2024-01-01 2024-02-15", "2024-02-29T00:00:00+01:00", policy.RuleVaccinated},
		{"the same dates, no leap day", berlin, "doses 2023-01-01 2023-02-16", "2023-03-01T12:00:00+01:00", policy.RuleTooRecent},
		{"dose on leap day", berlin, "doses 2024-01-01 2024-02-29", "2024-03-14T00:00:00+01:00", policy.RuleVaccinated},
		{"test across leap day", berlin, "tested 2024-02-28T10:00:00Z", "2024-03-01T10:00:01Z", policy.RuleTestTooOld},

		{"recovery opens", berlin, "recovered 2022-01-21", "2022-02-01T00:00:00+01:00", policy.RuleRecovered},
		{"recovery not open", berlin, "recovered 2022-01-21", "2022-01-31T23:59:59+01:00", policy.RuleRecoveryEarly},
		{"recovery ends on leap day", berlin, "recovered 2023-09-02", "2024-02-29T23:59:59+01:00", policy.RuleRecovered},
		{"recovery ended", berlin, "recovered 2023-09-02", "2024-03-01T00:00:00+01:00", policy.RuleRecoveryLapsed},

		{"with a boarding pass", boarding, "doses 2021-05-01 2021-06-01", "2022-02-01T12:00:00Z", policy.RuleVaccinated},
		{"national rule met", national, "doses 2021-12-01 2022-01-17", "2022-02-01T00:00:00Z", policy.RuleVaccinated},
		{"national rule not met", national, "doses 2021-12-01 2022-01-18", "2022-02-01T23:59:59Z", policy.RuleNational},
	} {
		t.Run(c.name, func(t *testing.T) {
			at, dir := instant(c.at), t.TempDir()
			p, _ := load(t, c.yaml).WithRules(documents(waits), nil)
			w := issuer{must(specimen.NewWorld(at)), p.Zone()}
			if err := w.WriteTrust(dir); err != nil {
				t.Fatal(err)
			}
			snapshot, _, err := files.Load(dir)
			if err != nil {
				t.Fatal(err)
			}
			messages := map[string]string{}
			for format, texts := range w.sign(c.history) {
				if c.yaml == boarding {
					texts = append(texts, pass("SPECIMEN/ANNAMS"))
				}
				v := pipeline.VerifyAll(t.Context(), documents(texts...), pipeline.Basis{Trust: snapshot, Policy: p, TimeGiven: true}, at)
				if messages[v.Message] = format; v.Rule != c.rule || !v.Valid || (v.Result == credential.Red) != (v.Reason == credential.ReasonPolicy) {
					t.Errorf("%s: %s by %s (%s), want %s", format, v.Result, v.Rule, v.Message, c.rule)
				}
			}
			if len(messages) != 1 {
				t.Errorf("the messages differ: %q", messages)
			}
		})
	}
}

func TestLeapDayBirthday(t *testing.T) {
	p, child := load(t, "time_zone: Asia/Tokyo\nexempt: {under: 6}"), born("2016-02-29", dcc(comirnaty, 1, 2, "2022-01-01"))
	expect(t, p.Judge(nil, child, instant("2022-02-28T23:59:59+09:00")), policy.RuleExempt)
	expect(t, p.Judge(nil, child, instant("2022-03-01T00:00:00+09:00")), policy.RuleIncomplete)
}
