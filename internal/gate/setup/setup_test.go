package setup

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/creack/pty"
	"github.com/simonvetter/modbus"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/display/gpioline"
	"github.com/sealgate/sealgate/internal/scanner/discover"
	"github.com/sealgate/sealgate/pipeline/policy"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// machine is a folder and some devices. It records the other commands, and runs none.
type machine struct {
	t                 *testing.T
	config            string
	mu                sync.Mutex
	scanners, outputs []discover.Entry
	chips             []gpioline.Chip
	commands          []string
}

func newMachine(t *testing.T) *machine {
	return &machine{t: t, config: filepath.Join(t.TempDir(), "gate.yaml")}
}

func (m *machine) run(o Options, in io.Reader, out io.Writer) error {
	o.Config = m.config
	record := func(name string, flags []string) {
		m.commands = append(m.commands, strings.Join(append([]string{name}, flags[2:]...), " "))
	}
	return run(m.t.Context(), o, Host{
		In: in, Out: out,
		Doctor: func(_ context.Context, flags ...string) (bool, error) { record("doctor", flags); return true, nil },
		Sync:   func(_ context.Context, flags ...string) error { record("sync", flags); return nil },
	}, devices{
		scanners: func() []discover.Entry { m.mu.Lock(); defer m.mu.Unlock(); return slices.Clone(m.scanners) },
		outputs:  func() []discover.Entry { return m.outputs },
		chips:    func() []gpioline.Chip { return m.chips },
	})
}

// answer runs the dialogue with these lines, and returns what it printed.
func (m *machine) answer(o Options, lines ...string) (string, error) {
	var out strings.Builder
	err := m.run(o, strings.NewReader(strings.Join(append(lines, ""), "\r\n")), &out)
	return out.String(), err
}

func (m *machine) written() string {
	m.t.Helper()
	cfg, err := config.Load(m.config)
	must(m.t, err)
	_, err = policy.New(cfg.Policy)
	must(m.t, err)
	text, err := os.ReadFile(m.config)
	must(m.t, err)
	return string(text)
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}

// answered has a flag for every question.
func answered() Options {
	return Options{
		Scanner: []string{"/dev/ttyACM9"}, Output: []string{"none"}, For: "yellow-fever", Gate: "A12", TimeZone: "UTC",
		Sync: new(false), Sheet: new(false),
	}
}

func TestYesAsksNothing(t *testing.T) {
	for purpose, want := range map[string]struct{ file, said []string }{
		"yellow-fever": {[]string{"preset: who-gdhcn", "diseases: [yellow-fever]"}, []string{"trust sync"}},
		"COVID-19":     {[]string{"who-gdhcn", "bsi-master-list", "vci", "test, recovery"}, []string{"trust sync"}},
		"visa":         {[]string{"accept: [visa]", "path: visa-signers"}, []string{"No preset supplies", "with no --states"}},
		"trial":        {[]string{"# TRIAL GATE", "path: specimens/trust"}, []string{"TRIAL GATE", "green.png", "sheet.html"}},
	} {
		t.Run(purpose, func(t *testing.T) {
			m := newMachine(t)
			var out strings.Builder
			must(t, m.run(Options{Scanner: []string{"/dev/ttyACM9"}, For: purpose, Yes: true}, nil, &out))
			text := m.written()
			contains(t, text, want.file...)
			contains(t, out.String(), want.said...)
			if strings.Contains(text, "specimens") != (purpose == "trial") || strings.Count(text, "\n") > 30 {
				t.Errorf("the file is\n%s", text)
			}
			if !slices.Equal(m.commands, []string{"doctor --offline"}) {
				t.Errorf("it ran %q", m.commands)
			}
		})
	}
}

func TestAFaultWritesNothing(t *testing.T) {
	for want, change := range map[string]func(*Options){
		"--yes needs --for":     func(o *Options) { o.For, o.Yes = "", true },
		"--yes needs --scanner": func(o *Options) { o.Scanner, o.Yes = nil, true },
		"none of yellow-fever":  func(o *Options) { o.For = "polio" },
		"is for visas":          func(o *Options) { o.States = []string{"DE"} },
		`"DX" is not a country`: func(o *Options) { o.For, o.States = "visa", []string{"de", "dx"} },
		"not a time zone":       func(o *Options) { o.TimeZone = "Local" },
		"plain text":            func(o *Options) { o.Gate = "A\nB" },
		"is not a device":       func(o *Options) { o.Scanner = []string{"setup.go"} },
		`did you mean "baud"`:   func(o *Options) { o.Scanner = []string{"{type: serial, device: /dev/ttyS1, bauds: 9600}"} },
		"no entry":              func(o *Options) { o.Output = []string{"gpio"} },
		"repeats an earlier":    func(o *Options) { o.Output = []string{"{type: web}", "{type: web}"} },
		"is not a folder":       func(o *Options) { o.StateDir = "setup.go/state" },
		"the input ended":       func(o *Options) { o.For = "" },
	} {
		t.Run(want, func(t *testing.T) {
			m, o := newMachine(t), answered()
			change(&o)
			_, err := m.answer(o)
			contains(t, fmt.Sprint(err), want)
			if files, _ := os.ReadDir(filepath.Dir(m.config)); len(files) > 0 {
				t.Errorf("it left %v", files)
			}
		})
	}
}

func TestNoFileIsOverwrittenUnasked(t *testing.T) {
	const old = "\ufeffgate: B7\r\nstate_dir: kept\r\nunknown: key\r\n"
	for name, c := range map[string]struct {
		yes, overwrite, replaced bool
		lines                    []string
	}{
		"--yes": {yes: true}, "Enter": {lines: []string{""}}, "no input": {}, "a slip, then no": {lines: []string{"ok", "No"}},
		"yes": {lines: []string{"Y", ""}, replaced: true}, "--overwrite": {yes: true, overwrite: true, replaced: true},
	} {
		t.Run(name, func(t *testing.T) {
			m, o := newMachine(t), answered()
			o.For, o.Gate, o.Yes, o.Overwrite = "trial", "", c.yes, c.overwrite
			dir := filepath.Dir(m.config)
			kept := map[string]string{m.config: old, m.config + ".old": "older", filepath.Join(dir, "specimens"): "mine"}
			for path, text := range kept {
				must(t, os.WriteFile(path, []byte(text), 0o644))
			}
			out, err := m.answer(o, c.lines...)
			if (err == nil) != c.replaced {
				t.Fatalf("got %v", err)
			}
			if c.replaced {
				contains(t, m.written(), "gate: B7", filepath.Join(dir, "kept"), "specimens-2/trust")
				contains(t, out, "those of an earlier trial are red")
				delete(kept, m.config)
				kept[m.config+".old-2"] = old
			}
			for path, want := range kept {
				if got, _ := os.ReadFile(path); string(got) != want {
					t.Errorf("%s holds %q", path, got)
				}
			}
		})
	}
}

func TestANewFileKeepsTheOldOnesStateFolder(t *testing.T) {
	for name, old := range map[string]string{
		"other spelling": "Gate: B7\nState-Dir: kept\n",
		"JSON":           `{"gate": "B7", "state_dir": "kept"}`,
		"UTF-16":         "\xff\xfe" + strings.Join(strings.Split("gate: B7\nstate_dir: kept\n", ""), "\x00") + "\x00",
		"no YAML":        "gate: B7\nhub:\n\tstate_dir: other\nstate_dir: kept # here\npolicy: [\n",
		"not UTF-8":      "gate: B7\nstate_dir: kept\nname: Z\xfcrich\n",
	} {
		t.Run(name, func(t *testing.T) {
			m, o := newMachine(t), answered()
			o.Gate, o.Yes, o.Overwrite = "", true, true
			must(t, os.WriteFile(m.config, []byte(old), 0o644))
			_, err := m.answer(o)
			must(t, err)
			contains(t, m.written(), "gate: B7", filepath.Join(filepath.Dir(m.config), "kept"))
		})
	}
}

func TestPathsThatOverlap(t *testing.T) {
	for _, c := range []struct{ config, state, fault string }{
		{"new/", "state", "is a folder"},
		{"gate.yaml", "gate.yaml/state", "cannot be the gate's folder"},
		{"gate.yaml", "specimens/state", ""},
		{"state/gate.yaml", "state", ""},
	} {
		t.Run(c.config+" and "+c.state, func(t *testing.T) {
			m, o := newMachine(t), answered()
			dir := filepath.Dir(m.config)
			m.config, o.StateDir, o.For = dir+"/"+c.config, dir+"/"+c.state, "trial"
			_, err := m.answer(o)
			if c.fault != "" {
				contains(t, fmt.Sprint(err), c.fault)
				if files, _ := os.ReadDir(dir); len(files) > 0 {
					t.Errorf("it left %v", files)
				}
				return
			}
			must(t, err)
			if info, err := os.Stat(o.StateDir); err != nil || info.Mode().Perm() != 0o700 {
				t.Errorf("the state folder is not private: %v, %v", info, err)
			}
		})
	}
}

func TestVisaDialogue(t *testing.T) {
	m, o := newMachine(t), Options{Scanner: []string{"/dev/ttyACM9"}}
	out, err := m.answer(o, "", "7", "Visas", "", "Germany", "de, no;FRA de", `null: #1 "A"`, "Accra", "Africa/Accra", "", "y")
	must(t, err)
	contains(t, out, "No preset supplies the signers", "at least one state", `"GERMANY" is not a country`, "from www.bsi.bund.de?", "REMOVE IT AFTERWARDS", "UT, to policy.visa.states")
	if strings.Contains(out, "no specimen is green") {
		t.Errorf("the sheet cannot open the gate:\n%s", out)
	}
	text := m.written()
	contains(t, text, "states: [DE, NO, FRA]", "Africa/Accra")
	cfg, _ := config.Load(m.config)
	if cfg.Gate != `null: #1 "A"` || strings.Contains(text, "specimens") || !slices.Equal(m.commands, []string{"sync", "doctor"}) {
		t.Errorf("it ran %q, and wrote\n%s", m.commands, text)
	}
}

func TestEntryFor(t *testing.T) {
	listed := []discover.Entry{{Device: "/dev/ttyACM7", YAML: `{type: serial, usb: "0c2e:0700"}`}}
	for text, want := range map[string]string{
		"/dev/ttyACM7":                   `{type: serial, usb: "0c2e:0700"}`,
		"/dev/serial/by-id/usb-A_B:0, x": `{type: serial, device: "/dev/serial/by-id/usb-A_B:0, x"}`,
		"ttyACM7":                        `{type: serial, usb: "0c2e:0700"}`,
		"hidraw77":                       "{type: hid, device: /dev/hidraw77}",
		"/dev/hidraw77":                  "{type: hid, device: /dev/hidraw77}",
		"/dev/input/event77":             "{type: keyboard, device: /dev/input/event77}",
		"/dev/video77":                   "{type: camera, device: /dev/video77}",
		"  - {type: hid,\n serial_number: '007'} # lane": `{type: hid, serial_number: "007"}`,
	} {
		if got, err := entryFor(text, listed); got != want || err != nil {
			t.Errorf("%q gives %s, %v; want %s", text, got, err, want)
		}
	}
}

// plug adds a pseudo-terminal to the machine's devices, and returns the scanner's end.
func (m *machine) plug(name string, likely bool) (port *os.File, device string) {
	port, tty, err := pty.Open()
	must(m.t, err)
	m.t.Cleanup(func() { _ = port.Close() })
	must(m.t, tty.Close())
	m.mu.Lock()
	defer m.mu.Unlock()
	m.scanners = append(m.scanners, discover.Entry{
		Type: "serial", Product: name, Device: tty.Name(), Likely: likely, YAML: fmt.Sprintf("{type: serial, device: %q}", tty.Name()),
	})
	return port, tty.Name()
}

func TestAScanFindsTheScanner(t *testing.T) {
	t.Parallel()
	m, o := newMachine(t), answered()
	o.Scanner, o.For, o.States = nil, "visa", []string{"DE"}
	m.plug("Modem", true)
	reader, readerPath := m.plug("Built-in", false)
	in, keys := io.Pipe()
	screen, out := io.Pipe()
	defer time.AfterFunc(time.Minute, func() { _ = screen.Close() }).Stop()
	go func() { _ = out.CloseWithError(m.run(o, in, out)) }()
	var seen strings.Builder
	text := bufio.NewReader(screen)
	await := func(part string) {
		t.Helper()
		for from := seen.Len(); !strings.HasSuffix(seen.String()[from:], part); {
			b, err := text.ReadByte()
			if err != nil {
				t.Fatalf("waiting for %q: %v\n%s", part, err, &seen)
			}
			seen.WriteByte(b)
		}
	}

	await("listening to Modem")
	scanner, scannerPath := m.plug("Xenon", true)
	await("listening to Xenon")
	fmt.Fprint(scanner, strings.Repeat("\x80\xf8\x00\xfe\x98\xe6", 8))
	await("try 115200 baud")
	await("listening to Xenon")
	fmt.Fprint(scanner, "PRIVATE 4006381333931\r")
	await("second device? [y/N]")
	if strings.Contains(seen.String(), "listening to Built-in") {
		t.Error("an unlikely device was opened unasked")
	}

	go fmt.Fprint(keys, "y\nPRIVATE typed\n2\n")
	await("listening to Built-in")
	fmt.Fprint(reader, "PRIVATE 4006381333931\r")
	await("Wrote ")
	_, err := io.Copy(&seen, text)
	must(t, err)
	contains(t, m.written(), scannerPath+`", baud: 115200}`, readerPath)
	if strings.Contains(seen.String(), "PRIVATE") {
		t.Errorf("a scan was shown:\n%s", &seen)
	}
}

// module is a Modbus module that records each write.
type module struct {
	modbus.RequestHandler
	mu     sync.Mutex
	on     [4]bool
	writes [4]int
	pulses [4]int
}

func (m *module) HandleCoils(r *modbus.CoilsRequest) ([]bool, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for i, on := range r.Args {
		coil := int(r.Addr) + i
		if m.writes[coil]++; on {
			m.pulses[coil]++
		}
		m.on[coil] = on
	}
	return slices.Clone(m.on[r.Addr : r.Addr+r.Quantity]), nil
}

func newModule(t *testing.T) (m *module, address string) {
	free, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	must(t, free.Close())
	m, address = &module{}, "tcp://"+free.Addr().String()
	server, err := modbus.NewServer(&modbus.ServerConfiguration{URL: address, MaxClients: 4}, m)
	must(t, err)
	must(t, server.Start())
	t.Cleanup(func() { _ = server.Stop() })
	return m, address
}

func TestARelayMovesOnlyWhenAsked(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		options func(*Options)
		lines   []string // after the address and the lines, if there are no flags
		pulses  [4]int   // green, none, relay, stop
	}{
		"Enter twice":       {lines: []string{"", ""}},
		"the lamp only":     {lines: []string{"y", "", ""}, pulses: [4]int{3, 0, 0, 0}},
		"the relay too":     {lines: []string{"n", "y", ""}, pulses: [4]int{0, 0, 1, 0}},
		"--yes":             {options: func(*Options) {}},
		"--yes --blink":     {options: func(o *Options) { o.Blink = new(true) }, pulses: [4]int{3, 0, 0, 0}},
		"--yes --open-gate": {options: func(o *Options) { o.OpenGate = new(true) }, pulses: [4]int{0, 0, 1, 0}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			coils, address := newModule(t)
			m, o := newMachine(t), answered()
			o.Output = nil
			if c.options != nil {
				o.Yes, o.Output = true, []string{fmt.Sprintf("{type: modbus, address: %q, green: 0, relay: 2, stop: 3}", address)}
				c.options(&o)
			}
			out, err := m.answer(o, append([]string{address, "0", "", "2"}, c.lines...)...)
			must(t, err)
			contains(t, m.written(), "green: 0, relay: 2")
			coils.mu.Lock()
			defer coils.mu.Unlock()
			if coils.pulses != c.pulses || coils.on != [4]bool{} || coils.writes[3] > 0 || coils.writes[2] > 0 && c.pulses[2] == 0 {
				t.Errorf("pulses %v, writes %v, still on %v\n%s", coils.pulses, coils.writes, coils.on, out)
			}
		})
	}
}

func TestOutputsThatAreFound(t *testing.T) {
	prepare := func() (*machine, Options) {
		m, o := newMachine(t), answered()
		o.Output, o.Blink = nil, new(false)
		m.outputs = []discover.Entry{
			{Type: "usb-relay", YAML: `{type: usb-relay, port: "9-9", green: 1, red: 2}`},
			{Type: "patlite", YAML: "{type: patlite, green: green, red: red}"},
		}
		m.chips = []gpioline.Chip{{Path: "/dev/gpiochip77", Label: "test", Lines: make([]gpioline.Line, 8)}}
		return m, o
	}
	m, o := prepare()
	_, err := m.answer(o, "1", "1", "", "2", "", "", "y", "GPIO17", "", "GPIO22", "", "LOW", "", "")
	must(t, err)
	contains(t, m.written(), `{type: usb-relay, port: "9-9", green: 2}`, "patlite", "{type: gpio, chip: test, green: GPIO17, relay: {line: GPIO22, active: low}}")

	m, o = prepare()
	o.Yes = true
	_, err = m.answer(o)
	must(t, err)
	if text := m.written(); !strings.Contains(text, "patlite") || strings.Contains(text, "usb-relay") || strings.Contains(text, "gpio") {
		t.Errorf("--yes must take the tower, and guess no wiring:\n%s", text)
	}
}
