package policy_test

import (
	"strings"
	"testing"

	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
)

func TestDefaultPolicy(t *testing.T) {
	branded := func(brand string, number int) *cred { return dcc(brand, number, 0, "2021-06-01") }
	p := policy.Default()
	for name, c := range map[string]struct {
		proof      *cred
		rule, says string
	}{
		"2 of 2":                  {dcc(comirnaty, 2, 2, "2021-06-01"), policy.RuleVaccinated, "Vaccination complete, dose 2 of 2"},
		"1 of 2":                  {dcc(comirnaty, 1, 2, "2021-06-01"), policy.RuleIncomplete, "dose 1 of 2"},
		"1 of 1 after infection":  {dcc(comirnaty, 1, 1, "2021-06-01"), policy.RuleVaccinated, "1 of 1"},
		"Janssen 1 of 2":          {dcc(janssen, 1, 2, "2021-06-01"), policy.RuleIncomplete, ""},
		"0 of 1":                  {dcc(janssen, 0, 1, "2021-06-01"), policy.RuleIncomplete, "dose 0"},
		"2 of 3":                  {dcc(comirnaty, 2, 3, "2021-06-01"), policy.RuleIncomplete, ""},
		"3 of 3":                  {dcc(comirnaty, 3, 3, "2022-02-01"), policy.RuleBoosted, ""},
		"2 of 1":                  {dcc(comirnaty, 2, 1, "2022-02-01"), policy.RuleBoosted, ""},
		"Janssen 2 of 2":          {dcc(janssen, 2, 2, "2022-02-01"), policy.RuleBoosted, ""},
		"dose tomorrow":           {dcc(comirnaty, 2, 2, "2022-02-02"), policy.RuleFuture, ""},
		"dose with no date":       {dcc(comirnaty, 2, 2, ""), policy.RuleUndated, ""},
		"unknown with a total":    {dcc("Novovac", 2, 2, "2021-06-01"), policy.RuleVaccinated, ""},
		"unknown with no total":   {branded("Novo\x1bvac", 2), policy.RuleUnknownProduct, `Novo\x1bvac`},
		"brand in free text":      {branded("Pfizer Comirnaty", 2), policy.RuleVaccinated, ""},
		"Sputnik Light":           {branded("sputnik light", 1), policy.RuleVaccinated, ""},
		"Sputnik V":               {branded("Sputnik V", 1), policy.RuleIncomplete, ""},
		"some Sputnik":            {branded("Sputnik", 1), policy.RuleIncomplete, ""},
		"no doses":                {card(), policy.RuleDisease, ""},
		"two listed":              {card("208 2021-06-01", "208 2021-05-01"), policy.RuleVaccinated, ""},
		"mixed":                   {card("210 2021-05-01", "207 2021-07-01"), policy.RuleVaccinated, ""},
		"three listed":            {card("208 2021-05-01", "208 2021-06-01", "207 2022-01-01"), policy.RuleBoosted, ""},
		"Janssen and another":     {card("212 2021-05-01", "208 2021-12-01"), policy.RuleBoosted, ""},
		"numbered by product":     {card("210 2021-05-01 1", "208 2021-07-01 1"), policy.RuleVaccinated, "2 of 2"},
		"one recorded twice":      {card("208 2021-05-01", "208 2021-05-02"), policy.RuleIncomplete, "7 days apart"},
		"one listed twice":        {card("208 2021-05-01", "208 2021-05-01"), policy.RuleIncomplete, ""},
		"one number twice":        {card("208 2021-05-01 1", "208 2021-06-01 1"), policy.RuleIncomplete, ""},
		"second dose booked":      {card("208 2022-01-20 1", "208 2022-02-10 2"), policy.RuleFuture, ""},
		"first dose in future":    {card("208 2022-03-20 1", "208 2022-01-10 2"), policy.RuleFuture, ""},
		"booster booked":          {card("212 2021-05-01", "208 2022-02-10"), policy.RuleVaccinated, ""},
		"one dose and a flu jab":  {card("208 2021-05-01", "141 2021-10-01"), policy.RuleIncomplete, ""},
		"yellow fever":            {card("YellowFeverProductd2c75a15ed309658b3968519ddb31690 2020-11-15"), policy.RuleDisease, "yellow fever"},
		"first badge":             {badge("MODERNA", "2021-03-08", 28), policy.RuleNextDose, "dose 1 of 2"},
		"single-dose badge":       {badge("J&J", "2021-03-08"), policy.RuleVaccinated, ""},
		"Janssen with a boost":    {badge("JANSSEN", "2021-03-08", 56), policy.RuleNextDose, ""},
		"Moderna with no boosts":  {badge("MODERNA", "2021-03-08"), policy.RuleVaccinated, "1 of 1"},
		"unknown maker's badge":   {badge("NOVOVAC", "2021-03-08"), policy.RuleVaccinated, "1 of 1"},
		"the same with a boost":   {badge("NOVOVAC", "2021-03-08", 21), policy.RuleNextDose, "1 of 2"},
		"unknown code":            {card("999 2021-05-01", "999 2021-06-01"), policy.RuleDisease, `"999"`},
		"Janssen as second dose":  {card("208 2021-05-01", "212 2021-07-01"), policy.RuleVaccinated, "2 of 2"},
		"one dose, two numbers":   {card("208 2021-05-01 1", "208 2021-05-01 2"), policy.RuleIncomplete, "7 days apart"},
		"first dose twice":        {card("208 2021-05-01 1", "208 2021-05-01 1", "208 2021-06-01 2"), policy.RuleVaccinated, "2 of 2"},
		"second dose twice":       {card("208 2021-05-01 1", "208 2021-06-01 2", "208 2021-06-02 3"), policy.RuleVaccinated, "2 of 2"},
		"only the booster listed": {card("208 2021-12-01 3"), policy.RuleBoosted, ""},
		"a dose is not listed":    {card("208 2021-05-01 1", "208 2021-12-01 3"), policy.RuleBoosted, ""},
		"badge of nobody":         {hashed("", badge("J&J", "2021-03-08")), policy.RuleHolderUnnamed, ""},
		"other vaccine, same maker": {
			with(badge("JANSSEN", "2021-03-08"), func(c *cred) { c.Doses[0].Product = "ZABDENO" }), policy.RuleDisease, "ZABDENO",
		},
		"status 2":            {status(2), policy.RuleVaccinated, ""},
		"status 1":            {status(1), policy.RuleIncomplete, ""},
		"status 3":            {status(3), policy.RuleIncomplete, ""},
		"passkey":             {passkey("ANNA SPECIMEN", "H"), policy.RuleNotHealthProof, ""},
		"coupon":              {&cred{Kind: credential.KindOther}, policy.RuleNotHealthProof, ""},
		"72 hours":            {testProof(pcr, negative, "2022-01-29T12:00:00Z"), policy.RuleTested, "72 hours"},
		"72 hours and 1 s":    {testProof(antigen, negative, "2022-01-29T11:59:59Z"), policy.RuleTestTooOld, "last 72 hours"},
		"day of sample only":  {testProof(pcr, negative, "2022-01-29"), policy.RuleTestTooOld, ""},
		"sampled in a second": {testProof(pcr, negative, "2022-02-01T12:00:01Z"), policy.RuleFuture, ""},
		"no time of sample":   {testProof(pcr, negative, ""), policy.RuleUndated, ""},
		"words":               {testProof("MOLECULAR(PCR)", "FREE", "2022-02-01T08:00:00Z"), policy.RuleTested, ""},
		"positive":            {testProof(pcr, "260373001", "2022-02-01T08:00:00Z"), policy.RuleTestPositive, ""},
		"inconclusive":        {testProof(pcr, "not negative", "2022-02-01T08:00:00Z"), policy.RuleTestUnclear, ""},
		"antibody":            {testProof("antibody", "negative", "2022-02-01T08:00:00Z"), policy.RuleTestType, ""},
		"unknown test":        {testProof("Virolens", "FREE", "2022-02-01T08:00:00Z"), policy.RuleTestType, "Virolens"},
		"recovery's last day": {recovered("2021-08-05", "2021-08-16", "2022-02-01"), policy.RuleRecovered, ""},
		"recovery lapsed":     {recovered("2021-08-04", "2021-08-15", "2022-01-31"), policy.RuleRecoveryLapsed, ""},
		"recovery tomorrow":   {recovered("2022-01-22", "2022-02-02", "2022-07-01"), policy.RuleRecoveryEarly, ""},
		"day 11, no window":   {recovered("2022-01-21", "", ""), policy.RuleRecovered, ""},
		"day 10, no window":   {recovered("2022-01-22", "", ""), policy.RuleRecoveryEarly, ""},
		"day 181, no window":  {recovered("2021-08-04", "", ""), policy.RuleRecoveryLapsed, ""},
		"infected in future":  {recovered("2022-03-01", "2022-01-01", "2022-07-01"), policy.RuleFuture, ""},
		"recovery, no dates":  {recovered("", "", ""), policy.RuleUndated, ""},
	} {
		t.Run(name, func(t *testing.T) {
			d := p.Judge(new(policy.Traveller), c.proof, noon)
			expect(t, d, c.rule)
			if !strings.Contains(d.Message, c.says) || d.Proof != c.proof {
				t.Errorf("message %q lacks %q, or the proof is another", d.Message, c.says)
			}
		})
	}
}
