package pipeline_test

import (
	"crypto"
	cryptorand "crypto/rand"
	"encoding/base32"
	"encoding/binary"
	"hash/adler32"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/veraison/go-cose"

	"github.com/sealgate/sealgate/internal/codec/base45"
	"github.com/sealgate/sealgate/internal/codec/inflate"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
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
		{"the end of an HC1", strings.Repeat("6BF+70790T9WJWG.FKY*4GO0", 3), "malformed", "only the end"},
		{"one that starts like a boarding pass", "M2/" + strings.Repeat("6BF+70790T9WJWG.FKY*4GO0", 3), "malformed", "only the end"},
		{"the end of a card", strings.Repeat("5676290952432060", 3), "malformed", "only the end"},
		{"the end of a JWT", "fQ." + strings.Repeat("a-", 43), "malformed", "only the end"},
		{"the end of a seal", `"},"sig":{"alg":"ES256","cref":"UT01","sigvl":"AAAA"}}`, "malformed", "only the end"},
		{"a sentence in capitals", "PLEASE KEEP THIS RECEIPT UNTIL THE END OF YOUR JOURNEY", "unsupported", "no known format"},
		{"at the limit", "HC1:" + strings.Repeat("0", 64<<10-4), "malformed", "zlib"},
		{"past the limit", "HC1:" + strings.Repeat("0", 64<<10-3), "malformed", "limit of 64 KiB"},
	})
}

func TestALostPieceOfASignatureIsNoForgery(t *testing.T) {
	w := newWorld(t)
	jwt, card := w.jwt(), must(w.CardKey.SHC(w.Card("a")))
	cred := w.CREDKey.CRED("DGC.VAX", 1, specimen.CREDVaccination(2, 2, daysAgo(60))...)
	seal := must(w.BarcodeSigner.VDSNC(specimen.VDSNCTest(daysAgo(1))))
	w.run(t, []scanCase{
		{"JWT", jwt[:len(jwt)-8], "malformed", "cut short; scan again"},
		{"SHC", card[:len(card)-16], "malformed", "cut short; scan again"},
		{"CRED", cred[:40] + cred[48:], "malformed", "lost a piece; scan again"},
		{"VDS-NC", seal[:len(seal)-30] + seal[len(seal)-22:], "malformed", "no curve gives; scan again"},
		{"a wrapped JWT", jwt[:70] + "\r\n" + jwt[70:], "ok", ""},
		{"a wrapped card", card[:70] + "\r\n" + card[70:], "ok", ""},
	})
}

// A signature that fails does not show who is at fault.
func TestABadSignatureAccusesNobody(t *testing.T) {
	w := newWorld(t)
	formats := map[credential.Format]bool{}
	for _, sample := range must(w.Samples()) {
		v := w.verify(sample.Text)
		if v.Reason != credential.ReasonBadSignature {
			continue
		}
		formats[v.Format] = true
		checksummed := strings.HasPrefix(sample.Text, "HC1:")
		if strings.Contains(v.Message, "forged") || strings.Contains(v.Message, "altered") || strings.Contains(v.Message, "scan again") == checksummed {
			t.Errorf("%s: %s", sample.Name, v.Message)
		}
	}
	if len(formats) != 6 {
		t.Errorf("only %v were tried", formats)
	}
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
	for _, sample := range append(must(w.Samples()), otherKeys(t, w)...) {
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
func (w *world) check(t *testing.T, text string) { checkVerdict(t, text, w.verify(text)) }

// checkSigned is check for a text whose signature holds.
func (w *world) checkSigned(t *testing.T, text string) {
	v := w.verify(text)
	trimmed := func(r rune) bool { return text[0] == 'C' && (r <= ' ' || r > '~') } // a CRED's padding is not a part of it
	if checkVerdict(t, text, v); v.Reason == "bad_signature" && !strings.ContainsFunc(text, trimmed) {
		t.Errorf("a genuine code is called forged: %q", text)
	}
}

func checkVerdict(t *testing.T, text string, v pipeline.Verdict) {
	if v.Reason == "internal" || v.Message == "" || v.Result == credential.Green && !v.Valid {
		t.Errorf("got %+v", v)
	}
	_, layers, _ := pipeline.Inspect([]byte(text))
	if _, err := json.Marshal(layers, jsontext.AllowInvalidUTF8(true)); err != nil {
		t.Errorf("the layers cannot be printed: %v", err)
	}
}

// FuzzVerify also signs each CRED payload and VDS-NC data zone anew, so that it
// reaches the policy.
func FuzzVerify(f *testing.F) {
	w := newWorld(f)
	quick := &specimen.CREDKey{ID: "QUICK", Key: w.CardKey.Key} // P-256 signs faster
	w.trust(f, "QUICK.pem", quick.PEM())
	for _, sample := range must(w.Samples()) {
		f.Add(sample.Text)
	}
	for _, p := range credPayloads() {
		f.Add(w.CREDKey.CRED(p.kind, p.version, p.fields...))
	}
	f.Fuzz(func(t *testing.T, text string) {
		w.check(t, text)
		var zones struct {
			Data jsontext.Value `json:"data"`
		}
		if parts := strings.SplitN(text, ":", 6); len(parts) == 6 && parts[0] == "CRED" {
			signature := must(crypto.SignMessage(quick.Key, cryptorand.Reader, []byte(parts[5]), crypto.SHA256))
			parts[3], parts[4] = base32.StdEncoding.EncodeToString(signature), quick.ID
			w.checkSigned(t, strings.Join(parts, ":"))
		} else if json.Unmarshal([]byte(text), &zones) == nil && zones.Data != nil {
			if seal, err := w.BarcodeSigner.VDSNC(zones.Data); err == nil {
				w.checkSigned(t, seal)
			}
		}
	})
}

// FuzzCOSE starts inside the checksum of zlib, which FuzzVerify cannot pass. It
// also signs each message's payload anew.
func FuzzCOSE(f *testing.F) {
	w := newWorld(f)
	for _, sample := range must(w.Samples()) {
		if encoded, ok := strings.CutPrefix(sample.Text, "HC1:"); ok {
			f.Add(must(inflate.Zlib(must(base45.Decode([]byte(encoded))))))
		}
	}
	signer := must(cose.NewSigner(cose.AlgorithmES256, w.DCCSigner.Key))
	headers := cose.Headers{Protected: cose.ProtectedHeader{cose.HeaderLabelAlgorithm: cose.AlgorithmES256, cose.HeaderLabelKeyID: w.DCCSigner.KeyID()}}
	f.Fuzz(func(t *testing.T, message []byte) {
		w.check(t, quickHC1(message))
		var parsed cose.Sign1Message
		if parsed.UnmarshalCBOR(message) == nil && parsed.Payload != nil {
			w.checkSigned(t, quickHC1(must(cose.Sign1(cryptorand.Reader, signer, headers, parsed.Payload, nil))))
		}
	})
}

// quickHC1 wraps a message in one stored block of zlib.
func quickHC1(message []byte) string {
	n := uint16(min(len(message), 1<<15))
	stream := append([]byte{0x78, 0x01, 1, byte(n), byte(n >> 8), ^byte(n), ^byte(n >> 8)}, message[:n]...)
	return "HC1:" + base45.Encode(binary.BigEndian.AppendUint32(stream, adler32.Checksum(message[:n])))
}
