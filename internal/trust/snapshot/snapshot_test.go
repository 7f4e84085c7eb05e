package snapshot_test

import (
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/snapshot"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

func must[T any](value T, err error) T { return trusttest.Must(value, err) }

func keyOf(s *specimen.Signer, role model.Role) model.Key {
	return model.CertificateKey(must(pki.ParseCertificate(s.Certificate.Raw)), role)
}

// sourceOf returns a source that ages if it has a time of sync.
func sourceOf(part model.Part, synced time.Time) model.Source {
	ref, data := part.Encode("")
	s := model.Source{Name: "test", Refs: []model.Ref{ref}, Synced: time.Unix(1, 0)}
	s.Index = must(model.Compile(s.Refs, func(model.Hash) ([]byte, error) { return data, nil }))
	if !synced.IsZero() {
		s.Synced, s.WarnAge, s.MaxAge = synced, time.Hour, 2*time.Hour
	}
	return s
}

func snapshotOf(part model.Part) *snapshot.Snapshot { return snapshot.New(sourceOf(part, time.Time{})) }

func reasonOf(err error) string {
	if refusal := (*snapshot.Refusal)(nil); errors.As(err, &refusal) {
		return refusal.Reason
	}
	return fmt.Sprint(err)
}

func TestThePublishedRevocationHashes(t *testing.T) {
	var rows []map[string]any
	must(0, json.Unmarshal(testkit.ReadShared(t, "testdata/gateway/revocation-hashes.json"), &rows))
	dsc := trusttest.CA("UT", "DSC")
	for _, row := range rows {
		decoded := func(name string) []byte { return must(base64.StdEncoding.DecodeString(row[name].(string))) }
		marks := snapshot.Identifiers{Format: "dcc", Signature: decoded("signature"), ID: row["ci"].(string), Countries: []string{row["iss"].(string), row["co"].(string)}}
		if row["alg"] == "ES256" {
			marks.Signature = marks.Signature[:32]
		}
		for name, kind := range map[string]model.ListKind{
			"SIGNATURE": model.Signatures, "UCI": model.UCIs, "COUNTRYCODEUCI": model.CountryUCIs, "COUNTRYCODEUCI_from_co": model.CountryUCIs,
		} {
			if row[name] == nil {
				continue
			}
			s := snapshotOf(model.Part{
				Keys: []model.Key{keyOf(dsc, model.HC1)}, Lists: []model.List{{Kind: kind, Country: row["co"].(string), Items: decoded(name)}},
			})
			if reason := reasonOf(s.CheckRevoked(s.HC1Signers(dsc.KeyID())[0], marks, time.Now())); reason != "revoked" {
				t.Errorf("%s by %s: %s", row["name"], name, reason)
			}
		}
	}
}

func TestOnlyGenuineBarcodeSignersAreCached(t *testing.T) {
	csca := trusttest.CA("UT", "CSCA")
	s := snapshotOf(model.Part{Keys: []model.Key{keyOf(csca, model.CSCA)}})
	genuine := trusttest.Issue(csca, specimen.BarcodeSigner("01")).Certificate.Raw
	if first := must(s.BarcodeSigners(genuine))[0]; first != must(s.BarcodeSigners(genuine))[0] {
		t.Error("the chain was verified twice")
	}
	for der, want := range map[string]string{
		"junk": "malformed",
		string(trusttest.Issue(trusttest.CA("UT", "CSCA"), specimen.BarcodeSigner("01")).Certificate.Raw): "unknown_signer",
		string(trusttest.Issue(csca, specimen.Profile{DocumentTypes: []string{"P"}}).Certificate.Raw):     "<nil>",
	} {
		if _, err := s.BarcodeSigners([]byte(der)); reasonOf(err) != want || s.Chains() != 1 {
			t.Errorf("got %v, want %s; %d chains are cached", err, want, s.Chains())
		}
	}
	for i := range 2 * snapshot.MaxChains {
		s.CacheChain(fmt.Append(nil, i))
	}
	if s.Chains() != snapshot.MaxChains {
		t.Errorf("%d chains are cached", s.Chains())
	}
}

func TestOnlySoManyParsedSignersAreKept(t *testing.T) {
	key, keys := keyOf(trusttest.CA("UT", "DSC"), model.HC1), make([]model.Key, 2*snapshot.MaxSigners)
	for i := range keys {
		key.ID = model.KID(fmt.Append(nil, i))
		keys[i] = key
	}
	s := snapshotOf(model.Part{Keys: keys})
	for i := range 2 * len(keys) {
		kid := fmt.Append(nil, i%len(keys))
		if found := s.HC1Signers(kid); len(found) != 1 || found[0] != s.HC1Signers(kid)[0] {
			t.Fatalf("look-up %d: the signer is lost, or parsed each time", i)
		}
	}
	if s.Signers() != snapshot.MaxSigners {
		t.Errorf("%d signers are kept", s.Signers())
	}
}

func TestEachSignerOfAKidIsFound(t *testing.T) {
	ca, a, b := keyOf(trusttest.CA("UT", "ca"), model.CA), keyOf(trusttest.CA("UT", "a"), model.HC1), keyOf(trusttest.CA("UT", "b"), model.HC1)
	ca.ID, a.ID, b.ID = "a2lk", "a2lk", "a2lk"
	var names string
	for _, signer := range snapshotOf(model.Part{Keys: []model.Key{ca, a, b}}).HC1Signers([]byte("kid")) {
		names += signer.Name + " "
	}
	if names != "a b ca " {
		t.Errorf("got %q", names)
	}
}

func TestAKeySignsOnlyItsOwnFormats(t *testing.T) {
	public, _, _ := ed25519.GenerateKey(nil)
	key := must(pki.ParseJWK(trusttest.JSON(map[string]any{"kty": "OKP", "crv": "Ed25519", "x": public})))
	dsc := trusttest.CA("UT", "DSC")
	s := snapshotOf(model.Part{Keys: []model.Key{
		keyOf(dsc, model.HC1), model.BareKey(key, model.CRED, "", "K"), model.BareKey(key, model.DID, "i", "k"), model.BareKey(key, model.JWKS, "i", "k"),
	}})
	for own, signers := range map[string][]*snapshot.Signer{
		"dcc": s.HC1Signers(dsc.KeyID()), "cred": s.CREDSigners("k"), "safeisland": s.IssuerSigners("safeisland", "i", "k"), "shc": s.IssuerSigners("shc", "i", "k"),
	} {
		for _, format := range []string{"dcc", "icvp", "vds-nc", "cred", "safeisland", "shc", "", "other"} {
			_, err := s.Authorize(signers[0], snapshot.Use{Format: format, Kind: "vaccination", Country: "UT"}, time.Now())
			if allowed := format == own || own == "dcc" && format == "icvp"; len(signers) != 1 || (err == nil) != allowed {
				t.Errorf("a key for %s, signing %q: %v", own, format, err)
			}
		}
	}
}

func TestAStaleCRLIsMadeGoodOnlyByAFreshOneAsNew(t *testing.T) {
	csca, now := trusttest.CA("UT", "CSCA"), time.Now()
	signer := trusttest.Issue(csca, specimen.BarcodeSigner("01"))
	crlOf := func(issued, synced time.Time) model.Source {
		crl := must(pki.ParseCRL(must(csca.CRL(issued, now.Add(time.Hour)))))
		return sourceOf(model.Part{Lists: []model.List{model.CRLList(crl)}}, synced)
	}
	then := now.Add(-3 * time.Hour)
	for name, c := range map[string]struct {
		other model.Source
		want  string
	}{
		"a fresh source":     {crlOf(then, now), "<nil>"},
		"an older CRL":       {crlOf(then.Add(-time.Hour), now), "trust_stale"},
		"a copy in a file":   {crlOf(then, time.Time{}), "trust_stale"},
		"a stale source too": {crlOf(now, then), "trust_stale"},
	} {
		s := snapshot.New(sourceOf(model.Part{Keys: []model.Key{keyOf(csca, model.CSCA)}}, time.Time{}), crlOf(then, then), c.other)
		_, err := s.Authorize(must(s.BarcodeSigners(signer.Certificate.Raw))[0], snapshot.Use{Format: "vds-nc", Kind: "test", Country: "UTO"}, now)
		if reasonOf(err) != c.want {
			t.Errorf("beside %s: %v", name, err)
		}
	}
}

func TestTheZeroSnapshotTrustsNobody(t *testing.T) {
	var s snapshot.Snapshot
	_, err := s.BarcodeSigners(trusttest.CA("UT", "CSCA").Certificate.Raw)
	if reasonOf(err) != "unknown_signer" || s.HC1Signers(nil) != nil || s.CREDSigners("") != nil || s.ReferencedSigners("") != nil || s.CheckClock(time.Time{}) != nil {
		t.Errorf("it trusts something: %v", err)
	}
}

func TestASnapshotInheritsTheWorkAndNotTheTrust(t *testing.T) {
	csca := trusttest.CA("UT", "CSCA")
	dsc, barcode := trusttest.Issue(csca, specimen.DCCSigner("DSC")), trusttest.Issue(csca, specimen.BarcodeSigner("01"))
	keys := []model.Key{keyOf(csca, model.CSCA), keyOf(dsc, model.HC1)}
	first := snapshotOf(model.Part{Keys: keys})
	parsed := []*pki.Certificate{first.HC1Signers(dsc.KeyID())[0].Certificate, must(first.BarcodeSigners(barcode.Certificate.Raw))[0].Certificate}

	now := time.Now()
	revoking := snapshotOf(model.Part{Keys: keys, Lists: []model.List{model.CRLList(must(pki.ParseCRL(must(csca.CRL(now, now, dsc, barcode)))))}})
	revoking.WarmFrom(first)
	for i, signer := range []*snapshot.Signer{revoking.HC1Signers(dsc.KeyID())[0], must(revoking.BarcodeSigners(barcode.Certificate.Raw))[0]} {
		if _, err := revoking.Authorize(signer, snapshot.Use{}, now); signer.Certificate != parsed[i] || reasonOf(err) != "signer_revoked" {
			t.Errorf("%s was parsed again, or is not revoked: %v", signer.Name, err)
		}
	}

	successor := snapshotOf(model.Part{Keys: []model.Key{keyOf(trusttest.CA("UT", "CSCA"), model.CSCA)}})
	successor.WarmFrom(first)
	if _, err := successor.BarcodeSigners(barcode.Certificate.Raw); err == nil || successor.HC1Signers(dsc.KeyID()) != nil {
		t.Error("a signer outlived its trust")
	}
}

func TestValuesFromALaterVersionGrantNothing(t *testing.T) {
	const laterRole, laterFormat = model.Role(1 << 20), model.Formats(1 << 20)
	dsc := trusttest.CA("UT", "DSC")
	for name, c := range map[string]struct {
		role  model.Role
		limit model.Formats
		want  string
	}{
		"known values":            {model.HC1, 0, "<nil>"},
		"a later role":            {laterRole, 0, "signer_not_allowed"},
		"a later format":          {model.HC1, laterFormat, "signer_not_allowed"},
		"later values with known": {model.HC1 | laterRole, laterFormat | model.FormatsOf("dcc"), "<nil>"},
	} {
		source := sourceOf(model.Part{Keys: []model.Key{keyOf(dsc, c.role)}}, time.Time{})
		source.Refs[0].For = c.limit
		s := snapshot.New(source)
		if _, err := s.Authorize(s.HC1Signers(dsc.KeyID())[0], snapshot.Use{Format: "dcc"}, time.Now()); reasonOf(err) != c.want {
			t.Errorf("%s: got %v, want %s", name, err, c.want)
		}
	}
	csca := snapshotOf(model.Part{Keys: []model.Key{keyOf(dsc, model.Barcode|laterRole)}})
	if csca.Authorities(must(pki.ParseCertificate(dsc.Certificate.Raw)).Subject) != nil {
		t.Error("a later role made a barcode signer an authority")
	}
}
