package hidreport

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/scanner/scannertest"
)

// Expire is never called, so a scan that waits for it is missing.
func TestSealsAmongOtherCodes(t *testing.T) {
	const bare = "05 8C 09 02 A1 01 75 08 95 38 09 FE 81 02 C0"
	pos, noCount := parse(t, scannertest.POSDescriptor), parse(t, bare)
	for name, c := range map[string]struct {
		decoder func() Decoder
		reports func(r *rand.Rand, scan string) [][]byte
	}{
		"POS": {func() Decoder { return NewPOS(pos, 0) }, func(_ *rand.Rand, scan string) [][]byte { return scannertest.POSReports(scan) }},
		"POS with no count or flag": {func() Decoder { return NewPOS(noCount, 0) }, func(_ *rand.Rand, scan string) [][]byte {
			return slices.Collect(slices.Chunk(append([]byte(scan), make([]byte, 56-len(scan)%56)...), 56))
		}},
		"SNAPI": {NewSNAPI, func(r *rand.Rand, scan string) (reports [][]byte) {
			pieces := scannertest.Pieces(r, []byte(scan), 26)
			for i, piece := range pieces {
				reports = append(reports, append([]byte{snapiPart, byte(len(pieces)), byte(i), byte(len(piece)), 0x1b, 0}, piece...))
			}
			return reports
		}},
	} {
		for seed := range uint64(300) {
			r := rand.New(rand.NewPCG(seed, 19))
			codes, scans := scannertest.SealsAmongOthers(r)
			decoder, got := c.decoder(), []string{}
			for _, scan := range scans {
				for _, report := range c.reports(r, scan) {
					frames, _ := decoder.Receive(report, time.Time{})
					for _, frame := range frames {
						if !frame.Reply {
							got = append(got, string(frame.Data))
						}
					}
				}
			}
			if !slices.Equal(got, codes) {
				t.Errorf("%s, seed %d:\nsent %q\n got %q", name, seed, scans, got)
				break
			}
		}
	}
}
