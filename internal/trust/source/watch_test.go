package source

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

// A change must show long before the next walk that is due anyway, which this test puts off.
func TestAWatcherOfManyFilesSeesEachKindOfChange(t *testing.T) {
	write := func(path string) error { return os.WriteFile(path, []byte("new content"), 0o644) }
	for name, change := range map[string]func(dir string) error{
		"rewritten in place": func(dir string) error { return write(dir + "/v1/7") },
		"added":              func(dir string) error { return write(dir + "/v1/new") },
		"removed":            func(dir string) error { return os.Remove(dir + "/v1/7") },
		"in a subfolder":     func(dir string) error { return write(dir + "/v1/sub/crl") },
		"behind a link":      func(dir string) error { return write(dir + "/elsewhere/crl") },
		"swapped link": func(dir string) error {
			_ = os.Symlink("elsewhere", dir+"/next")
			return os.Rename(dir+"/next", dir+"/trust")
		},
	} {
		dir := t.TempDir()
		check := func(err error) {
			t.Helper()
			if err != nil {
				t.Fatal(err)
			}
		}
		check(os.MkdirAll(dir+"/v1/sub", 0o755))
		check(os.Mkdir(dir+"/elsewhere", 0o755))
		for i := range manyFiles {
			check(os.WriteFile(filepath.Join(dir, "v1", fmt.Sprint(i)), nil, 0o644))
		}
		check(os.WriteFile(dir+"/v1/sub/crl", nil, 0o644))
		check(os.WriteFile(dir+"/elsewhere/crl", nil, 0o644))
		check(os.Symlink("../elsewhere/crl", dir+"/v1/link"))
		check(os.Symlink("v1", dir+"/trust"))
		traits := Traits{Paths: []string{dir + "/trust"}}
		w := NewWatcher(traits)
		t.Cleanup(w.Close)
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			gatetest.Eventually(t, "polls no longer walk", func() bool { w.Hash(); return w.notifier != nil })
			w.nextWalk = time.Now().Add(time.Hour)
			before := w.Hash()
			if w.mayHaveChanged() || before != HashFiles(traits) {
				t.Fatal("it would walk again, or has the wrong hash")
			}
			if err := change(dir); err != nil {
				t.Fatal(err)
			}
			gatetest.Eventually(t, "the change shows", func() bool { return w.Hash() != before })
		})
	}
}
