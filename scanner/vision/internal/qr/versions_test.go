package qr

import (
	"slices"
	"testing"

	"github.com/makiuchi-d/gozxing/qrcode/decoder"
)

func TestVersionsEqualZXings(t *testing.T) {
	for size := range 200 {
		got, ok := versionOfSide(size)
		want, err := decoder.Version_GetProvisionalVersionForDimension(size)
		if ok != (err == nil) || ok && (got.number != want.GetVersionNumber() || !slices.Equal(got.centres, want.GetAlignmentPatternCenters())) {
			t.Fatalf("side %d: %+v", size, got)
		}
		for bits := uint(0); ok && bits < 4; bits++ {
			level, _ := decoder.ErrorCorrectionLevel_ForBits(bits)
			if table := want.GetECBlocksForLevel(level); got.levels[bits] != (blocks{table.GetNumBlocks(), table.GetECCodewordsPerBlock()}) {
				t.Errorf("version %d, level %v: %v", got.number, level, got.levels[bits])
			}
		}
	}
}
