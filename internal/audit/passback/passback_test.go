package passback

import (
	"encoding/binary"
	"path/filepath"
	"testing"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/sealgate/sealgate/internal/platform/boltfile"
)

const window = 30 * time.Minute

var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

func proofs(numbers ...int) [][32]byte {
	digests := make([][32]byte, len(numbers))
	for i, n := range numbers {
		binary.BigEndian.PutUint32(digests[i][:], uint32(n))
	}
	return digests
}

// machine has two clocks and a disk.
type machine struct {
	t     *testing.T
	now   Now
	file  *boltfile.File
	table *Table
}

func newMachine(t *testing.T) *machine {
	file := &boltfile.File{Path: filepath.Join(t.TempDir(), "db"), Format: 1}
	return &machine{t, Now{time.Hour, noon}, file, New([]byte("key"), "first")}
}

func (m *machine) pass(d time.Duration) { m.now = Now{m.now.Uptime + d, m.now.Wall.Add(d)} }
func (m *machine) set(d time.Duration)  { m.now.Wall = m.now.Wall.Add(d) }

func (m *machine) save() (stored int) {
	m.t.Helper()
	m.table.Expire(m.now, window)
	var committed func()
	err := m.file.Update(func(tx *bolt.Tx) (err error) {
		if committed, err = m.table.Save(tx, m.now); err != nil {
			return err
		}
		return tx.Bucket([]byte(bucketUses)).ForEach(func(_, _ []byte) error { stored++; return nil })
	})
	if err != nil {
		m.t.Fatal(err)
	}
	if committed(); m.table.Unsaved(m.now) {
		m.t.Fatal("unsaved right after a save")
	}
	return stored
}

func (m *machine) load() {
	m.t.Helper()
	if err := m.file.View(func(tx *bolt.Tx) error { return m.table.Load(tx, m.now) }); err != nil {
		m.t.Fatal(err)
	}
}

func (m *machine) restart() {
	m.save()
	m.table = New([]byte("key"), m.table.boot)
	m.load()
	m.table.Expire(m.now, window)
}

// reboot takes a minute, beside the time that the machine is off, and leaves
// its clock wrong by so much.
func (m *machine) reboot(off, wrong time.Duration) {
	m.save()
	m.table, m.now = New([]byte("key"), m.table.boot+"+"), Now{time.Minute, m.now.Wall.Add(off + time.Minute + wrong)}
	m.load()
	m.table.Expire(m.now, window)
}

func (m *machine) expect(refused bool, numbers ...int) {
	m.t.Helper()
	if _, used := m.table.Claim(proofs(numbers...), m.now, window); used != refused {
		m.t.Fatalf("proofs %v: refused is %v", numbers, used)
	}
}

func TestClocks(t *testing.T) {
	const year = 365 * 24 * time.Hour
	for name, c := range map[string]struct {
		then    func(*machine)
		refused bool
	}{
		"just inside":           {func(m *machine) { m.pass(window - 1) }, true},
		"just outside":          {func(m *machine) { m.pass(window) }, false},
		"set ahead":             {func(m *machine) { m.set(year); m.save() }, true},
		"set back":              {func(m *machine) { m.set(-year); m.pass(window) }, false},
		"restart":               {func(m *machine) { m.restart() }, true},
		"restart, set ahead":    {func(m *machine) { m.save(); m.set(year); m.restart() }, true},
		"restart, set back":     {func(m *machine) { m.set(-year); m.restart(); m.pass(window) }, false},
		"short reboot":          {func(m *machine) { m.reboot(time.Minute, 0) }, true},
		"reboot and restart":    {func(m *machine) { m.reboot(window-3*time.Minute, 0); m.restart(); m.pass(2 * time.Minute) }, false},
		"a new container":       {func(m *machine) { m.save(); m.table = New([]byte("key"), "other"); m.load() }, true},
		"off for the night":     {func(m *machine) { m.reboot(8*time.Hour, 0) }, false},
		"boots in the past":     {func(m *machine) { m.reboot(0, -50*year) }, true},
		"stays in the past":     {func(m *machine) { m.reboot(0, -50*year); m.pass(window) }, false},
		"boots ahead, mended":   {func(m *machine) { m.reboot(0, year); m.save(); m.set(-year) }, true},
		"mended, then rebooted": {func(m *machine) { m.save(); m.set(year); m.reboot(0, 0) }, true},
		"reboots in the past often": {func(m *machine) {
			for range 3 {
				m.reboot(0, -year)
				m.pass(window / 3)
			}
		}, false},
	} {
		t.Run(name, func(t *testing.T) {
			m := newMachine(t)
			m.expect(false, 1)
			c.then(m)
			m.expect(c.refused, 1)
			m.expect(true, 1)
		})
	}
}

func TestAllOrNone(t *testing.T) {
	m := newMachine(t)
	m.expect(false, 1)
	m.pass(window / 2)
	m.expect(true, 2, 1)
	m.expect(false, 2, 3)
	m.expect(true, 3)
	m.pass(window / 2)
	m.expect(false, 1) // the refusal did not renew it
}

func TestUsesLeaveTheStore(t *testing.T) {
	m := newMachine(t)
	for i := range 100 {
		m.expect(false, i)
		if m.pass(time.Minute); m.save() != min(i+1, 29) {
			t.Fatalf("after %d uses the store has %d", i+1, m.save())
		}
	}
	if m.pass(window); m.save() != 0 {
		t.Fatal("expired uses are stored")
	}
	m.restart()
	m.expect(false, 1)
	m.restart()
	m.expect(true, 1)
}

func TestAStoreThatIsReadLate(t *testing.T) {
	m := newMachine(t)
	m.expect(false, 1)
	m.save()
	m.table, m.now.Uptime = New([]byte("key"), "second"), time.Minute
	m.expect(false, 2)
	m.load()
	m.restart()
	m.expect(true, 1)
	m.expect(true, 2)
}

func TestCapacity(t *testing.T) {
	m := newMachine(t)
	for i := range Capacity + 1 {
		m.table.Claim(proofs(i), m.now, window)
	}
	if len(m.table.uses) != Capacity || !m.table.Overflowing(m.now, window) {
		t.Fatalf("%d uses, and no overflow is reported", len(m.table.uses))
	}
	m.expect(true, 1)
	m.expect(false, 0)
}

func TestMarksAreKeyed(t *testing.T) {
	if NewMarker([]byte("a")).Mark(proofs(1)[0]) == NewMarker([]byte("b")).Mark(proofs(1)[0]) {
		t.Fatal("two keys give one mark")
	}
}

func TestAProofIsGivenBackOnceAlsoOverARestart(t *testing.T) {
	m := newMachine(t)
	giveBack := func(want int, numbers ...int) {
		t.Helper()
		if freed := m.table.GiveBack(proofs(numbers...), m.now, window); len(freed) != want {
			t.Fatalf("%d of proofs %v are freed, want %d", len(freed), numbers, want)
		}
	}
	m.expect(false, 1)
	m.save()
	m.expect(false, 2)
	giveBack(2, 1, 2)  // one is stored, and one is not
	m.set(time.Minute) // so that every use is written again
	m.restart()
	m.expect(false, 1, 2, 3)
	giveBack(1, 1, 3)
	m.restart()
	m.expect(true, 1)
	m.expect(false, 3)

	m.table.Release(proofs(1))
	m.restart()
	m.expect(false, 1)
	m.pass(window)
	m.expect(false, 1)
	giveBack(1, 1)
}
