package recorder

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/sealgate/sealgate/internal/audit"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(dir string) *Recorder {
	settings := Settings{ReuseAfter: time.Hour}
	settings.Audit.SetDefaults()
	return Open(dir, "A1", settings)
}

func record(l *Recorder, n int) {
	for range n {
		l.Record(audit.Record{Event: audit.EventVerdict, Time: time.Now(), Gate: "A1", Result: "green", Reason: "ok"})
	}
}

func claim(l *Recorder, proof byte) error { return l.Claim([][32]byte{{proof}}, time.Now()) }

// stored returns the trail, which must be intact.
func stored(t *testing.T, dir string) (all []audit.Record) {
	t.Helper()
	report, err := audit.Verify(t.Context(), audit.FileIn(dir), func(e *audit.Entry) { all = append(all, e.Record) })
	if must(t, err); !report.Intact {
		t.Fatal(report.Faults)
	}
	return all
}

func problems(l *Recorder) string { return strings.Join(l.Problems(time.Now()), "\n") }

func commits(t *testing.T, l *Recorder) (n int) {
	must(t, l.file.View(func(tx *bolt.Tx) error { n = tx.ID(); return nil }))
	return n
}

func TestWritesAreBatchedAndTimely(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		l := open(dir)
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		go l.Run(ctx)
		before := commits(t, l)
		time.Sleep(50 * time.Minute)
		if n := commits(t, l) - before; n != 0 {
			t.Errorf("an idle gate wrote %d times", n)
		}
		for range 100 {
			record(l, 1)
			time.Sleep(99 * time.Millisecond)
		}
		time.Sleep(5 * time.Second)
		if n := commits(t, l) - before; n > 3 || len(stored(t, dir)) != 100 {
			t.Errorf("%d commits stored %d records", n, len(stored(t, dir)))
		}

		must(t, claim(l, 1))
		time.Sleep(600 * time.Millisecond)
		stop() // the power is cut: there is no Close
		synctest.Wait()
		l = open(dir)
		if claim(l, 1) == nil {
			t.Error("a use was lost")
		}
		must(t, l.Close())
		l = open(dir)
		record(l, 2)
		must(t, l.Close())
		l = open(dir)
		record(l, 1)
		must(t, l.Close())
		for i, r := range stored(t, dir) {
			if slices.Contains(r.Notes, audit.NoteUncleanStop) != (i == 100) {
				t.Errorf("record %d has the notes %q", i, r.Notes)
			}
		}
	})
}

func TestADiskThatTakesNothing(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "state")
	must(t, os.Mkdir(dir, 0o750))
	l := open(dir)
	record(l, 1)
	must(t, l.Flush())
	must(t, os.Rename(dir, dir+".away"))

	must(t, claim(l, 1))
	record(l, 10)
	if l.Flush() == nil || !strings.Contains(problems(l), "in memory only") || claim(l, 1) == nil {
		t.Fatalf("problems: %s", problems(l))
	}
	record(l, maxQueued+15)
	if l.Flush() == nil || !strings.Contains(problems(l), "being dropped") {
		t.Fatalf("problems: %s", problems(l))
	}

	must(t, os.Rename(dir+".away", dir))
	must(t, l.Flush())
	record(l, 1)
	must(t, l.Close())
	all := stored(t, dir)
	if gap := all[len(all)-2]; len(all) != maxQueued+3 || gap.Event != audit.EventGap || gap.Lost != 25 || problems(l) != "" {
		t.Fatalf("%d records, gap %+v, problems %q", len(all), gap, problems(l))
	}
	if claim(open(dir), 1) == nil {
		t.Error("the use made meanwhile was not stored")
	}
}

func TestDamageStartsAfreshWithAGap(t *testing.T) {
	for name, damage := range map[string]func([]byte) []byte{
		"empty":     func([]byte) []byte { return nil },
		"cut short": func(data []byte) []byte { return data[:2*os.Getpagesize()+100] },
		"noise":     func(data []byte) []byte { return bytes.Repeat([]byte("noise"), len(data)/5) },
		"pages": func(data []byte) []byte {
			return append(data[:2*os.Getpagesize()], bytes.Repeat([]byte{0xee}, len(data)-2*os.Getpagesize())...)
		},
		"removed": nil,
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			l := open(dir)
			key, err := ReceiptKey(dir)
			must(t, err)
			must(t, claim(l, 1))
			record(l, 200)
			must(t, l.Flush())
			cause := audit.CauseStoreDamaged
			if data, _ := os.ReadFile(l.file.Path); damage != nil {
				must(t, os.WriteFile(l.file.Path, damage(data), 0o640))
			} else {
				must(t, os.Remove(l.file.Path))
				cause = audit.CauseStoreRemoved
			}
			record(l, 1)
			must(t, l.Close())
			if all := stored(t, dir); len(all) != 2 || all[0].Cause != cause || strings.Contains(problems(l), "damaged") != (damage != nil) {
				t.Fatalf("%+v, problems %q", all, problems(l))
			}
			if same, err := ReceiptKey(dir); err != nil || !same.Equal(key) || claim(open(dir), 1) == nil {
				t.Errorf("the key or a use was lost: %v", err)
			}
		})
	}
}

func TestAFileOfANewerFormatIsLeftAlone(t *testing.T) {
	dir := t.TempDir()
	newer := audit.FileIn(dir)
	newer.Format++
	must(t, newer.Update(func(*bolt.Tx) error { return nil }))
	l := open(dir)
	must(t, claim(l, 1))
	if !strings.Contains(problems(l), "install the version that wrote it") {
		t.Errorf("problems: %s", problems(l))
	}
	must(t, newer.View(func(*bolt.Tx) error { return nil }))
}

func TestACommitThatOnlySeemedToFailIsNotRepeated(t *testing.T) {
	dir := t.TempDir()
	l := open(dir)
	record(l, 3)
	l.takeQueue()
	batch := l.writer.batch
	must(t, l.Flush())
	l.writer.batch, l.writer.stored = batch, 0
	record(l, 1)
	if must(t, l.Flush()); len(stored(t, dir)) != 4 {
		t.Fatalf("%d records of 4", len(stored(t, dir)))
	}
}
