package hub_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/fleet/hub"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

// backUp copies folders of the stopped hub, and returns a function that puts the copies back.
func (f *testFleet) backUp(folders ...string) (restore func()) {
	for _, name := range folders {
		must(f.t, os.CopyFS(f.path(name+".backup"), os.DirFS(f.path(name))))
	}
	return func() {
		for _, name := range folders {
			must(f.t, errors.Join(os.RemoveAll(f.path(name)), os.Rename(f.path(name+".backup"), f.path(name))))
		}
	}
}

func (f *testFleet) awaitProblem(words string, shown bool) {
	f.t.Helper()
	gatetest.Eventually(f.t, fmt.Sprintf("the hub's problem %q is shown: %v", words, shown), func() bool {
		view := f.view()
		return view.Hub != "" && containsText(view.Problems, words) == shown
	})
}

func (f *testFleet) awaitReason(g *gate, reason string) {
	f.t.Helper()
	gatetest.Eventually(f.t, g.name+" gives "+reason, func() bool { return g.show(f.genuine()).Reason == reason })
}

// neverGreen shows the revoked signer's codes at the gates until the hub's problem is shown, or gone.
func (f *testFleet) neverGreen(words string, shown bool, gates ...*gate) {
	f.t.Helper()
	gatetest.Eventually(f.t, fmt.Sprintf("the hub's problem %q is shown: %v", words, shown), func() bool {
		view := f.view()
		for _, g := range gates {
			g.expect(f.t, f.genuine(), "signer_revoked")
		}
		return view.Hub != "" && containsText(view.Problems, words) == shown
	})
}

func TestAHubRestoredWithItsFiles(t *testing.T) {
	t.Parallel()
	f := newTestFleet(t, 0, "")
	a, offline, stolen, fresh := f.enrol("A", ""), f.enrol("B", ""), f.enrol("C", ""), f.enrol("D", "")
	f.start()
	f.join(a, offline, stolen)
	f.stop()
	restore := f.backUp("state", "trust")
	f.start()
	late := f.enrol("E", "")
	f.join(late)
	f.run("hub", "revoke", "C")
	f.revokeSigner()
	f.awaitReason(a, "signer_revoked")
	f.awaitReason(offline, "signer_revoked")
	offline.daemon.stop()
	f.stop()

	restore()
	f.start()
	f.neverGreen("behind that of gate A", true, a)
	f.awaitProblem("restore from a backup or a rebuild", true)
	f.awaitProblem("gate E has a credential", true)
	f.await("C", "is revoked again", func(v hub.GateView) bool { return v.State == hub.StateRevoked })
	f.await("A", "says why", func(v hub.GateView) bool { return containsText(v.Report.Problems, "restored from a backup") })

	t.Log("gates that restart, were offline or are new")
	a.daemon.stop()
	a.start()
	offline.start()
	fresh.start()
	f.neverGreen("behind that of gate A, B", true, a, offline)
	f.await("D", "is up", func(v hub.GateView) bool { return v.State == hub.StateUp })
	if verdict := fresh.show(f.genuine()); verdict.Valid {
		t.Fatalf("a new gate took the older trust: %s", verdict.Line)
	}

	t.Log("the file is put back")
	f.revokeSigner()
	f.neverGreen("behind that of gate", false, a, offline)
	f.awaitReason(fresh, "signer_revoked")
	f.run("reload")
	f.awaitProblem("restore from a backup or a rebuild", false)
	f.awaitAudit(a, offline)
}

func TestARestoredHubSyncsAtOnce(t *testing.T) {
	t.Parallel()
	f := newTestFleet(t, 0, "")
	var crl atomic.Pointer[[]byte]
	serve := func(name string) {
		data, err := os.ReadFile(f.path(name))
		must(t, errors.Join(err, os.Remove(f.path(name))))
		crl.Store(&data)
	}
	var down atomic.Bool
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if down.Load() {
			w.WriteHeader(http.StatusBadGateway)
			return
		}
		_, _ = w.Write(*crl.Load())
	}))
	defer site.Close()
	serve("trust/dcc-csca.crl")
	config, err := os.ReadFile(f.path("hub.yaml"))
	must(t, errors.Join(err, os.WriteFile(f.path("hub.yaml"),
		[]byte(strings.Replace(string(config), "path: trust}", "path: trust}, {name: crl, type: crl, url: "+site.URL+"/crl}", 1)), 0o644)))
	g := f.enrol("A", "")
	f.start()
	f.join(g)
	f.stop()
	restore := f.backUp("state")
	f.start()
	f.revokeSigner()
	serve("trust/dcc-csca.crl")
	f.await("A", "is up", func(v hub.GateView) bool { return v.State == hub.StateUp })
	f.run("trust", "sync")
	f.awaitReason(g, "signer_revoked")
	f.stop()

	restore()
	down.Store(true)
	f.start()
	f.neverGreen("behind that of gate A in crl", true, g)
	down.Store(false)
	f.neverGreen("behind that of gate", false, g)
	f.neverGreen("has yet to sync", false, g)
}

func TestARebuiltHubWithALowerSerial(t *testing.T) {
	t.Parallel()
	f := newTestFleet(t, 0, "")
	g := f.enrol("A", "")
	restore := f.backUp("state", "trust") // the identity and the registry alone
	must(t, os.WriteFile(f.path("state/serial.json"), fmt.Appendf(nil, `{"format": 1, "serial": "%d"}`, time.Now().AddDate(1, 0, 0).UnixMicro()), 0o640))
	f.start()
	f.join(g)
	f.revokeSigner()
	f.awaitReason(g, "signer_revoked")
	f.stop()

	restore()
	f.configure("policy: {reuse_after: 1h}")
	f.start()
	f.neverGreen("behind that of gate A", true, g)
	f.await("A", "has the new policy", func(v hub.GateView) bool { return v.Report.PolicyVersion == f.view().PolicyVersion })

	t.Log("the operator overrules the gate")
	f.run("trust", "sync", "--accept")
	f.awaitReason(g, "ok")
	f.awaitProblem("behind that of gate", false)
	f.await("A", "has no problem", func(v hub.GateView) bool { return len(v.Report.Problems) == 0 })
}

func TestClaimsOutliveAMistakeInThePolicy(t *testing.T) {
	t.Parallel()
	const usual = "policy: {reuse_after: 1h}"
	f := newTestFleet(t, 0, usual)
	a, b := f.enrol("A", patient), f.enrol("B", patient)
	f.start()
	f.join(a, b)
	publish := func(policy string) {
		before := f.view().PolicyVersion
		f.configure(policy)
		f.run("reload")
		for _, name := range []string{"A", "B"} {
			f.await(name, "has the policy", func(v hub.GateView) bool {
				return v.Report.PolicyVersion != before && v.Report.PolicyVersion == f.view().PolicyVersion
			})
		}
	}
	for _, mistake := range []string{"policy: {accept: [vaccination]}", "policy: {accept: [vaccination], reuse_after: 1s}"} {
		used, again := f.genuine(), f.genuine()
		a.expect(t, used, "ok")
		a.expect(t, again, "ok")
		publish(mistake)
		gatetest.Eventually(t, "the shorter period applies", func() bool { return b.show(again).Reason == "ok" })
		publish(usual)
		b.expect(t, used, "already_used")
		if verdict := a.expect(t, used, "already_used"); !strings.Contains(verdict.Message, "this gate") {
			t.Errorf("the gate forgot its own use: %s", verdict.Line)
		}
	}
}
