package pipeline_test

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"slices"
	"testing"
	"time"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	k1 "github.com/decred/dcrd/dcrec/secp256k1/v4/ecdsa"

	"github.com/sealgate/sealgate/internal/codec/sealdata"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pipeline/pipelinetest"
	"github.com/sealgate/sealgate/internal/pki/brainpool"
	"github.com/sealgate/sealgate/internal/pki/brainpool/curvetest"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// bareCheck returns the library call that verifies one signature on a curve,
// with the key and the signature already parsed and the digest already made.
// It goes through several signatures, since their cost differs a little.
func bareCheck(b *testing.B, algorithm string) func() bool {
	curves := map[string]elliptic.Curve{"P-224": elliptic.P224(), "P-256": elliptic.P256(), "P-384": elliptic.P384(), "P-521": elliptic.P521()}
	curveIndex := slices.IndexFunc(brainpool.All(), func(c *brainpool.Curve) bool { return c.Name == algorithm })
	var checks []func() bool
	for i := range 16 {
		digest := sha256.Sum256([]byte{byte(i)})
		switch {
		case curves[algorithm] != nil:
			key := must(ecdsa.GenerateKey(curves[algorithm], rand.Reader))
			signature := must(ecdsa.SignASN1(rand.Reader, key, digest[:]))
			checks = append(checks, func() bool { return ecdsa.VerifyASN1(&key.PublicKey, digest[:], signature) })
		case algorithm == "secp256k1":
			key := must(secp256k1.GeneratePrivateKey())
			signature, public := k1.Sign(key, digest[:]), key.PubKey()
			checks = append(checks, func() bool { return signature.Verify(digest[:], public) })
		case algorithm == "Ed25519":
			public, key, _ := ed25519.GenerateKey(rand.Reader)
			signature := ed25519.Sign(key, digest[:])
			checks = append(checks, func() bool { return ed25519.Verify(public, digest[:], signature) })
		case curveIndex >= 0:
			key := curvetest.GenerateKey(brainpool.All()[curveIndex])
			rs, public := key.SignRS(digest[:]), key.Public().(*brainpool.PublicKey)
			checks = append(checks, func() bool { return public.Verify(digest[:], rs[:len(rs)/2], rs[len(rs)/2:]) })
		default:
			b.Fatalf("no bare check for %s", algorithm)
		}
	}
	next := 0
	return func() bool {
		next++
		return checks[next%len(checks)]()
	}
}

// otherKeys returns a code for each kind of key that the world's own samples lack.
func otherKeys(t testing.TB, w *pipelinetest.World) (samples []specimen.Sample) {
	add := func(name, text string) {
		samples = append(samples, specimen.Sample{Name: name, Text: text, Reason: credential.ReasonOK})
	}
	for _, c := range []elliptic.Curve{elliptic.P384(), elliptic.P521()} {
		profile := specimen.BarcodeSigner(c.Params().Name)
		profile.Key = must(ecdsa.GenerateKey(c, rand.Reader))
		add("vds-nc-"+profile.Name, must(must(w.CSCA.Certify(profile)).VDSNC(specimen.VDSNCVaccination(daysAgo(-9), daysAgo(81), daysAgo(60)))))
	}
	for _, c := range brainpool.All()[1:] { // a VDS-NC has no curve of 224 bits
		add("vds-nc-"+c.Name, brainpoolSeal(w, c))
	}
	_, edwards, _ := ed25519.GenerateKey(rand.Reader)
	for name, key := range map[string]crypto.Signer{"eddsa": edwards, "es256": must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))} {
		issuer := &specimen.DIDKey{DID: "did:web:" + name + ".example", Name: "1", Key: key}
		w.Trust(t, name+".json", must(issuer.Document()))
		add("safeisland-"+name, must(issuer.JWT(issuer.Test(now.Add(-time.Hour), daysAgo(-1)))))
	}
	return samples
}

// shortSeals returns visas on the curves of 224 bits, and on the one of ICAO's example.
func shortSeals(t testing.TB, w *pipelinetest.World) (samples []specimen.Sample) {
	add := func(name, text string) {
		samples = append(samples, specimen.Sample{Name: "vds-" + name, Format: credential.VDS, Text: text, Reason: credential.ReasonPolicy})
	}
	profile := specimen.SealSigner("P2")
	profile.Key = must(ecdsa.GenerateKey(elliptic.P224(), rand.Reader))
	signer := must(w.CSCA.Certify(profile))
	w.Trust(t, "P-224.pem", signer.PEM())
	add("P-224", must(signer.VDS(w.Visa().Seal())))
	for c, hash := range map[*brainpool.Curve]crypto.Hash{brainpool.P224r1: crypto.SHA224, brainpool.P256r1: crypto.SHA256} {
		key, model := curvetest.GenerateKey(c), must(w.CSCA.Certify(specimen.SealSigner("BP")))
		w.Trust(t, c.Name+".der", withKey(w, model, key))
		signed, digest := must(sealdata.Parse([]byte(must(model.VDS(w.Visa().Seal()))))).Signed, hash.New()
		digest.Write(signed)
		add(c.Name, string(sealdata.Append(signed, sealdata.Element{Tag: sealdata.TagSignature, Value: key.SignRS(digest.Sum(nil))})))
	}
	return samples
}

func TestSealsOnShortCurves(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	for _, s := range shortSeals(t, w) {
		altered := []byte(s.Text)
		altered[len(altered)-1] ^= 1
		w.Run(t, []pipelinetest.Case{{s.Name, s.Text, "policy", ""}, {s.Name + " altered", string(altered), "bad_signature", ""}})
	}
}

// BenchmarkVerdict times decode, verify and judge in turns with the bare
// signature check, so that both run under the same load. The figures are medians
// over the turns.
func BenchmarkVerdict(b *testing.B) {
	w := pipelinetest.NewWorld(b)
	for _, sample := range slices.Concat(must(w.Samples()), otherKeys(b, w), must(w.Seals()), shortSeals(b, w)) {
		text := []byte(sample.Text)
		first := pipeline.Verify(text, w.Basis, now)
		if sample.Reason == credential.ReasonOK && first.Result != credential.Green {
			b.Fatalf("%s: %s", sample.Name, first.Message)
		}
		// The default policy refuses a genuine ICVP or seal.
		if !first.Valid || sample.Reason != credential.ReasonOK && !slices.Contains([]credential.Format{credential.ICVP, credential.VDS, credential.IDB}, sample.Format) {
			continue
		}
		b.Run(sample.Name, func(b *testing.B) {
			signature := slices.IndexFunc(first.Checks, func(c credential.Check) bool { return c.Name == "signature" })
			compare(b, bareCheck(b, first.Checks[signature].Detail), func() bool { return pipeline.Verify(text, w.Basis, now).Valid })
		})
	}
}

func compare(b *testing.B, bare, whole func() bool) {
	const batch = 16
	timed := func(step func() bool) float64 {
		start := time.Now()
		for range batch {
			if !step() {
				b.Fatal("a genuine signature failed")
			}
		}
		return float64(time.Since(start).Nanoseconds()) / batch / 1000
	}
	var bares, wholes, ratios []float64
	for b.Loop() {
		bareTime, wholeTime := timed(bare), timed(whole)
		bares, wholes, ratios = append(bares, bareTime), append(wholes, wholeTime), append(ratios, wholeTime/bareTime)
	}
	b.ReportMetric(0, "ns/op")
	for unit, values := range map[string][]float64{"bare-µs": bares, "verdict-µs": wholes, "ratio": ratios} {
		slices.Sort(values)
		b.ReportMetric(values[len(values)/2], unit)
	}
}
