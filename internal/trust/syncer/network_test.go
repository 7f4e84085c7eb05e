package syncer_test

import (
	"crypto/tls"
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

// RFC 9110 section 8.6 lets a 304 state the length of what it does not send.
func TestAnUnchangedAnswerMayStateALength(t *testing.T) {
	l := &listSite{unstarted(t, nil), trusttest.CA("UN", "anchor"), trusttest.CA("UT", "CSCA")}
	l.EnableHTTP2, l.TLS = true, &tls.Config{NextProtos: []string{"h2", "http/1.1"}}
	l.StartTLS()
	l.publish(longAgo)
	r := newFixture(t).write("anchor.pem", l.anchor.PEM()).write("tls.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: l.Certificate().Raw}))
	r.open(masterListSourceWith, l.URL, ", ca: tls.pem").mustSync()
	l.fail(status(http.StatusNotModified, "Content-Length", "1000"))
	r.mustSync()
}

// An ETag tells apart the versions of one address (RFC 9110 section 8.8.3), and
// net/http repeats it to wherever a redirect leads.
func TestAnETagCountsOnlyWhereItCameFrom(t *testing.T) {
	csca, s := trusttest.CA("UT", "CSCA"), newSite(t, nil)
	revoked := barcodeSigner(csca)
	s.put("/january", crl(csca, longAgo))
	s.put("/february", crl(csca, longAgo.AddDate(0, 1, 0), revoked))
	leadTo := func(path string) {
		s.fail(func(w http.ResponseWriter, r *http.Request, right *httptest.ResponseRecorder) {
			switch {
			case r.URL.Path == "/latest":
				http.Redirect(w, r, path, http.StatusFound)
			case r.Header.Get("If-None-Match") == `"1"`:
				w.WriteHeader(http.StatusNotModified)
			default:
				right.Header().Set("ETag", `"1"`)
				send(w, r, right)
			}
		})
	}
	leadTo("/january")
	r := newFixture(t).write("csca.pem", csca.PEM()).open("sources: [{type: files, path: csca.pem}, {type: crl, url: %s/latest}]", s.URL)
	r.mustSync()
	leadTo("/february")
	r.mustSync()
	r.wantReason(vds(revoked), "signer_revoked")
	s.takeRequests("")
	if r.mustSync(); len(s.takeRequests("/february")) != 1 {
		t.Error("an unchanged list behind a redirect was fetched again")
	}
}

func TestLoopbackNeverGoesThroughAProxy(t *testing.T) {
	l, proxy := newListSite(t), newListSite(t)
	proxy.actAsProxy(t)
	newFixture(t).write("anchor.pem", l.anchor.PEM()).open(masterListSourceWith, strings.Replace(l.URL, "127.0.0.1", "LocalHost", 1), "").sync(false)
	if len(proxy.takeRequests("")) > 0 {
		t.Error("what may come by plain HTTP only on loopback left the machine")
	}
}

func TestADistributionPointIsNotShownTheClientCertificate(t *testing.T) {
	client := trusttest.CA("UT", "gate")
	r := newFixture(t).write("client.pem", append(client.PEM(), trusttest.PrivatePEM(client.Key)...))
	s := newTLSSite(r, nil, &tls.Config{ClientAuth: tls.RequestClientCert})
	csca := trusttest.CA("UT", "CSCA", s.URL+"/point")
	s.put("/named", crl(csca, longAgo))
	s.put("/point", crl(csca, longAgo))
	r.write("csca.pem", csca.PEM()).open("sources: [{type: files, path: csca.pem}, "+
		"{type: crl, url: %s/named, distribution_points: true, ca: tls.pem, client_cert: client.pem}]", s.URL).mustSync()
	shown := map[string]int{}
	for _, request := range s.takeRequests("") {
		shown[request.URL.Path] = len(request.TLS.PeerCertificates)
	}
	if len(shown) != 2 || shown["/named"] != 1 || shown["/point"] != 0 {
		t.Errorf("certificates shown: %v", shown)
	}
}
