package recorder

import (
	"crypto/rand"
	"fmt"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/audit"
	"github.com/sealgate/sealgate/internal/audit/passback"
	"github.com/sealgate/sealgate/internal/platform/boltfile"
	"github.com/sealgate/sealgate/internal/platform/wait"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// maxQueued limits the records held in memory while the file cannot be written.
const maxQueued = 16_384

// Settings can be changed with Configure.
type Settings struct {
	Audit audit.Config
	// ReuseAfter is 0 if a proof may be used again at once.
	ReuseAfter time.Duration
}

// Recorder records a gate's verdicts and used proofs. It is safe for concurrent use.
type Recorder struct {
	stateDir string
	file     *boltfile.File
	secret   secret
	uses     *passback.Table
	settings atomic.Pointer[Settings]
	opened   time.Time
	uptime   time.Duration // at opened

	// claimed and recorded tell the writer that there is work, and written
	// tells one reader that the trail has grown.
	claimed, recorded, written chan struct{}

	mu       sync.Mutex // on the scan's path, so never held across I/O
	queue    []audit.Record
	writing  int           // records that the writer has taken and not yet stored
	dropped  *audit.Record // the gap that follows queue
	fault    error
	setAside bool
	restored bool
	keeping  keeping
	chain    string

	writer writer
}

// Open loads the state folder's records. It never fails: errors are reported by Problems.
func Open(stateDir, gate string, settings Settings) *Recorder {
	r := &Recorder{
		stateDir: stateDir, file: audit.FileIn(stateDir), secret: readOrNewSecret(stateDir), opened: time.Now(),
		claimed: make(chan struct{}, 1), recorded: make(chan struct{}, 1), written: make(chan struct{}, 1),
		writer: writer{run: rand.Text(), gate: gate, mark: readMark(stateDir)},
	}
	r.file.Timeout = time.Second
	r.settings.Store(&settings)
	boot, _ := os.ReadFile("/proc/sys/kernel/random/boot_id")
	if up := new(unix.Timespec); len(boot) > 0 && unix.ClockGettime(unix.CLOCK_MONOTONIC, up) == nil {
		r.uptime = time.Duration(up.Nano())
	} else {
		boot = nil // each start then counts as a boot
	}
	r.writer.boot = strings.TrimSpace(string(boot))
	r.uses = passback.New(r.secret.derive("passback"), r.writer.boot)
	_ = r.write(false) // the fault is kept for Problems
	return r
}

// File returns the file that holds the trail.
func (r *Recorder) File() *boltfile.File { return r.file }

// Chain names the chain of the stored trail, and is empty until there is one.
func (r *Recorder) Chain() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.chain
}

// Written receives a value whenever the stored trail has grown.
func (r *Recorder) Written() <-chan struct{} { return r.written }

// Configure puts new settings in force.
func (r *Recorder) Configure(settings Settings) {
	r.settings.Store(&settings)
	r.keepFor(keeping{}, time.Now())
	wait.Wake(r.claimed)
}

// ReuseAfter returns how long a proof that opened the gate is refused.
func (r *Recorder) ReuseAfter() time.Duration { return r.settings.Load().ReuseAfter }

func (r *Recorder) now(at time.Time) passback.Now {
	return passback.Now{Uptime: r.uptime + at.Sub(r.opened), Wall: at}
}

// Check returns an already_used fault if any of the proofs opened the gate within ReuseAfter.
func (r *Recorder) Check(digests [][32]byte, at time.Time) error {
	if window := r.ReuseAfter(); window > 0 {
		if ago, used := r.uses.Used(digests, r.now(at), window); used {
			return AlreadyUsed("this gate", ago, window)
		}
	}
	return nil
}

// Claim is like Check, and on success marks all of the proofs as used.
func (r *Recorder) Claim(digests [][32]byte, at time.Time) error {
	if window := r.ReuseAfter(); window > 0 {
		if ago, used := r.uses.Claim(digests, r.now(at), window); used {
			return AlreadyUsed("this gate", ago, window)
		}
		wait.Wake(r.claimed)
	}
	return nil
}

// Release lets proofs be used again.
func (r *Recorder) Release(digests [][32]byte) {
	r.uses.Release(digests)
	wait.Wake(r.claimed)
}

// GiveBack is like Release, but frees a proof only once within ReuseAfter. It returns those that are free.
func (r *Recorder) GiveBack(digests [][32]byte, at time.Time) [][32]byte {
	window := r.ReuseAfter()
	if window <= 0 {
		return digests
	}
	defer wait.Wake(r.claimed)
	return r.uses.GiveBack(digests, r.now(at), window)
}

// AlreadyUsed is the fault for a proof that opened a gate some time ago.
func AlreadyUsed(where string, ago, window time.Duration) error {
	return credential.Faultf(credential.ReasonAlreadyUsed, "This code opened %s %s ago; it can be used again in %s",
		where, humanize.RoundedDuration(ago), humanize.RoundedDuration(max(window-ago, time.Second)))
}

// Record queues a record for the trail. If the queue is full, it is dropped and counted in a gap.
func (r *Recorder) Record(record audit.Record) {
	r.mu.Lock()
	queued := len(r.queue) + r.writing
	switch {
	case r.dropped != nil:
		r.dropped.Lost++
		r.dropped.Until = record.Time
	case queued >= maxQueued:
		r.dropped = &audit.Record{Event: audit.EventGap, Gate: record.Gate, Time: record.Time, Until: record.Time, Cause: audit.CauseNotWritten, Lost: 1}
	default:
		r.queue = append(r.queue, record)
	}
	first := len(r.queue) == 1
	r.mu.Unlock()
	if first {
		wait.Wake(r.recorded)
	}
	if queued == maxQueued/8 { // a burst does not wait for write_every
		wait.Wake(r.claimed)
	}
}

// Problems says what a technician should look at.
func (r *Recorder) Problems(at time.Time) (problems []string) {
	r.mu.Lock()
	fault, setAside, restored, dropping := r.fault, r.setAside, r.restored, r.dropped != nil
	r.mu.Unlock()
	if fault != nil {
		problems = append(problems, fmt.Sprintf("audit records and used codes are kept in memory only: %v", fault))
	}
	if dropping {
		problems = append(problems, "audit records are being dropped, because too many wait to be written; the trail will show a gap")
	}
	if restored {
		problems = append(problems, "the gate's records were restored from a backup or copied, so later ones and used codes may be missing; "+
			"the trail shows a gap; restart the gate to clear this")
	}
	if setAside {
		if _, err := os.Stat(r.file.DamagedPath()); err == nil {
			problems = append(problems, fmt.Sprintf(
				"the audit trail was damaged and has started afresh; move %s elsewhere to clear this, and check the disk", r.file.DamagedPath()))
		}
	}
	if r.uses.Overflowing(r.now(at), r.ReuseAfter()) {
		problems = append(problems, fmt.Sprintf(
			"more than %d codes were used within policy.reuse_after, so the oldest can be used again early; shorten it", passback.Capacity))
	}
	return problems
}
