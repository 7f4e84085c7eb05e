package release

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

// object is a decoded JSON object.
type object = map[string]any

// command returns the program with arguments, to be killed when the test ends.
func (p program) command(t *testing.T, dir string, args ...string) *exec.Cmd {
	command := exec.CommandContext(t.Context(), p.path, args...)
	command.Dir, command.Env = dir, append(os.Environ(), "GORACE=halt_on_error=1 atexit_sleep_ms=0")
	command.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} // a test that times out runs no cleanup
	return command
}

// run runs the program to its end.
func (p program) run(t *testing.T, dir string, args ...string) (stdout, stderr string, status int) {
	t.Helper()
	var out, errOut strings.Builder
	command := p.command(t, dir, args...)
	command.Stdout, command.Stderr = &out, &errOut
	if err := command.Run(); command.ProcessState == nil {
		t.Fatal(err)
	}
	return out.String(), errOut.String(), command.ProcessState.ExitCode()
}

// node is a gate or a hub: a folder with its configuration and state, and the
// daemon that runs there. To upgrade it, stop it and change program.
type node struct {
	program program
	name    string
	dir     string
	// web is the address of a hub's pages.
	web string

	t       *testing.T
	isHub   bool
	base    string // the part of the configuration that configure keeps
	process *exec.Cmd
	exited  chan struct{}
}

func newNode(t *testing.T, p program, name string) *node {
	t.Helper()
	dir, err := os.MkdirTemp("", "release") // t.TempDir can be too long for a socket's address
	check(t, err)
	n := &node{program: p, name: name, dir: dir, t: t}
	t.Cleanup(func() {
		if n.process != nil {
			<-n.exited // the test's context has killed it
		}
		if log, err := os.ReadFile(n.path("daemon.log")); err == nil && t.Failed() {
			t.Logf("the log of %s:\n%s", n, log)
		}
		check(t, os.RemoveAll(dir))
	})
	return n
}

// newGate prepares a gate with a socket scanner. The sections are further YAML.
func newGate(t *testing.T, p program, name string, sections ...string) *node {
	t.Helper()
	n := newNode(t, p, name)
	n.base = "gate: " + name + `
state_dir: state
audit: {write_every: 10ms}
scanners:
  - {name: lane, type: socket, path: scans.sock}
`
	n.configure(sections...)
	return n
}

// newHub prepares a hub on free loopback ports. The sections must include trust.
func newHub(t *testing.T, p program, sections ...string) *node {
	t.Helper()
	n := newNode(t, p, "hub")
	n.isHub, n.web = true, gatetest.FreeAddress()
	n.base = fmt.Sprintf("hub: terminal\nstate_dir: state\nnats: {listen: %q}\nweb: {listen: %q}\n", gatetest.FreeAddress(), n.web)
	n.configure(sections...)
	return n
}

// enroll prepares a gate of this hub's fleet. The gate claims each proof across
// the fleet, and answers "unreachable" if it cannot.
func (n *node) enroll(p program, name string, sections ...string) *node {
	n.t.Helper()
	gate := newGate(n.t, p, name)
	n.run("hub", "enroll", name, "--out", gate.path("gate.credential"))
	gate.base = "fleet: {credential: gate.credential, report_every: 200ms, passback: {timeout: 5s, on_timeout: red}}\n" + gate.base
	gate.configure(sections...)
	return gate
}

func (n *node) String() string { return fmt.Sprintf("%s (%s)", n.name, n.program.name) }

func (n *node) path(name string) string { return filepath.Join(n.dir, name) }

func (n *node) write(name, content string) {
	n.t.Helper()
	writeFile(n.t, n.path(name), content)
}

// configure replaces the further sections, and reloads the daemon if it runs.
func (n *node) configure(sections ...string) {
	n.t.Helper()
	n.write("config.yaml", n.base+strings.Join(sections, "\n")+"\n")
	if n.process != nil {
		n.run("reload")
	}
}

// try runs a command on the node's configuration, in its folder.
func (n *node) try(args ...string) (stdout, stderr string, status int) {
	n.t.Helper()
	return n.program.run(n.t, n.dir, slices.Concat(args, []string{"--config", "config.yaml"})...)
}

// run is try for a command that must succeed. It returns the standard output.
func (n *node) run(args ...string) string {
	n.t.Helper()
	stdout, stderr, status := n.try(args...)
	if status != 0 {
		n.t.Fatalf("%s: %s: exit status %d\n%s%s", n, strings.Join(args, " "), status, stdout, stderr)
	}
	return stdout
}

// query runs a command with --json, and returns the one object that it prints.
func (n *node) query(args ...string) object {
	n.t.Helper()
	return decode(n.t, n.run(append(args, "--json")...))
}

// records returns the audit trail.
func (n *node) records(flags ...string) (all []any) {
	n.t.Helper()
	for line := range strings.Lines(n.run(append([]string{"audit", "export", "--json"}, flags...)...)) {
		all = append(all, decode(n.t, line))
	}
	return all
}

// launch starts the daemon, and waits until a gate takes scans or a hub has
// reached its NATS server.
func (n *node) launch() {
	n.t.Helper()
	log, err := os.OpenFile(n.path("daemon.log"), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o644)
	check(n.t, err)
	defer log.Close()
	verb, up := "run", func(status object) bool { return field(status, "scanners", 0, "connected") == true }
	if n.isHub {
		verb, up = "hub", func(status object) bool { return status["connected"] == true }
	}
	process, exited := n.program.command(n.t, n.dir, verb, "--config", "config.yaml"), make(chan struct{})
	process.Stdout, process.Stderr = log, log
	check(n.t, process.Start())
	go func() {
		_ = process.Wait() // stop reads the result from ProcessState
		close(exited)
	}()
	n.process, n.exited = process, exited
	n.awaitStatus("has started", up)
}

// start is launch, and also waits until a gate is ready.
func (n *node) start() {
	n.t.Helper()
	n.launch()
	if !n.isHub {
		n.awaitStatus("is ready", func(status object) bool { return status["ready"] == true })
	}
}

// join starts a gate, and waits until it is connected to its hub and has no
// problem, so that it has the hub's trust and policy and can claim proofs. The
// hub's policy must have reuse_after, or the gate reports that as a problem.
func (n *node) join() {
	n.t.Helper()
	n.launch()
	n.awaitStatus("is in the fleet", func(status object) bool {
		return status["ready"] == true && field(status, "fleet", "connected") == true && field(status, "problems", 0) == nil
	})
}

// stop ends the daemon cleanly.
func (n *node) stop() {
	n.t.Helper()
	check(n.t, n.process.Process.Signal(syscall.SIGTERM))
	select {
	case <-n.exited:
	case <-time.After(gatetest.Timeout):
		n.t.Fatalf("%s did not stop", n)
	}
	if !n.process.ProcessState.Success() {
		n.t.Fatalf("%s: %v", n, n.process.ProcessState)
	}
	n.process = nil
}

// control returns an HTTP client for the daemon's control socket.
func (n *node) control() *http.Client {
	dial := func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "unix", n.path("state/control.sock"))
	}
	return &http.Client{Timeout: gatetest.Timeout, Transport: &http.Transport{DialContext: dial, DisableKeepAlives: true}}
}

// status returns what "status --json" or "hub gates --json" prints, or nil if
// the daemon does not answer.
func (n *node) status() (status object) {
	url := "http://localhost/status"
	if n.isHub {
		url = "http://localhost/hub/fleet"
	}
	if response, err := n.control().Get(url); err == nil {
		defer response.Body.Close()
		_ = json.NewDecoder(response.Body).Decode(&status) // it stays nil
	}
	return status
}

// awaitStatus waits for a status that is wanted, and returns it.
func (n *node) awaitStatus(what string, wanted func(status object) bool) (status object) {
	n.t.Helper()
	done := false
	defer func() {
		if !done {
			n.t.Logf("the last status of %s: %v", n, status)
		}
	}()
	gatetest.Eventually(n.t, n.String()+" "+what, func() bool {
		select {
		case <-n.exited:
			n.t.Fatalf("%s ended: %v", n, n.process.ProcessState)
		default:
		}
		status = n.status()
		return status != nil && wanted(status)
	})
	done = true
	return status
}

// awaitGate waits until this hub lists a gate as up, down or revoked.
func (n *node) awaitGate(gate *node, state string) {
	n.t.Helper()
	n.awaitStatus("lists "+gate.name+" as "+state, func(status object) bool {
		gates, _ := status["gates"].([]any)
		return slices.ContainsFunc(gates, func(g any) bool { return field(g, "name") == gate.name && field(g, "state") == state })
	})
}

// awaitRecords waits until this hub holds a gate's trail, and compares the two.
func (n *node) awaitRecords(gate *node) {
	n.t.Helper()
	want := gate.records()
	if len(want) == 0 {
		n.t.Fatalf("%s has no records", gate)
	}
	var got []any
	gatetest.Eventually(n.t, "the hub has the records of "+gate.String(), func() bool {
		got = n.records("--gate", gate.name)
		return len(got) >= len(want)
	})
	checkKept(n.t, "the hub's records of "+gate.String(), want, got)
}

// dial connects to a socket in the node's folder. The caller closes it.
func (n *node) dial(name string) net.Conn {
	n.t.Helper()
	conn, err := net.Dial("unix", n.path(name))
	check(n.t, err)
	check(n.t, conn.SetDeadline(time.Now().Add(gatetest.Timeout)))
	return conn
}

// scan shows a running gate a code, and returns the verdict.
func (n *node) scan(code string) object {
	n.t.Helper()
	conn := n.dial("scans.sock")
	defer conn.Close()
	_, err := io.WriteString(conn, "\x02"+code+"\x03")
	check(n.t, err)
	line, err := bufio.NewReader(conn).ReadString('\n')
	check(n.t, err)
	return decode(n.t, line)
}

// expect is scan for a code whose verdict must have a reason.
func (n *node) expect(code, reason string) object {
	n.t.Helper()
	verdict := n.scan(code)
	if !hasReason(verdict, reason) {
		n.t.Errorf("%s: want %s, got %v", n, reason, verdict)
	}
	return verdict
}

// awaitReason scans a new code until one gets the reason.
func (n *node) awaitReason(newCode func() string, reason string) {
	n.t.Helper()
	gatetest.Eventually(n.t, n.String()+" answers "+reason, func() bool { return hasReason(n.scan(newCode()), reason) })
}

func hasReason(verdict object, reason string) bool {
	return verdict["reason"] == reason && (verdict["result"] == "green") == (reason == "ok")
}

func decode(t *testing.T, text string) (value object) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in %q", err, text)
	}
	return value
}

// field follows names and indexes into decoded JSON. It returns nil if one is missing.
func field(value any, path ...any) any {
	for _, step := range path {
		members, _ := value.(object)
		items, _ := value.([]any)
		switch step := step.(type) {
		case string:
			value = members[step]
		case int:
			if value = nil; step < len(items) {
				value = items[step]
			}
		}
	}
	return value
}

// checkKept compares decoded JSON. An object in got may have further fields, and
// the fields named in ignored may differ at any depth.
func checkKept(t *testing.T, what string, want, got any, ignored ...string) {
	t.Helper()
	switch want := want.(type) {
	case object:
		for name, value := range want {
			if !slices.Contains(ignored, name) {
				checkKept(t, what+"."+name, value, field(got, name), ignored...)
			}
		}
	case []any:
		items, _ := got.([]any)
		if len(items) != len(want) {
			t.Errorf("%s has %d entries, want %d:\n got %v\nwant %v", what, len(items), len(want), items, want)
			return
		}
		for i := range want {
			checkKept(t, fmt.Sprintf("%s[%d]", what, i), want[i], items[i], ignored...)
		}
	default:
		if !reflect.DeepEqual(want, got) {
			t.Errorf("%s is %v, want %v", what, got, want)
		}
	}
}
