package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestAHalfWrittenFileIsWaitedFor(t *testing.T) {
	for lines, whole := range map[int]bool{1: true, 10: true, 100: false} {
		synctest.Test(t, func(t *testing.T) {
			path, written := filepath.Join(t.TempDir(), "gate.yaml"), make(chan struct{})
			go func() {
				defer close(written)
				for i := range lines {
					if err := os.WriteFile(path, []byte(strings.Repeat("\n", i+1)), 0o600); err != nil {
						t.Error(err)
					}
					time.Sleep(quietTime/2 + time.Millisecond)
				}
			}()
			synctest.Wait()
			err := WaitUntilStable(path)
			if size, _ := sizeAndModTime(path); (err == nil) != whole || whole && size != int64(lines) {
				t.Errorf("with %d of %d lines written: %v", size, lines, err)
			}
			<-written
		})
	}
}
