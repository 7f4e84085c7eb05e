package shc_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pipeline/pipelinetest"
	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/trust/files"
)

func with(o object, name string, value any) object {
	o[name] = value
	return o
}

func TestHealthCards(t *testing.T) {
	const pcr, antigen, antibody, negative, positive = "94500-6", "94558-4", "94563-4", "260415000", "260373001"
	w := pipelinetest.NewWorld(t)
	claims := func(resources ...object) object { return w.CardKey.Claims(daysAgo(1), "rid", resources...) }
	card := func(resources ...object) string { return must(w.CardKey.SHC(claims(resources...))) }
	dose := func(cvx string, days int) object { return specimen.Immunization(cvx, daysAgo(days)) }
	test := func(code, result string, hours int) object {
		return pipelinetest.Observation(code, result, now.Add(-time.Duration(hours)*time.Hour))
	}
	nobody := claims(dose("212", 30))
	bundle := pipelinetest.Dig(nobody, "vc", "credentialSubject", "fhirBundle")
	bundle["entry"] = bundle["entry"].([]object)[1:]
	quebecDose := func(number, days int) object {
		return with(with(dose("207", days), "status", "Completed"), "protocolApplied", object{"doseNumber": number})
	}
	quebec := claims(quebecDose(1, 60), quebecDose(2, 30))
	patient := pipelinetest.Dig(pipelinetest.Dig(quebec, "vc", "credentialSubject", "fhirBundle")["entry"].([]object)[0], "resource")
	patient["name"] = []object{{"family": []string{"Specimen"}, "given": []string{"Anna"}}}
	if v := w.Verify(must(w.CardKey.SHC(quebec))); v.Reason != "ok" || v.Holder.Family != "Specimen" {
		t.Errorf("a card in Québec's shape gave %+v", v)
	}
	untyped := claims(dose("212", 30))
	pipelinetest.Dig(untyped, "vc")["type"] = []string{"other"}
	w.Run(t, []pipelinetest.Case{
		{"two doses", card(dose("207", 60), dose("207", 30)), "ok", "dose 2 of 2"},
		{"upper case", strings.ToUpper(card(dose("212", 30))), "ok", "dose 1 of 1"},
		{"one of two", card(dose("208", 30)), "policy", "dose 1 of 2"},
		{"two of three", card(dose("208", 60), with(dose("208", 30), "protocolApplied", object{"doseNumberPositiveInt": 2, "seriesDosesPositiveInt": 3})), "policy", "dose 2 of 3"},
		{"one dose listed twice", card(dose("208", 30), dose("208", 30)), "policy", "incomplete"},
		{"entered in error", card(dose("208", 60), with(dose("208", 30), "status", "entered-in-error")), "policy", "dose 1 of 2"},
		{"subpotent", card(dose("208", 60), with(dose("208", 30), "isSubpotent", true)), "policy", "dose 1 of 2"},
		{"changed by an extension", card(with(dose("212", 30), "modifierExtension", []object{{"url": "urn:not-given"}})), "policy", "not a health proof"},
		{"a test changed by one", card(with(test(pcr, negative, 5), "modifierExtension", []object{{"url": "urn:void"}})), "policy", "not a clear negative"},
		{"one of two, in words", card(with(dose("212", 30), "protocolApplied", object{"doseNumberString": "first", "seriesDosesString": "2"})), "policy", "dose 1 of 2"},
		{"someone else's dose", card(dose("208", 60), with(dose("208", 30), "patient", object{"reference": "resource:7"})), "policy", "dose 1 of 2"},
		{"influenza", card(dose("140", 60), dose("140", 30)), "policy", "COVID-19 is needed"},
		{"212 of another system", card(with(dose("", 30), "vaccineCode", object{"coding": []object{{"system": "urn:local", "code": "212"}}})), "policy", ""},
		{"a month for a date", card(with(dose("212", 30), "occurrenceDateTime", "2022-01")), "policy", "no date"},
		{"other resources", card(object{"resourceType": "Organization", "name": "Clinic"}, object{"resourceType": "Questionnaire", "code": []int{}}, dose("212", 30)), "ok", ""},
		{"negative", card(test(pcr, negative, 5)), "ok", "Negative molecular"},
		{"the latest test", card(test(pcr, negative, 100), test(antigen, negative, 2)), "ok", "Negative antigen"},
		{"positive among negatives", card(test(pcr, positive, 5), test(antigen, negative, 4)), "policy", "positive"},
		{"antibodies beside it", card(test(antibody, positive, 4), test(pcr, negative, 5)), "ok", ""},
		{"antibodies alone", card(test(antibody, negative, 4)), "policy", "antibody"},
		{"preliminary", card(with(test(pcr, negative, 5), "status", "preliminary")), "policy", "not a health proof"},
		{"influenza test", card(test("92142-9", negative, 5)), "policy", "not a health proof"},
		{"positive since the dose", card(dose("212", 30), test(pcr, positive, 5)), "policy", "positive"},
		{"positive before the dose", card(dose("212", 30), test(pcr, positive, 2000)), "ok", "Vaccination"},
		{"no patient", must(w.CardKey.SHC(nobody)), "policy", "not a health proof"},
		{"two patients", card(object{"resourceType": "Patient"}, dose("212", 30)), "malformed", "more than one patient"},
		{"not a health card", must(w.CardKey.SHC(untyped)), "malformed", "type"},
		{"no nbf", must(w.CardKey.SHC(with(claims(dose("212", 30)), "nbf", nil))), "malformed", "nbf"},
		{"exp with a fraction", must(w.CardKey.SHC(with(claims(dose("212", 30)), "exp", float64(now.Unix())-0.25))), "expired", ""},
		{"another issuer's name", must(w.CardKey.SHC(with(claims(dose("212", 30)), "iss", "https://other.example"))), "unknown_signer", "other.example"},
		{"bomb", card(object{"note": strings.Repeat("x", 300<<10)}), "malformed", "limit of 256 KiB"},
		{"alg none", specimen.WrapSHC(must(specimen.JWS(w.CardKey.Key, object{"alg": "none"}, []byte("{}")))), "malformed", "none"},
		{"pair out of range", "shc:/5699", "malformed", "pair 2"},
	})
}

func TestPublishedChunks(t *testing.T) {
	chunks := strings.Fields(string(testkit.ReadShared(t, "testdata/shc/chunks.txt")))
	snapshot, _, err := files.Load(testkit.SharedPath(t, "testdata/shc/directory.json"))
	if err != nil {
		t.Fatal(err)
	}
	slices.Reverse(chunks)
	basis := pipeline.Basis{Trust: snapshot, Policy: policy.Default()}
	v := pipeline.Verify([]byte(strings.Join(chunks, "\n")), basis, time.Date(2023, 7, 1, 0, 0, 0, 0, time.UTC))
	if !v.Valid || v.Kind != "other" || v.Result != "red" {
		t.Errorf("a laboratory report with no patient gave %+v", v)
	}
}

func FuzzCardClaims(f *testing.F) {
	w := pipelinetest.NewWorld(f)
	f.Add(must(json.Marshal(w.Card("rid"))))
	f.Add(must(json.Marshal(w.CardKey.Claims(now, "", pipelinetest.Observation("94500-6", "260415000", now)))))
	booster := specimen.Immunization("300", now)
	booster["protocolApplied"], booster["modifierExtension"] = []object{{"doseNumberString": "Booster 1", "seriesDosesString": "2"}}, []object{}
	f.Add(must(json.Marshal(w.CardKey.Claims(now, "", booster))))
	var directory struct {
		IssuerInfo []struct{ Keys []struct{ Kid string } }
	}
	if err := json.Unmarshal(must(w.CardKey.Directory()), &directory, json.MatchCaseInsensitiveNames(true)); err != nil {
		f.Fatal(err)
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		w.Check(t, specimen.WrapSHC(must(specimen.JWS(w.CardKey.Key, object{"alg": "ES256", "kid": directory.IssuerInfo[0].Keys[0].Kid}, payload))))
	})
}

func TestADoseThatIsLeftOutIsMentioned(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	dose := func(days int, status string) specimen.Object {
		d := specimen.Immunization("208", pipelinetest.DaysAgo(days))
		d["status"] = status
		return d
	}
	card := func(doses ...specimen.Object) string {
		return must(w.CardKey.SHC(w.CardKey.Claims(pipelinetest.DaysAgo(1), "rid", doses...)))
	}
	w.Run(t, []pipelinetest.Case{
		{"one of two", card(dose(81, "Partial"), dose(60, "completed")), "policy", `left out, because its status is "Partial"`},
		{"both", card(dose(81, "not-done"), dose(60, "not-done")), "policy", "2 doses on the card were left out"},
	})
	if v := w.Verify(card(dose(99, "entered-in-error"), dose(81, "completed"), dose(60, "completed"))); v.Result != "green" || len(v.Warnings) != 1 {
		t.Errorf("got %+v", v)
	}
}
