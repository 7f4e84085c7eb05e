package raster

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
)

func randomPlane(random *rand.Rand) Plane {
	p := Plane{W: MinSide + random.IntN(150), H: MinSide + random.IntN(20)}
	p.Stride = p.W + random.IntN(9)
	p.Pix = make([]uint8, (p.H-1)*p.Stride+p.W)
	base, spread := random.IntN(256), 1+random.IntN(256)
	for i := range p.Pix {
		p.Pix[i] = uint8(base + random.IntN(spread))
	}
	return p
}

// The vector and the portable kernels are both held to a plain loop.
func TestKernels(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		p := randomPlane(random)
		blocks, rows := p.W/block, 1+random.IntN(block)
		levels := make([]uint8, blocks)
		wantExtremes, wantBits, wantHalf := make([]uint8, 2*blocks), make([]uint8, rows*blocks), make([]uint8, p.W/2)
		for b := range levels {
			levels[b] = uint8(random.IntN(allDark + 1))
			for i := range block * block {
				x, y := i%block, i/block
				v := p.row(y)[b*block+x] / 2
				wantExtremes[2*b], wantExtremes[2*b+1] = max(wantExtremes[2*b], 127-v), max(wantExtremes[2*b+1], v)
				if y < rows && v < levels[b] {
					wantBits[y*blocks+b] |= 1 << x
				}
			}
		}
		for x := range wantHalf {
			wantHalf[x] = uint8((int(p.row(0)[2*x]) + int(p.row(0)[2*x+1]) + int(p.row(1)[2*x]) + int(p.row(1)[2*x+1]) + 2) / 4)
		}
		check := func(name string, want []uint8, kernel func(out []uint8)) {
			got := make([]uint8, len(want))
			if kernel(got); !bytes.Equal(got, want) {
				t.Fatalf("%s, width %d:\n got %x\nwant %x", name, p.W, got, want)
			}
		}
		check("extremes", wantExtremes, func(out []uint8) { extremes(out, p.Pix, p.Stride) })
		check("fastExtremes", wantExtremes, func(out []uint8) { fastExtremes(out, p.Pix, p.Stride) })
		check("threshold", wantBits, func(out []uint8) { threshold(out, blocks, p.Pix, p.Stride, levels, rows) })
		check("fastThreshold", wantBits, func(out []uint8) { fastThreshold(out, blocks, p.Pix, p.Stride, levels, rows) })
		seven := make([]uint8, blocks*block+1+random.IntN(40))
		for i := range seven {
			seven[i] = uint8(random.IntN(128))
		}
		wantRaised, ahead := make([]uint8, blocks*block), len(seven)-blocks*block
		for i := range wantRaised {
			wantRaised[i] = max(seven[i], seven[i+ahead])
		}
		for name, kernel := range map[string]func(out, other []uint8){"raise": raise, "fastRaise": fastRaise} {
			check(name, wantRaised, func(out []uint8) {
				pix := slices.Clone(seven)
				kernel(pix[:len(out)], pix[ahead:])
				copy(out, pix)
			})
		}
		check("halve", wantHalf, func(out []uint8) { halve(out, p.row(0), p.row(1)) })
		check("fastHalve", wantHalf, func(out []uint8) { fastHalve(out, p.row(0), p.row(1)) })
	}
}

func TestUnsharp(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	var got Plane
	for range 200 {
		p, halves := randomPlane(random), random.IntN(8)-2
		if random.IntN(2) == 0 { // the greatest contrast
			for i, v := range p.Pix {
				p.Pix[i] = v % 2 * 255
			}
		}
		got.unsharp(&p, halves)
		for i, pixel := range got.Pix {
			x, y, blurred := i%p.W, i/p.W, 0
			for k, weight := range [...]int{1, 2, 1, 2, 4, 2, 1, 2, 1} {
				blurred += weight * int(p.row(min(max(y+k/3-1, 0), p.H-1))[min(max(x+k%3-1, 0), p.W-1)])
			}
			v := int(p.row(y)[x])
			if want := min(max(v+(halves*(16*v-blurred)+16)>>5, 0), 255); int(pixel) != want {
				t.Fatalf("%d halves, pixel (%d, %d) of %d×%d: %d, want %d", halves, x, y, p.W, p.H, pixel, want)
			}
		}
	}
}

func TestMinima(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	for range 500 {
		p, border := randomPlane(random), 1+random.IntN(5)
		if p.W < block+2*border {
			continue
		}
		up, row, down := p.around(1)
		var want []int32
		for x := border; x < p.W-border; x++ {
			if row[x] < min(row[x-1], slices.Min(up[x-1:x+2])) && row[x] <= min(row[x+1], slices.Min(down[x-1:x+2])) {
				want = append(want, int32(x))
			}
		}
		if got := p.Minima(nil, 1, border); !slices.Equal(got, want) {
			t.Fatalf("width %d, border %d: minima %v, want %v", p.W, border, got, want)
		}
	}
}

func TestBinariseKeepsBlackAndWhite(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	var b Binariser
	var m Bitmap
	for range 100 {
		p := randomPlane(random)
		for i := range p.Pix {
			p.Pix[i] = uint8(30 + 190*random.IntN(2))
		}
		b.Binarise(&m, &p, Tuning{})
		for y := range p.H {
			var want []int32
			for x := 0; x <= p.W; x++ {
				if dark := x < p.W && p.row(y)[x] < 128; dark != (len(want)%2 == 1) {
					want = append(want, int32(x))
				}
			}
			if got := m.Edges(nil, y); !slices.Equal(got, want) {
				t.Fatalf("%d×%d, row %d: edges %v, want %v", p.W, p.H, y, got, want)
			}
		}
	}
}

func TestLineAgreesWithAt(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for range 500 {
		p := randomPlane(random)
		from := geom.Pt(random.Float64()*float64(p.W+4)-2, random.Float64()*float64(p.H+4)-2)
		step := geom.Pt(random.NormFloat64(), random.NormFloat64()/3)
		var line [9]int32
		p.Line(line[:], from, step)
		for i, got := range line {
			if want := p.At(from.Add(step.Mul(float64(i)))); max(got-want, want-got) > 3*256 {
				t.Fatalf("sample %d from %v by %v: %d, want %d", i, from, step, got, want)
			}
		}
	}
}
