package docs_test

import (
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

var (
	// call finds one of the programs where a command can start, with the rest of its line.
	call = regexp.MustCompile(`(?m)(?:^|[|;&(]|\bsudo(?: -u \w+)? |\bgo run )\s*(?:[\w.]*/(?:\w+/)*)?(sealgate|safeisland)( [^\n|;&)]*|$)`)
	// argument is a quoted or a plain word.
	argument = regexp.MustCompile(`(?:"[^"]*"|'[^']*'|\S)+`)
	// notArgument starts a comment, a redirection, or a placeholder for any command or flags.
	notArgument = regexp.MustCompile(`^(#|\d?[<>]|COMMAND$|…|\[)`)
	codeSpan    = regexp.MustCompile("`([^`]+)`")
	unknownWord = regexp.MustCompile(`unknown flag|unexpected argument`)
)

// usageErrors has the real programs parse each call in a script. With --help they do nothing else.
func usageErrors(t *testing.T, script string) (all []string) {
	for _, match := range call.FindAllStringSubmatch(strings.ReplaceAll(script, "\\\n", " "), -1) {
		args := []string{"--help"}
		for _, word := range argument.FindAllString(match[2], -1) {
			if notArgument.MatchString(word) {
				break
			}
			args = append(args, strings.Trim(word, `"'`))
		}
		if len(args) == 1 || args[1] == "help" || args[1] == "version" {
			continue
		}
		if said, err := exec.CommandContext(t.Context(), gatetest.Program(t, match[1]), args...).CombinedOutput(); err != nil {
			first, _, _ := strings.Cut(string(said), "\n")
			all = append(all, match[1]+match[2]+": "+first)
		}
	}
	return all
}

func TestCommandsAndFlagsExist(t *testing.T) {
	eachPage(t, func(t *testing.T, name, page string) {
		for _, b := range blocksOf(page) {
			if !b.isShell() {
				continue
			}
			for _, c := range b.commands() {
				if wrong := syntaxError(c.text) + strings.Join(usageErrors(t, c.text), "\n"); wrong != "" {
					t.Errorf("%s:%d: %s", name, b.line, wrong)
				}
			}
		}
		for _, span := range codeSpan.FindAllStringSubmatch(codeBlock.ReplaceAllString(page, ""), -1) {
			for _, wrong := range usageErrors(t, strings.ReplaceAll(span[1], "\n", " ")) {
				if unknownWord.MatchString(wrong) { // a sentence may name a flag without its value
					t.Errorf("%s: %s", name, wrong)
				}
			}
		}
	})
}

func TestUsageErrors(t *testing.T) {
	for script, want := range map[string]int{
		"sudo sealgate audit export --since today > 'a b.csv' # --none": 0,
		"sudo systemctl reload sealgate":                                0,
		"sudo sealgate audit exprot":                                    1,
		"cat a | ./sealgate verify \\\n --trsut b":                      1,
		"go run ./cmd/sealgate demo --port high":                        1,
		"x=$(safeisland nothing) && sealgate nothing":                   2,
	} {
		if got := usageErrors(t, script); len(got) != want {
			t.Errorf("%s: got %q, want %d errors", script, got, want)
		}
	}
}
