// Package pipelinetest verifies specimens through the whole pipeline, for the
// tests of the pipeline and of each format.
package pipelinetest

import (
	"encoding/base64"
	"encoding/binary"
	"hash/adler32"
	"math/big"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/codec/base45"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/trust/files"
)

// Now is the time of each verification.
var Now = time.Date(2022, 3, 15, 12, 0, 0, 0, time.UTC)

// DaysAgo counts back from Now.
func DaysAgo(days int) time.Time { return Now.AddDate(0, 0, -days) }

// World is a PKI, and a gate that trusts it.
type World struct {
	*specimen.World
	dir   string
	Basis pipeline.Basis
}

// NewWorld makes new keys, and trusts them under the default policy.
func NewWorld(t testing.TB) *World {
	w := &World{World: trusttest.Must(specimen.NewWorld(Now)), dir: t.TempDir()}
	if err := w.WriteTrust(w.dir); err != nil {
		t.Fatal(err)
	}
	w.load(t)
	return w
}

func (w *World) load(t testing.TB) {
	snapshot, warnings, err := files.Load(w.dir)
	if err != nil || len(warnings) > 0 {
		t.Fatal(err, warnings)
	}
	w.Basis = pipeline.Basis{Trust: snapshot, Policy: policy.Default()}
}

// Trust adds a file to the trust folder.
func (w *World) Trust(t testing.TB, name string, content []byte) {
	if err := os.WriteFile(filepath.Join(w.dir, name), content, 0o644); err != nil {
		t.Fatal(err)
	}
	w.load(t)
}

// Verify judges a text at Now.
func (w *World) Verify(text string) pipeline.Verdict {
	return pipeline.Verify([]byte(text), w.Basis, Now)
}

// DCC signs content that is valid at Now.
func (w *World) DCC(content specimen.Object) string {
	return trusttest.Must(w.DCCSigner.DCC(content, DaysAgo(1), Now.AddDate(1, 0, 0)))
}

// Case is a scan, its reason, and a part of its message. It is an alias so that
// go vet allows tables without field names.
type Case = struct {
	Name, Text string
	Reason     credential.Reason
	Says       string
}

// Run verifies each case, and checks that no verdict reveals too much.
func (w *World) Run(t *testing.T, cases []Case) {
	for _, c := range cases {
		t.Run(c.Name, func(t *testing.T) {
			v := w.Verify(c.Text)
			if v.Reason != c.Reason || (v.Result == credential.Green) != (c.Reason == "ok") || !strings.Contains(v.Message, c.Says) {
				t.Errorf("got %s %s %q, want %s %q", v.Result, v.Reason, v.Message, c.Reason, c.Says)
			}
			if unsigned := strings.Contains("malformed unsupported unknown_signer bad_signature", string(v.Reason)); unsigned && (v.Holder != nil || v.Valid) {
				t.Errorf("valid %v, holder %v without a valid signature", v.Valid, v.Holder)
			}
			for _, personal := range []string{specimen.FamilyName + " ", specimen.BirthDate, specimen.DocumentNumber} {
				if strings.Contains(v.Message, personal) {
					t.Errorf("the message quotes the holder: %q", v.Message)
				}
			}
		})
	}
}

// Check tests what must be true of any text: no panic, nothing unverified shown, all printable.
func (w *World) Check(t *testing.T, text string) { checkVerdict(t, text, w.Verify(text)) }

// CheckSigned is Check for a text with a valid signature.
func (w *World) CheckSigned(t *testing.T, text string) {
	v := w.Verify(text)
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

// QuickHC1 wraps a message in one stored block of zlib.
func QuickHC1(message []byte) string {
	n := uint16(min(len(message), 1<<15))
	stream := append([]byte{0x78, 0x01, 1, byte(n), byte(n >> 8), ^byte(n), ^byte(n >> 8)}, message[:n]...)
	return "HC1:" + base45.Encode(binary.BigEndian.AppendUint32(stream, adler32.Checksum(message[:n])))
}

// Dig returns the object at a path of members.
func Dig(o specimen.Object, path ...string) specimen.Object {
	for _, name := range path {
		o = o[name].(specimen.Object)
	}
	return o
}

// SafeIslandTest signs a negative test, after a change to its claims or its result.
func (w *World) SafeIslandTest(change func(claims, result specimen.Object)) string {
	claims := w.DIDKey.Test(Now.Add(-6*time.Hour), DaysAgo(-3))
	change(claims, Dig(claims, "vc", "credentialSubject", "covidTestResult"))
	return trusttest.Must(w.DIDKey.JWT(claims))
}

// JWT signs a negative SafeIsland test.
func (w *World) JWT() string { return w.SafeIslandTest(func(_, _ specimen.Object) {}) }

// WithHighS returns a JWT with the other form of its signature.
func WithHighS(jwt string) string {
	at := strings.LastIndexByte(jwt, '.') + 1
	signature := trusttest.Must(base64.RawURLEncoding.DecodeString(jwt[at:]))
	s := new(big.Int).SetBytes(signature[32:])
	s.Sub(secp256k1.Params().N, s).FillBytes(signature[32:])
	return jwt[:at] + base64.RawURLEncoding.EncodeToString(signature)
}
