//go:build lab

package vm

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

// gate is a packaged unit, with a client on its socket once it is started.
type gate struct {
	*gatetest.Client
	t       *testing.T
	harness *gatetest.Gate // for its world and its client; it starts no daemon
	// name is that of the unit's folders.
	unit, name, config string
	began              time.Time
	// extra is further sections of the configuration.
	extra string
}

// newGate prepares sealgate.service, or an instance of the template.
func newGate(t *testing.T, instance string) *gate {
	g := &gate{t: t, harness: gatetest.New(t), unit: "sealgate", name: "sealgate", config: "/etc/sealgate/sealgate.yaml", began: time.Now()}
	if instance != "" {
		g.unit, g.name, g.config = "sealgate@"+instance, "sealgate-"+instance, "/etc/sealgate/"+instance+".yaml"
	}
	must(t, g.harness.World.WriteTrust(g.trust()))
	must(t, os.Symlink(g.socket(), g.harness.Path("verdicts.sock")))
	t.Cleanup(func() {
		try("systemctl stop " + g.unit)
		if t.Failed() {
			journal, _ := try("journalctl --no-pager -o short-monotonic -n 100 --since @" + strconv.FormatInt(g.began.Unix(), 10))
			t.Logf("the journal:\n%s", journal)
		}
		must(t, os.RemoveAll(g.trust()))
	})
	return g
}

func (g *gate) socket() string { return "/run/" + g.name + "/verdicts.sock" }
func (g *gate) trust() string  { return "/etc/sealgate/trust-" + g.name }

// configure takes scanners and further displays as YAML flow mappings.
func (g *gate) configure(scanners, displays string) {
	write(g.t, g.config, fmt.Sprintf(
		"state_dir: /var/lib/%s\nscanners: [%s]\ndisplays: [{type: socket, path: %s}, %s]\ntrust: {sources: [{name: local, type: files, path: %s}]}\n%s\n",
		g.name, scanners, g.socket(), displays, g.trust(), g.extra))
}

// start starts the unit, and waits until every scanner is connected.
func (g *gate) start(scanners, displays string) {
	g.t.Helper()
	g.configure(scanners, displays)
	sh(g.t, "systemctl restart "+g.unit)
	g.reconnect()
}

func (g *gate) reconnect() {
	g.t.Helper()
	g.Client = g.harness.Connect()
	g.awaitScanners(true)
}

func (g *gate) awaitScanners(connected bool) {
	g.t.Helper()
	g.Status(func(status gatetest.Event) bool {
		for _, s := range status.Scanners {
			if s.Connected != connected {
				return false
			}
		}
		return status.Ready == connected
	})
}

// awaitProblem waits for a status that names a problem.
func (g *gate) awaitProblem(text string) {
	g.t.Helper()
	g.Status(func(status gatetest.Event) bool { return strings.Contains(strings.Join(status.Problems, "\n"), text) })
}

func (g *gate) property(name string) string {
	g.t.Helper()
	return sh(g.t, "systemctl show --value -p "+name+" "+g.unit)
}

func (g *gate) pid() int {
	g.t.Helper()
	pid, err := strconv.Atoi(g.property("MainPID"))
	if err != nil || pid == 0 {
		g.t.Fatalf("%s has no main process: %v", g.unit, err)
	}
	return pid
}

func (g *gate) journal() string {
	g.t.Helper()
	return sh(g.t, fmt.Sprintf("journalctl --sync; journalctl -o cat -u %s --since @%.6f", g.unit, float64(g.began.UnixMicro())/1e6))
}

// dcc returns a short code that is green, and different from every other.
func (g *gate) dcc() string { return g.harness.Genuine() }

// vdsnc returns a VDS-NC of exactly 1,700 bytes that is green, and different from every other.
func (g *gate) vdsnc() string {
	g.t.Helper()
	const size = 1700
	world, padding := g.harness.World, 0
	for range 10 {
		data := specimen.VDSNCVaccination(world.Now.AddDate(1, 0, 0), world.Now.AddDate(0, -3, 0), world.Now.AddDate(0, -2, 0))
		event := data["msg"].(specimen.Object)["ve"].([]specimen.Object)[0]
		event["mah"] = strings.Repeat("Zy-09 (a+b=c)! ", size)[:padding] + "."
		code, err := world.BarcodeSigner.VDSNC(data)
		must(g.t, err)
		if len(code) == size {
			return code
		}
		padding += size - len(code)
	}
	g.t.Fatal("no seal came to the size")
	return ""
}

// forged changes a signed letter of a VDS-NC.
func forged(code string) string { return strings.Replace(code, specimen.GivenName, "EMMA", 1) }
