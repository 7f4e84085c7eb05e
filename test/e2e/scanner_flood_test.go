package e2e

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/testkit"
)

// ssiPackets cuts a QR code's text into packets of Zebra's SSI.
func ssiPackets(text string) string {
	var stream []byte
	pieces := slices.Collect(slices.Chunk([]byte(text), 250))
	for i, piece := range pieces {
		packet := append([]byte{byte(5 + len(piece)), 0xf3, 0, byte(min(len(pieces)-1-i, 1)) << 1, 0x1c}, piece...)
		var sum uint16
		for _, c := range packet {
			sum -= uint16(c)
		}
		stream = binary.BigEndian.AppendUint16(append(stream, packet...), sum)
	}
	return string(stream)
}

// A scan of exactly the limit is judged. One byte more has one red, which names the limit.
func TestScanAtAndPastTheLimit(t *testing.T) {
	const limit = 64 << 10
	b := newScannerGate(t)
	for name, send := range map[string]func(string){
		"serial": func(text string) { b.send(text + "\r\n") },
		"STX":    func(text string) { b.send("\x02]Q1" + text + "\x03") },
		"SSI":    func(text string) { b.send(ssiPackets(text + "\r")) },
		"socket": b.submit,
	} {
		greens := b.greens() // new ones, since the same code at two scanners is one scan
		seal := greens[1]
		for _, size := range []int{limit, limit + 1, limit + 200, 3 * limit} {
			send(seal.Text[:len(seal.Text)-1] + strings.Repeat(" ", size-len(seal.Text)) + "}")
			if size == limit {
				b.expectGreen(seal, name)
			} else if verdict := b.Expect("malformed"); !strings.Contains(verdict.Message, "64 KiB") {
				t.Errorf("%s, %d bytes: %s", name, size, verdict.Message)
			}
			send(greens[0].Text)
			b.expectGreen(greens[0], fmt.Sprint(name, " after ", size))
		}
	}
}

// A broken device sends without end. It has one red while it is still sending,
// and the gate neither grows nor neglects its other scanners.
func TestScannerThatFloods(t *testing.T) {
	b := newScannerGate(t)
	b.Scan(b.Genuine())
	b.Expect("ok")
	memoryKiB := func() (kiB int) {
		status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", b.PID()))
		_, line, _ := strings.Cut(string(status), "RssAnon:")
		if _, err := fmt.Sscan(line, &kiB); err != nil {
			t.Fatal(err)
		}
		return kiB
	}
	noise := make([]byte, 1<<17)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	before := memoryKiB()
	const rounds = 48 // 6 MiB of each kind
	for _, flood := range [][2]string{
		{"HC1:", strings.Repeat("A", 1<<17)},
		{`{"data":[`, strings.Repeat("1,\r\n", 1<<15)},
		{"\xff\xff", string(noise)},
		{"", ssiPackets(strings.Repeat("A", 250*500+1))[:257*500]},
	} {
		b.send(flood[0] + flood[1])
		if verdict := b.Expect("malformed"); !strings.Contains(verdict.Message, "64 KiB") {
			t.Errorf("%.12q: %s", flood, verdict.Message)
		}
		b.Scan(b.Genuine())
		b.Expect("ok")
		for range rounds {
			b.send(flood[1])
		}
		if flood[0] == "" {
			b.send(ssiPackets(b.Genuine()))
		} else {
			b.send(b.Genuine() + "\r")
		}
		b.Expect("ok")
	}
	// Garbage that waits to be collected counts too.
	if grown := memoryKiB() - before; grown > 16<<10 && !testkit.Racing() {
		t.Errorf("24 MiB of input made the daemon grow by %d KiB", grown)
	}
}
