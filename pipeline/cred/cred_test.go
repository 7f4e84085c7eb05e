package cred_test

import (
	"crypto"
	"crypto/rand"
	"encoding/base32"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pipeline/pipelinetest"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/cred"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// The hash of the PASSKEY in PathCheck's examples.
const passkeyHash = "W4XL4HM7VV3G6TXSALXZNPUVAZD2RZP6Y2QLNKLXD5NA7LSVQAVQ"

type credPayload struct {
	kind    string
	version int
	fields  []string
	reason  credential.Reason
}

func credPayloads() map[string]credPayload {
	fields := func(text string) []string { return strings.Split(text, "|") }
	sampled := strconv.FormatInt(now.Unix()-3600, 10)
	return map[string]credPayload{
		"BADGE 1":         {"BADGE", 1, fields("20220101|JANSSEN|COVID19|L1||" + passkeyHash), "ok"},
		"BADGE 2":         {"BADGE", 2, fields("20220101|MODERNA|COVID19|L1|28+14||C28161|RA|500|SPECIMEN ANNA|19900102"), "more_needed"},
		"BADGE 3":         {"BADGE", 3, fields("20220101|JANSSEN|COVID19|L1||||||SPECIMEN ANNA|19900102|NB2HI4DTHIXS6YI|" + passkeyHash), "ok"},
		"STATUS 1":        {"STATUS", 1, fields("2|" + passkeyHash), "ok"},
		"STATUS 2":        {"STATUS", 2, fields("1||AS90"), "policy"},
		"STATUS 3":        {"STATUS", 3, fields("2||AS90|NB2HI4DTHIXS6YI|" + passkeyHash), "ok"},
		"COUPON":          {"COUPON", 1, fields("2|5000|UTOPIA|1A|>65"), "policy"},
		"DGC.VAX":         {"DGC.VAX", 1, specimen.CREDVaccination(2, 2, daysAgo(60)), "ok"},
		"EU.DGC.VAX 15":   {"EU.DGC.VAX", 1, specimen.CREDVaccination(1, 2, daysAgo(60)), "policy"},
		"EU.DGC.VAX 12":   {"EU.DGC.VAX", 1, append([]string{"SPECIMEN ANNA"}, specimen.CREDVaccination(2, 2, daysAgo(60))[4:]...), "ok"},
		"DGC.TEST 1":      {"DGC.TEST", 1, slices.Insert(specimen.CREDTest(daysAgo(1)), 10, sampled), "ok"},
		"DGC.TEST 2":      {"DGC.TEST", 2, specimen.CREDTest(daysAgo(1)), "ok"},
		"DGC.TEST 2 as 1": {"DGC.TEST", 1, specimen.CREDTest(daysAgo(4)), "policy"},
		"DGC.RECV":        {"DGC.RECV", 1, specimen.CREDRecovery(daysAgo(30)), "ok"},
		"ICAO.TEST":       {"ICAO.TEST", 1, fields("U1|SPECIMEN ANNA|631238400|P|X1234567|LAB|UTO|+1|A@EXAMPLE.ORG|1 WAY|" + sampled + "|" + sampled + "|MOLECULAR(PCR)|NEGATIVE"), "ok"},
		"ICAO.VACC":       {"ICAO.VACC", 1, fields("U1|SPECIMEN ANNA|19900102|F|X1234567||XM8NQ0|COMIRNATY|RA01.0|1640995200|2|UTO|CLINIC|L1"), "ok"},
		"unknown":         {"BANKNOTE", 7, fields("UTOPIA|5"), "policy"},
	}
}

func TestCREDTypes(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	var cases []pipelinetest.Case
	for name, p := range credPayloads() {
		cases = append(cases, pipelinetest.Case{name, w.CREDKey.CRED(p.kind, p.version, p.fields...), p.reason, ""})
	}
	w.Run(t, cases)
}

// The type is not signed, so anyone can try a signed payload under another.
func TestCREDCannotBeRelabelled(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	for name, p := range credPayloads() {
		for _, other := range credPayloads() {
			if strings.TrimPrefix(other.kind, "EU.") == strings.TrimPrefix(p.kind, "EU.") || other.kind == "BANKNOTE" {
				continue
			}
			if v := w.Verify(w.CREDKey.CRED(other.kind, other.version, p.fields...)); v.Reason != "malformed" {
				t.Errorf("%s as %s: %s, %s", name, other.kind, v.Reason, v.Message)
			}
		}
	}
}

func TestCREDSyntax(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	badge := func(text string) string { return w.CREDKey.CRED("BADGE", 2, strings.Split(text, "|")...) }
	genuine := badge("20220101|JANSSEN|COVID19|L1||||||SPECIMEN ANNA|19900102")
	w.Run(t, []pipelinetest.Case{
		{"lower case", strings.ToLower(genuine), "ok", ""},
		{"wrapped", genuine[:40] + "\r\n" + genuine[40:150] + "\n" + genuine[150:], "ok", ""},
		{"ISO date", badge("2022-01-01|JANSSEN|COVID19|L1||" + passkeyHash), "ok", ""},
		{"no such day", badge("20220230|JANSSEN|COVID19|L1||" + passkeyHash), "malformed", "date"},
		{"boosts in words", badge("20220101|JANSSEN|COVID19|L1|NONE|" + passkeyHash), "malformed", "boosts"},
		{"short hash", badge("20220101|JANSSEN|COVID19|L1||" + passkeyHash[1:]), "malformed", "passkey"},
		{"words for a birth date", badge("20220101|JANSSEN|COVID19|L1||||||SPECIMEN ANNA|LOT 2021"), "malformed", "dob"},
		{"nobody's", badge("20220101|JANSSEN|COVID19|L1"), "malformed", "neither name nor passkey"},
		{"too many fields", genuine + "///X", "malformed", "14 fields"},
		{"broken escape", genuine + "%2", "malformed", "percent"},
		{"field cut off", strings.TrimSuffix(genuine, "/19900102"), "bad_signature", "cut short"},
		{"later version", strings.Replace(genuine, ":2:", ":4:", 1), "unsupported", "version 4"},
		{"other key", strings.Replace(genuine, w.CREDKey.ID, "KEYS.EXAMPLE", 1), "unknown_signer", "KEYS.EXAMPLE"},
		{"cut short", genuine[:60], "malformed", ""},
	})
	for dob, want := range map[string]string{
		"19900102": "1990-01-02", "1990-01-02": "1990-01-02", "631238400": "1990-01-02", "-315619200": "1960-01-01",
		"0": "1970-01-01", "31536000": "1971-01-01", "1980": "1980", "19800000": "1980", "1980-05": "1980-05",
		"19440000": "1944", "19180800": "1918-08", "20131200": "1970-08-22", // each is also a midnight in 1970
	} {
		if v := w.Verify(badge("20220101|JANSSEN|COVID19|L1||||||SPECIMEN ANNA|" + dob)); v.Holder == nil || v.Holder.BirthDate != want {
			t.Errorf("dob %s: got %+v", dob, v)
		}
	}
	icao := credPayloads()["ICAO.VACC"].fields
	icao[2] = "19440000"
	if v := w.Verify(w.CREDKey.CRED("ICAO.VACC", 1, icao...)); v.Holder == nil || v.Holder.BirthDate != "1970-08-14" {
		t.Errorf("seconds in an ICAO type: got %+v", v)
	}
}

func TestPasskeyHashOfTheSpecification(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	seal := must(cred.Decode([]byte(w.CREDKey.CRED("PASSKEY", 1, "Jane Doe", "19820321", "633PBY127H", "16173332345"))))
	c := must(seal.Verify(&credential.Verification{Trust: w.Basis.Trust, At: now, Zone: now.Location()}))
	if !slices.Contains(c.Unlocks, passkeyHash) || c.Kind != credential.KindIdentity {
		t.Errorf("got %+v", c)
	}
}

func TestInspectGivesTheTemplateOfICAOTest(t *testing.T) {
	key := specimen.NewCREDKey("K")
	_, layers, err := pipeline.Inspect([]byte(key.CRED("ICAO.TEST", 1, credPayloads()["ICAO.TEST"].fields...)))
	if err != nil {
		t.Fatal(err)
	}
	want := `{"data":{"hdr":{"t":"icao.test","v":1,"is":"UTO"},"msg":{"utci":"U1",` +
		`"pid":{"n":"SPECIMEN ANNA","dob":"1990-01-02","dt":"P","dn":"X1234567"},` +
		`"sp":{"spn":"LAB","ctr":"UTO","cd":{"p":"+1","e":"A@EXAMPLE.ORG","a":"1 WAY"}},` +
		`"dat":{"sc":"2022-03-15T11:00:00Z","ri":"2022-03-15T11:00:00Z"},"tr":{"tc":"MOLECULAR(PCR)","r":"NEGATIVE","m":""},"opt":""}},` +
		`"sig":{"alg":"ES256","cer":"CERTIFICATE","sigvl":"SIGNATURE"}}`
	if got := string(must(json.Marshal(layers[len(layers)-1].Value))); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

// FuzzURI also signs each payload anew, so that it reaches the policy.
func FuzzURI(f *testing.F) {
	w := pipelinetest.NewWorld(f)
	quick := &specimen.CREDKey{ID: "QUICK", Key: w.CardKey.Key} // P-256 signs faster
	w.Trust(f, "QUICK.pem", quick.PEM())
	for _, p := range credPayloads() {
		f.Add(w.CREDKey.CRED(p.kind, p.version, p.fields...))
	}
	f.Fuzz(func(t *testing.T, text string) {
		w.Check(t, text)
		if parts := strings.SplitN(text, ":", 6); len(parts) == 6 && parts[0] == "CRED" {
			signature := must(crypto.SignMessage(quick.Key, rand.Reader, []byte(parts[5]), crypto.SHA256))
			parts[3], parts[4] = base32.StdEncoding.EncodeToString(signature), quick.ID
			w.CheckSigned(t, strings.Join(parts, ":"))
		}
	})
}
