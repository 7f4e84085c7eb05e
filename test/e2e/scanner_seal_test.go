package e2e

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/sealgate/sealgate/internal/codec/sealdata"
)

// Signed seals with random content, between other codes and cut at random points, each give one right
// verdict. The drivers' own tests show that a whole seal does not wait for the idle gap.
func TestRandomSealsGiveOneVerdictEach(t *testing.T) {
	b, random := newScannerGate(t), rand.New(rand.NewPCG(3, 4))
	newSeal := func() string {
		const reservedTag = 7
		content, value := b.World.Visa().Seal(), make([]byte, random.IntN(255))
		for i := range value {
			value[i] = []byte{0, 2, 3, '\r', '\n', 0xff, byte(random.Uint32())}[random.IntN(7)]
		}
		content.Features = append(content.Features, sealdata.Element{Tag: reservedTag, Value: value})
		return must(b.World.SealSigner.VDS(content))
	}
	sendInPieces := func(stream string) {
		var pieces []string
		for stream != "" {
			size := 1 + random.IntN(min(len(stream), 120))
			pieces, stream = append(pieces, stream[:size]), stream[size:]
		}
		b.send(pieces...)
	}
	for _, framing := range []string{"%s", "%s\r", "%s\r\n", "]d1%s", "]d1%s\r", "\x02%s\x03", "\x02]d1%s\x03\r\n"} {
		for _, send := range []func(string){sendInPieces, sendInPieces, sendInPieces, b.submit} {
			send(fmt.Sprintf(framing, newSeal()) + fmt.Sprintf(framing, newSeal()) + b.Genuine() + "\n")
			for range 2 { // the default policy accepts no visa
				if verdict := b.Expect("policy"); !verdict.Valid || verdict.Format != "vds" {
					t.Fatalf("%q: got %s", framing, verdict.Line)
				}
			}
			b.Expect("ok")
		}
	}
}
