package idb_test

import (
	"encoding/base32"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/codec/sealdata"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pipeline/pipelinetest"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

var encoding = base32.StdEncoding.WithPadding(base32.NoPadding)

func must[T any](value T, err error) T { return trusttest.Must(value, err) }

// german returns the messages of a German paper with a face, and an expiry beside its zone's.
func german(w *pipelinetest.World, daysLeft int) specimen.Seal {
	seal := specimen.Seal{Issued: w.Now, Features: []sealdata.Element{
		{Tag: 0x80, Value: make([]byte, 900)},
		{Tag: 0x84, Value: append([]byte{0}, sealdata.EncodeDate(w.Now.AddDate(0, 0, daysLeft))...)},
	}}
	upper, lower := w.EmergencyZone().Lines(36)
	seal.AddText(0x81, upper+lower)
	return seal
}

func TestVerdicts(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	visa := w.Visa().Seal()
	genuine, other := must(w.SealSigner.IDB(visa, false)), must(w.CSCA.Certify(specimen.SealSigner("ZZ")))
	content := must(encoding.DecodeString(genuine[5:]))
	unsigned := append(content[:2:2], content[12:len(content)-66]...)
	stranger := must(must(specimen.NewCSCA(specimen.Profile{Name: "other", NotAfter: w.Now.AddDate(1, 0, 0)})).Certify(specimen.SealSigner("ZZ")))
	w.Run(t, []pipelinetest.Case{
		{"genuine", genuine, "policy", ""},
		{"the earlier prefix, in lower case", strings.ToLower("N" + genuine[1:]), "policy", ""},
		{"an emergency document", must(w.SealSigner.IDB(specimen.Emergency(w.EmergencyZone(), w.Now), false)), "policy", ""},
		{"a German paper", must(w.SealSigner.IDB(german(w, 1), false)), "policy", ""},
		{"the earlier expiry counts", must(w.SealSigner.IDB(german(w, -1), false)), "expired", ""},
		{"a missing signer", must(other.IDB(visa, false)), "unknown_signer", "SHA-1 fingerprint ends in"},
		{"a carried signer", must(other.IDB(visa, true)), "policy", ""},
		{"a carried signer that is revoked", must(w.RevokedSeal.IDB(visa, true)), "signer_revoked", ""},
		{"a carried signer of no trusted CSCA", must(stranger.IDB(visa, true)), "unknown_signer", ""},
		{"a carried VDS-NC signer", must(w.BarcodeSigner.IDB(visa, true)), "signer_not_allowed", ""},
		{"a DCC signer", must(w.DCCSigner.IDB(visa, false)), "signer_not_allowed", ""},
		{"unsigned", "RDB1A" + encoding.EncodeToString(unsigned), "bad_signature", "not signed"},
		{"more after the signature", "RDB1B" + encoding.EncodeToString(append(content, 0x61, 0)), "malformed", "after its end"},
		{"cut short", genuine[:101], "malformed", "cut short"},
		{"an unknown flag", "RDB1E" + genuine[5:], "malformed", "flag"},
	})
}

func FuzzDecode(f *testing.F) {
	w := pipelinetest.NewWorld(f)
	for _, seal := range []specimen.Seal{w.Visa().Seal(), specimen.Emergency(w.EmergencyZone(), w.Now), german(w, 1)} {
		f.Add("RDB1B", must(encoding.DecodeString(must(w.SealSigner.IDB(seal, seal.Profile == 0))[5:])))
	}
	f.Fuzz(func(t *testing.T, start string, content []byte) { w.Check(t, start+encoding.EncodeToString(content)) })
}
