package serial

import (
	"bytes"
	"log/slog"
	"math/bits"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/scanner/scannertest"
	"github.com/sealgate/sealgate/internal/scanner/sysfs"
	"github.com/sealgate/sealgate/scanner"
)

// harness runs a session on a fake clock.
type harness struct {
	*session
	now   time.Time
	scans []scanner.Scan
	sent  []byte
	log   bytes.Buffer
}

func newHarness(config Config) *harness {
	b := &harness{now: time.Now()}
	link := scanner.Link{Deliver: func(s scanner.Scan) { b.scans = append(b.scans, s) }, Log: slog.New(slog.NewTextHandler(&b.log, nil))}
	b.session = newSession(config, sysfs.Node{Path: config.Device}, link, func(command []byte) error {
		b.sent = append(b.sent, command...)
		return nil
	})
	b.sendSetup(b.now)
	return b
}

func (b *harness) wait(d time.Duration) {
	end := b.now.Add(d)
	for due := b.deadline(); !due.IsZero() && !due.After(end); due = b.deadline() {
		b.tick(due)
	}
	b.now = end
}

// play sends the stream in pieces, 100 ms apart, and returns all scans so far.
func (b *harness) play(size int, stream ...[]byte) (got []string) {
	for piece := range slices.Chunk(slices.Concat(stream...), size) {
		b.receive(piece, b.now)
		b.wait(100 * time.Millisecond)
	}
	b.wait(time.Minute)
	for _, scan := range b.scans {
		if scan.Damage != nil {
			got = append(got, scan.Damage.Error())
		} else {
			got = append(got, string(scan.Data))
		}
	}
	return got
}

func packet(status byte, text string) []byte {
	p := append([]byte{byte(5 + len(text)), 0xf3, 0, status, 0x1c}, text...)
	sum := 0x10000
	for _, c := range p {
		sum -= int(c)
	}
	return append(p, byte(sum>>8), byte(sum))
}

func TestSSI(t *testing.T) {
	const ack, nak, lost = "04 D0 04 00 FF 28 ", "05 D1 04 00 01 FF 25 ", "lost or corrupt"
	full := "HC1:" + strings.Repeat("A", 246)
	corrupt := packet(2, "MIDDLE")
	corrupt[6]++
	for name, c := range map[string]struct {
		stream  [][]byte
		want    []string
		answers string
	}{
		"one packet":      {[][]byte{scannertest.Hex("09 F3 00 00 1C 48 43 31 3A FD F2")}, []string{"HC1:"}, ack},
		"length is CR":    {[][]byte{packet(0, "HC1:ABCD")}, []string{"HC1:ABCD"}, ack},
		"no read":         {[][]byte{scannertest.Hex("07 F3 00 00 01 4E 52 FE 65")}, nil, ack},
		"their ACK":       {[][]byte{[]byte(dcc + "\r\n"), scannertest.Hex("04 D0 00 00 FF 2C"), []byte(dcc + "\r")}, []string{dcc, dcc}, ""},
		"many packets":    {[][]byte{packet(2, full), packet(2, full[4:]), packet(0, "Z\r")}, []string{full + full[4:] + "Z"}, ack + ack + ack},
		"our ACK lost":    {[][]byte{packet(2, full), packet(3, full), packet(0, "Z"), packet(1, "Z")}, []string{full + "Z"}, ack + ack + ack + ack},
		"resent":          {[][]byte{packet(2, full), corrupt, packet(3, "MIDDLE"), packet(0, "Z")}, []string{full + "MIDDLEZ"}, ack + nak + ack + ack},
		"never resent":    {[][]byte{packet(2, full), corrupt, packet(0, "Z"), packet(0, dcc)}, []string{lost, dcc}, ack + nak + ack + ack},
		"rest never came": {[][]byte{packet(2, full)}, []string{lost}, ack},
		"cut-off packet":  {[][]byte{packet(0, full)[:20]}, []string{lost}, nak},
	} {
		for _, size := range []int{1, 7, 4096} {
			b := newHarness(configFor("/dev/ttyS0"))
			got := b.play(size, c.stream...)
			if !slices.EqualFunc(got, c.want, func(got, want string) bool { return got == want || want == lost && strings.Contains(got, lost) }) {
				t.Errorf("%s, in pieces of %d: got %q", name, size, got)
			}
			if !bytes.Equal(b.sent, scannertest.Hex(c.answers)) {
				t.Errorf("%s, in pieces of %d: answered % X", name, size, b.sent)
			}
		}
	}
}

func TestSSIModel(t *testing.T) {
	config := configFor("/dev/ttyS0")
	config.Model = "zebra-ssi"
	b := newHarness(config)
	b.wait(time.Second)
	b.play(64, packet(0, dcc))
	b.scans[0].Answer(scanner.Answer{Result: "green"})
	if want := scannertest.Hex("00  07 C6 04 00 FF EE 01 FD 41  04 D0 04 00 FF 28  05 E6 04 00 00 FF 11"); !bytes.Equal(b.sent, want) || b.scans[0].Symbology != "qr" {
		t.Errorf("sent % X for %+v", b.sent, b.scans[0])
	}
}

// misread returns what a UART makes of text that is sent at ratio times its rate.
func misread(text string, ratio float64) (out []byte) {
	var line []byte
	for _, c := range []byte(text) {
		for bit := range 10 {
			line = append(line, byte((uint(c)<<1|1<<9)>>bit&1))
		}
	}
	level := func(at float64) byte { return line[min(int(at), len(line)-1)] }
	for at := 0.0; int(at) < len(line); at += ratio / 16 {
		if level(at) == 0 {
			var c byte
			for bit := range 8 {
				c |= level(at+(float64(bit)+1.5)*ratio) << bit
			}
			out, at = append(out, c), at+9.5*ratio
		}
	}
	return out
}

func TestWrongLineSettingsAreNamed(t *testing.T) {
	text := strings.Repeat(dcc+"R318UQ%0F*3LTOM7SB3XFHWG/", 12) + "\r"
	for _, ratio := range []float64{1. / 12, 1. / 4, 1. / 2, 2, 3, 4, 6, 12} {
		got := newHarness(configFor("/dev/ttyUSB0")).play(4096, misread(text, ratio))
		if len(got) != 1 || !strings.Contains(got[0], `wrong baud rate; "baud" is 9600`) {
			t.Errorf("at %.2f times the rate: %d scans, %.90q", ratio, len(got), got)
		}
	}
	sevenEven := []byte(text)
	for i, c := range sevenEven {
		sevenEven[i] |= byte(bits.OnesCount8(c)&1) << 7
	}
	scannertest.Contains(t, newHarness(configFor("/dev/ttyUSB0")).play(4096, sevenEven), "data_bits: 7", "parity: even")

	for device, text := range map[string]string{"/dev/ttyACM0": "\xf8\x80\xfe\x80", "/dev/ttyUSB0": "Grüße, 東京"} {
		if got := newHarness(configFor(device)).play(4096, []byte(text)); !slices.Equal(got, []string{text}) {
			t.Errorf("%s: got %q", device, got)
		}
	}
}

func TestOverrunDamagesItsScan(t *testing.T) {
	b, asked := newHarness(configFor("/dev/ttyS0")), 0
	b.overran = func() bool { asked++; return asked == 2 }
	if got := b.play(4096, []byte(dcc+"1\r"+dcc+"2\r"+dcc+"3\r")); !slices.Equal(got, []string{dcc + "1", errOverrun.Error(), dcc + "3"}) {
		t.Errorf("got %q", got)
	}
}

func TestSetupRepliesAreNotScans(t *testing.T) {
	config := configFor("/dev/ttyS0")
	config.Setup, config.Acknowledge = []string{"i"}, true
	b := newHarness(config)
	b.play(4096, []byte("Firmware 1.2\r\nSerial 7\r\n"+dcc+"\r"))
	got := b.play(4096, []byte("\x15hello\r"))
	if !slices.Equal(got, []string{dcc, "hello"}) || string(b.sent) != "i\x06\x06" {
		t.Errorf("got %q, sent %q", got, b.sent)
	}
	scannertest.Contains(t, b.log.String(), "refused a command")
}

func TestParseCommand(t *testing.T) {
	for text, want := range map[string]string{
		"<SYN>M<cr>BEP1.": "\x16M\rBEP1.", "<7E><0x00><FF>><3C>": "\x7e\x00\xff><", "<LF><US>": "\n\x1f", "": "", "a<b": "", "<7>": "", "<ENTER>": "",
	} {
		if got, err := parseCommand(text); string(got) != want || (err != nil) != (want == "") {
			t.Errorf("%q: got %q, %v", text, got, err)
		}
	}
}

func FuzzSession(f *testing.F) {
	f.Add(slices.Concat(packet(2, dcc), packet(0, "Z"), []byte(dcc+"\r")), uint8(3))
	f.Fuzz(func(t *testing.T, stream []byte, size uint8) {
		_, _ = parseCommand(string(stream))
		b := newHarness(configFor("/dev/ttyS0"))
		b.play(int(size)+1, stream)
		if got := b.play(64, []byte(dcc+"\r")); len(got) == 0 || got[len(got)-1] != dcc {
			t.Fatalf("the next scan was lost: %q", got)
		}
	})
}

func TestReaderIsArmedAgain(t *testing.T) {
	const arm, zone = "C\x00\x01\x01", "I<UTOERIKSSON<<ANNA<MARIA<<<<<<<<<<<\rD231458907UTO7408122F1204159<<<<<<<6"
	b := newHarness(Config{Model: "elyctis", IdleGap: time.Second})
	b.arm(b.now)
	b.receive([]byte("C\x00\x00I\x00J"+zone+"\r"), b.now)
	if len(b.scans) != 1 || string(b.scans[0].Data) != zone || string(b.sent) != arm+arm {
		t.Fatalf("got %+v, and sent %q", b.scans, b.sent)
	}
	if b.wait(armInterval); string(b.sent) != arm+arm+arm {
		t.Errorf("an idle reader was sent %q", b.sent)
	}
}

func TestRTS(t *testing.T) {
	const ssiAck = "\x04\xd0\x00\x00\xff\x2c"
	for _, c := range []struct {
		rts, model, device, stream string
		low                        bool
	}{
		{"auto", "", "ttyS0", "text", false},
		{"auto", "zebra-ssi", "ttyS0", "", true},
		{"auto", "", "ttyS0", ssiAck, true},
		{"auto", "zebra-ssi", "ttyACM0", "", false},
		{"high", "zebra-ssi", "ttyS0", "", false},
		{"low", "", "ttyS0", "", true},
	} {
		b, low := newHarness(Config{Address: scanner.Address{Device: c.device}, RTS: c.rts, Model: c.model}), false
		b.lowerRTS = func() { low = true }
		b.setRTS()
		if b.receive([]byte(c.stream), b.now); low != c.low {
			t.Errorf("%+v: low is %v", c, low)
		}
	}
}
