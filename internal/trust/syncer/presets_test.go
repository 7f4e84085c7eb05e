package syncer_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/trust/parse"
	"github.com/sealgate/sealgate/internal/trust/syncer"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

func TestTheWHOPreset(t *testing.T) {
	s := newSite(t, nil)
	s.put("/did.json", sample(t, "who/list-prod.did.json"))
	on(t, "2026-08-23", func(t *testing.T) {
		for _, c := range []struct {
			keys    string
			entries int
		}{
			{"", 491},
			{", participants: {deny: [fr]}", 491 - 114},
			{", participants: {allow: [NLD, SWE], deny: SWE}", 76},
			{", participants: {allow: XXH}", 10},
		} {
			r := newFixture(t).open("sources: [{preset: WHO-GDHCN, url: %s/did.json%s}]", s.URL, c.keys)
			if status := r.mustSync(); status.Entries != c.entries || status.Name != "who-gdhcn" || len(status.Warnings)+len(status.Risks) > 0 {
				t.Errorf("with %q: %+v", c.keys, status)
			}
			for _, key := range r.Keys() {
				lithuanian := key.ID == "TMCCHTp4tWM=" || key.ID == "ZwFSGl7n2Wk="
				if lithuanian && len(key.For) > 0 || key.Barred != "" && key.Barred != "its CA has expired" {
					t.Errorf("got %+v", key)
				}
			}
		}
		r := newFixture(t).write("list.json", sample(t, "who/list-prod.did.json"))
		wantText(t, r.open("sources: [{preset: who-gdhcn, path: list.json, participants: {deny: FRX}}]").last().Warnings, "no participant FRX")
	})
}

func TestTheMasterListPreset(t *testing.T) {
	s := newSite(t, nil)
	s.put("/real.zip", trusttest.Zip(map[string][]byte{"DE_ML.ml": sample(t, "masterlist/de-2026-05-28.ml")}))
	on(t, "2026-06-01", func(t *testing.T) {
		// The real CSCAs point to real servers, which a test must not call.
		r := newFixture(t).open("sources: [{preset: bsi-master-list, url: %s/real.zip, distribution_points: false}]", s.URL)
		if status := r.mustSync(); status.Authorities != 588 {
			t.Errorf("got %+v", status)
		}
	})
}

func TestTheMasterListPresetBringsItsCRLs(t *testing.T) {
	s := newSite(t, nil)
	anchor, csca, unlisted := trusttest.CA("UN", "anchor"), trusttest.CA("UT", "CSCA", s.URL+"/ut.crl"), trusttest.CA("AU", "CSCA", s.URL+"/au.crl")
	good, revoked := barcodeSigner(csca), barcodeSigner(csca)
	s.put("/list", trusttest.MasterList(trusttest.ListSigner(anchor), longAgo, csca.Certificate.Raw))
	r := newFixture(t).write("anchor.pem", anchor.PEM()).write("au.pem", unlisted.PEM())
	r.open("sources: [{type: files, path: au.pem}, {preset: bsi-master-list, name: de, anchors: anchor.pem, url: %s/list}]", s.URL)
	wantText(t, r.mustSync().Warnings, "ut.crl")

	s.put("/ut.crl", crl(csca, longAgo, revoked))
	s.put("/list", nil)
	must(r.Sync(t.Context(), false, "de"))
	r.wantReason(vds(revoked), "signer_revoked")
	r.wantReason(vds(good), "ok")
	if len(s.takeRequests("/au.crl")) > 0 {
		t.Error("the distribution point of another source was called")
	}
}

func TestTheVCIPreset(t *testing.T) {
	snapshot, members := sample(t, "vci/vci_snapshot.json"), sample(t, "vci/vci-issuers.json")
	if len(must(parse.Directory(snapshot, nil, nil)).Wanted) > 0 {
		t.Fatal("the sample would make the test call its issuers")
	}
	var listed struct {
		IssuerInfo []struct {
			Issuer struct{ ISS string }
			Keys   []struct{ KID string }
		}
	}
	must(0, json.Unmarshal(snapshot, &listed))
	s := newSite(t, nil)
	for _, folder := range []string{"/main/logs/", "/flat/"} {
		s.put(folder+"vci_snapshot.json", snapshot)
		s.put(folder+"vci_snapshot.sig", sample(t, "vci/vci_snapshot.sig"))
		s.put(strings.TrimSuffix(folder, "logs/")+"vci-issuers.json", members)
	}
	on(t, "2026-08-23", func(t *testing.T) {
		for _, source := range []string{"preset: vci, url: URL/main/logs/vci_snapshot.json", "preset: vci, url: URL/flat/vci_snapshot.json", "type: files, path: trust"} {
			r := newFixture(t).write("trust/vci_snapshot.json", snapshot).write("trust/vci-issuers.json", members)
			r.open("sources: [{%s}]", strings.Replace(source, "URL", s.URL, 1)).mustSync()
			left := 0
			for _, info := range listed.IssuerInfo {
				member := strings.Contains(string(members), `"iss": "`+info.Issuer.ISS+`"`)
				left += either(member, 1, 0)
				if len(info.Keys) > 0 && (r.Snapshot().IssuerSigners("shc", info.Issuer.ISS, info.Keys[0].KID) != nil) != member {
					t.Errorf("%s: the trust in %s should be %t", source, info.Issuer.ISS, member)
				}
			}
			if left != 14 {
				t.Errorf("%d issuers have left, want 14", left)
			}
		}
	})
}

func TestAnIssuerThatLeavesTheDirectoryLosesItsTrust(t *testing.T) {
	vci, s := trusttest.CA("US", "VCI"), newSite(t, nil)
	var issuers []object
	for _, name := range []string{"stays", "leaves"} {
		issuers = append(issuers, object{"issuer": object{"iss": "https://" + name + ".invalid"}, "keys": []object{trusttest.JWK(trusttest.CA("US", name), name)}})
	}
	issuers = append(issuers, object{"issuer": object{"iss": "https://alias.invalid", "canonical_iss": "https://leaves.invalid"}})
	publishDirectory(s, vci, object{"time": longAgo, "directory": "https://vci.invalid/vci-issuers.json", "issuerInfo": issuers})
	members := func(names ...string) {
		var list []object
		for _, name := range names {
			list = append(list, object{"iss": "https://" + name + ".invalid"})
		}
		s.put("/vci-issuers.json", trusttest.JSON(object{"participating_issuers": list}))
	}
	r := newFixture(t).write("vci.crt", vci.PEM())
	r.open("sources: [{preset: vci, anchors: vci.crt, url: %s/snapshot.json}]", s.URL).wantRefusal("list of members cannot be had")
	wantText(t, r.open("sources: [{type: shc-directory, anchors: vci.crt, url: %s/snapshot.json}]", s.URL).mustSync().Warnings, "still trusted")
	members("stays", "leaves", "alias")
	if status := r.mustSync(); status.Signers != 3 || strings.Contains(fmt.Sprint(status.Warnings), "still trusted") {
		t.Errorf("got %+v", status)
	}
	members("stays", "alias")
	if r.sync(true); r.last().Signers != 1 || r.Snapshot().IssuerSigners("shc", "https://stays.invalid", "stays") == nil {
		t.Errorf("the keys are %+v", r.Keys())
	}
	members()
	r.wantRefusal("names no issuer")
	s.put("/vci-issuers.json", nil)
	r.wantRefusal("list of members cannot be had")
}

func TestMistakesInPresetsAndTrustLists(t *testing.T) {
	for source, words := range map[string]string{
		"preset: who":                                                        "who-gdhcn",
		"preset: vci, type: did":                                             "is of type shc-directory",
		"preset: vci, anchors: []":                                           "the list is empty",
		"preset: vci, participants: {deny: FRA}":                             `unknown key "participants"`,
		"preset: vci, members: 'http://a.invalid/'":                          "plain HTTP",
		"preset: who-gdhcn, participants: {allow: []}":                       "the list is empty",
		"preset: who-gdhcn, participants: {deny: France}":                    "no participant's code",
		"preset: vci}, {preset: vci":                                         "two sources are called",
		"preset: bsi-master-list}, {preset: vci, name: bsi-master-list-crls": "rename one",
		"type: did, url: 'https://a.invalid/v2/trustlist/did.json'":          "anchors: none is given",
		"type: did, url: 'did:web:a.invalid:v2:trustlist'":                   "anchors: none is given",
		"type: did, url: 'https://a.invalid/', domains: DCC":                 "anchors: none is given",
		"type: did, url: 'https://a.invalid/', for: icvp":                    "anchors: none is given",
		"type: did, dids: 'did:web:a.invalid:v2:trustlist'":                  "is a trust list",
	} {
		config, err := newFixture(t).decode("sources: [{" + source + "}]")
		if strings.HasPrefix(source, "type: did") { // these do not stop a gate
			must(0, err)
			_, err = syncer.Check(config, nil)
		}
		if !strings.Contains(fmt.Sprint(err), words) {
			t.Errorf("%s: got %v, want %q", source, err, words)
		}
	}
}

func TestAnExpiredAnchorHasItsOwnError(t *testing.T) {
	anchor, s := must(specimen.NewCSCA(specimen.Profile{Name: "anchor", NotBefore: longAgo, NotAfter: time.Date(2020, 1, 2, 0, 0, 0, 0, time.UTC)})), newSite(t, nil)
	s.put("/list", trusttest.MasterList(trusttest.ListSigner(anchor), longAgo, anchor.Certificate.Raw))
	newFixture(t).write("anchor.pem", anchor.PEM()).open(masterListSource, s.URL).wantRefusal(`CN=anchor" expired on 2020-01-02`)
}
