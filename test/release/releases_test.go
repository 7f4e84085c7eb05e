package release

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

// releases lists every release, oldest first.
var releases = []release{
	{commit: "2f11decd4146d2ecbdc7b17a2319a257263cb20e"},
}

var update = flag.Bool("update", false, "rewrite the lists in testdata from the released binaries")

type release struct{ commit string }

func (r release) name() string { return r.commit[:7] }

// program is a sealgate binary.
type program struct{ name, path string }

func today(t *testing.T) program { return program{"today", gatetest.Binary(t)} }

// forEachRelease runs a parallel subtest for each release.
func forEachRelease(t *testing.T, test func(t *testing.T, released, current program)) {
	t.Parallel()
	for _, r := range releases {
		t.Run(r.name(), func(t *testing.T) {
			t.Parallel()
			test(t, r.program(t), today(t))
		})
	}
}

// forEachMix runs two subtests for each release: today's hub with released
// gates, and the released hub with today's gates.
func forEachMix(t *testing.T, test func(t *testing.T, hubProgram, gateProgram program)) {
	forEachRelease(t, func(t *testing.T, released, current program) {
		t.Run("released gates", func(t *testing.T) { t.Parallel(); test(t, current, released) })
		t.Run("released hub", func(t *testing.T) { t.Parallel(); test(t, released, current) })
	})
}

// program returns the released binary, and builds it if no earlier run has.
// The release's example policies are beside it, in the folder "policies".
func (r release) program(t *testing.T) program {
	t.Helper()
	root := testkit.Root(t)
	dir := filepath.Join(root, "build", "release", r.commit)
	check(t, os.MkdirAll(dir, 0o755))
	lock, err := os.Open(dir)
	check(t, err)
	defer lock.Close()
	check(t, syscall.Flock(int(lock.Fd()), syscall.LOCK_EX))

	built := program{r.name(), filepath.Join(dir, "sealgate")}
	if _, err := os.Stat(built.path); err == nil {
		return built
	}
	if err := runIn(root, "git", "cat-file", "-e", r.commit+"^{commit}"); err != nil {
		if os.Getenv("CI") != "" {
			t.Fatalf("the released commit is required when CI is set; fetch the full history: %v", err)
		}
		t.Skipf("the released commit is not in this checkout: %v", err)
	}
	// The go command ignores a folder whose name starts with "_".
	source, policies := filepath.Join(dir, "_source"), filepath.Join(dir, "policies")
	check(t, errors.Join(os.RemoveAll(source), os.RemoveAll(policies), os.Mkdir(source, 0o755)))
	defer os.RemoveAll(source)
	check(t, runIn(root, "git", "archive", "--output", filepath.Join(source, "source.tar"), r.commit))
	check(t, runIn(source, "tar", "-xf", "source.tar"))
	check(t, runIn(source, "go", "build", "-trimpath", "-buildvcs=false", "-o", "sealgate", "./cmd/sealgate"))
	check(t, os.Rename(filepath.Join(source, "configs", "policies"), policies))
	check(t, os.Rename(filepath.Join(source, "sealgate"), built.path)) // last, as it marks the build complete
	return built
}

func runIn(dir, name string, args ...string) error {
	command := exec.Command(name, args...)
	command.Dir, command.Env = dir, append(os.Environ(), "GOWORK=off")
	if output, err := command.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", command, err, output)
	}
	return nil
}

// surface is a set of things that a program offers, each described by a line.
type surface map[string]bool

func (s surface) add(format string, args ...any) { s[fmt.Sprintf(format, args...)] = true }

// forEachList runs a subtest with the lines of each release's list. With -update
// it first writes the list, from what collect finds in the released binary.
func forEachList(t *testing.T, file string, collect func(*testing.T, program) surface, test func(t *testing.T, listed []string)) {
	t.Parallel()
	for _, r := range releases {
		t.Run(r.name(), func(t *testing.T) {
			path := filepath.Join("testdata", r.name(), file)
			if *update {
				lines := slices.Sorted(maps.Keys(collect(t, r.program(t))))
				writeFile(t, path, strings.Join(lines, "\n")+"\n")
			}
			test(t, strings.Split(strings.TrimSpace(readFile(t, path)), "\n"))
		})
	}
}

// checkSurface fails unless collect finds each listed line in today's binary.
func checkSurface(t *testing.T, file string, collect func(*testing.T, program) surface) {
	var found surface
	forEachList(t, file, collect, func(t *testing.T, listed []string) {
		if found == nil {
			found = collect(t, today(t))
		}
		for _, line := range listed {
			if !found[line] {
				t.Errorf("released, but now missing or changed: %s", line)
			}
		}
	})
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	check(t, err)
	return string(data)
}

func writeFile(t *testing.T, path, content string) {
	t.Helper()
	check(t, os.MkdirAll(filepath.Dir(path), 0o755))
	check(t, os.WriteFile(path, []byte(content), 0o644))
}
