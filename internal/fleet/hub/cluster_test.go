package hub_test

import (
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/fleet/hub"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

// awaitPassback waits until the fleet answers both gates about one code, which must
// then be refused at the second.
func awaitPassback(t *testing.T, f *testFleet, a, b *gate) {
	t.Helper()
	gatetest.Eventually(t, "claims are answered", func() bool {
		code := f.genuine()
		if timedOut(a.expect(t, code, "ok")) {
			return false
		}
		verdict := b.show(code)
		if verdict.Reason != "already_used" && !timedOut(verdict) {
			t.Fatalf("a code was not refused at the second gate: %s", verdict.Line)
		}
		return verdict.Reason == "already_used"
	})
}

func timedOut(verdict gatetest.Event) bool {
	return containsText(verdict.Warnings, "did not answer in time")
}

func startCluster(t *testing.T, keys string) (f *testFleet, a, b *gate) {
	f = newTestFleet(t, 3, "policy: {reuse_after: 1h}")
	a, b = f.enrol("A", keys), f.enrol("B", keys)
	for _, node := range f.nodes {
		node.start()
	}
	f.start()
	return f, a, b
}

func TestOutagesNeitherLoseNorDuplicateRecords(t *testing.T) {
	t.Parallel()
	f, a, b := startCluster(t, "passback: {timeout: 500ms}")
	traffic := func() {
		for range 3 {
			a.expect(t, f.genuine(), "ok")
			b.expect(t, f.genuine(), "ok")
		}
	}
	f.join(a, b)
	awaitPassback(t, f, a, b)

	t.Log("a node dies")
	traffic()
	f.nodes[0].kill()
	traffic()
	awaitPassback(t, f, a, b)
	f.awaitAudit(a, b)
	f.nodes[0].start()

	t.Log("the hub dies")
	traffic()
	f.kill()
	traffic()
	awaitPassback(t, f, a, b)
	f.start()
	traffic()

	t.Log("the whole cluster dies, and a gate restarts meanwhile")
	for _, node := range f.nodes {
		node.kill()
	}
	traffic()
	a.daemon.stop()
	a.start()
	code := f.genuine()
	if verdict := a.expect(t, code, "ok"); !timedOut(verdict) {
		t.Errorf("no word of the outage: %s", verdict.Line)
	}
	a.expect(t, code, "already_used")
	for _, node := range f.nodes {
		node.start()
	}
	awaitPassback(t, f, a, b)
	f.awaitAudit(a, b)
	if summary := f.run("audit", "summary", "--json"); !strings.Contains(summary, `"gaps":0`) || !strings.Contains(summary, "claim_timeout") {
		t.Errorf("%s", summary)
	}

	t.Log("a credential is revoked on the cluster")
	f.run("hub", "revoke", "B")
	gatetest.Eventually(t, "B is refused", func() bool { return strings.Contains(b.Output(), "may have been revoked") })
}

func TestOneCodeAtTwoGatesOpensOne(t *testing.T) {
	t.Parallel()
	f, a, b := startCluster(t, "")
	// With on_timeout: red, two greens are always a failure.
	const strict = "passback: {timeout: 5s, on_timeout: red}, urls: "
	a.set(strict + f.addresses[0])
	b.set(strict + f.addresses[1])
	f.join(a, b)
	wins, stalls := map[*gate]int{}, 0
	for race := 0; wins[a]+wins[b] < 1000; race++ {
		code := f.genuine()
		a, b = b, a
		a.Scan(code)
		b.Scan(code)
		first, second := a.verdict(), b.verdict()
		switch first.Reason + " " + second.Reason {
		case "ok already_used":
			wins[a]++
		case "already_used ok":
			wins[b]++
		case "ok unreachable", "unreachable ok", "unreachable unreachable", "unreachable already_used", "already_used unreachable":
			// On a starved machine the cluster may stall past even this time-out.
			if stalls++; stalls <= 5 {
				break
			}
			fallthrough
		default:
			t.Fatalf("race %d:\n%s%s", race, first.Line, second.Line)
		}
	}
	t.Logf("the gates won %d and %d races, and %d more met a time-out", wins[a], wins[b], stalls)
	f.awaitAudit(a, b)

	t.Log("a hub that knows of one node keeps three copies")
	f.kill()
	f.nats = "urls: [" + f.addresses[0] + "]"
	f.configure("policy: {reuse_after: 2h}")
	f.start()
	gatetest.Eventually(t, "the hub has published", func() bool { return f.view().PolicyVersion != "" })
	_, access := f.asHub(a)
	_, js := connect(t, access, "hub")
	gatetest.Eventually(t, "the claims' stream answers", func() bool {
		stream, err := js.Stream(t.Context(), "KV_"+fleet.BucketClaims)
		if err == nil && stream.CachedInfo().Config.Replicas != 3 {
			t.Fatalf("it has %d copies", stream.CachedInfo().Config.Replicas)
		}
		return err == nil
	})
}

func TestTheHubKeepsItsBucketsInOrder(t *testing.T) {
	t.Parallel()
	f := newTestFleet(t, 0, "policy: {reuse_after: 1h}")
	a, b := f.enrol("A", patient), f.enrol("B", patient)
	f.start()
	f.join(a, b)
	_, access := f.asHub(a)
	_, js := connect(t, access, "hub")
	must(t, js.DeleteKeyValue(t.Context(), fleet.BucketClaims))
	awaitPassback(t, f, a, b)

	t.Log("a gate's credential frees no claim, and puts nothing in the hub's bucket")
	code := f.genuine()
	a.expect(t, code, "ok")
	claims, err := js.Stream(t.Context(), "KV_"+fleet.BucketClaims)
	must(t, err)
	claimed, err := claims.GetMsg(t.Context(), claims.CachedInfo().State.LastSeq)
	must(t, err)
	credential, err := fleet.LoadCredential(b.Path("credential"))
	must(t, err)
	conn, asGate := connect(t, credential.Access, "B")
	must(t, conn.PublishRequest("$JS.API.STREAM.INFO.KV_"+fleet.BucketClaims, fleet.SubjectPublished+"litter", nil))
	if _, err := asGate.PublishMsg(t.Context(), &nats.Msg{Subject: claimed.Subject, Header: nats.Header{jetstream.MsgRollup: {jetstream.MsgRollupSubject}}}); err == nil {
		t.Error("a roll-up is taken")
	}
	for i := range fleet.MaxClaimRecords {
		if _, err := asGate.Publish(t.Context(), claimed.Subject, nil); (err == nil) != (i < fleet.MaxClaimRecords-1) {
			t.Fatalf("entry %d: %v", i+2, err)
		}
	}
	if verdict := b.expect(t, code, "already_used"); !strings.Contains(verdict.Message, "gate A") {
		t.Errorf("%s", verdict.Line)
	}
	bucket, err := js.KeyValue(t.Context(), fleet.BucketPublished)
	must(t, err)
	if _, err := bucket.Get(t.Context(), "litter"); !errors.Is(err, jetstream.ErrKeyNotFound) {
		t.Errorf("the answer to a gate's request is stored: %v", err)
	}
}

func TestWhatNATSLosesIsRestored(t *testing.T) {
	t.Parallel()
	f := newTestFleet(t, 1, "policy: {reuse_after: 1h}")
	g := f.enrol("A", patient)
	f.nodes[0].start()
	f.start()
	f.join(g)
	f.awaitAudit(g)

	f.kill()
	g.expect(t, f.genuine(), "ok")
	g.Run("audit") // has the records written, and so sent
	gatetest.Eventually(t, "the gate misses the hub", func() bool { return strings.Contains(g.Output(), "the hub does not answer") })
	f.nodes[0].kill()
	must(t, os.RemoveAll(f.path("node1/data")))
	must(t, os.RemoveAll(f.path("node1/accounts")))
	f.nodes[0].start()
	f.start()
	f.awaitAudit(g)

	late := f.enrol("B", patient)
	f.join(late)
	awaitPassback(t, f, g, late)
	f.await("A", "has nothing waiting", func(v hub.GateView) bool { return v.Report.AuditWaiting == 0 })
}
