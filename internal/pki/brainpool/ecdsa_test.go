package brainpool_test

import (
	"bytes"
	"crypto/sha256"
	"math/big"
	"testing"

	"github.com/sealgate/sealgate/internal/pki/brainpool"
	"github.com/sealgate/sealgate/internal/pki/brainpool/curvetest"
)

func TestVerify(t *testing.T) {
	for _, c := range brainpool.All() {
		t.Run(c.Name, func(t *testing.T) {
			t.Parallel()
			for _, tt := range curvetest.Cases(c, 9) {
				key, err := c.NewPublicKey(tt.Key)
				if got := err == nil && key.Verify(tt.Digest, tt.R.Bytes(), tt.S.Bytes()); got != tt.Valid {
					t.Errorf("%s: got %v (%v), want %v", tt.Name, got, err, tt.Valid)
				}
			}
		})
	}
}

// The arithmetic takes these for granted.
func TestCurvesHaveTheShapeAssumed(t *testing.T) {
	for _, c := range brainpool.All() {
		for claim, holds := range map[string]bool{
			"P and N are prime":        c.P.ProbablyPrime(2) && c.N.ProbablyPrime(2),
			"P is 3 modulo 4":          c.P.Bit(0) == 1 && c.P.Bit(1) == 1,
			"P and N fill their bytes": c.P.BitLen()%8 == 0 && c.N.BitLen() == c.P.BitLen(),
			"N is below P":             c.N.Cmp(c.P) < 0,
			"G has the order N":        curvetest.Multiply(c, c.N, curvetest.Generator(c)).X == nil,
		} {
			if !holds {
				t.Errorf("%s: it is not so that %s", c.Name, claim)
			}
		}
	}
}

func FuzzPoint(f *testing.F) {
	c := brainpool.P256r1
	f.Add(c.Marshal(c.Gx, c.Gy))
	f.Add(append([]byte{3}, c.Gx.Bytes()...))
	f.Fuzz(func(t *testing.T, encoded []byte) {
		point, err := c.Uncompressed(encoded)
		if err != nil {
			return
		}
		p := curvetest.Point{X: new(big.Int).SetBytes(point[1:33]), Y: new(big.Int).SetBytes(point[33:])}
		if !bytes.HasPrefix(point[1:], encoded[1:]) || curvetest.Multiply(c, c.N, p).X != nil {
			t.Fatalf("%x was read as %x, which is another point or outside the group", encoded, point)
		}
	})
}

func BenchmarkVerify(b *testing.B) {
	digest := sha256.Sum256(nil)
	for _, c := range brainpool.All() {
		b.Run(c.Name, func(b *testing.B) {
			private := curvetest.GenerateKey(c)
			key, sig := private.Public().(*brainpool.PublicKey), private.SignRS(digest[:])
			b.ReportAllocs()
			for b.Loop() {
				if !key.Verify(digest[:], sig[:c.Size()], sig[c.Size():]) {
					b.Fatal("refused")
				}
			}
		})
	}
}
