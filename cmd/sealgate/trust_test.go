package main

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
	"github.com/sealgate/sealgate/internal/trust/syncer"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

// euGate is a gate with a source on a loopback EU gateway.
type euGate struct {
	*gatetest.Gate
	t       *testing.T
	gateway *trusttest.Gateway
	member  *trusttest.Member
	down    atomic.Bool
	// done is signalled when the last request of a sync has been answered.
	done chan struct{}
}

func newEUGate(t *testing.T) *euGate {
	g := &euGate{Gate: gatetest.New(t), t: t, gateway: trusttest.NewGateway(), done: make(chan struct{}, 1)}
	g.member = g.gateway.Join("DE")
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if g.down.Load() {
			w.WriteHeader(http.StatusBadGateway)
			return
		}
		if g.gateway.ServeHTTP(w, r); r.URL.Path == "/valuesets" && len(g.done) == 0 {
			g.done <- struct{}{}
		}
	}))
	t.Cleanup(server.Close)
	trusttest.Must(0, os.WriteFile(g.Path("anchor.pem"), g.gateway.Anchor.PEM(), 0o644))
	g.Sources, g.Trust = []string{"{name: eu, type: dcc-gateway, anchors: anchor.pem, url: " + server.URL + "}"}, []string{"early_sync: 0s"}
	g.WriteConfig()
	return g
}

// publish replaces the gateway's signers and batches, and returns a code of a signer.
func (g *euGate) publish(signers, batches int) string {
	var dsc *specimen.Signer
	g.gateway.Change(func() {
		g.gateway.Entries = []trusttest.Entry{
			trusttest.NewEntry("CSCA", g.member.CSCA, g.gateway.Anchor), trusttest.NewEntry("UPLOAD", g.member.Upload, g.gateway.Anchor),
		}
		for range signers {
			var entry trusttest.Entry
			dsc, entry = g.member.Signer("DSC")
			g.gateway.Entries = append(g.gateway.Entries, entry)
		}
		g.gateway.Batches = nil
		for i := range batches {
			id, hashes := fmt.Sprintf("%x-%d", dsc.KeyID(), i), make([]string, 500)
			for j := range hashes {
				hashes[j] = trusttest.Hash(fmt.Sprint(id, j))
			}
			g.gateway.Batches = append(g.gateway.Batches, g.member.Batch(id, "UNKNOWN_KID", "UCI", hashes...))
		}
	})
	now := time.Now()
	return trusttest.Must(dsc.DCC(specimen.DCCVaccination(2, 2, now.AddDate(0, -2, 0)), now.Add(-time.Hour), now.AddDate(1, 0, 0)))
}

// trustSays runs a trust command, and requires its status and some of its output.
func trustSays(t *testing.T, g *gatetest.Gate, status int, words string, args ...string) string {
	t.Helper()
	output, got := g.Run(append([]string{"trust"}, args...)...)
	if got != status || !strings.Contains(output, words) {
		t.Fatalf("trust %q: want status %d and %q, got %d:\n%s", args, status, words, got, output)
	}
	return output
}

func (g *euGate) says(status int, words string, args ...string) string {
	g.t.Helper()
	return trustSays(g.t, g.Gate, status, words, args...)
}

// stored returns the version of what a restart would find, which must be whole.
func (g *euGate) stored() string {
	g.t.Helper()
	config := trusttest.Must(config.Load(g.Path("sealgate.yaml")))
	k := trusttest.Must(syncer.Read(g.t.Context(), config.Trust, config.StateDir, nil))
	if problems := k.Problems(time.Now()); problems != nil {
		g.t.Fatalf("the store has problems: %q", problems)
	}
	return k.Snapshot().Version()
}

func TestTrustCommandsWithTheDaemonStoppedAndRunning(t *testing.T) {
	t.Parallel()
	g := newEUGate(t)
	first := g.publish(4, 0)
	g.says(0, `"synced_at":null`, "status", "--json")
	g.says(0, "dcc-gateway", "sync")
	g.says(2, "the sources are: local, eu", "sync", "europe")
	g.down.Store(true)
	g.says(1, "502 Bad Gateway", "sync", "eu")

	client := g.Start()
	g.Scan(first)
	client.Expect("ok")
	var status struct {
		Sources []struct {
			Name     string    `json:"name"`
			Entries  int       `json:"entries"`
			SyncedAt time.Time `json:"synced_at"`
			Error    string    `json:"error"`
		} `json:"sources"`
	}
	trusttest.Must(0, json.Unmarshal([]byte(g.says(0, "next_sync", "status", "--json")), &status))
	if eu := status.Sources[1]; eu.Name != "eu" || eu.Entries != 5 || eu.SyncedAt.IsZero() || !strings.Contains(eu.Error, "502") {
		t.Errorf("the status is %+v", status)
	}
	if lines := strings.Count(g.says(0, "csca", "list", "--source", "EU", "--country", "DEU"), "\neu "); lines != 5 {
		t.Errorf("%d keys are listed, want 5", lines)
	}

	second := g.publish(1, 0)
	g.down.Store(false)
	g.says(1, "held back", "sync")
	g.says(0, "ok", "sync", "--accept")
	client.Status(func(status gatetest.Event) bool { return len(status.Problems) == 0 })
	g.Scan(second)
	client.Expect("ok")
	g.Scan(first)
	client.Expect("unknown_signer")

	const differs = "until it is reloaded"
	if output := g.says(0, "ok", "status"); strings.Contains(output, differs) {
		t.Errorf("the same settings are taken for others:\n%s", output)
	}
	g.Sources[0] = strings.Replace(g.Sources[0], "}", "/elsewhere}", 1)
	g.WriteConfig()
	g.says(0, differs, "status")
	g.says(0, differs, "sync")
	g.Stop()
}

func TestTrustExportAndImport(t *testing.T) {
	t.Parallel()
	hq, gate := newEUGate(t), gatetest.New(t)
	first := hq.publish(1, 1)
	hq.says(0, "", "sync")
	hq.says(0, "export.pub", "export", hq.Path("first.bundle"))
	gate.WriteConfig()
	trustSays(t, gate, 2, "type: bundle", "import", hq.Path("first.bundle"))
	gate.Sources = []string{"{name: hq, type: bundle, anchors: " + hq.Path("state/export.pub") + "}"}
	gate.WriteConfig()
	trustSays(t, gate, 0, "hq", "import", hq.Path("first.bundle"))
	client := gate.Start()
	gate.Scan(first)
	client.Expect("ok")

	second := hq.publish(1, 1)
	hq.says(0, "", "sync")
	hq.says(0, `"entries"`, "export", "--json", hq.Path("second.bundle"))
	trustSays(t, gate, 0, "hq", "import", hq.Path("second.bundle"))
	trustSays(t, gate, 2, "older than the one held", "import", hq.Path("first.bundle"))
	trustSays(t, gate, 2, "not a trust bundle", "import", hq.Path("anchor.pem"))
	gate.Scan(second)
	client.Expect("ok")
}

func TestAFullDiskLosesNoTrust(t *testing.T) {
	t.Parallel()
	g := newEUGate(t)
	g.publish(1, 1)
	g.says(0, "", "sync")
	before, client := g.stored(), g.Start()
	// A limit on file size makes a write fail as a full disk does.
	var limit unix.Rlimit
	trusttest.Must(0, unix.Prlimit(g.PID(), unix.RLIMIT_FSIZE, nil, &limit))
	size := trusttest.Must(os.Stat(g.Path("state/trust.db"))).Size()
	trusttest.Must(0, unix.Prlimit(g.PID(), unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: uint64(size), Max: limit.Max}, nil))

	code := g.publish(1, int(size/8000)+1)
	g.says(1, "not saved", "sync")
	if g.stored() != before {
		t.Error("the store has changed")
	}
	g.Scan(code)
	client.Expect("ok")

	trusttest.Must(0, unix.Prlimit(g.PID(), unix.RLIMIT_FSIZE, &limit, nil))
	if g.says(0, "", "sync"); !strings.Contains(g.says(0, "", "status"), g.stored()) {
		t.Error("the store has not caught up")
	}
}

func TestSyncAsRootLeavesTheStoreToTheDaemon(t *testing.T) {
	t.Parallel()
	if os.Geteuid() != 0 {
		t.Skip("only root can give a file away")
	}
	g := gatetest.New(t)
	g.WriteConfig()
	trusttest.Must(0, os.Mkdir(g.Path("state"), 0o750))
	trusttest.Must(0, os.Chown(g.Path("state"), 4242, 4243))
	trustSays(t, g, 0, "", "sync")
	trustSays(t, g, 0, "", "export", g.Path("bundle"))
	for _, file := range trusttest.Must(os.ReadDir(g.Path("state"))) {
		if owner := trusttest.Must(file.Info()).Sys().(*syscall.Stat_t); owner.Uid != 4242 || owner.Gid != 4243 {
			t.Errorf("%s belongs to %d:%d", file.Name(), owner.Uid, owner.Gid)
		}
	}
}

func TestAKilledSyncLeavesTheOldTrustOrTheNew(t *testing.T) {
	t.Parallel()
	g := newEUGate(t)
	// Two states that share no part but the CSCA's, and their versions.
	var entries [2][]trusttest.Entry
	var batches [2][]trusttest.Batch
	var versions [2]string
	var whole time.Duration
	for i := range 2 {
		g.publish(2, 3)
		entries[i], batches[i] = g.gateway.Entries, g.gateway.Batches
		start := time.Now()
		g.says(0, "", "sync")
		whole, versions[i] = time.Since(start), g.stored()
	}
	// One kill in four comes at a random time. The rest follow the last request by a delay that
	// converges on the commit, however fast the machine is.
	random, delay := rand.New(rand.NewPCG(3, 4)), float64(time.Millisecond)
	held, kills, took := 1, 0, 0
	for kills < 200 {
		offered := 1 - held
		g.gateway.Change(func() { g.gateway.Entries, g.gateway.Batches = entries[offered], batches[offered] })
		select {
		case <-g.done:
		default:
		}
		command, aimed := gatetest.Command(t, "trust", "sync", "--config", g.Path("sealgate.yaml")), kills%4 > 0
		trusttest.Must(0, command.Start())
		if aimed {
			select {
			case <-g.done:
			case <-time.After(gatetest.Timeout):
				t.Fatal("the sync never came to its end")
			}
		}
		span := map[bool]float64{true: 2 * delay, false: float64(whole)}[aimed]
		<-time.After(time.Duration(random.Float64() * span))
		_ = command.Process.Kill() // it may have ended
		_ = command.Wait()
		killed := !command.ProcessState.Exited()
		if killed {
			kills++
		} else if !aimed {
			whole = whole * 9 / 10
		}
		switch version := g.stored(); {
		case version == versions[offered]:
			if held, delay = offered, delay*0.9; killed {
				took++
			}
		case version != versions[held] || !killed:
			t.Fatalf("after %d kills the store has version %s, want one of %q", kills, version, versions)
		case aimed:
			delay *= 1.2
		}
	}
	t.Logf("%d kills left the new trust, and %d the old", took, kills-took)
	if took == 0 || took == kills {
		t.Error("every kill fell on one side of the commit")
	}
}
