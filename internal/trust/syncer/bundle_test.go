package syncer_test

import (
	"bytes"
	"crypto/ed25519"
	"net/http"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/trust/bundle"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/syncer"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

func bundleKey(r *fixture) ed25519.PrivateKey {
	public, key, _ := ed25519.GenerateKey(nil)
	r.write("hq.pub", trusttest.PublicPEM(public))
	return key
}

func fileOf(e *syncer.Exported) []byte {
	var b bytes.Buffer
	must(0, e.WriteFile(&b))
	return b.Bytes()
}

func (r *fixture) imports(file []byte, refusal string) {
	r.t.Helper()
	version := r.Snapshot().Version()
	_, err := r.ImportFile(r.t.Context(), "", bytes.NewReader(file), false)
	if (err != nil) != (refusal != "") || err != nil && (!strings.Contains(err.Error(), refusal) || r.Snapshot().Version() != version) {
		r.t.Errorf("the import gives %v, want %q", err, refusal)
	}
}

func TestABundleCarriesTrustWithItsLimitsAndItsAge(t *testing.T) {
	l := newListSite(t)
	synctest.Test(t, func(t *testing.T) {
		dsc, blocked, coupons := dccSigner(l.csca), dccSigner(l.csca), specimen.NewCREDKey("C.EXAMPLE")
		hq := newFixture(t).write("anchor.pem", l.anchor.PEM()).write("trust/all.pem", append(dsc.PEM(), blocked.PEM()...)).write("trust/C.EXAMPLE.pem", coupons.PEM())
		hq.open("sources: [{type: files, path: trust, types: coupon}, {type: master-list, anchors: anchor.pem, url: %s/list}]\nblock: {signers: '%x'}",
			l.URL, blocked.KeyID()).mustSync()
		gate := newFixture(t)
		key := bundleKey(gate)
		time.Sleep(48 * time.Hour)
		first := fileOf(must(hq.Export(key)))
		gate.open("sources: []").imports(first, "type: bundle")
		gate.open("sources: [{type: bundle, anchors: hq.pub}]").imports(first, "")
		gate.restart().mustSync()
		gate.wantReason(l.code(), "ok")
		gate.wantReason(dcc(dsc), "ok")
		gate.wantReason(dcc(blocked), "signer_revoked")
		gate.wantReason(dcc(l.csca), "signer_not_allowed")
		gate.wantReason(cred(coupons), "signer_not_allowed")

		time.Sleep(25 * time.Hour)
		gate.imports(first, "")
		gate.wantReason(l.code(), "trust_stale") // 73 hours after the origin's sync
		gate.wantReason(dcc(dsc), "ok")

		hq.mustSync()
		must(0, os.Remove(hq.path("trust/all.pem")))
		second := fileOf(must(hq.restart().Export(key)))
		gate.imports(second[:len(second)-1], "cut short")
		gate.imports(nil, "not a trust bundle")
		gate.imports(fileOf(must(hq.Export(bundleKey(hq)))), "no pinned anchor")
		gate.imports(second, "")
		gate.wantReason(l.code(), "ok")
		gate.wantReason(dcc(dsc), "unknown_signer")
		gate.restart().imports(first, "older than the one held")
	})
}

func TestAnImportFetchesOnlyWhatChanged(t *testing.T) {
	hub, g, _ := newGateway(t)
	m := g.Join("UT")
	dsc := list(g, m)
	hub.mustSync()
	gate := newFixture(t)
	key := bundleKey(gate)
	gate.open("sources: [{name: hub, type: fleet, anchors: hq.pub}]")
	feed := func(tamper bool) (fetched int, err error) {
		exported := must(hub.Export(key))
		_, err = gate.Import(t.Context(), "hub", &bundle.Bundle{Manifest: exported.Manifest, Part: func(hash model.Hash) ([]byte, error) {
			fetched++
			data := bytes.Clone(must(exported.Part(hash)))
			data[len(data)-1] ^= either[byte](tamper, 0, 1)
			return data, nil
		}}, false)
		return fetched, err
	}
	must(feed(false))
	code, id := dccWithID(dsc)
	g.Change(func() { g.Batches = append(g.Batches, m.Batch("a", "UNKNOWN_KID", "UCI", trusttest.Hash(id))) })
	hub.mustSync()
	if _, err := feed(true); err == nil {
		t.Error("a changed part was taken")
	}
	gate.wantReason(code, "ok")
	if fetched := must(feed(false)); fetched != 1 {
		t.Errorf("%d parts were fetched, want only the new batch", fetched)
	}
	gate.wantReason(code, "revoked")
	if gate.Snapshot().Version() != hub.Snapshot().Version() {
		t.Error("hub and gate hold the same trust under different versions")
	}
}

func TestABundleByAddressOrOnAStick(t *testing.T) {
	dsc, s := dccSigner(trusttest.CA("UT", "CSCA")), newSite(t, nil)
	hq, gate := newFixture(t).write("trust/dsc.pem", dsc.PEM()).open(folderSource), newFixture(t)
	file := fileOf(must(hq.Export(bundleKey(gate))))
	s.put("/bundle", file)
	first := gate.open("sources: [{type: bundle, anchors: hq.pub, url: %s/bundle}]", s.URL).mustSync()
	if again := gate.mustSync(); !again.SyncedAt.Equal(*first.SyncedAt) || s.takeRequests("")[1].Header.Get("If-None-Match") == "" {
		t.Error("an unchanged bundle was fetched again, or made younger")
	}
	for _, f := range []fault{body("<html>"), body(""), status(http.StatusNotFound)} {
		s.fail(f)
		gate.wantRefusal("")
	}
	gate.write("stick/bundle", file).open("sources: [{name: stick, type: bundle, anchors: hq.pub, path: stick/bundle}]").wantReason(dcc(dsc), "ok")
	must(0, os.RemoveAll(gate.path("stick")))
	gate.restart().mustSync()
	gate.wantReason(dcc(dsc), "ok")
}
