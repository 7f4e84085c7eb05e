package policy_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// rule returns a German rule, changed by pairs of old and new text.
func rule(logic string, changes ...string) string {
	return strings.NewReplacer(changes...).Replace(`{"Identifier": "VR-1", "Type": "Acceptance", "Country": "DE", "Version": "1.0.0",
"SchemaVersion": "1.0.0", "Engine": "CERTLOGIC", "EngineVersion": "0.7.5", "CertificateType": "Vaccination",
"Description": [{"lang": "de", "desc": "Nein."}, {"lang": "en", "desc": "Three \u001b doses."}],
"ValidFrom": "2021-01-01T00:00:00Z", "ValidTo": "2030-01-01T00:00:00Z", "Logic": `) + logic + "}"
}

func documents(texts ...string) (all [][]byte) {
	for _, text := range texts {
		all = append(all, []byte(text))
	}
	return all
}

func TestWhichNationalRulesApply(t *testing.T) {
	const version, newer = `"Version": "1.0.0"`, `"Version": "1.10.0"`
	passes, region := rule("true", "VR-1", "VR-0"), func(name string) string { return `"DE", "Region": "` + name + `"` }
	for name, c := range map[string]struct {
		rules    []string
		want     string
		problems int
	}{
		"met":                {[]string{rule(`{">=":[{"var":"payload.v.0.dn"},2]}`)}, policy.RuleVaccinated, 0},
		"not met":            {[]string{passes, rule(`{">=":[{"var":"payload.v.0.dn"},3]}`)}, policy.RuleNational, 0},
		"none":               {nil, policy.RuleNationalMissing, 1},
		"all out of date":    {[]string{rule("true", "2030", "2022")}, policy.RuleNationalMissing, 0},
		"another country":    {[]string{passes, rule("false", `"DE"`, `"FR"`)}, policy.RuleVaccinated, 0},
		"another region":     {[]string{passes, rule("false", `"DE"`, region("HE"))}, policy.RuleVaccinated, 1},
		"this region":        {[]string{rule("true", version, newer), rule("false", `"DE"`, region("by"))}, policy.RuleNational, 0},
		"another type":       {[]string{rule("false", "Vaccination", "Test")}, policy.RuleVaccinated, 0},
		"general":            {[]string{rule("false", "Vaccination", "General")}, policy.RuleNational, 0},
		"newer version":      {[]string{rule("false", version, `"Version": "1.9.0"`), rule("true", version, newer)}, policy.RuleVaccinated, 0},
		"newer, not yet":     {[]string{rule("false"), rule("true", version, newer, "2021-01-01T00:00:00", "2022-02-01T12:00:01")}, policy.RuleNational, 0},
		"one version twice":  {[]string{rule("true"), rule("false")}, policy.RuleNational, 0},
		"issuer withdraws":   {[]string{passes, rule("false", "Acceptance", "Invalidation", `"DE"`, `"AT"`)}, policy.RuleNational, 0},
		"another withdraws":  {[]string{passes, rule("false", "Acceptance", "Invalidation")}, policy.RuleVaccinated, 0},
		"unknown operator":   {[]string{rule(`{"or":[true,true]}`)}, policy.RuleNationalUnusable, 1},
		"type error":         {[]string{rule(`{">":[{"var":"payload.dob"},1]}`)}, policy.RuleNationalUnusable, 0},
		"not a boolean":      {[]string{rule(`{"var":"payload.nam.fn"}`)}, policy.RuleNationalUnusable, 0},
		"another engine":     {[]string{rule("true", "CERTLOGIC", "REGO")}, policy.RuleNationalUnusable, 1},
		"a later schema":     {[]string{rule("true", `"SchemaVersion": "1`, `"SchemaVersion": "2`)}, policy.RuleNationalUnusable, 1},
		"unreadable dates":   {[]string{passes, rule("true", "2030-01-01T", "soon")}, policy.RuleNationalUnusable, 1},
		"unreadable version": {[]string{rule("true"), rule("true", version, `"Version": "next"`)}, policy.RuleNationalUnusable, 1},
		"missing value set":  {[]string{rule(`{"in":["x",{"var":"external.valueSets.absent"}]}`)}, policy.RuleNationalUnusable, 1},
		"value set":          {[]string{rule(`{"in":[{"var":"payload.v.0.mp"},{"var":"external.valueSets.ours"}]}`)}, policy.RuleVaccinated, 0},
	} {
		t.Run(name, func(t *testing.T) {
			base := load(t, "national_rules: {country: deu}")
			if strings.Contains(name, "region") {
				base = load(t, "national_rules: {country: DE, region: BY}")
			}
			p, problems := base.WithRules(documents(c.rules...), documents(`{"valueSetId":"ours","valueSetValues":{"EU/1/20/1528":{}}}`))
			vaccinated := dcc(comirnaty, 2, 2, "2021-12-01")
			d := p.Judge(nil, vaccinated, noon)
			if expect(t, d, c.want); len(problems) != c.problems || p.Version() == base.Version() {
				t.Errorf("problems %q, version %s", problems, p.Version())
			}
			if c.want == policy.RuleNational && d.Message != `The national rule VR-1 is not met: Three \x1b doses` {
				t.Errorf("message %q", d.Message)
			}
			expect(t, base.Judge(nil, vaccinated, noon), policy.RuleNationalMissing)
		})
	}
}

func TestNationalRulesSeeOtherFormatsAsADCC(t *testing.T) {
	vds := func(c *cred) *cred { return with(c, func(c *cred) { c.Format = credential.VDSNC }) }
	for fields, codes := range map[string][]*cred{
		`v.0.mp="EU/1/20/1507" v.0.ma="ORG-100031184" v.0.tg="840539006" v.0.dn=2 v.0.sd=2 v.0.dt="2021-04-05" dob="1990-01-02"`: {
			badge("MODERNA", "2021-04-05", 28), badge("MODERNA", "2021-03-08", 28),
		},
		`v.0.dn=3 v.0.sd=3 v.0.dt="2022-01-01"`:   {card("208 2021-05-01", "208 2021-06-01", "207 2022-01-01")},
		`v.0.dn=2 v.0.sd=1`:                       {card("212 2021-05-01", "208 2022-01-01")},
		`t.0.tt="LP6464-4" t.0.tr="260415000"`:    {vds(testProof("molecular(PCR)", "negative", "2022-02-01T08:00:00Z"))},
		`r.0.df="2021-12-12" r.0.du="2022-05-30"`: {vds(recovered("2021-12-01", "", ""))},
	} {
		var rules []string
		for field := range strings.FieldsSeq(fields) {
			path, value, _ := strings.Cut(field, "=")
			rules = append(rules, rule(`{"===":[{"var":"payload.`+path+`"},`+value+`]}`, "VR-1", path, "Vaccination", "General"))
		}
		p, _ := load(t, "national_rules: {country: DE}").WithRules(documents(rules...), nil)
		var traveller policy.Traveller
		var d policy.Decision
		for _, c := range codes {
			d = p.Judge(&traveller, c, noon)
		}
		if d.Result != credential.Green || len(d.Checks) != 2 {
			t.Errorf("%s: %s %v", fields, d.Message, d.Checks)
		}
		expect(t, p.Judge(nil, status(2), noon), policy.RuleNoDetails)
	}
}

func published(t testing.TB, country string) *policy.Policy {
	p := load(t, "national_rules: {country: "+country+", folder: "+strconv.Quote(testkit.SharedPath(t, "testdata/rules/"+country))+"}")
	p, problems := p.WithRules(nil, [][]byte{testkit.ReadShared(t, "testdata/rules/valueSets.json")})
	if len(problems) > 0 {
		t.Fatal(problems)
	}
	return p
}

func TestPublishedRules(t *testing.T) {
	for country := range strings.FieldsSeq("AT CH CY CZ ES EU FI FR HR IE LU NL PL RO") {
		at := instant("2023-06-01T12:00:00Z")
		if d := published(t, country).Judge(nil, card("208 2022-01-01", "208 2022-02-01", "207 2023-05-01"), at); d.Result != credential.Green {
			t.Errorf("%s refuses a fresh booster: %s", country, d.Message)
		}
	}
	p := published(t, "DE")
	for says, c := range map[string]*cred{
		"Vaccination complete": card("Comirnaty 2021-12-01 2"),
		"VR-DE-0002":           card("CoronaVac 2021-12-01 2"),
		"VR-DE-0003":           dcc(comirnaty, 2, 2, "2022-01-25"),
		"TR-DE-0002":           testProof(antigen, negative, "2022-01-30T08:00:00Z"),
		"RR-DE-0001":           recovered("2022-01-15", "2022-01-26", "2022-07-01"),
	} {
		if d := p.Judge(nil, c, noon); !strings.Contains(d.Message, says) {
			t.Errorf("%q, want %s", d.Message, says)
		}
	}
}

func TestRulesFolder(t *testing.T) {
	for name, c := range map[string]struct {
		files map[string]string
		want  string
	}{
		"as Windows saves it": {map[string]string{"sub/RULE.JSON.txt": "\ufeff" + strings.ReplaceAll(rule("false"), "\n", "\r\n"), "README": "x", ".x.json": "x"}, ""},
		"a list, lower case":  {map[string]string{"all.json": "[" + rule("false", "Identifier", "identifier", "Logic", "logic") + "]"}, ""},
		"bad JSON":            {map[string]string{"a.json": rule("false", `"ValidTo":`, `"ValidTo"`)}, "a.json:4: "},
		"Latin-1":             {map[string]string{"a.json": rule("false", "Nein", "Gr\xfcn")}, "a.json:3: this line is not UTF-8"},
		"bad logic":           {map[string]string{"a.json": rule(`{"or":[]}`)}, `a.json: the rule VR-1 cannot be evaluated: its "Logic" is not valid`},
		"something else":      {map[string]string{"a.json": rule("true"), "b.json": `{"x":1}`}, "b.json: this is neither"},
		"another country":     {map[string]string{"a.json": rule("true", `"DE"`, `"FR"`)}, "no rule here is for DE, only for FR"},
		"empty":               {map[string]string{"README": "x"}, "no .json file"},
		"missing":             {nil, "no such file"},
	} {
		t.Run(name, func(t *testing.T) {
			folder := filepath.Join(t.TempDir(), "rules")
			for file, content := range c.files {
				path := filepath.Join(folder, file)
				if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
					t.Fatal(err)
				}
				if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
					t.Fatal(err)
				}
			}
			p, err := policy.New(policy.Config{NationalRules: policy.NationalConfig{Country: "DE", Folder: folder}})
			if (err == nil) != (c.want == "") || !strings.Contains(fmt.Sprint(err), c.want) {
				t.Fatalf("error %v, want %q", err, c.want)
			}
			if err == nil {
				expect(t, p.Judge(nil, dcc(comirnaty, 2, 2, "2021-12-01"), noon), policy.RuleNational)
			}
		})
	}
}

func FuzzWithRules(f *testing.F) {
	f.Add([]byte(rule(`{"in":[{"var":"payload.v.0.mp"},{"var":"external.valueSets.a"}]}`)))
	f.Add([]byte(`[{"valueSetId":"a","valueSetValues":{"b":{}}},{"a":["b"]}]`))
	base := load(f, "national_rules: {country: DE}")
	f.Fuzz(func(t *testing.T, document []byte) {
		p, _ := base.WithRules([][]byte{document, []byte(rule("false", "VR-1", "\\u007f"))}, nil)
		if d := p.Judge(nil, dcc(comirnaty, 2, 2, "2021-12-01"), noon); d.Result != credential.Red || strings.Contains(d.Message, "\x1b") {
			t.Errorf("%s: %q", d.Result, d.Message)
		}
	})
}

// BenchmarkJudge times greens, which run every rule, beside a bare P-256 check.
// Switzerland has the most rules, and Finland the most logic.
func BenchmarkJudge(b *testing.B) {
	b.Run("P-256", func(b *testing.B) {
		key, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
		digest := make([]byte, 32)
		signature, _ := ecdsa.SignASN1(rand.Reader, key, digest)
		for b.Loop() {
			if !ecdsa.VerifyASN1(&key.PublicKey, digest, signature) {
				b.Fatal("bad signature")
			}
		}
	})
	for _, rules := range []string{"default", "CH", "FI"} {
		p := policy.Default()
		if rules != "default" {
			p = published(b, rules)
		}
		for name, c := range map[string]*cred{
			"vaccination": with(dcc(comirnaty, 2, 2, "2023-03-01"), func(c *cred) { c.Doses[0].Vaccine, c.Doses[0].Maker = "1119349007", "ORG-100030215" }),
			"free-text":   with(card("x 2023-02-01 1", "x 2023-03-01 2"), func(c *cred) { c.Doses[0].Product, c.Doses[1].Product = "Pfizer Comirnaty", "Pfizer Comirnaty" }),
			"test":        testProof(pcr, negative, "2023-06-01T08:00:00Z"),
		} {
			b.Run(rules+"/"+name, func(b *testing.B) { benchmark(b, p, c, "") })
		}
	}
	b.Run("boarding-pass", func(b *testing.B) {
		benchmark(b, load(b, "match_holder: {with: boarding-pass}"), dcc(comirnaty, 2, 2, "2023-03-01"), pass("SPECIMEN/ANNAMRS"))
	})
}

func benchmark(b *testing.B, p *policy.Policy, c *cred, document string) {
	at := instant("2023-06-01T12:00:00Z")
	var traveller policy.Traveller
	b.ReportAllocs()
	for b.Loop() {
		if document != "" {
			p.Present(&traveller, []byte(document), at)
		}
		if d := p.Judge(&traveller, c, at); d.Result != credential.Green {
			b.Fatal(d.Message)
		}
	}
}
