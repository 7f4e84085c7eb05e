package e2e

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

// "systemctl reload" must fail if the daemon refuses the file, and must not
// return before a good one is in force.
func TestReloadReportsTheDaemonsResult(t *testing.T) {
	t.Parallel()
	g := gatetest.New(t)
	client := g.Start()
	reload := func(old, replacement string, status int, expectOutput string) {
		t.Helper()
		text, err := os.ReadFile(g.WriteConfig())
		stopOnError(t, err, os.WriteFile(g.Path("sealgate.yaml"), []byte(strings.Replace(string(text), old, replacement, 1)), 0o644))
		command := gatetest.Command(t, "reload", "--config", g.Path("sealgate.yaml"))
		command.Env = append(command.Env, fmt.Sprint("MAINPID=", g.PID()))
		if output, _ := command.CombinedOutput(); command.ProcessState.ExitCode() != status || !strings.Contains(string(output), expectOutput) {
			t.Fatalf("with %q: status %d, %s", replacement, command.ProcessState.ExitCode(), output)
		}
	}
	reload("gate: test", "gaet: test", 2, `sealgate.yaml:1: unknown key "gaet"`)
	client.Status(problemNames("gaet"))
	reload("state_dir: state", "state_dir: other", 2, "restart it if state_dir has changed")
	client.Status(problemNames("state_dir cannot change"))
	stopOnError(t, os.Symlink("state", g.Path("alias")))
	reload("state_dir: state", "state_dir: alias", 2, "state_dir cannot change")
	passOnce(g, client)

	reload("gate: test", "policy: {accept: [test]}", 0, "in force")
	g.Scan(g.Genuine())
	client.Expect("policy")
}

// If "5 mins" were read as 5 ms, a code could be used again at once.
func TestReuseAfterAsPeopleWriteIt(t *testing.T) {
	t.Parallel()
	g := gatetest.New(t)
	g.Extra = "Policy:\r\n\u00a0\u00a0Reuse-After: 5 mins\r"
	client := g.Start()
	code := passOnce(g, client)
	passOnce(g, client)
	g.Scan(code)
	if verdict := client.Expect("already_used"); !strings.Contains(verdict.Message, "minutes") {
		t.Error(verdict.Message)
	}
}
