package e2e

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/fxamacker/cbor/v2"
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

var measureLimits = flag.Bool("measure-limits", false, "also try the slowest pictures, and log each run's memory and CPU time with GNU time")

// The limits, as docs/reference/limits.md has them.
const (
	scanLimit, inflatedLimit = 64 << 10, 256 << 10
	nestingLimit, itemLimit  = 32, 1024
)

// textCap is the memory in MiB that any code must be judged in. To show every
// value of it, inspect may take twice that.
const textCap = 128

// runCapped runs the binary with a cap on its memory, which RLIMIT_DATA holds to
// what it maps, not only what it touches. The race detector maps far more, so a
// race build has no cap.
func runCapped(t *testing.T, mebibytes int, input io.Reader, args ...string) (output string, status int) {
	t.Helper()
	script, measured := fmt.Sprintf(`ulimit -s 1024 && ulimit -d %d && exec "$@"`, mebibytes<<10), t.TempDir()+"/measured"
	if testkit.Racing() {
		script = `exec "$@"`
	}
	args = append([]string{gatetest.Binary(t)}, args...)
	if *measureLimits {
		args = append([]string{testkit.Tool(t, "time"), "-q", "-o", measured, "-f", "%M KiB, %U+%S s"}, args...)
	}
	command := exec.CommandContext(t.Context(), "sh", append([]string{"-c", script, "sh"}, args...)...)
	command.Stdin, command.Env = input, append(os.Environ(), "GOMAXPROCS=2", "GORACE=atexit_sleep_ms=0")
	both, err := command.CombinedOutput()
	if command.ProcessState == nil {
		t.Fatal(err)
	}
	if figures, err := os.ReadFile(measured); err == nil {
		t.Logf("%s", bytes.TrimSpace(figures))
	}
	if bytes.Contains(both, []byte("\ngoroutine ")) {
		t.Fatalf("a crash under a cap of %d MiB: %.300s", mebibytes, both)
	}
	return string(both), command.ProcessState.ExitCode()
}

func nestedArrays(depth int) (value any) {
	for range depth {
		value = []any{value}
	}
	return value
}

func manyOf(item string, n int) jsontext.Value {
	return jsontext.Value("[" + strings.Repeat(item+",", n-1) + item + "]")
}

// limitCodes makes codes of a given size or shape, signed where they can be.
type limitCodes struct{ vaccinee }

func (l limitCodes) dccWith(name string, value any) string {
	content := specimen.DCCVaccination(2, 2, l.Now.AddDate(0, 0, -60))
	content[name] = value
	return must(l.DCCSigner.DCC(content, l.Now.Add(-time.Hour), l.Now.AddDate(1, 0, 0)))
}

// dccInflatingTo counts on the head of a long text and of the payload having 5 bytes each.
func (l limitCodes) dccInflatingTo(size int) string {
	content := specimen.DCCVaccination(2, 2, l.Now.AddDate(0, 0, -60))
	claims := map[int]any{-260: map[int]any{1: content}}
	const envelope, some = 1 + 1 + 14 + 1 + 5 + 66, 100_000 // tag, array, both headers, the payload's head, signature
	content["x"] = strings.Repeat("x", some)
	content["x"] = strings.Repeat("x", some+size-envelope-len(must(cbor.Marshal(claims))))
	return must(l.DCCSigner.HC1(claims))
}

func (l limitCodes) sealWith(name string, value any) string {
	data := l.sealData()
	memberAt(data, "msg")[name] = value
	return must(l.BarcodeSigner.VDSNC(data))
}

func (l limitCodes) sealOfSize(size int) string {
	return l.sealWith("x", strings.Repeat("x", size-len(l.sealWith("x", ""))))
}

func (l limitCodes) cardWith(name string, value any) string {
	claims := l.cardClaims()
	claims[name] = value
	return must(l.CardKey.SHC(claims))
}

func (l limitCodes) cardInflatingTo(size int) string {
	return l.cardWith("x", strings.Repeat("x", size-len(`,"x":""`)-len(must(json.Marshal(l.cardClaims())))))
}

func (l limitCodes) cardOf(resource specimen.Object) string {
	return must(l.CardKey.SHC(l.CardKey.Claims(l.Now.Add(-time.Hour), "card", resource)))
}

func (l limitCodes) jwtWith(value any) string {
	claims := l.DIDKey.Vaccination(2, 2, l.Now.AddDate(0, 0, -60), l.Now.AddDate(1, 0, 0))
	claims["x"] = value
	return must(l.DIDKey.JWT(claims))
}

// jwtOfSize may be a byte longer, since Base64 has no text of some lengths.
func (l limitCodes) jwtOfSize(size int) (jwt string) {
	for n := (size-len(l.jwtWith("")))*3/4 - 2; len(jwt) < size; n++ {
		jwt = l.jwtWith(strings.Repeat("x", n))
	}
	return jwt
}

// credOfSize pads the signature, whose length varies, as Base32 may be.
func (l limitCodes) credOfSize(size int) string {
	cred := l.CREDKey.CRED("STATUS", 2, "2", "", strings.Repeat("A", size-200))
	return strings.Replace(cred, ":"+l.CREDKey.ID, strings.Repeat("=", size-len(cred))+":"+l.CREDKey.ID, 1)
}

func TestLimitsOfACode(t *testing.T) {
	g := gatetest.New(t)
	l := limitCodes{vaccinee{World: g.World}}
	cose := func(message string) string { return must(specimen.WrapHC1([]byte(message))) }
	parts := func(all []string) string { return strings.Join(all, "\n") }
	digits := strings.Repeat("9", 60_000)
	nulls := make([]any, itemLimit)
	const green, size, inflated, nesting = `"result":"green"`, "limit of 64 KiB", "limit of 256 KiB", "limit of 32"

	for _, c := range []struct{ name, code, want string }{
		{"VDS-NC of 64 KiB", l.sealOfSize(scanLimit) + "\r\n", green},
		{"VDS-NC of a byte more", l.sealOfSize(scanLimit + 1), size},
		{"CRED of 64 KiB", l.credOfSize(scanLimit), green},
		{"CRED of a byte more", l.credOfSize(scanLimit + 1), size},
		{"JWT of 64 KiB", l.jwtOfSize(scanLimit - 1), green},
		{"JWT of a byte more", l.jwtOfSize(scanLimit + 1), size},
		{"HC1 of 64 KiB", "HC1:" + strings.Repeat("0", scanLimit-4), "not compressed"},
		{"HC1 of a byte more", "HC1:" + strings.Repeat("0", scanLimit-3), size},
		{"SHC of 64 KiB", "shc:/" + strings.Repeat("0", scanLimit-5), "odd"},
		{"SHC of a byte more", "shc:/" + strings.Repeat("0", scanLimit-4), size},
		{"99 frames of 64 KiB", parts(specimen.Frames(l.jwtOfSize(scanLimit-1), 99)), green},
		{"99 frames of a byte more", parts(specimen.Frames(l.jwtOfSize(scanLimit+1), 99)), size},
		{"99 chunks", parts(specimen.Chunks(l.card(), 99)), green},
		{"100 chunks", parts(specimen.Chunks(l.card(), 100)), "limit of 99"},
		{"one frame over and over", strings.Repeat("multi|w3cvc|02|00|e\n", 3000), `"have":1`},

		{"DCC that inflates to 256 KiB", l.dccInflatingTo(inflatedLimit), green},
		{"DCC that inflates to a byte more", l.dccInflatingTo(inflatedLimit + 1), inflated},
		{"SHC that inflates to 256 KiB", l.cardInflatingTo(inflatedLimit), green},
		{"SHC that inflates to a byte more", l.cardInflatingTo(inflatedLimit + 1), inflated},
		{"zlib bomb", cose(strings.Repeat("\x00", 30<<20)), inflated},
		{"a bomb on each line", strings.Repeat(cose(strings.Repeat("\x00", inflatedLimit+1))+"\n\u00a0x\n", 120), "malformed"},

		{"CBOR 32 deep", l.dccWith("x", nestedArrays(nestingLimit-3)), green},
		{"CBOR 33 deep", l.dccWith("x", nestedArrays(nestingLimit-2)), nesting},
		{"CBOR tags without end", cose("\x84" + strings.Repeat("\xc6", 200_000)), nesting},
		{"VDS-NC 32 deep", l.sealWith("x", nestedArrays(nestingLimit-3)), green},
		{"VDS-NC 33 deep", l.sealWith("x", nestedArrays(nestingLimit-2)), nesting},
		{"JWT 32 deep", l.jwtWith(nestedArrays(nestingLimit - 1)), green},
		{"JWT 33 deep", l.jwtWith(nestedArrays(nestingLimit)), nesting},
		{"FHIR 32 deep", l.cardWith("x", nestedArrays(nestingLimit-1)), green},
		{"FHIR 33 deep", l.cardWith("x", nestedArrays(nestingLimit)), nesting},
		{"FHIR deep and wide", l.cardWith("x", jsontext.Value(strings.Repeat("[", 9000)+string(manyOf("0", 100_000))+strings.Repeat("]", 9000))), nesting},

		{"CBOR array of 1024", l.dccWith("t", nulls), green},
		{"CBOR array of 1025", l.dccWith("t", append(nulls, nil)), "limit of 1024"},
		{"CBOR array of 130,000 events", l.dccWith("t", make([]any, 130_000)), "limit of 1024"},
		{"CBOR maps in place of a text", l.dccWith("dob", slicesOf(250, slicesOf(1000, map[int]int{}))), "wrong type"},
		{"CBOR bytes of a declared exabyte", cose("\x84\x5b\x10\x00\x00\x00\x00\x00\x00\x00"), "malformed"},
		{"CBOR array of a declared 4 billion", cose("\x9a\xff\xff\xff\xff"), "malformed"},
		{"CBOR bytes in 250,000 chunks", cose("\x84\x5f" + strings.Repeat("\x40", 250_000) + "\xff\xa0\x40\x40"), "no key"},
		{"CBOR bignum", l.dccWith("dob", cbor.Tag{Number: 2, Content: bytes.Repeat([]byte{0xff}, 250_000)}), "malformed"},
		{"COSE_Sign with 1,000 signatures", cose("\xd8\x62\x84\x40\xa0\x40\x99\x03\xe8" + strings.Repeat("\x83\x40\xa0\x40", 1000)), "not a COSE_Sign1"},
		{"VDS-NC with a certificate of 45 KiB", strings.Replace(l.seal(), `"cer":"`, `"cer":"`+strings.Repeat("MIAw", 15_000), 1), "malformed"},
		{"JSON number of 60,000 digits", strings.Replace(l.seal(), `"seq":2`, `"seq":`+digits, 1), "malformed"},
		{"VDS-NC of 6,000 members to sort", strings.Replace(l.seal(), `"msg":{`, `"msg":{`+membersInReverse(6000), 1), "bad_signature"},
		{"VDS-NC of 1,000 doses with a long brand", l.sealWith("ve", []specimen.Object{{
			"dis": "RA01.0", "nam": "Comirnaty" + strings.Repeat(" a", 14_000), "vd": manyOf(`{"dvc":"2021-01-01","seq":2}`, 1000),
		}}), green},
		{"FHIR of 85,000 names", l.cardOf(specimen.Object{"name": manyOf("{}", 85_000)}), "not a health proof"},
		{"FHIR of 16,000 resources", l.cardWith("vc", specimen.Object{"credentialSubject": specimen.Object{
			"fhirBundle": specimen.Object{"entry": manyOf(`{"resource":{}}`, 16_000)},
		}}), "malformed"},
		{"FHIR of 40,000 codes after a long one", l.cardOf(specimen.Object{"resourceType": "Observation", "status": "final", "code": specimen.Object{
			"coding": jsontext.Value(`[{"code":"` + digits + digits + `"}` + strings.Repeat(",{}", 40_000) + "]"),
		}}), "not a health proof"},
		{"CRED of 60,000 fields", l.CREDKey.CRED("NOTE", 1, append(make([]string, 60_000), "A")...), "not a health proof"},
		{"CRED with a signature of 37 KiB", "CRED:STATUS:2:" + strings.Repeat("7", 60_000) + ":" + l.CREDKey.ID + ":2//AS90", "bad_signature"},
	} {
		t.Run(c.name, func(t *testing.T) {
			output, status := runCapped(t, textCap, strings.NewReader(c.code), "verify", "--json", "--trust", g.Path("trust"))
			if !strings.Contains(output, c.want) || (status == 0) != (c.want == green) || status > 1 {
				t.Errorf("verify: status %d, want %s in %.400s", status, c.want, output)
			}
			if c.want == size {
				return
			}
			if output, status = runCapped(t, 2*textCap, strings.NewReader(c.code), "inspect"); status > 1 || c.want == green && status != 0 {
				t.Errorf("inspect: status %d, %.400s", status, output[max(len(output)-400, 0):])
			}
		})
	}
}

// A JWT need not name its key, and then each of its issuer's is tried.
func TestLimitsOfManyCandidateKeys(t *testing.T) {
	g := gatetest.New(t)
	var methods []any
	issuer := specimen.DIDKey{DID: g.World.DIDKey.DID}
	for i := range 300 {
		issuer.Name, issuer.Key = fmt.Sprint("key-", i), must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
		var document specimen.Object
		must(0, json.Unmarshal(must(issuer.Document()), &document))
		methods = append(methods, document["verificationMethod"].([]any)...)
	}
	document := savedCode(t, g, "many.did.json", string(must(json.Marshal(specimen.Object{"id": issuer.DID, "verificationMethod": methods}))))
	claims := must(json.Marshal(issuer.Test(g.World.Now.Add(-time.Hour), g.World.Now.AddDate(1, 0, 0))))
	for want, key := range map[string]crypto.Signer{"ok": issuer.Key, "bad_signature": g.World.CardKey.Key} {
		jwt := must(specimen.JWS(key, specimen.Object{"alg": "ES256"}, claims))
		if output, _ := runCapped(t, textCap, strings.NewReader(jwt), "verify", "--json", "--trust", document); !strings.Contains(output, `"reason":"`+want) {
			t.Errorf("want %s in %.400s", want, output)
		}
	}
}

func slicesOf(n int, item any) []any {
	all := make([]any, n)
	for i := range all {
		all[i] = item
	}
	return all
}

func membersInReverse(n int) string {
	var members strings.Builder
	for ; n > 0; n-- {
		fmt.Fprintf(&members, `"%04d":0,`, n)
	}
	return members.String()
}

// repeatedByte repeats one byte.
type repeatedByte byte

func (e repeatedByte) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = byte(e)
	}
	return len(p), nil
}

func TestLimitsOfEndlessInput(t *testing.T) {
	g := gatetest.New(t)
	for _, c := range []struct {
		command, start string
		filler         repeatedByte
		mebibytes      int
		want           string
	}{
		{"verify", "HC1:", 'A', textCap, "limit of 64 KiB"},
		{"verify", "", 0, textCap, "limit of 64 KiB"},
		{"verify", g.Genuine(), '\n', textCap, "limit of 64 KiB"},
		{"inspect", "{", ' ', textCap, "limit of 64 KiB"},
		{"issue", "nam: ", 'A', textCap, "limit of 512 KiB"},
		{"read", "II*", 0, textCap, "TIFF"},
		{"read", "%PDF-", 0, 384, "limit of 256 MiB"},
		{"read", "\x89PNG", 0, 384, "limit of 256 MiB"},
	} {
		t.Run(fmt.Sprintf("%s %.5q", c.command, c.start), func(t *testing.T) {
			output, status := runCapped(t, c.mebibytes, io.MultiReader(strings.NewReader(c.start), c.filler), c.command, "-")
			if status == 0 || !strings.Contains(output, c.want) {
				t.Errorf("status %d, want %s in %.400s", status, c.want, output)
			}
		})
	}
}

// A rule may nest deeply, and its reductions may multiply.
func TestLimitsOfANationalRule(t *testing.T) {
	g := gatetest.New(t)
	g.Extra = "policy: {national_rules: {country: DE, folder: rule.json}}"
	negated := func(n int) string { return strings.Repeat(`{"!":[`, n) + "false" + strings.Repeat("]}", n) }
	reduce := `{"reduce":[` + string(manyOf("1", 100)) + ","
	for name, c := range map[string]struct{ logic, want string }{
		"99 operations deep":  {negated(99), "GREEN"},
		"100 operations deep": {negated(100), "more than 200 deep"},
		"100 to the 20th":     {strings.Repeat(reduce, 20) + "true" + strings.Repeat(",true]}", 20), "limit of 100000 steps"},
		"past 16 MiB":         {"true" + strings.Repeat(" ", 16<<20), "16 MiB"},
	} {
		t.Run(name, func(t *testing.T) {
			savedCode(t, g, "rule.json", `{"Identifier":"VR-DE-1","Type":"Acceptance","Country":"DE","Version":"1.0.0","SchemaVersion":"1.0.0",
				"Engine":"CERTLOGIC","EngineVersion":"1.0.0","CertificateType":"General","ValidFrom":"2020-01-01","ValidTo":"2999-01-01","Logic":`+c.logic+"}")
			if output, _ := runCapped(t, textCap, strings.NewReader(g.Genuine()), "verify", "--config", g.WriteConfig()); !strings.Contains(output, c.want) {
				t.Errorf("want %s in %.400s", c.want, output)
			}
		})
	}
}
