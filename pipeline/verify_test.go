package pipeline_test

import (
	"errors"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/codec/base45"
	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/internal/codec/inflate"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pipeline/pipelinetest"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
)

func TestUnrecognisedScans(t *testing.T) {
	pipelinetest.NewWorld(t).Run(t, []pipelinetest.Case{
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

func TestTruncatedSignatureIsMalformed(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	jwt, card := w.JWT(), must(w.CardKey.SHC(w.Card("a")))
	cred := w.CREDKey.CRED("DGC.VAX", 1, specimen.CREDVaccination(2, 2, daysAgo(60))...)
	seal := must(w.BarcodeSigner.VDSNC(pipelinetest.VDSNCTest(daysAgo(1))))
	w.Run(t, []pipelinetest.Case{
		{"JWT", jwt[:len(jwt)-8], "malformed", "cut short; scan again"},
		{"SHC", card[:len(card)-16], "malformed", "cut short; scan again"},
		{"CRED", cred[:40] + cred[48:], "malformed", "lost a piece; scan again"},
		{"VDS-NC", seal[:len(seal)-30] + seal[len(seal)-22:], "malformed", "no curve gives; scan again"},
		{"a wrapped JWT", jwt[:70] + "\r\n" + jwt[70:], "ok", ""},
		{"a wrapped card", card[:70] + "\r\n" + card[70:], "ok", ""},
	})
}

// A signature that fails does not show who is at fault.
func TestBadSignatureIsNotCalledForgery(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	seen := map[credential.Format]bool{}
	for _, sample := range append(must(w.Samples()), must(w.Seals())...) {
		v := w.Verify(sample.Text)
		if v.Reason != credential.ReasonBadSignature {
			continue
		}
		seen[v.Format] = true
		checksummed := strings.HasPrefix(sample.Text, "HC1:")
		if strings.Contains(v.Message, "forged") || strings.Contains(v.Message, "altered") || strings.Contains(v.Message, "scan again") == checksummed {
			t.Errorf("%s: %s", sample.Name, v.Message)
		}
	}
	if len(seen) != len(formats.Names()) {
		t.Errorf("only %v were tried", seen)
	}
}

func TestHolderIsShownIfTheSignatureIsValid(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	v := w.Verify(must(w.DCCSigner.DCC(vaccinated(), daysAgo(9), daysAgo(1))))
	last := v.Checks[len(v.Checks)-1]
	if v.Valid || v.Holder == nil || v.Holder.Name != "SPECIMEN ANNA" || last.Name != "validity" || last.OK {
		t.Errorf("got %+v", v)
	}
}

func TestVerifyAllTakesTheNearest(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	link, partial, complete := "https://example.org", w.DCC(specimen.DCCVaccination(1, 2, daysAgo(90))), w.DCC(vaccinated())
	for want, texts := range map[credential.Reason][]string{"ok": {partial, complete, link}, "policy": {"HC1:", partial, link}, "unsupported": {link}} {
		var codes [][]byte
		for _, text := range texts {
			codes = append(codes, []byte(text))
		}
		if v := pipeline.VerifyAll(t.Context(), codes, w.Basis, now); v.Reason != want {
			t.Errorf("got %s, want %s", v.Reason, want)
		}
	}
}

// greenContent is all that a code attests, or nil unless it is green.
func greenContent(w *pipelinetest.World, text string) *credential.Credential {
	return pipeline.GreenContent([]byte(text), w.Basis, now)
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
	w := pipelinetest.NewWorld(t)
	random := rand.New(rand.NewPCG(1, 2))
	for _, sample := range append(must(w.Samples()), otherKeys(t, w)...) {
		original := greenContent(w, sample.Text)
		if sample.Reason != "ok" {
			continue
		}
		if original == nil {
			t.Fatalf("%s is not green", sample.Name)
		}
		for range 400 {
			changed := string(mutate(random, []byte(sample.Text)))
			if encoded, ok := strings.CutPrefix(sample.Text, "HC1:"); ok { // past the checksum of zlib
				changed = pipelinetest.QuickHC1(mutate(random, must(inflate.Zlib(must(base45.Decode([]byte(encoded)))))))
			}
			if got := greenContent(w, changed); got != nil && !reflect.DeepEqual(got, original) {
				t.Fatalf("%s changed to %q is green with %+v", sample.Name, changed, got)
			}
		}
	}
}

func FuzzVerify(f *testing.F) {
	w := pipelinetest.NewWorld(f)
	for _, sample := range must(w.Samples()) {
		f.Add(sample.Text)
	}
	f.Fuzz(w.Check)
}

// vaccinated is the content of a DCC that the default policy accepts.
func vaccinated() object { return specimen.DCCVaccination(2, 2, daysAgo(60)) }

// The advice must depend on the kind of fault, never on text that a code supplies.
func TestAdviceToScanAgain(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	withAlg := func(alg string) string { return must(specimen.JWS(w.DIDKey.Key, object{"alg": alg}, []byte("{}"))) }
	for _, c := range []struct {
		name, text string
		rescan     bool
	}{
		{"cut short", w.DCC(vaccinated())[:304], true},
		{"cut short inside JSON", `{"data":{`, true},
		{"quotes the words of a limit", withAlg("the limit of"), true},
		{"inside the checksum", must(specimen.WrapHC1([]byte("x"))), false},
		{"inflates too far", must(specimen.WrapHC1(make([]byte, 1<<20))), false},
		{"nested too deep", `{"data":` + strings.Repeat("[", 99), false},
		{"too many parts", "shc:/1/100/56", false},
	} {
		_, _, err := pipeline.Inspect([]byte(c.text))
		fault, ok := errors.AsType[*credential.Fault](err)
		if !ok || fault.Rescan != c.rescan || strings.HasSuffix(fault.Message, "; scan again") != c.rescan || strings.Contains(fault.Cause.Error(), "scan again") {
			t.Errorf("%s: got %#v", c.name, err)
		}
	}
}

// A new row of the table needs a decoder, and samples that show it.
func TestEachFormatOfTheTableIsRead(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	valid := map[string]bool{}
	for _, sample := range append(must(w.Samples()), must(w.Seals())...) {
		if v := w.Verify(sample.Text); v.Valid {
			valid[string(v.Format)] = true
		}
	}
	if got, want := slices.Sorted(maps.Keys(valid)), slices.Sorted(slices.Values(formats.Names())); !slices.Equal(got, want) {
		t.Errorf("the samples are valid in %v, and the table has %v", got, want)
	}
}
