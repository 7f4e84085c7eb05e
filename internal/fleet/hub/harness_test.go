package hub_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats-server/v2/server"

	"github.com/sealgate/sealgate/internal/fleet/hub"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

const nodeVariable = "SEALGATE_TEST_NATS_NODE"

// TestMain lets this program stand in for a stock nats-server.
func TestMain(m *testing.M) {
	if os.Getenv(nodeVariable) == "" {
		os.Exit(m.Run())
	}
	options, err := server.ProcessConfigFile("nats.conf")
	if err != nil {
		panic(err)
	}
	node, err := server.NewServer(options)
	if err != nil {
		panic(err)
	}
	node.ConfigureLogger()
	node.Start()
	node.WaitForShutdown()
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// process is a hub, a gate or a node.
type process struct {
	t       testing.TB
	log     string
	command func() *exec.Cmd
	running *exec.Cmd
}

func newProcess(t testing.TB, log string, command func() *exec.Cmd) *process {
	p := &process{t: t, log: log, command: command}
	t.Cleanup(func() {
		p.kill()
		output, _ := os.ReadFile(log)
		if bytes.Contains(output, []byte("DATA RACE")) || bytes.Contains(output, []byte("panic")) {
			t.Error("a process crashed")
		}
		if t.Failed() {
			t.Logf("%s:\n%s", log, output[max(len(output)-4000, 0):])
		}
	})
	return p
}

func (p *process) start() {
	output, err := os.OpenFile(p.log, os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o644)
	must(p.t, err)
	defer output.Close()
	command := p.command()
	command.Stdout, command.Stderr = output, output
	must(p.t, command.Start())
	p.running = command
}

func (p *process) signal(signal syscall.Signal) { must(p.t, p.running.Process.Signal(signal)) }

func (p *process) stop() {
	p.t.Helper()
	p.signal(syscall.SIGTERM)
	must(p.t, p.running.Wait())
	p.running = nil
}

func (p *process) kill() {
	if p.running != nil {
		_ = p.running.Process.Kill()
		_ = p.running.Wait()
		p.running = nil
	}
}

// testFleet is a hub, with its cluster if it has one.
type testFleet struct {
	*process
	t         testing.TB
	dir       string
	world     *specimen.World
	web       string
	addresses []string
	nats      string
	nodes     []*process
}

func newTestFleet(t testing.TB, nodes int, policy string) *testFleet {
	if testing.Short() {
		t.Skip("it runs a hub and gates")
	}
	world, err := specimen.NewWorld(time.Now())
	must(t, err)
	f := &testFleet{t: t, dir: t.TempDir(), world: world, web: gatetest.FreeAddress()}
	f.process = newProcess(t, f.path("hub.log"), func() *exec.Cmd { return gatetest.Command(t, "hub", "--config", f.path("hub.yaml")) })
	must(t, world.WriteTrust(f.path("trust")))
	var routes []string
	for range max(nodes, 1) {
		f.addresses, routes = append(f.addresses, gatetest.FreeAddress()), append(routes, gatetest.FreeAddress())
	}
	if f.nats = "listen: " + f.addresses[0]; nodes > 0 {
		f.nats = `urls: ["` + strings.Join(f.addresses, `", "`) + `"]`
	}
	f.configure(policy)
	if nodes > 0 {
		f.run("hub", "nats-config", "--out", f.dir, "--route", strings.Join(routes, ","))
	}
	for i := range nodes {
		dir := f.path(fmt.Sprintf("node%d", i+1))
		f.nodes = append(f.nodes, newProcess(t, filepath.Join(dir, "log"), func() *exec.Cmd {
			self, _ := os.Executable()
			command := exec.Command(self)
			command.Dir, command.Env = dir, append(os.Environ(), nodeVariable+"=1")
			command.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
			return command
		}))
	}
	return f
}

func (f *testFleet) path(name string) string { return filepath.Join(f.dir, name) }

func (f *testFleet) configure(policy string) {
	text := fmt.Sprintf("hub: test\nstate_dir: state\nnats: {%s}\nweb: {listen: %s}\ntrust: {sources: [{name: local, type: files, path: trust}]}\n%s\n", f.nats, f.web, policy)
	must(f.t, os.WriteFile(f.path("hub.yaml"), []byte(text), 0o644))
}

func (f *testFleet) try(args ...string) (string, error) {
	output, err := gatetest.Command(f.t, append(args, "--config", f.path("hub.yaml"))...).CombinedOutput()
	return string(output), err
}

func (f *testFleet) run(args ...string) string {
	f.t.Helper()
	output, err := f.try(args...)
	if err != nil {
		f.t.Fatalf("%q: %v\n%s", args, err, output)
	}
	return output
}

func (f *testFleet) get(path string) []byte {
	response, err := http.Get("http://" + f.web + path)
	if err != nil {
		return nil
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	return body
}

func (f *testFleet) view() (view hub.View) {
	_ = json.Unmarshal(f.get("/api/fleet"), &view) // empty while the hub starts
	return view
}

// await waits for the hub's view of a gate.
func (f *testFleet) await(name, what string, wanted func(hub.GateView) bool) {
	f.t.Helper()
	gatetest.Eventually(f.t, name+" "+what, func() bool {
		for _, gate := range f.view().Gates {
			if gate.Name == name {
				return wanted(gate)
			}
		}
		return false
	})
}

// genuine returns a new code that only the hub's trust can make green.
func (f *testFleet) genuine() string {
	now := f.world.Now
	code, err := f.world.DCCSigner.DCC(specimen.DCCVaccination(2, 2, now.AddDate(0, -2, 0)), now.Add(-time.Hour), now.AddDate(1, 0, 0))
	must(f.t, err)
	return code
}

// revokeSigner revokes the signer of genuine, in one step.
func (f *testFleet) revokeSigner() {
	crl, err := f.world.DCCAuthority.CRL(time.Now().Add(-time.Minute), time.Now().AddDate(1, 0, 0), f.world.RevokedDCC, f.world.DCCSigner)
	must(f.t, errors.Join(err, os.WriteFile(f.path("new.crl"), crl, 0o644), os.Rename(f.path("new.crl"), f.path("trust/dcc-csca.crl"))))
}

// gate is a real daemon in a fleet, with the reasons of all its verdicts.
type gate struct {
	*gatetest.Gate
	daemon  *process
	name    string
	client  *gatetest.Client
	reasons []string
}

const patient = "passback: {timeout: 5s}"

// enrol prepares a gate whose own trust shares no key with the hub's.
func (f *testFleet) enrol(name, keys string, flags ...string) *gate {
	g := &gate{Gate: gatetest.New(f.t), name: name}
	g.daemon = newProcess(f.t, g.Path("output.log"), func() *exec.Cmd { return gatetest.Command(f.t, "run", "--config", g.configure(name)) })
	f.run(append([]string{"hub", "enroll", name, "--out", g.Path("credential")}, flags...)...)
	g.set(keys)
	return g
}

func (g *gate) set(keys string) {
	g.Extra = "audit: {write_every: 50ms}\nfleet: {credential: credential, report_every: 250ms, " + keys + "}"
}

// configure writes the configuration under a name, and returns its path.
func (g *gate) configure(name string) string {
	path := g.WriteConfig()
	text, err := os.ReadFile(path)
	must(g.daemon.t, errors.Join(err, os.WriteFile(path, bytes.Replace(text, []byte("gate: test"), []byte("gate: "+name), 1), 0o644)))
	return path
}

func (g *gate) start() {
	g.daemon.start()
	g.client = g.Connect()
	g.client.Status(func(s gatetest.Event) bool { return s.Ready })
}

// join starts gates, and waits until each has the hub's trust.
func (f *testFleet) join(gates ...*gate) {
	f.t.Helper()
	for _, g := range gates {
		g.start()
		f.await(g.name, "has the hub's trust", func(v hub.GateView) bool { return v.State == hub.StateUp && v.Report.TrustAgeSeconds != nil })
		gatetest.Eventually(f.t, g.name+" judges by it", func() bool { return g.show(f.genuine()).Reason != "unknown_signer" })
	}
}

func (g *gate) verdict() gatetest.Event {
	verdict := g.client.Verdict()
	g.reasons = append(g.reasons, verdict.Reason)
	return verdict
}

// show gets past the scanner's filter for repeats by a code in between.
func (g *gate) show(code string) gatetest.Event {
	g.Scan(fmt.Sprint(4006381333931 + int64(len(g.reasons))))
	g.verdict()
	g.Scan(code)
	return g.verdict()
}

func (g *gate) expect(t testing.TB, code, reason string) gatetest.Event {
	t.Helper()
	verdict := g.show(code)
	if verdict.Reason != reason {
		t.Fatalf("gate %s: want %s, got %s", g.name, reason, verdict.Line)
	}
	return verdict
}

// awaitAudit waits until the hub has as many of each gate's verdicts as were
// given, which must then be those very ones, in their order.
func (f *testFleet) awaitAudit(gates ...*gate) {
	f.t.Helper()
	var held map[string][]string
	gatetest.Eventually(f.t, "the hub has every record", func() bool {
		held = map[string][]string{}
		for line := range bytes.Lines([]byte(f.run("audit", "--json"))) {
			var r map[string]any
			if json.Unmarshal(line, &r) == nil && r["event"] == "verdict" {
				held[r["gate"].(string)] = append(held[r["gate"].(string)], r["reason"].(string))
			}
		}
		for _, g := range gates {
			if len(held[g.name]) < len(g.reasons) {
				return false
			}
		}
		return true
	})
	for _, g := range gates {
		if strings.Join(held[g.name], " ") != strings.Join(g.reasons, " ") {
			f.t.Fatalf("gate %s gave %d verdicts, and the hub has %d:\n%q\n%q", g.name, len(g.reasons), len(held[g.name]), g.reasons, held[g.name])
		}
	}
	f.run("audit", "verify")
}
