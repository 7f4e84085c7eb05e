package syncer_test

import (
	"slices"
	"testing"

	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

func TestACountrysCRLCoversAllItsSigners(t *testing.T) {
	for name, c := range map[string]struct {
		issuer, revoker *signer
		reason          string
	}{
		"renamed":           {trusttest.CA("UT", "Old"), trusttest.CA("ut", "New"), "signer_revoked"},
		"another country":   {trusttest.CA("UT", "CSCA"), trusttest.CA("AU", "CSCA"), "ok"},
		"Macao, renamed":    {trusttest.CA("CN", "CSCA (Macao)"), trusttest.CA("CN", "Macau SAR"), "signer_revoked"},
		"China, Hong Kong":  {trusttest.CA("CN", "China"), trusttest.CA("CN", "Hong Kong China"), "ok"},
		"Hong Kong, Macao":  {trusttest.CA("CN", "Hong Kong China"), trusttest.CA("CN", "China (Macao)"), "ok"},
		"told by its point": {trusttest.CA("CN", "A"), trusttest.CA("CN", "B", "https://pkd.invalid/CHN_HKG.crl"), "ok"},
	} {
		t.Run(name, func(t *testing.T) {
			listed, other := barcodeSigner(c.issuer), barcodeSigner(c.issuer)
			code := func(s *signer) string {
				data := seal()
				data["hdr"].(object)["is"] = map[string]string{"UT": "UTO", "CN": "CHN"}[s.Certificate.Subject.Country[0]]
				return must(s.VDSNC(data))
			}
			r := newFixture(t).write("trust/all.pem", slices.Concat(c.issuer.PEM(), c.revoker.PEM())).write("trust/a.crl", crl(c.revoker, longAgo, listed))
			for _, gate := range []*fixture{r.open("sources: [{type: files, path: trust}]"), r.follower()} {
				gate.wantReason(code(listed), c.reason)
				gate.wantReason(code(other), "ok")
			}
		})
	}
}

func TestACSCAsCRLDoesNotCoverTheSerialsOfATrustListsCA(t *testing.T) {
	csca, ca := trusttest.CA("UT", "CSCA"), trusttest.CA("UT", "Health CA")
	dsc := dccSigner(ca)
	r := newFixture(t).write("trust/csca.pem", csca.PEM()).write("trust/a.crl", crl(csca, longAgo, dsc))
	r.write("list.json", trusttest.JSON(trusttest.GDHCN(ca.Key, wholeList, longAgo, listedCA(ca), listedSigner(dsc))))
	r.open("sources: [{type: files, path: trust}, {type: did, path: list.json}]").wantReason(dcc(dsc), "ok")
}

func TestTheCRLsOfChinaHongKongAndMacao(t *testing.T) {
	s, r := newSite(t, nil), newFixture(t)
	cas := map[string]*signer{"CHN_CHN": trusttest.CA("CN", "China"), "CHN_HKG": trusttest.CA("CN", "Hong Kong China"), "CHN_MAC": trusttest.CA("CN", "China (Macao)")}
	for name, ca := range cas {
		r.write("trust/"+name+".pem", ca.PEM())
		s.put("/"+name+".crl", crl(ca, longAgo, barcodeSigner(ca)))
	}
	for _, codes := range []string{"CHN, HKG, MAC", "cn, hk, mo", "CHN_CHN, CHN_HKG, chn_mac"} {
		r.open("sources: [{type: files, path: trust}, {type: crl, url: '%s/{country}.crl', countries: [%s]}]", s.URL, codes)
		if status := r.mustSync(); status.Revoked != 3 {
			t.Errorf("%s: %+v", codes, status)
		}
	}
	s.put("/CHN_HKG.crl", crl(cas["CHN_MAC"], longAgo))
	r.wantRefusal("that of MO, not HKG")
}
