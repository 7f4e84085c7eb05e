package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

// Verifiers have refused a booster that was written 2/1, and made a fresh 3/3 wait
// as if it ended a primary series. Here the earlier doses have lapsed and the last
// is two days old, so only a booster passes.
func TestAFreshBoosterPassesInEachEncoding(t *testing.T) {
	const comirnaty, spikevax, jcovden = "Comirnaty", "Spikevax", "Jcovden"
	g := gatetest.New(t)
	g.Extra = "policy: {vaccination: {wait: 14d, valid_for: 270d}}"
	client := g.Start()
	expect := func(what, code string, booster bool) {
		t.Helper()
		v := judgeByGate(g, client, code)
		if passed := v.Result == "green" && strings.Contains(v.Message, "booster"); passed != booster || !booster && v.Reason != "policy" {
			t.Errorf("%s: %s, %s", what, v.Reason, v.Message)
		}
	}
	with := func(doses ...listedDose) vaccinee { return vaccinee{World: g.World, doses: doses} }

	for dose, booster := range map[listedDose]bool{
		{comirnaty, 3, 3, 2}: true, {comirnaty, 2, 1, 2}: true, {spikevax, 3, 1, 2}: true, {comirnaty, 3, 2, 2}: true, {spikevax, 4, 4, 2}: true,
		{jcovden, 2, 2, 2}: true, {jcovden, 2, 1, 2}: true,
		{comirnaty, 2, 2, 2}: false, {comirnaty, 1, 1, 2}: false, {jcovden, 1, 1, 2}: false, {comirnaty, 3, 4, 2}: false,
	} {
		for format, code := range with(dose).everyFormat() {
			if format != "icvp" { // it has no total
				expect(fmt.Sprint(format, dose), code, booster)
			}
		}
	}

	for name, c := range map[string]struct {
		doses   []listedDose
		booster bool
	}{
		"numbered through":        {[]listedDose{{comirnaty, 1, 0, 400}, {comirnaty, 2, 0, 379}, {spikevax, 3, 0, 2}}, true},
		"with totals":             {[]listedDose{{comirnaty, 1, 2, 400}, {comirnaty, 2, 2, 379}, {comirnaty, 3, 3, 2}}, true},
		"after a single dose":     {[]listedDose{{jcovden, 1, 0, 400}, {comirnaty, 2, 0, 2}}, true},
		"2/2 after 1/1":           {[]listedDose{{jcovden, 1, 1, 400}, {comirnaty, 2, 2, 2}}, true},
		"1/1 after 1/1":           {[]listedDose{{jcovden, 1, 1, 400}, {spikevax, 1, 1, 2}}, true},
		"1/1 after 2/2":           {[]listedDose{{comirnaty, 1, 2, 400}, {comirnaty, 2, 2, 379}, {comirnaty, 1, 1, 2}}, true},
		"counted from 1 again":    {[]listedDose{{comirnaty, 1, 0, 400}, {comirnaty, 2, 0, 379}, {comirnaty, 1, 0, 2}}, true},
		"a new series begun":      {[]listedDose{{comirnaty, 1, 2, 400}, {comirnaty, 2, 2, 379}, {spikevax, 1, 2, 2}}, false},
		"two doses out of order":  {[]listedDose{{comirnaty, 2, 0, 400}, {comirnaty, 1, 0, 2}}, false},
		"one dose recorded twice": {[]listedDose{{comirnaty, 1, 2, 30}, {comirnaty, 2, 2, 3}, {spikevax, 2, 2, 2}}, false},
		"a mixed primary series":  {[]listedDose{{comirnaty, 1, 2, 400}, {jcovden, 1, 1, 2}}, false},
	} {
		expect("vds-nc, "+name, with(c.doses...).seal(), c.booster)
		expect("shc, "+name, with(c.doses...).card(), c.booster)
	}
	expect("shc with no numbers", with(listedDose{comirnaty, 0, 0, 400}, listedDose{comirnaty, 0, 0, 379}, listedDose{spikevax, 0, 0, 2}).card(), true)

	fresh := with(listedDose{comirnaty, 0, 0, 2})
	for number, booster := range map[string]bool{"3": true, "Third": true, "Booster": true, "booster dose": true, "Booster 1": true, "2": false, "Primary": false} {
		expect("icvp "+number, fresh.icvp(number), booster)
		claims := fresh.cardClaims()
		entries := memberAt(claims, "vc", "credentialSubject", "fhirBundle")["entry"].([]specimen.Object)
		memberAt(entries[1], "resource")["protocolApplied"] = []specimen.Object{{"doseNumberString": number}}
		expect("shc "+number, must(g.World.CardKey.SHC(claims)), booster)
	}

	twice := with(listedDose{comirnaty, 0, 0, 3}, listedDose{comirnaty, 0, 0, 2})
	expect("a booster that was recorded twice", cardOfBoosters(twice, 0), true)
	if v := judgeByGate(g, client, cardOfBoosters(fresh, 3)); !strings.HasSuffix(v.Message, "dose 3") {
		t.Errorf("a booster in a series of three: %s", v.Message)
	}

	// A booster stays one when it is converted.
	expect("2/1 as a seal", convertedCodes(t, g, "vds-nc", with(listedDose{comirnaty, 2, 1, 2}).dcc()), true)
	for _, doses := range [][]listedDose{{{jcovden, 1, 0, 400}, {comirnaty, 2, 0, 2}}, {{comirnaty, 1, 0, 400}, {comirnaty, 2, 0, 379}, {spikevax, 3, 0, 2}}} {
		dccs := strings.Split(convertedCodes(t, g, "dcc", with(doses...).seal()), "\n")
		expect(fmt.Sprint("a DCC from ", doses), dccs[len(dccs)-1], true)
	}
}

// cardOfBoosters returns a SMART Health Card that calls each of its doses a booster.
func cardOfBoosters(v vaccinee, total int) string {
	claims := v.cardClaims()
	for _, entry := range memberAt(claims, "vc", "credentialSubject", "fhirBundle")["entry"].([]specimen.Object)[1:] {
		memberAt(entry, "resource")["protocolApplied"] = []specimen.Object{{"doseNumberString": "Booster", "seriesDosesPositiveInt": total}}
	}
	return must(v.CardKey.SHC(claims))
}
