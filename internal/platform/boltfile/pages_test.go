package boltfile

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	bolt "go.etcd.io/bbolt"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// rewrite touches every page of the file's one large bucket.
func rewrite(keys int, value string) func(*bolt.Tx) error {
	return func(tx *bolt.Tx) error {
		bucket, err := tx.CreateBucketIfNotExists([]byte("large"))
		for i := 0; i < keys && err == nil; i++ {
			err = bucket.Put(fmt.Appendf(nil, "%0100d", i), bytes.Repeat([]byte(value), 1+i%10/9*5000))
		}
		return err
	}
}

// validFile returns a file with branches, overflow pages, an inline bucket and free pages.
func validFile(t testing.TB) (f *File, data []byte) {
	f = &File{Path: filepath.Join(t.TempDir(), "test.db"), Format: 1}
	check(t, errors.Join(f.Update(rewrite(20, "a")), f.Update(rewrite(20, "b"))))
	data, err := os.ReadFile(f.Path)
	check(t, err)
	return f, data
}

func TestWhatBboltWritesPassesTheCheck(t *testing.T) {
	f, _ := validFile(t)
	opener := f.opener()
	opener.CheckPages = math.MaxInt
	for _, change := range []func(*bolt.Tx) error{
		rewrite(3000, "c"),
		func(tx *bolt.Tx) error {
			_, err := tx.Bucket([]byte("large")).CreateBucket([]byte("nested"))
			return err
		},
		func(tx *bolt.Tx) error { return tx.DeleteBucket([]byte("large")) },
		rewrite(0, ""), rewrite(1, "d"),
	} {
		check(t, opener.Transact(false, change))
	}
	check(t, opener.Transact(true, func(*bolt.Tx) error { return nil }))
}

// Without the check, the first case overflows the stack and the second exhausts memory.
func TestDamageThatWouldCrashBboltIsReported(t *testing.T) {
	f, data := validFile(t)
	var root int
	check(t, f.View(func(tx *bolt.Tx) error {
		root = int(tx.Bucket([]byte("large")).Root())
		return nil
	}))
	start := root * os.Getpagesize()
	for name, damage := range map[string]func(page []byte){
		"a branch that leads to itself": func(page []byte) { native.PutUint64(page[headerSize+8:], uint64(root)) },
		"two billion overflow pages":    func(page []byte) { native.PutUint32(page[12:], 1<<31) },
		"a key of a gigabyte":           func(page []byte) { native.PutUint32(page[headerSize+4:], 1<<30) },
		"more elements than fit":        func(page []byte) { native.PutUint16(page[10:], 1<<15) },
	} {
		damaged := bytes.Clone(data)
		damage(damaged[start:])
		check(t, os.WriteFile(f.Path, damaged, 0o600))
		if err := (&File{Path: f.Path, Format: 1}).Update(rewrite(20, "c")); !errors.Is(err, ErrDamaged) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

// bbolt reads the freelist when it opens a file for writing, and allocates all of it first.
func TestOversizedFreelistIsReported(t *testing.T) {
	f, data := validFile(t)
	size := os.Getpagesize()
	check(t, f.View(func(tx *bolt.Tx) error {
		list := data[native.Uint64(data[tx.ID()&1*size+metaFree:])*uint64(size):]
		native.PutUint16(list[10:], longFreelist)
		native.PutUint64(list[headerSize:], 1<<40)
		return nil
	}))
	check(t, os.WriteFile(f.Path, data, 0o600))
	err := (&File{Path: f.Path, Format: 1}).Update(rewrite(20, "c"))
	if !errors.Is(err, ErrDamaged) || !strings.Contains(err.Error(), "list of free pages") {
		t.Error(err)
	}
}

// FuzzPages overwrites some bytes of a valid file. Either the check rejects it, or bbolt reads
// all of it without crashing.
func FuzzPages(f *testing.F) {
	file, data := validFile(f)
	size := os.Getpagesize()
	for page := 2; page < len(data)/size; page++ {
		if native.Uint64(data[page*size:]) == uint64(page) {
			f.Add(uint8(page), uint16(10), []byte{0xff, 0xff})
			f.Add(uint8(page), uint16(headerSize+8), []byte{byte(page)})
		}
	}
	errUndo := errors.New("undo") // a commit would wait for the disk
	f.Fuzz(func(t *testing.T, page uint8, offset uint16, junk []byte) {
		damaged := bytes.Clone(data)
		copy(damaged[(int(page)*size+int(offset)%size)%len(data):], junk)
		check(t, os.WriteFile(file.Path, damaged, 0o600))
		err := (&File{Path: file.Path, Format: 1}).Update(func(tx *bolt.Tx) error {
			return errors.Join(rewrite(20, "c")(tx), tx.DeleteBucket([]byte("large")), errUndo)
		})
		if fault := runtime.Error(nil); errors.As(err, &fault) {
			t.Errorf("bbolt went outside its pages: %v", err)
		}
	})
}
