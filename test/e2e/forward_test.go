package e2e

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/creack/pty"

	"github.com/sealgate/sealgate/internal/platform/unixsock"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

const bagTag = "0220123456"

// forwardingGate matches proofs with boarding passes.
type forwardingGate struct {
	*gatetest.Gate
	*gatetest.Client
	t *testing.T
}

func newForwardingGate(t *testing.T) *forwardingGate {
	return &forwardingGate{Gate: gatetest.New(t), t: t}
}

func (g *forwardingGate) forwardTo(receivers string) {
	g.Extra = "policy: {match_holder: {with: [boarding-pass]}}\nforward: [" + receivers + "]"
}

// board takes a traveller to a green, and returns her pass, which ends in spaces.
func (g *forwardingGate) board(given string) string {
	g.t.Helper()
	pass := strings.TrimSuffix(boardingPassOf("SPECIMEN/"+given), "00") + "06>5    "
	g.Scan(pass)
	g.Expect("more_needed")
	g.Scan(vaccinee{World: g.World, name: "SPECIMEN " + given}.dcc())
	g.Expect("ok")
	return pass
}

// awaitProblem waits for a status with that problem or, for "", with none about a receiver.
func (g *forwardingGate) awaitProblem(text string) {
	g.t.Helper()
	gatetest.Eventually(g.t, "the status says "+text, func() bool {
		output, _ := g.Run("status", "--json")
		if text == "" {
			return strings.Contains(output, `"ready"`) && !strings.Contains(output, "forward to")
		}
		return strings.Contains(output, text)
	})
}

func (g *forwardingGate) openTerminal() *os.File {
	g.t.Helper()
	file, err := os.OpenFile(g.Path("reader"), os.O_RDWR|syscall.O_NOCTTY, 0)
	if err != nil {
		g.t.Fatal(err)
	}
	g.t.Cleanup(func() { file.Close() })
	return file
}

// expectBytes also fails if anything else came first.
func expectBytes(t *testing.T, from *os.File, want string) {
	t.Helper()
	defer time.AfterFunc(gatetest.Timeout, func() { from.Close() }).Stop()
	got := make([]byte, len(want))
	if _, err := io.ReadFull(from, got); err != nil || string(got) != want {
		t.Fatalf("got %q (%v), want %q", got, err, want)
	}
}

func TestForwardToEachKindOfReceiver(t *testing.T) {
	posts := make(chan string, 16)
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		posts <- r.Method + " " + r.Header.Get("Authorization") + " " + string(body)
	}))
	defer server.Close()
	cable, port, err := pty.Open()
	if err != nil {
		t.Fatal(err)
	}
	defer cable.Close()
	defer port.Close()
	g := newForwardingGate(t)
	g.Scanners = []string{"{type: socket, path: scans.sock}"}
	savedCode(t, g.Gate, "token", "\ufeffsecret\r\n")
	configure := func(prefix string) {
		g.forwardTo(fmt.Sprintf(`{type: serial, device: %s, patterns: '(?s).*', within: 30s}, {type: http, url: "%s", token_file: token, within: 30s},
  {type: pty, path: reader, prefix: "%s", suffix: "<ETX><LF>", patterns: ['\d{10}'], within: 30s}`, port.Name(), server.URL, prefix))
	}
	configure("<STX>")
	g.Client = g.Start()
	terminal := g.openTerminal()
	expectPass := func(prefix, pass string) {
		t.Helper()
		expectBytes(t, cable, pass+"\r")
		expectBytes(t, terminal, prefix+pass+"\x03\n")
		if got := <-posts; got != "POST Bearer secret "+pass {
			t.Fatalf("the server got %q", got)
		}
	}
	expectPass("\x02", g.board("ANNA"))

	t.Log("a bag tag has no verdict, and goes where a pattern fits")
	g.Scan(bagTag)
	expectBytes(t, cable, bagTag+"\r")
	expectBytes(t, terminal, "\x02"+bagTag+"\x03\n")
	conn, err := unixsock.Dial(t.Context(), g.Path("scans.sock"))
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	fmt.Fprint(conn, "\x02STAFF-7\x03")
	if line, _ := bufio.NewReader(conn).ReadString('\n'); !strings.Contains(line, "forwarded") {
		t.Errorf("the socket's client got %q", line)
	}
	expectBytes(t, cable, "STAFF-7\r")

	t.Log("nothing of a traveller with no green is sent")
	proof := vaccinee{World: g.World, name: "OTHER PERSON"}.dcc()
	for _, code := range []string{boardingPassOf("STRANGER/JO"), proof, proof[100:], passportZone("OTHER<<PERSON", "800101")} {
		if v := judgeByGate(g.Gate, g.Client, code); v.Result == "green" {
			t.Fatal(v.Line)
		}
	}
	g.Scan(boardingPassOf("OTHER/PERSON"))
	g.Expect("ok")
	expectPass("\x02", boardingPassOf("OTHER/PERSON"))

	t.Log("a reload keeps the terminal open")
	configure("]L0")
	g.WriteConfig()
	for _, command := range []string{"check-config", "reload"} {
		if output, status := g.Run(command); status != 0 || !strings.Contains(output, "reader") && command != "reload" {
			t.Fatalf("%s: %s", command, output)
		}
	}
	expectPass("]L0", g.board("BERTA"))
	if output, _ := g.Run("doctor"); !strings.Contains(output, `forward to "pty": `+g.Path("reader")) {
		t.Errorf("doctor printed:\n%s", output)
	}
	g.Stop()
	if _, err := os.Lstat(g.Path("reader")); err == nil || strings.Contains(g.Output(), "SPECIMEN/") {
		t.Error("the link is left, or a pass was logged")
	}
}

func TestPassIsNeverForwardedLateToATerminal(t *testing.T) {
	g := newForwardingGate(t)
	g.forwardTo("{type: pty, path: reader, within: 2s}")
	g.Client = g.Start()
	g.awaitProblem("no program has")
	g.board("ANNA")
	gatetest.Eventually(t, "the loss is logged", func() bool { return strings.Contains(g.Output(), "not forwarded") })
	terminal := g.openTerminal()
	g.awaitProblem("")
	g.board("BERTA")
	g.awaitProblem("not read in time")
	pass := g.board("CLARA")
	expectBytes(t, terminal, pass+"\r")
	g.awaitProblem("")

	t.Log("nor does a program get what the one before it left")
	g.board("DORA")
	expectBytes(t, terminal, "M1")
	terminal.Close()
	g.awaitProblem("no program has")
	terminal = g.openTerminal()
	expectBytes(t, terminal, g.board("EMMA")+"\r")
}

func TestDeadReceiversDelayNoScan(t *testing.T) {
	address := gatetest.FreeAddress()
	g := newForwardingGate(t)
	g.forwardTo(`{type: http, url: "http://` + address + `/?key=secret", within: 30s}, {type: serial, device: absent}`)
	g.Client = g.Start()
	g.awaitProblem("connection refused")
	g.awaitProblem("no such port")
	if output, status := g.Run("doctor"); status == 0 || !strings.Contains(output, "connection refused") || strings.Contains(output, "secret") {
		t.Errorf("doctor printed:\n%s", output)
	}
	g.board("ANNA")
	gatetest.Eventually(t, "both losses are logged", func() bool { return strings.Count(g.Output(), "not forwarded") == 2 })

	listener, err := net.Listen("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	posts, release := make(chan string, 16), make(chan struct{})
	server := &httptest.Server{Listener: listener, Config: &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		posts <- string(body)
		<-release
		http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
	})}}
	server.Start()
	defer server.Close()
	for _, given := range []string{"BERTA", "CLARA", "DORA"} { // while the server answers none
		if pass, got := g.board(given), <-posts; got != pass {
			t.Errorf("the server got %q, want %q", got, pass)
		}
	}
	close(release)
	gatetest.Eventually(t, "the refusals are logged", func() bool { return strings.Count(g.Output(), "status 307") >= 3 })
	if len(posts) > 0 {
		t.Errorf("%q was sent again", <-posts)
	}
}

func TestSecondTryAndAnUnpluggedSerialReceiver(t *testing.T) {
	s, g := newTurnstile(t, "tcp"), newForwardingGate(t)
	plug := func() (cable *os.File) {
		cable, port, err := pty.Open()
		s.must(err)
		t.Cleanup(func() { _, _ = cable.Close(), port.Close() })
		s.must(os.Symlink(port.Name(), g.Path("dcs")))
		return cable
	}
	cable := plug()
	g.forwardTo("{type: serial, device: dcs, within: 30s}")
	g.Extra += fmt.Sprintf("\ninputs: [{type: modbus, address: %q, timeout: 3s, passed: 0}]\nlane: {pass_within: 100ms}", s.address)
	g.Client = g.Start()
	timeOut := func(given string) string {
		pass := g.board(given)
		for event := g.Next(); event.Event != "passage"; {
			event = g.Next()
		}
		return pass + "\r"
	}
	expectBytes(t, cable, timeOut("ANNA"))
	expectBytes(t, cable, timeOut("BERTA"))
	timeOut("ANNA")
	expectBytes(t, cable, timeOut("CLARA"))

	s.must(os.Remove(g.Path("dcs")))
	s.must(cable.Close())
	g.awaitProblem("no such port")
	timeOut("DORA")
	timeOut("EMMA")
	gatetest.Eventually(t, "the losses are logged", func() bool { return strings.Count(g.Output(), "not forwarded") >= 2 })
	cable = plug()
	g.awaitProblem("")
	expectBytes(t, cable, timeOut("FRIDA")+timeOut("DORA"))
}

func TestForwardMistakesAreNamed(t *testing.T) {
	g := gatetest.New(t)
	for entry, want := range map[string]string{
		"{type: pty, path: a}":                       "asks for no boarding pass",
		"{type: pty, path: a, patterns: ['.+']}":     "fits pieces of proofs",
		"{type: pty}":                                "path",
		"{type: pty, path: a}, {type: pty, path: a}": "twice",
		"{type: pty, path: a, patterns: ['(']}":      "regular expression",
		"{type: pty, path: a, suffix: <RETURN>}":     "is not a byte",
		"{type: serial, device: scanner}":            `the scanner "lane"`,
		"{type: serial, device: a, baud: 9601}":      "standard rate",
		"{type: http, url: dcs.example.org}":         "not a web address",
	} {
		g.Extra = "forward: [" + entry + "]"
		g.WriteConfig()
		if output, status := g.Run("check-config"); !strings.Contains(output, want) || (status == 0) != (strings.HasPrefix(want, "asks") || strings.HasPrefix(want, "fits")) {
			t.Errorf("%s: status %d, %s", entry, status, output)
		}
	}
}
