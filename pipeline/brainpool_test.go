package pipeline_test

import (
	"crypto"
	"crypto/rand"
	"encoding/asn1"
	"encoding/base64"
	"fmt"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pipeline/pipelinetest"
	"github.com/sealgate/sealgate/internal/pki/brainpool"
	"github.com/sealgate/sealgate/internal/pki/brainpool/curvetest"
)

// withKey replaces the key in a signer's certificate, since crypto/x509 cannot certify a brainpool key.
func withKey(w *pipelinetest.World, model *specimen.Signer, key *curvetest.Key) []byte {
	var certificate struct {
		Fields    []asn1.RawValue
		Algorithm asn1.RawValue
		Signature asn1.BitString
	}
	must(asn1.Unmarshal(model.Certificate.Raw, &certificate))
	const subjectPublicKeyInfo = 6 // RFC 5280 section 4.1
	certificate.Fields[subjectPublicKeyInfo] = asn1.RawValue{FullBytes: key.SPKI()}
	signature := must(crypto.SignMessage(w.CSCA.Key, rand.Reader, must(asn1.Marshal(certificate.Fields)), crypto.SHA256))
	certificate.Signature = asn1.BitString{Bytes: signature, BitLength: 8 * len(signature)}
	return must(asn1.Marshal(certificate))
}

// brainpoolSeal returns a VDS-NC by a new signer on the curve.
func brainpoolSeal(w *pipelinetest.World, c *brainpool.Curve) string {
	key := curvetest.GenerateKey(c)
	certificate := withKey(w, must(w.CSCA.Certify(specimen.BarcodeSigner(c.Name))), key)
	data := jsontext.Value(must(json.Marshal(specimen.VDSNCVaccination(daysAgo(-9), daysAgo(81), daysAgo(60)))))
	must(0, data.Canonicalize())
	hash := map[int]crypto.Hash{256: crypto.SHA256, 320: crypto.SHA384, 384: crypto.SHA384, 512: crypto.SHA512}[c.N.BitLen()]
	digest := hash.New()
	digest.Write(data)
	encode := base64.URLEncoding.EncodeToString
	return fmt.Sprintf(`{"data":%s,"sig":{"alg":"ES%d","cer":%q,"sigvl":%q}}`,
		data, 8*hash.Size(), encode(certificate), encode(key.SignRS(digest.Sum(nil))))
}

func TestVDSNCOnBrainpool(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	for _, c := range brainpool.All()[1:] { // a VDS-NC has no curve of 224 bits
		seal := brainpoolSeal(w, c)
		w.Run(t, []pipelinetest.Case{
			{c.Name, seal, "ok", ""},
			{c.Name + " altered", strings.Replace(seal, specimen.FamilyName, "ALTERED", 1), "bad_signature", ""},
		})
	}
}
