package hub

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/fleet/hub/enroll"
	"github.com/sealgate/sealgate/internal/trust/syncer"
)

// The states of a gate.
const (
	StateUp      = "up"
	StateDown    = "down"
	StateRevoked = "revoked"
	// StateUnknown is that of every enrolled gate while the hub is stopped.
	StateUnknown = "unknown"
)

// View is the fleet at one moment, for the page, the metrics and "hub gates".
type View struct {
	Hub     string    `json:"hub"`
	Version string    `json:"version"`
	Time    time.Time `json:"time"`
	// PolicyVersion is empty if each gate keeps its own policy.
	PolicyVersion string                `json:"policy_version"`
	Connected     bool                  `json:"connected"`
	Problems      []string              `json:"problems"`
	Sources       []syncer.SourceStatus `json:"sources"`
	// Dropped and AuditRecords count from the start of the hub.
	Dropped      map[fleet.Drop]uint64 `json:"dropped"`
	AuditRecords uint64                `json:"audit_records"`
	Gates        []GateView            `json:"gates"`
}

// GateView is one gate. Report is its last status, or nil if it has sent none since the hub started.
type GateView struct {
	Name     string           `json:"name"`
	State    string           `json:"state"`
	Enrolled time.Time        `json:"enrolled"`
	LastSeen time.Time        `json:"last_seen,omitzero"`
	Report   *fleet.GateState `json:"report,omitzero"`
	// Group is empty for a gate that takes the fleet's policy. AssignedPolicy is the version that the hub
	// publishes for the gate, and OtherPolicy is set if the gate does not apply that.
	Group          string `json:"group,omitzero"`
	AssignedPolicy string `json:"assigned_policy,omitzero"`
	OtherPolicy    bool   `json:"other_policy,omitzero"`
	// PerMinute is the rate of verdicts over the last minute.
	PerMinute Rates `json:"per_minute"`
}

// Rates is verdicts a minute.
type Rates struct {
	Green   float64 `json:"green"`
	Red     float64 `json:"red"`
	Pending float64 `json:"pending"`
}

func (h *hub) view() View {
	now := time.Now()
	gates := h.roster.view(now)
	h.checkGroups(gates)
	v := View{
		Hub: h.config.Load().Name, Version: h.options.Version, Time: now.UTC(), Connected: h.network.conn.IsConnected(),
		Problems: h.allProblems(now), Sources: h.syncer.Status(now),
		Dropped: h.drops.Counts(), AuditRecords: h.collector.stored.Load(), Gates: gates,
	}
	current := cmp.Or(h.publisher.current.Load(), &publication{rules: &policies{}})
	v.PolicyVersion = current.policyVersion
	v.unifyPolicyVersions(current.legacyPolicyVersion)
	for i := range v.Gates {
		current.assign(&v.Gates[i])
	}
	return v
}

// unifyPolicyVersions makes each gate's PolicyVersion comparable with the hub's,
// whose policy has the given legacy version.
func (v *View) unifyPolicyVersions(legacy string) {
	for _, gate := range v.Gates {
		switch r := gate.Report; {
		case r == nil:
		case r.RulesVersion != "":
			r.PolicyVersion = r.RulesVersion
		case r.PolicyVersion == legacy:
			r.PolicyVersion = v.PolicyVersion
		}
	}
}

// StoppedView returns the view of a fleet whose hub is not running, from its registry alone.
func StoppedView(name string, gates []enroll.Gate) View {
	var r roster
	r.setGates(gates)
	v := View{Hub: name, Time: time.Now().UTC(), Problems: []string{"the hub is not running"}, Gates: r.view(time.Now())}
	for i := range v.Gates {
		if v.Gates[i].State == StateDown {
			v.Gates[i].State = StateUnknown
		}
	}
	return v
}

func (r *roster) view(now time.Time) []GateView {
	r.mu.Lock()
	gates := make([]GateView, 0, len(r.gates))
	for _, record := range r.gates {
		gates = append(gates, record.view(now))
	}
	r.mu.Unlock()
	slices.SortFunc(gates, func(a, b GateView) int { return compareNames(a.Name, b.Name) })
	return gates
}

// compareNames puts A2 before A10.
func compareNames(a, b string) int {
	stem := func(name string) string { return strings.TrimRight(name, "0123456789") }
	return cmp.Or(cmp.Compare(stem(a), stem(b)), cmp.Compare(len(a), len(b)), cmp.Compare(a, b))
}

func (g *gateRecord) view(now time.Time) GateView {
	v := GateView{Name: g.Name, State: StateDown, Enrolled: g.Enrolled}
	if !g.Revoked.IsZero() {
		v.State = StateRevoked
	}
	if g.lastSeen.IsZero() || v.State == StateRevoked {
		return v
	}
	report, silence := g.status.State, now.Sub(g.lastSeen)
	if report.TrustAgeSeconds != nil {
		report.TrustAgeSeconds = new(*report.TrustAgeSeconds + int64(silence.Seconds()))
	}
	v.LastSeen, v.Report = g.lastSeen.UTC(), &report
	every := time.Duration(min(g.status.EveryMillis, time.Minute.Milliseconds())) * time.Millisecond
	if g.status.Stopping || silence > missedReports*every+slack {
		return v
	}
	v.State = StateUp
	if first, last := g.samples[0], report.Verdicts; g.lastSeen.After(first.at) {
		minutes := max(g.lastSeen.Sub(first.at), time.Second).Minutes()
		v.PerMinute = Rates{float64(last.Green-first.Green) / minutes, float64(last.Red-first.Red) / minutes, float64(last.Pending-first.Pending) / minutes}
	}
	return v
}
