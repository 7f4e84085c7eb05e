// Package consttest lists a package's constants from its source, so that a test
// of a table that must cover them all fails when one is added.
package consttest

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/sealgate/sealgate/internal/sharedtest"
)

// Strings returns the values of the constants of a string type, in a folder
// named from the top of the repository.
func Strings(t testing.TB, folder, typeName string) []string {
	t.Helper()
	return find(t, folder, `\w+ +`+typeName)
}

// Prefixed is Strings for the untyped constants whose names start alike.
func Prefixed(t testing.TB, folder, prefix string) []string {
	t.Helper()
	return find(t, folder, prefix+`\w+`)
}

func find(t testing.TB, folder, left string) (values []string) {
	t.Helper()
	declaration := regexp.MustCompile(`(?m)^(?:\t|const )` + left + ` += "([^"]+)"`)
	files, _ := filepath.Glob(filepath.Join(sharedtest.Root(t), folder, "*.go"))
	for _, file := range files {
		source, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for _, match := range declaration.FindAllSubmatch(source, -1) {
			values = append(values, string(match[1]))
		}
	}
	if len(values) == 0 {
		t.Fatalf("%s declares nothing like %s", folder, left)
	}
	return values
}
