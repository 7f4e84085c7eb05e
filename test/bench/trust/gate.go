package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/creack/pty"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/trust/syncer"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/trust"
)

const timeout = time.Minute

// gate is a daemon with a pseudo-terminal for its scanner.
type gate struct {
	binary, dir string
	port        *os.File
	process     *exec.Cmd
	socket      net.Conn
	events      *bufio.Reader
}

type event struct {
	Event     string `json:"event"`
	Ready     bool   `json:"ready"`
	Reason    string `json:"reason"`
	Message   string `json:"message"`
	ElapsedUS int64  `json:"elapsed_us"`
}

func newGate(binary, dir string, trusted []byte, source string) *gate {
	must(0, os.MkdirAll(dir, 0o755))
	port, device, err := pty.Open()
	must(0, err)
	config := fmt.Sprintf("state_dir: state\nscanners: [{type: serial, device: %s}]\ndisplays: [{type: socket, path: verdicts.sock}]\ntrust: {sources: [%s]}\n",
		device.Name(), source)
	must(0, device.Close())
	must(0, os.WriteFile(filepath.Join(dir, "sealgate.yaml"), []byte(config), 0o644))
	must(0, os.WriteFile(filepath.Join(dir, "trusted.pem"), trusted, 0o644))
	return &gate{binary: binary, dir: dir, port: port}
}

func (g *gate) command(args ...string) *exec.Cmd {
	return exec.Command(g.binary, append(args, "--config", filepath.Join(g.dir, "sealgate.yaml"))...)
}

// sync runs "trust sync", and returns the CPU time of that command.
func (g *gate) sync() time.Duration {
	command := g.command("trust", "sync")
	if output, err := command.CombinedOutput(); err != nil {
		panic(string(output))
	}
	return command.ProcessState.UserTime() + command.ProcessState.SystemTime()
}

// basis returns what the daemon judges by.
func (g *gate) basis() pipeline.Basis {
	config := must(config.Load(filepath.Join(g.dir, "sealgate.yaml")))
	snapshot := must(syncer.Read(context.Background(), config.Trust, config.StateDir, nil)).Snapshot()
	return pipeline.Basis{Trust: (*trust.Snapshot)(snapshot), Policy: policy.Default()}
}

// start starts the daemon afresh, and returns how long it took to say ready.
func (g *gate) start() time.Duration {
	g.stop()
	g.process = g.command("run")
	start := time.Now()
	must(0, g.process.Start())
	for g.socket == nil {
		conn, err := net.Dial("unix", filepath.Join(g.dir, "verdicts.sock"))
		if g.socket = conn; time.Since(start) > timeout {
			panic(err)
		}
		time.Sleep(time.Millisecond)
	}
	for g.events = bufio.NewReader(g.socket); ; {
		if g.next().Ready {
			return time.Since(start)
		}
	}
}

func (g *gate) stop() {
	if g.process != nil {
		_ = g.process.Process.Signal(syscall.SIGTERM)
		_ = g.process.Wait()
	}
	if g.socket != nil {
		_ = g.socket.Close()
	}
	g.process, g.socket = nil, nil
}

func (g *gate) next() (e event) {
	must(0, g.socket.SetReadDeadline(time.Now().Add(timeout)))
	must(0, json.Unmarshal(must(g.events.ReadBytes('\n')), &e))
	return e
}

func (g *gate) verdict(code string) event {
	must(g.port.WriteString(code + "\r"))
	for {
		if e := g.next(); e.Event == "verdict" {
			return e
		}
	}
}

// scan returns the daemon's own time for a code, which must have that reason.
func (g *gate) scan(code, reason string) time.Duration {
	e := g.verdict(code)
	if e.Reason != reason {
		panic(fmt.Sprintf("got %s (%s), want %s", e.Reason, e.Message, reason))
	}
	return time.Duration(e.ElapsedUS) * time.Microsecond
}

// cpu returns the processor time that the daemon has used.
func (g *gate) cpu() time.Duration {
	const userTime, clockTick = 13, 10 * time.Millisecond // proc_pid_stat(5)
	fields := strings.Fields(string(must(os.ReadFile(fmt.Sprintf("/proc/%d/stat", g.process.Process.Pid)))))
	return time.Duration(must(strconv.Atoi(fields[userTime]))+must(strconv.Atoi(fields[userTime+1]))) * clockTick
}

// memory returns a figure of the daemon's in /proc, in MB.
func (g *gate) memory(name string) float64 {
	_, rest, _ := strings.Cut(string(must(os.ReadFile(fmt.Sprintf("/proc/%d/status", g.process.Process.Pid)))), name+":")
	var kibibytes float64
	must(fmt.Sscan(rest, &kibibytes))
	return kibibytes * 1024 / 1e6
}
