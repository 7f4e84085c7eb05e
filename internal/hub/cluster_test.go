package hub_test

import (
	"os"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/hub"
)

// guarded waits until a code used at one gate is refused at the other, and
// then insists on it.
func guarded(t *testing.T, f *terminal, a, b *gate) {
	t.Helper()
	var code string
	eventually(t, "claims are answered", func() bool {
		code = f.genuine()
		return len(a.expect(t, code, "ok").Warnings) == 0 && len(b.expect(t, f.genuine(), "ok").Warnings) == 0
	})
	if verdict := b.show(code); verdict.Reason != "already_used" && len(verdict.Warnings) == 0 {
		t.Fatalf("a code passed twice: %s", verdict.Line)
	}
}

func startCluster(t *testing.T, keys string) (f *terminal, a, b *gate) {
	f = newTerminal(t, 3, "policy: {reuse_after: 1h}")
	a, b = f.enrol("A", keys), f.enrol("B", keys)
	for _, node := range f.nodes {
		node.start()
	}
	f.start()
	return f, a, b
}

func TestOutagesLoseAndDoubleNoRecord(t *testing.T) {
	t.Parallel()
	f, a, b := startCluster(t, "passback: {timeout: 500ms}")
	traffic := func() {
		for range 3 {
			a.expect(t, f.genuine(), "ok")
			b.expect(t, f.genuine(), "ok")
		}
	}
	f.join(a, b)
	guarded(t, f, a, b)

	t.Log("a node dies")
	traffic()
	f.nodes[0].kill()
	traffic()
	guarded(t, f, a, b)
	f.audited(a, b)
	f.nodes[0].start()

	t.Log("the hub dies")
	traffic()
	f.kill()
	traffic()
	guarded(t, f, a, b)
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
	if verdict := a.expect(t, code, "ok"); len(verdict.Warnings) == 0 {
		t.Errorf("no word of the outage: %s", verdict.Line)
	}
	a.expect(t, code, "already_used")
	for _, node := range f.nodes {
		node.start()
	}
	guarded(t, f, a, b)
	f.audited(a, b)
	if summary := f.run("audit", "summary", "--json"); !strings.Contains(summary, `"gaps":0`) || !strings.Contains(summary, "claim_timeout") {
		t.Errorf("%s", summary)
	}

	t.Log("a credential is revoked on the cluster")
	f.run("hub", "revoke", "B")
	eventually(t, "B is refused", func() bool { return strings.Contains(b.Output(), "may have been revoked") })
}

func TestOneCodeAtTwoGatesOpensOne(t *testing.T) {
	t.Parallel()
	f, a, b := startCluster(t, "")
	a.set(patient + ", urls: " + f.addresses[0])
	b.set(patient + ", urls: " + f.addresses[1])
	f.join(a, b)
	guarded(t, f, a, b)
	wins := map[*gate]int{}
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
		default:
			// On a starved machine the cluster may stall past even this time-out.
			// A gate then says so, and that race does not count.
			if len(first.Warnings)+len(second.Warnings) == 0 || race-wins[a]-wins[b] >= 5 {
				t.Fatalf("race %d:\n%s%s", race, first.Line, second.Line)
			}
		}
	}
	t.Logf("the gates won %d and %d races", wins[a], wins[b])
	f.audited(a, b)
}

func TestWhatNATSLosesIsMadeGood(t *testing.T) {
	t.Parallel()
	f := newTerminal(t, 1, "policy: {reuse_after: 1h}")
	g := f.enrol("A", patient)
	f.nodes[0].start()
	f.start()
	f.join(g)
	f.audited(g)

	f.kill()
	g.expect(t, f.genuine(), "ok")
	g.Run("audit") // has the records written, and so sent
	eventually(t, "the gate misses the hub", func() bool { return strings.Contains(g.Output(), "the hub does not answer") })
	f.nodes[0].kill()
	must(t, os.RemoveAll(f.path("node1/data")))
	must(t, os.RemoveAll(f.path("node1/accounts")))
	f.nodes[0].start()
	f.start()
	f.audited(g)

	late := f.enrol("B", patient)
	f.join(late)
	guarded(t, f, g, late)
	f.await("A", "has nothing waiting", func(v hub.GateView) bool { return v.Report.AuditWaiting == 0 })
}
