package docs_test

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

// tools are the only other programs that a block which is run can call.
var tools = strings.Fields("bash cat chmod cp curl cut echo grep head ls mkdir mv openssl rm sed sha256sum socat tail tee tr")

// wrapper stands in for a program, and moves its default configuration into the page's folder. The
// help of a group, such as "audit", does not show the flags of its default command.
const wrapper = `#!/bin/bash
if [[ " $* " != *" --config"* && " $* " != *" -c "* ]] && help=$(%[1]q --help "$@" --config x 2>&1); then
	[[ $1 == hub ]] && file=hub.yaml || file=${0##*/}.yaml
	[[ $help == */etc/${0##*/}/* || $help != *--config* ]] && set -- "$@" --config "$HOME/$file"
fi
exec %[1]q "$@"
`

var (
	needsRoot = regexp.MustCompile(`\bsudo `)
	localPort = regexp.MustCompile(`\b(?:127\.0\.0\.1|localhost):(\d+)`)
)

// reader follows one page, in a folder that is its home and stands in for the system's folders.
type reader struct {
	t       *testing.T
	gate    *gatetest.Gate
	running bool
	env     []string
	ports   map[string]string
}

func newReader(t *testing.T) *reader {
	r, bin := &reader{t: t, gate: gatetest.New(t), ports: map[string]string{}}, t.TempDir()
	for _, tool := range tools {
		must(t, os.Symlink(testkit.Tool(t, tool), filepath.Join(bin, tool)))
	}
	for _, name := range []string{"sealgate", "safeisland"} {
		must(t, os.WriteFile(filepath.Join(bin, name), fmt.Appendf(nil, wrapper, gatetest.Program(t, name)), 0o755))
	}
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		t.Errorf("the page calls %s; mark its block needs=network", request.Host)
		w.WriteHeader(http.StatusForbidden)
	}))
	t.Cleanup(proxy.Close)
	r.env = []string{
		"PATH=" + bin, "HOME=" + r.gate.Dir, "TMPDIR=" + t.TempDir(), "TZ=UTC", "GORACE=halt_on_error=1 atexit_sleep_ms=0",
		"http_proxy=" + proxy.URL, "https_proxy=" + proxy.URL, "no_proxy=127.0.0.1,localhost",
	}
	write(t, r.gate.Path(".curlrc"), "fail-with-body\nsilent\nshow-error\n")
	write(t, r.gate.Path(".shell"), "")

	// What a reader has at hand: the examples, and one traveller's codes.
	must(t, os.CopyFS(r.gate.Dir, os.DirFS("../configs/specimens")))
	code := r.gate.Genuine()
	picture, err := specimen.PNG(code)
	must(t, err)
	for name, content := range map[string]string{
		"code.txt": code, "dcc.png": string(picture), "photo.jpg": string(picture), "pass.txt": specimen.BoardingPass(r.gate.World.Now),
	} {
		write(t, r.gate.Path(name), content)
	}
	return r
}

// localize points a page's text at the reader's folder, ports and gate.
func (r *reader) localize(text string) string {
	text = strings.NewReplacer(
		"go test ./...", ":", // it would run this test again
		"go run ./cmd/", "", "sudo ", "", "A12", "test", "/etc/sealgate", r.gate.Dir, "/run/sealgate", r.gate.Dir,
		"/var/lib/sealgate", r.gate.Path("state"), "/usr/share/sealgate", filepath.Join(testkit.Root(r.t), "configs"),
	).Replace(text)
	return localPort.ReplaceAllStringFunc(text, func(address string) string {
		_, port, _ := strings.Cut(address, ":")
		r.ports[port] = cmp.Or(r.ports[port], gatetest.FreeAddress())
		return r.ports[port]
	})
}

// startGate starts a gate with further sections, and gives it a green and a red.
func (r *reader) startGate(sections string) {
	for _, file := range tokenFile.FindAllStringSubmatch(sections, -1) {
		write(r.t, r.gate.Path(file[1]), gatetest.Token(file[1]))
	}
	r.gate.Scanners, r.gate.Extra = []string{"{type: socket, path: scans.sock}"}, r.localize(sections)
	client := r.gate.Start()
	for _, code := range []string{r.gate.Genuine(), r.gate.Genuine()[:100]} {
		r.gate.Scan(code)
		client.Verdict()
	}
	r.running = true
}

// run runs a command with the folder, variables and functions that the last one left. A command
// whose comment mentions Ctrl-C runs until the page ends.
func (r *reader) run(c command, where string) {
	t := r.t
	text, want := r.localize(c.text), outputPattern(r.localize(strings.Join(c.output, "")))
	stays := strings.Contains(c.text, "Ctrl-C")
	script := "set -a -o pipefail; source ~/.shell\n" + text
	if stays {
		script += "\nwait" // for one that ends in &
	} else {
		script += "\n" + `set -- $?; { export -p; declare -f; printf 'cd %q\n' "$PWD"; } > ~/.shell; exit $1`
	}
	output, err := os.CreateTemp(t.TempDir(), "")
	must(t, err)
	defer output.Close()
	said := func() string {
		data, _ := os.ReadFile(output.Name())
		return string(data)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 5*gatetest.Timeout)
	shell := exec.CommandContext(ctx, "bash", "--norc", "-c", script)
	shell.Dir, shell.Env, shell.Stdout, shell.Stderr = r.gate.Dir, r.env, output, output
	shell.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	shell.Cancel = func() error { return syscall.Kill(-shell.Process.Pid, syscall.SIGKILL) }
	if stays {
		_, err = shell.StdinPipe() // open, as a terminal is
		must(t, err)
	}
	must(t, shell.Start())
	ended, end := context.WithCancel(context.Background())
	go func() {
		defer end()
		_ = shell.Wait() // the status is read below
	}()
	t.Cleanup(func() { cancel(); <-ended.Done() })

	if stays {
		gatetest.Eventually(t, where+" shows its output", func() bool { return ended.Err() != nil || said() != "" && want.MatchString(said()) })
		if ended.Err() != nil {
			t.Fatalf("%s: %s ended by itself:\n%s", where, c.text, said())
		}
		return
	}
	<-ended.Done()
	// Status 1 is an answer, such as a red, if the page shows it.
	if status := shell.ProcessState.ExitCode(); status != 0 && (status != 1 || c.output == nil) {
		t.Fatalf("%s: %s exits with %d:\n%s", where, c.text, status, said())
	}
	if !want.MatchString(said()) {
		t.Errorf("%s: %s prints\n%s\nbut the page shows\n%s", where, c.text, said(), strings.Join(c.output, ""))
	}
}

// outputPattern matches output that has the shown lines in order. Spacing and any word with a digit
// may differ, and … stands for anything.
func outputPattern(shown string) *regexp.Regexp {
	pattern := "(?s)"
	for line := range strings.Lines(shown) {
		counted := false
		for _, word := range strings.Fields(line) {
			hasDigit := strings.ContainsAny(word, "0123456789")
			switch {
			case hasDigit:
				pattern += `\S+`
			case counted && strings.HasSuffix(word, "s"):
				pattern += regexp.QuoteMeta(word) + "?"
			default:
				pattern += strings.ReplaceAll(regexp.QuoteMeta(word), "…", ".*")
			}
			pattern, counted = pattern+`\s*`, hasDigit
		}
		pattern += ".*"
	}
	return regexp.MustCompile(pattern)
}

func TestCommandsRun(t *testing.T) {
	eachPage(t, func(t *testing.T, name, page string) {
		if strings.HasPrefix(name, "docs/development/") || name == "CONTRIBUTING.md" { // .ci/run and the benchmarks
			return
		}
		var r *reader
		sections := ""
		for _, b := range blocksOf(page) {
			if b.language == "yaml" {
				sections = b.text
			}
			if !b.isShell() || b.mark != "gate" && (b.mark != "" || needsRoot.MatchString(b.text)) {
				continue
			}
			if r == nil {
				r = newReader(t)
			}
			if b.mark == "gate" && !r.running {
				r.startGate(sections)
			}
			for _, c := range b.commands() {
				r.run(c, fmt.Sprintf("%s:%d", name, b.line))
			}
		}
	})
}

func TestOutputPattern(t *testing.T) {
	pattern := outputPattern("GREEN  after 5 seconds\n…\nkey 4ea8… (ok)\n")
	for output, want := range map[string]bool{
		"start\n GREEN after 1 second\nmore\nkey 77ab01 (ok)\n": true,
		"RED after 5 seconds\nkey 4ea8 (ok)\n":                  false,
		"key 4ea8 (ok)\nGREEN after 5 seconds\n":                false,
		"GREEN after 5 seconds\n":                               false,
	} {
		if pattern.MatchString(output) != want {
			t.Errorf("%q: want a match: %v", output, want)
		}
	}
}
