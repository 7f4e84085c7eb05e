package vouch_test

import (
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/sharedtest"
	"github.com/sealgate/sealgate/internal/specimen"
	"github.com/sealgate/sealgate/internal/trust/content"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
	"github.com/sealgate/sealgate/internal/trust/vouch"
)

func must[T any](value T, err error) T { return trusttest.Must(value, err) }

func keyOf(s *specimen.Signer, role content.Role) content.Key {
	return content.CertificateKey(must(pki.ParseCertificate(s.Certificate.Raw)), role)
}

// sourceOf returns a source that ages if it has a time of sync.
func sourceOf(part content.Part, synced time.Time) content.Source {
	ref, data := part.Encode("")
	s := content.Source{Name: "test", Refs: []content.Ref{ref}, Synced: time.Unix(1, 0)}
	s.Index = must(content.Compile(s.Refs, func(content.Hash) ([]byte, error) { return data, nil }))
	if !synced.IsZero() {
		s.Synced, s.WarnAge, s.MaxAge = synced, time.Hour, 2*time.Hour
	}
	return s
}

func snapshotOf(part content.Part) *vouch.Snapshot { return vouch.New(sourceOf(part, time.Time{})) }

func reasonOf(err error) string {
	if refusal := (*vouch.Refusal)(nil); errors.As(err, &refusal) {
		return refusal.Reason
	}
	return fmt.Sprint(err)
}

func TestThePublishedRevocationHashes(t *testing.T) {
	var rows []map[string]any
	must(0, json.Unmarshal(sharedtest.Read(t, "testdata/gateway/revocation-hashes.json"), &rows))
	dsc := trusttest.CA("UT", "DSC")
	for _, row := range rows {
		decoded := func(name string) []byte { return must(base64.StdEncoding.DecodeString(row[name].(string))) }
		marks := vouch.Marks{Format: "dcc", Signature: decoded("signature"), ID: row["ci"].(string), Countries: []string{row["iss"].(string), row["co"].(string)}}
		if row["alg"] == "ES256" {
			marks.Signature = marks.Signature[:32]
		}
		for name, kind := range map[string]content.ListKind{
			"SIGNATURE": content.Signatures, "UCI": content.UCIs, "COUNTRYCODEUCI": content.CountryUCIs, "COUNTRYCODEUCI_from_co": content.CountryUCIs,
		} {
			if row[name] == nil {
				continue
			}
			s := snapshotOf(content.Part{
				Keys: []content.Key{keyOf(dsc, content.HC1)}, Lists: []content.List{{Kind: kind, Country: row["co"].(string), Items: decoded(name)}},
			})
			if reason := reasonOf(s.CheckRevoked(s.HC1Signers(dsc.KeyID())[0], marks, time.Now())); reason != "revoked" {
				t.Errorf("%s by %s: %s", row["name"], name, reason)
			}
		}
	}
}

func TestOnlyGenuineBarcodeSignersAreCached(t *testing.T) {
	csca := trusttest.CA("UT", "CSCA")
	s := snapshotOf(content.Part{Keys: []content.Key{keyOf(csca, content.CSCA)}})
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
	for i := range 2 * vouch.MaxChains {
		s.CacheChain(fmt.Append(nil, i))
	}
	if s.Chains() != vouch.MaxChains {
		t.Errorf("%d chains are cached", s.Chains())
	}
}

func TestOnlySoManyParsedSignersAreKept(t *testing.T) {
	key, keys := keyOf(trusttest.CA("UT", "DSC"), content.HC1), make([]content.Key, 2*vouch.MaxSigners)
	for i := range keys {
		key.ID = content.KID(fmt.Append(nil, i))
		keys[i] = key
	}
	s := snapshotOf(content.Part{Keys: keys})
	for i := range 2 * len(keys) {
		kid := fmt.Append(nil, i%len(keys))
		if found := s.HC1Signers(kid); len(found) != 1 || found[0] != s.HC1Signers(kid)[0] {
			t.Fatalf("look-up %d: the signer is lost, or parsed each time", i)
		}
	}
	if s.Signers() != vouch.MaxSigners {
		t.Errorf("%d signers are kept", s.Signers())
	}
}

func TestEachSignerOfAKidIsFound(t *testing.T) {
	ca, a, b := keyOf(trusttest.CA("UT", "ca"), content.CA), keyOf(trusttest.CA("UT", "a"), content.HC1), keyOf(trusttest.CA("UT", "b"), content.HC1)
	ca.ID, a.ID, b.ID = "a2lk", "a2lk", "a2lk"
	var names string
	for _, signer := range snapshotOf(content.Part{Keys: []content.Key{ca, a, b}}).HC1Signers([]byte("kid")) {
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
	s := snapshotOf(content.Part{Keys: []content.Key{
		keyOf(dsc, content.HC1), content.BareKey(key, content.CRED, "", "K"), content.BareKey(key, content.DID, "i", "k"), content.BareKey(key, content.SHC, "i", "k"),
	}})
	for own, signers := range map[string][]*vouch.Signer{
		"dcc": s.HC1Signers(dsc.KeyID()), "cred": s.CREDSigners("k"), "safeisland": s.IssuerSigners("safeisland", "i", "k"), "shc": s.IssuerSigners("shc", "i", "k"),
	} {
		for _, format := range []string{"dcc", "icvp", "vds-nc", "cred", "safeisland", "shc", "", "other"} {
			_, err := s.Vouch(signers[0], vouch.Use{Format: format, Kind: "vaccination", Country: "UT"}, time.Now())
			if allowed := format == own || own == "dcc" && format == "icvp"; len(signers) != 1 || (err == nil) != allowed {
				t.Errorf("a key for %s, signing %q: %v", own, format, err)
			}
		}
	}
}

func TestAStaleCRLIsMadeGoodOnlyByAFreshOneAsNew(t *testing.T) {
	csca, now := trusttest.CA("UT", "CSCA"), time.Now()
	signer := trusttest.Issue(csca, specimen.BarcodeSigner("01"))
	crlOf := func(issued, synced time.Time) content.Source {
		crl := must(pki.ParseCRL(must(csca.CRL(issued, now.Add(time.Hour)))))
		return sourceOf(content.Part{Lists: []content.List{content.CRLList(crl)}}, synced)
	}
	then := now.Add(-3 * time.Hour)
	for name, c := range map[string]struct {
		other content.Source
		want  string
	}{
		"a fresh source":     {crlOf(then, now), "<nil>"},
		"an older CRL":       {crlOf(then.Add(-time.Hour), now), "trust_stale"},
		"a copy in a file":   {crlOf(then, time.Time{}), "trust_stale"},
		"a stale source too": {crlOf(now, then), "trust_stale"},
	} {
		s := vouch.New(sourceOf(content.Part{Keys: []content.Key{keyOf(csca, content.CSCA)}}, time.Time{}), crlOf(then, then), c.other)
		_, err := s.Vouch(must(s.BarcodeSigners(signer.Certificate.Raw))[0], vouch.Use{Format: "vds-nc", Kind: "test", Country: "UTO"}, now)
		if reasonOf(err) != c.want {
			t.Errorf("beside %s: %v", name, err)
		}
	}
}

func TestTheZeroSnapshotTrustsNobody(t *testing.T) {
	var s vouch.Snapshot
	_, err := s.BarcodeSigners(trusttest.CA("UT", "CSCA").Certificate.Raw)
	if reasonOf(err) != "unknown_signer" || s.HC1Signers(nil) != nil || s.CREDSigners("") != nil || s.ReferencedSigners("") != nil || s.CheckClock(time.Time{}) != nil {
		t.Errorf("it trusts something: %v", err)
	}
}

func TestASnapshotInheritsTheWorkAndNotTheTrust(t *testing.T) {
	csca := trusttest.CA("UT", "CSCA")
	dsc, barcode := trusttest.Issue(csca, specimen.DCCSigner("DSC")), trusttest.Issue(csca, specimen.BarcodeSigner("01"))
	keys := []content.Key{keyOf(csca, content.CSCA), keyOf(dsc, content.HC1)}
	first := snapshotOf(content.Part{Keys: keys})
	parsed := []*pki.Certificate{first.HC1Signers(dsc.KeyID())[0].Certificate, must(first.BarcodeSigners(barcode.Certificate.Raw))[0].Certificate}

	now := time.Now()
	revoking := snapshotOf(content.Part{Keys: keys, Lists: []content.List{content.CRLList(must(pki.ParseCRL(must(csca.CRL(now, now, dsc, barcode)))))}})
	revoking.Inherit(first)
	for i, signer := range []*vouch.Signer{revoking.HC1Signers(dsc.KeyID())[0], must(revoking.BarcodeSigners(barcode.Certificate.Raw))[0]} {
		if _, err := revoking.Vouch(signer, vouch.Use{}, now); signer.Certificate != parsed[i] || reasonOf(err) != "signer_revoked" {
			t.Errorf("%s was parsed again, or is not revoked: %v", signer.Name, err)
		}
	}

	successor := snapshotOf(content.Part{Keys: []content.Key{keyOf(trusttest.CA("UT", "CSCA"), content.CSCA)}})
	successor.Inherit(first)
	if _, err := successor.BarcodeSigners(barcode.Certificate.Raw); err == nil || successor.HC1Signers(dsc.KeyID()) != nil {
		t.Error("a signer outlived its trust")
	}
}
