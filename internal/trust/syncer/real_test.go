package syncer_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/internal/trust/parse"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

func sample(t *testing.T, name string) []byte { return testkit.ReadShared(t, "testdata/"+name) }

// on runs a test with the clock at a date.
func on(t *testing.T, date string, test func(*testing.T)) {
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(must(time.Parse(time.DateOnly, date))))
		test(t)
	})
}

func changed(data []byte, at int) []byte {
	data = bytes.Clone(data)
	data[at] ^= 1
	return data
}

func TestTheGermanMasterList(t *testing.T) {
	list, s := sample(t, "masterlist/de-2026-05-28.ml"), newSite(t, nil)
	var australian struct{ Payload string }
	must(0, json.NewDecoder(bytes.NewReader(sample(t, "vdsnc-issued/cases.jsonl"))).Decode(&australian))
	on(t, "2026-06-01", func(t *testing.T) {
		r := newFixture(t).write("anchor.pem", sample(t, "masterlist/icao-health-ca.der"))
		s.put("/list", trusttest.Zip(map[string][]byte{"DE_ML.ml": list}))
		r.open(masterListSource, s.URL).wantRefusal("not issued by a pinned anchor")
		status := r.write("anchor.pem", sample(t, "masterlist/de-csca.der")).open(masterListSource, s.URL).mustSync()
		if status.Entries != 588 || len(status.Warnings) > 0 || status.SignedAt.Format(time.DateTime) != "2026-05-28 06:28:45" {
			t.Errorf("got %+v", status)
		}
		r.wantReason(australian.Payload, "ok")
		for _, at := range []int{len(list) / 2, len(list) - 1} {
			s.put("/list", changed(list, at))
			r.wantRefusal("fails its own signature")
		}
	})
}

func TestTheHealthMasterList(t *testing.T) {
	list, s := sample(t, "masterlist/icao-health-2022-05-27.ml"), newSite(t, nil)
	s.put("/list", list)
	on(t, "2022-06-01", func(t *testing.T) {
		r := newFixture(t).write("anchor.pem", sample(t, "masterlist/icao-health-ca.der"))
		r.open(masterListSource, s.URL).wantRefusal("pin that signer itself")
		r.write("anchor.pem", must(must(pki.ParseSignedData(list)).Verify(nil)).Raw)
		if status := r.open(masterListSource, s.URL).mustSync(); status.Entries != 9 || status.Signers != 1 {
			t.Errorf("got %+v", status)
		}
		wantText(t, r.Status(time.Date(2023, 2, 10, 0, 0, 0, 0, time.UTC))[0].Warnings, "valid only until 2023-03-09")
		s.put("/list", changed(list, len(list)/3))
		r.wantRefusal("fails its own signature")
	})
}

func TestTheGatewaysSamples(t *testing.T) {
	for list, anchor := range map[string]string{"trustlist-csca-ee.json": "anchor-eu-tst.pem", "trustlist-demo-nl.json": "anchor-demo.pem"} {
		var entries []trusttest.Entry
		must(0, json.Unmarshal(sample(t, "gateway/"+list), &entries))
		g := trusttest.NewGateway()
		s := newSite(t, g)
		on(t, "2022-03-25", func(t *testing.T) {
			g.Change(func() { g.Entries = entries })
			r := newFixture(t).write("anchor.pem", sample(t, "gateway/"+anchor)).open("sources: ["+gatewaySource+"]", s.URL)
			if status := r.mustSync(); status.Authorities != 1 || len(status.Warnings) > 0 {
				t.Errorf("%s: %+v", list, status)
			}
			g.Change(func() {
				for i, e := range g.Entries {
					g.Entries[i].RawData = trusttest.Base64(changed(must(parse.Base64(e.RawData)), 300))
				}
			})
			r.wantRefusal("no CSCA that a pinned anchor signed")
		})
	}
}

func TestTheGatewaysRealRules(t *testing.T) {
	for _, country := range []string{"AT", "DE"} {
		answer, g := sample(t, "gateway/rules-"+country+".json"), trusttest.NewGateway()
		list(g, g.Join("UT"))
		g.Rules[country] = nil
		for _, upload := range must(parse.Anchors(sample(t, "gateway/upload-"+country+".pem"))) {
			raw := upload.Certificate.Raw
			g.Entries = append(g.Entries, trusttest.Entry{
				KID: "AAAA", Country: country, Type: "UPLOAD", RawData: trusttest.Base64(raw), Signature: trusttest.Base64(trusttest.CMS(g.Anchor, raw, longAgo, true)),
			})
		}
		s := newSite(t, g)
		s.put("/rules/"+country, answer)
		on(t, "2022-03-25", func(t *testing.T) {
			r := newFixture(t).write("anchor.pem", g.Anchor.PEM()).open("sources: ["+gatewaySource+"]", s.URL)
			count := func(want, skipped int) {
				warnings := r.mustSync().Warnings
				if rules, _ := r.Snapshot().Rules(); len(rules) != want || len(warnings) != skipped {
					t.Errorf("%s has %d rules, want %d; warnings: %q", country, len(rules), want, warnings)
				}
			}
			var rules map[string][]map[string]string
			must(0, json.Unmarshal(answer, &rules))
			all := bytes.Count(answer, []byte(`"cms"`))
			count(all, 0)
			for _, versions := range rules {
				versions[0]["cms"] = trusttest.Base64(changed(must(parse.Base64(versions[0]["cms"])), 100))
				break
			}
			s.put("/rules/"+country, trusttest.JSON(rules))
			count(all-1, 1)
		})
	}
}

func TestTheGDHCNLists(t *testing.T) {
	for _, name := range []string{"gdhcn/list-XCL.did.json", "gdhcn/list-XXU.did.json", "gdhcn/list-EST.did.json", "icvp/list-xcl.did.json"} {
		list, s := string(sample(t, name)), newSite(t, http.NotFoundHandler())
		s.put("/did.json", []byte(list))
		on(t, "2026-08-23", func(t *testing.T) {
			r := newFixture(t).write("who.json", sample(t, "gdhcn/signer-dev.did.json")).open("sources: [{type: did, anchors: who.json, url: %s/did.json}]", s.URL)
			if status := r.mustSync(); status.Entries != strings.Count(list, `"x5c"`) || len(status.Warnings) > 0 {
				t.Errorf("%s: %+v", name, status)
			}
			for _, before := range []string{`"x5c":["MII`, `"kid":"`, `"keyusage":{"code":"#`, `"nonce":"`, `"created":"2026-08-22T1`, `"controller":"did:web:`} {
				s.put("/did.json", changed([]byte(list), strings.Index(list, before)+len(before)))
				r.wantRefusal("the list was changed")
			}
		})
	}
}

func TestASavedGDHCNListOfLinksNamesItsRemedy(t *testing.T) {
	r := newFixture(t).write("who.json", sample(t, "gdhcn/signer-dev.did.json")).write("list.json", sample(t, "gdhcn/list-ref.did.json"))
	r.open("sources: [{type: did, anchors: who.json, path: list.json}]").wantRefusal(`"trustlist" in place of "trustlist-ref"`)
}

func TestTheRealCRLsCountUnderTheGermanList(t *testing.T) {
	r := newFixture(t).write("trust/de.ml", sample(t, "masterlist/de-2026-05-28.ml"))
	for _, country := range []string{"aus", "jpn"} {
		name := fmt.Sprintf("%s.crl", country)
		r.write(name, sample(t, "vdsnc-issued/"+name)).open("sources: [{type: files, path: trust}, {name: %s, type: crl, path: %[1]s}]", name)
		if status := r.last(); status.Error != "" || status.SignedAt == nil {
			t.Errorf("%s: %+v", name, status)
		}
	}
}
