package docs_test

import (
	"maps"
	"os/exec"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// block is a fenced block of a page. docs/development/testing.md says how each kind is tested.
type block struct {
	line     int
	language string
	// mark is the word after the language, which a reader does not see.
	mark string
	text string
}

var fence = regexp.MustCompile("(?ms)^( *)```(\\S*) *([^\n]*)\n(.*?)^ *```$")

func blocksOf(page string) (all []block) {
	for _, at := range fence.FindAllStringSubmatchIndex(page, -1) {
		part := func(n int) string { return page[at[2*n]:at[2*n+1]] }
		b := block{line: 1 + strings.Count(page[:at[0]], "\n"), language: part(2), mark: part(3)}
		for line := range strings.Lines(part(4)) {
			b.text += strings.TrimPrefix(line, part(1))
		}
		all = append(all, b)
	}
	return all
}

func (b block) isShell() bool { return b.language == "sh" || b.language == "console" }

// command is one command of a block, with the lines that a console block shows under it.
type command struct {
	text   string
	output []string
}

func (b block) commands() (all []command) {
	open := false
	for line := range strings.Lines(b.text) {
		text, prompted := strings.CutPrefix(line, "$ ")
		switch {
		case open:
			all[len(all)-1].text += line
		case strings.TrimSpace(line) == "":
			continue
		case prompted || b.language == "sh":
			all = append(all, command{text: text})
		case len(all) > 0:
			all[len(all)-1].output = append(all[len(all)-1].output, line)
			continue
		default: // output with no command
			continue
		}
		open = strings.HasSuffix(line, "\\\n") || syntaxError(all[len(all)-1].text) != ""
	}
	return all
}

// syntaxError returns what bash finds wrong with a script, which it does not run.
func syntaxError(script string) string {
	said, _ := exec.Command("bash", "-n", "-c", script).CombinedOutput() // an open here-document is only a warning
	return string(said)
}

// eachPage runs a parallel subtest for each Markdown page.
func eachPage(t *testing.T, test func(t *testing.T, name, page string)) {
	files := projectFiles(t)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		if path.Ext(name) == ".md" {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				test(t, name, files[name])
			})
		}
	}
}

// A misspelt language or mark would take a block out of the tests.
func TestBlocksAreOfKnownKinds(t *testing.T) {
	known := regexp.MustCompile(`^((sh|console) (|gate|needs=[a-z,]+)|yaml (|prometheus)|(|text|json|go|js|html|ini) )$`)
	eachPage(t, func(t *testing.T, name, page string) {
		for _, b := range blocksOf(page) {
			if !known.MatchString(b.language + " " + b.mark) {
				t.Errorf("%s:%d: %q is no kind of block; see docs/development/testing.md", name, b.line, b.language+" "+b.mark)
			}
		}
	})
}
