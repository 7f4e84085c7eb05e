package gatetest

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/creack/pty"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
)

// Timeout is how long a test waits for a real process on a busy machine.
const Timeout = 60 * time.Second

// Gate is a folder with a configuration and trust, and the daemon that runs on
// it. The fields may be changed before Start.
type Gate struct {
	Dir   string
	World *specimen.World
	// Scanners, Displays and Sources are further list entries, each a YAML flow
	// mapping. Trust is further keys of its section, and Extra further sections.
	Scanners, Displays, Sources, Trust []string
	Extra                              string
	// Env is added to the daemon's environment.
	Env []string

	// Port is the scanner's end of the serial line, while it is plugged in.
	Port *os.File

	t       testing.TB
	process *exec.Cmd
	exited  chan error
}

// New prepares a gate with a world of its own, and its scanner plugged in.
func New(t testing.TB) *Gate {
	t.Helper()
	world, err := specimen.NewWorld(time.Now())
	if err != nil {
		t.Fatal(err)
	}
	return NewIn(t, world)
}

// NewIn is New for a gate that trusts the given world.
func NewIn(t testing.TB, world *specimen.World) *Gate {
	t.Helper()
	g := &Gate{Dir: t.TempDir(), World: world, t: t}
	g.must(world.WriteTrust(g.Path("trust")))
	g.Plug()
	t.Cleanup(func() {
		if g.process != nil {
			g.Kill()
		}
		if t.Failed() {
			t.Logf("the daemon's output:\n%s", g.Output())
		}
	})
	return g
}

func (g *Gate) must(err error) {
	g.t.Helper()
	if err != nil {
		g.t.Fatal(err)
	}
}

// Path returns the place of a file in the gate's folder, such as "trust",
// "state" or "sealgate.yaml".
func (g *Gate) Path(name string) string { return filepath.Join(g.Dir, name) }

// Plug connects a new pseudo-terminal as the scanner "lane".
func (g *Gate) Plug() {
	g.t.Helper()
	port, device, err := pty.Open()
	g.must(err)
	g.t.Cleanup(func() { _ = port.Close() })
	g.Port = port
	g.must(device.Close())
	g.must(os.Symlink(device.Name(), g.Path("scanner")))
}

// Unplug removes the scanner.
func (g *Gate) Unplug() {
	g.t.Helper()
	g.must(os.Remove(g.Path("scanner")))
	g.must(g.Port.Close())
}

// WriteConfig writes the configuration from the gate's fields, and returns its path.
func (g *Gate) WriteConfig() string {
	g.t.Helper()
	list := func(first string, more []string) string {
		return "[" + strings.Join(append([]string{first}, more...), ", ") + "]"
	}
	text := fmt.Sprintf("gate: test\nstate_dir: state\nscanners: %s\ndisplays: %s\ntrust:\n  sources: %s\n  block: {signers: [%s]}\n",
		list("{name: lane, type: serial, device: "+g.Path("scanner")+"}", g.Scanners),
		list("{type: socket, path: verdicts.sock}", g.Displays),
		list("{name: local, type: files, path: trust}", g.Sources),
		strings.Join(g.World.BlockedSigners(), ", "))
	for _, line := range g.Trust {
		text += "  " + line + "\n"
	}
	g.must(os.WriteFile(g.Path("sealgate.yaml"), []byte(text+g.Extra+"\n"), 0o644))
	return g.Path("sealgate.yaml")
}

// Launch starts the daemon and does not wait for it.
func (g *Gate) Launch() {
	g.t.Helper()
	output, err := os.OpenFile(g.Path("output.log"), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o644)
	g.must(err)
	defer output.Close()
	process, exited := Command(g.t, "run", "--config", g.WriteConfig()), make(chan error, 1)
	process.Stdout, process.Stderr, process.Env = output, output, append(process.Env, g.Env...)
	g.must(process.Start())
	go func() { exited <- process.Wait() }()
	g.process, g.exited = process, exited
}

// Start starts the daemon, and returns a client once the gate is ready.
func (g *Gate) Start() *Client {
	g.t.Helper()
	g.Launch()
	client := g.Connect()
	client.Status(func(status Event) bool { return status.Ready })
	return client
}

// PID returns the daemon's process id.
func (g *Gate) PID() int { return g.process.Process.Pid }

// Signal sends the daemon a signal.
func (g *Gate) Signal(signal syscall.Signal) {
	g.t.Helper()
	g.must(g.process.Process.Signal(signal))
}

// Stop sends SIGTERM, and fails the test unless the daemon exits with status 0.
func (g *Gate) Stop() {
	g.t.Helper()
	g.Signal(syscall.SIGTERM)
	select {
	case err := <-g.exited:
		g.process = nil
		g.must(err)
	case <-time.After(Timeout):
		g.t.Fatal("the daemon did not stop")
	}
}

// Kill ends the daemon with SIGKILL.
func (g *Gate) Kill() {
	_ = g.process.Process.Kill() // it may have ended already
	<-g.exited                   //nolint:errcheck // it says only that it was killed
	g.process = nil
}

// Output returns all that the daemon has printed and logged.
func (g *Gate) Output() string {
	output, _ := os.ReadFile(g.Path("output.log"))
	return string(output)
}

// Write sends bytes from the scanner as they are.
func (g *Gate) Write(text string) {
	g.t.Helper()
	_, err := g.Port.WriteString(text)
	g.must(err)
}

// Scan sends a code from the scanner, ended by CR.
func (g *Gate) Scan(code string) {
	g.t.Helper()
	g.Write(code + "\r")
}

// Genuine returns a DCC that is green, and different from every other.
func (g *Gate) Genuine() string {
	g.t.Helper()
	now := g.World.Now
	code, err := g.World.DCCSigner.DCC(specimen.DCCVaccination(2, 2, now.AddDate(0, -2, 0)), now.Add(-time.Hour), now.AddDate(1, 0, 0))
	g.must(err)
	return code
}

// Run runs a command on the gate's configuration, and returns its standard
// output and error together, with its exit status.
func (g *Gate) Run(args ...string) (output string, status int) {
	g.t.Helper()
	var both bytes.Buffer
	command := Command(g.t, append(args, "--config", g.Path("sealgate.yaml"))...)
	command.Stdout, command.Stderr = &both, &both
	if err := command.Run(); command.ProcessState == nil {
		g.t.Fatal(err)
	}
	return both.String(), command.ProcessState.ExitCode()
}
