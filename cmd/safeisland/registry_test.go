package main

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/sealgate/sealgate/internal/safeisland/registry/anvil"
	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

// TestRegistryScripts runs testdata/registry with both binaries. Each script has an anvil of its own at
// $SAFEISLAND_NODE, $GATE configures a gate that has run, and $SINCE and $UNTIL are the last whole day.
func TestRegistryScripts(t *testing.T) {
	t.Parallel()
	testkit.Tool(t, anvil.Path())
	gate := gatetest.New(t)
	gate.Start()
	gate.Stop()
	programs := map[string]string{"sealgate": gatetest.Binary(t), "safeisland": gatetest.Program(t, "safeisland")}
	testscript.Run(t, testscript.Params{
		Dir: filepath.Join("testdata", "registry"),
		Setup: func(env *testscript.Env) error {
			node, err := anvil.Start(t.Context())
			if err != nil {
				return err
			}
			env.Defer(node.Close)
			midnight := time.Now().UTC().Truncate(24 * time.Hour)
			env.Setenv("SINCE", midnight.AddDate(0, 0, -1).Format(time.RFC3339))
			env.Setenv("UNTIL", midnight.Format(time.RFC3339))
			env.Setenv("GATE", gate.Path("sealgate.yaml"))
			env.Setenv("SAFEISLAND_NODE", node.URL)
			env.Setenv("GORACE", "halt_on_error=1 atexit_sleep_ms=0")
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			// exits STATUS PROGRAM ARG… runs one of the two binaries.
			"exits": func(ts *testscript.TestScript, _ bool, args []string) {
				status, err := 0, ts.Exec(programs[args[1]], args[2:]...)
				if exit, ok := err.(interface{ ExitCode() int }); ok {
					status = exit.ExitCode()
				} else {
					ts.Check(err)
				}
				if strconv.Itoa(status) != args[0] {
					ts.Fatalf("exit status %d, want %s", status, args[0])
				}
			},
			// keep NAME puts the last output in a variable.
			"keep": func(ts *testscript.TestScript, _ bool, args []string) {
				ts.Setenv(args[0], strings.TrimSpace(ts.ReadFile("stdout")))
			},
			// edit FROM TO OLD NEW copies a file with one replacement.
			"edit": func(ts *testscript.TestScript, _ bool, args []string) {
				text := ts.ReadFile(args[0])
				if !strings.Contains(text, args[2]) {
					ts.Fatalf("%s has no %q", args[0], args[2])
				}
				ts.Check(os.WriteFile(ts.MkAbs(args[1]), []byte(strings.Replace(text, args[2], args[3], 1)), 0o600))
			},
		},
	})
}
