package syncer_test

import (
	"bytes"
	"math/rand/v2"
	"net/http"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sealgate/sealgate/internal/trust/syncer"
)

// withCRL returns a synced gate whose CSCA is in a file and whose CRL is from
// the network, and codes of a good signer and a revoked one.
func withCRL(t *testing.T, l *listSite) (r *fixture, good, revoked string) {
	bad := barcodeSigner(l.csca)
	l.put("/crl", crl(l.csca, longAgo, bad))
	r = newFixture(t).write("csca.pem", l.csca.PEM()).open("sources: [{type: files, path: csca.pem}, {type: crl, url: %s/crl}]", l.URL)
	r.mustSync()
	return r, l.code(), vds(bad)
}

func TestADamagedStoreIsSetAsideAndRebuilt(t *testing.T) {
	for name, damage := range map[string]func([]byte) []byte{
		"emptied":    func([]byte) []byte { return nil },
		"cut":        func(data []byte) []byte { return data[:3*4096] },
		"zeroed":     func(data []byte) []byte { return append(data[:8192], make([]byte, len(data)-8192)...) },
		"other":      func([]byte) []byte { return bytes.Repeat([]byte("junk"), 9000) },
		"a part":     func(data []byte) []byte { return bytes.ReplaceAll(data, []byte("CSCA"), []byte("CSCB")) },
		"a key lost": func(data []byte) []byte { return bytes.ReplaceAll(data, []byte("crl"), []byte("cri")) },
	} {
		t.Run(name, func(t *testing.T) {
			l := newListSite(t)
			r, good, revoked := withCRL(t, l)
			damaged := damage(must(os.ReadFile(r.path("state/trust.db"))))
			r.write("state/trust.db", damaged)
			l.fail(status(http.StatusBadGateway))
			for range 2 { // a restart does not forget it
				r.restart().sync(false)
				r.wantReason(good, "trust_stale")
				r.wantReason(revoked, "trust_stale")
				if r.wantProblem("damaged"); r.Usable(time.Now()) {
					t.Error("the gate calls itself usable")
				}
			}
			if !bytes.Equal(must(os.ReadFile(r.path("state/trust.db.damaged"))), damaged) {
				t.Error("the damaged store was not kept")
			}
			l.fail(nil)
			r.mustSync()
			r.wantReason(good, "ok")
			r.wantReason(revoked, "signer_revoked")
			r.open("sources: [{type: files, path: csca.pem}, {name: new, type: crl, url: %s/crl}]", l.URL).wantReason(good, "ok")
		})
	}
}

func TestTheOperatorCanEndARebuild(t *testing.T) {
	l := newListSite(t)
	r, good, _ := withCRL(t, l)
	l.fail(status(http.StatusNotFound))
	r.write("state/trust.db", []byte("junk")).restart().wantReason(good, "trust_stale")
	r.sync(true)
	wantText(t, r.restart().wantReason(good, "ok").Warnings, "never synced")
}

func TestNoDamageLetsARevokedSignerThrough(t *testing.T) {
	r, _, revoked := withCRL(t, newListSite(t))
	sound, random, noticed := must(os.ReadFile(r.path("state/trust.db"))), rand.New(rand.NewPCG(1, 2)), 0
	var used []int
	for i := range sound {
		if sound[i] != 0 {
			used = append(used, i)
		}
	}
	for range 300 {
		damaged := bytes.Clone(sound)
		at := used[random.IntN(len(used))]
		damaged[at] ^= 1 << random.IntN(8)
		r.write("state/trust.db", damaged)
		r.Syncer = must(syncer.Read(t.Context(), r.config, r.path("state"), nil))
		switch v := r.verdict(revoked, time.Now()); {
		case strings.Contains(v.Message, "damaged"):
			noticed++
		case v.Reason != "signer_revoked":
			t.Fatalf("with byte %d changed: %s", at, v.Reason)
		}
	}
	if noticed == 0 {
		t.Error("no change touched anything in use")
	}
}

func TestARunningGateOutlivesItsStore(t *testing.T) {
	for name, lose := range map[string]func(*fixture){
		"deleted": func(r *fixture) { must(0, os.Remove(r.path("state/trust.db"))) },
		"damaged": func(r *fixture) { r.write("state/trust.db", []byte("junk")) },
	} {
		t.Run(name, func(t *testing.T) {
			l := newListSite(t)
			synctest.Test(t, func(t *testing.T) {
				r, good, revoked := withCRL(t, l)
				r.run(nil)
				l.fail(status(http.StatusBadGateway))
				lose(r)
				time.Sleep(10 * time.Second)
				r.wantReason(good, "ok")
				r.wantReason(revoked, "signer_revoked")
				stored := func() *fixture {
					return &fixture{t: t, Syncer: must(syncer.Read(t.Context(), r.config, r.path("state"), nil))}
				}
				stored().wantReason(revoked, "trust_stale")

				l.fail(nil)
				time.Sleep(time.Minute)
				stored().wantReason(good, "ok")
				stored().wantReason(revoked, "signer_revoked")
			})
		})
	}
}

func TestASyncByAnotherProcessIsLoaded(t *testing.T) {
	l := newListSite(t)
	synctest.Test(t, func(t *testing.T) {
		r, _, _ := withCRL(t, l)
		r.run(nil)
		time.Sleep(2 * time.Second)
		late := barcodeSigner(l.csca)
		l.put("/crl", crl(l.csca, longAgo.Add(time.Hour), late))
		must(must(syncer.Open(r.config, r.path("state"), nil, nil)).Sync(t.Context(), false))
		must(0, os.Chtimes(r.path("state/trust.db"), longAgo, longAgo)) // the real clock may not have ticked
		time.Sleep(2 * time.Second)
		r.wantReason(vds(late), "signer_revoked")
	})
}
