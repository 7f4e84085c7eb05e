package keyboard

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/scanner/framing"
	"github.com/sealgate/sealgate/internal/scanner/keymap"
	"github.com/sealgate/sealgate/internal/scanner/scannertest"
	"github.com/sealgate/sealgate/scanner"
)

const (
	dcc  = "HC1:NCFOXN%TS3DH $*+-./:YZ"
	seal = `{"data":{"n":"Lazy \"Q\"","ve":[1]},"sig":{"sigvl":"a-_=="}}`
	jwt  = "eyJhbGciOiJFUzI1NksifQ.eyJ0eXAiOiJ4In0.KK4iG-xfa_jtV"
)

func chord(codes ...uint16) (events []byte) {
	for _, code := range codes {
		events = event{evKey, code, keyDown}.appendTo(events)
	}
	events = event{kind: evSyn}.appendTo(events)
	for _, code := range slices.Backward(codes) {
		events = event{evKey, code, keyUp}.appendTo(events)
	}
	return event{kind: evSyn}.appendTo(events)
}

// keysFor returns the events with which a scanner types text under a layout.
// What the layout lacks is typed as Alt and a number.
func keysFor(layout, text string) (events []byte) {
	chords := map[string][]byte{}
	for _, modifier := range []uint16{100, 42, 59} { // AltGr, Shift, and F1 for none
		for code := uint16(2); code <= 86; code++ {
			var keys keymap.Keys
			keys.Event(modifier, true)
			if s, ok := keys.Event(code, true); ok && (code < 58 || code == 86) {
				chords[string((&keymap.Translator{Layout: keymap.Named(layout)}).Append(nil, s))] = chord(modifier, code)
			}
		}
	}
	for _, r := range text {
		events = append(events, chords[string(r)]...)
		if chords[string(r)] == nil {
			events = event{evKey, 56, keyDown}.appendTo(events)
			for _, digit := range []rune{0, r / 100, r / 10 % 10, r % 10} {
				events = append(events, chord([]uint16{82, 79, 80, 81, 75, 76, 77, 71, 72, 73}[digit])...)
			}
			events = event{evKey, 56, keyUp}.appendTo(events)
		}
	}
	return events
}

func read(layout string, batch int, events ...[]byte) (got []string) {
	w := decoder{translator: keymap.Translator{Layout: keymap.Named(layout)}, deliver: func(s scanner.Scan) {
		if s.Damage != nil {
			s.Data = []byte(s.Damage.Error())
		}
		got = append(got, string(s.Data))
	}}
	for piece := range slices.Chunk(slices.Concat(events...), batch*eventSize) {
		w.events(piece, time.Time{})
	}
	w.flush()
	return got
}

func TestEventLayoutIsTheKernels(t *testing.T) {
	if want := unsafe.Sizeof(unix.Timeval{}) + 8; eventSize != want {
		t.Errorf("an event has %d bytes, want %d", eventSize, want)
	}
}

func TestLayouts(t *testing.T) {
	payloads := []string{
		dcc, seal, jwt, `{"data":"MÜLLER é"}`, "{\n \"data\": 1\n}", "CRED:BADGE:2:GBCQ:KEY.EXAMPLE:A%20B/Y", "shc:/5676290952",
		"https://relay.example/api/read/1\nKK4iGxfajtVMf8KsGdFuWD6F3xHnQcj5bj7DQgI_hDC\nLazy",
	}
	for _, scannerLayout := range keymap.Layouts() {
		for _, hostLayout := range keymap.Layouts() {
			for _, payload := range payloads {
				for _, batch := range []int{1, 1024} {
					got := read(hostLayout.Name, batch, keysFor(scannerLayout.Name, payload+"\n"))
					named := len(got) == 1 && strings.Contains(got[0], "wrong keyboard layout") &&
						strings.Contains(strings.Split(got[0], ",")[0], " "+scannerLayout.Name)
					if !slices.Equal(got, []string{payload}) && (!named || scannerLayout.Name == hostLayout.Name) {
						t.Errorf("%s read as %s: %q became %q", scannerLayout.Name, hostLayout.Name, payload, got)
					}
				}
			}
		}
	}
}

func TestCapsLockLeftOn(t *testing.T) {
	for _, batch := range []int{1, 1024} {
		got := read("us", batch, chord(58), keysFor("us", dcc+"\n"+seal+"\n"+jwt+"\n"))
		if !slices.Equal(got, []string{dcc, seal, jwt}) {
			t.Errorf("got %q", got)
		}
	}
}

func TestOverflowDamagesOneScan(t *testing.T) {
	dropped := event{kind: evSyn, code: synDropped}.appendTo(nil)
	shift, repeat := event{evKey, 42, keyDown}.appendTo(nil), event{evKey, 30, 2}.appendTo(nil)
	for _, batch := range []int{1, 1024} {
		got := read("us", batch, keysFor("us", jwt+"\n"+seal[:20]), shift, dropped, keysFor("us", seal[30:40]), dropped,
			keysFor("us", seal[45:]+"\n"+dcc), repeat, chord(28))
		if !slices.Equal(got, []string{jwt, errDropped.Error(), dcc}) {
			t.Errorf("got %q", got)
		}
	}
}

func TestReadsTheKeyboardNode(t *testing.T) {
	var config Config
	config.SetDefaults()
	config.SerialNumber, config.Layout = "s42", "de"
	d := New("lane", config).(*device)
	d.tree = scannertest.Tree(t)
	for i, keys := range []string{"3 0 0", scannertest.KeyboardKeys} {
		scannertest.USBInterface{
			Port: "1-2", ID: "05e0:1200", Serial: "S42", Interface: i, Class: "input", Node: "event" + "34"[i:i+1], Target: os.DevNull,
			Files: map[string]string{"device/capabilities/key": keys},
		}.AddTo(t, d.tree)
	}
	refused := scannertest.Supervise(t, d) // the null device cannot be grabbed
	scannertest.Contains(t, refused.Await(false).Problem, "not a keyboard")
	refused.Stop()

	end, host := scannertest.PacketPair(t)
	d.open = func(string) (*os.File, error) { return host, nil }
	w := scannertest.Supervise(t, d)
	if got := w.Await(true).Device; filepath.Base(got) != "event4" {
		t.Errorf("opened %s", got)
	}
	scannertest.Send(t, end, keysFor("de", seal+"\n"+dcc))
	w.Expect(seal)
	w.Expect(dcc)
	end.Close()
	scannertest.Contains(t, w.Await(false).Problem, "unplugged")
}

// A scanner that believes Caps Lock to be on presses Shift for the opposite
// effect. On a German or French Windows that goes for digits and signs too.
func TestCapsLockThatShiftsDigits(t *testing.T) {
	const shift = 42
	for layout, keys := range map[string][]byte{
		// HC1:6B.-Z
		"de": slices.Concat(chord(35), chord(46), chord(shift, 2), chord(52), chord(shift, 7), chord(48), chord(shift, 52), chord(53), chord(21)),
		"fr": slices.Concat(chord(35), chord(46), chord(2), chord(shift, 52), chord(7), chord(48), chord(51), chord(shift, 7), chord(17)),
	} {
		for _, before := range [][]byte{nil, chord(58)} {
			if got := read(layout, 1024, before, keys, chord(28)); !slices.Equal(got, []string{"HC1:6B.-Z"}) {
				t.Errorf("%s: got %q", layout, got)
			}
		}
	}
}

// Some scanners take UTF-8 for Latin-1, and type each byte as a character: on a
// key if the layout has one, such as "§" for the second byte of "ç".
func TestUTF8TypedByteByByte(t *testing.T) {
	const text = `{"data":"Conceição Müller, Ærø ã ä ò ô"}`
	var latin1 []rune
	for _, b := range []byte(text) {
		latin1 = append(latin1, rune(b))
	}
	for _, layout := range keymap.Layouts() {
		for _, typed := range []string{text, string(latin1)} {
			if got := read(layout.Name, 1024, keysFor(layout.Name, typed+"\n")); !slices.Equal(got, []string{text}) {
				t.Errorf("%s: %q became %q", layout.Name, typed, got)
			}
		}
	}
}

func TestLimit(t *testing.T) {
	full := "HC1:" + strings.Repeat("A", 64<<10-4)
	got := read("us", 16<<10, keysFor("us", full+"\n"+full+"A\n"+full+full[4:]+"\n"+dcc+"\n"))
	if tooLong := framing.ErrTooLong.Error(); !slices.Equal(got, []string{full, tooLong, tooLong, dcc}) {
		t.Errorf("got %.50q", got)
	}
}

func TestStuckKeyDoesNotHoldAScanBack(t *testing.T) {
	w, typed := decoder{translator: keymap.Translator{Layout: keymap.Named("us")}}, time.Now()
	w.events(keysFor("us", dcc), typed)
	w.events(event{kind: evSyn}.appendTo(event{evKey, 30, 2}.appendTo(nil)), typed.Add(time.Second))
	if !w.lastKey.Equal(typed) {
		t.Error("the kernel's auto-repeat counts as typing")
	}
}

func FuzzDecoder(f *testing.F) {
	f.Add([]byte{42 + 128, 35 + 128, 35, 42, 56 + 128, 79 + 128, 56, 13 + 128, 0, 128, 28 + 128}, uint8(2))
	layouts := keymap.Layouts()
	f.Fuzz(func(t *testing.T, keys []byte, layout uint8) {
		var events []byte
		for _, key := range keys {
			e := event{evKey, uint16(key & 127), int32(key >> 7)}
			switch e.code {
			case 0:
				e = event{kind: evSyn, code: []uint16{synDropped, synReport}[e.value]}
			case 127:
				e.code = uint16(layout) << 8
			}
			events = e.appendTo(events)
		}
		if scans := read(layouts[int(layout)%len(layouts)].Name, 16, events); len(scans) > len(keys) {
			t.Fatalf("%d keys gave %d scans", len(keys), len(scans))
		}
	})
}
