package hidreport

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/scanner/framing"
	"github.com/sealgate/sealgate/internal/scanner/scannertest"
)

const short = "HC1:NCFOXN%TS3DH"

var seal = `{"data":"` + strings.Repeat("MÜLLER ", 211) + `"}`

func parse(t testing.TB, text string) Descriptor {
	t.Helper()
	d, err := Parse(scannertest.Hex(text))
	if err != nil {
		t.Fatal(err)
	}
	return d
}

// check wants each scan's data or, after a "!", a part of its damage.
func check(t *testing.T, name string, d Decoder, reports [][]byte, want ...string) {
	t.Helper()
	var frames []framing.Frame
	for _, report := range reports {
		taken, _ := d.Receive(report, time.Time{})
		frames = append(frames, taken...)
	}
	var got []string
	for _, f := range append(frames, d.Expire()...) {
		if f.Unconfirmed != nil {
			got = append(got, "!"+f.Unconfirmed.Error())
		} else if f.Damage != nil {
			got = append(got, "!"+f.Damage.Error())
		} else if !f.Reply {
			got = append(got, string(f.Data))
		}
	}
	if !slices.EqualFunc(got, want, func(got, want string) bool {
		return got == want || want[0] == '!' && got[0] == '!' && strings.Contains(got, want[1:])
	}) {
		t.Errorf("%s: got %.70q, want %.70q", name, got, want)
	}
}

func TestCapturedReports(t *testing.T) {
	const code = "33 30 36 30 33 30 32 30 39 32 32 33"
	honeywell := [][]byte{
		scannertest.Hex("02 0C 5D 45 30 " + code + " 00*44 63 41 00"),
		scannertest.Hex("02 08 5D 5A 36 52 45 56 49 4E 46 06 2E 00*48 36 00 00"), // a command's reply
	}
	zebra := [][]byte{scannertest.Hex("02 0C 00 5D 58 67 " + code + " 00*44 63 00")}
	newland := [][]byte{scannertest.Hex("02 0C " + code + " 00*50"), scannertest.Hex("02 0A 02 01 30 30 30 30 23 06 3B 03 00*52")}
	const head = "05 8C 09 02 A1 01 85 02 75 08 95 01 0B 3B 00 01 00 81 02 "
	const tail = "09 FF 75 01 95 08 81 02 C0"
	for name, c := range map[string]struct {
		decoder Decoder
		reports [][]byte
	}{
		"Honeywell":                {NewPOS(parse(t, scannertest.POSDescriptor), 0), honeywell},
		"Honeywell, no descriptor": {NewPOS(Descriptor{}, 0), honeywell},
		"Zebra":                    {NewPOS(parse(t, head+"81 03 A4 95 03 19 FB 29 FD 81 02 95 38 09 FE 82 02 01 B4 81 03 "+tail), 0), zebra},
		"Zebra, no descriptor":     {NewPOS(Descriptor{}, 0), zebra},
		"Newland":                  {NewPOS(parse(t, head+"95 38 09 FE 81 02 95 05 81 03 "+tail), 0), newland},
		"Newland, no descriptor":   {NewPOS(Descriptor{}, 2), newland},
		"no ids, count or flag": {
			NewPOS(parse(t, "05 8C 09 02 A1 01 75 08 95 06 09 FE 81 02 C0"), 0), [][]byte{[]byte("306030"), []byte("209223")},
		},
	} {
		check(t, name, c.decoder, c.reports, "306030209223")
	}
}

func TestDescriptor(t *testing.T) {
	d := parse(t, scannertest.POSDescriptor)
	if good, bad := d.Beeps(); !d.POS || d.Keyboard || !bytes.Equal(good, []byte{4, 8}) || !bytes.Equal(bad, []byte{4, 4}) {
		t.Errorf("got %+v with the beeps % X and % X", d, good, bad)
	}
	if keys, vendor := parse(t, scannertest.KeyboardDescriptor), parse(t, scannertest.VendorDescriptor); keys.POS || !keys.Keyboard || vendor.POS {
		t.Errorf("got %+v and %+v", keys, vendor)
	}
	for _, text := range []string{"05", "B4", "77 FF FF FF FF 97 FF FF FF FF 81 02", "FE 09 00"} {
		if _, err := Parse(scannertest.Hex(text)); err == nil {
			t.Errorf("%s was accepted", text)
		}
	}
}

func TestBadPOSReportDamagesOneScan(t *testing.T) {
	last := len(scannertest.POSReports(seal)) - 1
	for name, c := range map[string]struct {
		at   int
		fail func([]byte) []byte
		want string
	}{
		"intact":            {3, func(r []byte) []byte { return r }, seal},
		"padded":            {3, func(r []byte) []byte { return append(r, 0, 0) }, seal},
		"short":             {3, func(r []byte) []byte { return r[:20] }, "!short report"},
		"only an id":        {3, func(r []byte) []byte { return r[:1] }, "!short report"},
		"short at the end":  {last, func(r []byte) []byte { return r[:10] }, "!short report"},
		"oversized":         {3, func(r []byte) []byte { return append(r, 1) }, "!oversized"},
		"count too high":    {0, func(r []byte) []byte { r[1] = 200; return r }, "!oversized"},
		"the last is lost":  {last, func([]byte) []byte { return nil }, "!never came"},
		"the last is other": {last, func([]byte) []byte { return scannertest.Hex("F0 00*63") }, "!never came"},
	} {
		reports := scannertest.POSReports(seal)
		reports[c.at] = c.fail(reports[c.at])
		check(t, name, NewPOS(parse(t, scannertest.POSDescriptor), 0), append(reports, scannertest.POSReports(short+"\r")...), c.want, short)
	}
	check(t, "cut off", NewPOS(Descriptor{}, 0), scannertest.POSReports(seal)[:5], "!never came")
	check(t, "too long", NewPOS(Descriptor{}, 0), slices.Concat(scannertest.POSReports(strings.Repeat("A", 70_000)), scannertest.POSReports(short)), "!64 KiB", short)
}

func TestEmbeddedPayloadAtAnyReportBoundary(t *testing.T) {
	const jwt = "eyJhbGciOiJFUzI1NiJ9.eyJ0eXAiOiJ4In0.c2ln"
	for pad := range 56 {
		x := strings.Repeat("x", pad)
		for _, text := range []string{
			"https://example.org/" + x + "#shc:/56762909524320603460",
			"https://example.org/" + x + "?code=" + short,
			`{"` + x + `":["` + jwt + `"]}`,
			"eyJhbGciOi" + x + ".eyJ0eXAiOiJ4In0.c2ln",
			"multi|w3cvc|2|0|eyJhbGciOi" + x + ".eyJ0eXAiOiJ4In0",
		} {
			check(t, text, NewPOS(Descriptor{}, 0), scannertest.POSReports(text), text)
		}
		// A VDS-NC embeds no other payload, so the next scan is separate wherever it was cut off.
		cut := scannertest.POSReports(`{"data":{"` + x + `":"` + strings.Repeat("y", 60) + `"}}`)[:1]
		check(t, "a cut-off seal", NewPOS(Descriptor{}, 0), append(cut, scannertest.POSReports(jwt)...), "!never came", jwt)
	}
}

func snapiReports(text string) (reports [][]byte) {
	parts := slices.Collect(slices.Chunk([]byte(text), 26))
	for i, data := range parts {
		report := append([]byte{0x22, byte(len(parts)), byte(i), byte(len(data)), 0x1c, 0}, data...)
		reports = append(reports, append(report, make([]byte, 32-len(report))...))
	}
	return reports
}

func TestSNAPI(t *testing.T) {
	frames, ack := NewSNAPI().Receive(scannertest.Hex("22 01 00 04 1C 00 48 43 31 3A 00*22"), time.Time{})
	if len(frames) != 1 || string(frames[0].Data) != "HC1:" || frames[0].Symbology != "qr" || !bytes.Equal(ack, scannertest.Hex("01 22 01 00")) {
		t.Errorf("got %+v and % X", frames, ack)
	}
	check(t, "16-bit counters", NewSNAPI(), [][]byte{scannertest.Hex("26 00 02 00 00 02 2D 00 48 43"), scannertest.Hex("26 00 02 00 01 02 2D 00 31 3A")}, "HC1:")
	r := snapiReports(seal)
	for name, c := range map[string]struct {
		reports [][]byte
		want    string
	}{
		"intact":          {slices.Concat(r[:4], [][]byte{{}, scannertest.Hex("24 01"), scannertest.Hex("21 04 01 00")}, r[4:]), seal},
		"sent twice":      {slices.Concat(r[:4], r[3:]), seal},
		"one lost":        {slices.Concat(r[:4], r[5:]), "!out of order"},
		"first lost":      {r[1:], "!out of order"},
		"last lost":       {r[:len(r)-1], "!never came"},
		"swapped":         {slices.Concat(r[:4], r[5:6], r[4:5], r[6:]), "!out of order"},
		"last sent twice": {slices.Concat(r, r[len(r)-1:]), seal},
		"short":           {slices.Concat(r[:4], [][]byte{r[4][:3]}, r[5:]), "!short"},
		"data left out":   {slices.Concat(r[:4], [][]byte{r[4][:12]}, r[5:]), "!claims 26 bytes"},
	} {
		check(t, name, NewSNAPI(), slices.Concat(c.reports, snapiReports(short)), c.want, short)
	}
}

// In whatever order its parts come, a scan yields one frame and does not affect the next scan.
func TestSNAPIInAnyOrder(t *testing.T) {
	var try func(text string, sent, left [][]byte)
	try = func(text string, sent, left [][]byte) {
		for i := range left {
			try(text, slices.Concat(sent, left[i:i+1]), slices.Concat(left[:i], left[i+1:]))
		}
		if len(left) > 0 {
			return
		}
		want, name := "!out of order", ""
		if slices.IsSortedFunc(sent, bytes.Compare) {
			want = text
		}
		for _, report := range sent {
			name += string('0' + rune(report[2]))
		}
		check(t, name, NewSNAPI(), sent, want)
		check(t, name+", then again", NewSNAPI(), slices.Concat(sent, snapiReports(text)), want, text)
	}
	for parts := 2; parts <= 4; parts++ {
		text := seal[:26*parts-1]
		try(text, nil, snapiReports(text))
	}
	r := snapiReports(seal)
	check(t, "two damaged scans", NewSNAPI(), slices.Concat(r[1:], r[:4], r[5:]), "!out of order", "!out of order")
}

func TestLimit(t *testing.T) {
	full := "HC1:" + strings.Repeat("A", 64<<10-4)
	long := func(text string) (reports [][]byte) {
		count := (len(text) + 55) / 56
		for data := range slices.Chunk([]byte(text), 56) {
			i := len(reports)
			reports = append(reports, append([]byte{0x26, byte(count >> 8), byte(count), byte(i >> 8), byte(i), byte(len(data)), 0x1c, 0}, data...))
		}
		return reports
	}
	for name, c := range map[string]struct {
		decoder Decoder
		reports func(string) [][]byte
	}{"POS": {NewPOS(Descriptor{}, 0), scannertest.POSReports}, "SNAPI": {NewSNAPI(), long}} {
		check(t, name+" at the limit", c.decoder, c.reports("\x02]Q2\\000026\xef\xbb\xbf"+full+"\x03\r\n"), full)
		check(t, name+" past it", c.decoder, slices.Concat(c.reports(full+"A"), c.reports(short)), "!64 KiB", short)
		// A scan that never ends is answered all the same.
		endless, answers := c.reports(full+full[4:]+full[4:]), 0
		for _, report := range endless[:len(endless)-1] {
			frames, _ := c.decoder.Receive(report, time.Time{})
			answers += len(frames)
		}
		if left := c.decoder.Expire(); answers != 1 || left != nil {
			t.Errorf("%s: an endless scan had %d frames, and then %v", name, answers, left)
		}
	}
}

func TestUsagePageMayFollowItsUsage(t *testing.T) {
	d := parse(t, "09 02 05 8C A1 01 85 02 75 08 95 01 09 3B 05 01 81 02 95 06 09 FE 05 8C 81 02 C0")
	if !d.POS || d.InputSize(2) != 8 || d.InputSize(3) != 0 {
		t.Errorf("got %+v", d)
	}
	check(t, "late pages", NewPOS(d, 0), [][]byte{[]byte("\x02\x04HC1:xx")}, "HC1:")
}

func FuzzDecoders(f *testing.F) {
	f.Add(scannertest.Hex(scannertest.POSDescriptor), bytes.Join(scannertest.POSReports(short), nil), uint8(63))
	f.Add([]byte{}, bytes.Join(snapiReports(short+short), nil), uint8(31))
	f.Fuzz(func(t *testing.T, descriptor, stream []byte, size uint8) {
		d, _ := Parse(descriptor)
		d.Beeps()
		d.InputSize(size)
		for _, decoder := range []Decoder{NewPOS(d, 0), NewSNAPI()} {
			for report := range slices.Chunk(stream, int(size)+1) {
				decoder.Receive(report, time.Time{})
			}
			decoder.Expire()
			if left := decoder.Expire(); left != nil {
				t.Fatalf("a scan outlived its expiry: %+v", left)
			}
		}
	})
}
