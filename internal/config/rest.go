package config

import (
	"fmt"
	"os"
	"time"
)

const (
	restTime    = 200 * time.Millisecond
	longestWait = 5 * time.Second
)

// AwaitRest returns once nothing has written to a file for a moment. The first
// half of a configuration is often a valid one, with no policy and no block list.
func AwaitRest(path string) error {
	for start := time.Now(); time.Since(start) < longestWait; {
		size, changed := stamp(path)
		if time.Since(changed) >= restTime {
			return nil
		}
		time.Sleep(restTime) // and then compare, since a wrong clock dates a file ahead
		if newSize, newChanged := stamp(path); newSize == size && newChanged.Equal(changed) {
			return nil
		}
	}
	return fmt.Errorf("%s is still being written; reload once that is done", path)
}

// stamp is zero for a file that is not there, which Load goes on to report.
func stamp(path string) (size int64, changed time.Time) {
	if info, err := os.Stat(path); err == nil {
		return info.Size(), info.ModTime()
	}
	return 0, time.Time{}
}
