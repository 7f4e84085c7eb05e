package sealdata

import (
	"bytes"
	"encoding/hex"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestText(t *testing.T) {
	for encoded, text := range map[string]string{"d9c5": "UTO", "6abc": "D  ", "7581": "ES", "fe45": "D", "de515826": "VISA01"} {
		data, _ := hex.DecodeString(encoded)
		back, _ := EncodeText(text)
		if got, err := Text(data); got != text || err != nil || !bytes.Equal(back, data) {
			t.Errorf("%s: got %q, %v, and back %x", encoded, got, err, back)
		}
	}
	for _, encoded := range []string{"d9", "0000", "fa01", "7581d9c5", "fe45d9c5", "fe01", "7582"} {
		data, _ := hex.DecodeString(encoded)
		if got, err := Text(data); err == nil {
			t.Errorf("%s was read as %q", encoded, got)
		}
	}
}

func TestMeasureAndParseAgree(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	noise := func(n int) []byte {
		data := make([]byte, n)
		_, _ = random.Read(data) // never fails
		return data
	}
	for _, c := range []struct {
		version           byte
		reference, serial string
	}{
		{Version3, "0005B", "0005B"}, {Version4, "017", "7"}, {Version4, "025B", "5B"}, {Version4, "100123456789ABCDEF", "0123456789ABCDEF"},
		{Version4, "120123456789AB", "0123456789AB"}, {Version4, "00008", "00008"}, {Version4, "FFAFF", "FFAFF"},
	} {
		header, _ := EncodeText("UTOUTTS" + c.reference)
		seal := slices.Concat([]byte{Magic, c.version}, header, []byte{0x0f, 0x71, 0x34, 0x0f, 0x71, 0x34, 0x5d, 0x01})
		seal = Append(seal, Element{1, noise(100)}, Element{2, nil}, Element{TagSignature, noise(132)})
		var text []rune
		for _, b := range seal {
			text = append(text, rune(b))
		}
		for _, whole := range [][]byte{seal, []byte(string(text))} {
			for n := 1; n < len(whole); n++ {
				if _, extent := Measure(whole[:n]); extent != Partial {
					t.Fatalf("%s: %d of %d bytes are %d", c.reference, n, len(whole), extent)
				}
			}
			if size, extent := Measure(slices.Concat(whole, noise(9))); size != len(whole) || extent != Whole {
				t.Errorf("%s: got %d bytes as %d, want %d", c.reference, size, extent, len(whole))
			}
			if s, err := Parse(whole); err != nil || s.Serial != c.serial || len(s.Features) != 2 || len(s.Signature) != 132 {
				t.Errorf("%s: got %+v, %v", c.reference, s, err)
			}
		}
	}
	for stream, want := range map[string]Extent{"": NoSeal, "HC1:": NoSeal, "Über": NoSeal, "\xdc\x04": NoSeal, "\xdc\x03\x00\x00\x00\x00\x00\x00": Damaged} {
		if _, got := Measure([]byte(stream)); got != want {
			t.Errorf("%q is %d, want %d", stream, got, want)
		}
	}
}
