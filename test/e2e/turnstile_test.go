package e2e

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/term"

	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

// turnstile is testdata/turnstile.py, and the cable to it.
type turnstile struct {
	t        *testing.T
	address  string
	commands io.Writer
	output   *os.File
	lines    *bufio.Scanner
	// states has what the turnstile has printed and the test has not yet expected.
	states   []string
	pulled   atomic.Bool
	connects atomic.Int32
}

func (s *turnstile) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func newTurnstile(t *testing.T, protocol string) *turnstile {
	s := &turnstile{t: t}
	python := testkit.Tool(t, "/usr/bin/python3") // Debian's, which has its packages
	if err := exec.Command(python, "-c", "import pymodbus, serial_asyncio").Run(); err != nil && os.Getenv("CI") == "" {
		t.Skip("this needs python3-pymodbus and python3-serial-asyncio")
	}
	var where string
	if protocol == "rtu" {
		s.address, where = s.serialCable()
	} else {
		s.address, where = s.networkCable()
	}
	s.address = protocol + "://" + s.address
	process := exec.CommandContext(t.Context(), python, "testdata/turnstile.py", protocol, where)
	output, theirs, err := os.Pipe()
	s.must(err)
	defer theirs.Close()
	s.output, s.lines, process.Stdout = output, bufio.NewScanner(output), theirs
	s.commands, err = process.StdinPipe()
	s.must(err)
	s.must(process.Start())
	t.Cleanup(func() { _, _ = process.Wait(), output.Close() })
	s.expect("ready")
	return s
}

// carry copies one direction of the cable. While it is pulled, bytes are lost.
func (s *turnstile) carry(to io.WriteCloser, from io.Reader) {
	defer to.Close()
	for buf := make([]byte, 512); ; {
		n, err := from.Read(buf)
		if err != nil {
			return
		}
		if !s.pulled.Load() {
			_, _ = to.Write(buf[:n])
		}
	}
}

func (s *turnstile) serialCable() (gateEnd, moduleEnd string) {
	var ports, devices [2]*os.File
	for i := range ports {
		var err error
		ports[i], devices[i], err = pty.Open()
		s.must(err)
		s.t.Cleanup(func() { _ = devices[i].Close() })
		_, err = term.MakeRaw(int(devices[i].Fd()))
		s.must(err)
	}
	go s.carry(ports[0], ports[1])
	go s.carry(ports[1], ports[0])
	return devices[0].Name(), devices[1].Name()
}

func (s *turnstile) networkCable() (gateEnd, modulePort string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	s.must(err)
	s.t.Cleanup(func() { _ = listener.Close() })
	moduleAddress := gatetest.FreeAddress()
	go func() {
		for {
			gate, err := listener.Accept()
			if err != nil {
				return
			}
			s.connects.Add(1)
			if module, err := net.Dial("tcp", moduleAddress); err == nil {
				go s.carry(gate, module)
				go s.carry(module, gate)
			}
		}
	}()
	_, modulePort, _ = net.SplitHostPort(moduleAddress)
	return listener.Addr().String(), modulePort
}

func (s *turnstile) nextLine() string {
	s.t.Helper()
	s.must(s.output.SetReadDeadline(time.Now().Add(gatetest.Timeout)))
	if !s.lines.Scan() {
		s.t.Fatalf("the turnstile says no more: %v", s.lines.Err())
	}
	return s.lines.Text()
}

// expect fails the test unless this is the turnstile's next change.
func (s *turnstile) expect(want string) {
	s.t.Helper()
	if len(s.states) == 0 {
		s.states = append(s.states, s.nextLine())
	}
	if s.states[0] != want {
		s.t.Fatalf("the turnstile went %q, want %q", s.states, want)
	}
	s.states = s.states[1:]
}

// set gives an input each level in turn, and waits until the gate has read it.
func (s *turnstile) set(input string, levels ...int) {
	s.t.Helper()
	for _, level := range levels {
		_, err := fmt.Fprintln(s.commands, input, level)
		s.must(err)
		for line := s.nextLine(); line != "read"; line = s.nextLine() {
			s.states = append(s.states, line)
		}
	}
}

func TestTurnstile(t *testing.T) {
	for _, protocol := range []string{"tcp", "rtu", "rtuovertcp"} {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			runTurnstile(t, protocol)
		})
	}
}

func runTurnstile(t *testing.T, protocol string) {
	s, g := newTurnstile(t, protocol), gatetest.New(t)
	module := fmt.Sprintf("type: modbus, address: %q, unit: 1, baud: 115200, timeout: 3s", s.address)
	configure := func(tamper string) {
		g.Extra = "inputs: [{" + module + ", passed: 0, override: 1, inhibit: {line: 2, active: low}" + tamper + "}]\n" +
			"lane: {pass_within: 4s}\npolicy: {reuse_after: 5m}"
	}
	g.Displays = []string{"{" + module + ", green: 0, red: 1, relay: {line: 2, hold: 100ms}, stop: {line: 3, hold: 100ms}}"}
	configure("")
	g.WriteConfig()
	if output, _ := g.Run("doctor"); !strings.Contains(output, "unit 1 answers") || !strings.Contains(output, "inhibit is at rest") || !strings.Contains(output, "its coil stays on") {
		t.Errorf("doctor says:\n%s", output)
	}
	s.connects.Store(0)
	client := g.Start()

	// await skips to the event that holds a text. It must be the next that is a passage, an override or a verdict.
	await := func(text string) {
		t.Helper()
		for {
			event := client.Next()
			if strings.Contains(event.Line, text) {
				return
			}
			if event.Event == "passage" || event.Event == "override" || event.Event == "verdict" {
				t.Fatalf("want %s, got %s", text, event.Line)
			}
		}
	}
	scan := func(code, reason string) {
		t.Helper()
		g.Scan(code)
		await(`"reason":"` + reason + `"`)
	}
	walk := func(outcome string) {
		t.Helper()
		s.set("passed", 1, 0)
		await(`"outcome":"` + outcome + `"`)
	}
	pass := func(code string) {
		t.Helper()
		scan(code, "ok")
		s.expect("unlocked")
		walk("passed")
	}

	t.Log("a passage, with someone who scans too early, and a tailgater")
	first, second := g.Genuine(), g.Genuine()
	scan(first, "ok")
	s.expect("unlocked")
	scan(second, "lane_busy")
	walk("passed")
	walk("unauthorised")

	t.Log("a time-out and a second try")
	scan(second, "ok")
	s.expect("unlocked")
	await(`"outcome":"timeout"`)
	s.expect("stopped")
	s.set("tamper", 0) // by now the gate has the answer to its stop
	scan(first, "already_used")
	pass(second)

	t.Log("an override")
	s.set("override", 1, 0)
	await(`"event":"override"`)
	s.expect("unlocked")
	walk("passed")

	t.Log("a fire alarm in mid-grant")
	scan(g.Genuine(), "ok")
	s.expect("unlocked")
	s.set("inhibit", 0)
	await(`"outcome":"timeout"`)
	s.expect("stopped")
	waiting := g.Genuine()
	scan(waiting, "lane_closed")
	s.set("override", 1, 0)
	s.set("inhibit", 1)
	await(`"ready":true`)
	pass(waiting)

	t.Log("a reload that adds an input")
	configure(", tamper: 3")
	g.WriteConfig()
	if output, status := g.Run("reload"); status != 0 {
		t.Fatal(output)
	}
	s.set("tamper", 1)
	await("tamper")
	s.set("tamper", 0)
	if connects := s.connects.Load(); protocol != "rtu" && connects != 1 {
		t.Errorf("the module has had %d connections", connects)
	}

	t.Log("a pulled cable")
	s.pulled.Store(true)
	await(`input \"modbus\": ` + s.address + " unit 1: no answer")
	waiting = g.Genuine()
	scan(waiting, "lane_closed")
	s.pulled.Store(false)
	await(`"ready":true`)
	pass(waiting)

	g.Stop()
	if len(s.states) > 0 {
		t.Errorf("the turnstile also went %q", s.states)
	}
}
