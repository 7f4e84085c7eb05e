package e2e

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	bolt "go.etcd.io/bbolt"
	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/audit"
	"github.com/sealgate/sealgate/internal/audit/passback"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

func stopOnError(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

// stateDisk is a small file system that only this test's goroutine, and the
// programs that it starts, can see.
type stateDisk struct {
	t   *testing.T
	dir string
}

func mountStateDisk(t *testing.T, dir string) stateDisk {
	runtime.LockOSThread() // for good, so the thread and its mounts end with the test
	if err := unix.Unshare(unix.CLONE_NEWNS); err != nil {
		t.Skipf("only root can mount a disk: %v", err)
	}
	stopOnError(t, unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""))
	stopOnError(t, os.Mkdir(dir, 0o750), unix.Mount("tmpfs", dir, "tmpfs", 0, "size=8m"))
	t.Cleanup(func() { _ = unix.Unmount(dir, unix.MNT_DETACH) })
	return stateDisk{t, dir}
}

func (d stateDisk) fill() {
	if err := os.WriteFile(filepath.Join(d.dir, "filler"), make([]byte, 8<<20), 0o600); !errors.Is(err, unix.ENOSPC) {
		d.t.Fatalf("the disk is not full: %v", err)
	}
}

func (d stateDisk) remount(flags uintptr) {
	gatetest.Eventually(d.t, "no file is being written", func() bool { return unix.Mount("", d.dir, "", unix.MS_REMOUNT|flags, "") == nil })
}

func (d stateDisk) repair() {
	d.remount(0)
	stopOnError(d.t, os.RemoveAll(filepath.Join(d.dir, "filler")))
}

func gateWithRecords(t *testing.T) *gatetest.Gate {
	g := gatetest.New(t)
	g.Extra = "policy: {reuse_after: 1h}\naudit: {write_every: 10ms}"
	return g
}

// passOnce shows a new code, which must be green, and returns it.
func passOnce(g *gatetest.Gate, client *gatetest.Client) string {
	code := g.Genuine()
	g.Scan(code)
	client.Expect("ok")
	return code
}

// intactTrail returns the records, once the daemon has written all that it has.
func intactTrail(t *testing.T, g *gatetest.Gate) string {
	t.Helper()
	if output, status := g.Run("audit", "verify"); status != 0 {
		t.Fatalf("audit verify: %s", output)
	}
	output, _ := g.Run("audit", "--json")
	return output
}

func problemNames(word string) func(gatetest.Event) bool {
	return func(status gatetest.Event) bool {
		return slices.ContainsFunc(status.Problems, func(problem string) bool { return strings.Contains(problem, word) })
	}
}

// The daemon dies again and again while it is writing. What was written stays,
// the chain holds, and the trail says where records may be missing.
func TestRecordsSurviveKills(t *testing.T) {
	t.Parallel()
	g := gateWithRecords(t)
	client := g.Start()
	used, written := passOnce(g, client), intactTrail(t, g)
	for round := range 4 {
		for range 10 + 7*round {
			passOnce(g, client)
		}
		g.Kill()
		client = g.Start()
		g.Scan(used)
		client.Expect("already_used")
		trail := intactTrail(t, g)
		if !strings.HasPrefix(trail, written) || strings.Count(trail, audit.NoteUncleanStop) != round+1 {
			t.Fatalf("after kill %d:\n%s", round+1, trail)
		}
		written = trail
	}
}

// A power cut leaves a card with a file cut short, or with blocks of it erased.
func TestRecordsDamagedByAPowerCut(t *testing.T) {
	t.Parallel()
	g := gateWithRecords(t)
	passOnce(g, g.Start())
	g.Stop()
	sound, err := os.ReadFile(g.Path("state/records.db"))
	stopOnError(t, err)
	headers := 2 * os.Getpagesize()
	for name, damaged := range map[string][]byte{
		"empty":         {},
		"cut short":     sound[:headers+100],
		"start zeroed":  slices.Concat(make([]byte, headers), sound[headers:]),
		"rest erased":   slices.Concat(sound[:headers], bytes.Repeat([]byte{0xff}, len(sound)-headers)),
		"state garbled": bytes.ReplaceAll(sound, []byte(`"origin"`), []byte("\x00origin\"")),
	} {
		stopOnError(t, os.WriteFile(g.Path("state/records.db"), damaged, 0o640))
		passOnce(g, g.Start())
		status, _ := g.Run("status")
		kept, _ := os.ReadFile(g.Path("state/records.db.damaged"))
		if trail := intactTrail(t, g); !strings.Contains(trail, audit.CauseStoreDamaged) || !strings.Contains(trail, `"green"`) ||
			!strings.Contains(status, "was damaged") || !bytes.Equal(kept, damaged) {
			t.Errorf("%s:\n%s%s", name, status, trail)
		}
		g.Stop()
	}
}

// A disk fills up, or the kernel makes it read-only after an error, and the gate
// is restarted in that state. It judges all along, and catches up by itself.
func TestRecordsOnAFullOrReadOnlyDisk(t *testing.T) {
	t.Parallel()
	for name, fail := range map[string]func(stateDisk){"full": stateDisk.fill, "read-only": func(d stateDisk) { d.remount(unix.MS_RDONLY) }} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g := gateWithRecords(t)
			disk := mountStateDisk(t, g.Path("state"))
			before := passOnce(g, g.Start())
			intactTrail(t, g)
			g.Kill()

			fail(disk)
			client := g.Start()
			var during string
			for range 100 { // more than the file has room for
				during = passOnce(g, client)
			}
			for _, code := range []string{before, during} {
				g.Scan(code)
				client.Expect("already_used")
			}
			watcher := g.Connect()
			watcher.Status(problemNames("in memory only"))

			disk.repair()
			watcher.Status(func(status gatetest.Event) bool {
				return !problemNames("in memory only")(status) && !problemNames("cannot reach")(status)
			})
			if output, status := g.Run("status"); status != 0 {
				t.Errorf("status: %s", output)
			}
			if trail := intactTrail(t, g); strings.Count(trail, "\n") != 103 {
				t.Errorf("%d records of 103", strings.Count(trail, "\n"))
			}
		})
	}
}

// A board with no battery boots years away from where it stopped. A test cannot
// set the clock, so it dates the store as the last boot would have.
func TestRecordsAfterABootIntoAnotherYear(t *testing.T) {
	t.Parallel()
	for _, years := range []int{10, -10} {
		g, then := gateWithRecords(t), time.Now().AddDate(years, 0, 0)
		file := audit.FileIn(g.Path("state"))
		stopOnError(t, os.Mkdir(g.Path("state"), 0o750), file.Update(func(tx *bolt.Tx) error {
			return audit.Edit(tx, func(trail *audit.Trail) error {
				trail.AgedAt = then
				record := audit.Record{Event: audit.EventVerdict, Gate: "test", Time: then}
				longAgo := audit.Record{Event: audit.EventVerdict, Gate: "test", Time: time.Unix(0, 0)}
				return errors.Join(trail.Append(record), trail.Append(longAgo))
			})
		}))
		used := passOnce(g, g.Start())
		g.Stop()
		redateUses(t, g, then)

		client := g.Start()
		g.Scan(used)
		if years > 0 {
			client.Expect("already_used")
		} else {
			client.Expect("ok") // for all that the gate knows, it was off for years
		}
		if trail := intactTrail(t, g); strings.Count(trail, "\n") != 4 {
			t.Errorf("stopped in %d:\n%s", then.Year(), trail)
		}
	}
}

// redateUses makes the stored uses those of an earlier boot, which ended then.
func redateUses(t *testing.T, g *gatetest.Gate, then time.Time) {
	var up unix.Timespec
	boot, err := os.ReadFile("/proc/sys/kernel/random/boot_id")
	stopOnError(t, err, unix.ClockGettime(unix.CLOCK_MONOTONIC, &up))
	uptime := time.Duration(up.Nano())
	for _, boot := range []string{strings.TrimSpace(string(boot)), "an earlier boot"} {
		stopOnError(t, audit.FileIn(g.Path("state")).Update(func(tx *bolt.Tx) error {
			uses := passback.New(nil, boot)
			if err := uses.Load(tx, passback.Now{Uptime: uptime, Wall: time.Now()}); err != nil {
				return err
			}
			_, err := uses.Save(tx, passback.Now{Uptime: uptime, Wall: then})
			return err
		}))
	}
}
