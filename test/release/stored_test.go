package release

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// rulesOnly is nationalPolicy for a gate that is shown the same code twice.
const rulesOnly = "policy: {national_rules: {country: UT}}"

// Fields that may differ between two runs, or between releases.
var (
	verdictNoise = []string{"time", "elapsed_us", "message", "checks", "warnings"}
	sourceNoise  = []string{"age_seconds", "next_sync", "error", "warnings", "progress", "for", "synced_at"}
)

// checkNotDamaged fails if the daemon set a store aside to start a new one.
func checkNotDamaged(n *node) {
	n.t.Helper()
	for _, pattern := range []string{"state/*.damaged", "state/*.restored"} {
		if found, _ := filepath.Glob(n.path(pattern)); found != nil {
			n.t.Errorf("%s set aside %s", n, found)
		}
	}
}

// listTrust lists a gate's keys. A CSCA now also vouches for the signers of seals, so those formats are
// left out of its entry. Any other key that has gained a format shows as a difference.
func listTrust(gate *node) object {
	list := gate.query("trust", "list")
	for _, entry := range list["keys"].([]any) {
		if key := entry.(object); key["role"] == "csca" {
			key["for"] = slices.DeleteFunc(key["for"].([]any), func(format any) bool { return format == "vds" || format == "idb" })
		}
	}
	return list
}

func TestTrustStoreOpensWhole(t *testing.T) {
	forEachRelease(t, func(t *testing.T, released, current program) {
		p := newPublisher(t)
		codes, gate := p.codes(), newGate(t, released, "A", p.section, rulesOnly)
		gate.run("trust", "sync")
		keys, sources := gate.query("trust", "list"), gate.query("trust", "status")["sources"]
		p.shutDown()
		gate.start()
		verdicts := gate.expectAll(codes)
		gate.stop()

		// The second round reads what today's binary has written or migrated.
		gate.program = current
		for range 2 {
			checkKept(t, "trust list", keys, listTrust(gate))
			stdout, _, _ := gate.try("trust", "status", "--json")
			checkKept(t, "trust status", sources, decode(t, stdout)["sources"], sourceNoise...)
			gate.start()
			checkKept(t, "verdicts", verdicts, gate.expectAll(codes), verdictNoise...)
			gate.stop()
		}
		checkNotDamaged(gate)
	})
}

func TestBundleOpensWhole(t *testing.T) {
	forEachRelease(t, func(t *testing.T, released, current program) {
		p := newPublisher(t)
		codes, origin := p.codes(), newGate(t, released, "origin", p.section)
		origin.run("trust", "sync")
		origin.run("trust", "export", "released.bundle")
		p.shutDown()
		importer := func(with program, bundle string) *node {
			gate := newGate(t, with, "A", "trust: {sources: [{name: hq, type: bundle, anchors: [export.pub]}]}", rulesOnly)
			gate.write("export.pub", readFile(t, origin.path("state/export.pub")))
			gate.run("trust", "import", origin.path(bundle))
			return gate
		}
		upgraded := importer(released, "released.bundle")
		keys := upgraded.query("trust", "list")
		upgraded.program = current

		// A gate with no network is often upgraded later than the machine that exports for it.
		offline := importer(released, "released.bundle")
		origin.program = current
		origin.run("trust", "export", "today.bundle")
		offline.run("trust", "import", origin.path("today.bundle"))

		for _, gate := range []*node{importer(current, "released.bundle"), upgraded, offline} {
			checkKept(t, "trust list of "+gate.String(), keys, listTrust(gate))
			gate.start()
			gate.expectAll(codes)
			gate.stop()
		}
	})
}

func TestRecordsAndReceiptsOpenWhole(t *testing.T) {
	forEachRelease(t, func(t *testing.T, released, current program) {
		p := newPublisher(t)
		codes, gate := p.codes(), newGate(t, released, "A", p.section, nationalPolicy)
		gate.run("trust", "sync")
		gate.start()
		gate.expectAll(codes)
		gate.stop()
		records, summary, report := gate.records(), gate.query("audit", "summary"), gate.query("audit", "verify")
		if len(records) != len(codes) {
			t.Fatalf("the release stored %d records for %d scans", len(records), len(codes))
		}
		key := strings.TrimSpace(gate.run("audit", "key"))
		gate.write("export.jsonl", gate.run("audit", "export", "--json"))
		gate.write("receipt.json", gate.run("audit", "receipt"))
		receipt := gate.query("audit", "check-receipt", "receipt.json")

		gate.program = current
		checkKept(t, "records", records, gate.records())
		checkKept(t, "summary", summary, gate.query("audit", "summary"))
		checkKept(t, "audit verify", report, gate.query("audit", "verify"))
		checkKept(t, "audit verify of the export", report, gate.query("audit", "verify", "export.jsonl"))
		checkKept(t, "audit key", key, strings.TrimSpace(gate.run("audit", "key")))
		checkKept(t, "receipt", receipt, gate.query("audit", "check-receipt", "receipt.json"))

		gate.start()
		used := usedUp(codes)
		gate.expectAll(used)
		gate.expect(p.genuine(), "ok")
		gate.stop()
		checkNotDamaged(gate)
		// The release's chain goes on, with no gap.
		total := float64(len(codes) + len(used) + 1)
		chain := object{"chain": field(report, "chains", 0, "chain"), "first_seq": 1.0, "last_seq": total}
		checkKept(t, "audit verify after more scans", object{"intact": true, "gaps": 0.0, "chains": []any{chain}}, gate.query("audit", "verify"))

		// An auditor has only the key, and may run either binary.
		gate.write("today.json", gate.run("audit", "receipt"))
		for file, auditor := range map[string]program{"receipt.json": current, "today.json": released} {
			if stdout, stderr, status := auditor.run(t, gate.dir, "audit", "check-receipt", "--key="+key, file); status != 0 {
				t.Errorf("%s refuses %s: %s%s", auditor.name, file, stdout, stderr)
			}
		}
	})
}

func TestFleetStateOpensWhole(t *testing.T) {
	forEachRelease(t, func(t *testing.T, released, current program) {
		p := newPublisher(t)
		codes, hub := p.codes(), newHub(t, released, p.section, nationalPolicy)
		gate, revoked, unused := hub.enroll(released, "A"), hub.enroll(released, "B"), hub.enroll(released, "C")
		hub.run("trust", "sync")
		hub.start()
		gate.join()
		revoked.join()
		gate.expectAll(codes)
		hub.awaitRecords(gate)
		hub.run("hub", "revoke", revoked.name)
		for _, n := range []*node{gate, revoked, hub} {
			n.stop()
		}
		p.shutDown()
		register, records, key := hub.query("hub", "gates")["gates"], hub.records(), hub.run("audit", "key")

		for _, n := range []*node{hub, gate, revoked, unused} {
			n.program = current
		}
		checkKept(t, "hub gates", register, hub.query("hub", "gates")["gates"])
		checkKept(t, "the hub's records", records, hub.records())
		checkKept(t, "the hub's audit key", key, hub.run("audit", "key"))

		// While the hub is down, trust and policy can come only from the gate's state.
		gate.start()
		gate.expectAll(p.refused)
		gate.expectAll(usedUp(codes))

		hub.start()
		revoked.start()
		unused.join()
		unused.expectAll(p.refused)
		unused.expectAll(usedUp(codes)) // only the hub's stored claims can tell it
		unused.expect(p.genuine(), "ok")
		gate.awaitReason(p.genuine, "ok")
		hub.awaitGate(gate, "up")
		hub.awaitRecords(gate)
		hub.run("audit", "verify")

		hub.awaitGate(revoked, "revoked")
		revoked.expect(p.genuine(), "unreachable")
		checkNotDamaged(hub)
		checkNotDamaged(gate)
	})
}
