package audit

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/sealgate/sealgate/internal/pipeline/verify"
	"github.com/sealgate/sealgate/internal/platform/boltfile"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
)

var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

func hour(n int) time.Time { return noon.Add(time.Duration(n) * time.Hour) }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func edit(t testing.TB, file *boltfile.File, change func(*Trail) error) {
	t.Helper()
	must(t, file.Update(func(tx *bolt.Tx) error { return Edit(tx, change) }))
}

func verdictAt(at time.Time) Record {
	return Record{Event: EventVerdict, Time: at, Gate: "A1", Scanner: "lane", Result: "green", Reason: "ok", Issuer: Issuer{"UT", "Ministère\u009b <x>"}}
}

// trailOf has a record for each hour from noon.
func trailOf(t testing.TB, records int) *boltfile.File {
	file := FileIn(t.TempDir())
	edit(t, file, func(trail *Trail) error {
		for i := range records {
			must(t, trail.Append(verdictAt(hour(i))))
		}
		return nil
	})
	return file
}

func entriesOf(t testing.TB, file *boltfile.File, filter Filter) (all []*Entry) {
	t.Helper()
	_, err := Read(t.Context(), file, filter, func(e *Entry) error { all = append(all, e); return nil })
	must(t, err)
	return all
}

func verified(t testing.TB, file *boltfile.File) Report {
	t.Helper()
	report, err := Verify(t.Context(), file, nil)
	must(t, err)
	return report
}

func trim(t testing.TB, file *boltfile.File, limits Config, now time.Time, stableFor time.Duration) {
	edit(t, file, func(trail *Trail) error { _, err := trail.Trim(limits, now, stableFor); return err })
}

func TestTamperingShows(t *testing.T) {
	change := func(n uint64) func(*bolt.Bucket) error {
		return func(log *bolt.Bucket) error {
			return log.Put(keyOf(n), bytes.Replace(log.Get(keyOf(n)), []byte("green"), []byte("red"), 1))
		}
	}
	remove := func(n uint64) func(*bolt.Bucket) error {
		return func(log *bolt.Bucket) error { return log.Delete(keyOf(n)) }
	}
	for want, tamper := range map[string]func(*bolt.Bucket) error{
		"record 6 does not follow from record 5": change(5),
		"the newest record, 10, was changed":     change(10),
		"record 4 is missing":                    remove(4), // the oldest that retention left
		"record 7 is missing":                    remove(7),
		"record 10 is missing at the end":        remove(10),
		"repeated or out of order":               func(log *bolt.Bucket) error { return log.Put(keyOf(11), log.Get(keyOf(5))) },
		"cannot be read":                         func(log *bolt.Bucket) error { return log.Put(keyOf(5), []byte("x")) },
		"filed under another time": func(log *bolt.Bucket) error {
			return log.Put(keyOf(5), append(keyOf(0), bodyOf(log.Get(keyOf(5)))...))
		},
	} {
		file := trailOf(t, 10)
		trim(t, file, Config{KeepFor: 7 * time.Hour, MaxSize: 1 << 20}, hour(10), 0)
		if report := verified(t, file); !report.Intact || report.Records != 7 || report.Chains[0].First != 4 {
			t.Fatalf("after retention: %+v", report)
		}
		must(t, file.Update(func(tx *bolt.Tx) error { return tamper(tx.Bucket([]byte(bucketLog))) }))
		if report := verified(t, file); report.Intact || !strings.Contains(report.Faults[0], want) {
			t.Errorf("want %q, got %q", want, report.Faults)
		}
	}
}

func TestReadingSpansPages(t *testing.T) {
	const records = pageSize + 10
	file := trailOf(t, records)
	if report := verified(t, file); !report.Intact || report.Records != records {
		t.Fatalf("%+v", report)
	}
	if got := entriesOf(t, file, Filter{Since: hour(2), Until: hour(4), Results: []string{"GREEN"}}); len(got) != 2 || got[0].Seq != 3 {
		t.Fatalf("%d records in two hours", len(got))
	}
}

func TestTheFileStaysWithinItsSize(t *testing.T) {
	file, limits := FileIn(t.TempDir()), Config{KeepFor: time.Hour, MaxSize: 1 << 20}
	for range 60 {
		edit(t, file, func(trail *Trail) error {
			for range 100 {
				must(t, trail.Append(verdictAt(noon)))
			}
			_, err := trail.Trim(limits, noon, 0)
			return err
		})
	}
	info, err := os.Stat(file.Path)
	must(t, err)
	if report := verified(t, file); info.Size() > 1<<20 || !report.Intact || report.Records < 2000 || report.Chains[0].Last != 6000 {
		t.Fatalf("%d bytes, %+v", info.Size(), report)
	}
}

// As after keep_for is lowered: more has long expired than one transaction takes.
func TestARecordDatedAheadHoldsUpNoBacklog(t *testing.T) {
	file, limits := FileIn(t.TempDir()), Config{KeepFor: time.Hour, MaxSize: 1 << 30}
	edit(t, file, func(trail *Trail) error {
		must(t, trail.Append(verdictAt(hour(1e6))))
		for range maxTrimmed {
			must(t, trail.Append(verdictAt(noon)))
		}
		return errors.Join(trail.Append(verdictAt(hour(98))), trail.Append(verdictAt(hour(100))))
	})
	for range 2 {
		trim(t, file, limits, hour(100), 2*time.Hour)
	}
	if report := verified(t, file); report.Records != 1 || !report.Intact {
		t.Fatalf("%+v", report)
	}
}

func TestAWrongClockWipesNothing(t *testing.T) {
	file, limits := trailOf(t, 10), Config{KeepFor: 24 * time.Hour, MaxSize: 1 << 20}
	trim(t, file, limits, hour(10), 0)
	trim(t, file, limits, hour(10).AddDate(10, 0, 0), time.Minute)
	trim(t, file, limits, time.Unix(0, 0), 2*time.Hour)
	trim(t, file, limits, hour(11), 2*time.Hour)
	edit(t, file, func(trail *Trail) error { return trail.Append(verdictAt(time.Unix(0, 0))) })
	trim(t, file, limits, noon.AddDate(-3, 0, 0), 0) // a second boot into the past, but less far
	if n := verified(t, file).Records; n != 11 {
		t.Fatalf("%d records are left", n)
	}
	edit(t, file, func(trail *Trail) error {
		return errors.Join(trail.Append(verdictAt(hour(1e6))), trail.Append(verdictAt(hour(12))))
	})
	trim(t, file, limits, hour(40), 2*time.Hour)
	if report := verified(t, file); report.Records != 0 || !report.Intact {
		t.Fatalf("a record dated ahead holds up retention: %+v", report)
	}
}

func TestExportsVerify(t *testing.T) {
	var lines []string
	for _, e := range entriesOf(t, trailOf(t, 6), Filter{Since: hour(1)}) {
		lines = append(lines, string(e.Line()))
	}
	whole := strings.Join(lines, "")
	for text, intact := range map[string]bool{
		whole: true,
		"\ufeff" + strings.ReplaceAll(whole, "\n", "\r\n\r\n"):     true,
		strings.ReplaceAll(whole, `":`, `": `):                     true,
		strings.Join(slices.Delete(slices.Clone(lines), 2, 3), ""): false,
		whole + lines[4]: false,
		strings.Join(lines[:4], "") + strings.Replace(lines[4], "green", "red", 1): false,
	} {
		if report, err := VerifyExport(strings.NewReader(text)); err != nil || report.Intact != intact {
			t.Errorf("%v, %+v for\n%s", err, report, text)
		}
	}
	if _, err := VerifyExport(strings.NewReader("time,gate\n")); err == nil {
		t.Error("CSV passes for an export")
	}
}

func TestAdoptingIsOnceAndInOrder(t *testing.T) {
	from, hub := entriesOf(t, trailOf(t, 8), Filter{}), FileIn(t.TempDir())
	forged := *from[2]
	forged.Prev = from[0].Hash
	edit(t, hub, func(trail *Trail) error {
		for i, step := range []struct {
			entry  *Entry
			oldest uint64
			want   error
		}{
			{from[0], 1, nil}, {from[0], 1, ErrDuplicate}, {from[2], 1, ErrOutOfOrder}, {from[1], 1, nil},
			{&forged, 1, ErrUnlinked}, {from[6], 6, ErrOutOfOrder}, {from[5], 6, nil}, {from[6], 6, nil}, {from[3], 1, ErrDuplicate},
		} {
			if err := trail.Adopt(step.entry, step.oldest); !errors.Is(err, step.want) {
				t.Errorf("step %d: %v, want %v", i, err, step.want)
			}
		}
		return nil
	})
	gap := entriesOf(t, hub, Filter{})[2]
	if report := verified(t, hub); !report.Intact || report.Records != 5 || gap.Lost != 3 || gap.Cause != CauseNotDelivered {
		t.Fatalf("%+v, gap %s", report, gap.Body)
	}
}

func TestADamagedRecordHoldsUpNoOther(t *testing.T) {
	file, hub := trailOf(t, 6), FileIn(t.TempDir())
	must(t, file.Update(func(tx *bolt.Tx) error {
		log := tx.Bucket([]byte(bucketLog))
		return log.Put(keyOf(3), bytes.Replace(log.Get(keyOf(3)), []byte("lane"), []byte("lame"), 1))
	}))
	for b := (Batch{}); b.Last < 6; {
		must(t, file.View(func(tx *bolt.Tx) (err error) { b, err = After(tx, "A1", b.Last, 1<<20); return err }))
		edit(t, hub, func(trail *Trail) error {
			for _, body := range b.Bodies {
				e, err := Parse(body)
				must(t, errors.Join(err, trail.Adopt(&e, b.Oldest)))
			}
			return nil
		})
	}
	if report := verified(t, hub); !report.Intact || report.Records != 6 || report.Gaps != 1 {
		t.Fatalf("%+v", report)
	}
}

func TestReceipts(t *testing.T) {
	file := trailOf(t, 10)
	public, key, _ := ed25519.GenerateKey(nil)
	stranger, _, _ := ed25519.GenerateKey(nil)
	document, err := Sign(t.Context(), file, key, "A1", Filter{Since: hour(2), Until: hour(6)}, hour(20))
	must(t, err)
	receipt, err := OpenReceipt(document, public)
	if must(t, err); receipt.Summary.Verdicts != 4 {
		t.Fatalf("%s", document)
	}
	if _, err := OpenReceipt(document, stranger); !errors.Is(err, ErrForged) {
		t.Errorf("another key: %v", err)
	}
	if _, err := OpenReceipt(bytes.Replace(document, []byte(`"verdicts": 4`), []byte(`"verdicts": 5`), 1), public); !errors.Is(err, ErrForged) {
		t.Errorf("a changed count: %v", err)
	}
	compare := func(file *boltfile.File, want Agreement) {
		t.Helper()
		if got, err := receipt.Compare(t.Context(), file); got != want || err != nil {
			t.Errorf("%s, %v; want %s", got, err, want)
		}
	}
	edit(t, file, func(trail *Trail) error { return trail.Append(verdictAt(hour(3))) })
	compare(file, Matches)
	compare(trailOf(t, 10), Differs)
	trim(t, file, Config{KeepFor: 6 * time.Hour, MaxSize: 1 << 20}, hour(10), 0)
	compare(file, Trimmed)

	must(t, file.Update(func(tx *bolt.Tx) error { return tx.Bucket([]byte(bucketLog)).Delete(keyOf(9)) }))
	if _, err := Sign(t.Context(), file, key, "A1", Filter{}, hour(20)); err == nil {
		t.Error("a broken trail was signed for")
	}
}

func TestCellsAreNoFormulas(t *testing.T) {
	for name, want := range map[string]string{
		"=1+1": "'=1+1", " +1": " '+1", "-2": "'-2", "@SUM(A1)": "'@SUM(A1)", "\t=1": `\x09=1`, "\r=1": `\x0d=1`,
		"a;=1": "a;'=1", `a,"=1`: `a,"'=1`, "＝1": "'＝1", "Robert Koch-Institut": "Robert Koch-Institut",
	} {
		e := Entry{Record: Record{Issuer: Issuer{Name: name}}}
		if got := e.Row()[slices.Index(Columns(), "issuer_name")]; got != want {
			t.Errorf("%q became %q, want %q", name, got, want)
		}
	}
}

func TestAnIssuerThatNamesTheHolderIsLeftOut(t *testing.T) {
	holder := verify.Named("Li", "Wei", "", "")
	for name, want := range map[string]string{"Praxis Dr. LI": "", "Public Health": "Public Health"} {
		o := pipeline.Outcome{Verdict: pipeline.Verdict{Issuer: credential.Issuer{Name: name}, Holder: &holder}}
		if got := NewRecord("A1", &o).Issuer.Name; got != want {
			t.Errorf("%q is recorded as %q", name, got)
		}
	}
}

func TestSizes(t *testing.T) {
	for text, want := range map[string]Size{"256MiB": 256 << 20, "1.5 gb": 15e8, "64m": 64 << 20, "4096": 4096, "big": -1, "-1M": -1, "NaN": -1, "1e99G": -1} {
		got := Size(-1)
		if err := got.UnmarshalText([]byte(text)); got != want || (err != nil) != (want < 0) {
			t.Errorf("%q: %d, %v", text, got, err)
		}
	}
}

func FuzzVerifyExport(f *testing.F) {
	e, _ := encode(Record{Chain: "c", Seq: 1, Event: EventVerdict, Time: noon})
	f.Add(e.Line())
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	receipt, err := Sign(f.Context(), trailOf(f, 2), key, "A1", Filter{}, hour(3))
	must(f, err)
	f.Add(receipt)
	f.Fuzz(func(t *testing.T, data []byte) {
		if r, err := OpenReceipt(data, key.Public().(ed25519.PublicKey)); err == nil && (r.Verifier != "A1" || r.Summary.Verdicts != 2) {
			t.Fatalf("a receipt that was never signed: %+v", r)
		}
		if report, err := VerifyExport(bytes.NewReader(data)); err == nil && report.Intact != (len(report.Faults) == 0) {
			t.Fatalf("%+v", report)
		}
		if e, err := Parse(data); err == nil && len(e.Row()) != len(Columns()) {
			t.Fatal("a row of the wrong length")
		}
	})
}
