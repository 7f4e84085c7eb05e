package doctor

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/display/gpioline"
	"github.com/sealgate/sealgate/internal/trust/syncer"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/scanner/keyboard"
)

func TestLevels(t *testing.T) {
	now := time.Date(2022, 3, 15, 12, 0, 0, 0, time.UTC)
	good := clock{synchronised: true, hardware: true, built: now.AddDate(0, -1, 0)}
	line := func(holder string, running bool) func(*checker) {
		return func(e *checker) {
			e.running = running
			e.checkLines([]gpioline.Chip{{Path: "/dev/gpiochip0", Lines: []gpioline.Line{{Used: holder != "", UsedBy: holder}}}}, []gpioline.Spec{{Chip: "0", Line: "0"}})
		}
	}
	dir := t.TempDir()
	keys, link := filepath.Join(dir, "keys"), filepath.Join(dir, "link")
	key := filepath.Join(keys, "signer.pem")
	if err := errors.Join(os.Mkdir(keys, 0o755), os.WriteFile(key, nil, 0o600), os.Chmod(key, 0o666), os.Symlink(keys, link)); err != nil {
		t.Fatal(err)
	}
	source := func(s syncer.SourceStatus) func(*checker) { return func(e *checker) { e.checkSource(s) } }
	typing := func(accept string) func(*checker) {
		return func(e *checker) {
			e.config = &config.Config{Scanners: []config.Scanner{{Settings: &keyboard.Config{}}}, Policy: policy.Config{Accept: []string{accept}}}
			e.checkSealScanners()
		}
	}
	for name, c := range map[string]struct {
		check func(*checker)
		want  []Level
	}{
		"good clock":        {func(e *checker) { e.checkClock(good, nil) }, []Level{OK}},
		"behind the store":  {func(e *checker) { e.checkClock(good, errors.New("behind")) }, []Level{Fault}},
		"before the build":  {func(e *checker) { e.checkClock(clock{true, true, now.AddDate(0, 0, 2)}, nil) }, []Level{Fault}},
		"no NTP and no RTC": {func(e *checker) { e.checkClock(clock{}, nil) }, []Level{Warning, Warning}},

		"a keyboard for tests": {typing("test"), []Level{OK}},
		"a keyboard for visas": {typing("visa"), []Level{Warning}},

		"free line":           {line("", false), []Level{OK}},
		"own line":            {line(gpioline.Consumer, true), []Level{OK}},
		"another gate's line": {line(gpioline.Consumer, false), []Level{Fault}},
		"the kernel's line":   {line("spi0", true), []Level{Fault}},

		"synced":         {source(syncer.SourceStatus{SyncedAt: &now}), []Level{OK}},
		"never synced":   {source(syncer.SourceStatus{}), []Level{Fault}},
		"fresh, failing": {source(syncer.SourceStatus{SyncedAt: &now, Error: "refused"}), []Level{Warning}},
		"stale":          {source(syncer.SourceStatus{SyncedAt: &now, Stale: true}), []Level{Fault}},
		"skipped a key":  {source(syncer.SourceStatus{SyncedAt: &now, Warnings: []string{"odd.pem"}}), []Level{OK, Warning}},

		"trust under /home":      {func(e *checker) { e.checkTrustPath("local", "/home/tech/keys") }, []Level{Fault}},
		"open key behind a link": {func(e *checker) { e.unit = nil; e.checkTrustPath("local", link) }, []Level{Warning}},
		"a file for a socket":    {func(e *checker) { e.unit = nil; e.checkSocket("displays", "socket", key) }, []Level{Fault}},
		"another's folder":       {func(e *checker) { e.checkWritable("permissions", "state_dir", "/var/lib/sealgate-bc") }, []Level{Fault}},
	} {
		e := &checker{now: now, unit: &unit{"b"}}
		c.check(e)
		var got []Level
		for _, f := range e.findings {
			if got = append(got, f.Level); (f.Remedy == "") != (f.Level == OK) {
				t.Errorf("%s: a remedy belongs with each fault and warning, and nothing else: %+v", name, f)
			}
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: got %+v, want %v", name, e.findings, c.want)
		}
	}
}

func TestDropInWords(t *testing.T) {
	texts := []string{
		"[Service]\nReadWritePaths=/old\n",
		"[Service]\r\nReadWritePaths=\r\n# ReadWritePaths=/not\nReadWritePaths = -/srv/%i \\\n  \"/mnt/gate data\"",
	}
	if got := dropInWords(texts, "b", "ReadWritePaths"); !slices.Equal(got, []string{"-/srv/b", "/mnt/gate data"}) {
		t.Errorf("got %q", got)
	}
}
