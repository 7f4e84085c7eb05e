// Package phrases holds the translations of the traveller's screen: the built-in ones, and
// those that an operator's files change or add.
package phrases

import (
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/language"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

//go:embed languages/*.yaml
var builtIn embed.FS

// BuiltInFiles returns the built-in files, such as languages/fr.yaml, for an operator to start from.
func BuiltInFiles() fs.FS { return builtIn }

// Fallback is the language that has every phrase. It supplies any that another language lacks.
const Fallback = "en"

// Language is one language's phrases, as sent to the page.
type Language struct {
	Tag       string `json:"tag"`
	Name      string `json:"name"`
	Direction string `json:"direction"`
	// Words are keyed by section and key, such as "titles.ready".
	Words map[string]string `json:"words"`
}

// Catalog is a list of languages, the fallback first.
type Catalog []Language

// Load returns the built-in languages, as changed and added to by the files of
// a folder. The folder may be "".
func Load(folder string) (Catalog, error) {
	var catalog Catalog
	for _, tag := range []string{Fallback, "fr", "es", "de", "ar", "zh"} {
		if err := catalog.read(builtIn, "languages/"+tag+".yaml", tag+".yaml", tag); err != nil {
			return nil, err
		}
	}
	if folder == "" {
		return catalog, nil
	}
	files, err := languageFiles(folder)
	if err != nil {
		return nil, err
	}
	var faults []error
	for _, tag := range slices.Sorted(maps.Keys(files)) { // "fr" before "fr-CA"
		faults = append(faults, catalog.read(os.DirFS(folder), files[tag], filepath.Join(folder, files[tag]), tag))
	}
	return catalog, errors.Join(faults...)
}

// languageFiles returns the name of each language's file, by tag.
func languageFiles(folder string) (map[string]string, error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, fmt.Errorf("%w; name a folder that holds files such as fr.yaml", err)
	}
	files := map[string]string{}
	for _, entry := range entries {
		name := entry.Name()
		// Notepad appends ".txt" by default.
		stem, extension, _ := strings.Cut(strings.TrimSuffix(strings.ToLower(name), ".txt"), ".")
		if stem == "" || extension != "yaml" && extension != "yml" {
			continue
		}
		tag := canonical(stem)
		switch {
		case tag == "":
			return nil, fmt.Errorf("%s is not named after a language; call it by its code, such as fr.yaml or pt-BR.yaml", sanitize.Short(name))
		case files[tag] != "":
			return nil, fmt.Errorf("%s and %s are for the same language; keep one", files[tag], name)
		}
		files[tag] = name
	}
	if len(files) == 0 {
		return nil, fmt.Errorf("%s holds no language file; add one such as fr.yaml", folder)
	}
	return files, nil
}

// canonical returns the canonical form of a language tag, or "" if it is invalid.
func canonical(text string) string {
	tag, err := language.Parse(strings.TrimSpace(text))
	if err != nil || tag == language.Und {
		return ""
	}
	return tag.String()
}

// Find returns the language with that tag, however it is spelled, or nil.
func (c Catalog) Find(tag string) *Language {
	tag = canonical(tag)
	if i := slices.IndexFunc(c, func(l Language) bool { return l.Tag == tag }); i >= 0 {
		return &c[i]
	}
	return nil
}

// Tags lists the languages.
func (c Catalog) Tags() (tags []string) {
	for _, l := range c {
		tags = append(tags, l.Tag)
	}
	return tags
}

// read merges a file into its language. A new language starts as a copy of its base, as fr-CA from fr.
func (c *Catalog) read(files fs.FS, name, shownAs, tag string) error {
	data, err := fs.ReadFile(files, name)
	if err != nil {
		return fmt.Errorf("%w; make it readable by the daemon's user", err)
	}
	target := c.Find(tag)
	f := file{isNew: target == nil}
	if len(*c) > 0 {
		f.reference = (*c)[0].Words
	}
	if err := yamlconf.DecodeLenient(shownAs, data, &f); err != nil {
		return err
	}
	if target == nil {
		fresh := Language{Tag: tag, Direction: direction(tag), Words: map[string]string{}}
		base, _, _ := strings.Cut(tag, "-")
		if parent := c.Find(base); parent != nil {
			maps.Copy(fresh.Words, parent.Words)
		}
		*c = append(*c, fresh)
		target = c.Find(tag)
	}
	f.apply(target)
	return nil
}

func direction(tag string) string {
	script, _ := language.Make(tag).Script()
	if slices.Contains([]string{"Arab", "Hebr", "Thaa", "Syrc", "Nkoo", "Adlm", "Rohg"}, script.String()) {
		return "rtl"
	}
	return "ltr"
}
