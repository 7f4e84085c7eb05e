package config_test

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v4"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/testkit"
)

// schemaCheck returns a function that holds YAML to the schema of a kind of file.
func schemaCheck(t *testing.T, kind string) func(text string) error {
	t.Helper()
	fatal := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	data, err := config.Schema(kind)
	fatal(err)
	document, err := jsonschema.UnmarshalJSON(bytes.NewReader(data))
	fatal(err)
	compiler := jsonschema.NewCompiler()
	fatal(compiler.AddResource("schema.json", document))
	schema, err := compiler.Compile("schema.json")
	fatal(err)
	return func(text string) error {
		var value any
		fatal(yaml.Unmarshal([]byte(text), &value))
		data, err := json.Marshal(value) // dates become text, as in an editor
		fatal(err)
		fatal(json.Unmarshal(data, &value))
		return schema.Validate(value)
	}
}

func TestExamplesFitTheSchema(t *testing.T) {
	key := regexp.MustCompile(`(?m)^[ -]{0,4}[a-z_]+:`) // deeper keys may be free names, such as a vaccine's
	for kind, pattern := range map[string]string{"gate": "sealgate.yaml", "hub": "hub.yaml", "policy": "policies/*.yaml"} {
		check := schemaCheck(t, kind)
		paths, _ := filepath.Glob(filepath.Join(testkit.Root(t), "configs", pattern))
		if len(paths) == 0 {
			t.Errorf("no file is called %s", pattern)
		}
		for _, path := range paths {
			data, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			text := string(data)
			if err := check(text); err != nil {
				t.Errorf("%s: %v", path, err)
			}
			for _, at := range key.FindAllStringIndex(text, -1) {
				if colon := at[1] - 1; check(text[:colon]+"x"+text[colon:]) == nil {
					t.Errorf("%s fits with %q misspelt", path, text[at[0]:colon])
				}
			}
		}
	}
}

func TestSchemaOfAGate(t *testing.T) {
	check := schemaCheck(t, "gate")
	for text, complaint := range map[string]string{
		"gate: 12":        "",
		"policy: default": "",
		"displays:":       "",
		"displays: {type: gpio, green: 17, red: {line: 27}}":                                                          "",
		"trust: {sources: [{preset: who-gdhcn, every: 12h}]}":                                                         "",
		"policy: {accept: test, cases: [{name: a, when: {from: NBO, since: 2027-01-01}, exempt: {under: 9 months}}]}": "",

		"polcy: default":                                     "polcy",
		"displays: [{type: web, green: 17}]":                 "green",
		"displays: [{type: gpio, red: {line: 27, lnie: 1}}]": "lnie",
		"displays: [{type: wbe}]":                            "must be one of",
		"displays: [{hold: 3s}]":                             "type",
		"displays: [{type: web, hold: 3}]":                   "hold",
		"trust: {sources: [{preset: who}]}":                  "must be one of",
		"trust: {sources: [{preset: who-gdhcn, evry: 1h}]}":  "evry",
		"policy: {accept: []}":                               "accept",
		"policy: {cases: [{name: a, when: {form: NBO}}]}":    "form",
	} {
		err := check("scanners: [{type: serial, device: /dev/ttyACM0, baud: 9600}]\n" + text)
		if (err == nil) != (complaint == "") || err != nil && !strings.Contains(err.Error(), complaint) {
			t.Errorf("%s: got %v, want %q", text, err, complaint)
		}
	}
}
