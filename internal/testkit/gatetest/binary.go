// Package gatetest runs the built sealgate binary for tests, with a
// pseudo-terminal for its scanner and a client on its socket.
package gatetest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/testkit"
)

// builds holds, for each program's name, the function that builds it once.
var builds sync.Map

// Binary is Program for sealgate.
func Binary(t testing.TB) string {
	t.Helper()
	return Program(t, "sealgate")
}

// Program builds one of the programs in cmd, with the race detector if the test has it, and
// returns its path. All test packages share the one file under build/.
func Program(t testing.TB, name string) string {
	t.Helper()
	root := testkit.Root(t)
	once, _ := builds.LoadOrStore(name, sync.OnceValues(func() (string, error) { return build(root, name) }))
	path, err := once.(func() (string, error))()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

func build(root, name string) (string, error) {
	if err := trackSources(root, "./cmd/"+name); err != nil {
		return "", err
	}
	dir, args := filepath.Join(root, "build", "test"), []string{"build"}
	if testkit.Racing() {
		dir, args = dir+"-race", append(args, "-race")
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return "", err
	}
	lock, err := os.Open(dir)
	if err != nil {
		return "", err
	}
	defer lock.Close()
	if err := unix.Flock(int(lock.Fd()), unix.LOCK_EX); err != nil {
		return "", err
	}
	path := filepath.Join(dir, name)
	command := exec.Command("go", append(args, "-buildvcs=false", "-o", path, "./cmd/"+name)...)
	command.Dir = root
	if output, err := command.CombinedOutput(); err != nil {
		return "", fmt.Errorf("go build: %w\n%s", err, output)
	}
	return path, nil
}

// TrackSources makes the test's cached result depend on the source of some
// packages and of all that they import. Call it in a test that runs the go
// command: go test records only the files that the test process itself opens or
// stats. The patterns are relative to the repository's top folder.
func TrackSources(t testing.TB, patterns ...string) {
	t.Helper()
	if err := trackSources(testkit.Root(t), patterns...); err != nil {
		t.Fatal(err)
	}
}

// sourceFolders is a template for go list. It prints the folder of each package
// in this module, each followed by its embedded files.
const sourceFolders = `{{if and .Module .Module.Main}}{{.Dir}}{{range .EmbedFiles}}{{"\t"}}{{.}}{{end}}{{end}}`

func trackSources(root string, patterns ...string) error {
	var stderr strings.Builder
	list := exec.Command("go", append([]string{"list", "-buildvcs=false", "-deps", "-f", sourceFolders}, patterns...)...)
	list.Dir, list.Stderr = root, &stderr
	output, err := list.Output()
	if err != nil {
		return fmt.Errorf("go list: %w\n%s", err, &stderr)
	}
	// These two stand for the packages of other modules.
	for _, name := range []string{"go.mod", "go.sum"} {
		if _, err := os.Stat(filepath.Join(root, name)); err != nil {
			return err
		}
	}
	folders := map[string]bool{}
	for line := range strings.Lines(string(output)) {
		fields := strings.Split(strings.TrimSuffix(line, "\n"), "\t")
		folders[fields[0]] = true
		for _, embedded := range fields[1:] {
			for dir := filepath.Dir(embedded); dir != "."; dir = filepath.Dir(dir) {
				folders[filepath.Join(fields[0], dir)] = true
			}
		}
	}
	// For a folder that was opened, go test records the name, size and time of
	// each entry, so it also notices a file that is added or removed.
	for folder := range folders {
		if _, err := os.ReadDir(folder); err != nil {
			return err
		}
	}
	return nil
}

// Command returns the binary with arguments, to be killed when the test ends.
func Command(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	command := exec.CommandContext(t.Context(), Binary(t), args...)
	command.Env = append(os.Environ(), "GORACE=halt_on_error=1 atexit_sleep_ms=0")
	return command
}
