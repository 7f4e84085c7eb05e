package vision_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/scanner/vision"
)

// zint encodes data with an encoder that shares no ancestry with our decoders.
func zint(t *testing.T, symbology, data string, options ...string) symbol {
	t.Helper()
	name := cmp.Or(map[string]string{vision.QR: "QRCODE", vision.Aztec: "AZTEC", vision.DataMatrix: "DATAMATRIX"}[symbology], symbology)
	command := exec.Command(testkit.Tool(t, "zint"), append(options, "--barcode="+name, "--dump", "--input=-")...)
	command.Stdin = strings.NewReader(data)
	dump, err := command.Output()
	if err != nil {
		t.Fatalf("zint %v: %v", options, err)
	}
	var s symbol
	for line := range strings.Lines(string(dump)) {
		var row []bool
		for _, digit := range strings.Join(strings.Fields(line), "") {
			value, err := strconv.ParseUint(string(digit), 16, 4)
			if err != nil {
				t.Fatal(err)
			}
			row = append(row, value&8 != 0, value&4 != 0, value&2 != 0, value&1 != 0)
		}
		s = append(s, row)
	}
	return s
}

// cleanAndFlawed reads a symbol as it is and with one module wrong, which takes another path.
func cleanAndFlawed(t *testing.T, s symbol, symbology, data string) vision.Code {
	t.Helper()
	expect(t, s.flat(2, 2), symbology, data)
	x, y := 1, 2
	if symbology == vision.QR {
		x, y = 9, 10
	}
	s[y][x] = !s[y][x]
	return expect(t, s.flat(2, 2), symbology, data)
}

func TestExactBytes(t *testing.T) {
	var every []byte
	for b := range 256 {
		every = append(every, byte(b))
	}
	long := strings.Repeat("x", 80)
	cases := []struct {
		name, data, text string
		options          []string
	}{
		{"every byte", string(every), "", nil},
		{"every byte as ECI 899", string(every), "", []string{"--eci=899"}},
		{"UTF-8 undeclared", "Müller 北京", "Müller 北京", nil},
		{"UTF-8", "Müller 北京", "Müller 北京", []string{"--eci=26"}},
		{"Latin-1 undeclared", "M\xfcller", "Müller", nil},
		{"Latin-1 that looks like UTF-8", "\xc3\xa9", "Ã©", []string{"--eci=3"}},
		{"Cyrillic", "\xb8\xd2\xd0\xdd" + long, "Иван" + long, []string{"--eci=7"}},
		{"Hebrew", "\xe0\xe1" + long, "אב" + long, []string{"--eci=10"}},
		{"Shift JIS", "\x93\x8c\x8b\x9e", "東京", []string{"--eci=20"}},
		{"UTF-16", "\x00A\x04\x18", "AИ", []string{"--eci=25"}},
		{"a private ECI", "abc" + long, "abc" + long, []string{"--eci=811799"}},
		{"an ECI with a reserved codeword", "abc" + long, "abc" + long, []string{"--eci=375"}},
		{"structured append", "part" + long, "part" + long, []string{"--structapp=2,3"}},
		{"a macro", "[)>\x1e05\x1dABC\x1e\x04", "[)>\x1e05\x1dABC\x1e\x04", nil},
	}
	for _, symbology := range symbologies {
		for _, c := range cases {
			t.Run(symbology+"/"+c.name, func(t *testing.T) {
				code := cleanAndFlawed(t, zint(t, symbology, c.data, append(c.options, "--binary")...), symbology, c.data)
				if c.text != "" && code.Text != c.text {
					t.Errorf("text %q, want %q", code.Text, c.text)
				}
			})
		}
		t.Run(symbology+"/GS1", func(t *testing.T) {
			expect(t, zint(t, symbology, "[10]AB%12[21]XYZ", "--gs1").flat(2, 2), symbology, "10AB%12\x1d21XYZ")
		})
	}
	t.Run("Kanji mode", func(t *testing.T) {
		code := expect(t, zint(t, vision.QR, "東京都千代田区").flat(2, 2), vision.QR, "\x93\x8c\x8b\x9e\x93\x73\x90\xe7\x91\xe3\x93\x63\x8b\xe6")
		if code.Text != "東京都千代田区" {
			t.Errorf("text %q", code.Text)
		}
	})
}

// Runs of different kinds of character make the encoder change modes.
func TestModes(t *testing.T) {
	kinds := []string{"0123456789", "ABCXYZ 012", "abcxyz 012", "AB12*>\r ", "AB:;<=>?@[]^.-/", ". , : \r\n!\"#{}", "\x00\x01\x1b\x7f|~`_\\", "\x80\xc1\xe9\xff"}
	random := rand.New(rand.NewPCG(1, 2))
	for round := range 150 {
		var data []byte
		for range 1 + random.IntN(5) {
			kind := kinds[random.IntN(len(kinds))]
			for range 1 + random.IntN(25) {
				data = append(data, kind[random.IntN(len(kind))])
			}
		}
		symbology := symbologies[round%3]
		t.Run(strconv.Itoa(round), func(t *testing.T) {
			expect(t, zint(t, symbology, string(data), "--binary").flat(2, 2), symbology, string(data))
		})
	}
}

func TestEverySize(t *testing.T) {
	skipIfShort(t)
	for symbology, sizes := range map[string]int{vision.QR: 40, vision.Aztec: 36, vision.DataMatrix: 48} {
		for size := 1; size <= sizes; size++ {
			t.Run(fmt.Sprint(symbology, "/", size), func(t *testing.T) {
				data := payload(uint64(size), 2)
				if symbology == vision.Aztec { // or nearly all would be check words, which are slow to work through
					data = payload(uint64(size), 2+max(size-4, 0)*max(size-4, 0)*3/2)
				}
				s := zint(t, symbology, data, "--binary", fmt.Sprint("--vers=", size))
				cleanAndFlawed(t, s, symbology, data)
				if symbology == vision.DataMatrix && size > 24 {
					slices.Reverse(s)
					expect(t, s.flat(3, 2), symbology, data)
				}
			})
		}
	}
}

// A symbol with more check words is also a valid one with fewer, and more data.
func TestAztecModeMessageRepairedWrongly(t *testing.T) {
	for _, longer := range []string{"SEAL AB", "SEAL ABC", "SEAL ABCD"} {
		s, other := zint(t, vision.Aztec, "SEAL", "--vers=1"), zint(t, vision.Aztec, longer, "--vers=1")
		for i := 2; i <= 12; i++ {
			s[2][i], s[12][i], s[i][2], s[i][12] = other[2][i], other[12][i], other[i][2], other[i][12]
		}
		s[2][7] = !s[2][7]
		if codes := new(vision.Reader).Read(s.flat(3, 2)); len(codes) > 0 {
			t.Errorf("read %q", codes)
		}
	}
}
