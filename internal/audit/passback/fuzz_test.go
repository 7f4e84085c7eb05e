package passback

import (
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/sealgate/sealgate/internal/platform/boltfile"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

// Whatever is stored, a proof passes once, and not a second time.
func FuzzLoad(f *testing.F) {
	db := trusttest.Must(bolt.Open(filepath.Join(f.TempDir(), "db"), 0o600, nil))
	f.Cleanup(func() { _ = db.Close() })
	f.Add(`{"boot":"first","origin":5,"latest":3600000000000,"first_of_boot":1}`, []byte(strings.Repeat("\x00\x00\x00\x00\x00\x00\x00\x01", 10)))
	f.Add(`{"boot":"other","latest":1}`, []byte(strings.Repeat("\x7f", 40)))
	f.Fuzz(func(t *testing.T, line string, uses []byte) {
		tx := trusttest.Must(db.Begin(true))
		defer func() { _ = tx.Rollback() }()
		trusttest.Must(0, trusttest.Must(tx.CreateBucket([]byte(bucketState))).Put([]byte(keyTimeline), []byte(line)))
		stored := trusttest.Must(tx.CreateBucket([]byte(bucketUses)))
		for entry := range slices.Chunk(uses, 8+useSize) {
			key := min(8, len(entry))
			trusttest.Must(0, stored.Put(entry[:key], entry[key:]))
		}
		table, now := New([]byte("key"), "first"), Now{time.Hour, noon}
		if err := table.Load(tx, now); err != nil && !errors.Is(err, boltfile.ErrDamaged) {
			t.Fatal(err)
		}
		for _, want := range []bool{false, true} {
			table.Expire(now, window)
			if _, used := table.Claim(proofs(1), now, window); used != want {
				t.Fatalf("used is %v", used)
			}
		}
	})
}
