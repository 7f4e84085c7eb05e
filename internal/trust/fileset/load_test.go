package fileset_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/trust/fileset"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

func TestABadFileInAFolderOnlyWarns(t *testing.T) {
	dir, good, backup := t.TempDir(), trusttest.CA("UT", "good"), trusttest.CA("UT", "backup")
	for name, data := range map[string][]byte{
		"good.der": good.Certificate.Raw, "old.der.bak": backup.Certificate.Raw, "cut.der": good.Certificate.Raw[:100], "notes.txt": []byte("hello"),
	} {
		trusttest.Must(0, os.WriteFile(filepath.Join(dir, name), data, 0o600))
	}
	trusttest.Must(0, os.Symlink("nowhere", filepath.Join(dir, "link")))
	s, warnings, err := fileset.LoadPaths(nil, dir)
	want := []string{"link: the link leads nowhere", "; it is ignored", "cut.der: it is cut short"}
	if err != nil || len(warnings) != len(want) {
		t.Fatalf("got %q, %v", warnings, err)
	}
	for i := range want {
		if !strings.Contains(warnings[i], want[i]) {
			t.Errorf("warning %d is %q, want one with %q", i, warnings[i], want[i])
		}
	}
	if s.HC1Signers(good.KeyID()) == nil || s.HC1Signers(backup.KeyID()) != nil {
		t.Error("the good file is not trusted, or the backup copy is")
	}
	for name, words := range map[string]string{"cut.der": "cut short", "notes.txt": "not a certificate", "absent": "correct the path"} {
		if _, _, err := fileset.LoadPaths(nil, filepath.Join(dir, name)); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%s by name: got %v, want an error with %q", name, err, words)
		}
	}
}
