package main

import (
	"os"
	"path/filepath"
	"strconv"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

// TestScripts runs testdata/script. Each script finds a world of 2022-03-15 in
// trust/, and its samples as NAME.txt in codes/; $AT is that time.
func TestScripts(t *testing.T) {
	t.Parallel()
	binary := gatetest.Binary(t)
	testscript.Run(t, testscript.Params{
		Dir: filepath.Join("testdata", "script"),
		Setup: func(env *testscript.Env) error {
			env.Setenv("PATH", filepath.Dir(binary)+string(os.PathListSeparator)+env.Getenv("PATH"))
			env.Setenv("GORACE", "halt_on_error=1 atexit_sleep_ms=0")
			env.Setenv("AT", "2022-03-15T12:00:00Z")
			return writeWorld(env.WorkDir, time.Date(2022, 3, 15, 12, 0, 0, 0, time.UTC))
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": scriptExits, "notepad": scriptNotepad},
	})
}

func writeWorld(dir string, now time.Time) error {
	world, err := specimen.NewWorld(now)
	if err != nil {
		return err
	}
	samples, err := world.Samples()
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Join(dir, "codes"), 0o755); err != nil {
		return err
	}
	for _, sample := range samples {
		if err := os.WriteFile(filepath.Join(dir, "codes", sample.Name+".txt"), []byte(sample.Text+"\n"), 0o644); err != nil {
			return err
		}
	}
	return world.WriteTrust(filepath.Join(dir, "trust"))
}

// exits STATUS COMMAND… is exec for a command that must end with that status.
func scriptExits(ts *testscript.TestScript, _ bool, args []string) {
	status := 0
	if err := ts.Exec(args[1], args[2:]...); err != nil {
		exit, ok := err.(interface{ ExitCode() int })
		if !ok {
			ts.Fatalf("%v", err)
		}
		status = exit.ExitCode()
	}
	if strconv.Itoa(status) != args[0] {
		ts.Fatalf("exit status %d, want %s", status, args[0])
	}
}

// notepad FILE saves a file again as UTF-16 with CRLF.
func scriptNotepad(ts *testscript.TestScript, _ bool, args []string) {
	saved := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(ts.ReadFile(args[0]))) {
		if unit == '\n' {
			saved = append(saved, '\r', 0)
		}
		saved = append(saved, byte(unit), byte(unit>>8))
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), saved, 0o644))
}
