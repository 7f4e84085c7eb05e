package syncer_test

import (
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/issuer/specimen/k1"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

func TestEmptiedTrustIsExportedUnlessItsOriginIsUnready(t *testing.T) {
	const (
		fileSource = "sources: [{type: files, path: trust/dsc.pem}]"
		didSource  = "sources: [{name: lab, type: did, url: URL/did.json}]"
		unsynced   = "{name: new, type: did, url: URL/absent.json}"
	)
	type origin struct {
		*fixture
		site *site
	}
	remove := func(names ...string) func(origin) {
		return func(o origin) {
			for _, name := range names {
				must(0, os.RemoveAll(o.path(name)))
			}
		}
	}
	gone := func(o origin) { o.site.fail(status(http.StatusGone)) }
	configure := func(yaml string) func(origin) {
		return func(o origin) { o.reload("%s", strings.ReplaceAll(yaml, "URL", o.site.URL)) }
	}
	for _, c := range []struct {
		name, sources string
		change        func(origin)
		refusal       string
	}{
		{"the last file is deleted", folderSource, remove("trust/dsc.pem"), ""},
		{"the only file is deleted", fileSource, remove("trust/dsc.pem"), ""},
		{"the last file is emptied", folderSource, func(o origin) { o.write("trust/dsc.pem", nil) }, ""},
		{"the last file and the store are deleted", folderSource, remove("trust/dsc.pem", "state/trust.db"), ""},
		{"the last DID is gone", didSource, gone, ""},
		{"it is gone beside a source that never synced", strings.Replace(didSource, "}]", "}, "+unsynced+"]", 1), gone, ""},
		{"the last source is removed", didSource, configure("sources: []"), ""},

		{"the sources are lost from the file", didSource, configure("max_age: 72h"), "lost trust.sources"},
		{"another source takes its place", didSource, configure("sources: [" + unsynced + "]"), "yet to sync"},
		{"its address changes", didSource, configure(strings.Replace(didSource, "did.json", "absent.json", 1)), "yet to sync"},
		{"the store is lost", didSource, func(o origin) {
			remove("state/trust.db")(o)
			o.site.fail(status(http.StatusServiceUnavailable))
		}, "yet to sync"},
		{"the store and the folder are lost", folderSource, remove("trust", "state/trust.db"), "another folder"},
		{"the store is lost and the file damaged", folderSource, func(o origin) {
			remove("state/trust.db")(o)
			o.write("trust/dsc.pem", []byte("-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n"))
		}, "cannot be read"},
		{"only the mount point is left", folderSource, func(o origin) {
			must(0, os.Rename(o.path("trust"), o.path("disk")))
			must(0, os.Mkdir(o.path("trust"), 0o755))
		}, "another folder"},
		{"the machine is new", folderSource, remove("trust/dsc.pem", "state/trust.db", "state/trust.history"), "nothing to export"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			pem := dccSigner(trusttest.CA("UT", "CSCA")).PEM()
			hub, gate := origin{newFixture(t).write("trust/dsc.pem", pem), newSite(t, nil)}, newFixture(t)
			lab := &specimen.DIDKey{DID: "did:elsi:VATUT-1", Name: specimen.DIDKeyName, Key: k1.Generate()}
			hub.site.put("/did.json", must(lab.Document()))
			hub.open("%s", strings.ReplaceAll(c.sources, "URL", hub.site.URL)).sync(false)
			key := bundleKey(gate)
			gate.open("sources: [{type: bundle, anchors: hq.pub}]")
			follow := func(signers int) {
				t.Helper()
				gate.imports(fileOf(must(hub.Export(key))), "")
				if got := gate.last().Signers; got != signers || gate.Snapshot().Version() != hub.Snapshot().Version() || gate.Snapshot().UnmatchedBlocks() != nil {
					t.Errorf("the gate has %d signers, want %d, the hub's version and no unmatched block", got, signers)
				}
			}
			follow(1)

			c.change(hub)
			must(hub.restart().Sync(t.Context(), false))
			if c.refusal != "" {
				_, err := hub.Export(key)
				if err == nil || !strings.Contains(err.Error(), c.refusal) {
					t.Fatalf("the export gives %v, want %q", err, c.refusal)
				}
				if must(hub.Sync(t.Context(), true)); !strings.Contains(err.Error(), "--accept") {
					if _, err := hub.Export(key); err == nil {
						t.Error("--accept lets a machine that never exported a key wipe its gates")
					}
					return
				}
			}
			follow(0)
			hub.restart()
			follow(0)
			hub.write("later/dsc.pem", pem).reload("sources: [{type: files, path: later}]")
			follow(1)
			must(0, os.Remove(hub.path("later/dsc.pem")))
			hub.reload("max_age: 72h")
			if _, err := hub.Export(key); err == nil {
				t.Error("an earlier withdrawal still counts")
			}
		})
	}
}
