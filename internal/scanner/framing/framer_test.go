package framing

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/platform/limits"
)

const (
	// padding makes a signed code as long as a whole one is.
	fifty    = "29095243206034602924374044603122295953265460346029"
	padding  = fifty + fifty + fifty
	dcc      = "HC1:NCFOXN%TS3DH 4D593PKQ HC1:0A CRED:FGFVUY+6R318UQ%0F*3LTOM7SB3XFHWG/ CUZF" + padding
	cred     = "CRED:BADGE:2:GBCQEIIARTQ5EJ3JUI5DBIFB:KEYS.EXAMPLE.ORG:20210308/MODERNA//JANE%20DOE"
	shc      = "shc:/5676290952432060346029243740446031222959532654603460292540772804336028" + padding
	jwt      = "eyJhbGciOiJFUzI1NksifQ.eyJ0eXAiOiJ4In0.KK4iGxfajtVMf8KsGdFuWD6F3xHnQcj5bj7DQgI_hDC" + padding
	part     = "multi|w3cvc|03|00|eyJhbGciOiJFUzI1NksifQ.eyJleHAi"
	seal     = `{"data":{"hdr":{"t":"icao.vacc"},"msg":{"n":"MÜLLER } \"x\" \\","ve":[{"a":1},{"b":[2]}]}},"sig":{"sigvl":"HC1:NCF=="}}`
	pretty   = "{\n  \"data\": {\n\t\"ve\": [\n      {\n \"a\": 1\n      }\n    ]\n  },\n  \"sig\": {}\n}"
	split    = "https://relay.example/api/read/6494573\nKK4iGxfajtVMf8KsGdFuWD6F3xHnQcj5bj7DQgI_hDC\n1608934564\n\nPEREZ/PERICO\n46106508H"
	boarding = "M1DESMARAIS/LUC       EABC123 YULFRAAC 0834 326J001A0025 106>5    "
	td3      = "P<UTOERIKSSON<<ANNA<MARIA<<<<<<<<<<<<<<<<<<<\nL898902C36UTO7408122F1204159ZE184226B<<<<<10"
	td2      = "I<UTOERIKSSON<<ANNA<MARIA<<<<<<<<<<<\r\nD231458907UTO7408122F1204159<<<<<<<6"
	td1      = "I<UTOD231458907<<<<<<<<<<<<<<<\r7408122F1204159UTO<<<<<<<<<<<6\rERIKSSON<<ANNA<MARIA<<<<<<<<<<"
	shop     = "4006381333931"
	card     = "BEGIN:VCARD\r\nFN:Specimen\r\nEND:VCARD"
)

var (
	prompt   = []string{dcc, cred, strings.ToLower(cred), shc, jwt, part, seal, pretty, strings.ReplaceAll(pretty, "\n", "\r\n"), boarding, td1, td2, td3, strings.ReplaceAll(td3, "\n", "")}
	payloads = append([]string{split, strings.ReplaceAll(split, "\n", "\r\n"), shop, card}, prompt...)
	framings = []string{"%s\r", "%s\n", "%s\r\n", "\x02%s\x03", "\x02%s\x03\r\n", "\x02%s\r\n\x03", "%s\t", "%s\x04", "%s",
		"]Q1%s\r", "]z0%s", "\x02]d1%s\x03"}
)

// scans feeds the pieces and returns the scans before and after the silence.
func scans(pieces ...string) (atOnce, all []string) {
	var f Framer
	add := func(frames []Frame) {
		for _, frame := range frames {
			if frame.Damage != nil {
				all = append(all, frame.Damage.Error())
			} else if !frame.Reply {
				all = append(all, string(frame.Data))
			}
		}
	}
	for _, piece := range pieces {
		add(f.Feed([]byte(piece), time.Time{}))
	}
	atOnce = slices.Clone(all)
	add(f.Flush())
	if f.Pending() {
		all = append(all, "still pending")
	}
	return atOnce, all
}

func bytewise(stream string) (pieces []string) {
	for i := range len(stream) {
		pieces = append(pieces, stream[i:i+1])
	}
	return pieces
}

func expect(t *testing.T, stream string, want ...string) {
	t.Helper()
	for _, pieces := range [][]string{{stream}, bytewise(stream)} {
		if _, got := scans(pieces...); !slices.Equal(got, want) {
			t.Errorf("%q in %d pieces:\n got %q\nwant %q", stream, len(pieces), got, want)
			return
		}
	}
}

func TestOneScanWhereverTheSplitFalls(t *testing.T) {
	for _, payload := range payloads {
		for _, framing := range framings {
			stream := fmt.Sprintf(framing, payload)
			expect(t, stream, payload)
			for i := range len(stream) {
				if _, got := scans(stream[:i], stream[i:]); !slices.Equal(got, []string{payload}) {
					t.Fatalf("%q split at %d: got %q", stream, i, got)
				}
			}
		}
	}
}

func TestCompleteScanDoesNotWait(t *testing.T) {
	for _, payload := range append([]string{shop}, prompt...) {
		for _, framing := range framings[:8] {
			if got, _ := scans(fmt.Sprintf(framing, payload)); len(got) != 1 {
				t.Errorf("%q waits for silence", fmt.Sprintf(framing, payload))
			}
		}
	}
	for _, stream := range []string{seal, pretty, split + "\r", "\x02" + split + "\x03"} {
		if got, _ := scans(stream); len(got) != 1 {
			t.Errorf("%q waits for silence", stream)
		}
	}
	if got, _ := scans(split + "\n"); len(got) != 0 {
		t.Error("a split code ended at a line break")
	}
}

func TestBackToBack(t *testing.T) {
	for _, first := range payloads {
		for _, second := range append([]string{split}, prompt...) {
			for _, framing := range framings {
				if framing == "%s" && first == part && second == jwt {
					continue // a part is a piece of a JWT
				}
				expect(t, fmt.Sprintf(framing, first)+fmt.Sprintf(framing, second), first, second)
			}
		}
	}
	expect(t, shop+"\r\n"+shop+"\r\n", shop, shop)
	expect(t, "one\rtwo\r", "one", "two")
	expect(t, "held\r\nheld\r\n", "held", "held")
	expect(t, "https://a.example\r\nhttps://b.example\r\n", "https://a.example", "https://b.example")
}

func TestCutOffScanDoesNotSwallowTheNext(t *testing.T) {
	for _, whole := range []string{seal, pretty, dcc, td3} {
		for n := 5; n < len(whole); n++ {
			for _, framing := range []string{"%s\r", "%s\r\n", "%s\n", "\x02%s\x03", "%s", "]Q1%s\r"} {
				for _, following := range []string{seal, pretty, dcc, cred, boarding} {
					stream := fmt.Sprintf(framing, whole[:n]) + fmt.Sprintf(framing, following)
					if _, got := scans(stream); len(got) < 2 || got[len(got)-1] != following {
						t.Fatalf("%q: got %q", stream, got)
					}
				}
			}
		}
	}
}

func TestOddStreams(t *testing.T) {
	deep := strings.Repeat(`{"data":`, 200) + "1" + strings.Repeat("}", 200)
	for stream, want := range map[string][]string{
		"\r\n\r\n \x00":                       nil,
		deep + "\r":                           {deep},
		strings.Repeat("[", 500) + "\r":       {strings.Repeat("[", 500)},
		`{"x":` + seal + "}":                  {`{"x":` + seal + "}"},
		"P01" + dcc + "\r":                    {dcc},
		"\xff" + seal:                         {seal},
		byteOrderMark + seal:                  {seal},
		dcc + " ":                             {dcc},
		"\xfe\x03\r\x80\x02\xf8" + dcc + "\r": {"\xfe\x03\r\x80\x02\xf8", dcc},
		"https://a.example/#" + shc + "\r":    {"https://a.example/#" + shc},
		"\x02a\rb\x03":                        {"a\rb"},
	} {
		expect(t, stream, want...)
	}
}

func TestECI(t *testing.T) {
	doubled := strings.ReplaceAll(seal, `\`, `\\`)
	expect(t, `]Q2\000026`+doubled+"\r", seal)
	expect(t, `]d4`+doubled, seal)
	expect(t, `\000026`+doubled, seal)
	expect(t, `\000026{"a":"\""}`, `{"a":"\""}`)
	expect(t, `]Q1`+seal, seal)
	expect(t, "]Q2\\000003caf\xe9\\000026é\r", "caf\xe9é")
}

func TestRepliesAreNotScans(t *testing.T) {
	for reply, refused := range map[string]bool{
		"\x02\x010000#SCNTRG1\x06;\x03": false,
		"\x02\x010000#BEEPON\x15;\x03":  true,
		"\x02\x00\x00\x01\x00\x33\x31":  false,
		"\x02\x00\x03\x01\x00\x6a\x61":  true,
		"\x16\rTRIG:1\x16\n":            false,
		"BEPLVL3\x06.":                  false,
		"BEPLVL3\x06;KBDCTY9\x05!":      true,
		"\x02\x06\x03":                  false,
		"\x02\x15\x03\r\n":              true,
		"\x02SCNMOD0\x06;\x03":          false,
		"\x02BEPLVL9\x15.\x03":          true,
		"TRIGGER\x05\r\n":               true,
		"\x06":                          false,
		"\x15":                          true,
		"NR\r":                          false,
	} {
		expect(t, reply)
		expect(t, reply+dcc+"\r"+reply+seal, dcc, seal)
		var f Framer
		if got := append(f.Feed([]byte(reply), time.Time{}), f.Flush()...); len(got) != 1 || got[0].Refused != refused {
			t.Errorf("%q: got %+v", reply, got)
		}
		if got := Whole([]byte(reply), nil); !got.Reply || got.Refused != refused {
			t.Errorf("%q as a whole: got %+v", reply, got)
		}
	}
	for _, chatter := range []string{"\x06.", "\x11", "\x13\x11", "\x07\r"} {
		expect(t, chatter)
		expect(t, chatter+dcc+"\r", dcc)
	}
}

func TestLimit(t *testing.T) {
	full := "HC1:" + strings.Repeat("A", limits.Scan-4)
	if _, got := scans(full + "\r"); len(got) != 1 || got[0] != full {
		t.Error("a scan of exactly the limit was refused")
	}
	noise := make([]byte, 300_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	for i, long := range []string{full + "A", full + full[4:] + full[4:], `{"a":[` + strings.Repeat("1,\n", 100_000), "\xff" + string(noise)} {
		var f Framer
		var got []Frame
		for piece := range slices.Chunk([]byte(long+"\r"+dcc+"\r"), 4096) {
			got = append(got, f.Feed(piece, time.Time{})...)
			if cap(f.buf) > 2*limits.Scan {
				t.Fatalf("case %d: the buffer grew to %d", i, cap(f.buf))
			}
		}
		if len(got) != 2 || !errors.Is(got[0].Damage, ErrTooLong) || string(got[1].Data) != dcc {
			t.Errorf("case %d: got %d frames", i, len(got))
		}
	}
}

func TestWhole(t *testing.T) {
	for _, c := range []struct{ data, aim, want, symbology string }{
		{dcc + "\r\n", "]Q1", dcc, "qr"},
		{"\x02]z0" + boarding + "\x03", "", boarding, "aztec"},
		{`\000026a\\b`, "]Q2", `a\b`, "qr"},
		{`a\\b`, "]L2", `a\\b`, "pdf417"},
	} {
		if got := Whole([]byte(c.data), []byte(c.aim)); string(got.Data) != c.want || got.Symbology != c.symbology {
			t.Errorf("%q: got %q, %q", c.data, got.Data, got.Symbology)
		}
	}
}

func FuzzFramer(f *testing.F) {
	for i, payload := range payloads {
		f.Add([]byte(fmt.Sprintf(framings[i%len(framings)], payload)), uint8(i))
	}
	f.Add([]byte(wrapped(dcc, 40, "\r\n")+"\r\n"+shop+"\n"+seal[8:]+"\x02A\x06;\x03"), uint8(0))
	f.Fuzz(func(t *testing.T, stream []byte, size uint8) {
		var framer Framer
		for piece := range slices.Chunk(stream, int(size)+1) {
			framer.Feed(piece, time.Time{})
		}
		framer.Flush()
		if got := framer.Feed([]byte(dcc+"\r"), time.Time{}); len(got) != 1 || !bytes.Equal(got[0].Data, []byte(dcc)) {
			t.Fatalf("the scan after the silence came out as %+v", got)
		}
		Whole(stream, nil)
	})
}

func BenchmarkFramer(b *testing.B) {
	stream := []byte("HC1:NCF" + strings.Repeat(dcc[7:], 8) + "\r")
	b.SetBytes(int64(len(stream)))
	var f Framer
	for b.Loop() {
		f.Feed(stream, time.Time{})
	}
}

func TestWrappedTokenStaysWhole(t *testing.T) {
	wrap := func(code, lineBreak string) string {
		return code[:30] + lineBreak + code[30:60] + lineBreak + code[60:]
	}
	for _, lineBreak := range []string{"\n", "\r\n"} {
		for _, code := range []string{dcc, cred, shc} {
			expect(t, "\x02"+wrap(code, lineBreak)+"\x03\x02"+shop+"\x03", wrap(code, lineBreak), shop)
			expect(t, "\x02"+code+lineBreak+"\x02"+seal+lineBreak, code, seal)
		}
		for _, end := range []string{"\r", "\r\n", "\n", "\t", ""} {
			expect(t, wrap(cred, lineBreak)+end+dcc+end, wrap(cred, lineBreak), dcc)
		}
		expect(t, wrap(cred, lineBreak)+"\r"+shop+"\r", wrap(cred, lineBreak), shop)
		expect(t, cred[:30]+lineBreak+cred+lineBreak, cred[:30], cred)
	}
	expect(t, cred[:30]+"\r"+shop+"\r", cred[:30], shop)
	if got, _ := scans(wrap(cred, "\n") + "\r"); len(got) != 1 {
		t.Error("a wrapped CRED waits for silence after the scanner's CR")
	}
}

func wrapped(code string, width int, lineBreak string) string {
	return string(bytes.Join(slices.Collect(slices.Chunk([]byte(code), width)), []byte(lineBreak)))
}

func TestWrappedCodeNeedsNoSTX(t *testing.T) {
	// A line of a real certificate is never all digits, as one of padding is.
	hc1, token := strings.Replace(dcc, padding, strings.Repeat("R31+8", 30), 1), strings.Replace(jwt, padding, strings.Repeat("KK4_i", 30), 1)
	for _, code := range []string{hc1, shc, token} {
		for _, width := range []int{20, 23, 64, 76, 199} {
			for _, lineBreak := range []string{"\n", "\r\n"} {
				text := wrapped(code, width, lineBreak)
				for _, end := range []string{"\r", "\n", "\r\n", "\t", ""} {
					expect(t, text+end, text)
					expect(t, text+end+text+end+seal, text, text, seal)
				}
			}
		}
		if got, _ := scans(wrapped(code, 64, "\n") + "\r"); len(got) != 1 {
			t.Errorf("%.9s waits for silence after the scanner's CR", code)
		}
	}
	// What follows a code that really was cut off is a scan of its own.
	for _, next := range []string{shop, "hello", "HC1:X", shc, jwt, cred, boarding, td3, split} {
		for _, end := range []string{"\r", "\n", "\r\n"} {
			expect(t, dcc[:60]+end+next+end, dcc[:60], next)
		}
	}
}

// JSON that has lost an opening bracket balances before it is over.
func TestJSONThatLostAPieceIsOneScan(t *testing.T) {
	for _, text := range []string{strings.Replace(seal, "HC1:", "", 1), strings.Replace(pretty, "{}", "1", 1)} {
		for i := 1; i < len(text); i++ {
			if text[i] != '{' && text[i] != '[' {
				continue
			}
			for _, damaged := range []string{text[i:], text[:i] + text[i+1:]} {
				for _, framing := range framings {
					stream := fmt.Sprintf(framing, damaged) + fmt.Sprintf(framing, dcc)
					for _, pieces := range [][]string{{stream}, bytewise(stream)} {
						if _, got := scans(pieces...); len(got) != 2 || got[1] != dcc {
							t.Fatalf("%q: got %.40q", stream, got)
						}
					}
				}
			}
		}
	}
}

func TestOverlongScanEndsAtItsETX(t *testing.T) {
	_, got := scans("\x02"+strings.Repeat("line\n", 15_000), "the end\x03\x02hello\x03")
	if !slices.Equal(got, []string{ErrTooLong.Error(), "hello"}) {
		t.Errorf("got %.50q", got)
	}
}
