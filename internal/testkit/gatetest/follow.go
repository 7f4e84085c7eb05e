package gatetest

import (
	"bufio"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"
)

// Follower reads the output of a program while it runs.
type Follower struct {
	// Seen is all that has been read.
	Seen string

	t     testing.TB
	pipe  *os.File
	lines *bufio.Reader
}

// Follow starts a command that was made with the test's context.
func Follow(t testing.TB, command *exec.Cmd) *Follower {
	t.Helper()
	read, write, err := os.Pipe()
	if err == nil {
		defer write.Close()
		command.Stdout, command.Stderr = write, write
		err = command.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = command.Wait() // it was killed, or the test has waited already
		_ = read.Close()
	})
	return &Follower{t: t, pipe: read, lines: bufio.NewReader(read)}
}

// Await returns the next line that holds the text.
func (f *Follower) Await(text string) string {
	f.t.Helper()
	_ = f.pipe.SetReadDeadline(time.Now().Add(Timeout))
	for {
		line, err := f.lines.ReadString('\n')
		if f.Seen += line; err != nil {
			f.t.Fatalf("waiting for %q: %v; the output was:\n%s", text, err, f.Seen)
		}
		if strings.Contains(line, text) {
			return strings.TrimSpace(line)
		}
	}
}
