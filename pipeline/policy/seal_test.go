package policy_test

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/codec/mrz"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// zoneOf returns the zone of Anna's passport, after changes.
func zoneOf(changes ...func(*specimen.Zone)) specimen.Zone {
	z := specimen.Zone{
		Family: "SPECIMEN", Given: "ANNA", Number: "X1234567", Nationality: "IND",
		Born: instant("1990-01-02T00:00:00Z"), Expires: instant("2030-01-01T00:00:00Z"),
	}
	for _, change := range changes {
		change(&z)
	}
	return z
}

func printed(z specimen.Zone, width int) string {
	upper, lower := z.Lines(width)
	return upper + "\n" + lower
}

func stickerOf(z specimen.Zone) specimen.Zone {
	z.Code, z.Number = "VC", "V"+z.Number[1:]
	return z
}

// sealOf returns what a German seal with a zone says.
func sealOf(kind credential.Kind, z specimen.Zone) *cred {
	upper, lower := z.Lines(36)
	d := mrz.ParseVisa([]byte(upper + lower))
	if d != nil {
		lower = lower[:28]
	} else {
		d = must(mrz.Parse([]byte(upper + lower)))
	}
	return &cred{
		Format: credential.VDS, Kind: kind, Issuer: credential.Issuer{Country: "DE"}, Digest: sha256.Sum256([]byte(upper + lower)),
		Holder:   credential.Holder{Family: d.Family, Given: d.Given, Cut: d.Cut, BirthDate: z.Born.Format(time.DateOnly)},
		Document: &credential.Document{MRZ: []string{upper, lower}, Number: d.Number, Nationality: d.Nationality, Cut: d.Cut},
	}
}

func visaIn(passport specimen.Zone) *cred {
	c := sealOf(credential.KindVisa, stickerOf(passport))
	c.Holder.DocumentNumber = passport.Number
	c.Visa = &credential.Visa{Passport: passport.Number, Entries: 2, Stay: credential.Stay{Days: 90}}
	return c
}

func TestSeals(t *testing.T) {
	const (
		wantsPassport, wantsProof, differs = policy.RuleNextIdentity, policy.RuleNextProof, policy.RuleHolderMismatch
		admits                             = policy.RuleVisa
		visas, documents, both             = "accept: [visa]", "accept: [travel document]", "accept: [visa and vaccination]"
		byNationality                      = "{accept: [vaccination], cases: [{name: abroad, when: {nationality: [IN]}, accept: [visa], visa: {states: [DE]}}]}"
	)
	var (
		own      = zoneOf()
		renewed  = zoneOf(func(z *specimen.Zone) { z.Number = "X7654321" })
		older    = zoneOf(func(z *specimen.Zone) { z.Born = z.Born.AddDate(-1, 0, 0) })
		sister   = zoneOf(func(z *specimen.Zone) { z.Given = "EMMA" })
		brother  = zoneOf(func(z *specimen.Zone) { z.Given, z.Number = "BEN", "X2222222" })
		french   = zoneOf(func(z *specimen.Zone) { z.Nationality = "FRA" })
		child    = zoneOf(func(z *specimen.Zone) { z.Born = instant("2020-01-02T00:00:00Z") })
		extended = zoneOf(func(z *specimen.Zone) { z.Expires = z.Expires.AddDate(1, 0, 0) })
		long     = zoneOf(func(z *specimen.Zone) { z.Family, z.Given = "SPECIMEN DE LA MUESTRA", "ANNA MARGARETA" })

		visa, book, sticker = visaIn(own), printed(own, 44), printed(stickerOf(own), 36)
		altered             = printed(stickerOf(extended), 36)
		emergency           = sealOf(credential.KindTravelDocument, own)
		vaccinated          = dcc(comirnaty, 2, 2, "2021-12-01")
		childs              = of(credential.Holder{Family: "Specimen", Given: "Anna", BirthDate: "2020-01-02"}, dcc(comirnaty, 1, 2, "2021-12-01"))
		transit             = with(visa, func(c *cred) { c.Visa = &credential.Visa{Passport: own.Number, Stay: credential.Stay{Transit: true}} })
	)
	for name, c := range map[string]struct {
		policy string
		steps  []step
	}{
		"red by default":       {"{}", []step{{visa, policy.RuleKind}, {emergency, policy.RuleKind}}},
		"then the passport":    {visas, []step{{visa, wantsPassport}, {visa, wantsPassport}, {book, admits}, {visa, wantsPassport}}},
		"the passport first":   {visas, []step{{book, wantsProof}, {visa, admits}}},
		"another number":       {visas, []step{{visa, wantsPassport}, {printed(renewed, 44), differs}, {book, admits}}},
		"another number first": {visas, []step{{printed(renewed, 44), wantsProof}, {visa, differs}}},
		"another birth date":   {visas, []step{{visa, wantsPassport}, {printed(older, 44), differs}}},
		"another name":         {visas, []step{{visa, wantsPassport}, {printed(sister, 44), differs}}},
		"a name that is cut":   {visas, []step{{visaIn(long), wantsPassport}, {printed(long, 44), admits}}},
		"a family":             {visas, []step{{visa, wantsPassport}, {visaIn(brother), wantsPassport}, {book, admits}, {printed(brother, 44), admits}}},
		"no other kind":        {visas, []step{{vaccinated, policy.RuleKind}, {emergency, policy.RuleKind}, {book, wantsProof}}},
		"no visa for health":   {"match_holder: {with: [passport]}", []step{{book, wantsProof}, {visa, policy.RuleKind}}},
		"no pass for passport": {"{accept: [visa], match_holder: {with: [boarding-pass]}}", []step{{visa, wantsPassport}, {pass("SPECIMEN/ANNA"), wantsPassport}, {book, admits}}},

		"printed lines":           {visas, []step{{visa, wantsPassport}, {sticker, wantsPassport}, {book, admits}}},
		"printed lines first":     {visas, []step{{sticker, wantsProof}, {visa, wantsPassport}, {book, admits}, {visaIn(brother), wantsPassport}}},
		"printed lines, no seal":  {visas, []step{{sticker, wantsProof}, {book, wantsProof}}},
		"altered lines":           {visas, []step{{visa, wantsPassport}, {altered, differs}, {book, wantsProof}, {visa, differs}}},
		"altered lines first":     {visas, []step{{book, wantsProof}, {altered, wantsProof}, {visa, differs}, {visa, differs}}},
		"another's lines":         {visas, []step{{visa, wantsPassport}, {printed(stickerOf(brother), 36), differs}, {book, wantsProof}}},
		"another's lines, left":   {visas, []step{{printed(stickerOf(brother), 36), wantsProof}, {visa, differs}, {visa, wantsPassport}}},
		"emergency document":      {documents, []step{{emergency, wantsPassport}, {printed(own, 36), policy.RuleTravelDocument}}},
		"its lines are altered":   {documents, []step{{emergency, wantsPassport}, {printed(extended, 36), differs}, {book, differs}}},
		"a visa is no document":   {documents, []step{{printed(own, 36), wantsProof}, {visa, policy.RuleKind}}},
		"a visa in that document": {"accept: [visa and travel-document]", []step{{emergency, wantsProof}, {visa, wantsPassport}, {printed(own, 36), policy.RuleCombined}}},

		"issuers":            {"{accept: [visa], issuers: {allow: [FR]}}", []step{{visa, policy.RuleIssuer}, {from("FR", visa), wantsPassport}}},
		"states":             {"{accept: [visa and vaccination], issuers: {allow: [AT]}, visa: {states: [D]}}", []step{{from("AT", visa), policy.RuleIssuer}, {visa, wantsProof}}},
		"a document's state": {"{accept: [travel-document], travel_document: {states: [FR]}}", []step{{emergency, policy.RuleIssuer}}},
		"transit":            {visas, []step{{transit, policy.RuleTransitOnly}, {book, wantsProof}}},
		"transit allowed":    {"{accept: [visa], visa: {allow_transit: true}}", []step{{transit, wantsPassport}, {book, admits}}},

		"with a vaccination":     {both, []step{{visa, wantsProof}, {vaccinated, wantsPassport}, {book, policy.RuleCombined}}},
		"vaccinated, renewed":    {both, []step{{vaccinated, wantsProof}, {visa, wantsPassport}, {printed(renewed, 44), differs}, {book, policy.RuleCombined}}},
		"a child needs a visa":   {"{accept: [visa and test], exempt: {under: 12, by_passport: true}}", []step{{printed(child, 44), wantsProof}, {childs, wantsProof}, {visaIn(child), policy.RuleCombined}}},
		"its visa gives its age": {"{accept: [visa and test], exempt: {under: 12}}", []step{{visaIn(child), wantsPassport}, {printed(child, 44), policy.RuleCombined}}},
		"only visas, a child":    {"{accept: [visa], exempt: {under: 12, by_passport: true}}", []step{{printed(child, 44), wantsProof}, {childs, policy.RuleKind}}},
		"only health, a child":   {"exempt: {under: 12}", []step{{visaIn(child), policy.RuleKind}}},

		"these nationalities":  {byNationality, []step{{visa, wantsPassport}, {book, admits}, {printed(french, 44), wantsProof}, {vaccinated, policy.RuleVaccinated}}},
		"the seal's outranks":  {byNationality, []step{{visa, wantsPassport}, {printed(french, 44), admits}}},
		"only beside its book": {byNationality, []step{{visaIn(french), wantsPassport}, {vaccinated, wantsPassport}}},
	} {
		t.Run(name, func(t *testing.T) {
			p, traveller := load(t, c.policy), new(policy.Traveller)
			for _, s := range c.steps {
				expect(t, show(t, p, traveller, s.show, noon), s.rule)
			}
		})
	}
}

func TestSealRulesAreChecked(t *testing.T) {
	for text, want := range map[string]string{
		"accept: [visa]": "any state's visa would pass",
		"{accept: [visa], issuers: {allow: [DE]}}":                        "[]",
		"{accept: [visa], visa: {states: [DE]}}":                          "[]",
		"cases: [{name: far, when: {nationality: [IN]}, accept: [visa]}]": `the case "far" names no issuing state`,
		"{accept: [visa], exempt: {under: 12}}":                           "exempts nobody",
		"visa: {states: [DE]}":                                            "no effect",
		"{accept: [visa], travel_document: {states: [DE]}}":               "travel_document: these rules have no effect",
		"{accept: [visa], visa: {states: []}}":                            "the list is empty",
		"{accept: [visa], visa: {states: [Schengen]}}":                    "is not a country",
		"{accept: [visa], visa: {states: [DE]}, issuers: {deny: [DE]}}":   "also in issuers.deny",
		"accept: [covid-19 visa]":                                         "write visa alone",
	} {
		config, err := policy.DecodeConfig("policy.yaml", []byte(text))
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(must(policy.New(config)).Warnings(noon))
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}
