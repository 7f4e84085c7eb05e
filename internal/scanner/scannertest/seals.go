package scannertest

import (
	"encoding/base32"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/sealgate/sealgate/internal/codec/sealdata"
)

// RandomSeal returns an unsigned seal of either version. Its values are rich in what ends or starts other scans.
func RandomSeal(r *rand.Rand) string {
	version, reference := byte(sealdata.Version4), "UTOUTTS025B"
	if r.IntN(2) == 0 {
		version, reference = sealdata.Version3, "D  DETS0004F"
	}
	header, _ := sealdata.EncodeText(reference) // it is C40
	seal := slices.Concat([]byte{sealdata.Magic, version}, header, awkwardBytes(r, 8))
	for tag := range byte(1 + r.IntN(5)) {
		seal = sealdata.Append(seal, sealdata.Element{Tag: tag, Value: awkwardBytes(r, r.IntN(100))})
	}
	return string(sealdata.Append(seal, sealdata.Element{Tag: sealdata.TagSignature, Value: awkwardBytes(r, 56+8*r.IntN(10))}))
}

// randomIDB returns an IDB with random messages and a random signature.
func randomIDB(r *rand.Rand) string {
	data := sealdata.Append(awkwardBytes(r, 12),
		sealdata.Element{Tag: 0x61, Value: awkwardBytes(r, r.IntN(200))}, sealdata.Element{Tag: 0x7f, Value: awkwardBytes(r, 64)})
	return pick(r, "RDB1B", "NDB1B") + base32.StdEncoding.WithPadding(base32.NoPadding).EncodeToString(data)
}

func awkwardBytes(r *rand.Rand, size int) (b []byte) {
	for len(b) < size {
		if b = append(b, byte(r.Uint32())); r.IntN(3) == 0 {
			b = append(b, pick(r, "\x00", "\x00\x00\x00", "\x02", "\x03", "\x04", "\r", "\r\n", "\t", " ", "\\", "\\\\", "\\000026", "\x06.", "\xff", "]Q1", "HC1:6BF", `{"data"`)...)
		}
	}
	return b[:size]
}

func pick(r *rand.Rand, options ...string) string { return options[r.IntN(len(options))] }

// SealsAmongOthers returns a row of codes that ends in a seal, and each as a scanner may send it: with or
// without a prefix and a terminator.
func SealsAmongOthers(r *rand.Rand) (codes, scans []string) {
	others := []string{
		"HC1:" + strings.Repeat("6BFOXN%TS3DH", 20),
		`{"data":{"hdr":{"t":"icao.vacc"}},"sig":{"alg":"ES256"}}`,
		"M1SPECIMEN/ANNA       EABC123 FRAJFKLH 0400 032Y012A0025 100",
		"P<UTOERIKSSON<<ANNA<MARIA<<<<<<<<<<<<<<<<<<<\nL898902C36UTO7408122F1204159ZE184226B<<<<<10",
		randomIDB(r),
	}
	for range 3 {
		if r.IntN(3) > 0 {
			codes = append(codes, pick(r, others...))
		}
		seal := RandomSeal(r)
		if r.IntN(5) == 0 { // as UTF-8
			var text []rune
			for _, b := range []byte(seal) {
				text = append(text, rune(b))
			}
			seal = string(text)
		}
		codes = append(codes, seal)
	}
	if r.IntN(4) == 0 {
		codes = append(codes, randomIDB(r))
	}
	for _, code := range codes {
		scans = append(scans, dress(r, code))
	}
	return codes, scans
}

func dress(r *rand.Rand, code string) string {
	prefix := pick(r, "", "", "]d1", "]Q1", `]d4\000003`)
	if strings.HasPrefix(prefix, "]d4") {
		code = strings.ReplaceAll(code, `\`, `\\`)
	}
	if r.IntN(5) == 0 {
		return "\x02" + prefix + code + pick(r, "\x03", "\x03\r\n", "\r\x03")
	}
	return prefix + code + pick(r, "", "", "\r", "\n", "\r\n", "\x03", "\x04")
}

// Pieces cuts data at random points.
func Pieces(r *rand.Rand, data []byte, longest int) (pieces [][]byte) {
	for len(data) > 0 {
		size := min(1+r.IntN(longest), len(data))
		pieces, data = append(pieces, data[:size]), data[size:]
	}
	return pieces
}
