package store

import (
	"errors"
	"os"
	"testing"

	bolt "go.etcd.io/bbolt"

	"github.com/sealgate/sealgate/internal/trust/model"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func recordOf(texts ...string) (*Record, map[model.Hash][]byte) {
	record, parts := new(Record), map[model.Hash][]byte{}
	for _, text := range texts {
		ref, data := (&model.Part{Blocks: []string{text}}).Encode(text)
		record.Refs, parts[ref.Hash] = append(record.Refs, ref), data
	}
	return record, parts
}

func has(t *testing.T, s *Store, text string) bool {
	record, _ := recordOf(text)
	err := s.View(func(r *Tx) error {
		_, err := record.Refs[0].Read(r.Part)
		return err
	})
	if !errors.Is(err, ErrMissing) {
		check(t, err)
	}
	return err == nil
}

func TestAPartLastsAsLongAsASourceRefersToIt(t *testing.T) {
	s := In(t.TempDir())
	save := func(name string, texts ...string) {
		record, parts := recordOf(texts...)
		check(t, s.Save(name, record, parts))
	}
	save("a", "own", "shared")
	save("b", "shared")
	save("a", "new")
	if has(t, s, "own") || !has(t, s, "shared") {
		t.Error("the wrong part was swept")
	}
	incomplete, _ := recordOf("never stored")
	if err := s.Save("a", incomplete, nil); !errors.Is(err, ErrMissing) || !has(t, s, "new") {
		t.Errorf("a record with a missing part gives %v", err)
	}
	check(t, s.Retain([]string{"a"}))
	if has(t, s, "shared") || !has(t, s, "new") {
		t.Error("the wrong source was removed")
	}
}

func TestANewerFormatIsLeftAlone(t *testing.T) {
	s := In(t.TempDir())
	check(t, s.Retain(nil))
	db, err := bolt.Open(s.path, 0o600, nil)
	check(t, err)
	check(t, db.Update(func(tx *bolt.Tx) error { return put(tx, bucketMeta, keyCatalog, catalog{Format: format + 1}) }))
	check(t, db.Close())
	before, err := os.ReadFile(s.path)
	check(t, err)
	for _, err := range []error{s.View(func(*Tx) error { return nil }), s.Save("a", new(Record), nil)} {
		if !errors.Is(err, ErrNewer) || errors.Is(err, ErrDamaged) {
			t.Errorf("got %v", err)
		}
	}
	if after, _ := os.ReadFile(s.path); string(after) != string(before) {
		t.Error("the file was changed")
	}
}
