package web

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
)

func TestConfig(t *testing.T) {
	dir := t.TempDir()
	write := func(name, content string) {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	decode := func(text string) (c Config, err error) {
		return c, yamlconf.Decode(filepath.Join(dir, "web.yaml"), []byte(text), &c)
	}
	write("logo.pdf", "%PDF-1.4")
	write("bad/fr.yaml", "titles:\n  redy: x")
	for text, want := range map[string]string{
		"listen: 0.0.0.0:8480":     "needs a token and TLS",
		"hold: 0s":                 "between 500ms and 1m",
		"holder: all":              "use one of none, initials, name, full",
		"serve: []":                "the list is empty",
		"language: it":             `there are no words for "it"`,
		"languages: [en, klingon]": `there are no words for "klingon"`,
		"logo: logo.pdf":           "no picture that a browser shows",
		"logo: absent.png":         "no such file",
		"translations: absent":     "web.yaml:1: translations: open",
		"translations: bad":        `bad/fr.yaml:2: redy:`,
	} {
		if _, err := decode(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", text, err, want)
		}
	}

	if c, err := decode(""); err != nil || c.Server.Listen != "127.0.0.1:8480" || c.Holder != "initials" || len(c.Languages) != 6 {
		t.Errorf("the defaults are %v, %v, %v: %v", c.Server, c.Holder, c.Languages, err)
	}
	const own = "translations: words\nlanguage: PT_br\nlanguages: []"
	write("words/pt-BR.yaml", "name: Português")
	first, err := decode(own)
	if err != nil || first.Language != "pt-BR" || len(first.Languages) != 0 {
		t.Fatal(first.Language, first.Languages, err)
	}
	same, _ := decode(own)
	write("words/pt-BR.yaml", "name: Português\ntitles: {ready: Mostre o código}")
	if edited, _ := decode(own); !reflect.DeepEqual(first, same) || reflect.DeepEqual(first, edited) {
		t.Error("a reload must restart the display when, and only when, a file has changed")
	}
}
