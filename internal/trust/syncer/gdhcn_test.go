package syncer_test

import (
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

const (
	wholeList = "did:web:who.invalid:v2:trustlist"
	whoSource = "sources: [{type: did, anchors: who.pem, url: %s/did.json%s}]"
)

func listedCA(ca *signer) trusttest.Listed {
	return trusttest.Listed{Certificate: ca.Certificate.Raw, Domain: "DCC", Usage: "CSCA"}
}

func listedSigner(dsc *signer, chain ...*signer) trusttest.Listed {
	return trusttest.Listed{Certificate: dsc.Certificate.Raw, Chain: trusttest.Raw(chain...), Domain: "DCC", Usage: "DSC"}
}

// follower returns a gate that holds what the fixture exports.
func (r *fixture) follower() *fixture {
	gate := newFixture(r.t)
	key := bundleKey(gate)
	gate.open("sources: [{type: bundle, anchors: hq.pub}]").imports(fileOf(must(r.Export(key))), "")
	return gate
}

func TestAGDHCNSignerDependsOnItsCA(t *testing.T) {
	now, day := time.Now(), 24*time.Hour
	newCA := func(from, until time.Duration, key *signer) *signer {
		profile := specimen.Profile{Name: "SCA", NotBefore: now.Add(from), NotAfter: now.Add(until)}
		if key != nil {
			profile.Key = key.Key
		}
		return must(specimen.NewCSCA(profile))
	}
	who, ca, other := trusttest.CA("CH", "WHO"), newCA(-9*day, day, nil), newCA(-9*day, day, nil)
	dsc := trusttest.Issue(ca, specimen.Profile{Name: "DSC", NotAfter: now.Add(99 * day)})
	expired, early, foreign := newCA(-9*day, -day, ca), newCA(day, 9*day, ca), listedCA(ca)
	foreign.Participant = "FRA"
	root := must(specimen.NewCSCA(specimen.Profile{Name: "root", NotBefore: longAgo, NotAfter: now.Add(-day)}))
	intermediate := trusttest.Link(root, ca)
	type entries = []trusttest.Listed
	for name, c := range map[string]struct {
		id      string
		entries entries
		reason  string
	}{
		"listed":                        {wholeList, entries{listedSigner(dsc), listedCA(ca)}, "ok"},
		"expired":                       {wholeList, entries{listedSigner(dsc), listedCA(expired)}, "signer_expired"},
		"not yet valid":                 {wholeList, entries{listedSigner(dsc), listedCA(early)}, "not_yet_valid"},
		"renewed":                       {wholeList, entries{listedSigner(dsc, expired), listedCA(expired), listedCA(ca)}, "ok"},
		"replaced by one of its name":   {wholeList, entries{listedSigner(dsc, ca), listedCA(other)}, "signer_not_allowed"},
		"another participant's":         {wholeList, entries{listedSigner(dsc, ca), foreign}, "signer_not_allowed"},
		"under an expired root":         {wholeList, entries{listedSigner(dsc, intermediate), listedCA(root)}, "signer_expired"},
		"carried in a list of signers":  {wholeList + ":DCC:UTO:DSC", entries{listedSigner(dsc, ca)}, "ok"},
		"expired in a list of signers":  {wholeList + ":DCC:UTO:DSC", entries{listedSigner(dsc, expired)}, "signer_expired"},
		"absent from a list of signers": {wholeList + ":DCC:UTO:DSC", entries{listedSigner(dsc)}, "signer_not_allowed"},
	} {
		t.Run(name, func(t *testing.T) {
			for _, source := range []string{"type: files", "type: did, anchors: who.pem"} {
				r := newFixture(t).write("who.pem", who.PEM()).write("list.json", trusttest.JSON(trusttest.GDHCN(who.Key, c.id, longAgo, c.entries...)))
				for _, gate := range []*fixture{r.open("sources: [{%s, path: list.json}]", source), r.follower()} {
					gate.wantReason(dcc(dsc), c.reason)
					if later := gate.verdict(dcc(dsc), now.Add(2*day)); c.reason == "ok" && later.Reason != "signer_expired" {
						t.Errorf("once the CA has expired, the verdict is %s", later.Reason)
					}
				}
			}
		})
	}
}

func TestAGDHCNListsLastCATakesItsSignersWithIt(t *testing.T) {
	who, ca, s := trusttest.CA("CH", "WHO"), trusttest.CA("UT", "SCA"), newSite(t, nil)
	dsc := dccSigner(ca)
	r := newFixture(t).write("who.pem", who.PEM()).open(whoSource, s.URL, "")
	for i, reason := range []string{"ok", "signer_not_allowed", "signer_not_allowed", "unknown_signer"} {
		entries := []trusttest.Listed{listedSigner(dsc, ca), listedCA(ca)}[:[]int{2, 1, 1, 0}[i]]
		s.put("/did.json", trusttest.JSON(trusttest.GDHCN(who.Key, wholeList+":DCC:UTO", longAgo.AddDate(0, 0, i), entries...)))
		r.mustSync()
		r.wantReason(dcc(dsc), reason)
	}
}

func TestADeletedGDHCNListWithdrawsItsKeys(t *testing.T) {
	who, ca, s := trusttest.CA("CH", "WHO"), trusttest.CA("UT", "SCA"), newSite(t, nil)
	dsc := dccSigner(ca)
	for id, reason := range map[string]string{wholeList: "ok", wholeList + ":-:UTO": "unknown_signer", wholeList + ":DCC:UTO:DSC": "unknown_signer"} {
		synctest.Test(t, func(t *testing.T) {
			publish := func(at time.Time) {
				s.put("/did.json", trusttest.JSON(trusttest.GDHCN(who.Key, id, at, listedSigner(dsc, ca))))
			}
			r := newFixture(t).write("who.pem", who.PEM()).open(whoSource, s.URL, "")
			for range 2 { // a list that returns starts the hour again
				publish(longAgo)
				r.mustSync()
				s.put("/did.json", nil)
				r.wantRefusal("404")
				time.Sleep(time.Hour)
			}
			s.fail(status(http.StatusBadGateway))
			r.wantRefusal("502")
			s.fail(nil)
			r.restart().sync(false)
			r.wantReason(dcc(dsc), reason)
			r.follower().wantReason(dcc(dsc), reason)

			publish(longAgo.Add(-time.Hour))
			r.wantRefusal("older than the one held")
			publish(longAgo.Add(time.Hour))
			r.mustSync()
			r.wantReason(dcc(dsc), "ok")
		})
	}
}

func TestOnlyHealthDomainsSignUnlessOthersAreNamed(t *testing.T) {
	who, ca, s := trusttest.CA("CH", "WHO"), trusttest.CA("UT", "SCA"), newSite(t, nil)
	dsc := dccSigner(ca)
	icvp := must(dsc.ICVP(specimen.ICVPYellowFever(time.Now().AddDate(0, -1, 0)), time.Now().Add(-time.Hour)))
	for _, c := range []struct {
		domain, keys string
		valid        bool
	}{
		{"DCC", "", true}, {"PH4H", "", true}, {"ICVP", "", true}, {"IPS-PILGRIMAGE", "", false},
		{"IPS-PILGRIMAGE", ", domains: ips-pilgrimage", true}, {"DCC", ", participants: {deny: UTO}", false},
	} {
		entry, other := listedSigner(dsc, ca), listedSigner(dccSigner(ca), ca)
		entry.Domain, other.Participant = c.domain, "FRA"
		s.put("/did.json", trusttest.JSON(trusttest.GDHCN(who.Key, wholeList+":-:-:DSC", longAgo, entry, other)))
		r := newFixture(t).write("who.pem", who.PEM()).open(whoSource, s.URL, c.keys)
		r.mustSync()
		for _, gate := range []*fixture{r, r.follower()} {
			if v := gate.verdict(icvp, time.Now()); v.Valid != c.valid {
				t.Errorf("%+v: %s", c, v.Message)
			}
		}
	}
}
