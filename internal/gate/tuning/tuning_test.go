package tuning

import (
	"runtime"
	"sync"
	"testing"
)

func TestBeginRaisesGOMAXPROCS(t *testing.T) {
	const works = 5
	usual := runtime.GOMAXPROCS(0)
	var begun, ended sync.WaitGroup
	finish := make(chan struct{})
	begun.Add(works)
	for range works {
		ended.Go(func() {
			defer Begin()()
			begun.Done()
			<-finish
		})
	}
	begun.Wait()
	during := runtime.GOMAXPROCS(0)
	close(finish)
	ended.Wait()
	if after := runtime.GOMAXPROCS(0); during != usual+works || after != usual {
		t.Errorf("%d processors became %d, and then %d", usual, during, after)
	}
}
