package release

import (
	"bytes"
	"crypto/ed25519"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/trust/bundle"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

// A role and a format that neither binary knows.
const (
	laterRole   model.Role    = 1 << 30
	laterFormat model.Formats = 1 << 30
)

// The bundle is imported by one binary, which also passes it on to the other.
func TestLaterRolesAndFormatsGrantNothing(t *testing.T) {
	forEachMix(t, func(t *testing.T, first, second program) {
		file, anchor, codes := laterBundle(t)
		importer := func(p program, name, file, anchor string) *node {
			gate := newGate(t, p, name, "trust: {sources: [{name: hq, type: bundle, anchors: [hq.pub]}]}")
			gate.write("hq.pub", anchor)
			gate.write("hq.bundle", file)
			gate.run("trust", "import", "hq.bundle")
			return gate
		}
		relay := importer(first, "A", file, anchor)
		relay.run("trust", "export", "relayed.bundle")
		behind := importer(second, "B", readFile(t, relay.path("relayed.bundle")), readFile(t, relay.path("state/export.pub")))
		expect := func(gate *node) {
			gate.start()
			gate.expectAll(codes)
			gate.stop()
		}
		expect(relay)
		expect(behind)
		relay.program = second // which opens the other binary's store
		expect(relay)
	})
}

// laterBundle returns a bundle as a later version would write it, its anchor,
// and codes that depend on it. Each part has a signer and a revocation.
func laterBundle(t *testing.T) (file, anchor string, codes []testCode) {
	t.Helper()
	p := &publisher{t: t, world: trusttest.Must(specimen.NewWorld(time.Now()))}
	listed := func(s *specimen.Signer, role model.Role) model.Key {
		return model.CertificateKey(trusttest.Must(pki.ParseCertificate(s.Certificate.Raw)), role)
	}
	manifest, parts := bundle.Manifest{Made: p.world.Now}, map[model.Hash][]byte{}
	for _, c := range []struct {
		name   string
		role   model.Role
		limit  model.Formats
		reason string
	}{
		{"a later role", laterRole, 0, "signer_not_allowed"},
		{"a later format", model.HC1, laterFormat, "signer_not_allowed"},
		{"a later role and format", laterRole, laterFormat, "signer_not_allowed"},
		{"later values beside known ones", model.HC1 | laterRole, model.FormatsOf("dcc") | laterFormat, "ok"},
	} {
		signer := trusttest.Issue(p.world.CSCA, specimen.DCCSigner(c.name))
		own, _ := p.dcc(signer, 2)
		revoked, id := p.dcc(p.world.DCCSigner, 2)
		codes = append(codes, testCode{"signed with " + c.name, own, c.reason}, testCode{"revoked beside " + c.name, revoked, "revoked"})

		batch := model.List{Kind: model.UCIs, Country: "UT"}
		batch.Add(model.ItemOf([]byte(id)))
		part := model.Part{Keys: []model.Key{listed(signer, c.role), listed(p.world.DCCSigner, model.HC1)}, Lists: []model.List{batch}}
		ref, data := part.Encode(c.name)
		ref.For, ref.Confirmed = c.limit, p.world.Now
		manifest.Refs, parts[ref.Hash] = append(manifest.Refs, ref), data
	}
	genuine, _ := p.dcc(p.world.DCCSigner, 2)
	codes = append(codes, testCode{"from a known signer in the same parts", genuine, "ok"})

	public, key, err := ed25519.GenerateKey(nil)
	check(t, err)
	var out bytes.Buffer
	signed := bundle.Bundle{Manifest: manifest.Sign(key), Part: func(hash model.Hash) ([]byte, error) { return parts[hash], nil }}
	check(t, signed.Write(&out, manifest.Refs))
	return out.String(), string(trusttest.PublicPEM(public)), codes
}
