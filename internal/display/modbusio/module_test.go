package modbusio

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/display/panel"
)

// fakeModule speaks Modbus TCP. It logs each connect, and each write as "function address=value" in hex.
type fakeModule struct {
	address string

	mu     sync.Mutex
	log    []string
	bits   byte                      // the answer to every read of coils or inputs
	answer func(frame []byte) []byte // if set, it replaces each answer
	ended  chan error                // receives how each connection ended
}

func newFakeModule(t *testing.T) *fakeModule {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	m := &fakeModule{address: "tcp://" + listener.Addr().String(), ended: make(chan error, 16)}
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			m.with(func() { m.log = append(m.log, "connect") })
			go m.serve(conn)
		}
	}()
	return m
}

func (m *fakeModule) with(do func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	do()
}

func (m *fakeModule) serve(conn net.Conn) {
	defer conn.Close()
	for {
		frame := make([]byte, 12)
		if _, err := io.ReadFull(conn, frame); err != nil {
			m.ended <- err
			return
		}
		m.with(func() {
			switch function := frame[7]; function {
			case 1, 2:
				frame = append(frame[:8], 1, m.bits)
			case 3:
				frame = append(frame[:8], 2, 0, 0)
			default:
				m.log = append(m.log, fmt.Sprintf("%d %x=%x", function, binary.BigEndian.Uint16(frame[8:]), binary.BigEndian.Uint16(frame[10:])))
			}
			frame[5] = byte(len(frame) - 6)
			if m.answer != nil {
				frame = m.answer(frame)
			}
		})
		_, _ = conn.Write(frame)
	}
}

func (m *fakeModule) expect(t *testing.T, want string) {
	t.Helper()
	m.with(func() {
		t.Helper()
		if got := strings.Join(m.log, ", "); got != want {
			t.Errorf("the module got %q, want %q", got, want)
		}
		m.log = nil
	})
}

func (m *fakeModule) decode(t *testing.T, keys string, into any) {
	must(t, yamlconf.Decode("gate.yaml", fmt.Appendf(nil, "{address: %q, %s}", m.address, keys), into))
}

func (m *fakeModule) open(t *testing.T, pool *Pool, keys string) panel.Bank {
	var c Config
	m.decode(t, keys, &c)
	bank, err := New(c, pool).Open(t.Context())
	must(t, err)
	return bank
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestWrites(t *testing.T) {
	for keys, want := range map[string]string{
		"relay: 2, green: {line: 0, active: low}": "connect, 5 2=0, 5 0=ff00, 5 2=ff00, 5 2=0, 5 0=ff00",
		"relay: 2, pulse: waveshare":              "connect, 5 2=0, 5 202=3, 5 2=0",
		"relay: 2, watchdog: 2s":                  "connect, 5 2=0, 5 2=ff00, 5 2=0",
		"relay: 2, watchdog: {after: 2s, register: 0x22c, step: 100ms, clear: 0x1030}": "connect, 5 1030=ff00, 5 2=0, 6 22c=14, 5 2=ff00, 5 2=0",
	} {
		m := newFakeModule(t)
		bank := m.open(t, &Pool{}, "timeout: 10s, "+keys)
		must(t, bank.Set(panel.Change{On: true, For: 250 * time.Millisecond}))
		must(t, bank.Close())
		m.expect(t, want)
	}
}

func TestEntriesShareOneConnection(t *testing.T) {
	m, pool := newFakeModule(t), &Pool{}
	m.with(func() { m.bits = 0b1001 })
	var c InputConfig
	m.decode(t, "timeout: 10s, passed: 4, override: 5, inhibit: 7, tamper: 900", &c)
	source, err := c.Reader(pool).Open(t.Context())
	must(t, err)
	defer source.Close()
	must(t, m.open(t, pool, "timeout: 10s, unit: 2, green: 1").Close())
	levels, err := source.Read()
	if !slices.Equal(levels, []bool{true, true, true, false}) {
		t.Errorf("inhibit, tamper, passed and override are %v, %v", levels, err)
	}
	m.expect(t, "connect, 5 1=0, 5 1=0")
}

func TestCheckCorrectsCoilsButRepeatsNoPulse(t *testing.T) {
	m := newFakeModule(t)
	bank := m.open(t, &Pool{}, "timeout: 10s, relay: 0, stop: 1, green: 2")
	defer bank.Close()
	m.with(func() { m.bits, m.log = 0b010, nil })
	must(t, bank.Check([]bool{true, false, true}))
	m.expect(t, "5 1=0, 5 2=ff00")
}

func TestNothingIsSentLate(t *testing.T) {
	m := newFakeModule(t)
	bank := m.open(t, &Pool{}, "timeout: 10s, relay: 0")
	defer bank.Close()
	if err := bank.Set(panel.Change{On: true, By: time.Now().Add(-time.Millisecond)}); err == nil {
		t.Error("a late change was accepted")
	}
	m.expect(t, "connect, 5 0=0")
}

func TestFailedOnIsNotRepeated(t *testing.T) {
	for want, answer := range map[string]func([]byte) []byte{
		"no answer within 1s":             func([]byte) []byte { return nil },
		"makes no sense (protocol error)": func([]byte) []byte { return bytes.Repeat([]byte{0xff}, 40) },
		"makes no sense (bad unit id)":    func(frame []byte) []byte { frame[6]++; return frame },
	} {
		m, pool := newFakeModule(t), &Pool{}
		bank := m.open(t, pool, "timeout: 1s, relay: 0")
		m.with(func() { m.answer = answer })
		if err := bank.Set(panel.Change{On: true}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
		// A reset shows that the kernel dropped whatever it had not yet delivered.
		if err := <-m.ended; !strings.Contains(err.Error(), "reset") {
			t.Errorf("%s: the connection ended with %v", want, err)
		}
		if bank.Close() == nil {
			t.Errorf("%s: Close reports that all is off", want)
		}
		m.with(func() { m.answer = nil })
		must(t, m.open(t, pool, "timeout: 1s, relay: 0").Close())
		m.expect(t, "connect, 5 0=0, 5 0=ff00, connect, 5 0=0, 5 0=0")
	}
}

func TestRefusalAndAbsence(t *testing.T) {
	m := newFakeModule(t)
	m.with(func() {
		m.answer = func(frame []byte) []byte { return append(frame[:5], 3, frame[6], frame[7]|0x80, 2) }
	})
	for address, want := range map[string]string{
		m.address:                        "refuses to switch green (coil 9): illegal data address",
		"rtu://" + t.TempDir() + "/port": "port: not found; plug",
	} {
		var c Config
		(&fakeModule{address: address}).decode(t, "timeout: 10s, green: 9", &c)
		if _, err := New(c, &Pool{}).Open(t.Context()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
