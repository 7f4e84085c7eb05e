package asyncwriter

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
)

func TestStalledOutputDropsAndCountsWrites(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		from, to := io.Pipe()
		w := New(to)
		defer w.Close()
		fmt.Fprintln(w, 0)
		synctest.Wait()
		for i := 1; i < backlog+10; i++ {
			fmt.Fprintln(w, i)
		}
		lines := bufio.NewScanner(from)
		for i := range backlog {
			if lines.Scan(); lines.Text() != strconv.Itoa(i) {
				t.Fatalf("line %d is %q", i, lines.Text())
			}
		}
		fmt.Fprintln(w, "last")
		for _, want := range []string{"10 messages are lost", "last"} {
			if lines.Scan(); !strings.HasPrefix(lines.Text(), want) {
				t.Errorf("got %q, want %q", lines.Text(), want)
			}
		}
	})
}

func TestCloseLeavesAStalledOutput(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		from, to := io.Pipe()
		w := New(to)
		fmt.Fprintln(w, "stuck")
		w.Close()
		if _, err := fmt.Fprintln(w, "late"); err == nil {
			t.Error("a closed Writer took more")
		}
		gone := errors.New("gone")
		_ = from.CloseWithError(gone)
		if err := <-w.Failed(); !errors.Is(err, gone) {
			t.Errorf("got %v", err)
		}
	})
}
