package docs_test

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"go.yaml.in/yaml/v4"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// places are where a block of YAML may belong: a file with what it requires, and the block at %s.
var places = []struct{ name, file, indent string }{
	{"a gate", "%s", ""},
	{"a hub", "hub: h\n%s", ""},
	{"policy", "policy:\n%s", "  "},
	{"scanners", "scanners:\n%s", "  "},
	{"displays", "displays:\n%s", "  "},
	{"inputs", "inputs:\n%s", "  "},
	{"forward", "forward:\n%s", "  "},
	{"trust.sources", "trust:\n  sources:\n%s", "    "},
}

var (
	translation = regexp.MustCompile(`^# (translations/\S+)`)
	tokenFile   = regexp.MustCompile(`token_file: ([\w.-]+)`)
	lineStart   = regexp.MustCompile(`(?m)^(.)`)
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t *testing.T, path, text string) string {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(path), 0o755))
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// loadYAML returns an error unless a block loads in one of the places.
func loadYAML(t *testing.T, text string) error {
	dir := t.TempDir()
	if name := translation.FindStringSubmatch(text); name != nil {
		write(t, filepath.Join(dir, name[1]), text)
		file := write(t, filepath.Join(dir, "gate.yaml"), "scanners: [{type: socket}]\ndisplays: [{type: web, translations: translations}]\n")
		if said, err := gatetest.Command(t, "check-config", "--config", file).CombinedOutput(); err != nil {
			return errors.New(string(said))
		}
		return nil
	}
	var faults []error
	for _, place := range places {
		file := fmt.Sprintf(place.file, lineStart.ReplaceAllString(text, place.indent+"$1"))
		var keys map[string]any
		if err := yaml.Unmarshal([]byte(file), &keys); err != nil {
			faults = append(faults, fmt.Errorf("as %s: %w", place.name, err))
			continue
		}
		required := map[string]string{"scanners": "[{type: socket}]"}
		if keys["hub"] != nil {
			required = map[string]string{"trust": "{sources: [{type: files, path: trust}]}"}
		}
		for key, value := range required {
			if _, given := keys[key]; !given {
				file += key + ": " + value + "\n"
			}
		}
		err := loadConfig(write(t, filepath.Join(dir, "block.yaml"), file))
		if err == nil {
			return nil
		}
		faults = append(faults, fmt.Errorf("as %s: %w", place.name, err))
	}
	return errors.Join(faults...)
}

// loadConfig loads a file as the daemon does. The files that it names are the reader's, and may be missing.
func loadConfig(path string) error {
	cfg, err := config.Load(path)
	if err == nil {
		_, err = policy.New(cfg.Policy)
	}
	if err == nil {
		return nil
	}
	for fault := range strings.Lines(err.Error()) {
		if !strings.Contains(fault, "no such file") {
			return errors.New(strings.TrimPrefix(strings.TrimSpace(fault), path+":"))
		}
	}
	return nil
}

func TestYAMLLoads(t *testing.T) {
	eachPage(t, func(t *testing.T, name, page string) {
		for _, b := range blocksOf(page) {
			if b.language != "yaml" {
				continue
			}
			t.Run(fmt.Sprint(b.line), func(t *testing.T) {
				if b.mark == "prometheus" {
					file := write(t, filepath.Join(t.TempDir(), "prometheus.yml"), b.text)
					if said, err := exec.Command(testkit.Tool(t, "promtool"), "check", "config", "--syntax-only", file).CombinedOutput(); err != nil {
						t.Errorf("%s:%d: %s", name, b.line, said)
					}
				} else if err := loadYAML(t, b.text); err != nil {
					t.Errorf("%s:%d loads nowhere:\n%v", name, b.line, err)
				}
			})
		}
	})
}

func TestWrongYAMLLoadsNowhere(t *testing.T) {
	for _, text := range []string{
		"polcy: {reuse_after: 5m}\n",
		"policy: {accept: [vaccine]}\n",
		"- {type: gpio, gren: GPIO17}\n",
		"groups: [{name: trial}]\n",
		"# translations/en.yaml\nscreen: {gaet: Kiosk}\n",
	} {
		if loadYAML(t, text) == nil {
			t.Errorf("%q loads", text)
		}
	}
}
