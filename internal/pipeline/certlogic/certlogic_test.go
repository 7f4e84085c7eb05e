package certlogic_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/pipeline/certlogic"
	"github.com/sealgate/sealgate/internal/testkit"
)

func read(t *testing.T, path string) certlogic.Value {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	v, err := certlogic.Parse(data)
	if err != nil {
		t.Fatalf("%s: %v", path, err)
	}
	return v
}

func evaluate(logic, data certlogic.Value) (certlogic.Value, error) {
	e, err := certlogic.Compile(logic)
	if err != nil {
		return certlogic.Value{}, err
	}
	return e.Evaluate(data)
}

func suites(t *testing.T, folder string) []string {
	files, _ := filepath.Glob(filepath.Join(testkit.SharedPath(t, "testdata/certlogic/"+folder), "*.json"))
	if len(files) == 0 {
		t.Fatal("no suites in", folder)
	}
	return files
}

func TestEvaluationSuite(t *testing.T) {
	ran, skipped := 0, 0
	for _, file := range suites(t, "testSuite") {
		suite := read(t, file)
		for _, c := range suite.Get("cases").Members() {
			for _, a := range c.Value.Get("assertions").Members() {
				if strings.Contains(suite.Get("directive").Text()+c.Value.Get("directive").Text()+a.Value.Get("directive").Text(), "skip") {
					skipped++
					continue
				}
				logic := a.Value.Get("certLogicExpression")
				if logic.Kind() == certlogic.Null {
					logic = c.Value.Get("certLogicExpression")
				}
				ran++
				got, err := evaluate(logic, a.Value.Get("data"))
				if want := a.Value.Get("expected"); err != nil || got.String() != want.String() {
					t.Errorf("%s: %v on %v = %v, %v; want %v", filepath.Base(file), logic, a.Value.Get("data"), got, err, want)
				}
			}
		}
	}
	if ran != 218 || skipped != 14 {
		t.Errorf("ran %d assertions and skipped %d, want 218 and the 14 that the suite marks", ran, skipped)
	}
}

func TestValidationSuite(t *testing.T) {
	ran := 0
	for _, file := range suites(t, "validation-testSuite") {
		for _, c := range read(t, file).Get("cases").Members() {
			ran++
			logic := c.Value.Get("certLogicExpression")
			if _, err := certlogic.Compile(logic); (err != nil) != (len(c.Value.Get("issues").Members()) > 0) {
				t.Errorf("%v: error %v, want %v", logic, err, c.Value.Get("issues"))
			}
		}
	}
	if ran != 23 {
		t.Errorf("ran %d cases, want 23", ran)
	}
}

func TestNationalRulesPassTheirAuthorsTests(t *testing.T) {
	ran := 0
	err := filepath.WalkDir(testkit.SharedPath(t, "testdata/rules")+"/", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.Name() != "rule.json" {
			return err
		}
		logic := read(t, path).Get("Logic")
		tests, _ := filepath.Glob(filepath.Join(filepath.Dir(path), "tests", "*.json"))
		for _, file := range tests {
			ran++
			test := read(t, file)
			got, err := evaluate(logic, test)
			if want := test.Get("expected"); err != nil || got != want {
				t.Errorf("%s = %v, %v; want %v", file, got, err, want)
			}
		}
		return nil
	})
	if err != nil || ran != 1364 {
		t.Errorf("ran %d tests, want 1364; %v", ran, err)
	}
}

func run(logic, data string) (string, error) {
	source, err := certlogic.Parse([]byte(logic))
	if err != nil {
		return "", err
	}
	context, err := certlogic.Parse([]byte(data))
	if err != nil {
		return "", err
	}
	result, err := evaluate(source, context)
	return result.String(), err
}

// The expected values are the specification's own examples.
func TestExamplesOfTheSpecification(t *testing.T) {
	for logic, want := range map[string]string{
		`{"plusTime":["2020-02-29",1,"day"]}`:                      `"2020-03-01T00:00:00.000Z"`,
		`{"plusTime":["2020-02-29",1,"month"]}`:                    `"2020-03-29T00:00:00.000Z"`,
		`{"plusTime":["2020-02-29",1,"year"]}`:                     `"2021-03-01T00:00:00.000Z"`,
		`{"plusTime":["2021-05-01T10:00:00.98765+130",-1,"hour"]}`: `"2021-05-01T07:30:00.987Z"`,
		`{"plusTime":["2021-05-01T10:00:00.5-2",0,"hour"]}`:        `"2021-05-01T12:00:00.500Z"`,
		`{"plusTime":["2021-05-01T10:00:00+5:45",0,"hour"]}`:       `"2021-05-01T04:15:00.000Z"`,
		`{"dccDateOfBirth":["2004"]}`:                              `"2004-12-31T00:00:00.000Z"`,
		`{"dccDateOfBirth":["2004-02"]}`:                           `"2004-02-29T00:00:00.000Z"`,
		`{"extractFromUVCI":["a::c/#/f",5]}`:                       `"f"`,
		`{"extractFromUVCI":["a::c/#/f",6]}`:                       `null`,
		`{"extractFromUVCI":["URN:UVCI:01:NL:187",1]}`:             `"NL"`,
		`{"and":[1,"",{"+":[1,"never evaluated"]}]}`:               `""`,
		`{"<":[1,2,2]}`:   `false`,
		`{"===":[1,"1"]}`: `false`,
	} {
		if got, err := run(logic, "null"); got != want || err != nil {
			t.Errorf("%s = %s, %v; want %s", logic, got, err, want)
		}
	}
}

func TestErrorsNameTheCauseAndNotTheData(t *testing.T) {
	runaway := "1"
	for range 12 {
		runaway = `{"reduce":[[1,2,3,4,5,6,7,8],` + runaway + `,0]}`
	}
	for logic, want := range map[string]string{
		`{"or":[true,true]}`:                          `no operator "or"`,
		`{"if":[true,1,{"or":[]}]}`:                   `no operator "or"`,
		`{"if":[true,1]}`:                             "needs 3",
		`{"in":[1,{"var":"missing"}]}`:                "needs an array",
		`{">":[{"var":"dob"},1]}`:                     "needs an integer",
		`{"<":[2,1,"x"]}`:                             "needs an integer",
		`{"after":[{"var":"dob"},{"var":"dob"}]}`:     "needs a date-time",
		`{"plusTime":[{"var":"dob"},0,"day"]}`:        "not a date",
		`{"plusTime":["2021-02-30",0,"day"]}`:         "not a date",
		`{"plusTime":["2022-13",0,"day"]}`:            "not a date",
		`{"plusTime":["2021-02-01",1,"week"]}`:        "unit",
		`{"dccDateOfBirth":["2021-02-01T00:00:00Z"]}`: "not a date",
		`{"!":[{"var":"half"}]}`:                      "truthy or falsy",
		`{"and":[1,{"var":"half"}]}`:                  "truthy or falsy",
		`{"+":[9007199254740991,1]}`:                  "too large",
		`{"if":[1,2,3],"if":[1,2,3]}`:                 "duplicate",
		"[\n1,\n]":                                    "line 2",
		runaway:                                       "limit of 100000 steps",
		strings.Repeat("[", 300):                      "nested",
	} {
		_, err := run(logic, `{"dob":"1990/01/02","half":0.5}`)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "1990") {
			t.Errorf("%.60s: error %v, want %q", logic, err, want)
		}
	}
}

func TestASlipIsNamed(t *testing.T) {
	for text, want := range map[string]string{
		"{\n\"a\": 1,\n}": "line 2: there is a comma too many", "// rules\n{}": "line 1: JSON has no comments", "```json\n{}\n```": "line 1: the ``` line",
	} {
		if _, err := certlogic.Parse([]byte(text)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func FuzzEvaluate(f *testing.F) {
	f.Add(`{"reduce":[{"var":"a"},{"+":[{"var":"accumulator"},{"var":"current"}]},0]}`, `{"a":[1,2]}`)
	f.Add(`{"after":[{"plusTime":[{"var":"a.0"},1,"month"]},{"dccDateOfBirth":["2020"]}]}`, `{"a":["2021-05-01T10:00:00.5+01:30"]}`)
	f.Add(`{"in":[{"extractFromUVCI":[{"var":""},1]},["a"]]}`, `"URN:UVCI:01/a#b"`)
	f.Fuzz(func(t *testing.T, logic, data string) {
		source, err := certlogic.Parse([]byte(logic))
		context, _ := certlogic.Parse([]byte(data))
		if err != nil {
			return
		}
		if got, err := evaluate(source, context); err != nil && got.Kind() != certlogic.Null {
			t.Errorf("both %v and the error %v", got.Kind(), err)
		}
	})
}
