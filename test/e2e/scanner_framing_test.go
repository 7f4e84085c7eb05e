package e2e

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// A serial scan that arrives in several reads is one scan.
func TestScanInSeveralReads(t *testing.T) {
	b, random := newScannerGate(t), rand.New(rand.NewPCG(1, 2))
	for _, sample := range b.greens() {
		for _, framing := range []string{"%s\r", "%s\n", "%s\r\n", "%s\t", "\x02%s\x03\r\n", "]Q1%s\x04", "]Q2\\000026%s\r"} {
			var pieces []string
			stream := fmt.Sprintf(framing, sample.Text)
			for rest := stream; rest != ""; {
				size := 1 // in the prefix and the suffix
				if len(stream)-len(rest) > 16 && len(rest) > 4 {
					size += random.IntN(min(len(rest)-4, 200))
				}
				pieces, rest = append(pieces, rest[:size]), rest[size:]
			}
			b.send(pieces...)
			b.expectGreen(sample, framing)
		}
	}
}

// Some issuers wrap a code over lines. Its first line is not the whole code.
func TestScanWrappedOverLines(t *testing.T) {
	b := newScannerGate(t)
	forSocket := b.greens() // the same code at two scanners is one scan
	for i, sample := range b.greens() {
		if sample.Format == credential.VDSNC {
			continue // JSON may break only between its tokens
		}
		for _, width := range []int{40, 64, 76} {
			wrap := func(code specimen.Sample, lineBreak string) string {
				return string(bytes.Join(slices.Collect(slices.Chunk([]byte(code.Text), width)), []byte(lineBreak)))
			}
			for _, stream := range []string{wrap(sample, "\n") + "\r", wrap(sample, "\r\n") + "\t", "\x02" + wrap(sample, "\r\n") + "\x03"} {
				b.send(stream)
				b.expectGreen(sample, stream)
			}
			b.submit(wrap(forSocket[i], "\n") + "\n")
			b.expectGreen(sample, "on the socket")
		}
	}
}

// If UTF-8 were read as Latin-1 between port and parser, a name with an accent
// would break the signature.
func TestScanKeepsItsUTF8(t *testing.T) {
	b := newScannerGate(t)
	// Among their bytes are 85 and A0, which are blanks in Latin-1, 9B, which
	// starts an escape, and D0, D1 and F3, which are opcodes of SSI.
	for _, name := range []string{"MÜLLER ÅSA", "NICOLÒ à Ûy", "ЖУКОВА Юлия", "山田 𠮷子", "علي", "A\U000E0100B"} {
		now := b.World.Now
		data := specimen.VDSNCVaccination(now.AddDate(1, 0, 0), now.AddDate(0, -3, 0), now.AddDate(0, -2, 0))
		data["msg"].(specimen.Object)["pid"].(specimen.Object)["n"] = name
		code, err := b.World.BarcodeSigner.VDSNC(data)
		if err != nil || !strings.Contains(code, name) {
			t.Fatalf("the specimen is %s, %v", code, err)
		}
		forSocket := must(b.World.BarcodeSigner.VDSNC(data)) // the same code at two scanners is one scan
		inside := strings.Index(code, name) + 2
		for _, lead := range []string{"", "\xef\xbb\xbf", "]Q1", "]Q2\\000026", "]d4\\000003"} {
			b.send(lead+code[:inside], code[inside:inside+1], code[inside+1:]+"\r\n")
			b.Expect("ok")
			b.submit(lead + forSocket)
			if got := b.Expect("ok").Holder.Name; got != name {
				t.Errorf("%q became %q", name, got)
			}
		}
	}
}

// A scanner's answer to a command can look like a scan between STX and ETX. It
// must give no verdict.
func TestScannerAnswersAreNoScans(t *testing.T) {
	b := newScannerGate(t)
	greens := b.greens()
	for i, answer := range []string{
		"\x02\x010000#SCNTRG1\x06;\x03", "\x02\x010000@SCNMOD9\x15;\x03\r\n", // Newland
		"\x02\x00\x00\x01\x00\x33\x31", "\x02\x00\x03\x01\x00\x6a\x61", "\x02\x00\x00\x02\x03\r\x12\x34", // GM65
		"BEPLVL3\x06.", "BEPLVL3\x06;KBDCTY9\x05!", "REVINFProduct: X\r\nRevision: 2\r\n\x06.", "\x02BEPLVL3\x06.\x03", // Honeywell
		"\x16\rTRIG:1\x16\n",                                         // Access-IS
		"\x04\xd0\x00\x00\xff\x2c", "\x07\xf3\x00\x00\x01NR\xfe\x65", // Zebra
		"\x06", "\x15", "\x06\r\n", "\x06.", "!", "\x11", "NR\r", "\x02NR\x03", "\x02\x03",
		"\x02\x06\x03", "\x02\x15\x03\r\n", "\x02TRIGGER\x06\x03", "\x02TRIGGER\x06;\x03",
	} {
		sample := greens[i%len(greens)]
		b.send(answer + sample.Text + "\r")
		b.expectGreen(sample, answer)
		b.send(append(strings.Split(answer, ""), "\x02"+sample.Text+"\x03")...)
		b.expectGreen(sample, answer)
	}
}
