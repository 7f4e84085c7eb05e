package config_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/display/web"
	"github.com/sealgate/sealgate/internal/codec/isodate"
	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// In these parts "|" starts a line, and "?" marks an entry of an allow list that may be left out.
var (
	policyParts = []string{
		"time_zone: Pacific/Kiritimati", "timeout: 10s", "reuse_after: 5m", "diseases:|  - covid-19|  ? yellow-fever",
		"issuers:|  allow:|    - AT|    ? DE", "exempt:|  under: 12", "test:|  types:|    molecular: 24h", "recovery:|  valid_for: 90d",
		"vaccination:|  products:|    - Comirnaty|    ? Spikevax|  min_doses: 2|  wait: 14d|  valid_for: 180d",
		"match_holder:|  with:|    - boarding-pass|  flights:|    - LH400|    ? LH401|  from: FRA|  today: true",
		"cases:|  - name: far|    when:|      since: 2020-01-01|    issuers:|      deny:|        - AT|    exempt:|      under: 2",
	}
	trustParts = []string{
		"max_age: 24h", "block:|  signers:|    - 0102030405060708",
	}
	sourceParts = []string{
		"- type: files|  path: trust|  for:|    - dcc|    ? vds-nc",
		"- preset: who-gdhcn|  max_age: 20h|  participants:|    allow:|      - NLD|      ? SWE|    deny:|      - FRA",
		"- type: crl|  url: https://crl.invalid/{country}.crl|  countries:|    - AUS",
	}
	gateParts = []string{
		"displays:|  - type: web|    token: a-long-enough-token-for-a-test|    serve:|      - screen|      ? monitoring",
		"inputs:|  - type: gpio|    inhibit: GPIO4|    tamper: GPIO5", "audit:|  keep_for: 7d",
	}
)

// some picks parts at random, at least one, and returns their lines.
func some(random *rand.Rand, indent string, parts []string) (lines []string) {
	for _, i := range random.Perm(len(parts))[:1+random.IntN(len(parts))] {
		for line := range strings.SplitSeq(parts[i], "|") {
			if !strings.Contains(line, "? ") || random.IntN(2) == 0 {
				lines = append(lines, indent+strings.Replace(line, "? ", "- ", 1))
			}
		}
	}
	return lines
}

func depthOf(line string) int { return len(line) - len(strings.TrimLeft(line, " -")) }

// edits returns texts in which one value is blank, with its line, or one item of an allow list is a comment.
func edits(random *rand.Rand, lines []string) map[string]int {
	all, key := map[string]int{}, ""
	for i, line := range lines {
		edited := slices.Clone(lines)
		name, _, isKey := strings.Cut(line, ":")
		if !isKey {
			if !slices.Contains([]string{"deny", "signers"}, key) {
				edited[i] = "#" + line
				all[strings.Join(edited, "\n")] = 0
			}
			continue
		}
		key = strings.TrimLeft(name, " -")
		for j := i + 1; j < len(lines) && depthOf(lines[j]) > depthOf(line); j++ {
			edited[j] = "#" + lines[j]
		}
		for _, blank := range []string{"", []string{" ~", ` ""`, " ' '", " []"}[random.IntN(4)]} {
			edited[i] = name + ":" + blank
			all[strings.Join(edited, "\n")] = i + 1
		}
	}
	return all
}

// admitted returns what a policy lets through, of a range of travellers.
func admitted(t *testing.T, c policy.Config, into map[string]bool) {
	p, err := policy.New(c)
	if err != nil {
		t.Fatal(err)
	}
	now := time.Date(2022, 2, 1, 12, 0, 0, 0, time.UTC)
	for _, date := range []string{"2021-01-01", "2021-12-01", "2022-01-30"} {
		day, _ := isodate.Parse(date)
		dose := func(product string) credential.Credential {
			return credential.Credential{Kind: credential.KindVaccination, Doses: []credential.Dose{{Disease: credential.COVID19, Product: product, Number: 2, Total: 2, Date: day}}}
		}
		for i, proof := range []credential.Credential{
			dose("EU/1/20/1528"), dose("EU/1/20/1507"), dose("EU/1/21/1529"),
			{Kind: credential.KindTest, Test: &credential.Test{Disease: credential.COVID19, Type: "LP6464-4", Result: "260415000", Sampled: day}},
			{Kind: credential.KindRecovery, Recovery: &credential.Recovery{Disease: credential.COVID19, FirstPositive: day}},
		} {
			for _, who := range []string{"AT 1990 FRA 400", "DE 1990 FRA 400", "FR 1990 FRA 400", "AT 2015 FRA 400", "AT 1990 VIE 400", "AT 1990 FRA 401", "AT 1990 FRA 999"} {
				f := strings.Fields(who)
				proof.Format, proof.Issuer.Country = credential.DCC, f[0]
				proof.Holder = credential.Holder{Family: "Specimen", Given: "Anna", BirthDate: f[1] + "-01-02"}
				var traveller policy.Traveller
				alone := p.Judge(&traveller, &proof, now)
				withPass, _ := p.Present(&traveller, fmt.Appendf(nil, "M1SPECIMEN/ANNA       EABC123 %sJFKLH 0%s 032Y012A0025 100", f[2], f[3]), now)
				into[fmt.Sprint("proof ", i, date, who)] = alone.Result == credential.Green
				into[fmt.Sprint("proof and pass ", i, date, who)] = alone.Result == credential.Green || withPass.Result == credential.Green
			}
		}
	}
	into[fmt.Sprint("times ", c.ReuseAfter, c.Timeout, c.TimeZone)] = true
}

// permits lists what a configuration allows. A setting that has no order is one entry, so any change adds one.
func permits(t *testing.T, c *config.Config) map[string]bool {
	all := map[string]bool{fmt.Sprint("limits ", c.Trust.MaxAge, c.Trust.Block, c.Audit, len(c.Inputs)): true}
	allow := func(what string, list any) {
		items := reflect.ValueOf(list)
		all[what+" of any kind"] = items.Len() == 0
		for _, item := range items.Seq2() {
			all[fmt.Sprint(what, " ", item)] = true
		}
	}
	admitted(t, c.Policy, all)
	for _, s := range c.Trust.Sources {
		allow(s.Name+" signs", s.For)
		if participants := reflect.Indirect(reflect.ValueOf(s.Driver)).FieldByName("Participants"); participants.IsValid() {
			allow(s.Name+" trusts", participants.FieldByName("Allow").Interface())
			all[fmt.Sprint(s.Name, participants.FieldByName("Deny"), *s.MaxAge)] = true
		}
	}
	for _, d := range c.Displays {
		if pages, ok := d.Options.(*web.Config); ok {
			allow("serves", pages.Serve)
			all["token "+pages.Server.Token] = true
		}
	}
	if c.Hub != nil {
		all[fmt.Sprint("groups ", len(c.Hub.Groups))] = len(c.Hub.Groups) > 0
		for _, g := range c.Hub.Groups {
			own := map[string]bool{}
			admitted(t, g.Policy, own)
			for what, allowed := range own {
				all["group "+what] = allowed
			}
		}
	}
	maps.DeleteFunc(all, func(_ string, allowed bool) bool { return !allowed })
	return all
}

func TestNoBlankMakesAConfigurationLooser(t *testing.T) {
	random, dir := rand.New(rand.NewPCG(17, 1)), t.TempDir()
	if err := os.Mkdir(filepath.Join(dir, "trust"), 0o755); err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(dir, "c.yaml")
	rules := func(indent string) []string {
		return append([]string{indent + "accept:", indent + "  - vaccination", indent + "  - test", indent + "  - recovery"}, some(random, indent, policyParts)...)
	}
	common := func() []string {
		return slices.Concat([]string{"trust:"}, some(random, "  ", trustParts), []string{"  sources:"}, some(random, "    ", sourceParts), []string{"policy:"}, rules("  "))
	}
	var refused, loaded int
	for round := range 6 {
		var lines []string
		var load func(data []byte) (*config.Config, error)
		switch round % 3 {
		case 0:
			lines = slices.Concat([]string{"scanners: [{type: serial, device: /dev/ttyACM0}]"}, common(), some(random, "", gateParts))
			load = func(data []byte) (c *config.Config, err error) {
				c = &config.Config{}
				return c, yamlconf.Decode(path, data, c)
			}
		case 1:
			lines = slices.Concat([]string{"hub: test"}, common(), []string{"groups:", "  - name: trial", "    gates: [A1]", "    policy:"}, rules("      "))
			load = func(data []byte) (*config.Config, error) {
				var hub config.Hub
				if err := yamlconf.Decode(path, data, &hub); err != nil {
					return nil, err
				}
				return &config.Config{Hub: &hub, Trust: hub.Trust, Policy: *hub.Policy}, nil
			}
		default:
			lines = rules("")
			load = func(data []byte) (*config.Config, error) {
				c, err := policy.DecodeConfig(path, data)
				return &config.Config{Policy: c}, err
			}
		}
		original, err := load([]byte(strings.Join(lines, "\n")))
		if err != nil {
			t.Fatalf("%v\n%s", err, strings.Join(lines, "\n"))
		}
		before := permits(t, original)
		for text, line := range edits(random, lines) {
			edited, err := load([]byte(text))
			if err != nil {
				if refused++; line > 0 && !strings.Contains(err.Error(), fmt.Sprintf("c.yaml:%d: ", line)) {
					t.Fatalf("line %d is not named: %v\n%s", line, err, text)
				}
				continue
			}
			loaded++
			for what := range permits(t, edited) {
				if !before[what] {
					t.Fatalf("this loads, and newly allows %q:\n%s", what, text)
				}
			}
		}
	}
	if t.Logf("%d edits were refused, and %d loaded", refused, loaded); refused == 0 || loaded == 0 {
		t.Error("the edits do not cover both outcomes")
	}
}
