package recorder

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sealgate/sealgate/internal/audit"
	"github.com/sealgate/sealgate/internal/platform/filebirth"
)

func TestEveryLossIsAGap(t *testing.T) {
	// refuseWrites makes a file unusable, and returns the function that mends it.
	refuseWrites := func(t *testing.T, path string) func() {
		must(t, os.Rename(path, path+".away"))
		must(t, os.Symlink(filepath.Base(path), path))
		return func() {
			must(t, os.Remove(path))
			must(t, os.Rename(path+".away", path))
		}
	}
	stopTwiceWithout := func(name string) func(*testing.T, *Recorder) {
		return func(t *testing.T, l *Recorder) {
			defer refuseWrites(t, filepath.Join(l.stateDir, name))()
			record(l, 300)
			_ = l.Close()
			l = open(l.stateDir)
			record(l, 1)
			if l.Close() == nil {
				t.Fatal("the records were written")
			}
		}
	}
	for name, c := range map[string]struct {
		lose func(*testing.T, *Recorder)
		want string
	}{
		"a clean stop":           {func(t *testing.T, l *Recorder) { must(t, l.Close()) }, ""},
		"a kill while idle":      {func(*testing.T, *Recorder) {}, ""},
		"stops on a full disk":   {stopTwiceWithout("records.db"), "not_written 301;"},
		"stops on a broken disk": {stopTwiceWithout("."), "not_written 301;"},
		"a kill": {func(_ *testing.T, l *Recorder) {
			record(l, 1)
			l.storeMark(false)
		}, "not_written 1;"},
		"a stop that leaves no mark": {func(t *testing.T, l *Recorder) {
			disk, _ := markPaths(l.stateDir)
			must(t, os.Remove(disk))
		}, "not_written 0;"},
		"a power cut": {func(t *testing.T, l *Recorder) {
			l.writer.boot = "an earlier one"
			record(l, 1)
			must(t, l.Flush())
		}, "not_written 0;"},
		"the file is removed": {func(t *testing.T, l *Recorder) { must(t, os.Remove(l.file.Path)) }, "store_removed 0;"},
		"the file is restored": {func(t *testing.T, l *Recorder) {
			backup, err := os.ReadFile(l.file.Path)
			must(t, err)
			record(l, 7)
			must(t, l.Close())
			must(t, os.WriteFile(l.file.Path, backup, 0o640))
		}, "store_restored 7;"},
		"the folder is restored": {func(t *testing.T, l *Recorder) {
			born := filebirth.Of(l.file.Path)
			if born == 0 {
				t.Skip("the file system keeps no birth times")
			}
			must(t, os.Rename(l.stateDir, l.stateDir+".backup"))
			for !filebirth.Copied(l.file.Path, born) { // until the kernel's clock has moved on
				must(t, os.RemoveAll(l.stateDir))
				must(t, os.CopyFS(l.stateDir, os.DirFS(l.stateDir+".backup")))
			}
		}, "store_restored 0;"},
	} {
		t.Run(name, func(t *testing.T) {
			dir := filepath.Join(t.TempDir(), "state")
			must(t, os.Mkdir(dir, 0o750))
			l := open(dir)
			record(l, 3)
			must(t, l.Flush())
			c.lose(t, l)
			l = open(dir)
			if strings.Contains(problems(l), "restored") != strings.Contains(c.want, "restored") {
				t.Errorf("the problems are %q", problems(l))
			}
			must(t, l.Close())
			must(t, open(dir).Close())
			var got string
			for _, r := range stored(t, dir) {
				if r.Event == audit.EventGap {
					got += fmt.Sprintf("%s %d;", r.Cause, r.Lost)
				}
			}
			if got != c.want {
				t.Errorf("the gaps are %q, want %q", got, c.want)
			}
		})
	}
}

func TestUsesOutliveAMistakeInThePolicy(t *testing.T) {
	for _, mistake := range []time.Duration{0, time.Second} {
		synctest.Test(t, func(t *testing.T) {
			dir := t.TempDir()
			l := open(dir)
			usual := *l.settings.Load()
			wrong := Settings{usual.Audit, mistake}
			must(t, claim(l, 1))
			l.Configure(wrong)
			time.Sleep(3 * time.Second)
			must(t, l.Check([][32]byte{{1}}, time.Now()))
			must(t, l.Close())
			must(t, Open(dir, "A1", wrong).Close())
			if l = open(dir); claim(l, 1) == nil {
				t.Errorf("a reuse_after of %s erased a use", mistake)
			}
			l.Configure(wrong)
			time.Sleep(usual.ReuseAfter + time.Second)
			must(t, l.Flush())
			if keepFor, _ := l.keepFor(keeping{}, time.Now()); keepFor != mistake {
				t.Errorf("uses are kept for %s long after the change", keepFor)
			}
		})
	}
}

func FuzzMark(f *testing.F) {
	f.Add([]byte(`{"chain":"a","seq":3,"unwritten":{"event":"gap","cause":"not_written","lost":2}}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		dir := t.TempDir()
		path, _ := markPaths(dir)
		must(t, os.WriteFile(path, data, 0o640))
		l := open(dir)
		record(l, 1)
		must(t, l.Close())
		if all := stored(t, dir); all[len(all)-1].Event != audit.EventVerdict {
			t.Errorf("%+v", all)
		}
	})
}
