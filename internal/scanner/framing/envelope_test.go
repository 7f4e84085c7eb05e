package framing

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/codec/mrz"
)

func TestEnvelopeIsNoScan(t *testing.T) {
	trailers := []string{"4F", "4F\r\n", "1D0F", "H\r", "\x02X", "\rX", "\xfe\xff"}
	for c := range 256 {
		trailers = append(trailers, string([]byte{byte(c)}))
	}
	for _, payload := range []string{dcc, seal, boarding, td3, td1, shop, split} {
		for _, trailer := range trailers {
			for _, opening := range []string{"\x02", "\x1c\x02", "A\x02", "\x01\x03\x02OU\x020"} {
				frame := opening + payload + "\x03" + trailer
				if _, got := scans(frame[:len(frame)-1], frame[len(frame)-1:]+opening[:1], frame[1:]); !slices.Equal(got, []string{payload, payload}) {
					t.Errorf("%q twice: got %q", frame, got)
				}
				if payload == shop {
					expect(t, frame+frame, payload, payload)
				}
				if got := Whole([]byte(frame), nil); string(got.Data) != payload {
					t.Errorf("%q as a whole: got %q", frame, got.Data)
				}
			}
			if len(trailer) == 1 && payload != split {
				expect(t, payload+"\r"+trailer, payload)
			}
			if t.Failed() {
				return
			}
		}
	}
}

func TestShortScanAfterAPauseIsAScan(t *testing.T) {
	var f Framer
	f.Feed([]byte("\x02"+dcc+"\x03"), time.Time{})
	if got := append(f.Feed([]byte("H"), time.Time{}.Add(time.Second)), f.Flush()...); len(got) != 1 {
		t.Errorf("got %+v", got)
	}
}

func TestPassportReaders(t *testing.T) {
	each := func(format string, rows []string) (text string) {
		for i, row := range rows {
			text += strings.ReplaceAll(fmt.Sprintf(format, row), "@", fmt.Sprint(i+1))
		}
		return text
	}
	for _, zone := range []string{td1, td2, td3, "PP" + td3[2:]} {
		want, _ := mrz.Parse([]byte(zone))
		rows := strings.Fields(zone)
		reversed := slices.Clone(rows)
		slices.Reverse(reversed)
		for _, stream := range []string{
			"START\r" + each("OCR Line @: %s\r", rows) + "OCR Line 4:\rEND\r",
			"START\r\n" + each("OCR Line @: %s\r\n", rows) + "MSR Track 1: \r\nEND\r\n",
			"\x01\x00\rOU\x020" + strings.Repeat("\r", 3-len(rows)) + each("%s\r", rows) + "\x03H",
			"\x01\x00`OU\x02\x00________\r" + each("%s______\r", rows) + "\x03{",
			"\x1c\x02" + each("%s\r", rows) + "\x03\x1d",
			"I\x00Z" + each("%s\r", rows), "C\x00\x01\x00IZ\x00" + each("%s\r", rows),
			strings.Join(rows, "^") + "\r", "O" + strings.Join(rows, "") + "\r",
			"O" + each("%s\r", rows), each("O%s\r", rows), each("#%s\r\n", rows), each("]o2%s\r", rows), each("P01%s\t", rows),
			each("%s\r", reversed), each("O%s\n", reversed),
		} {
			for _, pieces := range [][]string{{stream, stream}, bytewise(stream + stream)} {
				atOnce, all := scans(pieces...)
				if len(all) != 2 || len(atOnce) != 2 {
					t.Fatalf("%q twice: got %q, and at once %d", stream, all, len(atOnce))
				}
				for _, text := range append(all, string(Whole([]byte(stream), nil).Data)) {
					if got, err := mrz.Parse([]byte(text)); err != nil || *got != *want {
						t.Fatalf("%q: %q is %+v, %v", stream, text, got, err)
					}
				}
			}
		}
		for i := range zone {
			if zone[i] > ' ' {
				misread := strings.ReplaceAll(zone[:i]+"*"+zone[i+1:], "\n", "\r")
				expect(t, misread+"\r", misread)
			}
		}
	}
}

func TestLacksItems(t *testing.T) {
	for text, want := range map[string]bool{
		boarding: false, boarding + "^104ABCD": false, dcc[:56]: false,
		boarding[:62]: true, boarding[:56]: true, boarding + "^104AB": true, "M2" + boarding[2:]: true,
	} {
		if got := LacksItems([]byte(text)); got != want {
			t.Errorf("%q: got %v", text, got)
		}
	}
}
