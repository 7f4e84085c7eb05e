package hub_test

import (
	"bufio"
	"bytes"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nkeys"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/fleet/hub"
	"github.com/sealgate/sealgate/internal/fleet/hub/enroll"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
	"github.com/sealgate/sealgate/internal/trust/bundle"
)

func containsText(problems []string, words string) bool {
	return slices.ContainsFunc(problems, func(p string) bool { return strings.Contains(p, words) })
}

func TestTrustAndPolicyComeFromTheHub(t *testing.T) {
	t.Parallel()
	f := newTestFleet(t, 0, "policy: {reuse_after: 1h}")
	a, own := f.enrol("A1", ""), f.enrol("A2", "policy: local")

	a.daemon.start()
	a.client = a.Connect()
	a.client.Status(func(s gatetest.Event) bool { return s.Scanners[0].Connected && !s.Ready })
	a.expect(t, a.Genuine(), "trust_stale") // by its own trust, but under rules that it does not know
	a.daemon.stop()

	f.start()
	f.join(a, own)
	code := f.genuine()
	a.expect(t, code, "ok")
	a.expect(t, code, "already_used")
	own.expect(t, code, "ok")
	own.expect(t, code, "ok")

	before := f.view().PolicyVersion
	f.configure("policy: {accept: [tset]}")
	f.signal(syscall.SIGHUP)
	gatetest.Eventually(t, "the hub refuses the policy", func() bool { return containsText(f.view().Problems, "hub.yaml:6") })
	a.expect(t, f.genuine(), "ok")
	f.configure("policy: {accept: [test]}")
	f.signal(syscall.SIGHUP)
	f.await("A1", "has the new policy", func(v hub.GateView) bool {
		return v.Report.PolicyVersion != before && v.Report.PolicyVersion == f.view().PolicyVersion
	})
	a.daemon.signal(syscall.SIGHUP)
	gatetest.Eventually(t, "the gate has reloaded", func() bool { return strings.Contains(a.Output(), "reloaded") })
	a.expect(t, f.genuine(), "policy")
	own.expect(t, f.genuine(), "ok")

	f.revokeSigner()
	gatetest.Eventually(t, "the revocation arrives", func() bool { return a.show(f.genuine()).Reason == "signer_revoked" })
	f.awaitAudit(a, own)

	must(t, filepath.WalkDir(f.path("state"), func(path string, _ fs.DirEntry, err error) error {
		data, _ := os.ReadFile(path) // a folder or a socket has none
		for _, personal := range []string{specimen.FamilyName + " " + specimen.GivenName, specimen.BirthDate, code[100:130]} {
			if bytes.Contains(data, []byte(personal)) {
				t.Errorf("%s holds %q", path, personal)
			}
		}
		return err
	}))

	metrics := string(f.get("/metrics"))
	for _, line := range []string{
		`sealgate_fleet_gate_up{gate="A1"} 1`, `sealgate_fleet_gate_scanner_connected{gate="A2",scanner="lane"} 1`,
		`sealgate_fleet_gate_trust_age_seconds{gate="A1"}`, `sealgate_fleet_gate_verdicts_total{gate="A2",result="green"}`,
		`sealgate_hub_dropped_messages_total{cause="forged"} 0`,
	} {
		if !strings.Contains(metrics, line) {
			t.Errorf("no %s in\n%s", line, metrics)
		}
	}
	own.daemon.kill()
	f.await("A2", "is down", func(v hub.GateView) bool { return v.State == hub.StateDown })
	if list := f.run("hub", "gates"); !strings.Contains(list, "A1    up") || !strings.Contains(list, "A2    down") ||
		!strings.Contains(list, "specimen keys are trusted") {
		t.Errorf("%s", list)
	}

	published := f.view().PolicyVersion
	f.stop()
	a.daemon.stop()
	a.start()
	a.expect(t, f.genuine(), "signer_revoked")
	seal, err := f.world.BarcodeSigner.VDSNC(specimen.VDSNCRecovery(f.world.Now.AddDate(0, 0, -30)))
	must(t, err)
	a.expect(t, seal, "policy")
	config, err := config.Load(a.Path("sealgate.yaml"))
	must(t, err)
	if kept, err := config.PolicyInForce(); err != nil || kept.Version() != published {
		t.Errorf("commands do not go by the hub's policy: %v", err)
	}
}

func TestUsesOutlastAWaitForThePolicy(t *testing.T) {
	t.Parallel()
	f := newTestFleet(t, 0, "policy: {reuse_after: 1h}")
	g := f.enrol("A", "")
	f.start()
	f.join(g)
	code := f.genuine()
	g.expect(t, code, "ok")
	g.daemon.stop()
	f.kill()
	must(t, os.Remove(g.Path("state/fleet.json")))
	g.daemon.start()
	g.client = g.Connect()
	g.client.Status(func(s gatetest.Event) bool { return s.Scanners[0].Connected })
	g.expect(t, code, "trust_stale")
	g.daemon.stop() // which forgets the uses that have expired
	f.start()
	g.start()
	g.expect(t, code, "already_used")
}

func TestAFleetThatDoesNotAnswer(t *testing.T) {
	t.Parallel()
	f := newTestFleet(t, 0, "policy: {reuse_after: 1h}")
	lenient, strict, judge := f.enrol("A", "passback: {enabled: true}"), f.enrol("B", "passback: {on_timeout: red}"), f.enrol("C", patient)
	apis := map[string]string{"ok": lenient.AddAPI(nil, "desk: verify"), "unreachable": strict.AddAPI(nil, "desk: verify")}
	f.start()
	f.join(lenient, strict, judge)

	f.signal(syscall.SIGSTOP)
	gatetest.Eventually(t, "the hub has stopped", func() bool {
		stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", f.running.Process.Pid))
		return bytes.Contains(stat, []byte(") T ")) && strict.show(f.genuine()).Reason == "unreachable"
	})
	passed, refused := f.genuine(), f.genuine()
	if verdict := lenient.expect(t, passed, "ok"); len(verdict.Warnings) != 1 {
		t.Errorf("%s", verdict.Line)
	}
	lenient.expect(t, passed, "already_used")
	if verdict := strict.expect(t, refused, "unreachable"); !verdict.Valid || verdict.Result != "red" {
		t.Errorf("%s", verdict.Line)
	}
	for reason, url := range apis {
		_, answer := strict.Fetch("POST", url+"/v1/verify", f.genuine(), "Authorization", "Bearer "+gatetest.Token("desk"))
		if !strings.Contains(answer, `"reason":"`+reason+`"`) || !strings.Contains(answer, "did not answer in time") {
			t.Errorf("/v1/verify should say %s, with a warning: %s", reason, answer)
		}
	}
	f.signal(syscall.SIGCONT)

	for _, name := range []string{"A", "B"} {
		f.await(name, "reports it", func(v hub.GateView) bool {
			return v.Report.ClaimTimeouts > 0 && containsText(v.Report.Problems, "fleet.passback.timeout (50ms)")
		})
	}
	gatetest.Eventually(t, "the red has used nothing up", func() bool { return judge.show(refused).Reason == "ok" })
	f.awaitAudit(lenient, strict, judge)
	if list := f.run("audit", "--gate", "B", "--reason", "unreachable"); !strings.Contains(list, "claim_timeout") {
		t.Errorf("%s", list)
	}
}

func TestSeveralProofsAreClaimedAllOrNone(t *testing.T) {
	t.Parallel()
	const both = "policy: {accept: [vaccination and test], timeout: 5m, reuse_after: %s}"
	f := newTestFleet(t, 0, fmt.Sprintf(both, "1h"))
	a, b := f.enrol("A", patient), f.enrol("B", patient)
	screen := a.AddWeb()
	f.start()
	f.join(a, b)
	test := func() string {
		code, err := f.world.DCCSigner.DCC(specimen.DCCTest(f.world.Now.Add(-time.Hour)), f.world.Now.Add(-time.Hour), f.world.Now.AddDate(0, 1, 0))
		must(t, err)
		return code
	}
	pair := func(g *gate, vaccination, test string) gatetest.Event {
		g.expect(t, vaccination, "more_needed")
		return g.show(test)
	}
	events, err := (&http.Client{Timeout: gatetest.Timeout}).Get(screen + "/events")
	must(t, err)
	defer events.Body.Close()
	a.expect(t, f.genuine(), "more_needed")
	for lines := bufio.NewReader(events.Body); ; {
		line, err := lines.ReadString('\n')
		if must(t, err); strings.Contains(line, `"state":"pending"`) {
			if !strings.Contains(line, `"hold_ms":300000`) {
				t.Errorf("the screen does not wait for the hub's timeout: %s", line)
			}
			break
		}
	}
	a.show(test()) // these complete the vaccinations shown on joining
	b.show(test())
	var used string
	for range 6 { // the free proof is claimed first about half the time
		used = f.genuine()
		free := test()
		b.expect(t, used, "more_needed") // shown before its use, since afterwards it is red at once
		if verdict := pair(a, used, test()); verdict.Reason != "ok" {
			t.Fatalf("%s", verdict.Line)
		}
		if verdict := b.show(free); verdict.Reason != "already_used" || !strings.Contains(verdict.Message, "gate A") {
			t.Fatalf("%s", verdict.Line)
		}
		gatetest.Eventually(t, "the other proof is free", func() bool { return pair(a, f.genuine(), free).Reason == "ok" })
	}

	old := f.view().PolicyVersion
	f.configure(fmt.Sprintf(both, "1s"))
	f.signal(syscall.SIGHUP)
	f.await("B", "has the new policy", func(v hub.GateView) bool {
		return v.Report.PolicyVersion != old && v.Report.PolicyVersion == f.view().PolicyVersion
	})
	gatetest.Eventually(t, "the claim has expired", func() bool {
		return b.show(used).Reason == "more_needed" && b.show(test()).Reason == "ok"
	})
}

func TestNationalRulesReachTheGates(t *testing.T) {
	t.Parallel()
	f := newTestFleet(t, 0, "policy: {national_rules: {country: DE, folder: rules}}")
	must(t, os.MkdirAll(f.path("rules/tests"), 0o755))
	must(t, os.WriteFile(f.path("rules/tests/one.json"), []byte(`{"payload": {}, "expected": true}`), 0o644))
	must(t, os.WriteFile(f.path("rules/rule.json"), []byte("\ufeff"+`{"Identifier": "VR-DE-0001", "Type": "Acceptance", "Country": "DE",
		"Version": "1.0.0", "SchemaVersion": "1.0.0", "Engine": "CERTLOGIC", "EngineVersion": "0.7.5", "CertificateType": "Vaccination",
		"ValidFrom": "2021-01-01T00:00:00Z", "ValidTo": "2999-01-01T00:00:00Z", "Padding": "`+strings.Repeat("x", 3*fleet.ChunkSize)+`",
		"Logic": {">": [{"var": "payload.v.0.dn"}, 2]}}`), 0o644))
	g := f.enrol("A", "")
	f.start()
	f.join(g)
	if verdict := g.expect(t, f.genuine(), "policy"); !strings.Contains(verdict.Message, "VR-DE-0001") {
		t.Errorf("%s", verdict.Line)
	}
	f.await("A", "has the hub's version", func(v hub.GateView) bool { return v.Report.PolicyVersion == f.view().PolicyVersion })
}

func TestTrustAgesFromTheHubsOwnSync(t *testing.T) {
	t.Parallel()
	f := newTestFleet(t, 0, "")
	// The hub's only source is a bundle, which was made a moment ago and never again.
	_, err := bundle.CreateKey(f.path("export.key"))
	must(t, err)
	f.run("trust", "export", "--key", f.path("export.key"), f.path("trust.bundle"))
	config := fmt.Sprintf("hub: test\nstate_dir: state\nnats: {%s}\nweb: {listen: %s}\n"+
		"trust: {max_age: 10s, sources: [{type: bundle, path: trust.bundle, anchors: [export.pub], max_age: 72h}]}", f.nats, f.web)
	must(t, os.WriteFile(f.path("hub.yaml"), []byte(config), 0o644))
	g := f.enrol("A", "")
	g.Trust = []string{"max_age: 4s"}
	f.start() // it publishes afresh every second
	g.start()
	f.await("A", "is up with stale trust", func(v hub.GateView) bool {
		return v.State == hub.StateUp && v.Report.TrustStale && *v.Report.TrustAgeSeconds >= 4
	})
	g.expect(t, f.genuine(), "trust_stale")
}

func TestStoresRestoredFromABackup(t *testing.T) {
	t.Parallel()
	f := newTestFleet(t, 0, "")
	g := f.enrol("A", "")
	f.start()
	f.join(g)
	f.awaitAudit(g)

	t.Log("the hub's trail is damaged")
	must(t, os.WriteFile(f.path("state/records.db"), bytes.Repeat([]byte("noise"), 9999), 0o640))
	g.expect(t, f.genuine(), "ok")
	gatetest.Eventually(t, "the hub notices", func() bool { return containsText(f.view().Problems, "damaged") })
	f.awaitAudit(g)

	t.Log("the gate is restored from a backup")
	g.daemon.stop()
	backup, err := os.ReadFile(g.Path("state/records.db"))
	must(t, err)
	g.start()
	g.expect(t, f.genuine(), "ok")
	f.awaitAudit(g)
	g.daemon.stop()
	f.kill()
	must(t, os.WriteFile(g.Path("state/records.db"), backup, 0o640))
	g.start()
	g.expect(t, "HC1:damaged", "malformed")
	g.expect(t, f.genuine(), "ok")
	f.start()
	f.awaitAudit(g)
	if list := f.run("audit"); !strings.Contains(list, "store_restored") {
		t.Errorf("%s", list)
	}
}

func TestCredentialsAreIssuedAndRevoked(t *testing.T) {
	t.Parallel()
	f := newTestFleet(t, 0, "")
	g := f.enrol("A12", "")
	for args, want := range map[string]string{
		"hub enroll a12 --out -": "enrolled already", "hub enroll A.1 --out -": "cannot name a gate", "hub enroll hub --out -": "cannot name a gate",
		"hub enroll B --out " + f.path("hub.yaml"): "exists", "hub revoke A13": "did you mean A12", "hub nats-config": "nats.urls",
	} {
		if output, err := f.try(strings.Fields(args)...); err == nil || !strings.Contains(output, want) {
			t.Errorf("%s: %v, %s", args, err, output)
		}
	}
	if output := f.run("check-config") + f.run("trust", "status"); !strings.Contains(output, "is in order") {
		t.Errorf("%s", output)
	}
	g.configure("B7")
	if output, status := g.Run("check-config"); status != 2 || !strings.Contains(output, `sealgate.yaml:1: gate: the fleet credential is that of gate "A12"`) {
		t.Errorf("%s", output)
	}
	f.start()
	f.join(g)

	f.run("hub", "revoke", "a12")
	gatetest.Eventually(t, "the gate is refused", func() bool { return strings.Contains(g.Output(), "may have been revoked") })
	g.expect(t, f.genuine(), "ok")
	f.await("A12", "is revoked", func(v hub.GateView) bool { return v.State == hub.StateRevoked })

	f.run("hub", "enroll", "A12", "--replace", "--out", g.Path("credential"))
	g.daemon.signal(syscall.SIGHUP)
	f.awaitAudit(g)

	request, _ := http.NewRequest(http.MethodGet, "http://"+f.web+"/api/fleet", nil)
	request.Host = "elsewhere.example"
	response, err := http.DefaultClient.Do(request)
	must(t, err)
	if response.Body.Close(); response.StatusCode < 400 || !bytes.Contains(f.get("/"), []byte("fleet.js")) {
		t.Errorf("another host name gets %s", response.Status)
	}
}

func TestAClusterWithItsOwnUsers(t *testing.T) {
	t.Parallel()
	f := newTestFleet(t, 1, "policy: {reuse_after: 1h}")
	stranger, err := enroll.Open(f.path("stranger"))
	must(t, err)
	certificate, key, err := stranger.Certify("127.0.0.1")
	must(t, err)
	user := func(name string) string {
		pair, _ := nkeys.CreateUser()
		seed, _ := pair.Seed()
		public, _ := pair.PublicKey()
		must(t, os.WriteFile(f.path(name+".nk"), seed, 0o600))
		return public
	}
	publish, subscribe := fleet.Permissions("A")
	config := fmt.Sprintf(`listen: %q
tls {cert_file: node.pem, key_file: node.key, timeout: 10}
jetstream {store_dir: data, max_file_store: 4GB}
authorization {timeout: 10, users: [{nkey: %s}, {nkey: %s, permissions: {publish: ["%s"], subscribe: ["%s"]}}]}`,
		f.addresses[0], user("hub"), user("gate"), strings.Join(publish, `","`), strings.Join(subscribe, `","`))
	for name, data := range map[string][]byte{"node1/nats.conf": []byte(config), "node1/node.pem": certificate, "node1/node.key": key, "ca.pem": stranger.CAPEM()} {
		must(t, os.WriteFile(f.path(name), data, 0o600))
	}
	f.nats += ", ca: ca.pem, credentials: hub.nk"
	f.configure("policy: {reuse_after: 1h}")
	g := f.enrol("A", patient, "--nats-credentials", f.path("gate.nk"))
	f.nodes[0].start()
	f.start()
	f.join(g)
	if verdict := g.expect(t, f.genuine(), "ok"); len(verdict.Warnings) > 0 {
		t.Errorf("%s", verdict.Line)
	}
	f.awaitAudit(g)
}
