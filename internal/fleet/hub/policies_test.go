package hub_test

import (
	"strings"
	"syscall"
	"testing"

	"github.com/sealgate/sealgate/internal/fleet/hub"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

// setPolicy is set, with a policy of the gate's own.
func (g *gate) setPolicy(keys, policy string) {
	g.set(keys)
	g.Extra += "\n" + policy
	g.configure(g.name)
}

func (f *testFleet) awaitGateProblem(g *gate, text string, wanted bool) {
	f.t.Helper()
	f.await(g.name, "reports "+text, func(v hub.GateView) bool { return containsText(v.Report.Problems, text) == wanted })
}

func TestAGatesOwnPolicyInAFleet(t *testing.T) {
	t.Parallel()
	f := newTestFleet(t, 0, "policy: {accept: [vaccination, test]}")
	g := f.enrol("A", "")
	reload := func(keys, policy string) {
		g.setPolicy(keys, policy)
		g.daemon.signal(syscall.SIGHUP)
	}
	g.setPolicy("", "policy: {accept: [test]}")
	f.start()
	f.join(g)
	f.awaitGateProblem(g, "own policy is ignored", true)
	g.expect(t, f.genuine(), "ok")

	reload("policy: both", "policy: {accept: [test]}")
	f.awaitGateProblem(g, "own policy is ignored", false)
	g.expect(t, f.genuine(), "policy")
	f.await("A", "applies the hub's policy too", func(v hub.GateView) bool { return !v.OtherPolicy && v.Report.PolicyVersion != v.AssignedPolicy })

	for keys, problem := range map[string]string{"policy: both": "no longer has the gate's own policy", "policy: local": "left with no policy"} {
		reload(keys, "")
		f.awaitGateProblem(g, problem, true)
		g.expect(t, f.genuine(), "policy")
	}

	reload("policy: both", "policy: {reuse_after: 1h}")
	f.awaitGateProblem(g, "reload failed", false)
	code := f.genuine()
	g.expect(t, code, "ok")
	g.expect(t, code, "already_used")

	reload("policy: local", "policy: default")
	f.await("A", "has the default", func(v hub.GateView) bool { return v.OtherPolicy })
	g.expect(t, code, "ok")
}

func TestAHubKeepsAPolicyThatItsFileLost(t *testing.T) {
	t.Parallel()
	f := newTestFleet(t, 0, "policy: {accept: [test]}")
	g := f.enrol("A", "")
	f.start()
	f.join(g)
	version := f.view().PolicyVersion
	f.configure("")
	if output, err := f.try("reload"); err == nil || !strings.Contains(output, "policy: default") {
		t.Errorf("the reload gave %v: %s", err, output)
	}
	f.stop()
	f.start()
	gatetest.Eventually(t, "the hub keeps its policy", func() bool {
		v := f.view()
		return v.PolicyVersion == version && containsText(v.Problems, "the last one stays in force")
	})
	g.expect(t, f.genuine(), "policy")
	f.configure("policy: default")
	f.run("reload")
	gatetest.Eventually(t, "the default applies", func() bool { return g.show(f.genuine()).Reason == "ok" })
}

func TestGroups(t *testing.T) {
	t.Parallel()
	const common, trial = "policy: {accept: [vaccination]}\n", "groups: [{name: trial, gates: [a, Z9], policy: {accept: [test]}}]"
	f := newTestFleet(t, 0, common+trial)
	a, b := f.enrol("A", ""), f.enrol("B", "")
	f.start()
	f.join(a, b)
	a.expect(t, f.genuine(), "policy")
	b.expect(t, f.genuine(), "ok")
	f.await("A", "is in its group", func(v hub.GateView) bool {
		return v.Group == "trial" && !v.OtherPolicy && v.AssignedPolicy != f.view().PolicyVersion
	})
	if problems := f.view().Problems; !containsText(problems, `gate Z9 of group "trial" is not enrolled`) {
		t.Errorf("a misspelt name is not reported: %q", problems)
	}

	t.Log("the group's policy survives a restart without the hub")
	f.stop()
	a.daemon.stop()
	a.start()
	a.expect(t, f.genuine(), "policy")

	t.Log("the trial is taken back")
	f.configure(common)
	f.start()
	gatetest.Eventually(t, "the fleet's policy applies", func() bool { return a.show(f.genuine()).Reason == "ok" })

	t.Log("with no policy left anywhere, the gate keeps its last")
	f.configure("policy: default\n" + trial)
	f.run("reload")
	f.configure(trial)
	f.run("reload")
	gatetest.Eventually(t, "the group's policy applies", func() bool { return a.show(f.genuine()).Reason == "policy" })
	f.configure("")
	f.run("reload")
	f.awaitGateProblem(a, "the last one stays in force", true)
	a.expect(t, f.genuine(), "policy")
}
