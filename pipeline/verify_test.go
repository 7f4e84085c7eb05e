package pipeline_test

import (
	"encoding/binary"
	"hash/adler32"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/base45"
	"github.com/sealgate/sealgate/internal/inflate"
	"github.com/sealgate/sealgate/internal/specimen"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
)

func TestForeignScans(t *testing.T) {
	newWorld(t).run(t, []scanCase{
		{"empty", " \r\n", "unsupported", "empty"},
		{"shopping", "4006381333931", "unsupported", "product"},
		{"link", "https://example.org/x", "unsupported", "web address"},
		{"noise", "\xfe\x80\x01\x02\xff\x9b", "unsupported", "noise"},
		{"text", "SPECIMEN ANNA", "unsupported", "13 characters"},
		{"at the limit", "HC1:" + strings.Repeat("0", 64<<10-4), "malformed", "zlib"},
		{"past the limit", "HC1:" + strings.Repeat("0", 64<<10-3), "malformed", "limit of 64 KiB"},
	})
}

func TestHolderIsShownOnceTheSignatureHolds(t *testing.T) {
	w := newWorld(t)
	v := w.verify(must(w.DCCSigner.DCC(vaccination(unchanged), daysAgo(9), daysAgo(1))))
	last := v.Checks[len(v.Checks)-1]
	if v.Valid || v.Holder == nil || v.Holder.Name != "SPECIMEN ANNA" || last.Name != "validity" || last.OK {
		t.Errorf("got %+v", v)
	}
}

func TestVerifyAllTakesTheNearest(t *testing.T) {
	w := newWorld(t)
	link, partial, complete := "https://example.org", w.dcc(specimen.DCCVaccination(1, 2, daysAgo(90))), w.dcc(vaccination(unchanged))
	for want, texts := range map[credential.Reason][]string{"ok": {partial, complete, link}, "policy": {"HC1:", partial, link}, "unsupported": {link}} {
		var codes [][]byte
		for _, text := range texts {
			codes = append(codes, []byte(text))
		}
		if v := pipeline.VerifyAll(t.Context(), codes, w.basis, now); v.Reason != want {
			t.Errorf("got %s, want %s", v.Reason, want)
		}
	}
}

// content is all that a code attests, or nil unless it is green.
func (w *world) content(text string) *credential.Credential {
	return pipeline.GreenContent([]byte(text), w.basis, now)
}

func mutate(random *rand.Rand, data []byte) []byte {
	out := append([]byte(nil), data...)
	at := random.IntN(len(out))
	switch random.IntN(5) {
	case 0:
		out[at] ^= 1 << random.IntN(8)
	case 1:
		out[at] = out[random.IntN(len(out))]
	case 2:
		out = append(out[:at], out[min(at+1+random.IntN(20), len(out)):]...)
	case 3:
		from := random.IntN(len(data))
		out = append(append(out[:at], data[from:min(from+1+random.IntN(20), len(data))]...), data[at:]...)
	default:
		out = out[:at]
	}
	return out
}

func TestNoChangeGivesAGreenWithOtherContent(t *testing.T) {
	w := newWorld(t)
	random := rand.New(rand.NewPCG(1, 2))
	for _, sample := range must(w.Samples()) {
		original := w.content(sample.Text)
		if sample.Reason != "ok" {
			continue
		}
		if original == nil {
			t.Fatalf("%s is not green", sample.Name)
		}
		for range 400 {
			changed := string(mutate(random, []byte(sample.Text)))
			if encoded, ok := strings.CutPrefix(sample.Text, "HC1:"); ok { // past the checksum of zlib
				changed = quickHC1(mutate(random, must(inflate.Zlib(must(base45.Decode([]byte(encoded)))))))
			}
			if got := w.content(changed); got != nil && !reflect.DeepEqual(got, original) {
				t.Fatalf("%s changed to %q is green with %+v", sample.Name, changed, got)
			}
		}
	}
}

// check holds for any text: no panic, nothing unverified shown, all printable.
func (w *world) check(t *testing.T, text string) {
	v := w.verify(text)
	if v.Reason == "internal" || v.Message == "" || v.Result == credential.Green && !v.Valid {
		t.Errorf("got %+v", v)
	}
	_, layers, _ := pipeline.Inspect([]byte(text))
	if _, err := json.Marshal(layers, jsontext.AllowInvalidUTF8(true)); err != nil {
		t.Errorf("the layers cannot be printed: %v", err)
	}
}

func FuzzVerify(f *testing.F) {
	w := newWorld(f)
	for _, sample := range must(w.Samples()) {
		f.Add(sample.Text)
	}
	for _, p := range credPayloads() {
		f.Add(w.CREDKey.CRED(p.kind, p.version, p.fields...))
	}
	f.Fuzz(w.check)
}

// FuzzCOSE starts inside the checksum of zlib, which FuzzVerify cannot pass.
func FuzzCOSE(f *testing.F) {
	w := newWorld(f)
	for _, sample := range must(w.Samples()) {
		if encoded, ok := strings.CutPrefix(sample.Text, "HC1:"); ok {
			f.Add(must(inflate.Zlib(must(base45.Decode([]byte(encoded))))))
		}
	}
	f.Fuzz(func(t *testing.T, message []byte) { w.check(t, quickHC1(message)) })
}

// quickHC1 wraps a message in one stored block of zlib.
func quickHC1(message []byte) string {
	n := uint16(min(len(message), 1<<15))
	stream := append([]byte{0x78, 0x01, 1, byte(n), byte(n >> 8), ^byte(n), ^byte(n >> 8)}, message[:n]...)
	return "HC1:" + base45.Encode(binary.BigEndian.AppendUint32(stream, adler32.Checksum(message[:n])))
}
