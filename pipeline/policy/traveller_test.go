package policy_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// passFor returns a boarding pass with one leg from Frankfurt. 1 February is day 32.
func passFor(name, flight string, day int) string {
	return fmt.Sprintf("M1%-20.20sEABC123 FRAJFK%-8s%03dY012A0025 100", name, flight, day)
}

func pass(name string) string { return passFor(name, "LH 0400", 32) }

func passport(name, birth, expiry string) string {
	checked := func(field string) string {
		sum := 0
		for i, c := range field {
			sum += max(strings.IndexRune("0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ", c), 0) * []int{7, 3, 1}[i%3]
		}
		return fmt.Sprint(field, sum%10)
	}
	number, rest := checked("X1234567<"), checked(expiry)+checked(strings.Repeat("<", 14))
	whole := checked(number + checked(birth) + rest)
	return ("P<UTO" + name + strings.Repeat("<", 39))[:44] + "\r\n" + number + "UTO" + checked(birth) + "F" + rest + whole[len(whole)-1:]
}

// step is a credential or a text to show, or a time to wait, and the rule expected.
type step struct {
	show any
	rule string
}

func show(t *testing.T, p *policy.Policy, traveller *policy.Traveller, code any, at time.Time) policy.Decision {
	t.Helper()
	if c, ok := code.(*cred); ok {
		return p.Judge(traveller, c, at)
	}
	d, recognised := p.Present(traveller, []byte(code.(string)), at)
	if !recognised {
		t.Fatalf("%q is not recognised", code)
	}
	return d
}

func TestSeveralCodes(t *testing.T) {
	const (
		byPass     = "match_holder: {with: [boarding-pass]}"
		byPassport = "match_holder: {with: passport}"
		byPasskey  = "match_holder: {with: passkey}"
		both       = "accept: [booster, vaccinated and tested]"
		visaFree   = "cases: [{name: own, when: {nationality: [UT]}, accept: [boarding-pass]}]"
		thisFlight = "match_holder: {with: boarding-pass, flights: [lh 400], from: fra, today: true}"

		green, more, identity = policy.RuleVaccinated, policy.RuleNextProof, policy.RuleNextIdentity
		nextDose, mismatch    = policy.RuleNextDose, policy.RuleHolderMismatch
	)
	var (
		vaccinated, tested   = dcc(comirnaty, 2, 2, "2021-12-01"), testProof(pcr, negative, "2022-02-01T08:00:00Z")
		first, second, third = badge("MODERNA", "2021-03-08", 28), badge("MODERNA", "2021-04-05", 28), badge("PFIZER", "2022-01-25")
		single, key          = hashed("H", badge("JANSSEN", "2021-03-08")), passkey("ANNA SPECIMEN", "H")
		hers, his            = pass("SPECIMEN/ANNA MS"), pass("SPECIMEN/BEN")
		herPassport          = passport("SPECIMEN<<ANNA<MARIA", "900102", "300101")
		mothers              = passport("SPECIMEN<<ANNA", "600102", "300101")
		child                = passport("SPECIMEN<<ANNA", "150102", "250101")
		long                 = of(credential.Holder{Family: "Specimen-Featherston", Given: "Anna"}, vaccinated)
	)
	for name, c := range map[string]struct {
		yaml  string
		steps []step
	}{
		"two badges":              {"", []step{{first, nextDose}, {second, green}, {second, nextDose}}},
		"second badge first":      {"", []step{{second, nextDose}, {hashed("", first), policy.RuleHolderUnnamed}, {first, green}}},
		"one badge twice":         {"", []step{{first, nextDose}, {first, nextDose}, {with(first, func(c *cred) { c.Doses[0].Lot = "2" }), nextDose}}},
		"a sibling's badge":       {"", []step{{first, nextDose}, {of(ben, second), nextDose}, {second, green}}},
		"a namesake's badge":      {"", []step{{first, nextDose}, {born("1960-01-02", second), nextDose}}},
		"badges by hash":          {"", []step{{hashed("H", first), nextDose}, {hashed("G", second), nextDose}, {hashed("G", first), green}}},
		"badges by hash and name": {"", []step{{hashed("H", first), nextDose}, {key, nextDose}, {second, green}}},
		"badge too late":          {"", []step{{first, nextDose}, {30 * time.Second, ""}, {second, nextDose}}},
		"clock set back":          {"", []step{{first, nextDose}, {-time.Hour, ""}, {second, nextDose}}},
		"future badge":            {"", []step{{first, nextDose}, {badge("MODERNA", "2022-03-01", 28), policy.RuleFuture}}},
		"series of three":         {"", []step{{badge("MODERNA", "2021-03-08", 28, 60), nextDose}, {second, nextDose}, {third, green}}},
		"someone else between":    {"", []step{{first, nextDose}, {of(ben, vaccinated), green}, {second, green}}},
		"lapsed, then a booster":  {"vaccination: {valid_for: 180d}", []step{{first, nextDose}, {second, policy.RuleLapsed}, {third, policy.RuleBoosted}}},
		"no boosts, no booster": {"accept: booster", []step{
			{badge("MODERNA", "2021-03-08"), nextDose}, {badge("MODERNA", "2021-04-05"), nextDose}, {third, policy.RuleBoosted},
		}},
		"Janssen, then a booster":  {"accept: booster", []step{{badge("JANSSEN", "2021-03-08"), nextDose}, {third, policy.RuleBoosted}}},
		"Janssen ends a series":    {"accept: booster", []step{{first, nextDose}, {badge("JANSSEN", "2021-06-01"), nextDose}}},
		"last badge has no boosts": {"", []step{{first, nextDose}, {badge("MODERNA", "2021-04-05"), green}}},
		"documents not asked for":  {"", []step{{hers, policy.RuleDocumentNotNeeded}, {herPassport, policy.RuleDocumentNotNeeded}}},

		"proof, then pass":       {byPass, []step{{vaccinated, identity}, {hers, green}, {hers, more}}},
		"pass, then proof":       {byPass, []step{{hers, more}, {29 * time.Second, ""}, {vaccinated, green}, {vaccinated, identity}}},
		"a sibling's pass":       {byPass, []step{{vaccinated, identity}, {his, mismatch}, {hers, green}, {of(ben, vaccinated), green}}},
		"a leftover pass":        {byPass, []step{{hers, more}, {of(ben, vaccinated), mismatch}, {of(ben, vaccinated), identity}, {his, green}}},
		"one red, not two":       {byPass, []step{{vaccinated, identity}, {his, mismatch}, {vaccinated, identity}, {his, mismatch}, {of(ben, vaccinated), green}}},
		"the same, pass first":   {byPass, []step{{his, more}, {vaccinated, mismatch}, {pass("SPECIMEN/CARL"), more}, {vaccinated, mismatch}}},
		"a leftover proof":       {byPass, []step{{vaccinated, identity}, {of(ben, vaccinated), identity}, {hers, green}, {his, green}}},
		"a pass that timed out":  {byPass, []step{{hers, more}, {30 * time.Second, ""}, {vaccinated, identity}}},
		"a bad proof, a good":    {byPass, []step{{hers, more}, {dcc(comirnaty, 1, 2, "2021-12-01"), policy.RuleIncomplete}, {vaccinated, green}}},
		"a pass mends nothing":   {byPass, []step{{dcc(comirnaty, 1, 2, "2021-12-01"), policy.RuleIncomplete}, {hers, more}}},
		"a name cut short":       {byPass, []step{{long, identity}, {pass("SPECIMENFEATHERSTO/A"), policy.RuleHolderUnclear}, {long, identity}}},
		"cut short, pass first":  {byPass, []step{{pass("SPECIMENFEATHERSTO/A"), more}, {long, policy.RuleHolderUnclear}}},
		"a damaged pass":         {byPass, []step{{vaccinated, identity}, {hers[:50], policy.RuleDocumentMalformed}, {hers, green}}},
		"a passport instead":     {byPass, []step{{vaccinated, identity}, {herPassport, policy.RuleDocumentNotNeeded}, {hers, green}}},
		"only initials":          {byPass, []step{{hers, more}, {status(2), policy.RuleHolderUnnamed}}},
		"hash, key and pass":     {byPass, []step{{single, identity}, {key, identity}, {hers, green}}},
		"pass, hash and key":     {byPass, []step{{hers, more}, {single, identity}, {key, green}}},
		"hash and a leftover":    {byPass, []step{{his, more}, {single, identity}, {key, mismatch}}},
		"hash and pass alone":    {byPass, []step{{single, identity}, {hers, identity}}},
		"one badge has the name": {byPass, []step{{hashed("H", first), nextDose}, {with(second, func(c *cred) { c.Passkey = "H" }), identity}, {hers, green}}},
		"badges and a pass":      {byPass, []step{{first, nextDose}, {hers, nextDose}, {second, green}}},

		"this flight":    {thisFlight, []step{{vaccinated, identity}, {passFor("SPECIMEN/ANNA", "LH 0401", 32), policy.RuleWrongFlight}, {hers, green}}},
		"another day":    {thisFlight, []step{{passFor("SPECIMEN/ANNA", "LH 0400", 33), policy.RuleWrongDay}, {vaccinated, identity}}},
		"after midnight": {"match_holder: {with: boarding-pass, today: true, date_margin: 12h}", []step{{passFor("SPECIMEN/ANNA", "LH 0400", 33), more}}},
		"local day":      {"time_zone: Pacific/Auckland\n" + thisFlight, []step{{hers, policy.RuleWrongDay}}},

		"passport":            {byPassport, []step{{vaccinated, identity}, {herPassport, green}}},
		"a parent's passport": {byPassport, []step{{vaccinated, identity}, {passport("SPECIMEN<<ANNA", "600102", "300101"), mismatch}}},
		"year of birth only":  {byPassport, []step{{herPassport, more}, {born("1990", vaccinated), green}, {time.Minute, ""}, {herPassport, more}, {born("1991", vaccinated), mismatch}}},
		"unknown birthday":    {byPassport, []step{{vaccinated, identity}, {passport("SPECIMEN<<ANNA", "90<<<<", "300101"), green}}},
		"half a family name": {"match_holder: {with: [passport, boarding-pass]}", []step{
			{long, identity}, {herPassport, policy.RuleHolderUnclear}, {time.Minute, ""},
			{born(anna.BirthDate, long), identity}, {hers, policy.RuleHolderUnclear}, {herPassport, green},
		}},
		"a line at a time":    {byPassport, []step{{vaccinated, identity}, {herPassport[:44], identity}, {herPassport[46:], green}}},
		"a stale line":        {byPassport, []step{{vaccinated, identity}, {herPassport[:44], identity}, {5 * time.Second, ""}, {herPassport[46:], identity}}},
		"a misread passport":  {byPassport, []step{{strings.Replace(herPassport, "900102", "900103", 1), policy.RuleDocumentMalformed}}},
		"expired, by default": {byPassport, []step{{vaccinated, identity}, {passport("SPECIMEN<<ANNA", "900102", "220131"), green}}},
		"expired, refused": {"match_holder: {with: passport, refuse_expired: true}", []step{
			{vaccinated, identity}, {passport("SPECIMEN<<ANNA", "900102", "220131"), policy.RuleDocumentExpired}, {passport("SPECIMEN<<ANNA", "900102", "220201"), green},
		}},
		"either document": {"match_holder: {with: [passport, boarding-pass]}", []step{{vaccinated, identity}, {pass("SPECIMEN/A"), policy.RuleHolderUnclear}, {herPassport, green}}},

		"badge, then key":  {byPasskey, []step{{single, identity}, {key, green}}},
		"key, then badge":  {byPasskey, []step{{key, more}, {single, green}}},
		"another's key":    {byPasskey, []step{{single, identity}, {passkey("ANNA SPECIMEN", "G"), mismatch}, {single, identity}, {key, green}}},
		"status and key":   {byPasskey, []step{{hashed("H", status(2)), identity}, {key, green}}},
		"no hash to match": {byPasskey, []step{{key, more}, {vaccinated, policy.RuleHolderUnnamed}}},

		"vaccinated and tested": {both, []step{{vaccinated, more}, {tested, policy.RuleCombined}, {tested, more}, {vaccinated, policy.RuleCombined}}},
		"a booster alone":       {both, []step{{dcc(comirnaty, 3, 3, "2022-01-01"), policy.RuleBoosted}}},
		"a sibling's test":      {both, []step{{vaccinated, more}, {of(ben, tested), more}, {tested, policy.RuleCombined}}},
		"an old test, a new":    {both, []step{{vaccinated, more}, {testProof(pcr, negative, "2022-01-01T08:00:00Z"), policy.RuleTestTooOld}, {tested, policy.RuleCombined}}},
		"positive between":      {both, []step{{vaccinated, more}, {testProof(pcr, "positive", "2022-02-01T09:00:00Z"), policy.RuleTestPositive}, {tested, more}}},
		"hash, key and test":    {both, []step{{single, identity}, {key, more}, {tested, policy.RuleCombined}}},
		"initials and a test":   {both, []step{{status(2), policy.RuleHolderUnnamed}}},
		"both and a pass":       {both + "\n" + byPass, []step{{tested, more}, {hers, more}, {vaccinated, policy.RuleCombined}}},
		"test ages meanwhile":   {byPass, []step{{testProof(pcr, negative, "2022-01-29T12:00:05Z"), identity}, {10 * time.Second, ""}, {hers, policy.RuleTestTooOld}}},
		"two diseases": {"diseases: [polio, yellow-fever]\naccept: polio vaccination and yellow fever vaccination", []step{
			{card("XM0N24 2020-01-01"), more}, {card("XM0N50 2021-06-01"), policy.RuleCombined}, {card("37 2020-01-01", "10 2021-06-01"), policy.RuleCombined},
		}},

		"a vague proof left behind": {byPassport, []step{
			{born("1980", vaccinated), identity}, {born("1980-05", vaccinated), identity}, {passport("SPECIMEN<<ANNA", "800617", "300101"), mismatch},
		}},
		"a namesake's nationality": {visaFree, []step{
			{vaccinated, identity}, {hers, identity}, {mothers, mismatch}, {herPassport, policy.RulePassAccepted},
		}},
		"the same, pass last": {visaFree, []step{{vaccinated, identity}, {mothers, mismatch}, {hers, mismatch}, {herPassport, policy.RulePassAccepted}}},
		"a namesake child's passport": {"exempt: {under: 12, by_passport: true}\n" + byPass, []step{
			{child, identity}, {dcc(comirnaty, 1, 2, "2021-12-01"), policy.RuleIncomplete}, {hers, more},
		}},

		"a child's passport":     {"exempt: {under: 12, by_passport: true}", []step{{child, policy.RuleExempt}, {herPassport, policy.RuleDocumentNotNeeded}}},
		"passports prove no age": {"exempt: {under: 12}\n" + byPassport, []step{{child, more}}},
		"a child and a pass":     {"exempt: {under: 12, by_passport: true}\n" + byPass, []step{{child, identity}, {his, mismatch}, {hers, policy.RuleExempt}}},
	} {
		t.Run(name, func(t *testing.T) { play(t, load(t, c.yaml), new(policy.Traveller), c.steps) })
	}
}

// play shows the steps from noon on, and returns the last decision. A step may also be a new policy.
func play(t *testing.T, p *policy.Policy, traveller *policy.Traveller, steps []step) (d policy.Decision) {
	t.Helper()
	at := noon
	for _, s := range steps {
		switch change := s.show.(type) {
		case time.Duration:
			at = at.Add(change)
		case *policy.Policy:
			p = change
		default:
			d = show(t, p, traveller, s.show, at)
			expect(t, d, s.rule)
			if deadline := traveller.Deadline(); d.Result == credential.Pending && !deadline.After(at) {
				t.Errorf("pending with the deadline %v", deadline)
			}
		}
	}
	if traveller.Expire(at.Add(10 * time.Minute)); !traveller.Deadline().IsZero() {
		t.Error("codes are held after the timeout")
	}
	return d
}

func TestGreenNamesItsProofs(t *testing.T) {
	p := load(t, "accept: vaccination and test\nmatch_holder: {with: [boarding-pass, passport]}")
	first, second, tested := badge("MODERNA", "2021-03-08", 28), badge("MODERNA", "2021-04-05", 28), testProof(pcr, negative, "2022-02-01T08:00:00Z")
	var traveller policy.Traveller
	for i, next := range [][]string{{policy.NextDose}, {policy.NextTest}, {policy.NextBoardingPass, policy.NextPassport}} {
		if d := p.Judge(&traveller, []*cred{first, second, tested}[i], noon); !slices.Equal(d.Next, next) {
			t.Errorf("next is %v, want %v", d.Next, next)
		}
	}
	d := show(t, p, &traveller, passport("SPECIMEN<<ANNA", "900102", "120415"), noon)
	if !slices.Equal(d.Used, []*cred{first, second, tested}) || d.Proof != tested || len(d.Warnings) != 1 {
		t.Errorf("used %d proofs, with the warnings %q", len(d.Used), d.Warnings)
	}
	p.Judge(&traveller, tested, noon)
	if d := show(t, p, &traveller, pass("SPECIMEN/BEN"), noon); d.Reason != credential.ReasonHolderMismatch || d.Proof != nil {
		t.Errorf("%s, and the next person is shown the proof: %v", d.Reason, d.Proof != nil)
	}
	if _, recognised := p.Present(&traveller, []byte("https://example.org/"), noon); recognised {
		t.Error("a URL is taken for a document")
	}
}

// In any queue, a green needs one person's complete proof and own boarding pass.
func TestNoQueueGivesAWrongGreen(t *testing.T) {
	p := load(t, "match_holder: {with: boarding-pass}")
	type code struct {
		owner, what string
		code        any
	}
	var codes []code
	for _, owner := range []string{"ANNA", "ANN", "BEN"} {
		holder := credential.Holder{Name: owner + " SPECIMEN", BirthDate: anna.BirthDate}
		codes = append(codes,
			code{owner, "pass", pass("SPECIMEN/" + owner)}, code{owner, "key", passkey(holder.Name, owner)},
			code{owner, "whole", of(holder, dcc(comirnaty, 2, 2, "2021-12-01"))}, code{owner, "half", of(holder, dcc(comirnaty, 1, 2, "2021-12-01"))},
			code{owner, "first", hashed(owner, badge("MODERNA", "2021-03-08", 28))}, code{owner, "second", hashed(owner, badge("MODERNA", "2021-04-05", 28))})
	}
	codes = append(codes, code{"", "pass", pass("SPECIMEN/A")})
	var traveller policy.Traveller
	random, shown, greens := rand.New(rand.NewPCG(1, 2)), map[string]bool{}, 0
	for range 20_000 {
		c := codes[random.IntN(len(codes))]
		shown[c.owner+c.what] = true
		if show(t, p, &traveller, c.code, noon).Result != credential.Green {
			continue
		}
		has := func(what string) bool { return shown[c.owner+what] }
		if proven := has("whole") || has("first") && has("second") && has("key"); !proven || !has("pass") {
			t.Fatalf("green for %s after %v", c.owner, shown)
		}
		greens++
		delete(shown, c.owner+"pass")
	}
	if greens < 100 {
		t.Errorf("only %d travellers passed", greens)
	}
}
