package codefile

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

const (
	// maxToolTime is for all the runs of tools on one file.
	maxToolTime   = 30 * time.Second
	maxToolMemory = 2 << 30
	// maxOutput holds the largest picture, at a byte a pixel.
	maxOutput   = limits.Pixels + 1<<20
	maxMessages = 4 << 10
	// inputName is the file's name for the tools, so that no name from outside is on a command line.
	inputName = "input"
)

// A job runs the tools of one Debian package on one file, in a private folder.
type job struct {
	kind, debianPackage string
	dir                 string
	timeLeft            time.Duration
	// complaint is from the latest tool that complained.
	complaint string
}

// newJob copies the file, since the tools seek in it. The caller must call close.
func newJob(kind, debianPackage string, data []byte) (*job, error) {
	dir, err := os.MkdirTemp("", "sealgate-")
	j := &job{kind: kind, debianPackage: debianPackage, dir: dir, timeLeft: maxToolTime}
	if err == nil {
		err = os.WriteFile(dir+"/"+inputName, data, 0o600)
	}
	if err != nil {
		j.close()
		return nil, fmt.Errorf("the %s needs a temporary file (%w); set TMPDIR to a folder with room", kind, err)
	}
	return j, nil
}

func (j *job) close() { _ = os.RemoveAll(j.dir) }

// run returns what a tool prints.
func (j *job) run(ctx context.Context, tool string, args ...string) ([]byte, error) {
	limited, cancel := context.WithTimeout(ctx, j.timeLeft)
	defer cancel()
	out, messages := cappedBuffer{room: maxOutput}, cappedBuffer{room: maxMessages}
	cmd := exec.CommandContext(limited, tool, args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr, cmd.WaitDelay = j.dir, &out, &messages, time.Second
	cmd.Env = append(os.Environ(), "LC_ALL=C")
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return unix.Kill(-cmd.Process.Pid, unix.SIGKILL) }

	start := time.Now()
	err := cmd.Start()
	switch {
	case errors.Is(err, exec.ErrNotFound):
		return nil, fmt.Errorf(`a %s needs the program %s; install it with "sudo apt install %s", or give a screenshot`, j.kind, tool, j.debianPackage)
	case err != nil && limited.Err() == nil:
		return nil, fmt.Errorf("%s does not start (%w); install %s again", tool, err, j.debianPackage)
	case err == nil:
		limitResources(cmd.Process.Pid)
		err = cmd.Wait()
	}
	j.timeLeft -= time.Since(start)
	j.complaint = cmp.Or(firstComplaint(messages.kept.String()), j.complaint)
	switch {
	case ctx.Err() != nil:
		return nil, errors.New("interrupted")
	case err == nil:
		return out.kept.Bytes(), nil
	case limited.Err() != nil:
		return nil, fmt.Errorf("the %s takes longer to draw than the limit of %v; give a screenshot of the code", j.kind, maxToolTime)
	}
	return nil, j.explain(tool, messages.kept.String(), err)
}

// firstComplaint returns the first of a tool's messages that is a sign of damage. Warnings and
// missing fonts are usual with sound files.
func firstComplaint(messages string) string {
	for line := range strings.Lines(strings.TrimSpace(messages)) {
		if lower := strings.ToLower(line); !strings.Contains(lower, "warning") && !strings.Contains(lower, "font") {
			return strings.TrimSpace(line)
		}
	}
	return ""
}

// limitResources bounds a tool that has just started. The limit on CPU time ends one that outlives
// this process. A call fails only if the tool has ended, or has a lower limit already.
func limitResources(pid int) {
	for resource, limit := range map[int]uint64{
		unix.RLIMIT_DATA: maxToolMemory, unix.RLIMIT_FSIZE: limits.Download, unix.RLIMIT_CPU: 300,
		unix.RLIMIT_CORE: 0, // a core dump would hold the traveller's document
	} {
		_ = unix.Prlimit(pid, resource, &unix.Rlimit{Cur: limit, Max: limit}, nil)
	}
}

// explain goes by a tool's messages, since its exit status is the same for most causes.
func (j *job) explain(tool, messages string, err error) error {
	says := func(words string) bool { return strings.Contains(strings.ToLower(messages), words) }
	switch {
	case says("incorrect password"), says("security handler"):
		return fmt.Errorf("the %s is locked with a password; open it, and print it to a new PDF or take a screenshot of the code", j.kind)
	case says("out of memory"), says("bad_alloc"):
		return fmt.Errorf("the %s needs more memory than the limit of %d GiB; give a screenshot of the code", j.kind, maxToolMemory>>30)
	case says("no decoding plugin"), says("unsupported codec"):
		return fmt.Errorf(`%s has no decoder for this %s; install libheif-plugin-libde265, or export the photo as JPEG`, tool, j.kind)
	case j.complaint == "":
		j.complaint = tool + ": " + err.Error()
	}
	return j.damaged()
}

func (j *job) damaged() error {
	const maxQuoted = 120
	quoted := sanitize.Text(strings.ToValidUTF8(j.complaint[:min(len(j.complaint), maxQuoted)], ""))
	return fmt.Errorf("the %s is damaged or cut short (%s); copy or download it again", j.kind, quoted)
}

// cappedBuffer drops what is written after its room is used.
type cappedBuffer struct {
	kept bytes.Buffer
	room int
}

func (b *cappedBuffer) Write(data []byte) (int, error) {
	b.kept.Write(data[:min(len(data), b.room-b.kept.Len())])
	return len(data), nil
}
