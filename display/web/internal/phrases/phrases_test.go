package phrases

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"golang.org/x/text/encoding/unicode"

	"github.com/sealgate/sealgate/internal/pipeline/healthcodes"
	"github.com/sealgate/sealgate/internal/testkit"
)

func load(t *testing.T, files map[string]string) (Catalog, error) {
	t.Helper()
	dir := t.TempDir()
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	return Load(dir)
}

func TestEveryLanguageHasEveryPhrase(t *testing.T) {
	catalog, err := Load("")
	if err != nil || !slices.Equal(catalog.Tags(), []string{"en", "fr", "es", "de", "ar", "zh"}) {
		t.Fatal(catalog.Tags(), err)
	}
	english := catalog[0].Words
	keys := slices.Collect(maps.Keys(english))
	for section, names := range map[string][]string{
		"reasons": testkit.ConstantsOfType(t, "pipeline/credential", "Reason"),
		"rules":   testkit.ConstantsWithPrefix(t, "pipeline/policy", "Rule"),
		"next":    testkit.ConstantsWithPrefix(t, "pipeline/policy", "Next"),
	} {
		for _, name := range names {
			keys = append(keys, Key(section, name))
		}
	}
	for _, disease := range healthcodes.Diseases() {
		keys = append(keys, Key("diseases", string(disease)))
	}
	placeholders := func(text string) []string { return slices.Sorted(slices.Values(placeholder.FindAllString(text, -1))) }
	for _, language := range catalog {
		if language.Name == "" || (language.Direction == "rtl") != (language.Tag == "ar") {
			t.Errorf("%s is called %q and runs %s", language.Tag, language.Name, language.Direction)
		}
		for _, key := range keys {
			switch words := language.Words[key]; {
			case words == "":
				t.Errorf("%s has no words for %s", language.Tag, key)
			case language.Tag != Fallback && words == english[key] && key != "screen.gate" && !strings.HasPrefix(key, "diseases."):
				t.Errorf("%s has %s in English", language.Tag, key)
			case !slices.Equal(placeholders(words), placeholders(english[key])):
				t.Errorf("%s has other placeholders in %s", language.Tag, key)
			}
		}
	}
}

func TestOperatorsFiles(t *testing.T) {
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("Advice:\r\n  AGENT: Allez au comptoir n° 4.\r\n  again:\r\n")
	catalog, err := load(t, map[string]string{
		"FR.YAML.txt": wide,
		"fr_ca.yml":   "name: Français canadien\nscreen: {gate: 'Barrière {Gate}'}",
		"he.yaml":     "\ufeffname: עברית\nnext:\n  Boarding_Pass: כרטיס",
		"de.yaml":     "# nothing yet\n",
		".fr.yaml":    "[", "fr.yaml.bak": "[", "fr.yaml~": "[", "notes.txt": "[",
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range [][3]string{
		{"fr", "advice.agent", "Allez au comptoir n° 4."},
		{"fr", "advice.again", "Veuillez scanner à nouveau."},
		{"fr", "screen.gate", "Porte {gate}"},
		{"fr-CA", "screen.gate", "Barrière {gate}"},
		{"fr-CA", "advice.agent", "Allez au comptoir n° 4."},
		{"he", "next.boarding_pass", "כרטיס"},
		{"he", "titles.ready", ""}, // the page falls back, and marks it as English
		{"de", "titles.closed", "Außer Betrieb"},
	} {
		if got := catalog.Find(want[0]).Words[want[1]]; got != want[2] {
			t.Errorf("%s %s is %q, want %q", want[0], want[1], got, want[2])
		}
	}
	if catalog.Find("HE").Direction != "rtl" {
		t.Error("Hebrew does not run from right to left")
	}
}

func TestFaultsNameTheirPlace(t *testing.T) {
	for want, files := range map[string]map[string]string{
		`fr.yaml:3: too_ol: "test.too_ol" is no key of rules; did you mean "test.too_old"?`: {"fr.yaml": "\nrules:\n  test.too_ol: x"},
		`fr.yaml:1: unknown key "title"; did you mean "titles"?`:                            {"fr.yaml": "title: {ready: x}"},
		"fr.yaml:2: gate: nothing fills in {porte} here":                                    {"fr.yaml": "screen:\n  gate: Porte {porte}"},
		"fr.yaml:2: this line is not UTF-8":                                                 {"fr.yaml": "titles:\n  red: Refus\xe9"},
		"it.yaml:1: name: a new language needs the name":                                    {"it.yaml": "titles: {ready: Pronto}"},
		"french.yaml is not named after a language":                                         {"french.yaml": ""},
		"fr.yaml and fr.yml are for the same language":                                      {"fr.yaml": "", "fr.yml": ""},
		"holds no language file":                                                            {"fr.json": "{}"},
	} {
		if _, err := load(t, files); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func FuzzLanguageFile(f *testing.F) {
	f.Add("name: Italiano\nscreen: {gate: 'Uscita {Gate}', Parts: '{have}/{total}'}\nrules:\n  test.too-old: Scaduto\n")
	catalog, err := Load("")
	if err != nil {
		f.Fatal(err)
	}
	english := catalog[0]
	f.Fuzz(func(t *testing.T, text string) {
		catalog := Catalog{english}
		if catalog.read(fstest.MapFS{"it.yaml": {Data: []byte(text)}}, "it.yaml", "it.yaml", "it") != nil {
			return
		}
		for key, phrase := range catalog.Find("it").Words {
			if phrase == "" || english.Words[key] == "" {
				t.Errorf("%q was taken for the key %q", phrase, key)
			}
		}
	})
}
