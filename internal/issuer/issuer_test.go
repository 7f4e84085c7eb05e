package issuer

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/trust"
	"github.com/sealgate/sealgate/trust/files"
)

var now = time.Now()

const examples = "../../configs/specimens"

func must[T any](value T, err error) T { return trusttest.Must(value, err) }

func example(name string) string { return string(must(os.ReadFile(filepath.Join(examples, name)))) }

func sign(t *testing.T, name string, signing func(Content) Signing) string {
	content := must(Read(name, []byte(example(name)), "", now))
	text, warnings, err := content.Sign(signing(content))
	if err != nil || warnings != nil {
		t.Fatal(name, err, warnings)
	}
	return text
}

func testPKI(t *testing.T) (*specimen.World, pipeline.Basis) {
	dir := t.TempDir()
	if err := WritePKI(dir, now); err != nil {
		t.Fatal(err)
	}
	snapshot, warnings, err := files.Load(filepath.Join(dir, TrustFolder))
	if err != nil || len(warnings) > 0 {
		t.Fatal(err, warnings)
	}
	return must(ReadPKI(dir, now)), pipeline.Basis{Trust: snapshot, Policy: policy.Default()}
}

func TestEachExampleIsGreenOnlyWhereItsPKIIsTrusted(t *testing.T) {
	world, basis := testPKI(t)
	_, elsewhere := testPKI(t)
	for _, entry := range must(os.ReadDir(examples)) {
		text := []byte(sign(t, entry.Name(), func(c Content) Signing { return SigningIn(world, c.Format()) }))
		if basis.Policy = policy.Default(); strings.HasPrefix(entry.Name(), "icvp") {
			basis.Policy = examplePolicy("yellow-fever")
		}
		if v := pipeline.Verify(text, basis, now); v.Result != "green" || !strings.HasPrefix(entry.Name(), string(v.Format)) {
			t.Errorf("%s: %+v", entry.Name(), v)
		}
		if v := pipeline.Verify(text, elsewhere, now); v.Valid {
			t.Errorf("%s is valid under another PKI", entry.Name())
		}
	}
}

func TestFaultsNameTheLineAndTheRule(t *testing.T) {
	for _, c := range [][4]string{
		{"dcc-vaccination.yaml", "dn: 2", "dn: 0", ":9: dn: a number from 1"},
		{"dcc-vaccination.yaml", "today-60d", "01/11/2021", `:11: dt: "01/11/2021" is not a date`},
		{"dcc-vaccination.yaml", "co: UT", "co: Austria", "not the code of a country"},
		{"dcc-vaccination.yaml", "1990-01-02", "1990-02-30", ":4: dob:"},
		{"dcc-vaccination.yaml", "Spécimen", "山田", "does not transliterate"},
		{"dcc-vaccination.yaml", "fn: Spécimen", "fnt: Specimen", "capitals A to Z"},
		{"dcc-vaccination.yaml", "mp:", "mq:", `unknown key "mq"`},
		{"dcc-vaccination.yaml", "v:", "r: {is: A}\nv:", "exactly one entry"},
		{"dcc-vaccination.yaml", "Utopia", strings.Repeat("x", 70), "the limit is 80"},
		{"dcc-test.json", "now-6h", "2021-11-01", "time of day"},
		{"dcc-test.json", "LP6464-4", "LP217198-3", "ma: a value is needed"},
		{"dcc-recovery.yaml", "today+150d", "today-20d", "du: it is before df"},
		{"vds-nc-vaccination.yaml", "v: 2", "v: 1", "tot: version 1 of icao.vacc has no such member"},
		{"vds-nc-vaccination.yaml", "XM8NQ0", "208", "ICD-11"},
		{"vds-nc-vaccination.yaml", "1990-01-02", "1990-XX-02", "dob:"},
		{"vds-nc-test.yaml", "r: negative", "r: fine", "write negative or"},
		{"vds-nc-test.yaml", "now-1h", "now-7h", "ri: it is before sc"},
		{"vds-nc-recovery.yaml", ", dn: X1234567", "", "dn: a value is needed"},
		{"cred-badge.yaml", "BADGE", "BAGDE", "rules are known"},
		{"cred-badge.yaml", "version: 2", "version: 9", "no version 9"},
		{"cred-badge.yaml", "today-60d", "soon", "date is not a date"},
		{"safeisland-test.yaml", "exp: now+6d", "exp: now-1h", "exp: it is not after"},
		{"safeisland-test.yaml", "exp: now+6d", "exp: 20300101", "seconds since 1970"},
		{"safeisland-test.yaml", "sub:", "iss: lab\nsub:", "not a DID"},
		{"safeisland-vaccination.yaml", "vc:", "cv:", "give --format"},
	} {
		_, err := Read(c[0], []byte(strings.Replace(example(c[0]), c[1], c[2], 1)), "", now)
		if err == nil || !strings.Contains(err.Error(), c[3]) {
			t.Errorf("%s with %s: got %v, want %q", c[0], c[2], err, c[3])
		}
	}
}

func TestJSONEscapes(t *testing.T) {
	file := strings.Replace(example("dcc-test.json"), "Utopia Lab", `\u00e9 a\/b \\/ \"\uD842\udfb7\"`, 1)
	if got := must(Read("file", []byte(file), "", now)).(*DCC).Tests[0].Centre; got != `é a/b \/ "𠮷"` {
		t.Error(got)
	}
}

func TestJSONAsEditorsSaveIt(t *testing.T) {
	file := strings.Replace(example("dcc-test.json"), `"Utopia Lab"`, `"a\/b // c /* d */, }"`, 1)
	for name, edited := range map[string]string{
		"comments":       "// by hand\n/* and\n more */" + strings.ReplaceAll(file, ",\n", ", // \"it's: caf\xe9\n"),
		"YAML's comment": "# by hand\n" + file,
		"a last comma":   strings.TrimSuffix(strings.TrimSpace(file), "}") + ", // no more\n}",
	} {
		if content, err := Read("file", []byte(edited), "", now); err != nil || content.(*DCC).Tests[0].Centre != "a/b // c /* d */, }" {
			t.Errorf("%s: %v", name, err)
		}
	}
	before, _, _ := strings.Cut(file, `a\/b`)
	line := 2 + strings.Count(before, "\n")
	_, err := Read("file", []byte("/*\n*/"+strings.Replace(file, "// c", "caf\xe9", 1)), "", now)
	if err == nil || !strings.HasPrefix(err.Error(), fmt.Sprintf("file:%d:", line)) || !strings.Contains(err.Error(), "UTF-8") {
		t.Errorf("Windows-1252 in line %d: %v", line, err)
	}
}

// The identifier is that of Austria's first case in the EU's test data.
func TestUVCIChecksum(t *testing.T) {
	if got := UVCI("AT", "10807843F94AEE0EE5093FBC254BD813"); got != "URN:UVCI:01:AT:10807843F94AEE0EE5093FBC254BD813#B" {
		t.Error(got)
	}
}

func examplePolicy(name string) *policy.Policy {
	return must(policy.New(must(policy.LoadConfig("../../configs/policies/" + name + ".yaml"))))
}

func TestSheetTellsTheTruthWhileItLasts(t *testing.T) {
	world, basis := testPKI(t)
	for name, want := range map[string]map[string]string{
		"":                       {"dcc-vaccination": "ok", "dcc-test": "ok", "shc-part-2": "ok", "icvp-polio": "policy"},
		"yellow-fever":           {"dcc-vaccination": "policy", "icvp-current-yellow-fever": "ok", "icvp-recent-yellow-fever": "policy", "icvp-unlisted": "policy"},
		"yellow-fever-and-polio": {"icvp-polio": "more_needed", "second-code": "ok"},
		"boarding-gate":          {"dcc-vaccination": "more_needed", "cred-revoked": "signer_revoked", "second-code": "ok"},
	} {
		if basis.Policy = policy.Default(); name != "" {
			basis.Policy = examplePolicy(name)
		}
		for _, c := range must(judgedCards(t.Context(), world, basis.Policy)) {
			if want[c.Name] == string(c.Reason) {
				delete(want, c.Name)
			}
			var codes [][]byte
			for _, text := range append(slices.Clone(c.before), c.Text) {
				codes = append(codes, []byte(text))
			}
			for _, at := range []time.Time{now, cmp.Or(c.Until, now.Add(sheetLife))} {
				if v := pipeline.VerifyAll(t.Context(), codes, basis, at); v.Reason != c.Reason || v.Result != c.Result() {
					t.Errorf("%s: %s on %v: %+v", name, c.Name, at, v)
				}
			}
		}
		if len(want) > 0 {
			t.Errorf("%s: the sheet lacks %v", name, want)
		}
	}
}

func TestICVPInTheEarlierLayout(t *testing.T) {
	world, basis := testPKI(t)
	basis.Policy = examplePolicy("polio")
	for product, green := range map[string]bool{"XM0LT9": true, "some polio vaccine": false} {
		content := must(Read("card", []byte("n: Anna Specimen\ndob: 1990\nv: {dt: today-60d, bo: L1, vp: "+product+"}"), "", now))
		text, warnings, err := content.Sign(SigningIn(world, content.Format()))
		if v := pipeline.Verify([]byte(text), basis, now); err != nil || !v.Valid || (v.Result == "green") != green || (warnings == nil) != green {
			t.Errorf("%s: %v %v %+v", product, err, warnings, v)
		}
	}
}

func FuzzRead(f *testing.F) {
	world := must(specimen.NewWorld(now))
	for _, entry := range must(os.ReadDir(examples)) {
		f.Add(example(entry.Name()))
	}
	basis := pipeline.Basis{Trust: new(trust.Snapshot), Policy: policy.Default()}
	f.Fuzz(func(t *testing.T, file string) {
		content, err := Read("file", []byte(file), "", now)
		if err != nil {
			return
		}
		text, _, err := content.Sign(SigningIn(world, content.Format()))
		if v := pipeline.Verify([]byte(text), basis, now); err == nil && v.Reason != "unknown_signer" {
			t.Errorf("a gate cannot read what was signed: %s", v.Message)
		}
	})
}
