package testkit

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"
)

// ConstantsOfType returns the values of the constants of a string type, in a folder
// named from the top of the repository.
func ConstantsOfType(t testing.TB, folder, typeName string) []string {
	t.Helper()
	return find(t, folder, `\w+ +`+typeName)
}

// ConstantsWithPrefix is ConstantsOfType for the untyped constants whose names start alike.
func ConstantsWithPrefix(t testing.TB, folder, prefix string) []string {
	t.Helper()
	return find(t, folder, prefix+`\w+`)
}

func find(t testing.TB, folder, left string) (values []string) {
	t.Helper()
	declaration := regexp.MustCompile(`(?m)^(?:\t|const )` + left + ` += "([^"]+)"`)
	files, _ := filepath.Glob(filepath.Join(Root(t), folder, "*.go"))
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
