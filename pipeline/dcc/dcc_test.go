package dcc_test

import (
	"bytes"
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"strings"
	"testing"
	"time"

	"github.com/fxamacker/cbor/v2"
	"github.com/veraison/go-cose"

	"github.com/sealgate/sealgate/internal/codec/base45"
	"github.com/sealgate/sealgate/internal/codec/inflate"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pipeline/pipelinetest"
)

func vaccination(change func(content, event object)) object {
	content := specimen.DCCVaccination(2, 2, daysAgo(60))
	change(content, content["v"].([]object)[0])
	return content
}

func unchanged(_, _ object) {}

func claims(change func(map[int]any)) map[int]any {
	all := map[int]any{1: "UT", 4: now.Unix() + 1000, 6: now.Unix() - 1000, -260: map[int]any{1: vaccination(unchanged)}}
	change(all)
	return all
}

// sign1 builds the COSE message by hand, in forms that go-cose would not write.
func sign1(w *pipelinetest.World, tags string, protected, unprotected map[int]any, payload []byte) string {
	header := []byte{}
	if protected != nil {
		header = must(cbor.Marshal(protected))
	}
	signer := must(cose.NewSigner(cose.AlgorithmES256, w.DCCSigner.Key))
	signature := must(signer.Sign(rand.Reader, must(cbor.Marshal([]any{"Signature1", header, []byte{}, payload}))))
	return must(specimen.WrapHC1(append([]byte(tags), must(cbor.Marshal([]any{header, unprotected, payload, signature}))...)))
}

func TestDCCEnvelope(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	kid, payload := w.DCCSigner.KeyID(), must(cbor.Marshal(claims(func(map[int]any) {})))
	both, none := map[int]any{1: -7, 4: kid}, map[int]any{}
	genuine := w.DCC(vaccination(unchanged))

	profile := specimen.DCCSigner("RSA")
	profile.Key = must(rsa.GenerateKey(rand.Reader, 2048))
	rsaSigner := must(w.DCCAuthority.Certify(profile))
	w.Trust(t, "rsa.pem", rsaSigner.PEM())
	profile = specimen.DCCSigner("tests only")
	profile.Usages = profile.Usages[:1]
	testsOnly := must(w.DCCAuthority.Certify(profile))
	w.Trust(t, "tests.pem", testsOnly.PEM())
	by := func(signer *specimen.Signer) string { return must(signer.HC1(claims(func(map[int]any) {}))) }

	w.Run(t, []pipelinetest.Case{
		{"tagged", sign1(w, "\xd2", both, none, payload), "ok", ""},
		{"untagged", sign1(w, "", both, none, payload), "ok", ""},
		{"CWT tag", sign1(w, "\xd8\x3d\xd2", both, none, payload), "ok", ""},
		{"headers unprotected", sign1(w, "\xd2", nil, both, payload), "ok", ""},
		{"protected kid wins", sign1(w, "\xd2", map[int]any{1: -7, 4: []byte("foo")}, both, payload), "unknown_signer", "Zm9v"},
		{"kid in Base64", sign1(w, "\xd2", map[int]any{1: -7}, map[int]any{4: base64.StdEncoding.EncodeToString(kid)}, payload), "ok", ""},
		{"text beside the protected kid", sign1(w, "\xd2", both, map[int]any{4: "key 1"}, payload), "ok", ""},
		{"no kid", sign1(w, "\xd2", map[int]any{1: -7}, none, payload), "malformed", "no key"},
		{"HMAC", sign1(w, "\xd2", map[int]any{1: 5, 4: kid}, none, payload), "malformed", "algorithm 5"},
		{"algorithm of another key type", sign1(w, "\xd2", map[int]any{1: -37, 4: kid}, none, payload), "bad_signature", ""},
		{"unknown critical header", sign1(w, "\xd2", map[int]any{1: -7, 2: []int{99}, 4: kid}, none, payload), "malformed", "critical"},
		{"COSE_Mac0", sign1(w, "\xd1", both, none, payload), "malformed", "COSE_Sign1"},
		{"PS256", by(rsaSigner), "ok", ""},
		{"signer for tests only", by(testsOnly), "signer_not_allowed", ""},
		{"VDS-NC signer", by(w.BarcodeSigner), "signer_not_allowed", ""},
		{"Caps Lock", strings.ToLower(genuine), "ok", ""},
		{"wrapped and padded", "\ufeff\n " + genuine[:70] + "\r\n" + genuine[70:] + " \r\n\r\n", "ok", ""},
		{"cut at a group", genuine[:4+300], "malformed", "cut short"},
		{"cut inside a group", genuine[:4+301], "malformed", "cut short"},
		{"prefix alone", "HC1:", "malformed", "cut short"},
		{"bomb", must(specimen.WrapHC1(make([]byte, 20<<20))), "malformed", "limit of 256 KiB"},
		{"deep", sign1(w, "\xd2", both, none, append(bytes.Repeat([]byte{0x81}, 5000), 0)), "malformed", "limit of 32"},
		{"huge declared length", must(specimen.WrapHC1([]byte("\x84\x5b\x7f\xff\xff\xff\xff\xff\xff\x00"))), "malformed", ""},
		{"duplicate claim", sign1(w, "\xd2", both, none, append([]byte{payload[0] + 1, 4, 0}, payload[1:]...)), "malformed", "twice"},
	})
}

func TestDCCContent(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	event := func(member string, value any) string {
		return w.DCC(vaccination(func(_, event object) { event[member] = value }))
	}
	content := func(member string, value any) string {
		return w.DCC(vaccination(func(content, _ object) { content[member] = value }))
	}
	claim := func(key int, value any) string {
		return must(w.DCCSigner.HC1(claims(func(all map[int]any) { all[key] = value })))
	}
	w.Run(t, []pipelinetest.Case{
		{"float dose", event("dn", 2.0), "ok", ""},
		{"dose as text", event("dn", "2"), "ok", ""},
		{"half a dose", event("dn", 1.5), "malformed", "dn"},
		{"dose 0 of 1", w.DCC(specimen.DCCVaccination(0, 1, daysAgo(60))), "policy", "dose 0"},
		{"negative total", event("sd", -1), "malformed", "sd"},
		{"no total", event("sd", nil), "malformed", "sd"},
		{"date and time", event("dt", "2022-01-01T23:30:00+02:00"), "ok", ""},
		{"tagged date", event("dt", cbor.Tag{Number: 0, Content: "2022-01-01T00:00:00Z"}), "ok", ""},
		{"tagged date with no offset", event("dt", cbor.Tag{Number: 0, Content: "2022-01-01T00:00:00"}), "ok", ""},
		{"tagged date with no time", event("dt", cbor.Tag{Number: 0, Content: "2022-01-01"}), "ok", ""},
		{"bytes for text", event("ci", []byte("URN:UVCI:01:UT:0123456789ABCDEF")), "ok", ""},
		{"tagged full-date", event("dt", cbor.Tag{Number: 1004, Content: "2022-01-01"}), "ok", ""},
		{"no such day", event("dt", "2022-02-30"), "malformed", "dt"},
		{"disease as a number", event("tg", 840539006), "ok", ""},
		{"null group", content("t", nil), "ok", ""},
		{"empty group", content("r", []any{}), "ok", ""},
		{"group of empty entries", content("t", []any{nil, object{}, object{"tg": "", "sc": nil}}), "ok", ""},
		{"an entry that says little", content("t", []any{object{"tr": "260373001"}}), "malformed", "2 events"},
		{"two events", content("t", specimen.DCCTest(now)["t"]), "malformed", "2 events"},
		{"no event", content("v", nil), "malformed", "0 events"},
		{"group in capitals", w.DCC(vaccination(func(c, _ object) { c["V"], c["v"] = c["v"], nil })), "malformed", ""},
		{"no name", content("nam", object{}), "malformed", "nam"},
		{"expires now", claim(4, now.Unix()), "ok", ""},
		{"expired a second ago", claim(4, now.Unix()-1), "expired", ""},
		{"expired in 1970", claim(4, 0), "expired", ""},
		{"float expiry", claim(4, float64(now.Unix())+0.5), "ok", ""},
		{"issued within the skew", claim(6, now.Add(4*time.Minute).Unix()), "ok", ""},
		{"issued past the skew", claim(6, now.Add(6*time.Minute).Unix()), "not_yet_valid", ""},
		{"not before tomorrow", claim(5, daysAgo(-1).Unix()), "not_yet_valid", ""},
		{"health link", claim(-260, map[int]any{5: "x"}), "unsupported", ""},
	})
	for dob, want := range map[string]string{"": "", "1980": "1980", "1980-02": "1980-02", "1980-XX-XX": "1980", "1980-02-00": "1980-02", "1980-02-03T00:00:00": "1980-02-03"} {
		if v := w.Verify(content("dob", dob)); v.Holder == nil || v.Holder.BirthDate != want {
			t.Errorf("dob %q: got %+v", dob, v)
		}
	}
	if v := w.Verify(content("nam", object{"fnt": "VAN<<DER<BERG"})); v.Holder.Name != "VAN DER BERG" {
		t.Errorf("got %q", v.Holder.Name)
	}
}

// FuzzCOSE starts inside the checksum of zlib, which a mutated text cannot pass. It
// also signs each message's payload anew.
func FuzzCOSE(f *testing.F) {
	w := pipelinetest.NewWorld(f)
	for _, sample := range must(w.Samples()) {
		if encoded, ok := strings.CutPrefix(sample.Text, "HC1:"); ok {
			f.Add(must(inflate.Zlib(must(base45.Decode([]byte(encoded))))))
		}
	}
	signer := must(cose.NewSigner(cose.AlgorithmES256, w.DCCSigner.Key))
	headers := cose.Headers{Protected: cose.ProtectedHeader{cose.HeaderLabelAlgorithm: cose.AlgorithmES256, cose.HeaderLabelKeyID: w.DCCSigner.KeyID()}}
	f.Fuzz(func(t *testing.T, message []byte) {
		w.Check(t, pipelinetest.QuickHC1(message))
		var parsed cose.Sign1Message
		if parsed.UnmarshalCBOR(message) == nil && parsed.Payload != nil {
			w.CheckSigned(t, pipelinetest.QuickHC1(must(cose.Sign1(rand.Reader, signer, headers, parsed.Payload, nil))))
		}
	})
}
