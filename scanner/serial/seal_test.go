package serial

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/scanner/scannertest"
)

// Time stands still, so a scan that waits for the idle gap is missing.
func TestSealsAmongOtherCodes(t *testing.T) {
	for _, packets := range []bool{false, true} {
		for seed := range uint64(300) {
			r := rand.New(rand.NewPCG(seed, 19))
			codes, scans := scannertest.SealsAmongOthers(r)
			stream := []byte(strings.Join(scans, ""))
			if packets {
				stream = nil
				for _, scan := range scans {
					pieces := scannertest.Pieces(r, []byte(scan), 250)
					for _, piece := range pieces[:len(pieces)-1] {
						stream = append(stream, packet(2, string(piece))...)
					}
					stream = append(stream, packet(0, string(pieces[len(pieces)-1]))...)
				}
			}
			b := newHarness(configFor("/dev/ttyS0"))
			for _, piece := range scannertest.Pieces(r, stream, 1<<r.IntN(11)) {
				b.receive(piece, b.now)
			}
			if atOnce, got := len(b.scans), b.play(1); atOnce != len(codes) || !slices.Equal(got, codes) {
				t.Fatalf("seed %d, packets %t: %d scans at once\nsent %q\n got %q", seed, packets, atOnce, scans, got)
			}
		}
	}
}

func TestBrokenSealIsOneScan(t *testing.T) {
	seal := scannertest.RandomSeal(rand.New(rand.NewPCG(1, 19)))
	for _, broken := range []string{seal[:17], seal[:4] + "\x00\x00\r\x03AB\r\n12345678\r\x04"} {
		b := newHarness(configFor("/dev/ttyS0"))
		if got := b.play(7, []byte(broken)); !slices.Equal(got, []string{broken}) {
			t.Errorf("%q gave %q", broken, got)
		}
	}
}
