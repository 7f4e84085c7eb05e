package policy_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/pipeline/policydata"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// trip returns a boarding pass through some airports, on the flights LH400, LH401 and so on.
func trip(name string, airports ...string) string {
	text := fmt.Sprintf("M%d%-20.20sE", len(airports)-1, name)
	for i := range len(airports) - 1 {
		text += fmt.Sprintf("ABC123 %s%sLH 040%d 032Y012A0025 100", airports[i], airports[i+1], i)
	}
	return text
}

// national returns a passport that Utopia issued to a national of another state.
func national(code, name string) string {
	return strings.Replace(passport(name, "900102", "300101"), "UTO9", code+"9", 1)
}

func TestCases(t *testing.T) {
	const (
		byOrigin = "accept: boarding-pass\nairport_countries: {KE: [NBO, MBA], US: JFK, DE: FRA}\ncases:\n" +
			"- {name: fever, when: {from: KE}, diseases: yellow-fever, accept: vaccination}\n" +
			"- {name: covid, when: {to: [JFK]}, accept: test}\n"
		byNationality = "cases: [{name: own, when: {nationality: [DE]}, accept: vaccination}, {name: others, when: {since: 2022-01-01}, accept: test}]"
		byDate        = "time_zone: Asia/Tokyo\ncases: [{name: feb, when: {since: 2022-02-02, until: 2022-02-03}, accept: test}]"

		green, more, route, identity = policy.RuleVaccinated, policy.RuleNextProof, policy.RuleNextRoute, policy.RuleNextIdentity
		name                         = "SPECIMEN/ANNA"
	)
	var (
		fever, vaccinated = card("XM0N24 2020-01-01"), dcc(comirnaty, 2, 2, "2021-12-01")
		tested            = testProof(pcr, negative, "2022-02-01T08:00:00Z")
		fromKenya         = &policy.Flight{Flights: []string{"lh 400"}, From: "NBO", To: "FRA"}
	)
	for title, c := range map[string]struct {
		yaml   string
		flight *policy.Flight
		steps  []step
		named  string
	}{
		"no case fits":             {byOrigin, nil, []step{{trip(name, "JFK", "FRA"), policy.RulePassAccepted}}, ""},
		"a needless proof":         {byOrigin, nil, []step{{vaccinated, route}, {trip(name, "JFK", "FRA"), policy.RulePassAccepted}}, ""},
		"by country":               {byOrigin, nil, []step{{fever, route}, {trip(name, "MBA", "FRA"), green}}, "fever"},
		"the wrong proof":          {byOrigin, nil, []step{{vaccinated, route}, {trip(name, "MBA", "FRA"), policy.RuleDisease}}, "fever"},
		"the first that fits":      {byOrigin, nil, []step{{trip(name, "NBO", "JFK"), more}, {fever, green}}, "fever"},
		"an unknown airport":       {byOrigin, nil, []step{{trip(name, "QQQ", "FRA"), more}, {fever, green}}, "fever"},
		"each leg":                 {byOrigin, nil, []step{{trip(name, "NBO", "FRA", "JFK"), more}, {fever, more}, {tested, policy.RuleCombined}}, "fever, covid"},
		"each leg, proofs first":   {byOrigin, nil, []step{{tested, route}, {fever, route}, {trip(name, "NBO", "FRA", "JFK"), policy.RuleCombined}}, "fever, covid"},
		"another's proof":          {byOrigin, nil, []step{{of(ben, fever), route}, {trip(name, "NBO", "FRA"), policy.RuleHolderMismatch}}, ""},
		"a proof with no name":     {"cases: [{name: a, when: {from: NBO}}]", nil, []step{{status(2), route}, {trip(name, "NBO", "FRA"), policy.RuleHolderUnnamed}}, "a"},
		"the flight is the route":  {byOrigin, fromKenya, []step{{fever, green}}, "fever"},
		"other legs do not count":  {byOrigin, fromKenya, []step{{trip(name, "NBO", "FRA", "JFK"), more}, {fever, green}}, "fever"},
		"a pass for another place": {byOrigin, fromKenya, []step{{trip(name, "JFK", "FRA"), policy.RuleWrongFlight}}, "fever"},
		"a flight with no origin":  {byOrigin, &policy.Flight{Flights: []string{"LH400"}, To: "FRA"}, []step{{pass(name), policy.RuleWrongFlight}, {trip(name, "JFK", "FRA"), more}}, "fever"},
		"by flight":                {"cases: [{name: a, when: {flights: LH401}, accept: test}]", nil, []step{{vaccinated, route}, {trip(name, "NBO", "FRA", "JFK"), more}}, "a"},

		"a national":            {byNationality, nil, []step{{vaccinated, identity}, {national("D<<", "SPECIMEN<<ANNA"), green}}, "own"},
		"a foreigner":           {byNationality, nil, []step{{national("FRA", "SPECIMEN<<ANNA"), more}, {vaccinated, policy.RuleKind}}, "others"},
		"another's nationality": {byNationality, nil, []step{{vaccinated, identity}, {national("D<<", "SPECIMEN<<BEN"), policy.RuleHolderMismatch}, {vaccinated, policy.RuleNextIdentity}}, ""},
		"a misread nationality": {byNationality, nil, []step{{vaccinated, identity}, {national("0<<", "SPECIMEN<<ANNA"), more}}, "others"},
		"it cannot matter":      {"cases: [{name: a, when: {from: NBO, nationality: KE}, accept: test}]", nil, []step{{vaccinated, route}, {pass(name), green}}, ""},

		"before it starts": {byDate, nil, []step{{3*time.Hour - time.Second, ""}, {vaccinated, green}}, ""},
		"its first second": {byDate, nil, []step{{3 * time.Hour, ""}, {vaccinated, policy.RuleKind}}, "feb"},
		"its last second":  {byDate, nil, []step{{51*time.Hour - time.Second, ""}, {tested, policy.RuleTested}}, "feb"},
		"after it ends":    {byDate, nil, []step{{51 * time.Hour, ""}, {vaccinated, green}}, ""},
		"not yet asking":   {"cases: [{name: a, when: {from: NBO, since: 2027-01-01}, accept: test}]", nil, []step{{vaccinated, green}}, ""},

		"an inherited section": {"accept: boarding-pass\nvaccination: {wait: 90d}\ncases: [{name: a, when: {from: FRA}, accept: vaccination}]", nil, []step{{pass(name), more}, {vaccinated, policy.RuleTooRecent}}, "a"},
		"a pass and a proof":   {"accept: vaccination and boarding pass", nil, []step{{vaccinated, more}, {pass(name), green}}, ""},
		"not checked in": {"accept: boarding-pass\nmatch_holder: {checked_in: true}", nil, []step{
			{strings.Replace(pass(name), " 100", " 000", 1), policy.RuleNotCheckedIn}, {strings.Replace(pass(name), " 100", " 200", 1), policy.RuleNotCheckedIn},
			{vaccinated, route}, {strings.Replace(pass(name), " 100", " 300", 1), policy.RulePassAccepted},
		}, ""},
		"months": {"accept: test\nexempt: {under: 1 year 6 months}", nil, []step{{born("2020-08-02", vaccinated), policy.RuleExempt}, {born("2020-08-01", vaccinated), policy.RuleKind}}, ""},
	} {
		t.Run(title, func(t *testing.T) {
			if d := play(t, load(t, c.yaml), &policy.Traveller{Flight: c.flight}, c.steps); d.Case != c.named {
				t.Errorf("the case is %q, want %q", d.Case, c.named)
			}
		})
	}
	if p := load(t, byOrigin); p.CheckFlight(fromKenya) != nil || p.CheckFlight(&policy.Flight{Flights: []string{"LH400"}, From: "NBO"}) == nil {
		t.Error("a flight needs exactly the airports that the cases ask about")
	}
}

func TestFaultyCases(t *testing.T) {
	for yaml, want := range map[string]string{
		"cases:\n- {name: a, when: {since: 2027-01-02, until: 2027-01-01}}":                                               ":2: until: the case \"a\" ends before it starts",
		"cases:\n- {name: a, when: {from: NBO, to: NBO}}":                                                                 "from and to NBO",
		"cases:\n- {name: a, when: {from: NBO}, match_holder: {with: boarding-pass, from: FRA}}":                          "asks for a pass from FRA",
		"cases:\n- {name: a, when: {from: [NBO, ADD]}}\n- {name: b, when: {from: ADD, to: FRA}}":                          `:3: cases: the case "b" can never apply`,
		"cases: [{name: a, when: {from: NBO}}, {name: b, when: {from: ADD}}, {name: c, when: {from: [NBO, ADD]}}]":        `fits "b" or "a" first`,
		"cases: [{name: a, when: {until: 2026-12-31}}, {name: b, when: {since: 2027-01-01}}, {name: c, when: {to: NBO}}]": "can never apply",
		"airport_countries: {KE: NBO}\ncases: [{name: a, when: {from: KE}}, {name: b, when: {from: NBO}}]":                "can never apply",
		"cases: [{name: a, when: {from: NBO}}, {name: A, when: {from: ADD}}]":                                             "also called",
		"cases: [{name: a, when: {}}]":                                                           "when",
		"cases: [{name: a, when: {from: KE}}]":                                                   "airports_file",
		"airport_lists: {risk: NBO}\ncases: [{name: a, when: {from: risky}}]":                    `did you mean "risk"`,
		"cases: [{name: a, when: {since: 01/02/2027}}]":                                          "is not a date",
		"cases: [{name: a, when: {to: NBO}, accept: test, vaccination: {wait: 1d}}]":             "no effect",
		"accept: test\nvaccination: {wait: 1d}\ncases: [{name: a, when: {to: NBO}}]":             ":2: vaccination: these rules have no effect",
		"vaccination: {products: janssen}\ncases: [{name: a, when: {to: NBO}, diseases: polio}]": "takes vaccination.products",
		"exempt: {under: 9 weeks}":                                                               "is not an age",
		"other.yaml":                                                                             "cannot name another",

		"cases: [{name: a, when: {until: 2026-12-30}}, {name: b, when: {since: 2027-01-01}}, {name: c, when: {to: NBO}}]": "",
		"cases: [{name: a, when: {from: NBO, nationality: KE}}, {name: b, when: {from: NBO}}]":                            "",
	} {
		_, err := policy.DecodeConfig("policy.yaml", []byte(yaml))
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngives %v, want %q", yaml, err, want)
		}
	}
	p := load(t, "vaccination: {wait: 14d}\ncases: [{name: a, when: {until: 2022-01-31}, vaccination: {valid_for: 90d}}]")
	if got := p.Warnings(noon); len(got) != 2 || !strings.Contains(got[0], "has no wait") || !strings.Contains(got[1], "ended on 31 January 2022") {
		t.Errorf("the warnings are %q", got)
	}
}

func TestAirportsFileReachesAFleet(t *testing.T) {
	dir := t.TempDir()
	var versions []string
	for _, country := range []string{"KE", "TZ"} {
		if err := os.WriteFile(filepath.Join(dir, "airports.csv"), []byte("iso_country,iata_code\nKE,NBO\n"+country+",MBA\n"), 0o600); err != nil {
			t.Fatal(err)
		}
		config := must(policy.DecodeConfig(filepath.Join(dir, "policy.yaml"), []byte("airports_file: airports.csv\nexempt: {under: 12}\n"+
			"cases: [{name: a, when: {from: KE, since: 2020-01-01}, exempt: {under: 9 months}}, {name: b, when: {to: NBO}, exempt: {under: 0}}]")))
		own, published := must(policy.New(config)), must(policydata.Encode(config, nil))
		if received := must(fleet.DecodePolicy(published)); received.Version() != own.Version() || slices.Contains(versions, own.Version()) {
			t.Errorf("the hub has %s, its gate %s, and another file gave %v", own.Version(), received.Version(), versions)
		}
		versions = append(versions, own.Version())
	}
}

func TestQueues(t *testing.T) {
	const green, more, identity, mismatch = policy.RuleVaccinated, policy.RuleNextProof, policy.RuleNextIdentity, policy.RuleHolderMismatch
	const byPass = "match_holder: {with: boarding-pass}"
	var (
		annas, bens = dcc(comirnaty, 2, 2, "2021-12-01"), of(ben, dcc(comirnaty, 2, 2, "2021-12-01"))
		hers, his   = pass("SPECIMEN/ANNA"), pass("SPECIMEN/BEN")
		mothers     = born("1960-01-02", annas)
		used        = born(anna.BirthDate, dcc(comirnaty, 2, 2, "2021-11-01"))
	)
	for name, steps := range map[string][]step{
		"proofs, then passes":   {{annas, identity}, {bens, identity}, {hers, green}, {his, green}, {his, more}},
		"passes, then proofs":   {{hers, more}, {his, more}, {annas, green}, {bens, green}},
		"a stranger between":    {{annas, identity}, {bens, identity}, {pass("DOE/JANE"), mismatch}, {his, green}, {hers, green}},
		"namesakes":             {{mothers, identity}, {annas, identity}, {hers, green}, {hers, green}, {hers, more}},
		"her pass again":        {{annas, identity}, {hers, green}, {hers, more}, {bens, identity}, {his, green}},
		"a red namesake":        {{mothers, identity}, {dcc(comirnaty, 1, 2, "2021-12-01"), policy.RuleIncomplete}, {hers, more}},
		"a red stranger":        {{annas, identity}, {of(ben, dcc(comirnaty, 1, 2, "2021-12-01")), policy.RuleIncomplete}, {hers, green}},
		"a used namesake":       {{mothers, identity}, {used, ""}, {hers, more}},
		"each has a timeout":    {{annas, identity}, {20 * time.Second, ""}, {bens, identity}, {20 * time.Second, ""}, {his, green}, {hers, more}},
		"looser rules":          {{annas, identity}, {load(t, "timeout: 1m\n"+byPass), ""}, {hers, green}},
		"stricter rules":        {{annas, identity}, {load(t, "accept: booster\n"+byPass), ""}, {hers, policy.RuleNoBooster}},
		"an issuer is denied":   {{annas, identity}, {load(t, "issuers: {deny: AT}\n"+byPass), ""}, {hers, policy.RuleIssuer}},
		"another flight is set": {{hers, more}, {load(t, "match_holder: {with: boarding-pass, flights: LH1}"), ""}, {annas, policy.RuleWrongFlight}},
	} {
		t.Run(name, func(t *testing.T) {
			play(t, load(t, byPass), &policy.Traveller{Used: func(digest [32]byte) error {
				if digest == used.Digest {
					return credential.Faultf(credential.ReasonAlreadyUsed, "Used")
				}
				return nil
			}}, steps)
		})
	}
}

func TestGreenNamesItsPass(t *testing.T) {
	p, hers := load(t, "match_holder: {with: boarding-pass}"), pass("SPECIMEN/ANNA")+"  "
	digest := func(text string) [32]byte {
		d := play(t, p, new(policy.Traveller), []step{
			{text, policy.RuleNextProof}, {pass("SPECIMEN/BEN"), policy.RuleNextProof}, {dcc(comirnaty, 2, 2, "2021-12-01"), policy.RuleVaccinated},
		})
		if string(d.BoardingPass) != text || len(d.Used) != 2 {
			t.Fatalf("the green rests on %q and %d codes", d.BoardingPass, len(d.Used))
		}
		return d.Used[1].Digest
	}
	if digest(hers) != digest(strings.Replace(hers, "012A", "030C", 1)) || digest(hers) == digest(passFor("SPECIMEN/ANNA", "LH 0400", 33)) {
		t.Error("a new seat must give the same pass, and a new day another")
	}
}

func TestRedSaysWhatWouldPass(t *testing.T) {
	for yaml, want := range map[string]string{
		"{diseases: yellow-fever, accept: vaccination, vaccination: {wait: 10d}}": "a complete yellow fever vaccination at least 10 days old",
		"{accept: test, test: {types: {pcr: 48h, antigen: 90m}}}": "a negative COVID-19 molecular test from the last 48 hours, " +
			"or a negative COVID-19 antigen test from the last 1 hour 30 minutes",
		"{accept: booster and recovery, recovery: {wait: 11d, valid_for: 180d}}": "a booster against COVID-19 with a recovery from COVID-19 between 11 days and 180 days old",
	} {
		if got := load(t, yaml).Judge(nil, dcc(comirnaty, 1, 2, "2021-12-01"), noon).Accepted.String(); got != want {
			t.Errorf("%s accepts %q", yaml, got)
		}
	}
}
