package vdsnc_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pipeline/pipelinetest"
)

func TestVDSNC(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	data := func(change func(header, message object)) object {
		zone := specimen.VDSNCVaccination(daysAgo(-30), daysAgo(81), daysAgo(60))
		change(zone["hdr"].(object), zone["msg"].(object))
		return zone
	}
	seal := func(change func(header, message object)) string { return must(w.BarcodeSigner.VDSNC(data(change))) }
	by := func(change func(*specimen.Profile)) string {
		profile := specimen.BarcodeSigner("09")
		change(&profile)
		return must(must(w.CSCA.Certify(profile)).VDSNC(data(unchanged)))
	}
	on := func(curve elliptic.Curve) string {
		return by(func(p *specimen.Profile) { p.Key = must(ecdsa.GenerateKey(curve, rand.Reader)) })
	}
	genuine := seal(unchanged)
	edited := func(old, with string) string { return strings.Replace(genuine, old, with, 1) }
	pretty := jsontext.Value(genuine)
	if err := pretty.Indent(); err != nil {
		t.Fatal(err)
	}
	accented := seal(func(_, m object) { m["pid"].(object)["n"] = "MÜLLER" })
	ended := pipelinetest.VDSNCTest(daysAgo(2))
	ended["msg"].(object)["cvu"] = "2022-03-14"
	body, signature, _ := strings.Cut(genuine, `"sig":`)

	w.Run(t, []pipelinetest.Case{
		{"vaccination", genuine, "ok", ""},
		{"test", must(w.BarcodeSigner.VDSNC(pipelinetest.VDSNCTest(daysAgo(1)))), "ok", ""},
		{"test that its issuer has ended", must(w.BarcodeSigner.VDSNC(ended)), "expired", ""},
		{"recovery by reference", must(w.BarcodeSigner.VDSNCByReference(specimen.VDSNCRecovery(daysAgo(30)))), "ok", ""},
		{"unknown reference", must(w.RevokedBarcode.VDSNCByReference(data(unchanged))), "unknown_signer", "UT"},
		{"P-384", on(elliptic.P384()), "ok", ""},
		{"P-521", on(elliptic.P521()), "ok", ""},
		{"pretty-printed", string(pretty), "ok", ""},
		{"another spelling of a number", edited(`"seq":2`, `"seq":2.0e0`), "ok", ""},
		{"escaped letter", edited("ANNA", `\u0041NNA`), "ok", ""},
		{"UTF-8", accented, "ok", ""},
		{"ISO 8859-1", strings.Replace(accented, "Ü", "\xdc", 1), "ok", ""},
		{"standard Base64", body + `"sig":` + strings.NewReplacer("-", "+", "_", "/", "=", "").Replace(signature), "ok", ""},
		{"valid until today", seal(func(_, m object) { m["cvu"] = "2022-03-15" }), "ok", ""},
		{"valid until yesterday", seal(func(_, m object) { m["cvu"] = "2022-03-14" }), "expired", "2022-03-14"},
		{"valid from tomorrow", seal(func(_, m object) { m["cvf"] = "2022-03-16" }), "not_yet_valid", ""},
		{"expiry that is no date", seal(func(_, m object) { m["cvu"] = "soon" }), "malformed", "cvu"},
		{"no dose", seal(func(_, m object) { m["ve"] = []any{} }), "malformed", "no dose"},
		{"later version", seal(func(h, _ object) { h["v"] = 3 }), "unsupported", "version 3"},
		{"other type", seal(func(h, _ object) { h["t"] = "icao.dta" }), "unsupported", "icao.dta"},
		{"other country", seal(func(h, _ object) { h["is"] = "AUS" }), "signer_not_allowed", ""},
		{"signer for tests", by(func(p *specimen.Profile) { p.DocumentTypes = []string{"NT"} }), "signer_not_allowed", ""},
		{"signer with no usage", by(func(p *specimen.Profile) { p.Usages = nil }), "signer_not_allowed", ""},
		{"signer expired", by(func(p *specimen.Profile) { p.NotAfter = daysAgo(1) }), "signer_expired", ""},
		{"other hash", edited("ES256", "ES384"), "bad_signature", ""},
		{"no algorithm", edited("ES256", "none"), "malformed", "alg"},
		{"duplicate member", edited(`"n":`, `"n":"OTHER","n":`), "malformed", "twice"},
		{"member added", edited(`"n":`, `"N":"OTHER","n":`), "bad_signature", ""},
		{"unsigned", strings.TrimSuffix(body, ",") + "}", "malformed", "not signed"},
		{"cut short", genuine[:500], "malformed", "cut short"},
		{"two in one", genuine + genuine, "malformed", ""},
		{"deep", `{"data":` + strings.Repeat("[", 5000), "malformed", "limit of 32"},
		{"other JSON", `{"flight":"XX1"}`, "unsupported", "not a VDS-NC"},
	})
	if v := w.Verify(edited(`"sig":`, `"DATA":{"msg":{"pid":{"n":"OTHER"}}},"sig":`)); v.Holder == nil || v.Holder.Name != "SPECIMEN ANNA" {
		t.Errorf("an unsigned twin of the data zone was read: %+v", v.Holder)
	}
}

func unchanged(_, _ object) {}

// FuzzDataZone signs each data zone, so that it reaches the policy.
func FuzzDataZone(f *testing.F) {
	w := pipelinetest.NewWorld(f)
	f.Add(must(json.Marshal(specimen.VDSNCVaccination(daysAgo(-30), daysAgo(81), daysAgo(60)))))
	f.Add(must(json.Marshal(pipelinetest.VDSNCTest(daysAgo(1)))))
	f.Add(must(json.Marshal(specimen.VDSNCRecovery(daysAgo(30)))))
	f.Fuzz(func(t *testing.T, data []byte) {
		if seal, err := w.BarcodeSigner.VDSNC(jsontext.Value(data)); err == nil {
			w.CheckSigned(t, seal)
		}
	})
}
