package e2e

import (
	"bufio"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"net"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"

	"github.com/sealgate/sealgate/internal/scanner/discover"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

// initGate is a scanner and an empty folder, in which "sealgate init" writes first.yaml.
type initGate struct {
	*gatetest.Gate
	t *testing.T
}

func newInitGate(t *testing.T) initGate { return initGate{gatetest.New(t), t} }

func (g initGate) must(err error) {
	g.t.Helper()
	if err != nil {
		g.t.Fatal(err)
	}
}

func (g initGate) flags(more ...string) []string {
	return append([]string{"init", "--config", g.Path("first.yaml"), "--state-dir", g.Path("")}, more...)
}

func (g initGate) sealgate(args ...string) string {
	g.t.Helper()
	output, err := gatetest.Command(g.t, args...).CombinedOutput()
	if err != nil {
		g.t.Fatalf("%v\n%s", err, output)
	}
	return string(output)
}

func (g initGate) run() *gatetest.Client {
	gatetest.Follow(g.t, gatetest.Command(g.t, "run", "--config", g.Path("first.yaml")))
	client := g.Connect()
	client.Status(func(status gatetest.Event) bool { return status.Ready })
	return client
}

func (g initGate) specimen(name string) string {
	text, err := os.ReadFile(g.Path("specimens/" + name + ".txt"))
	g.must(err)
	return strings.TrimSuffix(string(text), "\n")
}

func TestInitForATrialGivesAGreen(t *testing.T) {
	t.Parallel()
	g := newInitGate(t)
	output := g.sealgate(g.flags("--scanner", g.Path("scanner"), "--for", "trial", "--yes")...)
	for _, want := range []string{"0 faults", "TRIAL GATE", g.Path("specimens/green.png")} {
		if !strings.Contains(output, want) {
			t.Errorf("no %q in:\n%s", want, output)
		}
	}
	client := g.run()
	g.Scan(g.specimen("green"))
	client.Expect("ok")
	g.Scan(g.specimen("red"))
	client.Expect("bad_signature")

	// The store still has the trial's keys.
	g.sealgate(g.flags("--scanner", g.Path("scanner"), "--for", "covid-19", "--yes", "--overwrite")...)
	verdict, _ := gatetest.Command(t, "verify", "--json", "--config", g.Path("first.yaml"), g.Path("specimens/green.png")).Output()
	if !strings.Contains(string(verdict), `"result":"red"`) {
		t.Errorf("after the trial, its specimen gives %s", verdict)
	}
}

func TestInitWithYesCallsNoAddress(t *testing.T) {
	t.Parallel()
	g := newInitGate(t)
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	g.must(err)
	defer listener.Close()
	address := listener.Addr().String()
	command := gatetest.Command(t, g.flags("--for", "covid-19", "--yes", "--scanner", `{type: camera, url: "http://`+address+`/"}`,
		"--output", `{type: modbus, address: "tcp://`+address+`", green: 0, relay: 1}`)...)
	command.Env = append(command.Env, "HTTPS_PROXY=http://"+address, "https_proxy=http://"+address, "NO_PROXY=", "no_proxy=")
	output, err := command.CombinedOutput()
	if err != nil || strings.Count(string(output), "was not checked") != 2 {
		t.Errorf("%v\n%s", err, output)
	}
	// Connections are accepted in order, so any of the command's comes before this one.
	own, err := net.Dial("tcp", address)
	g.must(err)
	defer own.Close()
	first, err := listener.Accept()
	g.must(err)
	defer first.Close()
	if first.RemoteAddr().String() != own.LocalAddr().String() {
		t.Errorf("it called an address:\n%s", output)
	}
}

func TestInitDialogueOnATerminal(t *testing.T) {
	t.Parallel()
	if slices.ContainsFunc(discover.List("/"), func(e discover.Entry) bool { return e.Likely }) {
		t.Skip("the dialogue would open a device of this machine")
	}
	g := newInitGate(t)
	command := gatetest.Command(t, g.flags("--output", "none")...)
	command.Env = append(command.Env, "TERM=xterm", "NO_COLOR=")
	terminal, err := pty.StartWithSize(command, &pty.Winsize{Rows: 50, Cols: 80})
	g.must(err)
	defer terminal.Close()
	defer time.AfterFunc(2*gatetest.Timeout, func() { _ = command.Process.Kill() }).Stop()
	screen := bufio.NewReader(terminal)
	await := func(text string) string {
		t.Helper()
		var seen strings.Builder
		for !strings.HasSuffix(seen.String(), text) {
			b, err := screen.ReadByte()
			if err != nil {
				t.Fatalf("waiting for %q: %v\n%s", text, err, &seen)
			}
			seen.WriteByte(b)
		}
		return seen.String()
	}
	await("number or path")
	fmt.Fprintln(terminal, g.Path("scanner"))
	await("listening to")
	g.Scan("4006381333931")
	for _, step := range [][2]string{{"What is the gate for?", "4"}, {"name in logs", "A12"}, {"time zone", ""}, {"commissioning sheet", "n"}} {
		await(step[0])
		fmt.Fprintln(terminal, step[1])
	}
	drawn := await("TRIAL GATE")
	g.must(command.Wait())

	file, err := os.Create(g.Path("screen.png"))
	g.must(err)
	g.must(png.Encode(file, photograph(drawn)))
	g.must(file.Close())
	g.sealgate("verify", "--config", g.Path("first.yaml"), file.Name())
	client := g.run()
	g.Scan(g.specimen("green"))
	client.Expect("ok")
}

// photograph draws the lines of a terminal that are black on white.
func photograph(screen string) image.Image {
	const cell = 4
	picture := image.NewPaletted(image.Rect(0, 0, 80*cell, 80*cell), color.Palette{color.White, color.Black})
	for row, line := range strings.Split(screen, "\x1b[30;107m")[1:] {
		line, _, _ = strings.Cut(line, "\x1b")
		for column, block := range []rune(line) {
			for i := range 2 * cell * cell {
				if upper := i/cell < cell; block == '█' || block == '▀' && upper || block == '▄' && !upper {
					picture.SetColorIndex(column*cell+i%cell, row*2*cell+i/cell, 1)
				}
			}
		}
	}
	return picture
}
