package manual

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/alecthomas/kong"

	"github.com/sealgate/sealgate/internal/testkit"
)

func model() *kong.Application {
	var cli struct {
		Trust struct {
			Sync struct {
				Level  string `short:"l" enum:"low,loud" default:"low" help:".It's \"odd\" \\ [naïve]: text."`
				Secret bool   `hidden:""`
			} `cmd:"" help:"Sync the sources."`
			Status struct{} `cmd:""`
		} `cmd:""`
		Shell struct {
			Name string `arg:"" enum:"bash,zsh"`
		} `cmd:""`
		Internal struct{} `cmd:"" hidden:""`
	}
	return kong.Must(&cli, kong.Name("sealgate")).Model
}

func TestPage(t *testing.T) {
	page := Page(model(), "1.0", "verify codes", "")
	for _, want := range []string{
		".SS \"sealgate trust sync\"\nSync the sources.\n", `.SS "sealgate shell <name>"`, `\-l, \-\-level=`,
		"\n" + `\&.It\(aqs \(dqodd\(dq \e [na\[u00EF]ve]: text.` + "\n",
	} {
		if !strings.Contains(page, want) {
			t.Errorf("no %q in\n%s", want, page)
		}
	}
	for _, text := range []string{page, Bash(model()), Zsh(model()), Fish(model())} {
		if !strings.Contains(text, "level") || strings.Contains(text, "secret") || strings.Contains(text, "internal") {
			t.Errorf("want all that is visible and nothing hidden, got\n%s", text)
		}
	}
}

func TestBashCompletes(t *testing.T) {
	bash := testkit.Tool(t, "bash")
	for typed, want := range map[string]string{
		"''":                        "trust shell",
		"trust s":                   "sync status",
		"trust sync --":             "--level --help",
		"trust sync -l lou":         "loud",
		"trust sync --level = ''":   "low loud",
		"trust sync --level low ''": "",
		"shell z":                   "zsh",
	} {
		script := Bash(model()) + "COMP_WORDS=(sealgate " + typed + "); COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _sealgate; echo -n ${COMPREPLY[*]}"
		if got, err := exec.Command(bash, "-c", script).CombinedOutput(); err != nil || string(got) != want {
			t.Errorf("%s: got %q, %v; want %q", typed, got, err, want)
		}
	}
}
