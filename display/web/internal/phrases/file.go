package phrases

import (
	"errors"
	"maps"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/width"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

// file is a language file. Every key may be left out.
type file struct {
	Name     string            `yaml:"name"`
	Screen   map[string]string `yaml:"screen"`
	Titles   map[string]string `yaml:"titles"`
	Advice   map[string]string `yaml:"advice"`
	Next     map[string]string `yaml:"next"`
	Reasons  map[string]string `yaml:"reasons"`
	Rules    map[string]string `yaml:"rules"`
	Accepted map[string]string `yaml:"accepted"`
	Diseases map[string]string `yaml:"diseases"`

	// reference holds the valid keys and placeholders. It is nil for the fallback language itself.
	reference map[string]string
	isNew     bool
}

var placeholder = regexp.MustCompile(`\{[^{}]*\}`)

func (f *file) sections() map[string]map[string]string {
	return map[string]map[string]string{
		"screen": f.Screen, "titles": f.Titles, "advice": f.Advice, "next": f.Next, "reasons": f.Reasons, "rules": f.Rules,
		"accepted": f.Accepted, "diseases": f.Diseases,
	}
}

// Key returns the key of a phrase in Language.Words. As in the configuration,
// letter case does not count, and "-" is the same as "_".
func Key(section, name string) string {
	return section + "." + strings.ReplaceAll(strings.ToLower(strings.TrimSpace(width.Fold.String(name))), "-", "_")
}

// Validate reports unknown keys and placeholders, which would otherwise be silently ignored.
func (f *file) Validate() error {
	if f.reference == nil {
		return nil
	}
	var faults []error
	if f.isNew && strings.TrimSpace(f.Name) == "" {
		faults = append(faults, yamlconf.Invalid("name", `a new language needs the name for its button; add a line such as "name: Italiano"`))
	}
	for section, phrases := range f.sections() {
		for name, text := range phrases {
			reference, known := f.reference[Key(section, name)]
			if !known {
				faults = append(faults, yamlconf.Invalid(section+"."+name, "%q is no key of %s; %s", sanitize.Short(name), section, f.hint(section, name)))
				continue
			}
			for _, used := range placeholder.FindAllString(text, -1) {
				if !strings.Contains(reference, strings.ToLower(used)) {
					faults = append(faults, yamlconf.Invalid(section+"."+name, "nothing fills in %s here; follow the English, %q", sanitize.Short(used), reference))
				}
			}
		}
	}
	return errors.Join(faults...)
}

func (f *file) hint(section, name string) string {
	var names []string
	for _, key := range slices.Sorted(maps.Keys(f.reference)) {
		if rest, ok := strings.CutPrefix(key, section+"."); ok {
			names = append(names, rest)
		}
	}
	if near := yamlconf.Nearest(name, names); near != "" {
		return `did you mean "` + near + `"?`
	}
	return "its keys are " + strings.Join(names, ", ")
}

// apply copies the file's non-empty phrases to a language.
func (f *file) apply(to *Language) {
	if name := strings.TrimSpace(f.Name); name != "" {
		to.Name = name
	}
	for section, phrases := range f.sections() {
		for name, text := range phrases {
			if text = strings.TrimSpace(text); text != "" {
				to.Words[Key(section, name)] = placeholder.ReplaceAllStringFunc(text, strings.ToLower)
			}
		}
	}
}
