package config

import (
	"fmt"
	"os"
	"time"
)

const (
	quietTime = 200 * time.Millisecond
	maxWait   = 5 * time.Second
)

// WaitUntilStable waits until a file has not changed for quietTime. A half-written configuration is often
// valid, but lacks its policy and block list.
func WaitUntilStable(path string) error {
	for start := time.Now(); time.Since(start) < maxWait; {
		size, changed := sizeAndModTime(path)
		if time.Since(changed) >= quietTime {
			return nil
		}
		time.Sleep(quietTime) // then compare, since a wrong clock may date the file in the future
		if newSize, newChanged := sizeAndModTime(path); newSize == size && newChanged.Equal(changed) {
			return nil
		}
	}
	return fmt.Errorf("%s is still being written; reload once that is done", path)
}

// sizeAndModTime returns zeros for a missing file, which Load then reports.
func sizeAndModTime(path string) (size int64, changed time.Time) {
	if info, err := os.Stat(path); err == nil {
		return info.Size(), info.ModTime()
	}
	return 0, time.Time{}
}
