package syncer_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sealgate/sealgate/internal/trust/source"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

func TestABundleFromABackupUndoesNothing(t *testing.T) {
	ca := trusttest.CA("UT", "CSCA")
	bad, good, later := dccSigner(ca), dccSigner(ca), dccSigner(ca)
	block := fmt.Sprintf("%x", bad.KeyID())
	for name, c := range map[string]struct {
		revoke func(hq *fixture)
		reason string
	}{
		"a block in a file":      {func(hq *fixture) { hq.write("trust/blocks.txt", []byte("signer "+block)).restart() }, "signer_revoked"},
		"a block in the config":  {func(hq *fixture) { hq.open(folderSource+"\nblock: {signers: '%s'}", block) }, "signer_revoked"},
		"a key that was deleted": {func(hq *fixture) { must(0, os.Remove(hq.path("trust/bad.pem"))); hq.restart() }, "unknown_signer"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				hq, gate := newFixture(t).write("trust/bad.pem", bad.PEM()).write("trust/good.pem", good.PEM()).open(folderSource), newFixture(t)
				key := bundleKey(gate)
				gate.open("sources: [{type: bundle, anchors: hq.pub}]")
				carry := func(from *fixture, accept, refused bool) {
					t.Helper()
					time.Sleep(time.Minute)
					_, err := gate.ImportFile(t.Context(), "", bytes.NewReader(fileOf(must(from.Export(key)))), accept)
					if errors.Is(err, source.ErrRolledBack) != refused || err != nil && !refused {
						t.Fatalf("the import gives %v", err)
					}
				}
				carry(hq, false, false)
				restored := newFixture(t)
				must(0, os.CopyFS(restored.dir, os.DirFS(hq.dir)))
				c.revoke(hq.write("trust/later.pem", later.PEM()))
				carry(hq, false, false)

				carry(restored.open(folderSource), false, true)
				gate.restart().sync(false)
				gate.wantProblem("restored from a backup")
				gate.wantReason(dcc(bad), c.reason)
				gate.wantReason(dcc(later), "ok")

				t.Log("what the restored origin revokes counts at once")
				must(0, os.Remove(restored.path("trust/good.pem")))
				carry(restored.restart(), false, true)
				gate.wantReason(dcc(bad), c.reason)
				gate.wantReason(dcc(good), "unknown_signer")

				carry(restored, true, false)
				gate.wantReason(dcc(bad), "ok")
				carry(restored.write("trust/good.pem", good.PEM()).restart(), false, false)
				gate.wantReason(dcc(good), "ok")
			})
		})
	}
}

func TestAnOlderDownloadIsNotTakenFromALaterBundle(t *testing.T) {
	hub, g, _ := newGateway(t)
	m := g.Join("UT")
	dsc := list(g, m)
	hub.mustSync()
	backup := must(os.ReadFile(hub.path("state/trust.db")))
	code, id := dccWithID(dsc)
	g.Change(func() { g.Batches = append(g.Batches, m.Batch("a", "UNKNOWN_KID", "UCI", trusttest.Hash(id))) })
	hub.mustSync()
	gate := newFixture(t)
	key := bundleKey(gate)
	gate.open("sources: [{name: hub, type: fleet, anchors: hq.pub}]")
	feed := func() error {
		_, err := gate.Import(t.Context(), "hub", &must(hub.Export(key)).Bundle, true)
		return err
	}
	must(0, feed())
	hub.write("state/trust.db", backup).restart()
	if err := feed(); !errors.Is(err, source.ErrRolledBack) {
		t.Errorf("the import gives %v", err)
	}
	gate.wantReason(code, "revoked")
	hub.mustSync()
	must(0, feed())
	gate.wantReason(code, "revoked")
}

func TestRemovalsAtASoundHubReachTheGate(t *testing.T) {
	hub, g, _ := newGateway(t)
	m := g.Join("UT")
	list(g, m)
	list(g, m)
	newest := list(g, m)
	gate := newFixture(t)
	key := bundleKey(gate)
	gate.open("sources: [{name: hub, type: fleet, anchors: hq.pub}]")
	for _, reason := range []string{"ok", "unknown_signer"} {
		hub.mustSync()
		must(gate.Import(t.Context(), "hub", &must(hub.Export(key)).Bundle, true))
		gate.wantReason(dcc(newest), reason)
		g.Change(func() {
			g.Entries = slices.DeleteFunc(g.Entries, func(e trusttest.Entry) bool { return e.RawData == trusttest.Base64(newest.Certificate.Raw) })
		})
	}
}
