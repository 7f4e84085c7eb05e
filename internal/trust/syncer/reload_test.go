package syncer_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

func TestASyncThatAReloadCutsShortIsNotASuccess(t *testing.T) {
	g := trusttest.NewGateway()
	member := g.Join("UT")
	kept, withdrawn := list(g, member), list(g, member)
	r := newFixture(t).write("anchor.pem", g.Anchor.PEM())
	var reloads atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if reloads.Add(-1) >= 0 {
			must(0, r.Reconfigure(r.config))
			<-request.Context().Done()
			return
		}
		g.ServeHTTP(w, request)
	}))
	defer server.Close()
	r.open("sources: ["+gatewaySource+"]", server.URL).mustSync()
	r.wantReason(dcc(withdrawn), "ok")

	unlist(g, withdrawn)
	reloads.Store(1)
	r.mustSync()
	r.wantReason(dcc(withdrawn), "unknown_signer")
	r.wantReason(dcc(kept), "ok")

	reloads.Store(1000)
	if _, err := r.Sync(t.Context(), false); err == nil || !strings.Contains(err.Error(), "try again") {
		t.Errorf("with a reload in every try, got %v", err)
	}
}
