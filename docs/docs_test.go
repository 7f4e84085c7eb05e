package docs_test

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	codeBlock   = regexp.MustCompile("(?s)```.*?```")
	link        = regexp.MustCompile(`\]\(([^):]+)\)`) // no colon, so no URLs
	heading     = regexp.MustCompile(`(?m)^#+ (.+)$`)
	punctuation = regexp.MustCompile(`[^\pL\pN _-]`)
	pagePath    = regexp.MustCompile(`(?:^|[^\w/]|\.\./)(docs/[\w/*-]+\.\w+)`)
)

// projectFiles returns the project's text files by their path from its root.
func projectFiles(t *testing.T) map[string]string {
	t.Helper()
	root, files := os.DirFS(".."), map[string]string{}
	err := fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if entry.IsDir() && slices.Contains([]string{".git", "build", "dist", "node_modules", "testdata"}, entry.Name()) {
			return fs.SkipDir
		}
		if !entry.Type().IsRegular() {
			return nil
		}
		data, err := fs.ReadFile(root, name)
		if !slices.Contains(data, 0) {
			files[name] = string(data)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}

// anchors returns the anchors that GitHub generates for a page's headings.
func anchors(page string) (all []string) {
	for _, match := range heading.FindAllStringSubmatch(codeBlock.ReplaceAllString(page, ""), -1) {
		all = append(all, strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-"))
	}
	return all
}

func TestLinksResolve(t *testing.T) {
	files, indexed := projectFiles(t), map[string]bool{"docs/README.md": true}
	for name, text := range files {
		if path.Ext(name) != ".md" {
			continue
		}
		for _, match := range link.FindAllStringSubmatch(codeBlock.ReplaceAllString(text, ""), -1) {
			file, anchor, _ := strings.Cut(match[1], "#")
			target := name
			if file != "" {
				target = path.Join(path.Dir(name), file)
			}
			if _, err := os.Stat(path.Join("..", target)); err != nil {
				t.Errorf("%s links to %s, which does not exist", name, match[1])
			} else if anchor != "" && !slices.Contains(anchors(files[target]), anchor) {
				t.Errorf("%s links to %s, which has no such heading", name, match[1])
			}
			if name == "docs/README.md" {
				indexed[target] = true
			}
		}
	}
	for name := range files {
		if strings.HasPrefix(name, "docs/") && path.Ext(name) == ".md" && !indexed[name] {
			t.Errorf("docs/README.md does not list %s", name)
		}
	}
}

func TestPagesNamedInSourceExist(t *testing.T) {
	for name, text := range projectFiles(t) {
		for _, match := range pagePath.FindAllStringSubmatch(text, -1) {
			if found, _ := fs.Glob(os.DirFS(".."), match[1]); len(found) == 0 {
				t.Errorf("%s names %s, which does not exist", name, match[1])
			}
		}
	}
}

// TestManualStaysShort counts words as "wc -w" does.
func TestManualStaysShort(t *testing.T) {
	const limit = 30_000
	words := 0
	for name, text := range projectFiles(t) {
		if path.Ext(name) == ".md" && !strings.HasPrefix(name, "docs/development/") {
			words += len(strings.Fields(text))
		}
	}
	if words > limit {
		t.Errorf("the Markdown outside docs/development has %d words, over the limit of %d; cut what is said twice", words, limit)
	}
}
