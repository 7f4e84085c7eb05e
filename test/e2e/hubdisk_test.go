package e2e

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

// smallFleet is a hub with its own NATS server, and one gate that opens only if
// the fleet has taken the claim.
type smallFleet struct {
	t           *testing.T
	gate        *gatetest.Gate
	client      *gatetest.Client
	hub         *exec.Cmd
	log         *gatetest.Follower
	nats, pages string
	verdicts    int
}

func newSmallFleet(t *testing.T) *smallFleet {
	f := &smallFleet{t: t, gate: gatetest.New(t), nats: gatetest.FreeAddress(), pages: gatetest.FreeAddress()}
	f.gate.Extra = "audit: {write_every: 10ms}\nfleet: {credential: test.credential, report_every: 200ms, passback: {timeout: 1s, on_timeout: red}}"
	stopOnError(t, os.WriteFile(f.gate.Path("hub.yaml"), fmt.Appendf(nil,
		"hub: test\nstate_dir: hub\nnats: {listen: %s}\nweb: {listen: %s}\ntrust: {sources: [{type: files, path: trust}]}\npolicy: {reuse_after: 1h}\n",
		f.nats, f.pages), 0o644))
	t.Cleanup(func() {
		if t.Failed() && f.log != nil {
			t.Logf("the hub's output:\n%s", f.log.Seen)
		}
	})
	return f
}

func (f *smallFleet) command(args ...string) *exec.Cmd {
	return gatetest.Command(f.t, append(args, "--config", f.gate.Path("hub.yaml"))...)
}

func (f *smallFleet) run(args ...string) string {
	f.t.Helper()
	output, err := f.command(args...).CombinedOutput()
	if err != nil {
		f.t.Fatalf("%q: %v\n%s", args, err, output)
	}
	return string(output)
}

func (f *smallFleet) startHub() {
	f.hub = f.command("hub")
	f.log = gatetest.Follow(f.t, f.hub)
	f.log.Await("msg=started")
}

func (f *smallFleet) start() {
	f.run("hub", "enroll", "test", "--out", f.gate.Dir)
	f.startHub()
	f.client = f.gate.Start()
}

func (f *smallFleet) show() string {
	f.verdicts++
	f.gate.Scan(f.gate.Genuine())
	return f.client.Verdict().Reason
}

// awaitRecovery waits until claims are taken, and the hub has each verdict once.
func (f *smallFleet) awaitRecovery() {
	f.t.Helper()
	gatetest.Eventually(f.t, "the fleet takes a claim", func() bool { return f.show() == "ok" })
	gatetest.Eventually(f.t, "the hub has every record", func() bool {
		_, metrics := f.gate.Fetch("GET", "http://"+f.pages+"/metrics", "")
		return strings.Contains(metrics, `audit_waiting{gate="test"} 0`) && strings.Count(f.run("audit", "--json"), `"verdict"`) == f.verdicts
	})
	f.run("audit", "verify")
}

// The hub's disk fills up, and someone frees it. NATS by itself would refuse
// every write from then on.
func TestHubAfterAFullDisk(t *testing.T) {
	t.Parallel()
	f := newSmallFleet(t)
	disk := mountStateDisk(t, f.gate.Path("hub"))
	f.start()
	f.awaitRecovery()
	disk.fill()
	for f.show() == "ok" {
		if f.verdicts > 1000 {
			t.Fatal("a full disk takes every claim")
		}
	}
	f.log.Await("no space left on device; mend the disk")
	disk.repair()
	f.awaitRecovery()
}

// The hub loses power, which tears its trail and the files of its NATS server:
// the messages alone, or all.
func TestHubAfterAPowerCut(t *testing.T) {
	t.Parallel()
	f := newSmallFleet(t)
	f.start()
	f.awaitRecovery()
	f.cutPower(".blk")
	f.cutPower("")
}

func (f *smallFleet) cutPower(tornSuffix string) {
	t := f.t
	stopOnError(t, f.hub.Process.Kill())
	_ = f.hub.Wait() // it says only that it was killed
	stopOnError(t, os.Truncate(f.gate.Path("hub/records.db"), 5000), filepath.Walk(f.gate.Path("hub/nats"), func(path string, info fs.FileInfo, err error) error {
		if err != nil || info.IsDir() || !strings.HasSuffix(path, tornSuffix) {
			return err
		}
		return os.Truncate(path, info.Size()/2)
	}))
	f.startHub()
	f.log.Await("audit trail was damaged")
	f.awaitRecovery()
}
