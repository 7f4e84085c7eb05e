// Package gatetest runs the built sealgate binary for tests, with a
// pseudo-terminal for its scanner and a client on its socket.
package gatetest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/sharedtest"
)

var built struct {
	once sync.Once
	path string
	err  error
}

// Binary builds the program, with the race detector if the test has it, and
// returns its path. All test packages share the one file under build/.
func Binary(t testing.TB) string {
	t.Helper()
	root := sharedtest.Root(t)
	built.once.Do(func() { built.path, built.err = build(root) })
	if built.err != nil {
		t.Fatal(built.err)
	}
	return built.path
}

func build(root string) (string, error) {
	dir, args := filepath.Join(root, "build", "test"), []string{"build"}
	if sharedtest.Racing() {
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
	path := filepath.Join(dir, "sealgate")
	command := exec.Command("go", append(args, "-buildvcs=false", "-o", path, "./cmd/sealgate")...)
	command.Dir = root
	if output, err := command.CombinedOutput(); err != nil {
		return "", fmt.Errorf("go build: %w\n%s", err, output)
	}
	return path, nil
}

// Command returns the binary with arguments, to be killed when the test ends.
func Command(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	command := exec.CommandContext(t.Context(), Binary(t), args...)
	command.Env = append(os.Environ(), "GORACE=halt_on_error=1 atexit_sleep_ms=0")
	return command
}
