package syncer_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

func TestARepointedSourceLosesItsKeysAndKeepsItsRevocations(t *testing.T) {
	mirror := newSite(t, nil)
	eachType(t, func(_ *testing.T, r *fixture, p publisher) {
		r.reload("sources: ["+p.config+"]", ", every: 2h, timeout: 1m")
		p.wantMembers(r, 0, 1, 2, 3, 4)

		moved := "sources: [" + strings.Replace(p.config, p.site.URL, mirror.URL, 1) + "]"
		mirror.fail(status(http.StatusBadGateway))
		r.reload(moved, "")
		var stays []int
		if strings.Contains(p.config, "type: crl") {
			stays = []int{0, 1, 2, 3, 4}
		}
		p.wantMembers(r, stays...)
		r.restart().sync(false)
		p.wantMembers(r.restart(), stays...)

		// The new list is not held to the size of the old.
		mirror.fail(func(w http.ResponseWriter, r *http.Request, _ *httptest.ResponseRecorder) { p.site.ServeHTTP(w, r) })
		p.publish(longAgo.Add(time.Hour), []int{5}, false, false)
		r.mustSync()
		p.wantMembers(r, 5)
	})
}

func TestNarrowerDomainsTakeEffectAtOnce(t *testing.T) {
	who, s := trusttest.CA("CH", "WHO"), newSite(t, nil)
	signers := each(func(int) *signer { return dccSigner(who) })
	entries := each(func(i int) trusttest.Listed {
		return trusttest.Listed{Certificate: signers[i].Certificate.Raw, Domain: either(i == 0, "IPS", "DCC"), Usage: "DSC"}
	})
	s.put("/did.json", trusttest.JSON(trusttest.GDHCN(who.Key, "did:web:who.invalid:v2:trustlist", longAgo, entries...)))
	const source = "sources: [{type: did, anchors: who.pem, url: %s/did.json%s}]"
	r := newFixture(t).write("who.pem", who.PEM()).open(source, s.URL, "")
	r.mustSync()
	r.reload(source, s.URL, ", domains: DCC")
	r.wantReason(dcc(signers[1]), "unknown_signer")
	r.mustSync()
	r.wantReason(dcc(signers[0]), "ok")
}

func TestAFirstAnchorAppliesToWhatCameUnchecked(t *testing.T) {
	csca := trusttest.CA("UT", "CSCA")
	r := newFixture(t).write("other.pem", trusttest.CA("UN", "anchor").PEM())
	r.write("list.ml", trusttest.MasterList(trusttest.ListSigner(csca), longAgo, csca.Certificate.Raw))
	code := vds(barcodeSigner(csca))
	r.open("sources: [{type: master-list, path: list.ml}]").wantReason(code, "ok")
	r.open("sources: [{type: master-list, path: list.ml, anchors: other.pem}]").wantReason(code, "unknown_signer")
}

func TestADeletedFileLosesItsKeysUnderEveryType(t *testing.T) {
	g, key := trusttest.NewGateway(), specimen.NewCREDKey("A.EXAMPLE")
	m := g.Join("UT")
	dsc := list(g, m)
	listSite := trusttest.Listed{Certificate: dsc.Certificate.Raw, Domain: "DCC", Usage: "DSC"}
	for source, c := range map[string]struct {
		file []byte
		code string
	}{
		"master-list, path: disk/file": {
			trusttest.MasterList(trusttest.ListSigner(g.Anchor), longAgo, m.CSCA.Certificate.Raw), vds(barcodeSigner(m.CSCA)),
		},
		"dcc-gateway, anchors: anchor.pem, path: disk/file": {trusttest.JSON(g.Entries), dcc(dsc)},
		"dcc-service, path: disk/file":                      {trusttest.JSON(object{"UT": []object{{"rawData": dsc.Certificate.Raw}}}), dcc(dsc)},
		"did, path: disk/file": {
			trusttest.JSON(trusttest.GDHCN(g.Anchor.Key, "did:web:who.invalid:v2:trustlist", longAgo, listSite)), dcc(dsc),
		},
		"cred-keys, keys: [{id: a.example, types: dgc.vax, path: disk/file}]": {key.PEM(), cred(key)},
	} {
		t.Run(source[:strings.Index(source, ",")], func(t *testing.T) {
			r := newFixture(t).write("anchor.pem", g.Anchor.PEM()).write("disk/file", c.file).open("sources: [{type: %s}]", source)
			r.wantReason(c.code, "ok")
			must(0, os.RemoveAll(r.path("disk")))
			r.restart().wantReason(c.code, "ok") // it may not be mounted
			must(0, os.Mkdir(r.path("disk"), 0o755))
			r.restart().wantReason(c.code, "unknown_signer")
			r.wantProblem("no such file")
			r.write("disk/file", c.file).restart().wantReason(c.code, "ok")
		})
	}
}

func TestADIDDocumentCanLoseItsLastKey(t *testing.T) {
	const id = "did:elsi:VATES-A"
	full := trusttest.JSON(trusttest.DIDDocument(id, trusttest.CA("ES", "a")))
	for _, kind := range []string{"files", "did"} {
		for then, keys := range map[string]int{
			string(trusttest.JSON(trusttest.DIDDocument(id))):                                     0,
			`{"didDocument": {"id": "` + id + `"}, "didDocumentMetadata": {"deactivated": true}}`: 0,
			string(full[:len(full)-9]):                                                            1,
		} {
			r := newFixture(t).write("did.json", full).open("sources: [{type: %s, path: did.json}]", kind)
			r.write("did.json", []byte(then)).restart().wantProblem("did.json")
			if got := len(r.Snapshot().IssuerSigners("safeisland", id, "")); got != keys {
				t.Errorf("%s with %s: %d keys, want %d", kind, then, got, keys)
			}
		}
	}
}

func TestWhatIsExpresslyWithdrawnIsNotHeldBack(t *testing.T) {
	t.Run("batch", func(t *testing.T) {
		r, g, _ := newGateway(t)
		m := g.Join("UT")
		code, id := dccWithID(list(g, m))
		g.Change(func() {
			g.Batches = []trusttest.Batch{m.Batch("a", "UNKNOWN_KID", "UCI", trusttest.Hash(id), trusttest.Hash("b"), trusttest.Hash("c"))}
		})
		r.mustSync()
		r.wantReason(code, "revoked")
		g.Change(func() { g.Batches[0].Deleted = true })
		r.mustSync()
		r.wantReason(code, "ok")
	})
	t.Run("DID", func(t *testing.T) {
		const id = "did:elsi:VATES-A"
		s, keys := newSite(t, nil), each(func(i int) *signer { return trusttest.CA("ES", fmt.Sprint(i)) })
		s.put("/identifiers/"+id, trusttest.JSON(trusttest.DIDDocument(id, keys...)))
		r := newFixture(t).open("sources: [{type: did, dids: ['%s'], resolver: %s/identifiers}]", id, s.URL)
		r.mustSync()
		s.fail(status(http.StatusGone))
		if after := r.sync(false); after.Entries != 0 {
			t.Errorf("got %+v", after)
		}
	})
}

func TestAGatewayCanLoseItsLastSigner(t *testing.T) {
	r, g, _ := newGateway(t)
	ut, de := g.Join("UT"), g.Join("DE")
	first := list(g, ut)
	r.mustSync()
	unlist(g, ut.CSCA)
	r.mustSync()
	r.wantReason(dcc(first), "unknown_signer")

	second := list(g, de)
	r.mustSync()
	unlist(g, second)
	r.wantRefusal("--accept")
	r.sync(true)
	r.wantReason(dcc(second), "unknown_signer")
}
